//! Changes recorded, amended or cancelled after their day was published.

use super::*;
use crate::Usage;

#[test]
fn a_late_split_applies_on_the_first_unpublished_day_and_only_then() {
    let mut market = market();
    (2..=5).for_each(|on| market.closes(on, &[("A", "30"), ("B", "40")]));
    assert_eq!(market.shown(PR, 2), "700 unexplained_move");
    market.publish(&day(3));
    let split = market.act(2, "split", "A", "'ratio':2");
    let step = market.at(PR, &day(4));
    assert_eq!(step.column("divisor_changes", "divisor_after"), ["10"]);
    assert_eq!(step.column("divisor_changes", "points"), ["300"]);
    assert!(step.trace.unwrap().inputs.iter().any(|input| (input.seq, input.usage) == (Some(split), Usage::Late)));
    assert_eq!([market.shown(PR, 4), market.shown(TR, 4), market.shown(PR, 5)], ["1000 late", "1000 late", "1000"]);
    market.publish(&day(4));
    assert_eq!(market.shown(PR, 5), "1000");
}

#[test]
fn a_late_dividend_is_that_day_s_xd_and_leaves_the_price_index_alone() {
    let mut market = market();
    (2..=5).for_each(|on| market.closes(on, &[("A", "58"), ("B", "40")]));
    market.publish(&day(4));
    let before = market.at(PR, &day(5)).state;
    market.act(2, "dividend", "A", "'amount':2");
    // 980 × 980 / (980 − 20)
    assert_eq!([market.shown(PR, 5), market.shown(TR, 5)], ["980", "1000.416667 late"]);
    assert_eq!(market.at(PR, &day(5)).state, before);
}

#[test]
fn a_late_dividend_is_paid_on_the_shares_held_on_its_ex_date() {
    // A split since, a review since that holds ten times as much, and a deletion since: 20 points each time.
    let review = r#"{"type":"rebalance","index":"EQUITY","at":"2024-01-02",
        "constituents":[{"series":"A","shares":1000},{"series":"B","shares":1000}]}"#;
    for (since, close) in [
        (action(3, "split", "A", "'ratio':10"), "5.8"),
        (review.to_owned(), "58"),
        (action(3, "deletion", "A", ""), "58"),
    ] {
        let mut market = market();
        market.closes(2, &[("A", "58"), ("B", "40")]);
        (3..=5).for_each(|on| market.closes(on, &[("A", close), ("B", "40")]));
        market.add(&since);
        market.publish(&day(4));
        market.act(2, "dividend", "A", "'amount':2");
        assert_eq!(market.shown(TR, 5), "1000.416667 late", "{since}");
    }
}

#[test]
fn a_late_action_from_before_a_share_joined_is_none_of_the_index_s_business() {
    let mut market = market();
    (1..=5).for_each(|on| market.closes(on, &[("C", "10")]));
    (2..=5).for_each(|on| market.closes(on, &[("A", "60"), ("B", "40")]));
    market.act(4, "addition", "C", "'index':'EQUITY','shares':100");
    market.publish(&day(4));
    market.act(2, "split", "C", "'ratio':2");
    market.act(2, "dividend", "C", "'amount':1");
    market.act(1, "split", "A", "'ratio':2");
    market.act(2, "split", "X", "'ratio':2");
    assert_eq!(market.shown(TR, 5), "1000");
}

