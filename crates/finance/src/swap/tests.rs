use super::*;
use crate::{Calendar, Date, DayBasis, DayCount, holidays};

pub const DOLLAR: Terms = Terms {
    fixed_months: 6,
    fixed_day_count: DayCount::Thirty360Us,
    floating_months: 3,
    cash_basis: DayBasis::Actual360,
};
const EURO: Terms = Terms { fixed_months: 12, fixed_day_count: DayCount::ThirtyE360, floating_months: 6, ..DOLLAR };
const STERLING: Terms = Terms {
    fixed_months: 6,
    fixed_day_count: DayCount::Actual365Fixed,
    floating_months: 6,
    cash_basis: DayBasis::Actual365,
};
const QUOTED: [u8; 17] = [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 20, 25, 30];

fn date(text: &str) -> Date {
    text.parse().unwrap()
}

fn london() -> Calendar {
    Calendar::with_holidays(holidays::built_in("london").unwrap().holidays)
}

/// Rates given as a function of tenor in years.
fn curve(spot: Date, terms: Terms, calendar: &Calendar, mut rate: impl FnMut(f64) -> f64) -> (Curve, [Deposit; 5]) {
    let deposits = [1, 2, 3, 6, 12].map(|months| Deposit { months, rate: rate(f64::from(months) / 12.0).into() });
    let swaps = QUOTED.map(|years| ParRate { years, rate: rate(years.into()).into() });
    (Curve::bootstrap(spot, terms, calendar, &deposits, &swaps), deposits)
}

#[test]
fn the_ground_rules_example_of_payments() {
    let london = london();
    let spot = london.advance(date("2007-08-08"), 2);
    assert_eq!(spot, date("2007-08-10"));
    let payments = DOLLAR.fixed_periods(spot, &london).take(DOLLAR.payments(4));
    assert_eq!(
        payments.map(|period| format!("{} {:.9}", period.end, 5.0 * period.accrual.value)).collect::<Vec<_>>(),
        [
            "2008-02-11 2.513888889",
            "2008-08-11 2.500000000",
            "2009-02-10 2.486111111",
            "2009-08-10 2.500000000",
            "2010-02-10 2.500000000",
            "2010-08-10 2.500000000",
            "2011-02-10 2.500000000",
            "2011-08-10 2.500000000",
        ]
    );
}

#[test]
fn a_start_on_a_month_end_does_not_pin_later_dates_to_month_ends() {
    let ends: Vec<_> = DOLLAR.fixed_periods(date("2008-04-30"), &london()).take(3).map(|period| period.end).collect();
    assert_eq!(ends, ["2008-10-30", "2009-04-30", "2009-10-30"].map(date));
}

#[test]
fn the_first_pillars_by_hand() {
    let (curve, _) = curve(date("2007-08-10"), DOLLAR, &london(), |_| 5.0);
    let (d1, d2) = (1.0 / (1.0 + 0.05 * 185.0 / 360.0), 1.0 / (1.0 + 0.05 * 367.0 / 360.0));
    let annuity = d1 * 181.0 / 360.0 + d2 * 180.0 / 360.0;
    let eighteen_months = (100.0 * (1.0 - d2) / annuity + 5.0) / 2.0;
    let d3 = (100.0 - eighteen_months * annuity) / (100.0 + eighteen_months * 179.0 / 360.0);
    for (day, expected) in [("2008-02-11", d1), ("2008-08-11", d2), ("2009-02-10", d3)] {
        assert!((curve.discount(date(day)).unwrap().value - expected).abs() < 1e-15, "{day}");
    }
}

#[test]
fn every_swap_is_worth_zero_at_its_reset() {
    let (london, mut random) = (london(), fastrand::Rng::with_seed(5));
    let (mut negative, mut inverted) = (0, 0);
    for terms in [DOLLAR, EURO, STERLING].into_iter().cycle().take(600) {
        let spot = london.following(date("1999-01-01").plus_days(random.i32(0..14_000)));
        let (long, slope, decay) = (random.f64() * 9.0 - 2.0, random.f64() * 6.0 - 3.0, 1.0 + random.f64() * 3.0);
        let rate = |years: f64| long + slope * libm::exp(-years / decay) + random.f64() * 0.02;
        let (curve, deposits) = curve(spot, terms, &london, rate);
        assert_eq!(curve.fault(), None);
        negative += usize::from(deposits[0].rate.value < 0.0);
        inverted += usize::from(slope > 0.0);

        let valuation = Valuation::new(&curve, spot, terms, &london).unwrap();
        let floating = deposits.iter().find(|deposit| deposit.months == terms.floating_months).unwrap().rate;
        for payments in (1..=30).map(|years| terms.payments(years)) {
            let fixed = valuation.fixed_leg(payments, curve.pillars()[payments - 1].par_rate).unwrap();
            let value = (fixed - valuation.floating_leg(1, floating).unwrap()).value;
            assert!(value.abs() < 4e-13, "{spot} {terms:?} {payments}: {value}");
        }
    }
    assert!(negative > 50 && inverted > 50);
}

#[test]
fn a_receiver_loses_about_its_basis_point_value_when_rates_rise_by_one() {
    let (spot, london) = (date("2007-08-10"), london());
    let (before, after) = (curve(spot, DOLLAR, &london, |_| 5.0).0, curve(spot, DOLLAR, &london, |_| 5.01).0);
    let fixed = Valuation::new(&after, spot, DOLLAR, &london).unwrap().fixed_leg(20, 5.0.into()).unwrap();
    assert!((fixed - 100.0 + before.pillars()[19].annuity / 100.0).abs().value < 1e-4);
}

#[test]
fn an_impossible_rate_is_named_and_ends_the_curve() {
    let with = |tenor: f64, wrong: f64| {
        curve(date("2007-08-10"), DOLLAR, &london(), |years| if years == tenor { wrong } else { 5.0 }).0
    };
    let typed_without_its_point = with(5.0, 500.0);
    assert_eq!(typed_without_its_point.fault(), Some(Unbootstrappable::ParRate(3)));
    assert_eq!(typed_without_its_point.pillars().len(), DOLLAR.payments(4));
    assert_eq!(with(0.25, -500.0).fault(), Some(Unbootstrappable::Deposit(2)));
    for wrong in [f64::NAN, f64::INFINITY, 1e28, -1e28] {
        let curve = with(30.0, wrong);
        assert_eq!(curve.fault(), Some(Unbootstrappable::ParRate(16)));
        assert!(curve.nodes().iter().all(|node| node.discount.value.is_finite()));
    }
}
