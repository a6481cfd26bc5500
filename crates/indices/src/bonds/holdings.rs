//! An index's holdings in one market, as some rows of a table that other indices may share.
//!
//! A sub-index holds its bonds just as its parent does, so each row is revalued and written out once for them all.

use super::portfolio::{Holding, IsinKey};
use crate::state::encode;
use serde::Deserialize;
use std::sync::{Arc, OnceLock};

/// Enough for nearly any holding in a state's bytes.
pub const BYTES_A_BOND: usize = 48;

/// The bincode of every row, one after another.
struct Written {
    bytes: Vec<u8>,
    /// Where each row's bytes end. A row that is gone or undefined has none.
    ends: Vec<usize>,
}

/// Holdings in order of ISIN. One that has left the market leaves its row empty, so that the others keep their places.
#[derive(Default)]
pub struct Table {
    rows: Vec<Option<Holding>>,
    all_defined: bool,
    written: OnceLock<Written>,
}

impl Table {
    pub fn new(rows: Vec<Option<Holding>>) -> Self {
        Self { all_defined: rows.iter().flatten().all(Holding::is_defined), rows, written: OnceLock::new() }
    }

    pub fn rows(&self) -> &[Option<Holding>] {
        &self.rows
    }

    fn written(&self) -> &Written {
        self.written.get_or_init(|| {
            let mut bytes = Vec::with_capacity(self.rows.len() * BYTES_A_BOND);
            let mut ends = Vec::with_capacity(self.rows.len());
            for row in &self.rows {
                let start = bytes.len();
                if row.as_ref().is_some_and(|holding| encode(holding, &mut bytes).is_none()) {
                    bytes.truncate(start);
                }
                ends.push(bytes.len());
            }
            Written { bytes, ends }
        })
    }

    /// The places of rows that have the same figures as some holdings, digit for digit, if there is one for each.
    pub fn places_of(&self, holdings: &Holdings) -> Option<Vec<u32>> {
        let mut rows = (0..).zip(&self.rows).filter_map(|(place, row)| Some((place, row.as_ref()?)));
        let mut place_of = |wanted: &Holding| {
            let (place, row) = rows.find(|(_, row)| row.isin >= wanted.isin)?;
            row.is_identical_to(wanted).then_some(place)
        };
        holdings.iter().map(&mut place_of).collect()
    }
}

/// Clones are cheap.
#[derive(Clone, Default, Deserialize)]
#[serde(from = "Vec<Holding>")]
pub struct Holdings {
    table: Arc<Table>,
    /// In order, and each of a row that is not empty.
    places: Arc<[u32]>,
}

impl From<Vec<Holding>> for Holdings {
    fn from(holdings: Vec<Holding>) -> Self {
        let places = (0..).take(holdings.len()).collect();
        Self { table: Arc::new(Table::new(holdings.into_iter().map(Some).collect())), places }
    }
}

impl Holdings {
    pub fn new(table: Arc<Table>, places: Arc<[u32]>) -> Self {
        Self { table, places }
    }

    pub fn table(&self) -> &Arc<Table> {
        &self.table
    }

    pub fn places(&self) -> &Arc<[u32]> {
        &self.places
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    #[inline]
    fn at(&self, place: u32) -> Option<&Holding> {
        self.table.rows.get(place as usize)?.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Holding> {
        self.places.iter().filter_map(|place| self.at(*place))
    }

    pub fn find(&self, isin: IsinKey) -> Option<&Holding> {
        let found = self.places.binary_search_by_key(&Some(isin), |place| Some(self.at(*place)?.isin)).ok()?;
        self.at(self.places[found])
    }

    /// Those that pass a test.
    pub fn only(&self, mut keeps: impl FnMut(&Holding) -> bool) -> Self {
        let places = self.places.iter().copied().filter(|place| self.at(*place).is_some_and(&mut keeps));
        Self { table: self.table.clone(), places: places.collect() }
    }

    /// The same in a table of their own.
    pub fn apart(&self) -> Self {
        self.iter().cloned().collect::<Vec<_>>().into()
    }

    pub fn is_defined(&self) -> bool {
        self.table.all_defined || self.iter().all(Holding::is_defined)
    }

    /// Adds the bincode of a list of them.
    pub fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(&self.len(), bytes)?;
        self.is_defined().then_some(())?;
        let written = self.table.written();
        for adjoining in self.places.chunk_by(|place, next| place + 1 == *next) {
            let (first, last) = (*adjoining.first()? as usize, *adjoining.last()? as usize);
            let start = first.checked_sub(1).map_or(0, |before| written.ends[before]);
            bytes.extend_from_slice(&written.bytes[start..written.ends[last]]);
        }
        Some(())
    }
}
