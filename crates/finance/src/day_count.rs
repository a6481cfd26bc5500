//! Day-count conventions.

use crate::tape::{self, Comparison};
use crate::{Date, Number};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::fmt;

/// How the days of a coupon period become a fraction of a year.
// A swap index's state holds a variant's number, so a new one goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DayCount {
    #[serde(rename = "ACT/ACT-ICMA")]
    ActualActualIcma,
    #[serde(rename = "ACT/365F")]
    Actual365Fixed,
    #[serde(rename = "ACT/360")]
    Actual360,
    #[serde(rename = "30/360-US", alias = "30/360 US", alias = "30/360")]
    Thirty360Us,
    #[serde(rename = "30E/360")]
    ThirtyE360,
    /// Canada's: as ACT/365F, but counted back from the coupon once that would reach it.
    #[serde(rename = "ACT/365-CA")]
    Actual365Canadian,
}

impl fmt::Display for DayCount {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

impl DayCount {
    /// The days from one date to another. `30/360-US` is here the bond basis: its rule for the end of
    /// February belongs to bonds that pay on month ends, and their schedule applies it.
    pub fn days(self, from: Date, to: Date) -> i32 {
        self.days_rolling(from, to, false)
    }

    /// As [`DayCount::days`], saying whether payments fall on month ends.
    #[inline]
    pub(crate) fn days_rolling(self, from: Date, to: Date, on_month_ends: bool) -> i32 {
        if !matches!(self, Self::Thirty360Us | Self::ThirtyE360) {
            return to - from;
        }
        let ((from_year, from_month, from_day), (to_year, to_month, mut to_day)) = (from.ymd(), to.ymd());
        let ends_february = |date: Date, month| month == 2 && date == date.month_end();
        let mut from_day = from_day.min(30);
        if self == Self::Thirty360Us && on_month_ends && ends_february(from, from_month) {
            from_day = 30;
            if ends_february(to, to_month) {
                to_day = 30;
            }
        }
        if self == Self::ThirtyE360 || from_day == 30 {
            to_day = to_day.min(30);
        }
        360 * (to_year - from_year) + 30 * (to_month as i32 - from_month as i32) + to_day as i32 - from_day as i32
    }

    /// As [`DayCount::days_rolling`], for the figures of two dates. On a tape it shows how the days are counted.
    pub(crate) fn days_between(self, from: Number, to: Number, on_month_ends: bool) -> Number {
        let (first, last) = (from.to_date(), to.to_date());
        Number::from(self.days_rolling(first, last, on_month_ends)).shown_as("days", || {
            if !matches!(self, Self::Thirty360Us | Self::ThirtyE360) {
                return to - from;
            }
            let ([from_year, from_month, from_day], [to_year, to_month, to_day]) = (from.date_parts(), to.date_parts());
            let ends_february = |date: Date| on_month_ends && date.month() == 2 && date == date.month_end();
            let thirty = Number::from(30);
            let (from_day, to_day) = match self {
                Self::ThirtyE360 => (from_day.min(thirty), to_day.min(thirty)),
                _ if ends_february(first) => (thirty, if ends_february(last) { thirty } else { to_day.min(thirty) }),
                _ => {
                    (from_day.min(thirty), Comparison::AtLeast.of(from_day, thirty).choose(to_day.min(thirty), to_day))
                }
            };
            Number::from(360) * (to_year - from_year) + thirty * (to_month - from_month) + to_day - from_day
        })
    }

    /// As [`DayCount::days`], as a figure that a tape can follow.
    #[inline]
    pub(crate) fn days_as_figure(self, from: Date, to: Date) -> Number {
        if tape::is_running() {
            self.days_between(from.figure(), to.figure(), false)
        } else {
            self.days(from, to).into()
        }
    }

    /// The days in a year, unless that depends on the coupon period.
    #[inline]
    pub fn year_days(self) -> Option<i32> {
        match self {
            Self::ActualActualIcma => None,
            Self::Actual365Fixed | Self::Actual365Canadian => Some(365),
            Self::Actual360 | Self::Thirty360Us | Self::ThirtyE360 => Some(360),
        }
    }

    /// The years from one date to another. `ACT/ACT-ICMA` takes yearly periods that end on the later date.
    pub fn year_fraction(self, from: Date, to: Date) -> Number {
        if let Some(year) = self.year_days() {
            return self.days_as_figure(from, to) / Number::from(year);
        }
        if to < from {
            return -self.year_fraction(to, from);
        }
        let years = to.year() - from.year();
        let whole = if to.plus_years(-years) < from { years - 1 } else { years };
        let (start, end) = (to.plus_years(-whole - 1), to.plus_years(-whole));
        Number::from(whole) + Number::from(end - from) / Number::from((end - start).max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::{DayCount::*, *};

    fn date(text: &str) -> Date {
        text.parse().unwrap()
    }

    #[test]
    fn thirty_day_months() {
        // From, to, then the bond basis, US with month-end coupons, and 30E.
        for (from, to, expected) in [
            ("2017-02-13", "2017-07-31", [5 * 30 + 18, 5 * 30 + 18, 5 * 30 + 17]),
            ("2017-01-31", "2017-03-31", [60, 60, 60]),
            ("2017-01-31", "2017-02-28", [28, 28, 28]),
            ("2017-02-28", "2017-08-31", [183, 180, 182]),
            ("2016-02-28", "2016-08-31", [183, 183, 182]),
            ("2016-02-29", "2017-02-28", [359, 360, 359]),
        ] {
            let (from, to) = (date(from), date(to));
            let days =
                [Thirty360Us.days(from, to), Thirty360Us.days_rolling(from, to, true), ThirtyE360.days(from, to)];
            assert_eq!(days, expected, "{from} to {to}");
        }
    }

    #[test]
    fn year_fractions() {
        for (day_count, from, to, days, year) in [
            (Actual360, "2024-01-15", "2024-07-15", 182, 360),
            (Actual365Fixed, "2024-01-15", "2025-01-15", 366, 365),
            (Thirty360Us, "2024-01-15", "2024-07-15", 180, 360),
            (ActualActualIcma, "2024-01-15", "2024-07-15", 182, 366),
            (ActualActualIcma, "2023-01-15", "2025-01-15", 2, 1),
            (ActualActualIcma, "2024-07-15", "2024-01-15", -182, 366),
        ] {
            let expected = Number::from(days) / Number::from(year);
            assert_eq!(day_count.year_fraction(date(from), date(to)), expected, "{day_count:?} {from} to {to}");
        }
    }
}
