//! What an index family must provide.

use crate::index::Compiled;
use crate::{Carried, Day, Market, ObservationKind, Tick, Unreadable};
use index_ledger_events::{CalendarName, Controlled, IndexCode, Invalid, Rebalance, Series, ZoneName};
use index_ledger_finance::{Calendar, Date, Instant, Level, Number, Percent, Rounding, Span, TimeOfDay, Zone};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

/// Goes up when a released calculation or a state changes. The earlier steps stay, in each `version_1` module, for the
/// publications that name them. The families count together, since they share the reading of quotes.
pub const CALCULATION_VERSION: u32 = 2;

/// The method of one index. A definition's settings give any number of them.
///
/// Each index has a state and a chain of publications of its own, since any one can be held up or
/// restated alone. Work common to several goes through [`Day::shared`].
pub trait Family: Sized + Send + Sync + 'static {
    /// The `family` of a definition.
    const NAME: &'static str;

    /// The `settings` of a definition. It should deny unknown fields.
    type Settings: DeserializeOwned + JsonSchema;

    /// What the next day needs besides the level: holdings, and prices as they were used. Publications
    /// pin the hash of its bincode, so it holds no sequence numbers and nothing only for show.
    type State: Carried + Clone + DeserializeOwned;

    /// Checks the settings and lists their indices. A fault's field is a path within the settings.
    fn indices(settings: Self::Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid>;

    /// Whether a level below zero means anything, as it does for a rate or a sum of gains and losses.
    fn may_be_negative(&self) -> bool {
        false
    }

    /// Whether a review gives what the method needs. `None` if it is not this index's.
    fn check_review(&self, _review: &Rebalance) -> Option<Result<(), Invalid>> {
        None
    }

    /// Whether an `exclude`, or a `retain`, could have any effect on it.
    fn heeds(&self, _ruling: index_ledger_events::ExceptionKind) -> bool {
        true
    }

    /// Further indices that are built on this one by another method.
    fn companions(&self, _spec: &Spec) -> Result<Compiled, Invalid> {
        Ok(Vec::new())
    }

    /// The series whose quotes make a day: they decide how far levels run, and a tick of one gives a snapshot.
    /// What a level depends on is no matter for this list, since that is recorded as it is read.
    fn quoted(&self, market: &dyn Market) -> Result<Vec<Series>, Unreadable>;

    /// The series that it reads, each with the class of controls that it is held to. It serves `import`, which warns
    /// of a breach before any level meets it.
    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        Ok(self.quoted(market)?.into_iter().map(|series| (series, Controlled::Price)).collect())
    }

    /// The limit in its own settings beyond which a price's move is flagged. It serves `import` too.
    fn move_limit(&self) -> Option<Percent> {
        None
    }

    /// The last day that the inputs reach, or `None` if there are none. By default, that of the latest quote.
    fn horizon(&self, market: &dyn Market, _calendar: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        last_quote_date(&self.quoted(market)?, market, zone)
    }

    /// The level and state at the day's close, or at an instant (whose state is then dropped).
    /// `previous` is the last close: absent on the first day, and of the same day for an instant after the cut-off.
    fn calculate(&self, day: &Day, previous: Option<Previous<Self::State>>) -> Result<Outcome<Self::State>, Halt>;

    /// The real-time level after each of some ticks, close enough to rule out a fall without calculating it in full.
    /// `day` is at the first of them. `None` if the family has no quicker way than to calculate each.
    fn estimates(
        &self,
        _day: &Day,
        _previous: Previous<Self::State>,
        _ticks: &[Tick],
    ) -> Result<Option<Vec<Number>>, Halt> {
        Ok(None)
    }
}

/// When an index is calculated, and how its figures are shown.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Conventions {
    /// A level exists for each of its business days.
    pub calendar: CalendarName,
    pub zone: ZoneName,
    /// The local time of the close. No day is published before it.
    pub cut_off: TimeOfDay,
    /// Absent for an index that is calculated only at the close.
    #[serde(default)]
    pub session: Option<Session>,
    /// The level on the first day. An index that is a rate, or is otherwise not chained, has none.
    #[serde(default)]
    pub base_value: Option<Number>,
    /// The decimal places of the publication figure.
    pub decimals: u8,
    #[serde(default)]
    pub rounding: Rounding,
}

