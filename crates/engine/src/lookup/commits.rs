//! Where long commits end, so that the seal of an event is found without reading all that came with it.

use index_ledger_events::wire::Seal;
use index_ledger_log::{Block, Cursor};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The end of a commit of no more blocks than this is found by reading on.
const SHORT: u64 = 8;

/// The seal that a block is, if it is one.
pub fn seal_in(block: &Block) -> Option<Seal> {
    (block.count() == 0 && block.ends_commit()).then(|| Seal::from_payload(block.payload()))?
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Commits {
    /// The height of the last block that ended one.
    last_end: u64,
    /// For each long one: the height of its first block, and the place before its last.
    long: Arc<Vec<(u64, Cursor)>>,
    pub has_seals: bool,
}

impl Commits {
    pub(super) fn note(&mut self, block: &Block) {
        if !block.ends_commit() {
            return;
        }
        if block.height() - self.last_end > SHORT {
            Arc::make_mut(&mut self.long).push((self.last_end + 1, block.start()));
        }
        self.last_end = block.height();
        self.has_seals |= seal_in(block).is_some();
    }

    /// The place before the last block of the commit that a height is in, if that is a long one.
    pub fn far_end(&self, height: u64) -> Option<Cursor> {
        let (_, last) = self.long[..self.long.partition_point(|(first, _)| *first <= height)].last()?;
        (height <= last.height).then_some(*last)
    }
}
