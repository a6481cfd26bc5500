//! Several processes writing one ledger at once.

use super::market::{Market, ticks};
use super::{trials, verified_position};
use crate::harness::Desk;
use std::thread;

const WRITERS: u64 = 4;

fn together<T: Send>(work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let work = &work;
    thread::scope(|scope| {
        let threads: Vec<_> = (0..WRITERS).map(|writer| scope.spawn(move || work(writer))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// `ledger` is new and empty.
pub fn lose_and_duplicate_nothing(desk: &Desk, ledger: &str) {
    let rounds = trials(12).div_ceil(WRITERS);
    let appended = together(|writer| {
        let append = |round| {
            // Every writer offers the shared ticks, and its own value for the contested close.
            desk.write(
                &format!("{writer}.jsonl"),
                ticks(&format!("OWN{writer}"), round * 5) + &ticks("SHARED", round * 3),
            );
            let appended = desk.json(&format!("append {writer}.jsonl --ledger {ledger}"))["appended"].as_u64().unwrap();
            let close = format!(r#"{{"type":"quote","series":"C{round}","at":"2024-01-02","price":{}}}"#, writer + 1);
            desk.write(&format!("{writer}.jsonl"), close);
            let contest = desk.run(&format!("append {writer}.jsonl --ledger {ledger}"));
            assert!(
                contest.code == 0 || (contest.code == 2 && contest.stderr.contains("already recorded")),
                "{}",
                contest.stderr
            );
            appended + u64::from(contest.code == 0)
        };
        (1..=rounds).map(append).sum::<u64>()
    });
    let expected = rounds * (5 * WRITERS + 3 + 1);
    assert_eq!((appended.iter().sum::<u64>(), verified_position(desk, ledger)), (expected, expected));
    for (series, each) in (0..WRITERS).map(|writer| (format!("OWN{writer}"), 5)).chain([("SHARED".into(), 3)]) {
        let values = desk.csv(&format!("series {series} --ledger {ledger}"));
        assert!(values.iter().map(|row| row["value"].parse::<u64>().unwrap()).eq(1..=rounds * each), "{series}");
    }

    let mut market = Market::open(desk, ledger);
    desk.write("days.jsonl", market.days(3));
    desk.ok(&format!("append days.jsonl --ledger {ledger}"));
    let publish = format!("publish --through {} --ledger {ledger}", market.today);
    let published = together(|_| desk.json(&publish)["published"].as_array().unwrap().len());
    assert_eq!(published.iter().filter(|&&indices| indices > 0).count(), 1);
    desk.ok(&format!("audit --ledger {ledger}"));
}

#[test]
fn writers_of_a_directory_take_turns() {
    lose_and_duplicate_nothing(&Desk::new(), "ledger");
}
