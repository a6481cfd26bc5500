//! A stretch of market time.

use crate::{Date, Instant};
use serde::{Deserialize, Serialize};

/// The instants from one to another, inclusive. A date stands at its first instant in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub from: Instant,
    pub to: Instant,
}

impl Default for Span {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Span {
    pub const ALL: Self = Self { from: Instant::MIN, to: Instant::MAX };
    pub const EMPTY: Self = Self { from: Instant::MAX, to: Instant::MIN };

    #[inline]
    pub fn between(from: Instant, to: Instant) -> Self {
        Self { from, to }
    }

    #[inline]
    pub fn at(instant: Instant) -> Self {
        Self::between(instant, instant)
    }

    /// Whole days in UTC.
    #[inline]
    pub fn days(from: Date, to: Date) -> Self {
        Self::between(Instant::start_of(from), Instant::end_of(to))
    }

    /// A date, and every one before it.
    #[inline]
    pub fn through(date: Date) -> Self {
        Self::days(Date::MIN, date)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.from > self.to
    }

    #[inline]
    pub fn contains(self, instant: Instant) -> bool {
        self.from <= instant && instant <= self.to
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.from.max(other.from) <= self.to.min(other.to)
    }

    /// Widens it to hold an instant.
    #[inline]
    pub fn include(&mut self, instant: Instant) {
        self.merge(Self::at(instant));
    }

    /// Widens it to hold another.
    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.from = self.from.min(other.from);
        self.to = self.to.max(other.to);
    }
}
