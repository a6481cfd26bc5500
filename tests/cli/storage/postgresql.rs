//! The binary on PostgreSQL.

use super::cluster::{Cluster, PASSWORD, until};
use super::market::{Market, ticks};
use super::{snapshot, trials, verified_position, writers};
use crate::harness::Desk;
use std::sync::atomic::{AtomicU64, Ordering};

/// A new ledger, and its writer's URL.
fn init(desk: &Desk, cluster: &Cluster, database: &str) -> String {
    desk.ok(&format!("init --ledger {}", cluster.database(database)));
    cluster.grant(database)
}

#[test]
fn a_replicated_database() {
    let Some(mut primary) = Cluster::start("storage::postgresql::a_replicated_database") else { return };
    let desk = Desk::new();
    writers::lose_and_duplicate_nothing(&desk, &init(&desk, &primary, "contested"));
    crate::server::two_hosts_serve_one_database(&init(&desk, &primary, "served"));
    a_ledger_moves_in_and_out_unchanged(&desk, &primary);
    let standby = primary.synchronous_standby();
    a_standby_says_when_it_is_behind(&desk, &primary, &standby);
    failover_loses_no_acknowledged_event(&desk, &mut primary, &standby);
}

fn a_ledger_moves_in_and_out_unchanged(desk: &Desk, cluster: &Cluster) {
    let mut market = Market::open(desk, "ledger");
    desk.append(&market.days(3));
    let mut said = desk.ok(&format!("copy {} --format json", cluster.database("moved")));
    let url = cluster.grant("moved");
    for line in ["publish --through 2024-02-05", "correct FTSE100 --at 2024-02-01 --value 7000 --reason generated"] {
        said += &desk.ok(&format!("{line} --ledger {url}"));
    }
    desk.ok(&format!("copy ledger --ledger {url}"));
    let reader = cluster.url("reader", "moved");
    for line in
        ["levels", "explain EQUITY-TR --at 2024-02-02", "log", "replay 2024-02-01", "audit", "audit --shard 2/3"]
    {
        assert_eq!(
            desk.ok(&format!("{line} --format json --ledger {reader}")),
            desk.ok(&format!("{line} --format json"))
        );
    }

    let tamper = "UPDATE index_ledger.blocks SET bytes = set_byte(bytes, 70, get_byte(bytes, 70) # 1) WHERE height = 8";
    cluster.sql("moved", &format!("SET session_replication_role = replica; {tamper}"));
    let wrong = url.replace(PASSWORD, &format!("{PASSWORD}!"));
    for (code, line, expected) in [
        (3, format!("verify --ledger {url}"), "block 8 "),
        (3, format!("audit --ledger {url}"), "block 8 "),
        (3, format!("repair --ledger {url}"), "restore the database"),
        (3, format!("levels --ledger {wrong}"), "password authentication failed"),
        (2, format!("init --ledger {url}"), "already exists"),
        (2, format!("levels --ledger {url} --ledger {url} {url}"), "error"),
        (2, format!("verify {url}"), "unexpected argument"),
        (2, format!("append {url}"), "error"),
    ] {
        let output = desk.exits(code, &format!("{line} -vv"));
        assert!(output.stderr.contains(expected), "{}", output.stderr);
        said += &(output.stdout + &output.stderr);
    }
    said.extend(snapshot(&desk.path("")).values().map(|bytes| String::from_utf8_lossy(bytes)));
    assert_eq!(said.lines().find(|line| line.contains(PASSWORD)), None);
}

fn a_standby_says_when_it_is_behind(desk: &Desk, primary: &Cluster, standby: &Cluster) {
    standby.sql("postgres", "SELECT pg_wal_replay_pause()");
    until("replay pauses", || standby.sql("postgres", "SELECT pg_get_wal_replay_pause_state()") == "paused");
    desk.write("late.jsonl", ticks("LATE", 1));
    let position =
        &desk.json(&format!("append late.jsonl --ledger {}", primary.url("writer", "contested")))["position"];
    let read = format!("series LATE --position {position} --ledger {}", standby.url("reader", "contested"));
    assert!(desk.exits(3, &read).stderr.contains("standby"));
    let write = format!("append late.jsonl --ledger {}", standby.url("writer", "contested"));
    assert!(desk.exits(3, &write).stderr.contains("write to the primary"));
    standby.sql("postgres", "SELECT pg_wal_replay_resume()");
    until("the standby catches up", || desk.run(&read).code == 0);
}

fn failover_loses_no_acknowledged_event(desk: &Desk, primary: &mut Cluster, standby: &Cluster) {
    let hosts = format!(":{},127.0.0.1:{}/", primary.port, standby.port);
    let url = init(desk, primary, "failover").replace(&format!(":{}/", primary.port), &hosts);
    let (acknowledged, each) = (AtomicU64::new(0), trials(24).div_ceil(4).max(6));
    std::thread::scope(|scope| {
        for writer in 0..4 {
            let (url, acknowledged) = (&url, &acknowledged);
            scope.spawn(move || {
                for commit in 0..each {
                    // No file is sent again once it is acknowledged, so a lost one would stay lost.
                    desk.write(&format!("{writer}.jsonl"), ticks(&format!("W{writer}-{commit}"), 10));
                    until("a server takes it", || {
                        let output = desk.run(&format!("append {writer}.jsonl --ledger {url}"));
                        assert!([0, 3].contains(&output.code), "{}", output.stderr);
                        output.code == 0
                    });
                    acknowledged.fetch_add(1, Ordering::Relaxed);
                }
            });
        }
        until("there is load", || acknowledged.load(Ordering::Relaxed) >= each);
        primary.kill();
        standby.promote();
    });
    assert_eq!(verified_position(desk, &url), 4 * each * 10);
}
