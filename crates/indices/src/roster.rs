//! A list of series that are asked about together, day after day.

use index_ledger_events::Series;
use std::sync::{Arc, Mutex, PoisonError};

/// The numbers that a market knows some names by.
#[derive(Debug)]
struct Numbering {
    edition: u64,
    numbers: Arc<[Option<u32>]>,
}

/// Series in order of name. It remembers how the market numbers them, so that a day's prices cost no search by name.
#[derive(Debug, Default)]
pub struct Roster {
    names: Vec<Series>,
    numbering: Mutex<Option<Numbering>>,
}

impl Roster {
    /// The names must be in order, and distinct.
    pub(crate) fn new(names: Vec<Series>) -> Self {
        Self { names, numbering: Mutex::default() }
    }

    pub fn names(&self) -> &[Series] {
        &self.names
    }

    /// Where a name is, or where it would go.
    pub fn place_of(&self, name: &str) -> Result<usize, usize> {
        self.names.binary_search_by(|own| own.as_str().cmp(name))
    }

    /// Each name's number. They are looked up afresh only when the market's list of names is of another edition.
    pub fn numbers(&self, edition: u64, number_of: impl Fn(&Series) -> Option<u32>) -> Arc<[Option<u32>]> {
        let mut kept = self.numbering.lock().unwrap_or_else(PoisonError::into_inner);
        match &*kept {
            Some(numbering) if numbering.edition == edition => numbering.numbers.clone(),
            _ => {
                kept.insert(Numbering { edition, numbers: self.names.iter().map(number_of).collect() }).numbers.clone()
            }
        }
    }
}
