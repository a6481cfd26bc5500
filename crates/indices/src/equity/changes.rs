//! The reviews and corporate actions that bear on an index, and the order they apply in.

use super::settings::Settings;
use crate::{Day, Usage};
use index_ledger_events::facts::{Fact, Facts, History};
use index_ledger_events::{ActionKind, CorporateAction, Currency, Event, Rebalance, Scope, Seq, Series};
use index_ledger_finance::Date;
use std::collections::BTreeSet;

/// Something that changes what an index holds.
#[derive(Clone, Copy)]
pub enum Change<'a> {
    Review(&'a Fact<Rebalance>),
    Action(&'a Fact<CorporateAction>),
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

    pub fn of<T>(self, history: Option<&History<T>>) -> impl Iterator<Item = &Fact<T>> {
        history.into_iter().flat_map(History::all).filter(move |fact| {
            let position = self.position.filter(|_| self.except.is_none_or(|except| !except.contains(&fact.original)));
            position.map_or(fact.until.is_none(), |position| fact.stood_at(position))
        })
    }
}

/// A review takes effect after its date's close.
pub fn first_day_of(review: &Rebalance) -> Date {
    review.at.plus_days(1)
}

impl<'a> Change<'a> {
    /// The day before whose open it applies.
    pub fn first_day(self) -> Date {
        match self {
            Self::Review(review) => first_day_of(review),
            Self::Action(action) => action.at,
        }
    }

    pub fn seq(self) -> Seq {
        match self {
            Self::Review(review) => review.seq,
            Self::Action(action) => action.seq,
        }
    }

    pub fn action(self) -> Option<&'a Fact<CorporateAction>> {
        match self {
            Self::Review(_) => None,
            Self::Action(action) => Some(action),
        }
    }

    pub fn kind(self) -> Option<ActionKind> {
        self.action().map(|action| action.action)
    }

    pub fn event(self) -> Event {
        match self {
            Self::Review(review) => Event::Rebalance(review.value.clone()),
            Self::Action(action) => Event::CorporateAction(action.value.clone()),
        }
    }

    pub fn cite(self, day: &Day, usage: Usage, reason: &str) {
        match self {
            Self::Review(review) => day.cite_as(review, usage, reason),
            Self::Action(action) => day.cite_as(action, usage, reason),
        }
    }
}

/// By day; then the review; then actions by kind, instrument and id. The order of recording plays no part.
pub fn sort(changes: &mut [Change]) {
    changes.sort_by_key(|change| (change.first_day(), change.action().map(|it| (it.action, &it.instrument, &it.id))));
}

/// Whether an addition or deletion is meant for these indices. One that names either is meant for both.
pub fn is_addressed(settings: &Settings, facts: &Facts, scope: &Scope) -> bool {
    let code = settings.code.as_str();
    let mut named = Knowledge::NOW.of(facts.definitions.get(scope.as_str()));
    ["", "-PR", "-TR"].iter().any(|suffix| scope.matches(&format!("{code}{suffix}")))
        || named.any(|definition| definition.settings.get("code").is_some_and(|own| own == code))
}

/// Every share that the index has held or could come to hold, and every currency named for them.
pub fn universe(settings: &Settings, facts: &Facts) -> (BTreeSet<Series>, BTreeSet<Currency>) {
    let reviews = facts.rebalances.get(&settings.code).into_iter().flat_map(History::all);
    let members = reviews.flat_map(|review| &review.constituents);
    let mut currencies: BTreeSet<_> = members.clone().filter_map(|member| member.currency.clone()).collect();
    let additions = facts.actions.values().flat_map(History::all).filter(|action| {
        action.action == ActionKind::Addition
            && action.index.as_ref().is_some_and(|scope| is_addressed(settings, facts, scope))
    });
    let mut unread: Vec<_> = members.map(|it| &it.series).chain(additions.map(|it| &it.instrument)).collect();
    let mut shares = BTreeSet::new();
    while let Some(series) = unread.pop() {
        if shares.insert(series.clone()) {
            for action in facts.actions.get(series).into_iter().flat_map(History::all) {
                unread.extend(&action.into);
                currencies.extend(action.currency.clone());
            }
        }
    }
    (shares, currencies)
}
