//! Every series' closes of one day, together.
//!
//! Files come by day or by series, so a day's closes may lie in one segment or in all of them. Days are therefore
//! loaded in windows, long enough to repay the reading of the segments that they touch.

use super::{Details, EventClass, Key, Reader, Row, Segment};
use crate::{Result, locked};
use index_ledger_events::Seq;
use index_ledger_finance::{Date, Span};
use index_ledger_indices::SoleClose;
use index_ledger_log::Hash;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

/// The closes in one window, at the most.
const WINDOW_ROWS: u64 = 700_000;
/// A run that goes on from one window to the next gets longer ones, up to this.
const READ_AHEAD_ROWS: u64 = 100_000;
/// The windows kept: enough for a run on each of a few threads, in about 100 MB.
const KEPT_WINDOWS: usize = 12;
const KEPT_ROWS: usize = 1_500_000;
/// The days that may lie between one window and the next.
const LONG_WEEKEND: i32 = 7;

struct Close {
    row: Row,
    key: Key,
    /// Its segment's place in the window.
    segment: u32,
    /// The place of the same series' next close that day.
    next: u32,
}

/// No close: a place beyond any list.
const NONE: u32 = u32::MAX;

/// For each series, the place of its first close in a day's list.
enum Firsts {
    /// By key, from the least of them.
    Dense { least: u32, places: Vec<u32> },
    /// For a day with few of the many series that the log has.
    Sparse(FxHashMap<Key, u32>),
}

impl Default for Firsts {
    fn default() -> Self {
        Self::Sparse(FxHashMap::default())
    }
}

impl Firsts {
    fn with_room_for(closes: &[Close]) -> Self {
        let least = closes.iter().map(|close| close.key.0).min().unwrap_or(0);
        let range = closes.iter().map(|close| (close.key.0 - least) as usize + 1).max().unwrap_or(0);
        if range <= 8 * closes.len() { Self::Dense { least, places: vec![NONE; range] } } else { Self::default() }
    }

    #[inline(always)]
    fn get(&self, key: Key) -> u32 {
        let place = match self {
            Self::Dense { least, places } => places.get(key.0.wrapping_sub(*least) as usize),
            Self::Sparse(places) => places.get(&key),
        };
        place.copied().unwrap_or(NONE)
    }

    /// Gives the place that the series had before.
    #[inline(always)]
    fn set(&mut self, key: Key, place: u32) -> u32 {
        match self {
            Self::Dense { least, places } => std::mem::replace(&mut places[(key.0 - *least) as usize], place),
            Self::Sparse(places) => places.insert(key, place).unwrap_or(NONE),
        }
    }
}

/// The closes of one day, whatever the position.
#[derive(Default)]
pub(crate) struct DayCloses {
    /// In log order.
    closes: Vec<Close>,
    firsts: Firsts,
    details: Arc<Vec<Details>>,
}

impl DayCloses {
    fn index(&mut self) {
        self.firsts = Firsts::with_room_for(&self.closes);
        for (place, close) in self.closes.iter_mut().enumerate().rev() {
            close.next = self.firsts.set(close.key, place as u32);
        }
    }

    #[inline(always)]
    fn at(&self, place: u32, bound: Seq) -> Option<&Close> {
        self.closes.get(place as usize).filter(|close| close.row.seq <= bound)
    }

    /// A series' closes up to a position, in log order.
    #[inline]
    pub fn of(&self, key: Key, bound: Seq) -> impl Iterator<Item = (&Details, &Row)> {
        let closes =
            std::iter::successors(self.at(self.firsts.get(key), bound), move |close| self.at(close.next, bound));
        closes.map(|close| (&self.details[close.segment as usize], &close.row))
    }

    /// A series' close, if it has just one up to a position.
    #[inline(always)]
    pub fn sole(&self, key: Key, bound: Seq) -> Option<SoleClose> {
        let close = self.at(self.firsts.get(key), bound).filter(|close| self.at(close.next, bound).is_none())?;
        Some(SoleClose { seq: close.row.seq, prices: self.details[close.segment as usize].prices(&close.row) })
    }

    /// A range that holds the number of every close.
    pub fn events(&self) -> Option<RangeInclusive<Seq>> {
        Some(self.closes.first()?.row.seq..=self.closes.last()?.row.seq)
    }
}

struct Window {
    first: Date,
    /// Each day's closes, with the hash that ends the last segment that could hold one. That hash vouches for the
    /// whole log before it, so it tells whether the closes are those of any other look-up index too.
    days: Vec<(Option<Hash>, Arc<DayCloses>)>,
    rows: usize,
    /// The rows that it was meant to hold.
    target: u64,
}

impl Window {
    /// The day after its last.
    fn end(&self) -> Date {
        self.first.plus_days(self.days.len() as i32)
    }

    /// Whether it ends at about a date.
    fn leads_up_to(&self, date: Date) -> bool {
        let gap = date - self.end();
        date > self.first && (-LONG_WEEKEND..LONG_WEEKEND).contains(&gap)
    }
}

/// The windows last loaded, latest first.
#[derive(Default)]
pub(crate) struct DayCache(Mutex<VecDeque<Window>>);

impl DayCache {
    fn get(&self, date: Date, last_segment: Hash) -> Option<Arc<DayCloses>> {
        locked(&self.0).iter().find_map(|window| {
            let (hash, closes) = window.days.get(usize::try_from(date - window.first).ok()?)?;
            (*hash == Some(last_segment)).then(|| closes.clone())
        })
    }

