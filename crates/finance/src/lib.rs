//! Decimals, dates, calendars and market arithmetic.
//!
//! Pure: this crate never knows of events, ledgers, files or the clock.

pub mod bond;
mod calendar;
mod capping;
mod date;
mod day_count;
pub mod fx;
pub mod holidays;
mod instant;
#[cfg(test)]
mod market_data;
mod number;
#[cfg(test)]
mod properties;
mod span;
pub mod swap;
pub mod tape;
mod text;
mod units;
mod zone;

pub use calendar::{Calendar, DatesAsked};
pub use capping::cap_factors;
pub use chrono::Weekday;
pub use date::{Date, TimeOfDay};
pub use day_count::DayCount;
pub use instant::{At, Instant};
pub use number::{Number, Rounding};
pub use span::Span;
pub use text::ParseError;
pub use units::{DayBasis, Level, Percent};
pub use zone::{Zone, ZoneChange};

#[doc(hidden)]
pub use {schemars, serde};
