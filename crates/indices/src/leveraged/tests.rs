use crate::Catalogue;
use crate::fake::FakeMarket;

/// The FTSE 100 at 1,000 on Friday 2024-01-05, and SONIA at 3.65%: a basis point a day.
fn market() -> FakeMarket {
    let mut market = FakeMarket::with_preset("leveraged", "2024-01-05", &[]);
    market.quote("FTSE100", "2024-01-05", "1000");
    market.fixing("SONIA", "2024-01-05", "3.65");
    market
}

fn shown(market: &FakeMarket, code: &str, at: &str) -> String {
    let step = market.at(code, at);
    format!("{} {}", step.figure(6), step.flags).trim_end().to_owned()
}

#[test]
fn the_rule_book_s_worked_example() {
    let mut market = FakeMarket::with_preset("leveraged", "2008-09-17", &[]);
    market.quote("FTSE100", "2008-09-17", "4912.359481");
    market.quote("FTSE100", "2008-09-18", "4879.99358");
    market.fixing("SONIA", "2008-09-17", "4.9772");
    let step = market.at("FTSE100-LEV4", "2008-09-18");
    assert_eq!([step.term("performance", 3), step.term("financing", 6)], ["9736.453", "4.090849"]);
    let catalogue = Catalogue::new(market.facts()).unwrap();
    assert_eq!(catalogue.get("FTSE100-LEV4").unwrap().latest().rounded(step.level().unwrap()).to_string(), "9732.3624");
}

#[test]
fn financing_is_at_the_previous_day_s_fixing_for_the_calendar_days_since() {
    let mut market = market();
    market.quote("FTSE100", "2024-01-08", "1010");
    market.fixing("SONIA", "2024-01-08", "50");
    // 10,000 × (1 + 3 × 1% − 2 × 3 × 0.01%)
    assert_eq!(shown(&market, "FTSE100-LEV3", "2024-01-08"), "10294");
}

#[test]
fn the_real_time_index_resets_at_each_fall_of_a_quarter_and_the_close_ignores_it() {
    let mut market = market();
    for (time, price) in [("09:00", "750.01"), ("10:00", "750"), ("11:00", "825"), ("12:00", "562.5"), ("13:00", "675")]
    {
        market.quote("FTSE100", &format!("2024-01-08T{time}Z"), price);
    }
    market.quote("FTSE100", "2024-01-08", "700");
    // 5,000 less 3 of financing at the first reset, and half of that at the second.
    let levels = ["09:00", "10:00", "11:00", "12:00", "13:00"]
        .map(|time| shown(&market, "FTSE100-LEV2", &format!("2024-01-08T{time}Z")));
    assert_eq!(levels, ["4997.2", "4997 reset", "5996.4 reset", "2498.5 reset", "3497.9 reset"]);
    assert_eq!(shown(&market, "FTSE100-LEV2", "2024-01-08"), "3997");
}

#[test]
fn a_level_of_zero_has_ceased_and_stays_there() {
    let mut market = market();
    market.quote("FTSE100", "2024-01-08", "750");
    market.fixing("SONIA", "2024-01-08", "3.65");
    market.quote("FTSE100", "2024-01-09", "2000");
    assert_eq!(["2024-01-08", "2024-01-09"].map(|date| shown(&market, "FTSE100-LEV4", date)), ["0 ceased"; 2]);
}

#[test]
fn a_missing_close_is_carried_for_ten_business_days() {
    let mut market = market();
    for day in 8..=22 {
        market.fixing("SONIA", &format!("2024-01-{day:02}"), "0");
    }
    assert_eq!(shown(&market, "FTSE100-LEV2", "2024-01-19"), "9997 stale");
    assert!(market.at("FTSE100-LEV2", "2024-01-22").doubts[0].starts_with("FTSE100 is stale"));
    assert!(
        market.try_at("FTSE250-LEV2", "2024-01-05").unwrap_err().to_string().contains("no usable quote of FTSE250")
    );
}

