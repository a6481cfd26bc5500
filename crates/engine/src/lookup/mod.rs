//! The look-up index: where in the log each name and time may be found.
//!
//! The log is cut into segments of some thousands of events, each with a [`Summary`]. A search reads only the
//! segments whose summaries fit, and takes every figure from their hash-checked blocks. Reference data is copied to
//! shelves by date, and the few events that govern a ledger are kept whole. A clone is cheap, and is not affected by
//! later blocks.

mod additions;
mod asserted;
mod cache;
mod changes;
mod closes;
mod commits;
mod corrections;
mod hashes;
mod keys;
mod page;
mod rows;
mod search;
mod summary;

pub use asserted::AssertedInputs;
pub use changes::MigratedRun;
pub use commits::seal_in;
pub use keys::{EventClass, Key, Keys};
pub use page::Page;
pub use rows::{Details, Row};
pub use search::Reader;
pub use summary::Summary;
pub(crate) use {closes::DayCache, closes::DayCloses, corrections::CorrectionLink, keys::KeySet};

use crate::memory::Slot;
use crate::parts::Parts;
use crate::references::Shelves;
use crate::{Error, Reporter, Result};
use additions::Additions;
use changes::Changes;
use commits::Commits;
use corrections::Corrections;
use hashes::BlockHashes;
use index_ledger_events::{ChangeKind, Event, Record, Seq, facts::Folded, wire::Decoder};
use index_ledger_finance::{Instant, Span};
use index_ledger_log::{Block, Cursor, Log, Tree};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeSet, ops::Range, sync::Arc};

const SEGMENT_EVENTS: u64 = 4096;
const SEGMENT_BYTES: u64 = 256 << 10;
/// A segment with this many events ends at a publication, so that what came after can be told by its summary alone.
const PUBLISHED_SEGMENT_EVENTS: u64 = 512;
const GROUP_SEGMENTS: usize = 64;
/// How much is read before it is summarised on all cores.
const SCAN_BYTES: usize = 4 << 20;

/// A reader of a block's events.
pub fn decoder(block: &Block) -> Result<Decoder<'_>> {
    let appended_at = Instant::from_nanos(block.appended_at())
        .ok_or_else(|| Error::Unreadable(format!("block {} has an impossible time", block.height())))?;
    let items = if seal_in(block).is_some() { &[] } else { block.payload() };
    Ok(Decoder::new(items, Seq(block.first_seq()), block.count(), appended_at))
}

/// A run of whole blocks.
#[derive(Serialize, Deserialize)]
pub struct Segment {
    pub(crate) start: Cursor,
    pub(crate) end: Cursor,
    /// The knowledge times of its events.
    pub known: Span,
    /// The last event before it that no calculation wrote.
    pub input_before: Seq,
    /// How many publications and selections it holds.
    pub outputs: u64,
    asserted: AssertedInputs,
    pub summary: Summary,
    #[serde(skip)]
    page: Slot<Page>,
}

impl Clone for Segment {
    fn clone(&self) -> Self {
        Self { summary: self.summary.clone(), page: Slot::holding(self.page.get()), ..*self }
    }
}

impl Segment {
    #[inline]
    pub fn first(&self) -> Seq {
        Seq(self.start.next_seq)
    }

    #[inline]
    pub fn last(&self) -> Seq {
        Seq(self.end.next_seq).previous()
    }

    fn events(&self) -> u64 {
        self.end.next_seq - self.start.next_seq
    }

    fn is_full(&self) -> bool {
        self.events() >= SEGMENT_EVENTS || self.end.offset - self.start.offset >= SEGMENT_BYTES
    }
}

/// Segments under one summary, so that a search can pass over all of them at once.
#[derive(Clone, Default)]
struct Group {
    summary: Summary,
    segments: Vec<Arc<Segment>>,
}

#[derive(Clone)]
pub struct Lookup {
    groups: Vec<Arc<Group>>,
    pub(crate) keys: Arc<Keys>,
    /// The events that are folded into the facts, in log order.
    pub(crate) rules: Arc<Vec<Folded>>,
    /// Every kind of change that a committee so far, in office or only proposed, would wait for. Absent until there
    /// has been one.
    waited_for: Option<BTreeSet<ChangeKind>>,
    pub(crate) changes: Arc<Changes>,
    /// The last event of the last whole commit.
    last_commit: Seq,
    pub(crate) commits: Commits,
    pub(crate) shelves: Shelves,
    pub(crate) corrections: Arc<Corrections>,
    hashes: BlockHashes,
    pub(crate) parts: Arc<Parts>,
    pub(crate) head: Cursor,
    last_known: Instant,
    pub(crate) last_input: Seq,
}

