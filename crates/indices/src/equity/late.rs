//! Reviews and actions that were recorded, amended or cancelled after their day was published.
//!
//! Undoing them one at a time goes wrong as soon as anything else has happened since. So the holdings are
//! rebuilt from the review before, twice: from what the previous close knew, and from what is known now. The
//! index takes on the difference, and its level gets back what holders received and it missed.

use super::Equity;
use super::actions::Entitlement;
use super::basket::{Basket, Holding, Standing};
use super::changes::{self, Change, Knowledge};
use super::opening::{Opening, describe};
use super::pricing::Pricer;
use crate::{Day, Halt, Table, Usage, row};
use index_ledger_events::{ActionKind as A, Flag, Seq, Series};
use index_ledger_finance::{Date, Number};
use std::collections::BTreeSet;

/// A change as a rebuild applied it.
struct Applied<'a> {
    change: Change<'a>,
    got: Entitlement,
    /// What holders got, as a fraction of the index as it was published on the ex-date.
    fraction: Number,
    /// The divisor once that day had opened.
    divisor: Number,
}

/// The holdings that some knowledge gives at a close, and the changes that led to them.
struct Rebuilt<'a> {
    basket: Basket,
    applied: Vec<Applied<'a>>,
}

/// What to rebuild.
struct Span<'a> {
    /// The index's first day.
    started: Date,
    /// It starts from the last review dated on or before this.
    from: Date,
    close: Date,
    /// The changes whose worth is wanted.
    valued: &'a BTreeSet<Seq>,
}

/// The holdings on an index's first day: the last review's, with the actions since.
pub fn first_basket(equity: &Equity, day: &Day) -> Result<Basket, Halt> {
    let span = Span { started: day.date(), from: day.date(), close: day.date(), valued: &BTreeSet::new() };
    let rebuilt = rebuild(equity, day, Knowledge::NOW, &span, None)?;
    rebuilt.applied.iter().for_each(|it| it.change.cite(day, Usage::Used, ""));
    Ok(rebuilt.basket)
}

fn rebuild<'a>(
    equity: &'a Equity,
    day: &'a Day<'a>,
    knowledge: Knowledge,
    span: &Span,
    fallback: Option<&'a Basket>,
) -> Result<Rebuilt<'a>, Halt> {
    let (settings, facts, calendar) = (&equity.settings, day.facts(), day.calendar());
    let reviews = || knowledge.of(facts.rebalances.get(&settings.code));
    let first = reviews().filter(|review| review.at <= span.from).max_by_key(|review| review.at).ok_or_else(|| {
        let next = reviews().map(|review| review.at).min();
        let other_way = next.map(|date| format!(", or define the index with the base date {date}")).unwrap_or_default();
        let code = &settings.code;
        Halt::Missing(format!("there is no rebalance of {code} on or before {}: append one{other_way}", span.from))
    })?;
    let actions = facts.actions.values().flat_map(|history| knowledge.of(Some(history)));
    let actions = actions.filter(|it| it.action != A::Dividend || span.valued.contains(&it.seq));
    let mut changes: Vec<_> = (reviews().map(Change::Review).chain(actions.map(Change::Action)))
        .filter(|change| change.seq() != first.seq && first.at < change.first_day() && change.first_day() <= span.close)
        .collect();
    changes::sort(&mut changes);

    // A review from before the first day needs no prices until something happens to its members.
    let members = changes::universe(settings, facts).0;
    changes.retain(|change| !matches!(change, Change::Action(action) if !members.contains(&action.instrument)));
    let quiet_until = changes.first().map_or(Date::MAX, |change| calendar.previous(change.first_day()));
    let struck = calendar.preceding(first.at.max(span.started.min(quiet_until)));

    let pricer = Pricer::on_record(day, settings).off_record();
    let empty = Basket::new(settings.currency.clone(), span.started);
    let mut opening = Opening { knowledge, fallback, ..Opening::new(equity, pricer, empty, struck) };
    let mark = |opening: &mut Opening, date: Date| {
        opening.move_to(date);
        pricer.mark(&mut opening.basket, &pricer.close_of(date))
    };
    let (fraction, divisor, was_applied) = (Number::ZERO, Number::ZERO, knowledge.0.is_some());
    let got = opening.apply(Change::Review(first))?.unwrap_or_default();
    let mut applied = vec![Applied { change: Change::Review(first), got, fraction, divisor }];
    for together in changes.chunk_by(|a, b| calendar.following(a.first_day()) == calendar.following(b.first_day())) {
        let Some(date) = together.iter().find(|it| opening.concerns(**it)).map(|it| it.first_day()) else { continue };
        mark(&mut opening, calendar.previous(date))?;
        let earlier = applied.len();
        for &change in together {
            let before = opening.basket.value();
            if let Some(got) = opening.apply(change)? {
                let published = if was_applied { before + got.gain } else { before };
                applied.push(Applied { change, fraction: got.gain / published, got, divisor });
            }
        }
        let (at_open, divisor) = (opening.basket.value(), opening.basket.divisor);
        for it in applied.iter_mut().skip(earlier).filter(|it| span.valued.contains(&it.change.seq())) {
            it.divisor = divisor;
            if it.change.kind() == Some(A::Dividend) {
                it.fraction = it.got.cash / at_open;
            } else if it.change.kind().is_some_and(A::adjusts_price) {
                mark(&mut opening, calendar.following(date))?;
                let worth = worth(&it.got, &[&opening.basket]).unwrap_or_default();
                let unheld = if was_applied { Number::ZERO } else { worth - it.got.cash };
                it.fraction = worth / (opening.basket.value() - unheld);
            }
        }
    }
    mark(&mut opening, span.close)?;
    Ok(Rebuilt { basket: opening.basket, applied })
}

