//! How much of each member a review holds: by its shares, by a weight, or one share; and no more than a cap.

use super::basket::{Holding, Price};
use super::moves::Move;
use super::opening::Opening;
use super::settings::{Settings, Weighting};
use super::sheets;
use crate::reads::Topic;
use crate::{Halt, LastGood, Query};
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind, Controlled, CorporateAction, Invalid, Rebalance, Series};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Date, Number, Span, cap_factors};
use std::collections::BTreeMap;

/// What holdings that are set by weight are worth at the reference prices. Any figure would give the same levels.
pub const NOTIONAL: i64 = 1_000_000_000;

/// Whether a review gives what the definition weighs by, and nothing else.
pub fn check(settings: &Settings, review: &Rebalance) -> Result<(), Invalid> {
    let (code, weighting) = (&settings.code, settings.weighting);
    let unused = |field| {
        Err(Invalid::new(
            field,
            format!("would have no effect, since {code} has `weighting = \"{weighting}\"`: remove it"),
        ))
    };
    let missing = |field| Err(Invalid::new(field, format!("is missing, and {code} has `weighting = \"{weighting}\"`")));
    let is_capped = review.cap.or(settings.cap).is_some();
    match weighting {
        Weighting::MarketValue if !review.gives_shares() => missing("shares"),
        Weighting::MarketValue if review.reference_date.is_some() && !is_capped => unused("reference_date"),
        Weighting::Target if !review.gives_weights() => missing("weight"),
        Weighting::Equal | Weighting::Price if review.gives_shares() => unused("shares"),
        Weighting::Equal | Weighting::Price if review.gives_weights() => unused("weight"),
        Weighting::Price if review.cap.is_some() => unused("cap"),
        Weighting::Price if review.reference_date.is_some() => unused("reference_date"),
        _ => Ok(()),
    }
}

/// Whether the prices at a review decide what is held.
pub fn needs_prices(settings: &Settings, review: &Rebalance) -> bool {
    settings.weighting.is_by_weight() || review.cap.or(settings.cap).is_some()
}

