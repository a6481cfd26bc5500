//! Swap indices on a generated curve that shifts and tilts.

use super::script::{Script, at};
use crate::failure::Outcome;
use index_ledger_events::{Fixing, Prices};
use index_ledger_finance::{Number, Percent};
use index_ledger_indices::presets;

pub fn write(script: &mut Script) -> Outcome {
    let renamed = presets::text("usd-swaps")?.replace("usd-swaps", "demo-swaps").replace("MTIRSUSD", "DEMO-SWAP-");
    script.define(&renamed.replace("USD.", "DEMO."), &["DEMO-SWAP-10", "DEMO-SWAP-2x10", "DEMO-SWAP-2x5x10"])?;

    let (mut long, mut short, london) = (Number::new(38, 1), Number::new(54, 1), script.days("london"));
    for day in script.days("new-york") {
        long += script.shock(Number::new(5, 2));
        short += script.shock(Number::new(2, 2));
        let rate = |months: u32| (long + (short - long) * Number::from(24) / Number::from(24 + months)).round(4);
        for months in [1, 2, 3, 6, 12].into_iter().filter(|_| london.contains(&day)) {
            let series = format!("DEMO.LIBOR.{months}M").parse()?;
            script.input(at(day, "12:00")?, Fixing { series, at: day, rate: Percent(rate(months)) });
        }
        for years in [2, 3, 5, 7, 10] {
            let (mid, half_spread) = (rate(12 * years), Number::new(2, 3));
            let prices = Prices::TwoWay { bid: mid - half_spread, offer: mid + half_spread };
            script.quote(at(day, "15:05")?, &format!("DEMO.SWAP.{years}Y"), day, prices)?;
        }
    }
    script
        .tip("state DEMO-SWAP-2x5x10 --at 2024-03-05", "a butterfly's three swaps, and the curve they were struck on");
    Ok(())
}
