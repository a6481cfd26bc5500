//! Each action on its day, worked by hand.

use super::*;
use crate::fake::number;
use index_ledger_finance::Number;

#[test]
fn each_action_sets_the_divisor_and_the_level_as_worked_by_hand() {
    // The action on A, A's next close, then the divisor and the level. B stays at 4,000 of value, C at 20 a share.
    for (kind, terms, close, divisor, level) in [
        ("split", "'ratio':3", "21", "10", "1030"),
        ("split", "'new':3,'held':2", "42", "10", "1030"),
        ("consolidation", "'new':1,'held':10", "630", "10", "1030"),
        ("scrip", "'new':1,'held':5", "52.5", "10", "1030"),
        // (4 × 60 + 35) / 5 = 55 on 125 shares is 6,875.
        ("rights", "'new':1,'held':4,'price':35", "55", "10.875", "1000"),
        ("rights", "'new':1,'held':4,'price':60", "60", "10", "1000"),
        ("special_dividend", "'amount':10", "59", "9", "1100"),
        ("capital_repayment", "'amount':10", "50", "9", "1000"),
        ("dividend", "'amount':10", "50", "10", "900"),
        // 50 of C join at 18 and close at 20.
        ("spin_off", "'into':'C','ratio':0.5,'price':18", "51", "10", "1010"),
        ("shares_change", "'shares':150", "60", "13", "1000"),
        ("float_change", "'free_float':0.5", "60", "7", "1000"),
        ("cash_takeover", "", "99", "4", "1000"),
        // Holders get 2,000 more than the close, and B's 4,000 is then 1,200 points.
        ("cash_takeover", "'price':80", "99", "3.333333", "1200"),
        // 1.5 × 40 + 5 = 65 a share; the index then has 250 of B.
        ("share_takeover", "'into':'B','ratio':1.5,'amount':5", "99", "9.52381", "1050"),
        ("share_takeover", "'into':'C','ratio':3", "99", "10", "1000"),
        ("deletion", "'price':0", "99", "10", "400"),
        ("deletion", "'index':'equity'", "99", "4", "1000"),
        ("deletion", "'index':'OTHER'", "66", "10", "1060"),
        ("suspension", "", "30", "10", "1000"),
        ("amount_change", "'amount':5", "60", "10", "1000"),
    ] {
        let mut market = market();
        market.act(2, kind, "A", terms);
        market.closes(1, &[("C", "20")]);
        market.closes(2, &[("A", close), ("B", "40"), ("C", "20")]);
        let step = market.at(PR, &day(2));
        assert_eq!((step.term("divisor", 6), step.figure(6)), (divisor.into(), level.into()), "{kind} {terms}");
    }
}

#[test]
fn an_ordinary_dividend_is_reinvested_by_either_formula_and_a_special_one_is_not_counted_twice() {
    // XD is 200 / 9, the price index goes from 1000 to 9,900 / 9.
    for (reinvest_at, level) in [("open", "1125"), ("close", "1122.222222")] {
        let mut market = market_with(&[("= \"open\"", &format!("= \"{reinvest_at}\""))]);
        market.act(2, "dividend", "A", "'amount':2");
        market.act(2, "special_dividend", "A", "'amount':10");
        market.closes(2, &[("A", "55"), ("B", "44")]);
        assert_eq!((market.shown(PR, 2), market.shown(TR, 2)), ("1100".into(), level.into()));
    }
}

#[test]
fn actions_on_one_day_apply_in_one_order_however_they_were_recorded() {
    let mut actions = vec![
        action(2, "identifier_change", "A", "'into':'Z'"),
        action(2, "split", "A", "'ratio':2"),
        action(2, "dividend", "Z", "'amount':1"),
        action(2, "special_dividend", "Z", "'amount':5"),
        action(2, "rights", "A", "'new':1,'held':1,'price':15"),
        action(2, "shares_change", "Z", "'shares':500"),
    ];
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..10 {
        rng.shuffle(&mut actions);
        let mut market = market();
        for action in &actions {
            market.add(action);
        }
        // 60 / 2 − 5 = 25, and (25 + 15) / 2 = 20. The new shares do not rank for the dividend, so it is 0.5 on each.
        market.closes(2, &[("Z", "19.5"), ("B", "40")]);
        let step = market.at(TR, &day(2));
        assert_eq!(step.column("divisor_changes", "divisor_after"), ["10", "10", "9", "12", "14"]);
        assert_eq!(market.shown(TR, 2), "1000");
    }
}

#[test]
fn contributions_add_up_to_the_change_in_the_level() {
    let mut market = market();
    market.act(2, "addition", "C", "'index':'EQUITY','shares':100");
    market.act(3, "dividend", "A", "'amount':3");
    market.act(3, "dividend", "C", "'amount':1");
    market.act(3, "cash_takeover", "C", "'price':25");
    market.closes(1, &[("C", "20")]);
    market.closes(2, &[("A", "61"), ("B", "39"), ("C", "21")]);
    market.closes(3, &[("A", "59"), ("B", "43")]);
    for code in [PR, TR] {
        let step = market.at(code, &day(3));
        let total: Number = step.column("contributions", "points").iter().map(|points| number(points)).sum();
        let change = number(&step.figure(6)) - number(&market.at(code, &day(2)).figure(6));
        assert!((total - change).abs() < number("0.00001"), "{code}: {total} and {change}");
    }
}