/// The local hours of real-time calculation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Session {
    pub open: TimeOfDay,
    /// It may be after the cut-off.
    pub close: TimeOfDay,
    /// Times that are published too, on days that have ticks.
    #[serde(default)]
    pub snapshots: Vec<TimeOfDay>,
    /// The seconds between two real-time levels, counted from the open. By default, 30.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval_seconds: Option<std::num::NonZeroU16>,
}

impl Session {
    const USUAL_INTERVAL: u16 = 30;

    /// The seconds between two real-time levels.
    pub fn interval(&self) -> i64 {
        self.interval_seconds.map_or(Self::USUAL_INTERVAL, u16::from).into()
    }
}

/// What the ledger must know of an index, whatever its family.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    pub code: IndexCode,
    pub title: String,
    /// The first day is this, or the next business day.
    pub base_date: Date,
    pub conventions: Conventions,
    /// Calendars it reads besides its own. Built-in ones are copied into the log when it is defined.
    pub other_calendars: Vec<CalendarName>,
    /// The zones of other markets whose ticks it reads.
    pub other_zones: Vec<ZoneName>,
    /// Indices whose levels it reads. They are calculated and published first.
    pub depends_on: Vec<IndexCode>,
    /// Whether it holds a part of what they do, and reads nothing else.
    pub is_part: bool,
    /// Whether it reads them only when it starts or pauses, so that on other days they cannot hold it up.
    pub stands_alone: bool,
    /// How many times their return it makes.
    pub gearing: Number,
    /// Whether it may read their levels of earlier days too.
    pub looks_back: bool,
    /// Whether its conventions must give a base value.
    pub needs_base_value: bool,
    /// What whoever defines it should know, since it may not do what they meant.
    pub caution: Option<String>,
}

impl Spec {
    /// An index that reads no other calendar or index.
    pub fn new(code: IndexCode, title: String, base_date: Date, conventions: Conventions) -> Self {
        Self {
            code,
            title,
            base_date,
            conventions,
            other_calendars: Vec::new(),
            other_zones: Vec::new(),
            depends_on: Vec::new(),
            is_part: false,
            stands_alone: false,
            gearing: Number::ONE,
            looks_back: false,
            needs_base_value: true,
            caution: None,
        }
    }
}

/// The local date of the latest close or tick of any of some series.
pub fn last_quote_date<'a>(
    quoted: impl IntoIterator<Item = &'a Series>,
    market: &dyn Market,
    zone: &Zone,
) -> Result<Option<Date>, Unreadable> {
    let mut last: Option<Date> = None;
    let (mut later_closes, mut later_ticks) = (Span::ALL, Span::ALL);
    for series in quoted {
        let close = market.latest(ObservationKind::Close, series, later_closes)?;
        let tick = market.latest(ObservationKind::Tick, series, later_ticks)?;
        let close_date = close.first().map(|close| close.at.utc_date());
        let tick_date = tick.first().map(|tick| zone.date_at(tick.at.start()));
        let Some(date) = close_date.max(tick_date) else { continue };
        last = Some(date);
        later_closes.from = Instant::start_of(date.plus_days(1));
        later_ticks.from = zone.start_of(date.plus_days(1));
        if !market.has_any(ObservationKind::Close, later_closes)?
            && !market.has_any(ObservationKind::Tick, later_ticks)?
        {
            break;
        }
    }
    Ok(last)
}

/// The close that a calculation chains from.
#[derive(Clone, Debug)]
pub struct Previous<S> {
    pub date: Date,
    /// Chain from this, not from a copy in the state: a migrated publication replaces it.
    /// Absent if the index was paused.
    pub level: Option<Level>,
    pub state: S,
}

impl<S> Previous<S> {
    /// The level, for a family that never pauses.
    pub fn value(&self) -> Number {
        self.level.map_or(Number::UNDEFINED, Level::value)
    }
}

/// A family's result.
#[derive(Clone, Debug)]
pub struct Outcome<S> {
    /// Absent if the index holds nothing and is paused.
    pub level: Option<Number>,
    pub state: S,
}

/// Why there is no level at all. A level that exists but may not be published is [`Day::doubt`].
#[derive(Clone, Debug, thiserror::Error)]
pub enum Halt {
    /// Names the input, and what to do.
    #[error("{0}")]
    Missing(String),
    /// The inputs are there, but no level follows from them.
    #[error("{0}")]
    Impossible(String),
    #[error(transparent)]
    Unreadable(#[from] Unreadable),
}
