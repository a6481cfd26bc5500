//! The log as a calculation sees it: the one door, through which every question can be recorded.

use crate::reads::{Recorder, Topic};
use crate::terms_as_inputs::AsInputs;
use crate::{Index, Roster, State};
use index_ledger_events::facts::{Fact, RecordedCalendar};
use index_ledger_events::{
    Bond, CalendarName, Cessation, CorporateAction, Currency, Definition, Event, Exception, Flags, IndexCode, Label,
    Prices, Rating, Rebalance, Seq, Series, Source, ZoneName,
};
use index_ledger_finance::{At, Date, Instant, Level, Number, Span, Zone, tape};
use std::{collections::BTreeSet, error::Error, rc::Rc, sync::Arc};

/// The three kinds of observation, which are kept apart even when they share a series name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ObservationKind {
    Close,
    Tick,
    Fixing,
}

impl ObservationKind {
    pub const ALL: [Self; 3] = [Self::Close, Self::Tick, Self::Fixing];
}

impl From<ObservationKind> for Topic {
    #[inline]
    fn from(kind: ObservationKind) -> Self {
        match kind {
            ObservationKind::Close => Self::Close,
            ObservationKind::Tick => Self::Tick,
            ObservationKind::Fixing => Self::Fixing,
        }
    }
}

/// A quote or fixing as it stands after corrections.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Observation {
    /// The event that holds the value: the original, or a correction of it.
    pub seq: Seq,
    pub original: Seq,
    pub at: At,
    pub source: Source,
    /// The value, or the last that stood if it is withdrawn.
    pub prices: Prices,
    pub withdrawn: bool,
}

/// A series' only close of a day, which has never been corrected.
#[derive(Clone, Copy, Debug)]
pub struct SoleClose {
    pub seq: Seq,
    pub prices: Prices,
}

/// A question about terms, ratings, reviews or corporate actions.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    pub topic: Topic,
    /// The instrument, or a review's `index`. Any, if absent.
    pub name: Option<&'a Series>,
    pub dates: Span,
    /// Only what has come into force or gone out of it since this position.
    ///
    /// Such a question is recorded by what it finds. The days that it covers were asked about in their own turn.
    pub changed_since: Option<Seq>,
}

impl<'a> Query<'a> {
    /// About any name.
    pub fn all(topic: Topic, dates: Span) -> Self {
        Self { topic, name: None, dates, changed_since: None }
    }

    pub fn of(topic: Topic, name: &'a Series, dates: Span) -> Self {
        Self { name: Some(name), ..Self::all(topic, dates) }
    }
}

/// One version of a fact, as the market finds it.
#[derive(Clone, Copy, Debug)]
pub struct Version<'a> {
    pub seq: Seq,
    pub original: Seq,
    pub since: Seq,
    pub until: Option<Seq>,
    pub event: &'a Event,
}

/// The kinds of event that a [`Query`] finds.
pub trait Reference: AsInputs {
    fn of(event: &Event) -> Option<&Arc<Self>>;
}

macro_rules! references {
    ($($kind:ident),+) => {$(
        impl Reference for $kind {
            fn of(event: &Event) -> Option<&Arc<Self>> {
                if let Event::$kind(value) = event { Some(value) } else { None }
            }
        }
    )+};
}
references!(Bond, Rating, CorporateAction, Rebalance);

/// Every share and currency that some reviews name.
#[derive(Clone, Debug, Default)]
pub struct Membership {
    pub shares: BTreeSet<Series>,
    pub currencies: BTreeSet<Currency>,
}

/// A time at which one of an index's series ticked.
#[derive(Clone, Debug)]
pub struct Tick {
    pub at: Instant,
    pub series: Series,
}

/// A time at which the real-time level of an index may have moved.
#[derive(Clone, Copy, Debug)]
pub struct PathPoint {
    pub at: Instant,
    /// Within one part in 10^15 of the level before it is rounded, if its family can tell that cheaply.
    pub estimate: Option<Number>,
}

