//! The reviews and corporate actions that bear on an index, and the order they apply in.

use super::Equity;
use super::settings::Settings;
use super::universe::Universe;
use crate::reads::Topic;
use crate::{Day, Halt, Query, Usage};
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind, CorporateAction, Event, Rebalance, Seq, Series};
use index_ledger_finance::{Date, Span};
use std::collections::BTreeSet;

const STANDING: &str = "the holdings stand on it";

/// Something that changes what an index holds.
#[derive(Clone)]
pub enum Change {
    Review(Fact<Rebalance>),
    Action(Fact<CorporateAction>),
}

/// Which versions of the facts count.
#[derive(Clone, Copy)]
pub struct Knowledge<'a> {
    /// Those that stood here, in place of those that stand now.
    pub position: Option<Seq>,
    /// Original events that are taken as they stand now all the same.
    pub except: Option<&'a BTreeSet<Seq>>,
}

impl Knowledge<'_> {
    pub const NOW: Self = Self { position: None, except: None };

    pub fn has<T>(self, fact: &Fact<T>) -> bool {
        let is_excepted = self.except.is_some_and(|except| except.contains(&fact.original));
        match self.position {
            Some(position) if !is_excepted => fact.stood_at(position),
            _ => fact.stands(),
        }
    }
}

/// A review takes effect after its date's close.
pub fn first_day_of(review: &Rebalance) -> Date {
    review.at.plus_days(1)
}

impl Change {
    /// The day before whose open it applies.
    pub fn first_day(&self) -> Date {
        match self {
            Self::Review(review) => first_day_of(review),
            Self::Action(action) => action.at,
        }
    }

    pub fn seq(&self) -> Seq {
        match self {
            Self::Review(review) => review.seq,
            Self::Action(action) => action.seq,
        }
    }

    fn stands(&self) -> bool {
        match self {
            Self::Review(review) => review.stands(),
            Self::Action(action) => action.stands(),
        }
    }

    pub fn action(&self) -> Option<&Fact<CorporateAction>> {
        match self {
            Self::Review(_) => None,
            Self::Action(action) => Some(action),
        }
    }

    pub fn kind(&self) -> Option<ActionKind> {
        self.action().map(|action| action.action)
    }

    pub fn event(&self) -> Event {
        match self {
            Self::Review(review) => Event::Rebalance(review.value.clone()),
            Self::Action(action) => Event::CorporateAction(action.value.clone()),
        }
    }

    pub fn cite(&self, day: &Day, usage: Usage, reason: &str) {
        match self {
            Self::Review(review) => day.cite_as(review, usage, reason),
            Self::Action(action) => day.cite_as(action, usage, reason),
        }
    }
}

/// By day; then the review; then actions by kind, instrument and id; and a version to undo before its replacement.
/// The order of recording plays no part.
pub fn sort(changes: &mut [Change]) {
    fn rank(change: &Change) -> impl Ord {
        let action = change.action().map(|it| (it.action, &it.instrument, &it.id));
        (change.first_day(), action, change.stands())
    }
    changes.sort_by(|a, b| rank(a).cmp(&rank(b)));
}

/// Leaves out the actions on shares that the index could never hold. `is_member` spares reading every review.
pub fn keep_to_universe(
    changes: &mut Vec<Change>,
    settings: &Settings,
    day: &Day,
    is_member: impl Fn(&Series) -> bool,
) -> Result<(), Halt> {
    if changes.iter().filter_map(Change::action).all(|action| is_member(&action.instrument)) {
        return Ok(());
    }
    let shares = Universe::of(settings, day.market())?.shares;
    changes.retain(|change| change.action().is_none_or(|action| shares.contains(&action.instrument)));
    Ok(())
}

/// Cites the review that set the members, and each action since that changed who or how much is held. Their work is
/// in the state that the day opens with, so the day itself has no need to ask for them.
pub fn cite_standing(settings: &Settings, day: &Day, previous: Date, started: Date) -> Result<(), Halt> {
    if !day.explaining_in_full() {
        return Ok(());
    }
    let (market, code) = (day.market(), Series::from(&settings.code));
    let closes = Span::through(day.date().plus_days(-1).max(started));
    let reviews = market.standing::<Rebalance>(&Query::of(Topic::Review, &code, closes))?;
    let Some(review) = reviews.iter().max_by_key(|review| review.at) else { return Ok(()) };
    let since = Query::all(Topic::Action, Span::days(first_day_of(review), previous));
    let mut changes: Vec<_> = market.standing(&since)?.into_iter().map(Change::Action).collect();
    keep_to_universe(&mut changes, settings, day, |_| false)?;
    sort(&mut changes);
    day.cite_as(review, Usage::Used, STANDING);
    changes.iter().for_each(|change| change.cite(day, Usage::Used, STANDING));
    Ok(())
}

/// What must be acted on at today's open.
#[derive(Default)]
pub struct Due {
    /// Those whose day has come since the previous close.
    pub timely: Vec<Change>,
    /// Those of earlier days that the previous close did not know as they now stand: to apply, or to undo.
    pub late: Vec<Change>,
}

impl Due {
    /// `started` is the index's first day, whose members came from the reviews up to its own.
    pub fn find(equity: &Equity, day: &Day, started: Date) -> Result<Self, Halt> {
        let mut due = Self::default();
        let Some((previous, position)) = day.previous else { return Ok(due) };
        let market = day.market();
        let code = Series::from(&equity.settings.code);

        let closes_since = Span::days(previous, day.date().plus_days(-1));
        for review in market.standing::<Rebalance>(&Query::of(Topic::Review, &code, closes_since))? {
            if review.at > started {
                due.timely.push(Change::Review(review));
            }
        }
        let closes_before = Span::through(previous.plus_days(-1).max(started));
        let changed = Query { changed_since: Some(position), ..Query::of(Topic::Review, &code, closes_before) };
        due.late.extend(market.versions(&changed)?.into_iter().map(Change::Review));

        let topics: &[Topic] = if equity.total_return { &[Topic::Action, Topic::Dividend] } else { &[Topic::Action] };
        for &topic in topics {
            let days_since = Query::all(topic, Span::days(previous.plus_days(1), day.date()));
            due.timely.extend(market.standing(&days_since)?.into_iter().map(Change::Action));
            let changed = Query { changed_since: Some(position), ..Query::all(topic, Span::through(previous)) };
            due.late.extend(market.versions(&changed)?.into_iter().map(Change::Action));
        }
        Ok(due)
    }
}
