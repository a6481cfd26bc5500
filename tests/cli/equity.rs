//! Equity indices through the binary. The worked cases are in `replay-fixtures/scenarios/equity-*.txt`.

use crate::harness::{Desk, shared};
use index_ledger_finance::Number;

fn number(text: &str) -> Number {
    text.parse().unwrap()
}

#[test]
fn real_closes_splits_and_dividends_give_a_separate_implementation_s_levels() {
    let Some(check) = shared("checks/equity") else { return };
    let desk = Desk::new();
    desk.ok("define --preset equity --base-date 2013-12-31");
    desk.ok(&format!("append '{}'", check.join("events.jsonl").display()));
    let ours = desk.csv("levels --to 2015-06-30");
    let expected: Vec<(String, String, String)> =
        csv::Reader::from_path(check.join("expected.csv")).unwrap().deserialize().map(Result::unwrap).collect();
    assert_eq!(ours.len(), expected.len());
    for (index, date, level) in &expected {
        let row = ours.iter().find(|row| (&row["index"], &row["date"]) == (index, date)).unwrap();
        assert!((number(&row["level"]) - number(level)).abs() < number("1e-8"), "{row:?} is not {level}");
        assert!(["", "rebalanced"].contains(&row["flags"].as_str()), "{row:?}");
    }
}

/// Apple's seven-for-one split of 9 June 2014, left out until after the 10th is published.
#[test]
fn a_missed_split_is_flagged_and_once_recorded_the_next_level_is_right_without_a_restatement() {
    let Some(events) = shared("checks/equity/events.jsonl") else { return };
    let (events, desk) = (std::fs::read_to_string(events).unwrap(), Desk::new());
    let (split, rest): (Vec<_>, Vec<_>) = events.lines().partition(|line| line.contains(r#""ratio":"7.0""#));
    desk.ok("define --preset equity --base-date 2014-05-30");
    desk.append(&rest.join("\n"));
    assert!(desk.ok("publish --through 2014-06-10").contains("no action to explain it, on 2014-06-09"));
    desk.append(split[0]);
    let levels = |view: &str| desk.csv(&format!("levels --from 2014-06-11 --to 2014-06-11 --view {view}"));
    for (official, recomputed) in levels("official").iter().zip(levels("recomputed")) {
        assert_eq!(number(&official["level"]).round(12), number(&recomputed["level"]).round(12));
        assert_eq!(official["flags"], "late");
    }
    desk.ok("publish --through 2014-06-12");
    desk.ok("audit");
}

#[test]
fn a_review_that_no_index_would_read_is_refused_with_the_code_to_use() {
    let desk = Desk::new();
    desk.ok("define --preset equity");
    for index in ["EQUITY-PR", "equity"] {
        let members = r#""constituents":[{"series":"A","shares":1}]"#;
        desk.write("review.jsonl", format!(r#"{{"type":"rebalance","index":"{index}","at":"2024-03-04",{members}}}"#));
        let error = desk.exits(2, "append review.jsonl").stderr;
        assert!(error.contains("line 1") && error.contains("write `EQUITY`"), "{error}");
    }
}