/// The level of an index that another is built on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Upstream {
    pub at: At,
    /// Absent while it is paused or suspended.
    pub level: Option<Level>,
    pub flags: Flags,
    /// Its publication, unless it is provisional.
    pub seq: Option<Seq>,
}

/// The store could not be read. Calculations pass this on untouched.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct Unreadable(pub Arc<dyn Error + Send + Sync>);

/// One prefix of the log. A dated observation is placed at the first instant of its date in UTC.
pub trait Market {
    fn position(&self) -> Seq;

    /// Where the questions below are being taken down, if anyone wants them.
    fn recorder(&self) -> Option<&Recorder>;

    fn calendar(&self, name: &CalendarName) -> Option<&RecordedCalendar>;

    fn zone(&self, name: &ZoneName) -> Option<&Zone>;

    /// The versions of a definition that stand.
    fn definitions(&self, name: &Label) -> Vec<&Fact<Definition>>;

    /// The exceptions that stand for an index and start by a date, in the order they took effect.
    fn exceptions(&self, index: &Index, by: Date) -> Vec<&Fact<Exception>>;

    /// The cessations that stand for an index and end it by a date.
    fn cessations(&self, index: &Index, by: Date) -> Vec<&Fact<Cessation>>;

    /// Shows every version of the facts that answer a query, superseded ones too, in no useful order.
    fn find(&self, query: &Query, each: &mut dyn FnMut(Version)) -> Result<(), Unreadable>;

    /// What every version of every review with this `index` names.
    fn membership(&self, index: &Label) -> Result<Membership, Unreadable>;

    /// The observations that share the latest time in a span, in log order.
    fn latest(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>, Unreadable>;

    /// All observations in a span, by time and then in log order.
    fn range(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>, Unreadable>;

    /// Whether any series at all has an observation in a span.
    fn has_any(&self, kind: ObservationKind, span: Span) -> Result<bool, Unreadable>;

    /// A day's closes at once. `None` for a series that has none, several or a corrected one: ask for it by name.
    fn sole_closes(&self, roster: &Arc<Roster>, date: Date) -> Result<Vec<Option<SoleClose>>, Unreadable>;

    /// Another index's latest close on or before a date, or its level at an instant.
    fn upstream(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>, Unreadable>;

    /// The state of another index at its latest close on or before today.
    fn upstream_state(&self, index: &IndexCode, today: Date) -> Result<Option<State>, Unreadable>;

    /// The times of another index's ticks in a span, in order. The list may run on past the span's end.
    fn upstream_path(&self, index: &IndexCode, span: Span) -> Result<Rc<[PathPoint]>, Unreadable>;
}

impl dyn Market + '_ {
    /// The days in a range for which a series has a close or a fixing that stands.
    pub fn dates_of(&self, series: &Series, from: Date, to: Date) -> Result<BTreeSet<Date>, Unreadable> {
        let mut dates = BTreeSet::new();
        for kind in [ObservationKind::Close, ObservationKind::Fixing] {
            let values = self.range(kind, series, Span::days(from, to))?;
            dates.extend(values.iter().filter(|value| !value.withdrawn).map(|value| value.at.utc_date()));
        }
        Ok(dates)
    }

    /// Every version of the facts that answer a query, in the order they took effect.
    pub fn versions<T: Reference>(&self, query: &Query) -> Result<Vec<Fact<T>>, Unreadable> {
        let mut facts = Vec::new();
        self.find(query, &mut |Version { seq, original, since, until, event }| {
            if let Some(value) = T::of(event) {
                facts.push(Fact { seq, original, since, until, value: value.clone() });
            }
        })?;
        facts.sort_by_key(|fact| fact.since);
        if tape::is_running() {
            facts.iter_mut().for_each(|fact| Arc::make_mut(&mut fact.value).mark(fact.seq));
        }
        Ok(facts)
    }

    /// Those of them that stand.
    pub fn standing<T: Reference>(&self, query: &Query) -> Result<Vec<Fact<T>>, Unreadable> {
        let mut facts = self.versions(query)?;
        facts.retain(Fact::stands);
        Ok(facts)
    }
}
