//! Points in time, and the market clock that is either a date or one of them.

use crate::date::digits;
use crate::{Date, ParseError, TimeOfDay};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::{fmt, str::FromStr};

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;

/// Nanoseconds since 1970-01-01T00:00:00Z, within the range of [`Date`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(i64);

impl Instant {
    pub const MIN: Self = Self(-62_091 * DAY);
    pub const MAX: Self = Self(84_006 * DAY - 1);

    #[inline]
    pub fn from_nanos(nanos: i64) -> Option<Self> {
        (Self::MIN.0..=Self::MAX.0).contains(&nanos).then_some(Self(nanos))
    }

    #[inline]
    pub fn nanos(self) -> i64 {
        self.0
    }

    /// That time on that day in UTC.
    #[inline]
    pub fn utc(date: Date, time: TimeOfDay) -> Self {
        Self(i64::from(date.epoch_days()) * DAY + i64::from(time.seconds()) * SECOND)
    }

    /// The first instant of a day in UTC.
    #[inline]
    pub fn start_of(date: Date) -> Self {
        Self::utc(date, TimeOfDay::MIDNIGHT)
    }

    /// The last instant of a day in UTC.
    #[inline]
    pub fn end_of(date: Date) -> Self {
        Self::start_of(date).plus_nanos(DAY - 1)
    }

    #[inline]
    pub fn utc_date(self) -> Date {
        Date::from_epoch_days(self.0.div_euclid(DAY)).unwrap_or(Date::MAX)
    }

    pub fn utc_time(self) -> TimeOfDay {
        TimeOfDay::from_seconds((self.0.rem_euclid(DAY) / SECOND) as u32).unwrap_or(TimeOfDay::MIDNIGHT)
    }

    #[inline]
    pub fn plus_nanos(self, nanos: i64) -> Self {
        Self(self.0.saturating_add(nanos).clamp(Self::MIN.0, Self::MAX.0))
    }

    pub fn plus_seconds(self, seconds: i64) -> Self {
        self.plus_nanos(seconds.saturating_mul(SECOND))
    }
}

/// Seconds east of UTC, from `Z`, `+01`, `+0100` or `+01:00`.
fn offset_seconds(bytes: &[u8]) -> Option<i64> {
    let (sign, hours, minutes) = match bytes {
        [b'Z' | b'z'] => return Some(0),
        [sign @ (b'+' | b'-'), _, _] => (sign, digits(&bytes[1..])?, 0),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] | [sign @ (b'+' | b'-'), a, b, c, d] => {
            (sign, digits(&[*a, *b])?, digits(&[*c, *d])?)
        }
        _ => return None,
    };
    let seconds = i64::from(hours * 3600 + minutes * 60);
    (hours < 24 && minutes < 60).then_some(if *sign == b'-' { -seconds } else { seconds })
}

impl FromStr for Instant {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let malformed = || ParseError::new(text, "is not a time: write it like 2008-09-18T16:30:00+01:00");
        let (date, rest) = text.split_at_checked(10).ok_or_else(malformed)?;
        let [b'T' | b't' | b' ', rest @ ..] = rest.as_bytes() else { return Err(malformed()) };
        let date: Date = date.parse()?;
        let zone_at = rest.iter().position(|byte| matches!(byte, b'Z' | b'z' | b'+' | b'-'));
        let (clock, zone) = rest.split_at(zone_at.unwrap_or(rest.len()));
        let (clock, nanos) = match clock.split_at_checked(8) {
            Some((whole, [b'.', fraction @ ..])) => {
                (whole, digits(fraction).ok_or_else(malformed)? * 10_u32.pow(9 - fraction.len() as u32))
            }
            _ => (clock, 0),
        };
        let time = TimeOfDay::read(clock).ok_or_else(malformed)?;
        if zone.is_empty() {
            return Err(ParseError::new(
                text,
                "has no time zone, so it names no single instant: add Z or an offset such as +01:00",
            ));
        }
        let offset = offset_seconds(zone).ok_or_else(malformed)?;
        Self::from_nanos(Self::utc(date, time).0 + i64::from(nanos) - offset * SECOND).ok_or_else(malformed)
    }
}

impl fmt::Display for Instant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.utc_time().seconds();
        write!(out, "{}T{:02}:{:02}:{:02}", self.utc_date(), seconds / 3600, seconds / 60 % 60, seconds % 60)?;
        match self.0.rem_euclid(SECOND) {
            0 => write!(out, "Z"),
            nanos if nanos % 1_000_000 == 0 => write!(out, ".{:03}Z", nanos / 1_000_000),
            nanos if nanos % 1_000 == 0 => write!(out, ".{:06}Z", nanos / 1_000),
            nanos => write!(out, ".{nanos:09}Z"),
        }
    }
}

impl fmt::Debug for Instant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl Serialize for Instant {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() { out.collect_str(self) } else { self.0.serialize(out) }
    }
}

impl<'de> Deserialize<'de> for Instant {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            return String::deserialize(input)?.parse().map_err(de::Error::custom);
        }
        Self::from_nanos(i64::deserialize(input)?).ok_or_else(|| de::Error::custom("time out of range"))
    }
}

crate::text_schema!(Instant, "An RFC 3339 time with its offset. Output is in UTC.");

/// When a fact applies in the market.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum At {
    /// A close or a fixing.
    Date(Date),
    /// A tick.
    Instant(Instant),
}

impl At {
    /// The date, or the tick's date in UTC.
    #[inline]
    pub fn utc_date(self) -> Date {
        match self {
            Self::Date(date) => date,
            Self::Instant(instant) => instant.utc_date(),
        }
    }

    /// The instant, or the first one of the date in UTC.
    #[inline]
    pub fn start(self) -> Instant {
        match self {
            Self::Date(date) => Instant::start_of(date),
            Self::Instant(instant) => instant,
        }
    }

    /// The instant, or the last one of the date in UTC.
    pub fn end(self) -> Instant {
        match self {
            Self::Date(date) => Instant::end_of(date),
            Self::Instant(instant) => instant,
        }
    }
}

impl From<Date> for At {
    fn from(date: Date) -> Self {
        Self::Date(date)
    }
}

impl From<Instant> for At {
    fn from(instant: Instant) -> Self {
        Self::Instant(instant)
    }
}

impl FromStr for At {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.len() <= 10 { text.parse().map(Self::Date) } else { text.parse().map(Self::Instant) }
    }
}

impl fmt::Display for At {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Date(date) => date.fmt(out),
            Self::Instant(instant) => instant.fmt(out),
        }
    }
}

crate::serde_as_text!(At, "A date (YYYY-MM-DD), or an RFC 3339 time with its offset.");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_to_the_nanosecond_and_shown_in_utc() {
        for (text, shown) in [
            ("2008-09-17T16:00:00+01:00", "2008-09-17T15:00:00Z"),
            ("2008-09-17 23:30-0430", "2008-09-18T04:00:00Z"),
            ("1969-12-31T23:59:59.25Z", "1969-12-31T23:59:59.250Z"),
            ("2020-01-01T00:00:00.000000001Z", "2020-01-01T00:00:00.000000001Z"),
        ] {
            assert_eq!(text.parse::<Instant>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn a_time_without_a_zone_is_refused_with_the_cause() {
        assert!("2026-10-25T01:30:00".parse::<At>().unwrap_err().to_string().contains("no time zone"));
        for text in ["2026-10-25T25:00Z", "2026-10-25T01:30:00.1234567891Z", "2026-10-2éT01:30Z", "2026-10-25T01:30Z01"]
        {
            assert!(text.parse::<At>().is_err(), "{text}");
        }
    }
}
