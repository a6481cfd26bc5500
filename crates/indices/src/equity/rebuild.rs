//! The holdings worked out afresh from a review, leaving no mark on the day's calculation.

use super::Equity;
use super::basket::{Basket, Standing};
use super::changes::{self, Change, Knowledge};
use super::opening::Opening;
use super::pricing::Pricer;
use crate::{Day, Halt};
use index_ledger_events::{ActionKind, Seq, Series};
use index_ledger_finance::{Date, Number};
use std::collections::BTreeSet;

/// What to rebuild.
pub struct Rebuild<'a> {
    pub equity: &'a Equity,
    pub day: &'a Day<'a>,
    /// The index at `close` as it was published, if it was. The rebuild takes its exceptions, and no later quotes.
    pub published: Option<&'a Basket>,
    /// It starts from the last review dated on or before this.
    pub from: Date,
    pub close: Date,
    /// The only ordinary dividends that count.
    pub dividends: BTreeSet<Seq>,
}

/// An index that stood at 1 after the review.
pub struct Rebuilt<'a> {
    pub basket: Basket,
    pub applied: Vec<Change<'a>>,
    /// Dividends, in its points.
    pub income: Vec<(Series, Number)>,
}

impl<'a> Rebuild<'a> {
    pub fn with(&self, knowledge: Knowledge<'a>) -> Result<Rebuilt<'a>, Halt> {
        let (settings, calendar) = (&self.equity.settings, self.day.calendar());
        let started = self.published.map_or(self.close, |basket| basket.started);
        let (first, changes) = self.changes(knowledge)?;
        // A review from before the first day needs no prices until something happens to its members.
        let quiet_until = changes.first().map_or(Date::MAX, |change| calendar.previous(change.first_day()));
        let struck = calendar.preceding(first.first_day().plus_days(-1).max(started.min(quiet_until)));

        let pricer = Pricer { published: self.published, ..Pricer::on_record(self.day, settings).off_record() };
        let empty = Basket::new(settings.currency.clone(), started);
        let mut opening = Opening { knowledge, ..Opening::new(self.equity, pricer, empty, struck) };
        opening.apply(first)?;
        for (series, holding) in &mut opening.basket.holdings {
            if pricer.standing_of(series) == Some(Standing::Excluded) {
                holding.standing = Standing::Excluded;
            }
        }
        opening.basket.rebase(Number::ONE);
        let (mut applied, mut income) = (vec![first], Vec::new());
        let open_of = |change: &Change| calendar.following(change.first_day());
        for together in changes.chunk_by(|a, b| open_of(a) == open_of(b)) {
            let Some(date) = together.iter().find(|change| opening.concerns(**change)).map(open_of) else { continue };
            opening.move_to(calendar.previous(date))?;
            for &change in together {
                applied.extend(opening.apply(change)?.then_some(change));
            }
            income.extend(opening.income());
        }
        opening.move_to(self.close)?;
        Ok(Rebuilt { basket: opening.basket, applied, income })
    }

    /// The review to start from, and all that follows it, in order.
    fn changes(&self, knowledge: Knowledge<'a>) -> Result<(Change<'a>, Vec<Change<'a>>), Halt> {
        let (settings, facts, from) = (&self.equity.settings, self.day.facts(), self.from);
        let reviews = || knowledge.of(facts.rebalances.get(&settings.code));
        let first = reviews().filter(|review| review.at <= from).max_by_key(|review| review.at).ok_or_else(|| {
            let next = reviews().map(|review| review.at).min();
            let or = next.map(|date| format!(", or define the index with the base date {date}")).unwrap_or_default();
            Halt::Missing(format!("there is no rebalance of {} on or before {from}: append one{or}", settings.code))
        })?;
        let shares = changes::universe(settings, facts).0;
        let actions = shares.iter().flat_map(|series| knowledge.of(facts.actions.get(series)));
        let actions = actions.filter(|it| it.action != ActionKind::Dividend || self.dividends.contains(&it.seq));
        let later =
            reviews().filter(|review| review.at > first.at).map(Change::Review).chain(actions.map(Change::Action));
        let mut changes: Vec<_> =
            later.filter(|it| first.at < it.first_day() && it.first_day() <= self.close).collect();
        changes::sort(&mut changes);
        Ok((Change::Review(first), changes))
    }
}
