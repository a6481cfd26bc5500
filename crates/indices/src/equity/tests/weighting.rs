//! Target weights, price weighting, tax, and spin-offs at zero.

use super::{PR, TR, day, market_with};
use crate::fake::FakeMarket;

const NTR: &str = "EQUITY-NTR";

/// A at 60 and B at 40.
fn weighted(settings: &str, members: &str) -> FakeMarket {
    let mut market = FakeMarket::with_preset("equity", &day(1), &[("# cap = 10", settings)]);
    market.review(1, members);
    market.closes(1, &[("A", "60"), ("B", "40")]);
    market
}

const BOTH: &str = r#"{"series":"A"},{"series":"B"}"#;

#[test]
fn target_weights_drift_and_owe_nothing_to_the_shares_in_issue() {
    let mut market = weighted("weighting = 'target'", r#"{"series":"A","weight":25},{"series":"B","weight":75}"#);
    market.act(2, "shares_change", "A", "'shares':5");
    market.act(2, "float_change", "A", "'free_float':0.1");
    market.closes(2, &[("A", "66"), ("B", "40")]);
    assert_eq!(market.shown(PR, 2), "1025");
    // One for one at 20 makes B's close 30, and its weight stays: 275 + 750 × 33/30.
    market.act(3, "rights", "B", "'new':1,'held':1,'price':20");
    market.closes(3, &[("A", "66"), ("B", "33")]);
    assert_eq!(market.shown(PR, 3), "1100");
    market.act(4, "addition", "C", "'index':'EQUITY','shares':100");
    assert!(market.try_at(PR, &day(4)).unwrap_err().to_string().contains("joins by a review"));
}

#[test]
fn weights_are_struck_at_the_reference_date_through_a_split_and_a_new_name() {
    let mut market = weighted("weighting = 'equal'\nreference_days = 2", BOTH);
    market.quote("A", "2023-12-28", "60");
    market.quote("B", "2023-12-28", "40");
    market.closes(2, &[("A", "50"), ("B", "40")]);
    market.act(3, "split", "A", "'ratio':2");
    market.act(4, "identifier_change", "B", "'into':'Z'");
    market.closes(3, &[("A", "30"), ("B", "40")]);
    market.closes(4, &[("A", "30"), ("Z", "40")]);
    market.review(4, r#"{"series":"A"},{"series":"Z"}"#);
    market.closes(5, &[("A", "30"), ("Z", "44")]);
    // Equal at 25 and 40 is 1.2 to 1 at the review's close, so Z's 10% adds 1/22.
    assert_eq!(market.shown(PR, 5), "1045.454545 rebalanced");
}

#[test]
fn a_late_review_by_weight_is_struck_at_its_own_close() {
    let mut market = weighted("weighting = 'equal'", BOTH);
    for (on, a) in [(2, "72"), (3, "79.2"), (4, "79.2")] {
        market.closes(on, &[("A", a), ("B", if on == 4 { "44" } else { "40" })]);
    }
    market.publish(&day(3));
    market.review(2, BOTH);
    // The published 1,160 is held as 1.1 to 1, and B then gains 10%.
    assert_eq!(market.at(PR, &day(4)).figure(6), "1215.238095");
}

#[test]
fn a_price_weighted_index_holds_one_share_through_a_split() {
    let mut market = weighted("weighting = 'price'", BOTH);
    market.act(2, "split", "A", "'ratio':3");
    market.act(2, "dividend", "B", "'amount':3");
    market.closes(2, &[("A", "23"), ("B", "37")]);
    // The divisor falls from 0.1 to 0.06, so the dividend is 50 points.
    assert_eq!([market.shown(PR, 2), market.shown(TR, 2)], ["1000", "1052.631579"]);
}

#[test]
fn the_net_index_loses_each_countrys_tax_on_ordinary_and_special_dividends() {
    let members = r#"{"series":"A","shares":100,"country":"CH"},{"series":"B","shares":100}"#;
    let mut market = weighted("withholding = { US = 30, CH = 35 }\ncountry = 'US'", members);
    market.closes(2, &[("A", "60"), ("B", "40")]);
    market.act(3, "dividend", "A", "'amount':2");
    market.act(3, "dividend", "B", "'amount':1");
    market.act(3, "dividend", "B", "'amount':1,'id':'franked','withholding':0");
    market.closes(3, &[("A", "58"), ("B", "38")]);
    // Of 40 points, 7 and 3 are withheld: 1000 × 960 / 970.
    assert_eq!([market.shown(TR, 3), market.shown(NTR, 3)], ["1000", "989.690722"]);
    assert_eq!(market.at(NTR, &day(3)).column("withholding", "price_index_points"), ["7", "3", "0"]);
    // 8 a share leaves 8,800, and the tax of 240 is then 26.181818 points.
    market.act(4, "special_dividend", "B", "'amount':8");
    market.closes(4, &[("A", "58"), ("B", "30")]);
    assert_eq!([market.shown(TR, 4), market.shown(NTR, 4)], ["1000", "963.415747"]);
}

#[test]
fn a_late_dividend_is_taxed_too_and_a_country_is_never_guessed() {
    let mut market = weighted(
        "withholding = { CH = 35 }",
        r#"{"series":"A","shares":100,"country":"CH"},{"series":"B","shares":100}"#,
    );
    (2..=4).for_each(|on| market.closes(on, &[("A", "60"), ("B", "40")]));
    market.publish(&day(2));
    market.act(2, "dividend", "A", "'amount':2");
    // 1000 × 1000 / (1000 − 13)
    assert_eq!(market.shown(NTR, 3), "1013.171226 late");
    market.act(4, "dividend", "B", "'amount':1");
    assert!(market.try_at(NTR, &day(4)).unwrap_err().to_string().contains("it has no `country`"));
    assert!(market.try_at(TR, &day(4)).is_ok());
}

#[test]
fn a_company_spun_off_at_zero_changes_no_divisor_and_explains_its_parents_fall() {
    let mut market = market_with(&[]);
    market.act(2, "spin_off", "A", "'into':'C','ratio':0.5,'price':0");
    market.closes(2, &[("A", "40"), ("B", "40"), ("C", "42")]);
    assert_eq!((market.shown(PR, 2), market.at(PR, &day(2)).term("divisor", 6)), ("1010".into(), "10".into()));

    let mut selling = market_with(&[(r#"spin_offs = "keep""#, r#"spin_offs = "sell""#)]);
    selling.act(2, "spin_off", "A", "'into':'C','ratio':0.5,'price':0");
    assert!(selling.try_at(PR, &day(2)).unwrap_err().to_string().contains("holders would lose it"));
}

#[test]
fn minor_units_that_are_built_in_or_defined() {
    let members = r#"{"series":"A","shares":1000,"currency":"KWF"},{"series":"B","shares":50,"currency":"XXc"}"#;
    let mut market = weighted("minor_units = { XXc = { of = 'USD', per = 20 } }", members);
    market.quote("KWDUSD", &day(1), "3");
    // 60 dinars, and 100 dollars.
    assert_eq!(market.at(PR, &day(1)).term("market_value", 6), "280");
}

#[test]
fn a_spin_off_at_zero_after_the_reference_date_counts_at_its_first_close() {
    // A goes from 60 to 45 and Z, at 15. Each member is then worth the same, and B gains 10%.
    for (members, level) in [(BOTH, "1050"), (r#"{"series":"A"},{"series":"B"},{"series":"Z"}"#, "1033.333333")] {
        let mut market = weighted("weighting = 'equal'", BOTH);
        market.closes(2, &[("A", "60"), ("B", "40")]);
        market.act(3, "spin_off", "A", "'into':'Z','ratio':1,'price':0");
        (3..=4).for_each(|on| market.closes(on, &[("A", "45"), ("B", "40"), ("Z", "15")]));
        market.add(&format!(
            r#"{{"type":"rebalance","index":"EQUITY","at":"{}","reference_date":"{}","constituents":[{members}]}}"#,
            day(4),
            day(2)
        ));
        market.closes(5, &[("A", "45"), ("B", "44"), ("Z", "15")]);
        assert_eq!(market.shown(PR, 5), format!("{level} rebalanced"));
    }
}

#[test]
fn a_newcomers_reference_price_is_held_to_the_limit() {
    let mut market = weighted("weighting = 'equal'", BOTH);
    for (on, price) in [(2, "10"), (3, "20"), (4, "10"), (5, "10")] {
        market.closes(on, &[("A", "60"), ("B", "40"), ("C", price)]);
    }
    market.add(&format!(
        r#"{{"type":"rebalance","index":"EQUITY","at":"{}","reference_date":"{}","constituents":[{BOTH},{{"series":"C"}}]}}"#,
        day(4),
        day(3)
    ));
    assert!(market.shown(PR, 5).contains("unexplained_move"));
}
