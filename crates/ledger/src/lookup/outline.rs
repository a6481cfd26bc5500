//! What a stretch of the log may hold, in little enough space to keep for all of it.

use index_ledger_events::{Label, wire::Observed, wire::Plain};
use index_ledger_finance::{At, Date, Instant};
use index_ledger_indices::Lane;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// The kinds of event that are too many to keep in memory, and so are found by name and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Track {
    Close,
    Tick,
    Fixing,
    Publication,
    Selection,
}

pub(crate) const TRACKS: usize = 5;

impl Track {
    pub const OBSERVATIONS: [Self; 3] = [Self::Close, Self::Tick, Self::Fixing];

    #[inline]
    pub fn of(observed: &Observed) -> Self {
        if observed.is_fixing { Self::Fixing } else { Self::of_quote(observed.at) }
    }

    #[inline]
    pub fn of_plain(plain: &Plain) -> Self {
        match plain {
            Plain { is_fixing: true, .. } => Self::Fixing,
            Plain { is_tick: true, .. } => Self::Tick,
            _ => Self::Close,
        }
    }

    #[inline]
    pub fn of_quote(at: At) -> Self {
        match at {
            At::Date(_) => Self::Close,
            At::Instant(_) => Self::Tick,
        }
    }
}

impl From<Lane> for Track {
    fn from(lane: Lane) -> Self {
        match lane {
            Lane::Close => Self::Close,
            Lane::Tick => Self::Tick,
            Lane::Fixing => Self::Fixing,
        }
    }
}

/// An inclusive range of nanoseconds. A date stands at its first instant in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Span {
    pub min: i64,
    pub max: i64,
}

impl Default for Span {
    fn default() -> Self {
        Self { min: i64::MAX, max: i64::MIN }
    }
}

impl Span {
    pub const ALL: Self = Self { min: i64::MIN, max: i64::MAX };

    pub fn between(from: Instant, to: Instant) -> Self {
        Self { min: from.nanos(), max: to.nanos() }
    }

    /// Whole days in UTC.
    pub fn days(from: Date, to: Date) -> Self {
        Self::between(Instant::start_of(from), Instant::end_of(to))
    }

    #[inline]
    pub fn contains(self, at: i64) -> bool {
        self.min <= at && at <= self.max
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.min.max(other.min) <= self.max.min(other.max)
    }

    #[inline]
    pub fn include(&mut self, at: i64) {
        self.merge(Self { min: at, max: at });
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        *self = Self { min: self.min.min(other.min), max: self.max.max(other.max) };
    }
}

/// A name on a track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key(u32);

/// Every name met, numbered in order of meeting.
#[derive(Clone, Default)]
pub(crate) struct Keys {
    numbers: FxHashMap<Label, [Option<Key>; TRACKS]>,
    pub list: Vec<(Track, Label)>,
}

impl Keys {
    #[inline]
    pub fn get(&self, track: Track, name: &str) -> Option<Key> {
        self.numbers.get(name)?[track as usize]
    }

    pub fn add(&mut self, track: Track, name: Label) -> Key {
        let key = Key(self.list.len() as u32);
        self.numbers.entry(name.clone()).or_default()[track as usize] = Some(key);
        self.list.push((track, name));
        key
    }
}

/// The names and times in a stretch of the log. It may claim too much, never too little.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub spans: [Span; TRACKS],
    /// The least time from the start of the latest date then published to an event's own. Zero or less means that
    /// something arrived for a date already published.
    pub lead: [i64; TRACKS],
    keys: Vec<u64>,
}

impl Default for Outline {
    fn default() -> Self {
        Self { spans: Default::default(), lead: [i64::MAX; TRACKS], keys: Vec::new() }
    }
}

impl Outline {
    #[inline]
    pub fn has(&self, key: Key) -> bool {
        self.keys.get(key.0 as usize / 64).is_some_and(|word| word >> (key.0 % 64) & 1 == 1)
    }

    #[inline]
    pub fn reaches(&self, track: Track, span: Span) -> bool {
        self.spans[track as usize].overlaps(span)
    }

    pub fn insert(&mut self, key: Key) {
        let word = key.0 as usize / 64;
        self.keys.resize(self.keys.len().max(word + 1), 0);
        self.keys[word] |= 1 << (key.0 % 64);
    }

    pub fn merge(&mut self, other: &Self) {
        for track in 0..TRACKS {
            self.spans[track].merge(other.spans[track]);
            self.lead[track] = self.lead[track].min(other.lead[track]);
        }
        self.keys.resize(self.keys.len().max(other.keys.len()), 0);
        self.keys.iter_mut().zip(&other.keys).for_each(|(word, other)| *word |= other);
    }
}
