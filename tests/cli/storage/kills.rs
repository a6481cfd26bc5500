//! SIGKILL at random moments of `append` and `publish`.

use super::market::{Market, ticks};
use super::{Tally, restore, seed, snapshot, trials, verified_position};
use crate::harness::Desk;
use std::process::Stdio;
use std::time::{Duration, Instant};

/// Returns whether it was killed, and whether it had acknowledged.
fn run_for(desk: &Desk, line: &str, time: Duration) -> (bool, bool) {
    let mut child = desk.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    std::thread::sleep(time);
    child.kill().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(matches!(output.status.code(), None | Some(0)), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    (output.status.code().is_none(), !output.stdout.is_empty())
}

#[test]
fn a_killed_write_is_stored_whole_or_not_at_all() {
    let (desk, mut rng, mut tally) = (Desk::new(), fastrand::Rng::with_seed(seed()), Tally::default());
    Market::open(&desk, "ledger");
    let (opening, mut kills, mut shares) = (snapshot(&desk.path("ledger")), 0, [0.6, 0.6]);
    while kills < trials(8) {
        // The same commands run undisturbed on `calm`, which says where each must end.
        ["ledger", "calm"].into_iter().for_each(|name| restore(&desk.path(name), &opening));
        let (mut market, mut before) = (Market::new(1), verified_position(&desk, "ledger"));
        market.days(4);
        for day in 0..25 {
            desk.write(
                "day.jsonl",
                market.days(1) + &ticks(&format!("TICKS{day}"), if day % 5 == 1 { 9000 } else { 0 }),
            );
            let lines = ["append day.jsonl".to_owned(), format!("publish --through {}", market.today)];
            for (line, share) in lines.iter().zip(&mut shares) {
                let started = Instant::now();
                let after = desk.json(&format!("{line} --ledger calm"))["position"].as_u64().unwrap();
                let taken = started.elapsed();
                let mut position = before;
                while position != after {
                    let time = taken.mul_f64(*share * (0.5 + rng.f64()));
                    let (killed, acknowledged) = run_for(&desk, line, time);
                    position = verified_position(&desk, "ledger");
                    assert!(position == after || (position == before && killed && !acknowledged), "{line}: {position}");
                    // This homes in on the moment of the commit, whatever the machine's speed.
                    *share *= if position == after { 0.9 } else { 1.1 };
                    if killed {
                        let when = if acknowledged {
                            "acknowledged"
                        } else if position == after {
                            "stored"
                        } else {
                            "not stored"
                        };
                        tally.count((line.split(' ').next().unwrap(), when));
                        kills += 1;
                    }
                }
                before = after;
            }
            if kills >= trials(8) {
                break;
            }
        }
        desk.ok("append day.jsonl");
        assert_eq!(verified_position(&desk, "ledger"), before);
        assert_eq!(desk.ok("levels --format csv"), desk.ok("levels --format csv --ledger calm"));
        desk.ok("audit");
    }
}
