//! Calendar dates and wall-clock times.

use crate::ParseError;
use chrono::{Datelike, Months, NaiveDate, Weekday};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::{fmt, ops, str::FromStr};

/// A day from 1800 to 2199. Arithmetic stops at those ends instead of overflowing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i32);

impl Date {
    pub const MIN: Self = Self(-62_091);
    pub const MAX: Self = Self(84_005);

    pub fn from_ymd(year: i32, month: u32, day: u32) -> Option<Self> {
        NaiveDate::from_ymd_opt(year, month, day).and_then(|date| Self::from_epoch_days(date.to_epoch_days().into()))
    }

    /// From days since 1970-01-01.
    #[inline]
    pub fn from_epoch_days(days: i64) -> Option<Self> {
        i32::try_from(days).ok().map(Self).filter(|date| (Self::MIN..=Self::MAX).contains(date))
    }

    /// Days since 1970-01-01.
    #[inline]
    pub fn epoch_days(self) -> i32 {
        self.0
    }

    fn civil(self) -> NaiveDate {
        NaiveDate::from_epoch_days(self.0).unwrap_or_default()
    }

    /// Year, month and day.
    pub fn ymd(self) -> (i32, u32, u32) {
        let civil = self.civil();
        (civil.year(), civil.month(), civil.day())
    }

    pub fn year(self) -> i32 {
        self.civil().year()
    }

    pub fn month(self) -> u32 {
        self.civil().month()
    }

    pub fn day(self) -> u32 {
        self.civil().day()
    }

    pub fn weekday(self) -> Weekday {
        self.civil().weekday()
    }

    #[inline]
    pub fn is_weekend(self) -> bool {
        // 1970-01-03 was a Saturday.
        (self.0 - 2).rem_euclid(7) < 2
    }

    #[inline]
    pub fn plus_days(self, days: i32) -> Self {
        Self(self.0.saturating_add(days).clamp(Self::MIN.0, Self::MAX.0))
    }

    /// The same day of another month, or that month's last day if it is shorter.
    pub fn plus_months(self, months: i32) -> Self {
        let span = Months::new(months.unsigned_abs());
        let (moved, end) = if months < 0 {
            (self.civil().checked_sub_months(span), Self::MIN)
        } else {
            (self.civil().checked_add_months(span), Self::MAX)
        };
        moved.and_then(|date| Self::from_epoch_days(date.to_epoch_days().into())).unwrap_or(end)
    }

    pub fn plus_years(self, years: i32) -> Self {
        self.plus_months(years.saturating_mul(12))
    }

    pub fn month_start(self) -> Self {
        self.plus_days(1 - self.day() as i32)
    }

    pub fn month_end(self) -> Self {
        let civil = self.civil();
        self.plus_days(i32::from(civil.num_days_in_month()) - civil.day() as i32)
    }

    /// Every day from this one to `last`, inclusive.
    #[inline]
    pub fn through(self, last: Self) -> impl DoubleEndedIterator<Item = Self> {
        (self.0..=last.0).map(Self)
    }
}

/// Calendar days from the right date to the left.
impl ops::Sub for Date {
    type Output = i32;
    #[inline]
    fn sub(self, earlier: Self) -> i32 {
        self.0 - earlier.0
    }
}

/// A run of ASCII digits, too short to overflow.
pub(crate) fn digits(bytes: &[u8]) -> Option<u32> {
    if !(1..=9).contains(&bytes.len()) {
        return None;
    }
    bytes.iter().try_fold(0, |sum, byte| byte.is_ascii_digit().then(|| sum * 10 + u32::from(byte - b'0')))
}

impl FromStr for Date {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let fields = match text.as_bytes() {
            bytes @ [_, _, _, _, b'-', _, _, b'-', _, _] => {
                digits(&bytes[..4]).zip(digits(&bytes[5..7])).zip(digits(&bytes[8..]))
            }
            _ => None,
        };
        let ((year, month), day) =
            fields.ok_or_else(|| ParseError::new(text, "is not a date: write it like 2008-09-18"))?;
        Self::from_ymd(year as i32, month, day)
            .ok_or_else(|| ParseError::new(text, "is not a day of the calendar between 1800 and 2199"))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (year, month, day) = self.ymd();
        write!(out, "{year:04}-{month:02}-{day:02}")
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl Serialize for Date {
    #[inline]
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() { out.collect_str(self) } else { self.0.serialize(out) }
    }
}

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            return String::deserialize(input)?.parse().map_err(de::Error::custom);
        }
        Self::from_epoch_days(i32::deserialize(input)?.into()).ok_or_else(|| de::Error::custom("date out of range"))
    }
}

crate::text_schema!(Date, "A date, as YYYY-MM-DD.");

/// A wall-clock time in some zone, to the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TimeOfDay(u32);

impl TimeOfDay {
    pub const MIDNIGHT: Self = Self(0);

    /// From seconds after midnight.
    pub fn from_seconds(seconds: u32) -> Option<Self> {
        (seconds < 86_400).then_some(Self(seconds))
    }

    /// Seconds after midnight.
    #[inline]
    pub fn seconds(self) -> u32 {
        self.0
    }

    pub(crate) fn read(bytes: &[u8]) -> Option<Self> {
        let second = match bytes {
            [_, _, b':', _, _] => 0,
            [_, _, b':', _, _, b':', _, _] => digits(&bytes[6..])?,
            _ => return None,
        };
        let (hour, minute) = (digits(&bytes[..2])?, digits(&bytes[3..5])?);
        (hour < 24 && minute < 60 && second < 60).then_some(Self(hour * 3600 + minute * 60 + second))
    }
}

impl FromStr for TimeOfDay {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        Self::read(text.as_bytes()).ok_or_else(|| ParseError::new(text, "is not a time of day: write it like 16:30"))
    }
}

impl fmt::Display for TimeOfDay {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:02}:{:02}", self.0 / 3600, self.0 / 60 % 60)?;
        match self.0 % 60 {
            0 => Ok(()),
            second => write!(out, ":{second:02}"),
        }
    }
}

crate::serde_as_text!(TimeOfDay, "A wall-clock time, as HH:MM or HH:MM:SS.");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_is_1800_to_2199_and_arithmetic_stays_inside() {
        assert_eq!(Date::MIN.plus_days(-1).to_string(), "1800-01-01");
        assert_eq!(Date::MAX.plus_years(i32::MAX).to_string(), "2199-12-31");
        assert!("2200-01-01".parse::<Date>().is_err());
        assert!("2023-02-29".parse::<Date>().is_err());
    }

    #[test]
    fn months_clip_to_their_length() {
        let date: Date = "2024-01-31".parse().unwrap();
        assert_eq!(date.plus_months(1).to_string(), "2024-02-29");
        assert_eq!(date.plus_days(3).month_end().to_string(), "2024-02-29");
        assert!(date.plus_days(3).is_weekend() && !date.plus_days(2).is_weekend());
    }
}
