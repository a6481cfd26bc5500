//! Business days.

use crate::{Date, Span, TimeOfDay, Weekday};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

const DAYS: usize = 146_097;

/// The days on which a market is closed, as one bit a day, and those on which it closes early. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Calendar {
    closed: Arc<Vec<u64>>,
    half_days: Arc<BTreeMap<Date, TimeOfDay>>,
    asked: Option<Arc<DatesAsked>>,
}

impl Default for Calendar {
    /// Closed on Saturdays and Sundays only.
    fn default() -> Self {
        static WEEKDAYS: LazyLock<Calendar> = LazyLock::new(|| {
            let mut closed = vec![0; DAYS.div_ceil(64)];
            for (word, mask) in Date::MIN.through(Date::MAX).filter(|date| date.is_weekend()).map(bit) {
                closed[word] |= mask;
            }
            Calendar { closed: closed.into(), half_days: Arc::default(), asked: None }
        });
        WEEKDAYS.clone()
    }
}

/// The earliest and the latest date that a calendar has been asked about.
#[derive(Debug)]
pub struct DatesAsked {
    earliest: AtomicI32,
    latest: AtomicI32,
}

impl Default for DatesAsked {
    fn default() -> Self {
        Self { earliest: i32::MAX.into(), latest: i32::MIN.into() }
    }
}

impl DatesAsked {
    #[inline]
    fn note(&self, date: Date) {
        let day = date.epoch_days();
        if day < self.earliest.load(Relaxed) {
            self.earliest.fetch_min(day, Relaxed);
        }
        if day > self.latest.load(Relaxed) {
            self.latest.fetch_max(day, Relaxed);
        }
    }

    /// The days asked about since the last call, if there are any.
    pub fn take(&self) -> Option<Span> {
        let earliest = Date::from_epoch_days(self.earliest.swap(i32::MAX, Relaxed).into())?;
        let latest = Date::from_epoch_days(self.latest.swap(i32::MIN, Relaxed).into())?;
        Some(Span::days(earliest, latest))
    }
}

fn bit(date: Date) -> (usize, u64) {
    let day = (date - Date::MIN) as usize;
    (day / 64, 1 << (day % 64))
}

impl Calendar {
    pub fn with_holidays(holidays: impl IntoIterator<Item = Date>) -> Self {
        let mut calendar = Self::default();
        holidays.into_iter().for_each(|holiday| calendar.set_closed(holiday, true));
        calendar
    }

    pub fn set_closed(&mut self, date: Date, is_closed: bool) {
        let (word, mask) = bit(date);
        let closed = Arc::make_mut(&mut self.closed);
        if is_closed { closed[word] |= mask } else { closed[word] &= !mask }
    }

    /// Between two dates, inclusive, closes some days of the week and opens all others.
    pub fn set_weekend(&mut self, from: Date, to: Date, weekend: &[Weekday]) {
        from.through(to).for_each(|date| self.set_closed(date, weekend.contains(&date.weekday())));
    }

    /// Makes a day a half day.
    pub fn set_early_close(&mut self, date: Date, close: TimeOfDay) {
        Arc::make_mut(&mut self.half_days).insert(date, close);
    }

    /// When a half day closes.
    #[inline]
    pub fn early_close(&self, date: Date) -> Option<TimeOfDay> {
        self.note_asked(date);
        self.half_days.get(&date).copied()
    }

    /// The same days, noting each date that it is asked about.
    pub fn watched(&self, asked: Arc<DatesAsked>) -> Self {
        Self { asked: Some(asked), ..self.clone() }
    }

    /// Notes that an answer depends on what the calendar says of a date.
    #[inline]
    pub fn note_asked(&self, date: Date) {
        if let Some(asked) = &self.asked {
            asked.note(date);
        }
    }

    #[inline]
    pub fn is_business_day(&self, date: Date) -> bool {
        self.note_asked(date);
        let (word, mask) = bit(date);
        self.closed[word] & mask == 0
    }

    /// The business days from `first` to `last`, inclusive.
    pub fn business_days(&self, first: Date, last: Date) -> impl DoubleEndedIterator<Item = Date> {
        first.through(last).filter(|date| self.is_business_day(*date))
    }

    /// The date itself if open, else the next business day.
    pub fn following(&self, date: Date) -> Date {
        self.business_days(date, Date::MAX).next().unwrap_or(Date::MAX)
    }

    /// The date itself if open, else the business day before.
    pub fn preceding(&self, date: Date) -> Date {
        self.business_days(Date::MIN, date).next_back().unwrap_or(Date::MIN)
    }

    /// Following, unless that crosses a month end.
    pub fn modified_following(&self, date: Date) -> Date {
        let following = self.following(date);
        if following == date || following.month() == date.month() { following } else { self.preceding(date) }
    }

    /// Preceding, unless that crosses a month's start.
    pub fn modified_preceding(&self, date: Date) -> Date {
        let preceding = self.preceding(date);
        if preceding == date || preceding.month() == date.month() { preceding } else { self.following(date) }
    }

    /// The first business day after the date.
    pub fn next(&self, date: Date) -> Date {
        self.following(date.plus_days(1))
    }

    /// The last business day before the date.
    pub fn previous(&self, date: Date) -> Date {
        self.preceding(date.plus_days(-1))
    }

    /// The `days`th business day after the date, or before it if negative. The date need not be open.
    pub fn advance(&self, date: Date, days: i32) -> Date {
        let steps = 0..days.unsigned_abs().min(DAYS as u32);
        steps.fold(date, |date, _| if days < 0 { self.previous(date) } else { self.next(date) })
    }

    /// How many business days fall after `from`, up to and including `to`.
    pub fn days_between(&self, from: Date, to: Date) -> u32 {
        self.business_days(from.plus_days(1), to).count() as u32
    }

    /// The last business day of the date's month.
    pub fn last_of_month(&self, date: Date) -> Date {
        self.preceding(date.month_end())
    }

    /// The first business day of the date's month.
    pub fn first_of_month(&self, date: Date) -> Date {
        self.following(date.month_start())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> Date {
        text.parse().unwrap()
    }

    #[test]
    fn two_days_from_a_saturday_is_tuesday() {
        assert_eq!(Calendar::default().advance(date("2026-06-20"), 2), date("2026-06-23"));
    }

    #[test]
    fn a_watched_calendar_notes_how_far_a_question_reached() {
        let asked = Arc::new(DatesAsked::default());
        let calendar = Calendar::with_holidays([date("2021-05-31")]).watched(asked.clone());
        assert_eq!(calendar.advance(date("2021-05-28"), 1), date("2021-06-01"));
        assert_eq!(asked.take(), Some(Span::days(date("2021-05-29"), date("2021-06-01"))));
        assert_eq!(asked.take(), None);
    }

    #[test]
    fn modified_following_stays_in_the_month() {
        let calendar = Calendar::with_holidays([date("2021-05-31")]);
        assert_eq!(calendar.modified_following(date("2021-05-29")), date("2021-05-28"));
        assert_eq!(calendar.modified_following(date("2021-05-22")), date("2021-05-24"));
        assert!(calendar.is_business_day(Date::MAX));
    }
}