#[test]
fn which_quote_counts() {
    let quote = |at: &str, rest: &str| format!(r#"{{"type":"quote","series":"FTSE100","at":"2024-01-{at}",{rest}}}"#);
    for (quotes, underlying, flags) in [
        // A close outranks a tick; else the last tick by the cut-off serves.
        (vec![quote("08", r#""price":1001"#), quote("08T16:30Z", r#""price":1002"#)], "1001", ""),
        (vec![quote("08T16:35Z", r#""price":1002"#), quote("08T16:36Z", r#""price":1003"#)], "1002", ""),
        (vec![quote("08", r#""bid":1001,"offer":1003"#)], "1002", ""),
        (vec![quote("08", r#""bid":1003,"offer":1001"#)], "1000", "stale disregarded"),
        (vec![quote("08", r#""price":0"#)], "1000", "stale disregarded"),
        (vec![quote("06", r#""price":1005"#)], "1000", "stale disregarded"),
        // Of sources that the definition does not rank, the first recorded wins.
        (vec![quote("08", r#""price":1001,"source":"z""#), quote("08", r#""price":1002,"source":"a""#)], "1001", ""),
    ] {
        let mut market = market();
        for quote in &quotes {
            market.add(quote);
        }
        let step = market.at("FTSE100-LEV2", "2024-01-08");
        assert_eq!(
            (step.term("underlying", 6), step.flags.to_string()),
            (underlying.into(), flags.into()),
            "{quotes:?}"
        );
    }
}

#[test]
fn the_next_level_chains_from_the_close_as_it_was_used() {
    let mut market = market();
    let wrong = market.quote("FTSE100", "2024-01-08", "900");
    market.fixing("SONIA", "2024-01-08", "0");
    market.publish("2024-01-08");
    market.correct(wrong, Some(r#"{"type":"quote","series":"FTSE100","at":"2024-01-08","price":1000}"#));
    market.quote("FTSE100", "2024-01-09", "990");
    // 7,997 × 1.2, and 9,997 × 0.98.
    assert_eq!(shown(&market, "FTSE100-LEV2", "2024-01-09"), "9596.4");
    assert_eq!(shown(&market.recomputed(), "FTSE100-LEV2", "2024-01-09"), "9797.06");
}

fn on_equity() -> FakeMarket {
    let mut market = FakeMarket::with_preset("equity", "2024-01-05", &[]);
    let edit = (r#"leverage = 2, underlying = "FTSE100" "#, r#"leverage = 2, underlying_index = "EQUITY-TR" "#);
    market.define("leveraged", "2024-01-05", &[edit]);
    market.add(r#"{"type":"rebalance","index":"EQUITY","at":"2024-01-05","constituents":[{"series":"A","shares":1}]}"#);
    market.quote("A", "2024-01-05", "100");
    market.fixing("SONIA", "2024-01-05", "3.65");
    market
}

#[test]
fn an_index_in_the_ledger_serves_as_the_underlying_with_its_reset_and_its_warnings() {
    let mut market = on_equity();
    market.quote("A", "2024-01-08T10:00Z", "75");
    market.quote("A", "2024-01-08T11:00Z", "82.5");
    market.quote("A", "2024-01-08", "70");
    assert_eq!(shown(&market, "FTSE100-LEV2", "2024-01-08T11:00Z"), "5996.4 reset");
    assert_eq!(shown(&market, "FTSE100-LEV2", "2024-01-08"), "3997 unexplained_move");
}

#[test]
fn a_suspended_underlying_is_carried() {
    let mut market = on_equity();
    market.quote("A", "2024-01-08", "110");
    market.add(r#"{"type":"exception","action":"suspend","indices":["equity"],"from":"2024-01-08","rationale":"r"}"#);
    assert_eq!(shown(&market, "FTSE100-LEV2", "2024-01-08"), "9997 stale");
}

#[test]
fn an_underlying_that_has_ended_is_carried_only_up_to_the_limit() {
    let mut market = on_equity();
    market.add(r#"{"type":"cessation","indices":["equity"],"announced":"2024-01-05","at":"2024-01-05","reason":"r"}"#);
    market.fixing("SONIA", "2024-01-18", "0");
    assert!(market.at("FTSE100-LEV2", "2024-01-19").doubts.is_empty());
    assert!(market.at("FTSE100-LEV2", "2024-01-22").doubts[0].contains("EQUITY-TR has had no level for 11"));
}

#[test]
fn an_underlying_that_falls_to_zero_takes_the_index_with_it() {
    let mut market = on_equity();
    market.add(r#"{"type":"corporate_action","action":"deletion","instrument":"A","at":"2024-01-08","price":0}"#);
    market.fixing("SONIA", "2024-01-08", "0");
    assert_eq!(["2024-01-08", "2024-01-09"].map(|date| shown(&market, "FTSE100-LEV2", date)), ["0 ceased"; 2]);
}

#[test]
fn a_definition_that_cannot_work_is_refused_with_the_cause() {
    let first = r#"leverage = 2, underlying = "FTSE100" "#;
    for (edit, cause) in [
        ((first, r#"leverage = 2, underlying_index = "FTSE100-LEV2" "#), "form a cycle: FTSE100-LEV2 > FTSE100-LEV2"),
        ((first, r#"leverage = 2, underlying_index = "NONE" "#), "is built on NONE: define that first"),
        ((first, "leverage = 2"), "settings.indices[0].underlying"),
        ((first, r#"leverage = 0, underlying = "A" "#), "must be at least 1"),
        (("FTSE100-LEV3", "FTSE100-LEV2"), "given twice"),
        (("reset_fall = \"25\"", "reset_fall = 100"), "between 0 and 100"),
        (("reset_fall", "reset_fal"), "the nearest valid key is `reset_fall`"),
    ] {
        let market = FakeMarket::with_preset("leveraged", "2024-01-05", &[edit]);
        let error = Catalogue::new(market.facts()).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
