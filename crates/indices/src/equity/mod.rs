//! Price, total-return and net total-return indices of shares, kept continuous by a divisor.
//!
//! Each day starts from the previous close. The reviews and corporate actions that have come due adjust it
//! (`opening`, `actions`, `late`), and the result is valued at today's prices (`pricing`).

mod actions;
mod basket;
mod changes;
mod dividends;
mod edition;
mod holdings;
mod late;
mod live;
mod members;
mod moves;
mod opening;
mod pricing;
mod rebuild;
mod settings;
mod sheets;
mod show;
mod tax;
mod terms;
#[cfg(test)]
mod tests;
mod units;
mod universe;
mod version_1;
mod weighting;

use crate::{Day, Family, Halt, Listing, Market, Outcome, Previous, Spec, Tick, Unreadable, Usage, last_quote_date};
use basket::Basket;
use changes::Knowledge;
use index_ledger_events::{Controlled, Flag, Invalid, Rebalance, Series};
use index_ledger_finance::{Calendar, Date, Level, Number, Percent, Zone};
use opening::Opening;
use pricing::Pricer;
use rebuild::{Rebuild, Rebuilt};
use settings::{Reinvestment, Settings};
use universe::Universe;

pub struct Equity {
    settings: Settings,
    /// Whether ordinary dividends are reinvested.
    total_return: bool,
    /// Whether tax is first taken from them.
    is_net: bool,
}

/// What turns a value of the price index today into the index's own level.
struct Chaining {
    previous_level: Number,
    previous_price_level: Number,
    /// The day's ordinary dividends, in points of the price index.
    xd: Number,
}

