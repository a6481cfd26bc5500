use crate::fake::{FakeMarket, number};
use crate::{Catalogue, Step, Usage};
use index_ledger_events::Flag;
use index_ledger_finance::Number;

const INDEX: &str = "FRB5-USD-ER";
/// A Wednesday. Spot is 2 February, and one month on is Monday 4 March.
const ROLL: &str = "2024-01-31";
/// Spot is 5 February, and one month on is 5 March: 28 days left of 29.
const NEXT: &str = "2024-02-01";

fn quote(market: &mut FakeMarket, day: &str, pair: &str, spot: &str, forward: &str) {
    for (series, prices) in [(pair.to_owned(), spot), (format!("{pair}.1M"), forward)] {
        let (bid, offer) = prices.split_once('/').unwrap_or((prices, prices));
        market.add(&format!(r#"{{"type":"quote","series":"{series}","at":"{day}","bid":"{bid}","offer":"{offer}"}}"#));
    }
}

/// The euro as given, and the other three with no premium and no moves.
fn close(market: &mut FakeMarket, day: &str, spot: &str, forward: &str) {
    quote(market, day, "EURUSD", spot, forward);
    others(market, day);
}

fn others(market: &mut FakeMarket, day: &str) {
    for (pair, rate) in [("GBPUSD", "2"), ("USDCHF", "0.8"), ("USDJPY", "100")] {
        quote(market, day, pair, rate, rate);
    }
}

/// Long the euro against each of the others, at a discount of 0.01.
fn market() -> FakeMarket {
    let mut market = FakeMarket::with_preset("carry-5", ROLL, &[]);
    close(&mut market, ROLL, "1.26", "1.25");
    market
}

fn cell(step: &Step, table: &str, pair: &str, column: &str) -> String {
    let place = step.column(table, "pair").iter().position(|it| it == pair).unwrap();
    step.column(table, column).swap_remove(place)
}

#[test]
fn the_presets_have_24_indices_and_every_pair() {
    let mut market = market();
    market.define("carry-10", ROLL, &[]);
    assert_eq!(Catalogue::new(market.facts()).unwrap().all().len(), 24);
    for pair in ["AUDUSD", "NZDUSD", "USDCAD", "USDNOK", "USDSEK"] {
        quote(&mut market, ROLL, pair, "1", "1");
    }
    let step = market.at("FRB10-CAD-ER", ROLL);
    assert_eq!(step.selection.as_ref().unwrap().1.len(), 45);
    let spot_dates = ["USDCAD", "EURCAD", "NOKSEK"].map(|pair| cell(&step, "rates", pair, "spot_date"));
    assert_eq!(spot_dates, ["2024-02-01", "2024-02-02", "2024-02-02"]);
}

#[test]
fn a_forward_is_marked_at_its_odd_days_rate_and_split_into_spot_and_carry() {
    let mut market = market();
    close(&mut market, NEXT, "1.3028", "1.2999");
    let step = market.at(INDEX, NEXT);
    // 1.3028 − 0.0029 × 28/29 = 1.30; 100 × (1/1.25 − 1/1.30) × 1.3028, of which spot is 100 × (1.3028/1.26 − 1).
    let columns = ["round_amount", "odd_days_rate", "profit", "spot_profit", "carry_profit"];
    let euro = columns.map(|column| cell(&step, "contributions", "EURUSD", column));
    assert_eq!(euro, ["100", "1.3", "4.008615", "3.396825", "0.61179"]);
    // The euro's other three pairs make the same.
    assert_eq!(step.figure(5), "1016.03446");
    assert_eq!(cell(&step, "forwards", "EURJPY", "round_amount"), "10000");
}

#[test]
fn a_roll_follows_the_premium_and_keeps_its_direction_on_a_tie() {
    let mut market = market();
    close(&mut market, "2024-02-29", "1.25", "1.26");
    close(&mut market, "2024-03-29", "1.25", "1.250000000001");
    let [first, reversed, tied] = [ROLL, "2024-02-29", "2024-03-29"].map(|day| market.at(INDEX, day));
    assert_eq!(
        [&first, &reversed, &tied].map(|it| cell(it, "forwards", "EURGBP", "direction")),
        ["long", "short", "short"]
    );
    assert_eq!(cell(&first, "forwards", "CHFJPY", "direction"), "long");
    let (portfolio, entries) = reversed.selection.clone().unwrap();
    assert_eq!(
        (portfolio.as_str(), entries[1].name.as_str(), entries[1].holding),
        ("FRB5", "EURUSD", Some(-Number::ONE))
    );
    assert!(entries[1].reason.starts_with("short to 2024-04-04: forward 1.26 is above spot 1.25 (#"));
    assert_eq!(market.at(INDEX, "2024-02-28").selection, None);
}

#[test]
fn spot_and_forward_are_carried_together() {
    let mut market = market();
    others(&mut market, NEXT);
    let carried = market.at(INDEX, NEXT);
    let lone = market.quote("EURUSD", NEXT, "1.10");
    market.add(r#"{"type":"quote","series":"EURUSD.1M","at":"2024-02-01","bid":"1.2","offer":"1.1"}"#);
    let step = market.at(INDEX, NEXT);
    assert_eq!((step.level(), step.flags.to_string()), (carried.level(), "stale disregarded".into()));
    let listed = step.trace.unwrap().inputs.into_iter().find(|input| input.seq == Some(lone)).unwrap();
    assert_eq!((listed.usage, &*listed.reason), (Usage::Disregarded, "EURUSD.1M has no good quote of that day"));

    // Each is fresh, but they were last good together eleven business days back.
    market.quote("EURUSD.1M", "2024-02-14", "1.25");
    market.quote("EURUSD", "2024-02-15", "1.26");
    others(&mut market, "2024-02-15");
    assert!(market.at(INDEX, "2024-02-15").doubts[0].contains("2024-01-31, 11 business days back"));
}

#[test]
fn a_quoted_cross_is_used_while_it_is_as_recent_as_the_dollar_pairs() {
    let mut market = market();
    quote(&mut market, ROLL, "EURJPY", "127", "128");
    close(&mut market, NEXT, "1.26", "1.25");
    assert_eq!(cell(&market.at(INDEX, ROLL), "forwards", "EURJPY", "direction"), "short");
    let next = market.at(INDEX, NEXT);
    assert_eq!((cell(&next, "rates", "EURJPY", "spot"), next.flags.to_string()), ("126".into(), String::new()));
}

#[test]
fn dealing_at_bid_and_offer_pays_the_points_on_a_roll_and_the_spot_spread_on_what_changes() {
    let mut market = FakeMarket::with_preset("carry-5", ROLL, &[("dealing = \"mid\"", "dealing = \"bid_offer\"")]);
    close(&mut market, ROLL, "1.259/1.261", "1.2488/1.2512");
    close(&mut market, "2024-02-29", "1.259/1.261", "1.2488/1.2512");
    close(&mut market, "2024-03-29", "1.259/1.261", "1.2688/1.2712");
    let struck = |day| {
        let step = market.at(INDEX, day);
        ["strike", "round_amount"].map(|column| number(&cell(&step, "forwards", "EURUSD", column)))
    };
    let ([opened, first], [rolled, second], [reversed, third]) =
        (struck(ROLL), struck("2024-02-29"), struck("2024-03-29"));
    let (points, spot) = (number("0.0002"), number("0.001"));
    assert_eq!(opened, number("1.2512"));
    assert_eq!(rolled, (number("1.25") + points + spot * (second - first).abs() / second).round(6));
    assert_eq!(reversed, (number("1.27") - points - spot * (third + second) / third).round(6));
    // 100 × (1/1.2512 − 1/1.25) × 1.26
    assert_eq!(cell(&market.at(INDEX, NEXT), "contributions", "EURUSD", "dealing_cost"), "-0.096675");
}

#[test]
fn forwards_struck_in_marks_run_on_in_euros_and_the_overnight_rate_is_spliced() {
    let mut market = FakeMarket::with_preset("carry-5", "1998-12-31", &[]);
    market.add(
        r#"{"type":"calendar","name":"fx-closing","from":"1999-01-01","to":"1999-01-01","holidays":["1999-01-01"]}"#,
    );
    quote(&mut market, "1998-12-31", "USDDEM", "1.564664", "1.564664");
    others(&mut market, "1998-12-31");
    ["1999-01-04", "1999-01-05"].iter().for_each(|day| close(&mut market, day, "1.25", "1.25"));
    market.fixing("DEM.LIBOR.1M", "1998-12-31", "3.7");
    market.fixing("EONIA", "1999-01-04", "7.2");
    // 1.95583 / 1.564664 is 1.25, so nothing moves but interest: four days at 3.6%, then one at 7.2%.
    assert_eq!(market.at("FRB5-EUR-ER", "1999-01-05").figure(12), "1000");
    assert_eq!(
        ["1999-01-04", "1999-01-05"].map(|day| market.at("FRB5-EUR-TR", day).figure(12)),
        ["1000.4", "1000.60008"]
    );
}

#[test]
fn the_total_return_adds_interest_to_the_excess_return() {
    let mut market = market();
    close(&mut market, NEXT, "1.3028", "1.2999");
    market.fixing("FEDFUNDS", ROLL, "3.6");
    market.fixing("FEDFUNDS", NEXT, "50");
    assert_eq!(market.at("FRB5-USD-TR", NEXT).figure(5), "1016.13446");
    assert!(market.try_at("FRB5-CHF-TR", NEXT).unwrap_err().to_string().contains("no fixing of SARON"));
}

#[test]
fn an_excluded_currency_is_closed_out_and_its_quotes_no_longer_matter() {
    let mut market = market();
    close(&mut market, NEXT, "1.3028", "1.2999");
    market.add(r#"{"type":"exception","action":"exclude","indices":["carry-5"],"from":"2024-02-01","series":"EUR","rationale":"Not dealable"}"#);
    others(&mut market, "2024-02-29");
    assert_eq!(market.at(INDEX, NEXT).column("forwards", "pair").len(), 6);
    let roll = market.at(INDEX, "2024-02-29");
    assert_eq!((roll.figure(5), roll.doubts.len()), ("1016.03446".into(), 0));
    assert_eq!(cell(&roll, "forwards", "GBPUSD", "round_amount"), "169.339077");
    assert_eq!(roll.selection.unwrap().1.iter().filter(|entry| entry.holding.is_none()).count(), 4);
}

#[test]
fn a_roll_lost_to_a_late_holiday_is_made_the_next_day() {
    let mut market = market();
    market.publish("2024-02-28");
    market.add(
        r#"{"type":"calendar","name":"fx-closing","from":"2024-02-29","to":"2024-02-29","holidays":["2024-02-29"]}"#,
    );
    let late = market.at(INDEX, "2024-03-01");
    assert!(late.flags.has(Flag::Late) && late.flags.has(Flag::Rebalanced));
    assert!(!market.at(INDEX, "2024-03-04").flags.has(Flag::Rebalanced));
}

#[test]
fn faulty_settings_are_refused() {
    for (old, new, field) in [
        ("code = \"USD\"", "code = \"CAD\"", "currencies"),
        ("code = \"GBP\"", "code = \"CHF\"", "currencies"),
        ("\"USDDEM\"", "\"DEMJPY\"", "currencies[0].predecessor.pair"),
        ("\"1.95583\"", "0", "currencies[0].predecessor.conversion"),
        ("bases = [", "bases = [\"AUD\", ", "bases"),
        ("bases = [", "next_day_pairs = [\"JPYUSD\"]\nbases = [", "next_day_pairs"),
        (", from = \"1999-01-04\"", "", "overnight.EUR"),
        ("\nUSD = ", "\nNOK = ", "overnight.NOK"),
    ] {
        let market = FakeMarket::with_preset("carry-5", ROLL, &[(old, new)]);
        assert_eq!(Catalogue::new(market.facts()).err().unwrap().field, format!("settings.{field}"), "{new}");
    }
}

#[test]
fn estr_and_saron_take_over_unless_the_rate_before_them_is_still_fixed() {
    let mut market = market();
    close(&mut market, NEXT, "1.26", "1.25");
    let rate = |market: &FakeMarket, base: &str| market.at(&format!("FRB5-{base}-TR"), NEXT).term("rate", 6);
    market.fixing("EONIA", "2021-12-31", "-0.505");
    assert_eq!(rate(&market, "EUR"), "-0.505");
    market.fixing("ESTR", ROLL, "3.9");
    market.fixing("SARON", ROLL, "1.7");
    assert_eq!([rate(&market, "EUR"), rate(&market, "CHF")], ["3.985", "1.7"]);
    market.fixing("EONIA", ROLL, "4");
    assert_eq!(rate(&market, "EUR"), "4");
}
