//! Currencies, carried prices, the move limit, and real time.

use super::*;
use crate::Catalogue;

/// 1,000 of L at 400 pence and 1.25 dollars a pound, and 100 of T at 7,500 yen and 150 yen a dollar.
fn abroad(edits: &[(&str, &str)]) -> FakeMarket {
    let mut market = FakeMarket::with_preset("equity", &day(1), edits);
    market.review(1, r#"{"series":"L","shares":1000,"currency":"GBX"},{"series":"T","shares":100,"currency":"JPY"}"#);
    market.closes(1, &[("L", "400"), ("T", "7500"), ("GBPUSD", "1.25"), ("USDJPY", "150")]);
    market
}

#[test]
fn prices_are_converted_from_pence_and_by_direct_inverse_and_cross_rates() {
    let next = [("L", "400"), ("T", "7500"), ("GBPUSD", "1.3"), ("USDJPY", "125")];
    let mut dollars = abroad(&[]);
    dollars.closes(2, &next);
    // 5,000 + 5,000 becomes 5,200 + 6,000.
    assert_eq!(dollars.shown(PR, 2), "1120");
    let mut pounds = abroad(&[("\"USD\"", "\"GBP\"")]);
    pounds.closes(2, &next);
    // 1120 × 1.25 / 1.3
    assert_eq!(pounds.shown(PR, 2), "1076.923077");
    let francs = abroad(&[("\"USD\"", "\"CHF\"")]);
    assert!(francs.try_at(PR, &day(1)).unwrap_err().to_string().contains("GBPCHF or CHFGBP"));
}

#[test]
fn a_fresh_rate_is_preferred_to_a_stale_direct_one() {
    let mut market = abroad(&[]);
    market.closes(2, &[("L", "400"), ("T", "7500"), ("EURGBP", "0.8"), ("EURUSD", "1.04"), ("USDJPY", "150")]);
    assert_eq!(market.shown(PR, 2), "1020");
}

#[test]
fn a_dividend_may_be_declared_in_another_currency() {
    let mut market = abroad(&[]);
    // 0.25 dollars is 20 pence.
    market.act(2, "dividend", "L", "'amount':0.25,'currency':'USD'");
    market.closes(2, &[("L", "380"), ("T", "7500"), ("GBPUSD", "1.25"), ("USDJPY", "150")]);
    assert_eq!([market.shown(PR, 2), market.shown(TR, 2)], ["975", "1000"]);
}

#[test]
fn pounds_for_pence_is_flagged_and_blocks_if_the_definition_says_so() {
    for (breach, flags) in [("warn", "unexplained_move"), ("block", "unexplained_move doubtful")] {
        let mut market = FakeMarket::with_preset("equity", &day(1), &[("= \"warn\"", &format!("= \"{breach}\""))]);
        market.review(1, r#"{"series":"L","shares":1000}"#);
        market.closes(1, &[("L", "609.6")]);
        market.closes(2, &[("L", "5.854")]);
        let step = market.at(PR, &day(2));
        assert_eq!(step.flags.to_string(), flags);
        assert_eq!(step.column("unexplained_moves", "move_percent"), ["-99.04"]);
        assert_eq!(step.column("unexplained_moves", "likely_cause"), ["a wrong unit, such as pounds for pence"]);
        assert_eq!(step.doubts.len(), usize::from(breach == "block"));
        market.rule("override", "L", 2, "'price':5.854");
        assert_eq!(market.at(PR, &day(2)).flags.to_string(), "exception");
    }
}

#[test]
fn a_move_is_measured_from_the_adjusted_close() {
    for (kind, terms, close, flagged) in [
        ("split", "'ratio':2", "30", false),
        ("split", "'ratio':2", "60", true),
        ("dividend", "'amount':20", "40", false),
        ("dividend", "'amount':1", "40", true),
        ("float_change", "'free_float':0.5", "48", false),
        ("float_change", "'free_float':0.5", "47.99", true),
    ] {
        let mut market = market();
        market.act(2, kind, "A", terms);
        market.closes(2, &[("A", close), ("B", "40")]);
        for code in [PR, TR] {
            assert_eq!(market.shown(code, 2).contains("unexplained_move"), flagged, "{code} {kind} {close}");
        }
    }
    let mut upside_down = abroad(&[]);
    upside_down.closes(2, &[("L", "400"), ("T", "7500"), ("GBPUSD", "0.8"), ("USDJPY", "150")]);
    assert_eq!(upside_down.at(PR, &day(2)).column("unexplained_moves", "series"), ["GBPUSD"]);
}

#[test]
fn a_price_carried_over_an_ex_date_is_carried_adjusted() {
    let mut market = market();
    market.act(2, "split", "A", "'ratio':4");
    market.act(3, "spin_off", "B", "'into':'C','ratio':1,'price':10");
    assert_eq!(market.shown(PR, 4), "1000 stale");
    market.closes(17, &[("A", "15"), ("B", "30")]);
    assert!(market.at(PR, &day(17)).doubts[0].contains("C has had no quote since 2024-01-02"));
}

#[test]
fn a_newcomer_s_old_close_is_adjusted_for_the_split_since() {
    let mut market = market();
    market.closes(1, &[("C", "100")]);
    market.act(2, "split", "C", "'ratio':2");
    market.act(3, "addition", "C", "'index':'EQUITY','shares':200");
    market.closes(3, &[("A", "60"), ("B", "40"), ("C", "50")]);
    assert_eq!(market.shown(PR, 3), "1000 stale");
}

#[test]
fn a_suspended_share_is_held_without_limit_until_it_resumes() {
    let mut market = market();
    market.act(2, "suspension", "A", "");
    market.review(3, r#"{"series":"A","shares":100},{"series":"B","shares":100}"#);
    market.act(24, "resumption", "A", "");
    for on in [2, 10, 22, 23, 24] {
        market.closes(on, &[("A", "54"), ("B", "40")]);
    }
    assert_eq!(market.shown(PR, 23), "1000 stale disregarded");
    assert_eq!(market.shown(PR, 24), "940");
    market.rule("override", "A", 23, "'price':57");
    assert_eq!(market.shown(PR, 23), "970 disregarded exception");
}

#[test]
fn an_instant_sees_the_day_s_actions_and_the_ticks_so_far() {
    let mut market = market();
    market.act(2, "split", "A", "'ratio':2");
    market.quote("B", "2024-01-02T10:00:00Z", "42");
    market.quote("A", "2024-01-02T11:00:00Z", "33");
    market.closes(2, &[("A", "30"), ("B", "40")]);
    let levels = ["09:45", "10:00", "11:30"].map(|time| market.at(PR, &format!("2024-01-02T{time}Z")).figure(6));
    assert_eq!(levels, ["1000", "1020", "1080"]);
    assert_eq!(market.shown(PR, 2), "1000");
}

#[test]
fn inputs_reach_every_share_and_rate_but_only_shares_make_a_day() {
    let mut market = abroad(&[]);
    market.act(2, "identifier_change", "L", "'into':'M'");
    market.act(3, "spin_off", "M", "'into':'N','ratio':1,'price':1");
    market.act(3, "addition", "X", "'index':'OTHER','shares':1");
    market.closes(9, &[("GBPUSD", "1.3")]);
    let catalogue = Catalogue::new(market.facts()).unwrap();
    let index = catalogue.get(PR).unwrap().latest();
    let quotes = index.quoted(&market).unwrap();
    let reads = |name| quotes.iter().any(|series| series.as_str() == name);
    assert!(["L", "M", "N", "T", "GBPUSD", "USDJPY"].into_iter().all(reads) && !reads("X"));
    assert_eq!(index.horizon(&market).unwrap().unwrap().to_string(), day(1));
}
