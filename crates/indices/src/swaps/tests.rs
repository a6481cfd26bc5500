use crate::fake::{FakeMarket, number};
use crate::{Catalogue, Step, Usage};
use index_ledger_events::Flag;
use index_ledger_finance::{Date, Number};

const MONDAY: &str = "2024-01-08";
const TUESDAY: &str = "2024-01-09";

fn fix(market: &mut FakeMarket, day: &str, rate: &str) {
    for months in [1, 2, 3, 6, 12] {
        market.fixing(&format!("USD.LIBOR.{months}M"), day, rate);
    }
}

fn quote(market: &mut FakeMarket, at: &str, rates: &[(u8, &str)]) {
    for (years, rate) in rates {
        market.quote(&format!("USD.SWAP.{years}Y"), at, rate);
    }
}

/// Struck on Monday, and with Tuesday's fixings.
fn market() -> FakeMarket {
    let mut market = FakeMarket::with_preset("usd-swaps", MONDAY, &[]);
    fix(&mut market, MONDAY, "4");
    fix(&mut market, TUESDAY, "4");
    quote(&mut market, MONDAY, &[(2, "4"), (5, "4"), (10, "4"), (30, "4")]);
    market
}

fn rate_of(step: &Step, tenor: &str) -> String {
    let place = step.column("curve", "tenor").iter().position(|it| it == tenor).unwrap();
    step.column("curve", "rate").swap_remove(place)
}

fn total(step: &Step, table: &str, column: &str) -> Number {
    step.column(table, column).iter().map(|cell| number(cell)).sum()
}

#[test]
fn the_preset_has_the_45_codes() {
    let catalogue = Catalogue::new(market().facts()).unwrap();
    let with_legs = |legs| catalogue.all().iter().filter(|it| it.code.as_str().split('x').count() == legs).count();
    assert_eq!([1, 2, 3].map(with_legs), [29, 10, 6]);
}

#[test]
fn when_rates_fall_to_zero_a_receiver_gains_every_coupon_less_the_first_floating_payment() {
    let mut market = FakeMarket::with_preset("usd-swaps", MONDAY, &[]);
    for (day, rate) in [(MONDAY, "3.6"), (TUESDAY, "0")] {
        fix(&mut market, day, rate);
        quote(&mut market, day, &[(2, rate)]);
    }
    // From 10 January 2024 to Monday 12 January 2026 is 722 days by 30/360; to 10 April is 91 actual days.
    assert_eq!(market.at("MTIRSUSD2", TUESDAY).figure(12), (100.0 + f64::from(722 - 91) / 100.0).to_string());
}

#[test]
fn hedges_match_basis_point_values_to_the_nearest_half_million() {
    let mut market = market();
    // At a flat 4% the annuities are about 1.91, 4.49 and 8.17.
    let spread = market.at("MTIRSUSD2x10", MONDAY);
    assert_eq!(spread.column("swaps", "notional_millions"), ["25", "107"]);
    assert_eq!(spread.column("swaps", "fixed"), ["receive", "pay"]);
    assert_eq!(market.at("MTIRSUSD2x5x10", MONDAY).column("swaps", "notional_millions"), ["25", "29.5", "7"]);

    quote(&mut market, TUESDAY, &[(2, "4.1"), (5, "3.9"), (10, "4.2")]);
    let change = |code| market.at(code, TUESDAY).level().unwrap().value() - Number::HUNDRED;
    let hedges = (number("29.5") * change("MTIRSUSD2") + number("7") * change("MTIRSUSD10")) / number("25");
    assert_eq!((change("MTIRSUSD5") - hedges).round(10), change("MTIRSUSD2x5x10").round(10));
}

