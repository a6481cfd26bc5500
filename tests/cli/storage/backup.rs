//! Backing up and restoring, as `docs/guarantees.md` describes it.

use super::market::ticks;
use super::{trials, verified_position};
use crate::harness::Desk;
use std::sync::atomic::{AtomicU64, Ordering};

#[test]
fn a_backup_taken_under_a_writer_restores_everything_acknowledged_before_it() {
    let (desk, acknowledged) = (Desk::new(), AtomicU64::new(0));
    std::thread::scope(|scope| {
        let backups = scope.spawn(|| {
            for number in 0..trials(3).min(100) {
                let due = acknowledged.load(Ordering::Relaxed);
                desk.ok(&format!("export {number}.export --backup"));
                desk.ok(&format!("--ledger {number}.export copy restored-{number}"));
                let position = verified_position(&desk, &format!("restored-{number}"));
                assert!(position >= due && position.is_multiple_of(50), "{position} after {due}");
                let log = |ledger: &str| desk.ok(&format!("log --position {position} --format csv --ledger {ledger}"));
                assert_eq!(log(&format!("restored-{number}")), log("ledger"));
            }
        });
        for commit in (1..).take_while(|_| !backups.is_finished()) {
            desk.append(&ticks(&format!("A{commit}"), 50));
            acknowledged.store(commit * 50, Ordering::Relaxed);
        }
    });
    desk.ok("copy restored-0");
    assert_eq!(desk.json("verify")["head"], desk.json("verify --ledger restored-0")["head"]);
    desk.write("more.jsonl", ticks("B", 1));
    desk.ok("append more.jsonl --ledger restored-0");
    assert!(desk.exits(2, "copy restored-0").stderr.contains("is ahead"));
    desk.exits(2, "copy 0.export");
    desk.exits(2, "copy elsewhere --position 1");
}
