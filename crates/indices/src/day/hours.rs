//! When an index's day opens and closes.

use crate::Conventions;
use index_ledger_finance::{Calendar, Date, Instant, TimeOfDay, Zone};

/// The clock that a quote's ticks and closes are timed by.
#[derive(Clone, Copy)]
pub struct Hours<'a> {
    pub zone: &'a Zone,
    /// For its half days.
    pub calendar: &'a Calendar,
    pub conventions: &'a Conventions,
}

impl Hours<'_> {
    /// A time of the usual day, or the close of a half day if that is earlier.
    fn shortened(self, date: Date, usual: TimeOfDay) -> TimeOfDay {
        self.calendar.early_close(date).map_or(usual, |close| close.min(usual))
    }

    /// The first instant of a day at which a tick counts. With no session, that is midnight.
    pub fn open(self, date: Date) -> Instant {
        match &self.conventions.session {
            Some(session) => self.zone.instant(date, session.open),
            None => self.zone.start_of(date),
        }
    }

    pub fn cut_off_time(self, date: Date) -> TimeOfDay {
        self.shortened(date, self.conventions.cut_off)
    }

    pub fn cut_off(self, date: Date) -> Instant {
        self.zone.instant(date, self.cut_off_time(date))
    }

    /// When real-time calculation stops. `None` for an index that is calculated only at the close.
    pub fn session_close(self, date: Date) -> Option<TimeOfDay> {
        Some(self.shortened(date, self.conventions.session.as_ref()?.close))
    }

    /// The last instant of a day at which a tick counts.
    pub fn end(self, date: Date) -> Instant {
        let cut_off = self.cut_off_time(date);
        self.zone.instant(date, self.session_close(date).map_or(cut_off, |close| close.max(cut_off)))
    }

    /// The time that the latest real-time level is for, from then until the next would be due.
    pub fn round_at(self, now: Instant) -> Option<Instant> {
        const NANOS: i64 = 1_000_000_000;
        let (date, interval) = (self.zone.date_at(now), self.conventions.session.as_ref()?.interval());
        let (open, close) = (self.open(date), self.zone.instant(date, self.session_close(date)?));
        let seconds = (now.nanos() - open.nanos()).div_euclid(NANOS);
        Some(open.plus_seconds(seconds - seconds.rem_euclid(interval))).filter(|at| (open..=close).contains(at))
    }

    /// The times of a day's snapshots. A half day has only those before its close.
    pub fn snapshots(self, date: Date) -> impl Iterator<Item = TimeOfDay> {
        let usual = self.conventions.session.iter().flat_map(|session| &session.snapshots).copied();
        usual.filter(move |slot| *slot < self.cut_off_time(date))
    }
}
