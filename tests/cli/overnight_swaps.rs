//! Swaps against overnight rates, beside QuantLib 1.44.
//!
//! Its figures are 100 plus the NPV of a receiver that `MakeOIS` struck at par, on the next day's
//! `PiecewiseLogLinearDiscount` of `OISRateHelper`s.

use crate::harness::Desk;
use crate::making::{append, define, fixing, level, quote, write_preset};

type Curve = &'static [(&'static str, f64)];

const SLOPED: Curve = &[("1M", 1.0), ("6M", 1.4), ("1Y", 1.9), ("2Y", 2.6), ("5Y", 3.5), ("10Y", 4.1), ("30Y", 4.4)];
const INVERTED: Curve = &[("3M", 5.35), ("1Y", 5.0), ("2Y", 4.5), ("3Y", 4.2), ("7Y", 3.8), ("10Y", 3.7), ("30Y", 3.2)];
const NEGATIVE: Curve = &[("1Y", -0.58), ("2Y", -0.6), ("5Y", -0.55), ("10Y", -0.3), ("30Y", 0.0)];

#[test]
fn sloped_inverted_and_negative_curves_agree_with_quantlib() {
    // Over weekends, holidays and month ends. The levels are of 1, 2, 4, 10 and 30 years.
    for (rate, curve, struck, valued, payment_days, expected) in [
        (
            "SOFR",
            SLOPED,
            "2024-03-04",
            "2024-03-05",
            0,
            [99.9638273, 99.99013088, 100.06704914, 100.42526886, 101.36627947],
        ),
        (
            "SOFR",
            INVERTED,
            "2024-03-26",
            "2024-03-27",
            2,
            [99.92532816, 99.91106539, 99.99312565, 100.39050681, 101.49612188],
        ),
        (
            "SOFR",
            INVERTED,
            "2024-07-03",
            "2024-07-05",
            0,
            [99.93079049, 99.92032528, 100.00619034, 100.40852554, 101.5166268],
        ),
        (
            "SONIA",
            SLOPED,
            "2024-03-01",
            "2024-03-04",
            0,
            [99.94750891, 99.9754173, 100.05847623, 100.42124558, 101.35381362],
        ),
        (
            "SONIA",
            INVERTED,
            "2024-03-28",
            "2024-04-02",
            0,
            [99.94873532, 99.93215613, 100.0122107, 100.40594702, 101.5034984],
        ),
        (
            "ESTR",
            INVERTED,
            "2024-02-27",
            "2024-02-28",
            1,
            [99.93055045, 99.91835236, 100.00412508, 100.40851322, 101.51685376],
        ),
        (
            "ESTR",
            SLOPED,
            "2024-04-29",
            "2024-04-30",
            0,
            [99.9664796, 99.98426479, 100.06315797, 100.4253347, 101.36564395],
        ),
        (
            "ESTR",
            NEGATIVE,
            "2020-12-23",
            "2020-12-24",
            0,
            [99.89810982, 99.85665229, 99.81476772, 99.89676841, 100.62202667],
        ),
    ] {
        let (desk, lag) = (Desk::new(), format!("payment_days = {payment_days}"));
        define(
            &desk,
            &format!("{}-swaps", rate.to_lowercase()),
            &[("payment_days = 0", &lag)],
            &format!("--base-date {struck}"),
        );
        let mut events = vec![fixing("SONIA", struck, "3.65")];
        for (place, (tenor, par)) in curve.iter().enumerate() {
            let (series, moved) = (format!("{rate}.SWAP.{tenor}"), par + 0.1 - 0.03 * place as f64);
            events.extend([quote(&series, struck, par), quote(&series, valued, format!("{moved:.2}"))]);
        }
        append(&desk, &events);
        let rows = desk.csv(&format!("levels --from {valued}"));
        for (years, expected) in [1, 2, 4, 10, 30].into_iter().zip(expected) {
            let row = rows.iter().find(|row| row["index"] == format!("{rate}-SWAP{years}")).unwrap();
            let ours: f64 = row["level"].parse().unwrap();
            assert!((ours - expected).abs() < 2e-8, "{rate} on {valued}, {years} years: {ours} against {expected}");
        }
        desk.ok(&format!("publish --through {valued}"));
        desk.ok("audit");
    }
}

#[test]
fn ten_basis_points_on_a_flat_curve_cost_a_two_year_swap_nineteen() {
    let desk = Desk::new();
    desk.ok("define --preset sofr-swaps --base-date 2024-03-04");
    for (day, rate) in [("2024-03-04", "4.0"), ("2024-03-05", "4.1")] {
        let tenors = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"];
        append(&desk, &tenors.map(|tenor| quote(&format!("SOFR.SWAP.{tenor}"), day, rate)));
    }
    let levels = [1, 2, 10].map(|years| level(&desk, &format!("SOFR-SWAP{years}"), "2024-03-05"));
    assert_eq!(levels, ["99.9023", "99.8094", "99.1836"]);
    assert!(desk.ok("explain SOFR-SWAP2x10 --at 2024-03-05").contains("floating  2026-03-06"));
}

#[test]
fn deposits_that_are_named_after_an_overnight_rate_get_a_warning() {
    let desk = Desk::new();
    write_preset(&desk, "usd-swaps", &[(r#"series = "USD.LIBOR""#, r#"series = "SOFR""#)]);
    assert!(desk.exits(0, "define edited.toml").stderr.contains("write `overnight` in its place"));
}