impl Equity {
    /// The previous close, adjusted for all that takes effect before the open.
    fn open<'a>(&'a self, day: &'a Day<'a>, previous: Previous<Basket>) -> Result<(Opening<'a>, Chaining), Halt> {
        let Previous { date, level, state: mut basket } = previous;
        if basket.currency != self.settings.currency {
            return Err(Halt::Impossible("a change of method cannot change the currency: define a new index".into()));
        }
        basket.lay_out_previous_close();
        let previous_level = level.map(Level::value).or(basket.paused_at.take()).unwrap_or(Number::UNDEFINED);
        if !self.total_return && Level::new(basket.price_level) != Level::new(previous_level) {
            // The level was published by an earlier system.
            basket.rebase(previous_level);
        }
        let previous_price_level = basket.price_level;
        let mut opening = Opening::new(self, Pricer::on_record(day, &self.settings), basket, date);
        opening.open(day)?;
        let xd = opening.income().iter().map(|(_, points)| *points).sum();
        Ok((opening, Chaining { previous_level, previous_price_level, xd }))
    }

    /// The level, and its gearing: both formulae turn each point of price change or dividend into the same number of
    /// their own points.
    fn level(&self, price_level: Number, chaining: &Chaining) -> (Number, Number) {
        let Chaining { previous_level, previous_price_level, xd } = *chaining;
        match (self.total_return, self.settings.reinvest_at) {
            _ if price_level.is_zero() => (Number::ZERO, Number::ONE),
            (false, _) => (price_level, Number::ONE),
            (true, Reinvestment::Open) => {
                let gearing = previous_level / (previous_price_level - xd);
                (price_level * gearing, gearing)
            }
            (true, Reinvestment::Close) => {
                let gearing = previous_level / previous_price_level;
                ((price_level + xd) * gearing, gearing)
            }
        }
    }

    fn first_day(&self, day: &Day) -> Result<Outcome<Basket>, Halt> {
        let pricer = Pricer::on_record(day, &self.settings);
        let (from, close) = (day.date(), day.date());
        let rebuild = Rebuild { equity: self, day, published: None, from, close, dividends: Default::default() };
        let Rebuilt { mut basket, applied, .. } = rebuild.with(Knowledge::NOW, None)?;
        applied.iter().for_each(|change| change.cite(day, Usage::Used, ""));
        let mut holdings = basket.holdings.to_map();
        holdings.iter_mut().for_each(|(series, holding)| holding.follow_exceptions(day, series));
        basket.holdings = holdings.into();
        pricer.police_first_day(&pricer.mark(&mut basket, day.date(), &day.lookup())?)?;
        if basket.is_empty() {
            return Err(Halt::Missing(format!("{} has no members on {}", self.settings.code, day.date())));
        }
        basket.rebase(day.base_value());
        show::first_day(day, &basket);
        day.list_members(Listing::AtClose, || members::members(day, &self.settings, &basket))?;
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
        let index = |(suffix, title, total_return, is_net)| {
            let code =
                format!("{}-{suffix}", settings.code).parse().map_err(|_| Invalid::new("code", "is too long"))?;
            let title = format!("{} {title} index in {}", settings.code, settings.currency);
            let spec = Spec::new(code, title, base_date, settings.conventions.clone());
            Ok((spec, Self { settings: settings.clone(), total_return, is_net }))
        };
        let net = settings.withholding.is_some().then_some(("NTR", "net total-return", true, true));
        [("PR", "price", false, false), ("TR", "total-return", true, false)].into_iter().chain(net).map(index).collect()
    }

    fn check_review(&self, review: &Rebalance) -> Option<Result<(), Invalid>> {
        (review.index == self.settings.code).then(|| weighting::check(&self.settings, review))
    }

    fn quoted(&self, market: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        let universe = Universe::of(&self.settings, market)?;
        let currencies = universe.currencies(market)?;
        let mut quoted = universe.shares;
        quoted.extend(currencies.iter().flat_map(|currency| pricing::pairs(&self.settings, currency)));
        Ok(quoted.into_iter().collect())
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        let shares = Universe::of(&self.settings, market)?.shares;
        let class =
            |series: &Series| if shares.contains(series) { Controlled::Price } else { Controlled::ExchangeRate };
        Ok(self.quoted(market)?.into_iter().map(|series| (series.clone(), class(&series))).collect())
    }

    fn move_limit(&self) -> Option<Percent> {
        Some(self.settings.move_limit.percent)
    }

    /// Exchange rates alone do not make a day.
    fn horizon(&self, market: &dyn Market, _: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        last_quote_date(&Universe::of(&self.settings, market)?.shares, market, zone)
    }

    fn estimates(&self, day: &Day, previous: Previous<Basket>, ticks: &[Tick]) -> Result<Option<Vec<Number>>, Halt> {
        let (opening, chaining) = self.open(day, previous)?;
        let price_levels = live::price_levels(opening.pricer, &opening.basket, opening.close, ticks)?;
        Ok(Some(price_levels.into_iter().map(|price_level| self.level(price_level, &chaining).0).collect()))
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Basket>>) -> Result<Outcome<Basket>, Halt> {
        let Some(previous) = previous else { return self.first_day(day) };
        let previous_date = previous.date;
        let (mut opening, chaining) = self.open(day, previous)?;
        let Chaining { previous_level, previous_price_level, .. } = chaining;
        let at_open = day.explaining().then(|| (opening.basket.clone(), opening.income()));
        show::withholding(day, &opening);
        let moves = opening.pricer.mark(&mut opening.basket, previous_date, &day.lookup())?;
        opening.pricer.police(&moves, previous_date)?;
        (edition::edition(day).inspect_terms)(&mut opening);
        let Opening { mut basket, adjustments, .. } = opening;
        changes::cite_standing(&self.settings, day, previous_date, basket.started)?;

        let (level, gearing) = self.level(basket.price_level, &chaining);
        if level.is_negative() {
            return Err(Halt::Impossible("the day's dividends exceed the index: correct their amounts".into()));
        }
        if let Some((at_open, income)) = &at_open {
            let workings = show::Workings { at_open, now: &basket, adjustments: &adjustments, income };
            workings.show(day, self, previous_level, previous_price_level, gearing);
            show::holdings(day, &self.settings, &basket);
            day.list_members(Listing::AtOpen, || members::members(day, &self.settings, at_open))?;
            day.list_members(Listing::AtClose, || members::members(day, &self.settings, &basket))?;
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