impl Opening<'_> {
    /// Sets the shares of holdings that go by weight, and then the cap factors.
    pub fn strike(&mut self, review: &Fact<Rebalance>, holdings: &mut BTreeMap<Series, Holding>) -> Result<(), Halt> {
        let settings = self.pricer.settings;
        if !needs_prices(settings, review) {
            return Ok(());
        }
        let prices = self.reference_prices(review, holdings)?;
        if settings.weighting.is_by_weight() {
            let weights: BTreeMap<_, _> = review
                .constituents
                .iter()
                .map(|it| (&it.series, it.weight.map_or(Number::ONE, |weight| weight.0)))
                .collect();
            let total: Number = weights.values().copied().sum();
            for (((series, holding), weight), price) in holdings.iter_mut().zip(weights.values()).zip(&prices) {
                if !price.value.is_positive() {
                    let seq = review.seq;
                    return Err(Halt::Missing(format!(
                        "{series} has no price above zero, so #{seq} cannot give it a weight: import one"
                    )));
                }
                let _row = tape::row(&sheets::REVIEW, || series);
                price.value.noted("reference price");
                let total = if total.is_taped() { total } else { total.given("members") };
                let share = Number::from(NOTIONAL) * weight.noted("weight") / total;
                holding.terms.shares = (share / price.worth_of(Number::ONE)).noted("shares");
            }
        }
        let usual = settings.cap.map(|cap| self.pricer.day.setting("cap", cap));
        let Some(cap) = review.cap.or(usual) else { return Ok(()) };
        let uncapped = |((series, holding), price): ((&Series, &Holding), &Reference)| {
            let _row = tape::row(&sheets::REVIEW, || series);
            price.value.noted("reference price");
            price.worth_of(holding.terms.index_shares()).noted("value before the cap")
        };
        let values: Vec<_> = holdings.iter().zip(&prices).map(uncapped).collect();
        let factors = cap_factors(&values, cap).ok_or_else(|| {
            let (seq, members) = (review.seq, values.len());
            Halt::Impossible(format!("{members} members cannot each weigh {cap}% or less: give #{seq} its own `cap`"))
        })?;
        holdings.values_mut().zip(factors).for_each(|(holding, factor)| holding.terms.cap_factor = factor);
        Ok(())
    }

    /// For each holding in turn: at the review's own close, unless it or the definition names an earlier one.
    fn reference_prices(
        &mut self,
        review: &Rebalance,
        holdings: &BTreeMap<Series, Holding>,
    ) -> Result<Vec<Reference>, Halt> {
        let (calendar, days) = (self.pricer.day.calendar(), self.pricer.settings.reference_days);
        let usual = || (days > 0).then(|| calendar.advance(review.at, -i32::from(days)));
        let Some(date) = review.reference_date.or_else(usual).filter(|date| *date < self.close) else {
            let at_the_close = |holding: &Holding| {
                let rate = holding.terms.currency.as_ref().map(|unit| self.basket.rate(Some(unit)));
                Reference { value: holding.price.value, rate }
            };
            return Ok(holdings.values().map(at_the_close).collect());
        };
        if self.pricer.on_record {
            self.pricer.day.note(|| format!("The review is struck at the closes of {date}."));
        }
        let since = Span::days(date.plus_days(1), self.close);
        let mut actions = self.pricer.day.market().versions::<CorporateAction>(&Query::all(Topic::Action, since))?;
        actions.retain(|action| self.pricer.knowledge.has(action));
        actions.sort_by(|a, b| (a.at, a.action, &a.id).cmp(&(b.at, b.action, &b.id)));
        holdings.iter().map(|(series, holding)| self.reference_price(series, holding, date, &actions)).collect()
    }

    /// A share's close of an earlier day, under the name that it had then, and in the terms of its shares now.
    fn reference_price(
        &mut self,
        series: &Series,
        holding: &Holding,
        date: Date,
        actions: &[Fact<CorporateAction>],
    ) -> Result<Reference, Halt> {
        let _row = tape::row(&sheets::REVIEW, || series);
        let name_on = |date: Date| {
            let renamings = actions.iter().rev().filter(|it| it.action == ActionKind::IdentifierChange && it.at > date);
            renamings.fold(series, |name, it| if it.into.as_ref() == Some(name) { &it.instrument } else { name })
        };
        let is_its_birth =
            |it: &&Fact<CorporateAction>| it.action == ActionKind::SpinOff && it.into.as_ref() == Some(name_on(it.at));
        let mut value = match actions.iter().find(is_its_birth) {
            Some(spin_off) => self.priced(spin_off)?.price.unwrap_or_default(),
            None => self.close_on(name_on(date), date)?,
        };
        let is_its_own = |it: &&Fact<CorporateAction>| {
            [it.at, it.at.plus_days(-1)].iter().any(|day| it.instrument == *name_on(*day))
        };
        let own: Vec<_> = actions.iter().filter(|it| it.action.adjusts_price()).filter(is_its_own).collect();
        for of_one_day in own.chunk_by(|a, b| a.at == b.at) {
            let eve = self.pricer.day.calendar().previous(of_one_day[0].at);
            let close = self.close_on(name_on(eve), eve)?;
            let mut trial = Holding { price: Price { value: close, ..holding.price }, ..holding.clone() };
            for action in of_one_day {
                self.go_ex(&mut trial, &self.priced(action)?)?;
                if self.pricer.on_record {
                    self.pricer.day.cite(action);
                }
            }
            value = value * trial.price.value / close;
        }
        let rate = holding.terms.currency.as_ref().map(|unit| self.pricer.rate(unit, &self.pricer.close_of(date)));
        Ok(Reference { value, rate: rate.transpose()?.map(|(rate, _)| rate) })
    }

    /// An action, but with a company that is spun off at zero at its first close. Its parent's price did fall by that.
    fn priced(&self, action: &Fact<CorporateAction>) -> Result<Fact<CorporateAction>, Halt> {
        let is_at_zero = action.action == ActionKind::SpinOff && action.price.is_some_and(Number::is_zero);
        let Some(into) = action.into.as_ref().filter(|_| is_at_zero) else { return Ok(action.clone()) };
        for date in self.pricer.day.calendar().business_days(action.at, self.close) {
            if let Some(reading) = self.pricer.quote(into, &self.pricer.close_of(date))? {
                let value = CorporateAction { price: Some(reading.prices.mid()), ..CorporateAction::clone(action) };
                return Ok(Fact { value: value.into(), ..action.clone() });
            }
        }
        Err(Halt::Missing(format!(
            "a review is struck before #{} spun {into} off at zero, and {into} has no close since: import one, or give \
             the review a later `reference_date`",
            action.seq
        )))
    }

    fn close_on(&self, series: &Series, date: Date) -> Result<Number, Halt> {
        let lookup = self.pricer.close_of(date);
        let missing = || {
            Halt::Missing(format!(
                "a review needs the close of {series} on {date}, and there is none by then: import it"
            ))
        };
        let reading = self.pricer.quote(series, &lookup)?.ok_or_else(missing)?;
        // A member's was tested on its day.
        let query = Query::of(Topic::Action, series, Span::days(reading.date, reading.date));
        if self.pricer.on_record
            && !self.basket.holdings.contains(series)
            && !self.pricer.day.market().standing::<CorporateAction>(&query)?.iter().any(|it| it.action.adjusts_price())
        {
            self.pricer.day.inspect(&reading, &lookup, LastGood::InTheLog)?;
            let eve = self.pricer.day.calendar().previous(reading.date);
            if let Some(before) =
                self.pricer.day.peek_quote(series, &self.pricer.close_of(eve))?.filter(|it| it.date == eve)
            {
                let (from, to) = (before.prices.mid(), reading.prices.mid());
                self.pricer.police_limit(&Move {
                    of: Controlled::Price,
                    reading: reading.clone(),
                    from,
                    to,
                    rate: Number::ONE,
                });
            }
        }
        Ok(reading.prices.mid())
    }
}

/// A price that a review is struck at.
struct Reference {
    /// In the share's own unit.
    value: Number,
    /// That unit in the index's currency, if it is another.
    rate: Option<Number>,
}

impl Reference {
    fn worth_of(&self, shares: Number) -> Number {
        self.rate.map_or(shares * self.value, |rate| shares * self.value * rate)
    }
}
