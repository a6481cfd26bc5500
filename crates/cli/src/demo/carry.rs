//! A carry index on generated exchange rates, with one forward that goes missing.

use super::script::{Script, at};
use crate::failure::Outcome;
use index_ledger_events::{Fixing, Prices};
use index_ledger_finance::{Date, Number, Percent};

const INDICES: &str = r#"
name = "demo-carry"
family = "carry"
description = "Generated data, for demonstration."
base_date = "2024-01-31"
[settings]
prefix = "DEMO-CARRY"
dealing = "bid_offer"
currencies = [
    { code = "NZD", centre = "wellington" },
    { code = "USD", centre = "new-york" },
    { code = "CHF", centre = "zurich" },
    { code = "NOK", centre = "oslo" },
]
bases = ["USD"]
overnight.USD = [{ series = "DEMO-USD-RATE", basis = "ACT/360" }]
conventions = { calendar = "fx-closing", zone = "Europe/London", cut_off = "16:00", base_value = 1000, decimals = 3 }
"#;

pub fn write(script: &mut Script) -> Outcome {
    script.define(INDICES, &[])?;
    let (days, gap): (_, Date) = (script.days("fx-closing"), "2024-03-13".parse()?);
    // The spot rate in ten-thousandths, and the month's premium in millionths.
    for (pair, spot, premium) in [("NZDUSD", 6_120, -150), ("USDCHF", 8_610, -3_000), ("USDNOK", 104_800, -700)] {
        let mut spot = Number::new(spot, 4);
        for &day in &days {
            spot = (spot * (Number::ONE + script.shock(Number::new(5, 3)))).round(5);
            let forward = spot * (Number::ONE + Number::new(premium, 6));
            let sides = |mid: Number, millionths| {
                let half_spread = mid * Number::new(millionths, 6);
                Prices::TwoWay { bid: (mid - half_spread).round(6), offer: (mid + half_spread).round(6) }
            };
            script.quote(at(day, "16:15")?, pair, day, sides(spot, 150))?;
            if (pair, day) != ("USDNOK", gap) {
                script.quote(at(day, "16:15")?, &format!("{pair}.1M"), day, sides(forward, 170))?;
            }
        }
    }
    for day in script.days("new-york") {
        let fixing = Fixing { series: "DEMO-USD-RATE".parse()?, at: day, rate: Percent(Number::new(533, 2)) };
        script.input(at(day.plus_days(1), "14:00")?, fixing);
    }
    script.tip("explain DEMO-CARRY-USD-ER --at 2024-03-13", "spot and carry by pair, on a day with a forward missing");
    Ok(())
}
