//! The holdings worked out afresh from a review, leaving no mark on the day's calculation.

use super::Equity;
use super::basket::{Basket, Holding, Standing};
use super::changes::{self, Change, Knowledge};
use super::edition::edition;
use super::opening::Opening;
use super::pricing::Pricer;
use crate::reads::Topic;
use crate::{Day, Halt, Query};
use index_ledger_events::facts::Fact;
use index_ledger_events::{CorporateAction, Rebalance, Seq, Series};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Date, Number, Span};
use std::collections::BTreeSet;

/// The most members, times the changes since their review, for which a workbook shows a rebuild's every step.
const MOST_SHOWN: usize = 20_000;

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
    pub dividends: Vec<Fact<CorporateAction>>,
}

/// An index that stood at 1 after the review.
pub struct Rebuilt {
    pub basket: Basket,
    pub applied: Vec<Change>,
    /// Dividends, in its points.
    pub income: Vec<(Series, Number)>,
}

/// A review that a rebuild starts from.
pub struct Strike<'a> {
    pub pricer: Pricer<'a>,
    pub review: &'a Rebalance,
    /// The last close before anything happens to its members, or before the index starts.
    pub latest: Date,
}

/// A cap or a weight is struck at its review's closing prices, or at the first that every member has. Otherwise the
/// prices make no difference, so none is asked for until it is needed.
pub fn struck_on(strike: &Strike) -> Result<Date, Halt> {
    let Strike { pricer, review, latest } = *strike;
    if !super::weighting::needs_prices(pricer.settings, review) {
        return Ok(latest);
    }
    let calendar = pricer.day.calendar();
    let mut date = calendar.preceding(review.at).min(latest);
    for member in &review.constituents {
        while date < latest && pricer.day.peek_quote(&member.series, &pricer.close_of(date))?.is_none() {
            date = calendar.next(date);
        }
    }
    Ok(date)
}

impl<'a> Rebuild<'a> {
    /// `untested` are the actions whose terms are to be held to the controls.
    pub fn with(&self, knowledge: Knowledge<'a>, untested: Option<&'a BTreeSet<Seq>>) -> Result<Rebuilt, Halt> {
        let (first, changes) = self.changes(knowledge)?;
        let _stage = self.published.map(|_| {
            tape::stage(|| match knowledge {
                Knowledge { position: None, .. } => format!("rebuilt from #{} as now known", first.seq),
                Knowledge { except: None, .. } => format!("rebuilt from #{} as the previous close knew it", first.seq),
                _ => format!("rebuilt from #{} with what holders received", first.seq),
            })
        });
        if !tape::is_running() || first.constituents.len() * changes.len() <= MOST_SHOWN {
            return self.follow(first, &changes, knowledge, untested);
        }
        let mut rebuilt = tape::paused(|| self.follow(first, &changes, knowledge, untested))?;
        let _stage = tape::stage(|| tape::NOT_WORKED);
        rebuilt.basket.show_figures(Number::given);
        for (series, points) in &mut rebuilt.income {
            let _row = tape::row(&super::sheets::DIVIDENDS, || &series);
            *points = points.given("points");
        }
        Ok(rebuilt)
    }

    fn follow(
        &self,
        first: Fact<Rebalance>,
        changes: &[Change],
        knowledge: Knowledge<'a>,
        untested: Option<&'a BTreeSet<Seq>>,
    ) -> Result<Rebuilt, Halt> {
        let (settings, calendar) = (&self.equity.settings, self.day.calendar());
        let started = self.published.map_or(self.close, |basket| basket.started);
        // A review from before the first day needs no prices until something happens to its members.
        let quiet_until = changes.first().map_or(Date::MAX, |change| calendar.previous(change.first_day()));
        let latest = calendar.preceding(first.at.max(started.min(quiet_until)));

        let pricer =
            Pricer { published: self.published, knowledge, ..Pricer::on_record(self.day, settings).off_record() };
        let struck = (edition(self.day).struck_on)(&Strike { pricer, review: &first, latest })?;
        let first = Change::Review(first);
        let empty = Basket::new(settings.currency.clone(), started);
        let mut opening = Opening { untested, ..Opening::new(self.equity, pricer, empty, struck) };
        opening.apply(&first)?;
        if self.published.is_some_and(|basket| !basket.holdings.are_all_ordinary()) {
            for (series, holding) in opening.basket.holdings.to_map() {
                if pricer.standing_of(&series) == Some(Standing::Excluded) {
                    opening.basket.holdings.insert(series, Holding { standing: Standing::Excluded, ..holding });
                }
            }
        }
        opening.basket.rebase(Number::ONE);
        let (mut applied, mut income) = (vec![first], Vec::new());
        let open_of = |change: &Change| calendar.following(change.first_day());
        for together in changes.chunk_by(|a, b| open_of(a) == open_of(b)) {
            let Some(date) = together.iter().find(|change| opening.concerns(change)).map(open_of) else { continue };
            let _stage = tape::stage(|| format!("for the open of {date}"));
            opening.move_to(calendar.previous(date))?;
            for change in together {
                if opening.apply(change)? {
                    applied.push(change.clone());
                }
            }
            income.extend(opening.income());
        }
        let _stage = tape::stage(|| format!("at the close of {}", self.close));
        opening.move_to(self.close)?;
        Ok(Rebuilt { basket: opening.basket, applied, income })
    }

    /// The review to start from, and all that follows it, in order.
    fn changes(&self, knowledge: Knowledge<'a>) -> Result<(Fact<Rebalance>, Vec<Change>), Halt> {
        let (settings, market) = (&self.equity.settings, self.day.market());
        let first = self.reviews(Span::through(self.from), knowledge)?.into_iter().max_by_key(|review| review.at);
        let Some(first) = first else {
            let next = self.reviews(Span::ALL, knowledge)?.iter().map(|review| review.at).min();
            let or = next.map(|date| format!(", or define the index with the base date {date}")).unwrap_or_default();
            let (code, from) = (&settings.code, self.from);
            return Err(Halt::Missing(format!("there is no rebalance of {code} on or before {from}: append one{or}")));
        };
        let later_reviews = self.reviews(Span::days(first.at.plus_days(1), self.close.plus_days(-1)), knowledge)?;
        let later_days = Span::days(first.at.plus_days(1), self.close);
        let mut actions = market.versions::<CorporateAction>(&Query::all(Topic::Action, later_days))?;
        actions.extend(self.dividends.iter().filter(|it| first.at < it.at && it.at <= self.close).cloned());
        actions.retain(|action| knowledge.has(action));

        let mut changes: Vec<_> = later_reviews.into_iter().map(Change::Review).collect();
        changes.extend(actions.into_iter().map(Change::Action));
        let members: BTreeSet<_> = first.constituents.iter().map(|member| &member.series).collect();
        changes::keep_to_universe(&mut changes, settings, self.day, |series| members.contains(series))?;
        changes::sort(&mut changes);
        Ok((first, changes))
    }

    fn reviews(&self, dates: Span, knowledge: Knowledge) -> Result<Vec<Fact<Rebalance>>, Halt> {
        let code = Series::from(&self.equity.settings.code);
        let mut reviews = self.day.market().versions(&Query::of(Topic::Review, &code, dates))?;
        reviews.retain(|review| knowledge.has(review));
        Ok(reviews)
    }
}
