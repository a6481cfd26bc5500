//! Appends are all or nothing, and store each value once.

use crate::harness::Desk;
use index_ledger::{Entry, Event, Instant, Ledger, Number, Prices, Quote, Stamp};

fn close(day: usize) -> String {
    let date = "2000-01-03".parse::<index_ledger::Date>().unwrap().plus_days(day as i32);
    format!("{{\"type\":\"quote\",\"series\":\"A\",\"at\":\"{date}\",\"price\":\"{day}.5\"}}\n")
}

#[test]
fn a_malformed_line_anywhere_appends_nothing_and_is_named() {
    const LINES: usize = 20_000;
    let desk = Desk::new();
    for bad in [1, 9000, LINES] {
        let line = |number: usize| if number == bad { close(number).replace(".5", ".5x") } else { close(number) };
        desk.write("events.jsonl", (1..=LINES).map(line).collect::<String>());
        let refusal = desk.exits(2, "append events.jsonl").stderr;
        assert!(
            refusal.contains(&format!("events.jsonl: line {bad}, field `price`: ")) && refusal.contains("not a number"),
            "{refusal}"
        );
        assert_eq!(desk.json("verify")["position"], 0);
    }
}

#[test]
fn a_conflict_after_blocks_were_staged_appends_nothing() {
    let desk = Desk::new();
    desk.append(&close(1));
    desk.write("more.jsonl", (2..20_000).map(close).chain([close(1).replace("1.5", "2.5")]).collect::<String>());
    assert!(
        desk.exits(2, "append more.jsonl")
            .stderr
            .contains("line 19999: A on 2000-01-04 is already recorded with 1.5 (#1)")
    );
    assert_eq!(desk.json("verify")["position"], 1);
    desk.append(&close(2));
    assert_eq!(desk.csv("series A").len(), 2);
}

#[test]
fn the_same_event_after_a_restart_and_a_million_others_is_stored_once() {
    let desk = Desk::new();
    desk.append(&close(1));
    let (series, start): (index_ledger::Series, Instant) =
        ("A".parse().unwrap(), "2020-01-01T00:00:00Z".parse().unwrap());
    let tick = |second: i64| {
        Entry::from(Event::from(Quote::new(
            series.clone(),
            start.plus_seconds(second).into(),
            Prices::Single(Number::ONE),
        )))
    };
    let append = |seconds: std::ops::Range<i64>| {
        Ledger::open(desk.path("ledger"))
            .unwrap()
            .append(&Stamp::new("feed".parse().unwrap()), seconds.map(tick))
            .unwrap()
    };
    assert_eq!(append(0..1_000_000).appended, 1_000_000);
    let again = desk.json("append events.jsonl");
    assert_eq!(
        (&again["appended"], &again["already_present"], &again["position"]),
        (&0.into(), &1.into(), &1_000_001.into())
    );
    assert_eq!(append(499_990..500_000).already_present, 10);
}
