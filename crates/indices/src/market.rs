//! The log as a calculation sees it.

use index_ledger_events::{Flags, IndexCode, Prices, Seq, Series, Source, facts::Facts};
use index_ledger_finance::{At, Instant, Level};
use std::{error::Error, sync::Arc};

/// The three kinds of observation, which are kept apart even when they share a series name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Lane {
    Close,
    Tick,
    Fixing,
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

    fn facts(&self) -> &Facts;

    /// The observations that share the latest time in `from..=to`, in log order.
    fn latest(&self, lane: Lane, series: &Series, from: Instant, to: Instant) -> Result<Vec<Observation>, Unreadable>;

    /// All observations in `from..=to`, by time and then in log order.
    fn range(&self, lane: Lane, series: &Series, from: Instant, to: Instant) -> Result<Vec<Observation>, Unreadable>;

    /// Another index's latest close on or before a date, or its level at an instant.
    fn upstream(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>, Unreadable>;

    /// Another index's level at each of its inputs' ticks in `from..=to`.
    fn upstream_path(&self, index: &IndexCode, from: Instant, to: Instant) -> Result<Vec<Upstream>, Unreadable>;
}
