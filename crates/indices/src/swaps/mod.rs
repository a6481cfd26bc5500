//! Swaps struck at par at each daily fixing, and valued on the next curve: outrights, spreads and butterflies.
//!
//! Clauses are those of the Ground Rules for the Management of the FTSE MTIRS Index Series.

mod market;
mod position;
mod quotes;
mod settings;
mod sheets;
mod tables;
#[cfg(test)]
mod tests;

use crate::{Day, Family, Halt, Market, Outcome, Previous, Spec, Unreadable};
use index_ledger_events::{Controlled, Invalid, Series};
use index_ledger_finance::tape::{self, Real};
use index_ledger_finance::{Date, Number, ParseError};
use market::SwapMarket;
use position::{Leg, Position};
use settings::{Settings, ShortEnd, Sources};
use std::sync::Arc;

/// A value per 100 carries rounding noise from about the 14th place, so a par swap is exactly zero at this many.
const DECIMALS: u32 = 12;

pub struct Swaps {
    sources: Arc<Sources>,
    /// The tenor received: the outright, a spread's long leg or a butterfly's body.
    received: u8,
    /// The tenors paid against it.
    hedges: Vec<u8>,
    notional: f64,
    notional_step: f64,
}

impl Swaps {
    /// 1.6: the hedges share the received leg's basis-point value equally.
    fn matching_notional(&self, received_annuity: Real, hedge_annuity: Real) -> Real {
        self.notional / self.hedges.len() as f64 * received_annuity / hedge_annuity
    }

    /// 3.1.1: new swaps at par.
    fn strike(&self, day: &Day, market: &SwapMarket) -> Result<Position, Halt> {
        let received = market.pillar(day, &self.sources, self.received)?;
        let mut legs = Vec::with_capacity(1 + self.hedges.len());
        legs.push(Leg { years: self.received, fixed_rate: received.par_rate, notional: self.notional.into() });
        for &years in &self.hedges {
            let hedge = market.pillar(day, &self.sources, years)?;
            let steps = (self.matching_notional(received.annuity, hedge.annuity) / self.notional_step).round();
            legs.push(Leg { years, fixed_rate: hedge.par_rate, notional: -steps * self.notional_step });
        }
        let (terms, start) = (self.sources.terms, market.curve.spot());
        Ok(Position { terms, start, floating_rate: market.floating_rate, legs })
    }

    /// Appendix C: the last fixing's level, plus what its swaps are now worth.
    fn level(&self, day: &Day, market: &SwapMarket, previous: &Previous<Position>) -> Result<Number, Halt> {
        let held = &previous.state;
        // Swaps that start after today's spot end just past their own tenor on today's curve.
        market.rely_through(day, held.longest().saturating_add((held.start > market.curve.spot()).into()));
        let valuation = market.valuation(day, &self.sources, held)?.ok_or_else(|| {
            Halt::Impossible(format!("the swaps struck on {} have already paid: check the calendars", previous.date))
        })?;
        let value = held.value(&valuation).ok_or_else(|| market.shortfall(day, &self.sources, held.longest()))?;
        let value = value.to_number(DECIMALS);
        if tape::is_running() {
            day.name_date("the start of the swaps held", held.start);
            sheets::values(held, &valuation);
        }

        day.formula("level = previous_level + value (MTIRS ground rules, Appendix C)");
        day.term("previous_level", previous.level, "the level at the last fixing");
        day.term("struck", previous.date, "the day of that fixing, when the swaps were struck at par");
        day.term("value", value, "Σ weight × (fixed leg − floating leg), per 100 of the swap received");
        day.working(|| tables::values(held, &valuation));
        day.working(|| tables::cash_flows(held, &valuation));
        Ok(previous.value() + value)
    }
}

impl Family for Swaps {
    const NAME: &'static str = "swaps";
    type Settings = Settings;
    type State = Position;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        let sources = Arc::new(settings.sources()?);
        let index = |mut tenors: Vec<u8>| {
            let name = tenors.iter().map(u8::to_string).collect::<Vec<_>>().join("x");
            let code = format!("{}{name}", settings.prefix).parse();
            let code = code.map_err(|error: ParseError| Invalid::new("prefix", error.to_string()))?;
            let (kind, received, notional) = match tenors.len() {
                1 => ("swap", tenors.remove(0), Number::ONE),
                2 => ("swap spread", tenors.remove(1), settings.notional),
                _ => ("swap butterfly", tenors.remove(1), settings.notional),
            };
            let title = format!("{} {kind}, {name} years", settings.currency);
            let spec = Spec {
                other_calendars: sources.calendars(),
                caution: settings.caution(),
                ..Spec::new(code, title, base_date, settings.conventions.clone())
            };
            let (notional, notional_step) = (notional.to_f64(), settings.notional_step.to_f64());
            Ok((spec, Self { sources: sources.clone(), received, hedges: tenors, notional, notional_step }))
        };
        settings.portfolios()?.into_iter().map(index).collect()
    }

    fn may_be_negative(&self) -> bool {
        true
    }

    fn quoted(&self, _: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        let Sources { swap_rates, spreads, yields, short_end, .. } = &*self.sources;
        let short = if let ShortEnd::Overnight { quotes, .. } = short_end { &quotes[..] } else { &[] };
        Ok(swap_rates.iter().chain(short).chain(spreads).chain(yields).map(|(_, series)| series.clone()).collect())
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        let fixings = match &self.sources.short_end {
            ShortEnd::Deposits { fixings, .. } => fixings.iter().map(|(_, series)| series.clone()).collect(),
            ShortEnd::Overnight { rate, .. } => vec![rate.series.clone()],
        };
        Ok(self.quoted(market)?.into_iter().chain(fixings).map(|series| (series, Controlled::Rate)).collect())
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Position>>) -> Result<Outcome<Position>, Halt> {
        day.name_date("today", day.date());
        let market = day.shared("curve", || SwapMarket::read(day, &self.sources))?;
        if tape::is_running() {
            day.name_date("spot", market.curve.spot());
            sheets::curve(&market, self.sources.terms);
        }
        let struck = self.strike(day, &market)?;
        market.rely_through(day, struck.longest());
        let level = match &previous {
            Some(previous) => self.level(day, &market, previous)?,
            None => {
                day.formula("level = base value (MTIRS ground rules, 1.6)");
                day.base_value()
            }
        };
        let position = previous.filter(|_| day.instant().is_some()).map_or(struck, |previous| previous.state);
        if day.explaining() {
            tables::show(day, self, &market, &position)?;
        }
        Ok(Outcome { level: Some(level), state: position })
    }
}
