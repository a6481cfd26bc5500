//! Finding events by name and time, or by sequence number.

use super::{Extent, Key, Lookup, Outline, Page, Row, Span, Track, decoder};
use crate::{Error, Result, locked};
use index_ledger_events::wire::{Body, Decoder};
use index_ledger_events::{Record, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::Log;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, Weak};

/// The memory that decoded pages may take.
const RESIDENT_BYTES: usize = 160 << 20;

/// The extents whose pages are in memory.
#[derive(Default)]
pub(crate) struct Residents {
    pages: Vec<(Weak<Extent>, usize)>,
    bytes: usize,
    turn: usize,
}

impl Residents {
    /// Victims are scattered, since dropping the oldest would miss every time on a cycle just too large to fit.
    fn admit(&mut self, extent: &Arc<Extent>, bytes: usize) {
        while self.bytes + bytes > RESIDENT_BYTES && !self.pages.is_empty() {
            self.turn = self.turn.wrapping_add(7919);
            let (victim, size) = self.pages.swap_remove(self.turn % self.pages.len());
            self.bytes -= size;
            if let Some(victim) = victim.upgrade() {
                locked(&victim.page.0).take();
            }
        }
        self.pages.push((Arc::downgrade(extent), bytes));
        self.bytes += bytes;
    }
}

/// Reads a prefix of the log through its look-up index.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub log: &'a Log,
    pub lookup: &'a Lookup,
    pub residents: &'a Mutex<Residents>,
    /// The last event in sight.
    pub bound: Seq,
}

impl<'a> Reader<'a> {
    /// The extents in sight whose outlines fit.
    pub fn extents(&self, fits: impl Fn(&Outline) -> bool + Copy) -> impl DoubleEndedIterator<Item = &'a Arc<Extent>> {
        let bound = self.bound;
        self.lookup.extents(fits).filter(move |extent| extent.first() <= bound)
    }

    pub fn page(&self, extent: &Arc<Extent>) -> Result<Arc<Page>> {
        let mut slot = locked(&extent.page.0);
        if let Some(page) = &*slot {
            return Ok(page.clone());
        }
        let mut page = Page::new(extent.first());
        page.extend(&self.lookup.keys, self.log.blocks(extent.start, extent.end).map(|block| Ok(block?)))?;
        let page = slot.insert(Arc::new(page)).clone();
        drop(slot);
        locked(self.residents).admit(extent, page.size());
        Ok(page)
    }

    /// The events of a name that share the latest time in a span, in log order.
    pub fn latest<T>(&self, track: Track, name: &str, span: Span, read: impl Fn(&Page, &Row) -> T) -> Result<Vec<T>> {
        let Some(key) = self.lookup.keys.get(track, name) else { return Ok(Vec::new()) };
        let wanted = std::cell::Cell::new(span);
        let fits = |outline: &Outline| outline.reaches(track, wanted.get()) && outline.has(key);
        // The extent that reaches latest goes first, so that what it holds rules out most others unread.
        let mut likeliest = None;
        for extent in self.extents(fits).rev() {
            likeliest = Some(extent);
            match extent.outline.spans[track as usize].max {
                reach if reach >= span.max => break,
                reach => wanted.set(Span { min: reach + 1, ..span }),
            }
        }
        let Some(likeliest) = likeliest else { return Ok(Vec::new()) };
        wanted.set(span);
        let mut found = Vec::new();
        let others = self.extents(fits).rev().filter(|extent| !Arc::ptr_eq(extent, likeliest));
        for extent in std::iter::once(likeliest).chain(others) {
            let page = self.page(extent)?;
            for row in page.rows(key, wanted.get()).iter().rev().filter(|row| page.seq(row) <= self.bound) {
                if row.at < wanted.get().min {
                    break;
                } else if row.at > wanted.replace(Span { min: row.at, ..span }).min {
                    found.clear();
                }
                found.push((page.seq(row), read(&page, row)));
            }
        }
        found.sort_by_key(|(seq, _)| *seq);
        Ok(found.into_iter().map(|(_, value)| value).collect())
    }

    /// The events of a name in a span, by time and then in log order.
    pub fn range<T>(&self, track: Track, name: &str, span: Span, read: impl Fn(&Page, &Row) -> T) -> Result<Vec<T>> {
        let Some(key) = self.lookup.keys.get(track, name) else { return Ok(Vec::new()) };
        let mut found = Vec::new();
        for extent in self.extents(|outline| outline.reaches(track, span) && outline.has(key)) {
            let page = self.page(extent)?;
            found.extend(self.rows(&page, key, span).map(|row| (row.at, read(&page, row))));
        }
        found.sort_by_key(|(at, _)| *at);
        Ok(found.into_iter().map(|(_, value)| value).collect())
    }

    /// The rows of a page that are in sight.
    pub fn rows<'p>(&self, page: &'p Page, key: Key, span: Span) -> impl Iterator<Item = &'p Row> + use<'p> {
        let bound = self.bound;
        page.rows(key, span).iter().filter(move |row| page.seq(row) <= bound)
    }

    /// Shows each event of an extent that is in sight, in log order, until `each` breaks.
    pub fn scan(
        &self,
        extent: &Extent,
        mut each: impl for<'b> FnMut(&Decoder<'b>, Body<'b>) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        for block in self.log.blocks(extent.start, extent.end) {
            let block = block?;
            let mut decoder = decoder(&block)?;
            while let Some(body) = decoder.next_body()? {
                if decoder.seq() > self.bound || each(&decoder, body)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Some events in full, in log order and each once.
    pub fn records(&self, seqs: impl IntoIterator<Item = Seq>) -> Result<Vec<Record>> {
        let mut wanted: std::collections::BTreeSet<_> = seqs.into_iter().collect();
        let mut records = Vec::with_capacity(wanted.len());
        while let Some(&next) = wanted.first() {
            let missing = || Error::NotFound(format!("there is no event #{next}: the last is #{}", self.bound));
            let extent = self.lookup.extent_of(next).filter(|_| next <= self.bound).ok_or_else(missing)?;
            let _ = self.scan(extent, |decoder, body| {
                if wanted.first() == Some(&decoder.seq()) {
                    wanted.pop_first();
                    records.push(decoder.record(body)?);
                }
                let more = wanted.first().is_some_and(|next| *next <= extent.last());
                Ok(if more { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
            })?;
            if wanted.first() == Some(&next) {
                return Err(missing());
            }
        }
        Ok(records)
    }

    /// The last event in sight that was known by a time.
    pub fn position_at(&self, time: Instant) -> Result<Seq> {
        let Some(extent) = self.extents(|_| true).find(|extent| extent.known.max > time.nanos()) else {
            return Ok(self.bound);
        };
        let mut position = extent.first().previous();
        let _ = self.scan(extent, |decoder, _| {
            if decoder.known_at() > time {
                return Ok(ControlFlow::Break(()));
            }
            position = decoder.seq();
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(position)
    }
}