/// An entitlement at the prices of the first basket that has each share.
fn worth(got: &Entitlement, baskets: &[&Basket]) -> Option<Number> {
    let price = |series| baskets.iter().find_map(|basket| basket.price_of(series));
    got.shares.iter().try_fold(got.cash, |sum, (series, count)| Some(sum + *count * price(series)?))
}

impl Rebuilt<'_> {
    /// Whether what came after a change leaves its entitlement in today's terms.
    fn undisturbed(&self, place: usize) -> bool {
        let Some((it, later)) = self.applied.get(place..).and_then(<[_]>::split_first) else { return false };
        let named = |series: &Series| it.got.shares.iter().any(|(own, _)| own == series);
        let disturbs = |later: &Applied| match later.change {
            Change::Review(_) => true,
            Change::Action(action) if matches!(action.action, A::Dividend | A::Suspension | A::Resumption) => false,
            Change::Action(action) => named(&action.instrument) || action.into.as_ref().is_some_and(named),
        };
        !later.iter().any(disturbs) && (!it.got.shares.is_empty() || it.divisor == self.basket.divisor)
    }
}

impl<'a> Opening<'a> {
    /// Applies changes that the previous close did not know as they now stand, and undoes those it took in error.
    pub fn catch_up(&mut self, mut late: Vec<Change<'a>>) -> Result<(), Halt> {
        let day = self.pricer.day;
        let Some((_, position)) = day.previous.filter(|_| !late.is_empty()) else { return Ok(()) };
        let members = changes::universe(self.pricer.settings, day.facts()).0;
        late.retain(|change| !matches!(change, Change::Action(action) if !members.contains(&action.instrument)));
        let Some(earliest) = late.iter().map(|change| change.first_day()).min() else { return Ok(()) };
        let (live, started) = (self.basket.clone(), self.basket.started);
        let valued = late.iter().map(|change| change.seq()).collect();
        let span = Span { started, from: earliest.plus_days(-1).max(started), close: self.close, valued: &valued };
        let was = rebuild(self.equity, day, Knowledge(Some(position)), &span, Some(&live))?;
        let now = rebuild(self.equity, day, Knowledge::NOW, &span, Some(&live))?;

        let value = live.value();
        let (mut gain, mut still_cum, mut rows, mut causes) = (Number::ZERO, BTreeSet::new(), Vec::new(), Vec::new());
        for (rebuilt, undone) in [(&was, true), (&now, false)] {
            for (place, it) in rebuilt.applied.iter().enumerate().filter(|(_, it)| valued.contains(&it.change.seq())) {
                let change = it.change;
                let today = worth(&it.got, &[&live, &now.basket, &was.basket]).filter(|_| rebuilt.undisturbed(place));
                let mut missed = today.unwrap_or((value + gain) * it.fraction);
                if let Change::Action(action) = change {
                    let holding = live.holdings.get(&action.instrument);
                    let cum = action.action.adjusts_price() && holding.is_some_and(|it| it.price.quoted_on < action.at);
                    still_cum.extend(cum.then_some(&action.instrument));
                    if cum || action.at <= started || holding.is_some_and(|it| it.standing == Standing::Excluded) {
                        missed = Number::ZERO;
                    }
                } else {
                    day.flag(Flag::Rebalanced);
                }
                let missed = if undone { -missed } else { missed };
                let points = if live.divisor.is_zero() { Number::ZERO } else { missed / live.divisor };
                let [subject, cause] = describe(change);
                let treatment = if undone { "undone" } else { "applied" };
                rows.push(row![change.seq(), &subject, &cause, change.first_day(), treatment, points]);
                match change {
                    Change::Action(action) if action.action == A::Dividend => {
                        self.other_income.push((action.instrument.clone(), points));
                    }
                    _ => {
                        gain += missed;
                        causes.push((change.seq(), subject, format!("{cause}, {treatment} late")));
                    }
                }
                let reason = if undone { "amended or cancelled since, so undone today" } else { "so applied today" };
                change.cite(day, Usage::Late, &format!("due on {}, {reason}", change.first_day()));
            }
        }
        if !rows.is_empty() {
            let columns = ["seq", "subject", "cause", "due", "treatment", "points"];
            day.working(|| Table::new("late_changes", &columns, rows));
        }
        if causes.is_empty() {
            return Ok(());
        }
        self.take_difference(&was.basket, &now.basket, &still_cum)?;
        let points = self.basket.settle(value, gain);
        let seq = causes.last().filter(|_| causes.len() == 1).map(|(seq, ..)| *seq);
        self.adjusted(seq, live.divisor, points, || match causes.as_slice() {
            [(_, subject, cause)] => [subject.clone(), cause.clone()],
            _ => {
                let each: Vec<_> = causes.iter().map(|(seq, name, cause)| format!("#{seq} {name} {cause}")).collect();
                ["late changes".to_owned(), each.join("; ")]
            }
        });
        Ok(())
    }

    /// Gives the live holdings the terms that late knowledge changes. They keep their prices as used, except
    /// those `still_cum`: last quoted before a late ex-date.
    fn take_difference(&mut self, was: &Basket, now: &Basket, still_cum: &BTreeSet<&Series>) -> Result<(), Halt> {
        for series in was.holdings.keys().filter(|series| !now.holdings.contains_key(*series)) {
            if let Some(holding) = self.basket.holdings.remove(series) {
                self.retain(series, &holding);
            }
        }
        for (series, right) in &now.holdings {
            let cum = still_cum.contains(series);
            if cum || was.holdings.get(series).is_none_or(|earlier| earlier.terms != right.terms) {
                self.rate(right.terms.currency.as_ref())?;
                let held = self.basket.holdings.get(series);
                let price = held.filter(|_| !cum).map_or(right.price, |held| held.price);
                let standing = held.map(|it| it.standing).filter(|it| *it == Standing::Excluded);
                if held.is_none() {
                    self.pricer.quote(series, &self.pricer.close_of(self.close))?;
                }
                let holding = Holding { price, standing: standing.unwrap_or(Standing::Member), ..right.clone() };
                self.basket.holdings.insert(series.clone(), holding);
            }
        }
        Ok(())
    }
}
