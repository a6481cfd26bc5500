//! The look-up index: where in the log each name and time may be found.
//!
//! The log is cut into extents of some thousands of events, each with an [`Outline`]. A search reads only the
//! extents whose outlines fit, and takes every figure from their hash-checked blocks. Events other than
//! observations and outputs are few, and are kept whole. A clone is cheap, and is not affected by later blocks.

mod cache;
mod outline;
mod page;
mod search;
mod summary;

pub(crate) use outline::{Key, Keys, Outline, Span, TRACKS, Track};
pub(crate) use page::{Page, Row};
pub(crate) use search::{Reader, Residents};

use crate::{Error, Result, locked, progress::Reporter};
use index_ledger_events::{Record, Seq, wire::Decoder};
use index_ledger_finance::Instant;
use index_ledger_log::{Block, Cursor, Log};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex};
use summary::Summary;

const EXTENT_EVENTS: u64 = 4096;
const EXTENT_BYTES: u64 = 256 << 10;
const GROUP_EXTENTS: usize = 64;
/// How much is read before it is summarised on all cores.
const SCAN_BYTES: usize = 4 << 20;

/// A reader of a block's events.
pub(crate) fn decoder(block: &Block) -> Result<Decoder<'_>> {
    let appended_at = Instant::from_nanos(block.appended_at())
        .ok_or_else(|| Error::Unreadable(format!("block {} has an impossible time", block.height())))?;
    Ok(Decoder::new(block.payload(), Seq(block.first_seq()), block.count(), appended_at))
}

/// A run of whole blocks.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub start: Cursor,
    pub end: Cursor,
    /// The knowledge times of its events.
    pub known: Span,
    /// The last event before it that no calculation wrote.
    pub input_before: Seq,
    pub outline: Outline,
    #[serde(skip)]
    page: Slot,
}

#[derive(Default)]
struct Slot(Mutex<Option<Arc<Page>>>);

impl Clone for Slot {
    fn clone(&self) -> Self {
        Self(Mutex::new(locked(&self.0).clone()))
    }
}

impl Extent {
    #[inline]
    pub fn first(&self) -> Seq {
        Seq(self.start.next_seq)
    }

    pub fn last(&self) -> Seq {
        Seq(self.end.next_seq).previous()
    }

    fn is_full(&self) -> bool {
        self.end.next_seq - self.start.next_seq >= EXTENT_EVENTS || self.end.offset - self.start.offset >= EXTENT_BYTES
    }
}

/// Extents under one outline, so that a search can pass over all of them at once.
#[derive(Clone, Default)]
struct Group {
    outline: Outline,
    extents: Vec<Arc<Extent>>,
}

#[derive(Clone)]
pub(crate) struct Lookup {
    groups: Vec<Arc<Group>>,
    pub keys: Arc<Keys>,
    /// Every event that is on no track, in log order.
    pub references: Arc<Vec<Arc<Record>>>,
    pub head: Cursor,
    pub last_known: Instant,
    last_input: Seq,
    /// The start of the latest date published, for any index.
    published: Option<i64>,
}

impl Lookup {
    /// The index of a log that holds only its genesis.
    pub fn new(log: &Log) -> Self {
        let (groups, keys, references) = Default::default();
        let head = log.genesis_block().end();
        Self { groups, keys, references, head, last_known: Instant::MIN, last_input: Seq::GENESIS, published: None }
    }

    /// The last event.
    pub fn position(&self) -> Seq {
        Seq(self.head.next_seq).previous()
    }

    /// In log order, the extents whose outlines pass a test that an outline of more would pass too.
    pub fn extents(&self, fits: impl Fn(&Outline) -> bool + Copy) -> impl DoubleEndedIterator<Item = &Arc<Extent>> {
        let groups = self.groups.iter().filter(move |group| fits(&group.outline));
        groups.flat_map(|group| &group.extents).filter(move |extent| fits(&extent.outline))
    }

    pub fn extent_of(&self, seq: Seq) -> Option<&Arc<Extent>> {
        let started = |group: &Arc<Group>| group.extents.first().is_some_and(|first| first.first() <= seq);
        let extents = &self.groups[..self.groups.partition_point(started)].last()?.extents;
        extents[..extents.partition_point(|extent| extent.first() <= seq)].last().filter(|extent| seq <= extent.last())
    }

