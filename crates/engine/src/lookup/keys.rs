//! Names as numbers.

use index_ledger_events::{Label, wire::Observed, wire::Plain};
use index_ledger_finance::At;
use index_ledger_indices::ObservationKind;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicU64, Ordering};

/// The kinds of event that are too many to keep in memory, and so are found by name and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum EventClass {
    Close,
    Tick,
    Fixing,
    Publication,
    Selection,
    /// Real-time levels, under the name of their definition.
    Round,
    /// Terms, ratings, actions and reviews, and corrections of any market data.
    Reference,
}

impl EventClass {
    pub(crate) const COUNT: usize = Self::Reference as usize + 1;
    pub const OBSERVATIONS: [Self; 3] = [Self::Close, Self::Tick, Self::Fixing];

    #[inline]
    pub fn of(observed: &Observed) -> Self {
        if observed.is_fixing { Self::Fixing } else { Self::of_quote(observed.at) }
    }

    #[inline]
    pub(crate) fn of_plain(plain: &Plain) -> Self {
        match plain {
            Plain { is_fixing: true, .. } => Self::Fixing,
            Plain { is_tick: true, .. } => Self::Tick,
            _ => Self::Close,
        }
    }

    #[inline]
    pub(crate) fn of_quote(at: At) -> Self {
        match at {
            At::Date(_) => Self::Close,
            At::Instant(_) => Self::Tick,
        }
    }
}

impl From<ObservationKind> for EventClass {
    #[inline]
    fn from(kind: ObservationKind) -> Self {
        match kind {
            ObservationKind::Close => Self::Close,
            ObservationKind::Tick => Self::Tick,
            ObservationKind::Fixing => Self::Fixing,
        }
    }
}

/// The number of a name in one class of event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Key(pub(crate) u32);

/// Every name met, numbered in order of meeting.
#[derive(Clone, Default)]
pub struct Keys {
    numbers: FxHashMap<Label, [Option<Key>; EventClass::COUNT]>,
    list: Vec<(EventClass, Label)>,
    edition: u64,
}

impl Keys {
    #[inline]
    pub fn get(&self, class: EventClass, name: &str) -> Option<Key> {
        self.numbers.get(name)?[class as usize]
    }

    /// Every key, with its class and name.
    pub fn all(&self) -> impl Iterator<Item = (Key, EventClass, &Label)> {
        (0..).zip(&self.list).map(|(number, (class, name))| (Key(number), *class, name))
    }

    pub(crate) fn name(&self, key: Key) -> Option<&Label> {
        self.list.get(key.0 as usize).map(|(_, name)| name)
    }

    pub(crate) fn class(&self, key: Key) -> Option<EventClass> {
        self.list.get(key.0 as usize).map(|(class, _)| *class)
    }

    /// Any two lists in a process that have one edition have the same keys.
    pub(crate) fn edition(&self) -> u64 {
        self.edition
    }

    pub(crate) fn add(&mut self, class: EventClass, name: Label) -> Key {
        static LAST_EDITION: AtomicU64 = AtomicU64::new(0);
        self.edition = LAST_EDITION.fetch_add(1, Ordering::Relaxed) + 1;
        let key = Key(self.list.len() as u32);
        self.numbers.entry(name.clone()).or_default()[class as usize] = Some(key);
        self.list.push((class, name));
        key
    }
}

/// Some keys, as one bit each.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct KeySet(Vec<u64>);

impl KeySet {
    #[inline]
    pub fn has(&self, key: Key) -> bool {
        self.0.get(key.0 as usize / 64).is_some_and(|word| word >> (key.0 % 64) & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, key: Key) {
        let word = key.0 as usize / 64;
        if word >= self.0.len() {
            self.0.resize(word + 1, 0);
        }
        self.0[word] |= 1 << (key.0 % 64);
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            *word |= other;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Key> {
        let used_words = (0_u32..).zip(&self.0).filter(|(_, word)| **word != 0);
        used_words.flat_map(|(place, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| Key(place * 64 + bit))
        })
    }
}
