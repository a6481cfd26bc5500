//! The hash of every block, so that a proof or a checkpoint need not read the log.

use crate::{Result, parts::Parts};
use index_ledger_events::Digest;
use index_ledger_log::{Block, Cursor, Hash, Log};
use serde::{Deserialize, Serialize};
use std::{ops::Range, sync::Arc};

const BLOCKS_A_PART: usize = 1024;

/// The hashes of a full run of blocks.
#[derive(Clone, Serialize, Deserialize)]
struct Run {
    start: Cursor,
    end: Cursor,
    part: Option<Digest>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct BlockHashes {
    runs: Arc<Vec<Run>>,
    /// Those after the last full run.
    rest: Vec<[u8; 32]>,
}

impl BlockHashes {
    pub fn new(genesis: &Block) -> Self {
        Self { runs: Arc::default(), rest: vec![genesis.hash().0] }
    }

    pub fn push(&mut self, block: &Block, parts: &Parts) {
        self.rest.push(block.hash().0);
        if self.rest.len() == BLOCKS_A_PART {
            let start = self.runs.last().map_or(Cursor::START, |run| run.end);
            let part = parts.put(self.rest.as_flattened());
            Arc::make_mut(&mut self.runs).push(Run { start, end: block.end(), part });
            self.rest.clear();
        }
    }

    pub fn parts(&self) -> impl Iterator<Item = Digest> {
        self.runs.iter().filter_map(|run| run.part)
    }

    /// The hashes from the block at `number * BLOCKS_A_PART` on, as far as they are kept together.
    fn run(&self, number: usize, log: &Log, parts: &Parts) -> Result<Vec<Hash>> {
        let Some(run) = self.runs.get(number) else {
            let rest = self.rest.iter().filter(|_| number == self.runs.len());
            return Ok(rest.copied().map(Hash).collect());
        };
        match run.part.and_then(|digest| parts.get(digest)) {
            Some(bytes) => Ok(bytes.as_chunks().0.iter().copied().map(Hash).collect()),
            None => log.blocks(run.start, run.end).map(|block| Ok(block?.hash())).collect(),
        }
    }

    pub fn at(&self, height: u64, log: &Log, parts: &Parts) -> Result<Option<Hash>> {
        let height = height as usize;
        Ok(self.run(height / BLOCKS_A_PART, log, parts)?.get(height % BLOCKS_A_PART).copied())
    }

    /// The hashes of the blocks of some heights.
    pub fn within(&self, heights: Range<u64>, log: &Log, parts: &Parts) -> Result<Vec<Hash>> {
        let (from, to) = (heights.start as usize, heights.end as usize);
        let mut hashes = Vec::new();
        for number in from / BLOCKS_A_PART..to.div_ceil(BLOCKS_A_PART).min(self.runs.len() + 1) {
            let skipped = from.saturating_sub(number * BLOCKS_A_PART);
            hashes.extend(self.run(number, log, parts)?.into_iter().skip(skipped));
        }
        hashes.truncate(to.saturating_sub(from));
        Ok(hashes)
    }
}
