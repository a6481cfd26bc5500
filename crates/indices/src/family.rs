//! What an index family must provide.

use crate::{Day, Lane, Market, Unreadable};
use index_ledger_events::{CalendarName, IndexCode, Invalid, Label, Series, ZoneName, facts::Facts};
use index_ledger_finance::{Calendar, Date, Instant, Level, Number, Rounding, TimeOfDay, Zone};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

/// The method of one index. A definition's settings give any number of them.
///
/// Each index has a state and a chain of publications of its own, since any one can be held up or
/// restated alone. Work common to several goes through [`Day::shared`].
pub trait Family: Sized + Send + Sync + 'static {
    /// The `family` of a definition.
    const NAME: &'static str;

    /// Goes up when a released calculation or its `State` changes. The earlier behaviour must stay,
    /// under [`Day::calculation_version`], for the publications that name it.
    const CALCULATION_VERSION: u32 = 1;

    /// How many days before a holiday a level can depend on it, through a settlement, value or payment date.
    const HOLIDAY_REACH_DAYS: i32 = 70;

    /// The `settings` of a definition. It should deny unknown fields.
    type Settings: DeserializeOwned + JsonSchema;

    /// What the next day needs besides the level: holdings, and prices as they were used. Publications
    /// pin the hash of its bincode, so it holds no sequence numbers and nothing only for show.
    type State: Serialize + DeserializeOwned;

    /// Checks the settings and lists their indices. A fault's field is a path within the settings.
    fn indices(settings: Self::Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid>;

    /// Everything that the index could read, on any day. It decides how far levels run, and which
    /// corrections and late inputs are tested for an effect.
    fn inputs(&self, facts: &Facts) -> Inputs;

    /// The last day that the inputs reach, or `None` if there are none. By default, that of the latest quote.
    fn horizon(&self, market: &dyn Market, _calendar: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        self.inputs(market.facts()).last_quote_date(market, zone)
    }

    /// The level and state at the day's close, or at an instant (whose state is then dropped).
    /// `previous` is the last close: absent on the first day, and of the same day for an instant after the cut-off.
    fn calculate(&self, day: &Day, previous: Option<Previous<Self::State>>) -> Result<Outcome<Self::State>, Halt>;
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
    pub base_value: Number,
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
    /// Indices whose levels it reads. They are calculated and published first.
    pub depends_on: Vec<IndexCode>,
}

impl Spec {
    /// An index that reads no other calendar or index.
    pub fn new(code: IndexCode, title: String, base_date: Date, conventions: Conventions) -> Self {
        Self { code, title, base_date, conventions, other_calendars: Vec::new(), depends_on: Vec::new() }
    }
}

/// The names that an index reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Inputs {
    /// Closes and ticks, and the terms, ratings and actions of the same instruments.
    pub quotes: Vec<Series>,
    /// Fixings that bear on their own date.
    pub fixings: Vec<Series>,
    /// Fixings that bear only on later dates.
    pub lagged_fixings: Vec<Series>,
    /// The subjects of any other events it reads, such as an issuer or a rebalance's `index`.
    pub subjects: Vec<Label>,
}

impl Inputs {
    /// The local date of the latest close or tick of any of the quotes.
    pub fn last_quote_date(&self, market: &dyn Market, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        let mut last: Option<Date> = None;
        for series in &self.quotes {
            let unseen = last.map_or(Date::MIN, |date| date.plus_days(1));
            let close = market.latest(Lane::Close, series, Instant::start_of(unseen), Instant::MAX)?;
            let tick = market.latest(Lane::Tick, series, zone.start_of(unseen), Instant::MAX)?;
            last = last.max(close.first().map(|close| close.at.utc_date()));
            last = last.max(tick.first().map(|tick| zone.date_at(tick.at.start())));
        }
        Ok(last)
    }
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
