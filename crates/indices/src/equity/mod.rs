//! Capitalisation-weighted price and total-return indices, kept continuous by a divisor.
//!
//! Each day starts from the previous close. The reviews and corporate actions that have come due adjust it
//! (`opening`, `actions`, `late`), and the result is valued at today's prices (`pricing`).

mod actions;
mod basket;
mod changes;
mod late;
mod opening;
mod pricing;
mod rebuild;
mod settings;
mod show;
#[cfg(test)]
mod tests;

use crate::{Day, Family, Halt, Inputs, Market, Outcome, Previous, Spec, Unreadable, Usage};
use basket::Basket;
use changes::Knowledge;
use index_ledger_events::{Flag, Invalid, facts::Facts};
use index_ledger_finance::{Calendar, Date, Level, Number, Zone};
use opening::Opening;
use pricing::Pricer;
use rebuild::{Rebuild, Rebuilt};
use settings::{Reinvestment, Settings};

pub struct Equity {
    settings: Settings,
    /// Whether ordinary dividends are reinvested.
    total_return: bool,
}

impl Equity {
    fn first_day(&self, day: &Day) -> Result<Outcome<Basket>, Halt> {
        let pricer = Pricer::on_record(day, &self.settings);
        let (from, close) = (day.date(), day.date());
        let rebuild = Rebuild { equity: self, day, published: None, from, close, dividends: Default::default() };
        let Rebuilt { mut basket, applied, .. } = rebuild.with(Knowledge::NOW)?;
        applied.iter().for_each(|change| change.cite(day, Usage::Used, ""));
        basket.holdings.iter_mut().for_each(|(series, holding)| holding.follow_exceptions(day, series));
        pricer.mark(&mut basket, &day.lookup())?;
        if basket.is_empty() {
            return Err(Halt::Missing(format!("{} has no members on {}", self.settings.code, day.date())));
        }
        basket.rebase(day.base_value());
        show::first_day(day, &basket);
        show::holdings(day, &self.settings, &basket);
        Ok(Outcome { level: Some(day.base_value()), state: basket })
    }
}

impl Family for Equity {
    const NAME: &'static str = "equity";
    type Settings = Settings;
    type State = Basket;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        settings.validate()?;
        let index = |(suffix, title, total_return)| {
            let code =
                format!("{}-{suffix}", settings.code).parse().map_err(|_| Invalid::new("code", "is too long"))?;
            let title = format!("{} {title} index in {}", settings.code, settings.currency);
            let spec = Spec::new(code, title, base_date, settings.conventions.clone());
            Ok((spec, Self { settings: settings.clone(), total_return }))
        };
        [("PR", "price", false), ("TR", "total-return", true)].into_iter().map(index).collect()
    }

    fn inputs(&self, facts: &Facts) -> Inputs {
        let (mut quotes, currencies) = changes::universe(&self.settings, facts);
        quotes.extend(currencies.iter().flat_map(|currency| pricing::pairs(&self.settings, currency)));
        Inputs { quotes: quotes.into_iter().collect(), subjects: vec![self.settings.code.clone()], ..Inputs::default() }
    }

    /// Exchange rates alone do not make a day.
    fn horizon(&self, market: &dyn Market, _: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        let quotes = changes::universe(&self.settings, market.facts()).0.into_iter().collect();
        Inputs { quotes, ..Inputs::default() }.last_quote_date(market, zone)
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Basket>>) -> Result<Outcome<Basket>, Halt> {
        let Some(Previous { date, level, state: mut basket }) = previous else { return self.first_day(day) };
        if basket.currency != self.settings.currency {
            return Err(Halt::Impossible("a change of method cannot change the currency: define a new index".into()));
        }
        let previous_level = level.map(Level::value).or(basket.paused_at.take()).unwrap_or(Number::UNDEFINED);
        if !self.total_return && Level::new(basket.price_level) != Level::new(previous_level) {
            // The level was published by an earlier system.
            basket.rebase(previous_level);
        }
        let previous_price_level = basket.price_level;

        let pricer = Pricer::on_record(day, &self.settings);
        let mut opening = Opening::new(self, pricer, basket, date);
        opening.open(day)?;
        let income = opening.income();
        let xd = income.iter().map(|(_, points)| *points).sum::<Number>();
        let Opening { mut basket, adjustments, .. } = opening;
        let at_open = day.explaining().then(|| basket.clone());
        let moves = pricer.mark(&mut basket, &day.lookup())?;
        pricer.police(&moves, date);

        // Both formulae turn each point of price change or dividend into the same number of their own points.
        let (level, gearing) = match (self.total_return, self.settings.reinvest_at) {
            _ if basket.price_level.is_zero() => (Number::ZERO, Number::ONE),
            (false, _) => (basket.price_level, Number::ONE),
            (true, Reinvestment::Open) => {
                let gearing = previous_level / (previous_price_level - xd);
                (basket.price_level * gearing, gearing)
            }
            (true, Reinvestment::Close) => {
                let gearing = previous_level / previous_price_level;
                ((basket.price_level + xd) * gearing, gearing)
            }
        };
        if level.is_negative() {
            return Err(Halt::Impossible("the day's dividends exceed the index: correct their amounts".into()));
        }
        if let Some(at_open) = &at_open {
            let workings = show::Workings { at_open, now: &basket, adjustments: &adjustments, income: &income };
            workings.show(day, self, previous_level, previous_price_level, gearing);
            show::holdings(day, &self.settings, &basket);
        }
        if level.is_zero() {
            day.flag(Flag::Ceased);
        } else if basket.is_empty() && level.round(Level::DECIMALS) == previous_level {
            basket.paused_at = Some(previous_level);
            return Ok(Outcome { level: None, state: basket });
        }
        Ok(Outcome { level: Some(level), state: basket })
    }
}
