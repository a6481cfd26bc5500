//! One prefix of the log. Every question is put to a prefix, so every answer has a position.

use crate::knowledge::Knowledge;
use crate::lookup::{CorrectionLink, Lookup, Reader};
use crate::references::Filing;
use crate::{Door, Error, Result, Store};
use index_ledger_events::facts::{Facts, Folded};
use index_ledger_events::{Record, Scope, Seq, nearest};
use index_ledger_finance::{Date, Instant};
use index_ledger_indices::{Catalogue, Lineage};
use index_ledger_log::{Block, Cursor, Log, Tree};
use std::collections::BTreeSet;
use std::{ops::Range, sync::Arc};

/// Events treated as if they took effect just after the position, for a dry run.
#[derive(Default)]
pub(crate) struct Supposed {
    pub records: Vec<Arc<Record>>,
    pub filings: Vec<Filing>,
    pub corrections: Vec<CorrectionLink>,
}

/// The log as it stood at one position. Clones are cheap.
#[derive(Clone)]
pub struct Prefix {
    pub(crate) store: Arc<Store>,
    pub(crate) lookup: Arc<Lookup>,
    position: Seq,
    knowledge: Arc<Knowledge>,
    pub(crate) supposed: Arc<Supposed>,
}

impl Prefix {
    pub fn new(store: Arc<Store>, lookup: Arc<Lookup>, position: Seq) -> Self {
        let knowledge = store.folds.at(&lookup.rules, position);
        Self { store, lookup, position, knowledge, supposed: Arc::default() }
    }

    /// The last event in sight.
    #[inline]
    pub fn position(&self) -> Seq {
        self.position
    }

    /// The position, counting supposed events.
    #[inline]
    pub fn reach(&self) -> Seq {
        self.supposed.records.last().map_or(self.position, |record| record.seq)
    }

    /// The log as it stood earlier.
    pub fn earlier(&self, position: Seq) -> Self {
        if position >= self.reach() {
            return self.clone();
        }
        Self::new(self.store.clone(), self.lookup.clone(), position.min(self.position))
    }

    /// This prefix as it would be with some more events in effect, none of them a new quote or fixing. They are
    /// numbered on from the position.
    pub fn supposing(&self, records: impl IntoIterator<Item = Record>) -> Self {
        let mut supposed = Supposed::default();
        for (seq, record) in (self.position.0 + 1..).zip(records) {
            let record = Record { seq: Seq(seq), ..record };
            supposed.filings.extend(Filing::all_supposed(&record));
            supposed.corrections.extend(CorrectionLink::of(&record));
            supposed.records.push(Arc::new(record));
        }
        let knowledge = Arc::new(self.knowledge.supposing(&supposed.records));
        Self { knowledge, supposed: Arc::new(supposed), ..self.clone() }
    }

    /// The events that are only supposed.
    pub fn supposed(&self) -> &[Arc<Record>] {
        &self.supposed.records
    }

    /// The same prefix for one of several threads, which finds saved states but keeps its own to itself.
    pub fn for_one_of(&self, threads: usize) -> Self {
        Self::new(Arc::new(self.store.for_one_of(threads)), self.lookup.clone(), self.position)
    }

    pub fn log(&self) -> &Log {
        &self.store.log
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The knowledge time that the whole log has reached.
    pub fn last_known(&self) -> Instant {
        self.lookup.last_known()
    }

    #[inline]
    pub fn facts(&self) -> &Facts {
        &self.knowledge.facts
    }

    pub fn catalogue(&self) -> Result<&Catalogue> {
        self.knowledge.catalogue()
    }

    #[inline]
    pub fn reader(&self) -> Reader<'_> {
        self.store.reader(&self.lookup, self.position)
    }

    /// The events in sight that are not market data or outputs, in log order.
    pub fn rules(&self) -> impl DoubleEndedIterator<Item = &Arc<Record>> {
        self.rules_after(Seq::GENESIS)
    }

    pub fn rules_after(&self, position: Seq) -> impl DoubleEndedIterator<Item = &Arc<Record>> {
        let rules = &self.lookup.rules;
        let in_sight = &rules[..rules.partition_point(|rule| rule.seq() <= self.position)];
        in_sight[in_sight.partition_point(|rule| rule.seq() <= position)..].iter().filter_map(Folded::record)
    }

    /// One event, with its provenance.
    pub fn record(&self, seq: Seq) -> Result<Record> {
        if let Some(supposed) = self.supposed().iter().find(|record| record.seq == seq) {
            return Ok(Record::clone(supposed));
        }
        let genesis = || Error::NotFound("#0 is the genesis block, which is not an event".into());
        let wanted = Some(seq).filter(|seq| *seq != Seq::GENESIS);
        self.reader().records(wanted)?.pop().ok_or_else(genesis)
    }

