//! A segment's events, decoded and sorted by name and time.

use super::{Details, Key, Keys, Row};
use crate::{Result, memory::Footprint};
use index_ledger_finance::Span;
use index_ledger_log::Block;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Borrow;

#[derive(Clone, Default)]
pub struct Page {
    rows: FxHashMap<Key, Vec<Row>>,
    count: usize,
    pub details: Details,
}

impl Footprint for Page {
    fn bytes(&self) -> usize {
        // A list has room to spare, and for four rows at the least.
        self.count * size_of::<Row>() * 5 / 4 + self.rows.len() * 160 + self.details.bytes()
    }
}

impl Page {
    /// The rows of a name in a span, by time and then in log order.
    #[inline]
    pub fn rows(&self, key: Key, span: Span) -> &[Row] {
        let rows = self.rows.get(&key).map_or(&[][..], Vec::as_slice);
        let rows = &rows[..rows.partition_point(|row| row.at <= span.to)];
        &rows[rows.partition_point(|row| row.at < span.from)..]
    }

    /// Takes in the next blocks of the segment.
    pub(super) fn extend(
        &mut self,
        keys: &Keys,
        blocks: impl IntoIterator<Item = Result<impl Borrow<Block>>>,
    ) -> Result<()> {
        let mut disordered = FxHashSet::default();
        for block in blocks {
            self.details.read(
                block?.borrow(),
                keys,
                |_, _, _| true,
                |key, row| {
                    let rows = self.rows.entry(key).or_default();
                    if rows.last().is_some_and(|last| last.at > row.at) {
                        disordered.insert(key);
                    }
                    rows.push(row);
                    self.count += 1;
                },
            )?;
        }
        for key in disordered {
            self.rows.entry(key).or_default().sort_by_key(|row| row.at);
        }
        Ok(())
    }
}