#[test]
fn a_review_takes_effect_after_its_close_with_its_cap() {
    let mut market = market_with(&[("# cap = 10", "cap = 60")]);
    market.add(
        r#"{"type":"rebalance","index":"EQUITY","at":"2024-01-02","cap":40,"constituents":
        [{"series":"A","shares":100},{"series":"B","shares":50},{"series":"C","shares":50}]}"#,
    );
    market.closes(2, &[("A", "70"), ("B", "40"), ("C", "20")]);
    market.closes(3, &[("A", "77"), ("B", "40"), ("C", "20")]);
    assert_eq!(market.shown(PR, 2), "1100");
    // A is cut from 70% to 40%, so its rise of 10% adds 4%.
    assert_eq!(market.shown(PR, 3), "1144 rebalanced");
    assert_eq!(market.at(PR, &day(3)).column("constituents", "cap_factor"), ["0.285714", "1", "1"]);

    let too_tight = market_with(&[("# cap = 10", "cap = 10")]);
    assert!(too_tight.try_at(PR, &day(1)).unwrap_err().to_string().contains("2 members cannot each weigh 10%"));
}

#[test]
fn the_first_day_takes_an_earlier_review_with_the_actions_since() {
    let mut market = FakeMarket::with_preset("equity", &day(8), &[]);
    assert!(market.try_at(PR, &day(8)).unwrap_err().to_string().contains("no rebalance of EQUITY"));
    market.review(2, r#"{"series":"A","shares":100}"#);
    market.closes(8, &[("A", "30")]);
    assert_eq!(market.at(PR, &day(8)).term("divisor", 6), "3");
    market.act(4, "split", "A", "'ratio':2");
    market.closes(3, &[("A", "58")]);
    assert_eq!(market.at(PR, &day(8)).term("divisor", 6), "6");
}

#[test]
fn a_spin_off_can_be_sold_and_an_ex_date_can_be_a_holiday() {
    let mut market = market_with(&[("spin_offs = \"keep\"", "spin_offs = \"sell\"")]);
    market.act(6, "spin_off", "A", "'into':'C','ratio':0.5,'price':20");
    market.closes(8, &[("A", "50"), ("B", "40")]);
    let step = market.at(TR, &day(8));
    assert_eq!((step.term("divisor", 6), step.figure(6)), ("9".into(), "1000".into()));
    assert_eq!(step.column("constituents", "constituent"), ["A", "B"]);
}

#[test]
fn an_action_that_cannot_be_right_stops_the_index_and_names_itself() {
    for (kind, terms, cause) in [
        ("special_dividend", "'amount':60", "check the unit"),
        ("dividend", "'amount':150", "check the unit"),
        ("identifier_change", "'into':'B'", "already a member"),
        ("share_takeover", "'into':'C','ratio':1", "C joins EQUITY with no usable quote"),
    ] {
        let mut market = market();
        market.act(2, kind, "A", terms);
        assert!(market.try_at(TR, &day(2)).unwrap_err().to_string().contains(cause), "{kind}");
    }
}

#[test]
fn an_emptied_index_pauses_and_resumes_from_its_last_level() {
    let mut market = market();
    // 600 and 400 above the closes.
    market.act(2, "deletion", "A", "'price':66");
    market.act(2, "cash_takeover", "B", "'price':44");
    market.review(4, r#"{"series":"C","shares":7}"#);
    market.closes(4, &[("C", "10")]);
    market.closes(5, &[("C", "11")]);
    for code in [PR, TR] {
        assert_eq!(market.shown(code, 2), "1100");
        assert_eq!(market.at(code, &day(4)).flags.to_string(), "paused");
        assert_eq!(market.shown(code, 5), "1210 rebalanced");
    }
}

#[test]
fn an_index_whose_members_are_worthless_has_ceased() {
    let mut market = market();
    market.act(2, "deletion", "A", "'price':0");
    market.act(2, "deletion", "B", "'price':0");
    assert_eq!([market.shown(PR, 2), market.shown(TR, 2), market.shown(TR, 3)], ["0 ceased"; 3]);
}

#[test]
fn the_committee_can_keep_a_share_out_or_in_for_a_time() {
    let mut market = market();
    market.rule("exclude", "A", 2, "'to':'2024-01-02'");
    market.act(2, "split", "A", "'ratio':2");
    market.closes(2, &[("A", "20"), ("B", "44")]);
    market.closes(3, &[("A", "22"), ("B", "44")]);
    assert_eq!(market.shown(PR, 2), "1100 exception");
    // Back with 200 shares at 20: 8,400 becomes 8,800.
    assert_eq!(market.shown(PR, 3), "1152.380952");

    let mut market = self::market();
    market.act(2, "deletion", "A", "");
    market.rule("retain", "A", 2, "'to':'2024-01-02'");
    market.closes(2, &[("A", "66"), ("B", "40")]);
    market.closes(3, &[("A", "99"), ("B", "44")]);
    assert_eq!([market.shown(PR, 2), market.shown(PR, 3)], ["1060 exception", "1166"]);
}
