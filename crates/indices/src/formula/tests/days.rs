//! From one day to the next: earlier values, members, inputs and changes of method.

use super::{CODE, day, definition, market};
use crate::fake::FakeMarket;

const CHAINED: [&str; 2] = ["price = quote('A')", "level = previous(level) * price / previous(price)"];

#[test]
fn a_return_is_measured_from_the_price_as_it_was_used() {
    let mut market = market("", &CHAINED);
    market.weekdays("A", 8, &["50", "", "55"]);
    market.publish(&day(9));
    market.quote("A", &day(9), "40");
    assert_eq!(market.outcome(10), "110");
    assert_eq!(market.on(10).column("earlier_values", "value"), ["50", "100"]);
    assert_eq!(market.recomputed().outcome(9), "80");
}

#[test]
fn a_level_that_does_not_follow_from_its_past_needs_no_base_value() {
    let mut market = market("may_be_negative = true\nrates = ['B']", &["level = quote('B') - bid('A') + offer('A')"]);
    market.add(r#"{"type":"quote","series":"A","at":"2024-01-08","bid":"1","offer":"1.5"}"#);
    market.weekdays("B", 8, &["-2"]);
    assert_eq!([market.outcome(8), market.outcome(9)], ["-1.5", "-1.5 stale"]);
}

#[test]
fn windows_end_today_and_the_warm_up_fills_them() {
    let terms = [
        "price = quote('A')",
        "smoothed = (previous(smoothed) + price) / 2 | price",
        "unneeded = quote('B')",
        "level = sum(window(3), price * (3 - days_back) * today(price)) + previous(smoothed)",
    ];
    let mut market = market("warm_up = 2", &terms);
    market.weekdays("A", 4, &["2", "4", "10", "1"]);
    market.weekdays("B", 8, &["1", "1"]);
    // (2 + 8 + 30) × 10 + 3, and then (4 + 20 + 3) × 1 + 6.5.
    assert_eq!([market.outcome(8), market.outcome(9)], ["403", "33.5"]);

    let mut cold = super::market("warm_up = 1", &terms);
    cold.weekdays("A", 4, &["2", "4", "10"]);
    cold.weekdays("B", 8, &["1"]);
    assert!(cold.outcome(8).contains("needs the term `price` of 2 days before, which had none"), "{}", cold.outcome(8));
}

#[test]
fn a_member_that_leaves_is_held_until_the_rebalance_and_then_needs_no_price() {
    let rows = "['2024-01-01', 'A', 1], ['2024-01-01', 'B', 1], ['2024-01-09', 'A', 3], ['2024-01-09', 'C', 1]";
    let edits = [
        (r#"["1990-01-01", "EQUITIES", "60%"],"#, rows),
        (r#"["1990-01-01", "BONDS", "40%"],"#, ""),
        ("(date = last_business_day(date) and one_of(month(date), 3, 6, 9, 12))", "day(date) = 10"),
    ];
    let mut market = FakeMarket::with_preset("basket", &day(8), &edits);
    market.weekdays("A", 8, &["10", "10", "10", "10"]);
    market.weekdays("B", 8, &["10", "11", "12"]);
    market.weekdays("C", 10, &["5", "7"]);
    let steps = [9, 10, 11].map(|number| market.at("BASKET", &day(number)));
    // A quarter of 1,100 then gains 40%.
    assert_eq!(steps.map(|step| format!("{}{}", step.figure(6), step.flags)), ["1050", "1100", "1210"]);
}

#[test]
fn a_fault_names_the_term_and_the_member() {
    let table = "[settings.tables.t]\nkey = 'k'\ncolumns = ['k']\nrows = [['A'], ['B']]";
    let mut market = market(table, &["ratio[t] = 1 / (quote(k) - 2)", "level = sum(t, ratio)"]);
    market.weekdays("A", 8, &["3", "3"]);
    assert!(market.outcome(8).starts_with("the term `ratio` of B has no value, since there is no usable quote of B"));
    market.weekdays("B", 8, &["4", "2"]);
    assert_eq!([market.outcome(8), market.outcome(9)], ["1.5", "the term `ratio` of B divides 1 by zero"]);
}

#[test]
fn a_dated_table_has_nothing_before_its_first_date() {
    let market =
        market("[settings.tables.t]\ncolumns = ['from', 'fee']\nrows = [['2024-01-09', 1]]", &["level = sum(t, fee)"]);
    assert!(market.outcome(8).ends_with("the table `t` for 2024-01-08, and that starts on 2024-01-09"));
}

#[test]
fn a_holiday_of_an_inputs_own_calendar_does_not_make_it_stale() {
    let terms = [
        "level = quote('A', date, 'tokyo') + fixing('R', date, 'tokyo') + if(has_quote('A') or has_fixing('R', date), 0, 100)",
    ];
    let mut market = market("", &terms);
    market.add(r#"{"type":"calendar","name":"tokyo","from":"2024-01-09","to":"2024-01-09","holidays":["2024-01-09"]}"#);
    market.weekdays("A", 8, &["1"]);
    market.fixing("R", &day(8), "2");
    assert_eq!([8, 9, 10].map(|number| market.outcome(number)), ["3", "103", "103 stale"]);
}

#[test]
fn exceptions_act_on_its_inputs_and_an_exclusion_that_it_cannot_heed_stops_it() {
    let exception = |action: &str, more: &str| {
        format!(
            r#"{{"type":"exception","action":"{action}","indices":["*"],"series":"A","from":"2024-01-09",{more}"rationale":"r"}}"#
        )
    };
    let mut market = market("", &CHAINED);
    market.weekdays("A", 8, &["50", "500"]);
    market.add(&exception("override", r#""price":"51","#));
    assert_eq!(market.outcome(9), "102 exception");
    market.add(&exception("exclude", ""));
    assert!(market.on(9).doubts[0].contains("no formula asks `excluded(…)`"));

    let mut heeding = super::market("", &["level = if(excluded('A'), 1, quote('A'))"]);
    heeding.weekdays("A", 8, &["50", "50"]);
    heeding.add(&exception("exclude", ""));
    assert_eq!([heeding.outcome(8), heeding.outcome(9)], ["50", "1 exception"]);
}

#[test]
fn a_real_time_level_chains_from_the_last_close_and_leaves_no_trace() {
    let mut market = market("", &CHAINED);
    market.weekdays("A", 8, &["50", "55"]);
    market.quote("A", "2024-01-09T10:00:00Z", "45");
    assert_eq!([market.at(CODE, "2024-01-09T11:00:00Z").figure(6), market.outcome(9)], ["90", "110"]);
}

#[test]
fn a_change_of_method_keeps_the_terms_that_it_shares_and_warms_up_the_new() {
    let later = definition("warm_up = 3", &[CHAINED[0], "level = previous(level) + sum(window(4), price)"]);
    let terms = &later[later.find("[[settings.terms]]").unwrap()..];
    let change =
        "[[changes]]\nannounced = '2024-01-02'\neffective = '2024-01-10'\nreason = 'r'\nsettings.warm_up = 3\n";
    let mut market = FakeMarket::default();
    market.define_from(
        &format!("{}{change}{}", definition("", &CHAINED), terms.replace("[[settings", "[[changes.settings")),
        &day(8),
    );
    market.weekdays("A", 5, &["1", "10", "", "30"]);
    market.publish(&day(9));
    market.quote("A", &day(9), "20");
    // The 9th's is as it was used; the 8th's and the 5th's come from the ledger.
    assert_eq!(market.outcome(10), "151");
}

#[test]
fn another_index_is_read_on_earlier_days_and_carried_while_it_is_suspended() {
    let mut market = FakeMarket::with_preset("decrement", &day(1), &[("points = 50", "points = 0")]);
    let terms =
        ["price = index('DECREMENT-50PT')", "level = price + previous(price) + index('DECREMENT-50PT', date - 6)"];
    market.define_from(&definition("warm_up = 1", &terms), &day(8));
    market.weekdays("UNDERLYING", 1, &["10", "11", "12", "13", "14", "15", "16"]);
    market
        .add(r#"{"type":"exception","action":"suspend","indices":["decrement"],"from":"2024-01-09","rationale":"r"}"#);
    assert_eq!([market.outcome(8), market.outcome(9)], ["4000", "4200 stale"]);
}

/// An index whose settings and terms change from the 10th. A stands at 10 and B at 50, until both gain 10% that day.
fn changed(settings: &str, terms: &[&str], later_settings: &str, later_terms: &[&str]) -> FakeMarket {
    let later = definition("", later_terms);
    let later = later[later.find("[[settings.terms]]").unwrap()..].replace("[[settings", "[[changes.settings");
    let change =
        format!("[[changes]]\nannounced = '2024-01-02'\neffective = '2024-01-10'\nreason = 'r'\n{later_settings}\n");
    let mut market = FakeMarket::default();
    market.define_from(&format!("{}{change}{later}", definition(settings, terms)), &day(8));
    market.weekdays("A", 8, &["10", "10", "11"]);
    market.weekdays("B", 8, &["50", "50", "55"]);
    market
}

#[test]
fn a_term_that_a_new_method_makes_from_another_input_is_warmed_up_afresh() {
    let terms = ["price = quote(underlying)", "level = previous(level) * price / previous(price)"];
    let market = changed("parameters.underlying = 'A'", &terms, "settings.parameters.underlying = 'B'", &terms);
    assert_eq!(market.outcome(10), "110");
}

#[test]
fn a_new_method_that_would_lose_a_holding_stops_the_index() {
    let table = |rows: &str| format!("tables.members = {{ key = 'member', columns = ['member'], rows = [{rows}] }}");
    let terms = [
        "level = sum(members, previous(units, 1, 0) * quote(member)) | base_value",
        "units[members] = level / count(members) / quote(member)",
    ];
    let (both, renamed) = (table("['A'], ['B']"), terms.map(|term| term.replace("units", "shares")));
    assert_eq!(changed(&both, &terms, "", &terms).outcome(10), "110");
    let dropped = changed(&both, &terms, &format!("settings.{}", table("['A']")), &terms).outcome(10);
    assert!(dropped.contains("has no member B, whose `units` was not zero"), "{dropped}");
    let lost = changed(&both, &terms, "", &[&renamed[0], &renamed[1]]).outcome(10);
    assert!(lost.contains("needs the earlier `shares`"), "{lost}");
}

#[test]
fn an_input_that_is_set_aside_flags_a_level_that_only_asked_whether_it_was_there() {
    for question in ["has_quote('A')", "has_fixing('R', date)"] {
        let mut market = market("", &[&format!("level = if({question}, 1, 2) * quote('B')")]);
        market.quote("A", &day(8), "10");
        market.quote("B", &day(8), "10");
        market.fixing("R", &day(8), "1");
        for series in ["A", "R"] {
            market.add(&format!(
                r#"{{"type":"exception","action":"disregard","series":"{series}","indices":["X"],"from":"2024-01-08","rationale":"r"}}"#
            ));
        }
        assert!(
            market.outcome(8).starts_with("20 ") && market.outcome(8).contains("disregarded"),
            "{}",
            market.outcome(8)
        );
    }
}