impl Lookup {
    /// The index of a log that holds only its genesis.
    pub(crate) fn new(log: &Log, parts: Arc<Parts>) -> Self {
        Self {
            groups: Vec::new(),
            keys: Arc::default(),
            rules: Arc::default(),
            waited_for: None,
            changes: Arc::default(),
            last_commit: Seq::GENESIS,
            commits: Commits::default(),
            shelves: Shelves::default(),
            corrections: Arc::default(),
            hashes: BlockHashes::new(log.genesis_block()),
            parts,
            head: log.genesis_block().end(),
            last_known: Instant::MIN,
            last_input: Seq::GENESIS,
        }
    }

    /// The last event.
    pub fn position(&self) -> Seq {
        Seq(self.head.next_seq).previous()
    }

    /// The end of the blocks that it indexes.
    pub fn head(&self) -> Cursor {
        self.head
    }

    /// The knowledge time that the log has reached.
    pub fn last_known(&self) -> Instant {
        self.last_known
    }

    /// In log order, the segments whose summaries pass a test that a summary of more would pass too.
    fn segments(&self, fits: impl Fn(&Summary) -> bool + Copy) -> impl DoubleEndedIterator<Item = &Arc<Segment>> {
        let groups = self.groups.iter().filter(move |group| fits(&group.summary));
        groups.flat_map(|group| &group.segments).filter(move |segment| fits(&segment.summary))
    }

    pub(crate) fn segment_of(&self, seq: Seq) -> Option<&Arc<Segment>> {
        let started = |group: &Arc<Group>| group.segments.first().is_some_and(|first| first.first() <= seq);
        let segments = &self.groups[..self.groups.partition_point(started)].last()?.segments;
        let last_started = segments[..segments.partition_point(|segment| segment.first() <= seq)].last()?;
        (seq <= last_started.last()).then_some(last_started)
    }

    /// The segment that holds the last of the log's first so many blocks.
    pub(crate) fn segment_through(&self, blocks: u64) -> Option<&Arc<Segment>> {
        self.segments(|_| true).rfind(|segment| segment.start.height < blocks)
    }

    /// Whether the log that it indexes passes through a place.
    pub(crate) fn passes_through(&self, place: Cursor, log: &Log) -> Result<bool> {
        let hash = self.hashes.at(place.height.saturating_sub(1), log, &self.parts)?;
        Ok(hash == Some(place.previous))
    }

    /// The Merkle tree over every block before a place.
    pub(crate) fn tree(&self, through: Cursor, log: &Log) -> Result<Tree> {
        self.tree_of(0..through.height, log)
    }

    /// The same over the blocks of some heights, as far as there are any.
    pub(crate) fn tree_of(&self, heights: Range<u64>, log: &Log) -> Result<Tree> {
        Ok(self.hashes.within(heights, log, &self.parts)?.into_iter().collect())
    }

    /// Takes in the blocks up to `head`.
    pub(crate) fn catch_up(&mut self, log: &Log, head: Cursor, reporter: &Reporter) -> Result<()> {
        let from = self.head;
        let mut blocks = log.blocks(from, head);
        let mut read = move || -> Result<Vec<Block>> {
            let mut batch = Vec::new();
            let mut bytes = 0;
            while bytes < SCAN_BYTES {
                let Some(block) = blocks.next().transpose()? else { break };
                bytes += block.bytes().len();
                batch.push(block);
            }
            Ok(batch)
        };
        // Starting threads would take longer than reading a short tail.
        let is_short = head.offset.saturating_sub(from.offset) < SEGMENT_BYTES;
        let mut batch = read()?;
        while !batch.is_empty() {
            let additions_of = |block| Additions::of(block, &self.keys);
            let (additions, next): (Vec<_>, _) = if is_short {
                (batch.iter().map(additions_of).collect(), read())
            } else {
                rayon::join(|| batch.par_iter().map(additions_of).collect(), &mut read)
            };
            for (block, additions) in batch.iter().zip(additions) {
                self.merge(block, additions?)?;
            }
            let events = |cursor: Cursor| cursor.next_seq.saturating_sub(from.next_seq);
            reporter.report("reading the log", events(self.head), events(head));
            batch = next?;
        }
        Ok(())
    }