    /// The size of the window that a date comes just after, if there is one.
    fn target_before(&self, date: Date) -> Option<u64> {
        locked(&self.0).iter().find(|window| window.leads_up_to(date)).map(|window| window.target)
    }

    /// The day after the window that holds a date, if a run has read that far ahead and has yet to load the next.
    fn end_of_reading(&self, date: Date) -> Option<Date> {
        let windows = locked(&self.0);
        let holding = |date: Date| windows.iter().find(|window| (window.first..window.end()).contains(&date));
        let window = holding(date).filter(|window| window.target == READ_AHEAD_ROWS)?;
        holding(window.end()).is_none().then(|| window.end())
    }

    fn keep(&self, window: Window) {
        let mut windows = locked(&self.0);
        // A run is at most one window behind its reading, and looks back no further than the one before that.
        // Memory that is freed at once is used again.
        let before = |first: Date| Some(windows.iter().find(|it| it.leads_up_to(first))?.first);
        if let Some(oldest_needed) = before(window.first).and_then(before) {
            windows.retain(|it| !it.leads_up_to(oldest_needed));
        }
        windows.push_front(window);
        while windows.len() > KEPT_WINDOWS
            || (windows.len() > 1 && windows.iter().map(|it| it.rows).sum::<usize>() > KEPT_ROWS)
        {
            windows.pop_back();
        }
    }
}

impl<'a> Reader<'a> {
    fn with_closes(&self, span: Span) -> impl DoubleEndedIterator<Item = &'a Arc<Segment>> {
        self.lookup.segments(move |summary| summary.reaches(EventClass::Close, span))
    }

    fn last_segment_with(&self, date: Date) -> Option<Hash> {
        self.with_closes(Span::days(date, date)).next_back().map(|segment| segment.end.previous)
    }

    /// A day's closes if they are in memory, or if there can be none.
    pub(crate) fn closes_at_hand(&self, date: Date) -> Option<Arc<DayCloses>> {
        match self.last_segment_with(date) {
            Some(last_segment) => self.days.get(date, last_segment),
            None => Some(Arc::default()),
        }
    }

    /// The next day with closes that a long run, now at a date, will have to load.
    pub(crate) fn day_to_read_ahead(&self, date: Date) -> Option<Date> {
        let end = self.days.end_of_reading(date)?;
        end.through(end.plus_days(LONG_WEEKEND - 1)).find(|day| self.last_segment_with(*day).is_some())
    }

    pub(crate) fn closes_of(&self, date: Date) -> Result<Arc<DayCloses>> {
        if let Some(closes) = self.closes_at_hand(date) {
            return Ok(closes);
        }
        let must_read: u64 = self.with_closes(Span::days(date, date)).map(|segment| segment.events()).sum();
        let read_ahead = self.days.target_before(date).map_or(0, |target| (2 * target).min(READ_AHEAD_ROWS));
        let target = must_read.max(read_ahead).min(WINDOW_ROWS);
        let length = self.days_holding(date, target);
        // A carried price, or a newcomer's, is sought in the days just before.
        let first = date.plus_days(-length / 32);
        let window = self.load_window(first, date.plus_days(length - 1), target)?;
        let closes = window.days.get((date - first) as usize).map(|(_, closes)| closes.clone());
        self.days.keep(window);
        Ok(closes.unwrap_or_default())
    }

    /// About how many days from a date have so many closes, if each segment's events are spread evenly over its span.
    fn days_holding(&self, date: Date, rows: u64) -> i32 {
        const LONGEST: i32 = 1024;
        let days_in = |span: Span| (span.to.utc_date() - span.from.utc_date() + 1).max(1) as u64;
        let rows_in = |window: Span| -> u64 {
            let share = |segment: &Arc<Segment>| {
                let own = segment.summary.span(EventClass::Close);
                let common = Span::between(own.from.max(window.from), own.to.min(window.to));
                segment.events() * days_in(common) / days_in(own)
            };
            self.with_closes(window).map(share).sum()
        };
        let mut length = 1;
        loop {
            let longer = length + length / 2 + 1;
            if longer > LONGEST || rows_in(Span::days(date, date.plus_days(longer - 1))) > rows {
                return length;
            }
            length = longer;
        }
    }

    fn load_window(&self, first: Date, last: Date, target: u64) -> Result<Window> {
        let span = Span::days(first, last);
        let segments: Vec<_> = self.with_closes(span).collect();
        let mut days: Vec<DayCloses> = first.through(last).map(|_| DayCloses::default()).collect();
        let mut all_details = Vec::new();
        self.for_each_selected(
            &segments,
            |_, class, at| class == EventClass::Close && span.contains(at),
            |details, rows| {
                let segment = all_details.len() as u32;
                for of_one_day in rows.chunk_by(|(_, a), (_, b)| a.at == b.at) {
                    let day = &mut days[(of_one_day[0].1.at.utc_date() - first) as usize];
                    day.closes.extend(of_one_day.iter().map(|&(key, row)| Close { row, key, segment, next: NONE }));
                }
                all_details.push(details);
                Ok(())
            },
        )?;
        if segments.len() > 2 {
            days.par_iter_mut().for_each(DayCloses::index);
        } else {
            days.iter_mut().for_each(DayCloses::index);
        }
        let rows = days.iter().map(|day| day.closes.len()).sum();
        let details = Arc::new(all_details);
        let finish = |(date, day): (Date, DayCloses)| {
            (self.last_segment_with(date), Arc::new(DayCloses { details: details.clone(), ..day }))
        };
        Ok(Window { first, days: first.through(last).zip(days).map(finish).collect(), rows, target })
    }
}