    /// A span that holds every time of a name.
    pub fn reach(&self, track: Track, key: Key) -> Span {
        let mut span = Span::default();
        self.groups.iter().filter(|it| it.outline.has(key)).for_each(|it| span.merge(it.outline.spans[track as usize]));
        span
    }

    /// Takes in the blocks up to `head`.
    pub fn catch_up(&mut self, log: &Log, head: Cursor, reporter: &Reporter) -> Result<()> {
        let from = self.head;
        let mut blocks = log.blocks(from, head);
        let mut read = move || -> Result<Vec<Block>> {
            let (mut batch, mut bytes) = (Vec::new(), 0);
            while bytes < SCAN_BYTES {
                let Some(block) = blocks.next().transpose()? else { break };
                bytes += block.bytes().len();
                batch.push(block);
            }
            Ok(batch)
        };
        let mut batch = read()?;
        while !batch.is_empty() {
            // Starting threads would take longer than reading a short tail.
            let (summaries, next): (Vec<_>, _) = if head.offset.saturating_sub(from.offset) < EXTENT_BYTES {
                (batch.iter().map(Summary::of).collect(), read())
            } else {
                rayon::join(|| batch.par_iter().map(Summary::of).collect(), &mut read)
            };
            for (block, summary) in batch.iter().zip(summaries) {
                self.merge(block, summary?)?;
            }
            let events = |cursor: Cursor| cursor.next_seq.saturating_sub(from.next_seq);
            reporter.report("reading the log", events(self.head), events(head));
            batch = next?;
        }
        Ok(())
    }

    /// Takes in the next block.
    pub fn absorb(&mut self, block: &Block) -> Result<()> {
        self.merge(block, Summary::of(block)?)
    }

    fn merge(&mut self, block: &Block, summary: Summary) -> Result<()> {
        let Summary { mut outline, names, references, known, last_input, published } = summary;
        if known.min < self.last_known.nanos() {
            return Err(Error::Unreadable(format!("the knowledge time goes backwards in block {}", block.height())));
        }
        for (track, name) in names {
            let key = self.keys.get(track, name.as_str());
            outline.insert(key.unwrap_or_else(|| Arc::make_mut(&mut self.keys).add(track, name)));
        }
        if let Some(published) = self.published {
            for (lead, span) in outline.lead.iter_mut().zip(outline.spans).filter(|(_, span)| span.min <= span.max) {
                *lead = span.min.saturating_sub(published).min(*lead);
            }
        }
        self.extend_last(block, &outline, known)?;
        if !references.is_empty() {
            Arc::make_mut(&mut self.references).extend(references);
        }
        self.head = block.end();
        self.last_known = Instant::from_nanos(known.max).unwrap_or(self.last_known);
        self.last_input = last_input.unwrap_or(self.last_input);
        self.published = self.published.max(published);
        Ok(())
    }

    fn extend_last(&mut self, block: &Block, outline: &Outline, known: Span) -> Result<()> {
        if self.groups.last().and_then(|group| group.extents.last()).is_none_or(|extent| extent.is_full()) {
            let (start, input_before) = (block.start(), self.last_input);
            let (known, outline, page) = Default::default();
            self.push(Extent { start, end: start, known, input_before, outline, page });
        }
        let Some(group) = self.groups.last_mut().map(Arc::make_mut) else { return Ok(()) };
        let Some(extent) = group.extents.last_mut().map(Arc::make_mut) else { return Ok(()) };
        group.outline.merge(outline);
        extent.outline.merge(outline);
        extent.known.merge(known);
        extent.end = block.end();
        // A page that grows here is not counted among the residents, so it goes once the extent is full.
        let page = locked(&extent.page.0).take().filter(|_| !extent.is_full());
        if let Some(mut page) = page {
            Arc::make_mut(&mut page).extend(&self.keys, [Ok(block)])?;
            *locked(&extent.page.0) = Some(page);
        }
        Ok(())
    }

    fn push(&mut self, extent: Extent) {
        if self.groups.last().is_none_or(|group| group.extents.len() >= GROUP_EXTENTS) {
            self.groups.push(Arc::default());
        }
        if let Some(group) = self.groups.last_mut().map(Arc::make_mut) {
            group.outline.merge(&extent.outline);
            group.extents.push(Arc::new(extent));
        }
    }
}