#[test]
fn a_late_split_is_not_applied_again_to_a_count_that_a_review_has_set() {
    let mut market = market();
    (2..=5).for_each(|on| market.closes(on, &[("A", "30"), ("B", "40")]));
    market.review(3, r#"{"series":"A","shares":200},{"series":"B","shares":100}"#);
    market.publish(&day(4));
    market.act(2, "split", "A", "'ratio':2");
    assert_eq!(market.shown(PR, 5), "1000 late");
    assert_eq!(market.at(PR, &day(5)).column("constituents", "shares"), ["200", "100"]);
}

#[test]
fn an_amended_or_cancelled_action_is_undone() {
    for (kind, wrong, right, close) in [
        ("split", "'ratio':7", Some("'ratio':2"), "30"),
        ("split", "'ratio':7", None, "60"),
        ("special_dividend", "'amount':9", Some("'amount':5"), "55"),
        ("rights", "'new':1,'held':4,'price':35", None, "60"),
        ("spin_off", "'into':'C','ratio':1,'price':10", None, "60"),
        ("identifier_change", "'into':'C'", None, "60"),
        ("shares_change", "'shares':900", Some("'shares':150"), "60"),
        ("deletion", "'price':0", None, "60"),
        ("share_takeover", "'into':'B','ratio':2", None, "60"),
        ("suspension", "", None, "60"),
    ] {
        let mut market = market();
        (2..=5).for_each(|on| market.closes(on, &[("A", close), ("B", "40")]));
        let seq = market.act(2, kind, "A", wrong);
        market.publish(&day(3));
        market.correct(seq, right.map(|terms| action(2, kind, "A", terms)).as_deref());
        assert_eq!([market.shown(PR, 4), market.shown(TR, 5)], ["1000 late", "1000"], "{kind}");
        let holdings = |market: &FakeMarket| market.at(PR, &day(5)).trace.unwrap().holdings;
        assert_eq!(holdings(&market), holdings(&market.recomputed()), "{kind}");
    }
}

#[test]
fn a_postponed_split_is_undone_and_then_applied_on_its_new_date() {
    let mut market = market();
    (2..=4).for_each(|on| market.closes(on, &[("A", "60"), ("B", "40")]));
    market.closes(5, &[("A", "30"), ("B", "40")]);
    let split = market.act(2, "split", "A", "'ratio':2");
    market.publish(&day(2));
    market.correct(split, Some(&action(5, "split", "A", "'ratio':2")));
    assert_eq!([market.shown(PR, 3), market.shown(PR, 5)], ["1000 late", "1000"]);
}

#[test]
fn a_late_review_changes_the_holdings_at_the_last_prices_without_a_jump() {
    let mut market = market();
    market.closes(2, &[("A", "60"), ("B", "40"), ("C", "10")]);
    market.act(3, "split", "A", "'ratio':2");
    market.closes(3, &[("A", "30"), ("B", "44"), ("C", "8")]);
    market.closes(4, &[("A", "30"), ("B", "44"), ("C", "9")]);
    market.publish(&day(3));
    market.review(2, r#"{"series":"A","shares":100},{"series":"C","shares":500}"#);
    // 1040 × (6,000 + 4,500) / (6,000 + 4,000)
    assert_eq!(market.shown(PR, 4), "1092 late rebalanced");
}

#[test]
fn a_correction_of_the_first_review_applies_like_any_other() {
    let mut market = FakeMarket::with_preset("equity", &day(2), &[]);
    let review = market.review(1, r#"{"series":"A","shares":100}"#);
    (2..=3).for_each(|on| market.closes(on, &[("A", "60")]));
    market.publish(&day(2));
    let right = r#"{"type":"rebalance","index":"EQUITY","at":"2024-01-01","constituents":[{"series":"A","shares":5}]}"#;
    market.correct(review, Some(right));
    assert_eq!(market.shown(PR, 3), "1000 late rebalanced");
    assert_eq!(market.at(PR, &day(3)).column("constituents", "shares"), ["5"]);
}

#[test]
fn a_late_split_of_a_share_not_quoted_since_adjusts_its_carried_price() {
    let mut market = market();
    market.publish(&day(3));
    market.act(2, "split", "A", "'ratio':2");
    market.closes(5, &[("A", "33"), ("B", "40")]);
    assert_eq!([market.shown(PR, 4), market.shown(PR, 5)], ["1000 stale late", "1060"]);
}

#[test]
fn a_corrected_close_that_is_not_restated_stays_as_it_was_used() {
    let mut market = market();
    let wrong = market.quote("A", &day(2), "70");
    market.closes(2, &[("B", "40")]);
    market.publish(&day(2));
    market.correct(wrong, Some(r#"{"type":"quote","series":"A","at":"2024-01-02","price":60}"#));
    market.act(3, "deletion", "A", "");
    market.closes(3, &[("B", "40")]);
    assert_eq!([market.shown(PR, 3), market.recomputed().shown(PR, 3)], ["1100", "1000"]);
}

#[test]
fn a_late_split_counts_for_a_share_that_is_retained_and_not_for_one_that_is_excluded() {
    for ruling in ["retain", "exclude"] {
        let mut market = market();
        if ruling == "retain" {
            market.act(2, "deletion", "A", "");
        }
        market.rule(ruling, "A", 2, "'to':'2024-01-31'");
        (3..=4).for_each(|on| market.closes(on, &[("A", "30"), ("B", "40")]));
        market.publish(&day(3));
        market.act(3, "split", "A", "'ratio':2");
        assert_eq!(market.shown(PR, 4), "1000 exception late", "{ruling}");
        assert_eq!(market.at(PR, &day(4)).column("constituents", "shares"), ["200", "200"]);
    }
}

#[test]
fn a_split_that_arrives_with_the_quotes_it_explains_loses_no_move_and_invents_none() {
    let mut market = market();
    (2..=4).for_each(|on| market.closes(on, &[("B", "40")]));
    market.publish(&day(3));
    market.act(2, "split", "A", "'ratio':2");
    (2..=4).for_each(|on| market.closes(on, &[("A", "33")]));
    assert_eq!(market.shown(PR, 4), "1060 late");
}