    /// Some events, in log order and each once.
    pub fn records(&self, seqs: impl IntoIterator<Item = Seq>) -> Result<Vec<Record>> {
        let (real, supposed): (BTreeSet<_>, BTreeSet<_>) = seqs.into_iter().partition(|seq| *seq <= self.position);
        let mut records = self.reader().records(real)?;
        for seq in supposed {
            records.push(self.record(seq)?);
        }
        Ok(records)
    }

    /// The block that holds an event, or genesis.
    pub fn block_of(&self, seq: Seq) -> Result<Block> {
        let missing = || Error::NotFound(format!("there is no event #{seq}: the last is #{}", self.position));
        if seq == Seq::GENESIS {
            return Ok(self.log().genesis_block().clone());
        }
        let segment = self.lookup.segment_of(seq).filter(|_| seq <= self.position).ok_or_else(missing)?;
        for block in self.log().blocks(segment.start, segment.end) {
            let block = block?;
            if block.end().next_seq > seq.0 {
                return Ok(block);
            }
        }
        Err(missing())
    }

    /// The block that holds an event, among the others of its segment.
    pub fn blocks_around(&self, seq: Seq) -> Result<Vec<Block>> {
        let Some(segment) = self.lookup.segment_of(seq) else { return Ok(Vec::new()) };
        Ok(self.log().blocks(segment.start, segment.end).collect::<Result<_, _>>()?)
    }

    /// Whether any commit of the whole log is signed.
    pub fn has_seals(&self) -> bool {
        self.lookup.commits.has_seals
    }

    /// The last block of the commit that goes on after a place, even if that is out of sight. `None` while the commit
    /// is being made.
    pub fn end_of_commit(&self, after: Cursor) -> Result<Option<Block>> {
        let from = self.lookup.commits.far_end(after.height).unwrap_or(after);
        let mut blocks = self.log().blocks(from, self.lookup.head);
        Ok(blocks.find(|block| block.as_ref().map_or(true, Block::ends_commit)).transpose()?)
    }

    /// The Merkle tree over the blocks of some heights, in sight or not, as far as the log has any.
    pub fn tree_of(&self, heights: Range<u64>) -> Result<Tree> {
        self.lookup.tree_of(heights, self.log())
    }

    /// The last event in the log's first so many blocks, if it has that many.
    pub fn last_event_within(&self, blocks: u64) -> Result<Option<Seq>> {
        let Some(segment) = self.lookup.segment_through(blocks) else {
            return Ok((blocks == 1).then_some(Seq::GENESIS));
        };
        let mut own = self.log().blocks(segment.start, segment.end);
        let last = own.find(|block| block.as_ref().map_or(true, |block| block.end().height == blocks)).transpose()?;
        Ok(last.map(|block| Seq(block.end().next_seq).previous()))
    }

    /// The end of the whole log.
    pub fn head(&self) -> Cursor {
        self.lookup.head
    }

    /// The block that holds the position, or the empty block that closes its commit.
    pub fn last_block(&self) -> Result<Block> {
        let mut last = self.block_of(self.position)?;
        let mut later = self.log().blocks(last.end(), self.lookup.head);
        while !last.ends_commit() {
            match later.next().transpose()? {
                Some(next) if next.count() == 0 => last = next,
                _ => break,
            }
        }
        Ok(last)
    }

    /// The Merkle tree over every block before a place, from the hashes in the look-up index.
    pub fn tree(&self, through: Cursor) -> Result<Tree> {
        self.log().settle();
        self.lookup.tree(through, self.log())
    }

    /// The last day that an index's inputs reach, its own or those of the indices it is built on.
    pub fn horizon(&self, lineage: &Lineage) -> Result<Option<Date>> {
        Door::on(self, None).horizon(lineage)
    }

    /// The index with this code.
    pub fn lineage(&self, code: &str) -> Result<&Arc<Lineage>> {
        self.catalogue()?.get(code).ok_or_else(|| self.unknown_index(code))
    }

    /// The indices in some scopes, or all of them if there is no scope. Each scope must have one.
    pub fn lineages(&self, scopes: &[Scope]) -> Result<Vec<Arc<Lineage>>> {
        let all = self.catalogue()?.all();
        if let Some(scope) = scopes.iter().find(|scope| !all.iter().any(|lineage| lineage.is_in(scope))) {
            return Err(self.unknown_index(scope.as_str()));
        }
        let chosen = |lineage: &&Arc<Lineage>| scopes.is_empty() || scopes.iter().any(|scope| lineage.is_in(scope));
        Ok(all.iter().filter(chosen).cloned().collect())
    }

    fn unknown_index(&self, typed: &str) -> Error {
        let codes = self.catalogue().map_or(&[][..], Catalogue::all).iter().map(|lineage| lineage.code.as_str());
        let advice = match nearest(typed, codes) {
            Some(code) => format!("the nearest is {code}, and `indices` lists them all"),
            None => "no index is defined yet: see `define`".to_owned(),
        };
        Error::NotFound(format!("there is no index {typed} at position {}: {advice}", self.position))
    }
}