#[test]
fn the_explanation_s_cash_flows_add_up_to_its_legs() {
    let mut market = market();
    quote(&mut market, TUESDAY, &[(2, "4.1"), (5, "3.9"), (10, "4.2")]);
    let step = market.at("MTIRSUSD2x10", TUESDAY);
    assert_eq!(step.column("cash_flows", "date").len(), 20 + 1 + 4 + 1);
    let legs = total(&step, "values", "fixed_leg") + total(&step, "values", "floating_leg");
    assert_eq!(total(&step, "cash_flows", "present_value").round(3), legs.round(3));
    assert_eq!(total(&step, "values", "contribution").round(4), number(&step.term("value", 4)));
}

#[test]
fn a_london_holiday_keeps_the_last_libor_and_is_not_stale() {
    let mut market = FakeMarket::with_preset("usd-swaps", MONDAY, &[]);
    market
        .add(r#"{"type":"calendar","name":"london","from":"2024-01-01","to":"2024-01-31","holidays":["2024-01-09"]}"#);
    fix(&mut market, MONDAY, "4");
    [MONDAY, TUESDAY].iter().for_each(|day| quote(&mut market, day, &[(2, "4")]));
    // Both days have spot on Thursday, so the same rates give the same curve.
    let step = market.at("MTIRSUSD2", TUESDAY);
    assert_eq!((step.figure(15), step.flags.to_string()), ("100".into(), String::new()));
    assert_eq!(step.column("swaps", "start"), ["2024-01-11"]);
}

#[test]
fn a_holiday_withdrawn_after_a_fixing_leaves_the_longest_swap_on_the_curve() {
    let mut market = market();
    let holidays = r#"{"type":"calendar","name":"london","from":"2024-01-01","to":"2024-01-31","holidays":"#;
    let declared = market.add(&format!(r#"{holidays}["2024-01-09","2024-01-10","2024-01-11"]}}"#));
    market.publish(MONDAY);
    market.correct(declared, None);
    assert_eq!(market.at("MTIRSUSD30", TUESDAY).figure(1), "100");
}

#[test]
fn an_index_answers_only_for_the_quotes_it_reaches() {
    let mut market = market();
    for day in Date::through("2024-01-09".parse().unwrap(), "2024-01-23".parse().unwrap()) {
        quote(&mut market, &day.to_string(), &[(2, "4"), (5, "4"), (10, "4")]);
    }
    fix(&mut market, "2024-01-23", "4");
    assert_eq!(market.at("MTIRSUSD5x10", "2024-01-23").flags.to_string(), "");
    assert!(market.at("MTIRSUSD11", "2024-01-22").doubts.is_empty());
    assert!(market.at("MTIRSUSD11", "2024-01-23").doubts[0].starts_with("USD.SWAP.30Y is stale"));
}

#[test]
fn a_curve_that_cannot_be_built_names_the_quote() {
    let mut market = market();
    quote(&mut market, TUESDAY, &[(2, "4"), (5, "4")]);
    let wrong = market.quote("USD.SWAP.10Y", TUESDAY, "400");
    let error = market.try_at("MTIRSUSD7", TUESDAY).unwrap_err().to_string();
    assert!(error.contains(&format!("USD.SWAP.10Y 400 of 2024-01-09 (#{wrong}), following USD.SWAP.5Y")), "{error}");
    assert!(market.try_at("MTIRSUSD5", TUESDAY).is_ok());

    let mut market = FakeMarket::with_preset("usd-swaps", MONDAY, &[]);
    fix(&mut market, MONDAY, "4");
    quote(&mut market, MONDAY, &[(10, "4")]);
    let error = market.try_at("MTIRSUSD2x30", MONDAY).unwrap_err().to_string();
    assert!(error.contains("no usable quote of USD.SWAP.30Y"), "{error}");
}

#[test]
fn a_payment_date_beyond_the_calendar_is_refused() {
    let edit = ("[settings.swap]\ncalendar = \"london\"", "[settings.swap]\ncalendar = \"short\"");
    let mut market = FakeMarket::default();
    market.add(r#"{"type":"calendar","name":"short","from":"2024-01-01","to":"2030-12-31","holidays":[]}"#);
    market.define("usd-swaps", MONDAY, &[edit]);
    fix(&mut market, MONDAY, "4");
    quote(&mut market, MONDAY, &[(30, "4")]);
    assert!(market.try_at("MTIRSUSD6", MONDAY).is_ok());
    assert!(market.try_at("MTIRSUSD7", MONDAY).unwrap_err().to_string().contains("`short` does not cover"));
}

#[test]
fn a_rate_may_be_a_treasury_yield_plus_a_spread() {
    let mut market = market();
    for (series, price) in [
        ("TREASURY.5Y", "3.5"),
        ("TREASURY.10Y", "4.0"),
        ("SWAP-SPREAD.5Y", "20"),
        ("SWAP-SPREAD.7Y", "-5"),
        ("SWAP-SPREAD.10Y", "30"),
        ("SWAP.10Y", "4.25"),
        ("SWAP-SPREAD.12Y", "30"),
    ] {
        market.quote(&format!("USD.{series}"), TUESDAY, price);
    }
    // Fresher than Monday's quote; 3.5 + 0.5 × 2/5 − 0.05; and the swap's own quote of the same day.
    let step = market.at("MTIRSUSD10", TUESDAY);
    assert_eq!(["5Y", "7Y", "10Y"].map(|tenor| rate_of(&step, tenor)), ["3.7", "3.65", "4.25"]);
    let error = market.try_at("MTIRSUSD11", TUESDAY).unwrap_err().to_string();
    assert!(error.starts_with("USD.SWAP-SPREAD.12Y has no Treasury yield"), "{error}");
}

#[test]
fn real_time_levels_value_the_last_fixing_s_swaps_on_what_is_known() {
    let mut market = market();
    fix(&mut market, "2024-01-10", "5");
    quote(&mut market, TUESDAY, &[(2, "4")]);
    for (time, rate) in [("09:00", "4.1"), ("14:59", "4.2"), ("18:00", "4.1")] {
        quote(&mut market, &format!("2024-01-10T{time}Z"), &[(2, rate)]);
    }
    let [early, late] = ["10:59", "11:00"].map(|time| market.at("MTIRSUSD2", &format!("2024-01-10T{time}Z")));
    assert_eq!([rate_of(&early, "3M"), rate_of(&late, "3M"), rate_of(&late, "2Y")], ["4", "5", "4.1"]);
    assert_eq!(late.column("swaps", "fixed_rate"), ["4"]);
    assert!(!early.flags.has(Flag::Stale));

    let fixing = market.at("MTIRSUSD2", "2024-01-10");
    assert_eq!(fixing.column("swaps", "fixed_rate"), ["4.2"]);
    assert!(fixing.trace.unwrap().inputs.iter().all(|input| input.usage == Usage::Used));
}

#[test]
fn settings_that_give_no_curve_are_refused() {
    for (old, new, field) in [
        ("fixed_months = 6", "fixed_months = 0", "swap.fixed_months"),
        ("fixed_months = 6", "fixed_months = 5", "swap.fixed_months"),
        ("fixed_months = 6", "fixed_months = 3", "deposits.months"),
        ("floating_months = 3", "floating_months = 4", "swap.floating_months"),
        ("months = [1, 2, 3, 6, 12]", "months = [1, 3, 2, 6]", "deposits.months"),
        ("\nyears = [2, ", "\nyears = [1, 2, ", "swap_rates.years"),
        ("[10, 30]]", "[30, 10]]", "spreads[9]"),
        ("outrights = [2,", "outrights = [40,", "outrights[0]"),
        ("\"0.5\"", "0", "notional_step"),
    ] {
        let market = FakeMarket::with_preset("usd-swaps", MONDAY, &[(old, new)]);
        assert_eq!(Catalogue::new(market.facts()).err().unwrap().field, format!("settings.{field}"), "{new}");
    }
}