    /// Takes in the next block.
    pub fn absorb(&mut self, block: &Block) -> Result<()> {
        self.merge(block, Additions::of(block, &self.keys)?)
    }

    fn merge(&mut self, block: &Block, additions: Additions) -> Result<()> {
        let Additions {
            mut summary,
            new_names,
            rules,
            mut changes,
            filings,
            corrections,
            known,
            asserted,
            last_input,
            outputs,
        } = additions;
        if known.from < self.last_known {
            return Err(Error::Unreadable(format!("the knowledge time goes backwards in block {}", block.height())));
        }
        additions::number(new_names, &mut self.keys, &mut summary.keys);
        if self.must_start_segment(last_input.is_some()) {
            self.push(Segment {
                start: block.start(),
                end: block.start(),
                known: Span::EMPTY,
                input_before: self.last_input,
                outputs: 0,
                asserted: AssertedInputs::default(),
                summary: Summary::default(),
                page: Slot::default(),
            });
        }
        self.extend_last(block, &summary, known, asserted, outputs)?;
        rules.into_iter().for_each(|record| self.add_rule(record));
        if self.waited_for.is_none() {
            changes.actions.clear();
        }
        if !changes.is_empty() {
            Arc::make_mut(&mut self.changes).extend(changes, self.last_commit);
        }
        if !corrections.is_empty() {
            Arc::make_mut(&mut self.corrections).extend(corrections);
        }
        self.shelves.file(filings, &self.keys, &self.parts);
        self.hashes.push(block, &self.parts);
        self.commits.note(block);
        self.head = block.end();
        if block.ends_commit() {
            self.last_commit = self.position();
        }
        self.last_known = self.last_known.max(known.to);
        self.last_input = last_input.unwrap_or(self.last_input);
        Ok(())
    }

    fn add_rule(&mut self, record: Arc<Record>) {
        if let Event::Committee(committee) = &record.event {
            self.waited_for.get_or_insert_default().extend(&committee.waits_for);
        }
        if let Some(rule) = Folded::of(record, self.waited_for.as_ref().unwrap_or(&BTreeSet::new())) {
            Arc::make_mut(&mut self.rules).push(rule);
        }
    }

    fn must_start_segment(&self, has_inputs: bool) -> bool {
        let Some(last) = self.groups.last().and_then(|group| group.segments.last()) else { return true };
        let follows_a_publication = has_inputs && self.last_input < self.position();
        last.is_full() || (follows_a_publication && last.events() >= PUBLISHED_SEGMENT_EVENTS)
    }

    fn extend_last(
        &mut self,
        block: &Block,
        summary: &Summary,
        known: Span,
        asserted: AssertedInputs,
        outputs: u64,
    ) -> Result<()> {
        let Some(group) = self.groups.last_mut().map(Arc::make_mut) else { return Ok(()) };
        let Some(segment) = group.segments.last_mut().map(Arc::make_mut) else { return Ok(()) };
        group.summary.merge(summary);
        segment.summary.merge(summary);
        segment.known.merge(known);
        segment.asserted.merge(asserted);
        segment.outputs += outputs;
        segment.end = block.end();
        // No budget counts a page that grows here, so it goes once the segment may have ended.
        let may_end = segment.is_full() || (outputs > 0 && segment.events() >= PUBLISHED_SEGMENT_EVENTS);
        if let Some(mut page) = segment.page.take().filter(|_| !may_end) {
            Arc::make_mut(&mut page).extend(&self.keys, [Ok(block)])?;
            segment.page = Slot::holding(Some(page));
        }
        Ok(())
    }

    fn push(&mut self, segment: Segment) {
        if self.groups.last().is_none_or(|group| group.segments.len() >= GROUP_SEGMENTS) {
            self.groups.push(Arc::default());
        }
        if let Some(group) = self.groups.last_mut().map(Arc::make_mut) {
            group.summary.merge(&segment.summary);
            group.segments.push(Arc::new(segment));
        }
    }
}
