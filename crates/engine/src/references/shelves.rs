//! Where the copies are kept, and how they are loaded.

use super::{Entry, Filing};
use crate::lookup::{EventClass, Key, KeySet, Keys, Reader};
use crate::memory::{Budget, Footprint, Slot};
use crate::parts::{Parts, decode, encode};
use crate::{Error, Result, locked};
use index_ledger_events::{Digest, Kind, Seq, wire::Body};
use index_ledger_finance::{Instant, Span};
use index_ledger_indices::reads::Topic;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::{Arc, Mutex, OnceLock};

const PERIOD_DAYS: i32 = 32;
/// No more is added to a chunk of this size.
const FULL_CHUNK: usize = 256 << 10;
/// Nor to one of this size that is on disk, which would have to be read back.
const SETTLED_CHUNK: usize = 32 << 10;
/// The most that waits in memory to be written.
const UNSTORED_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Period(i32);

impl Period {
    #[inline]
    fn of(at: Instant) -> Self {
        Self(at.utc_date().epoch_days().div_euclid(PERIOD_DAYS))
    }

    #[inline]
    fn all_in(span: Span) -> RangeInclusive<Self> {
        Self::of(span.from)..=Self::of(span.to)
    }
}

#[derive(Clone, Serialize, Deserialize)]
enum Content {
    InMemory(#[serde(with = "serde_bytes")] Vec<u8>),
    Stored(Digest),
}

/// Some entries of one period, in log order.
#[derive(Serialize, Deserialize)]
struct Chunk {
    first: Seq,
    last: Seq,
    length: usize,
    content: Mutex<Content>,
}

impl Clone for Chunk {
    fn clone(&self) -> Self {
        Self { content: Mutex::new(locked(&self.content).clone()), ..*self }
    }
}

impl Chunk {
    fn has_room(&self) -> bool {
        self.length < if matches!(*locked(&self.content), Content::Stored(_)) { SETTLED_CHUNK } else { FULL_CHUNK }
    }

    fn bytes(&self, parts: &Parts) -> Option<Vec<u8>> {
        match &*locked(&self.content) {
            Content::InMemory(bytes) => Some(bytes.clone()),
            Content::Stored(digest) => parts.get(*digest),
        }
    }

    /// Adds an entry's bytes, unless what it holds already has been lost.
    fn add(&mut self, seq: Seq, entry: &[u8], parts: &Parts) -> Option<()> {
        let content = &mut *locked(&self.content);
        if let Content::Stored(digest) = content {
            *content = Content::InMemory(parts.get(*digest)?);
        }
        if let Content::InMemory(bytes) = content {
            bytes.extend_from_slice(entry);
            self.length = bytes.len();
        }
        self.last = seq;
        Some(())
    }

    fn store(&self, parts: &Parts) {
        let content = &mut *locked(&self.content);
        if let Content::InMemory(bytes) = content
            && let Some(digest) = parts.put(bytes)
        {
            *content = Content::Stored(digest);
        }
    }
}

/// A period's entries in memory.
pub(super) struct Loaded {
    /// By time, and then in log order.
    entries: Vec<(Key, Entry)>,
    by_name: OnceLock<FxHashMap<Key, Vec<u32>>>,
}

impl Footprint for Loaded {
    fn bytes(&self) -> usize {
        // Each may yet be parsed.
        self.entries.iter().map(|(_, entry)| 400 + 3 * entry.text_bytes()).sum()
    }
}

impl Loaded {
    fn for_each(&self, name: Option<Key>, span: Span, each: &mut impl FnMut(Key, &Entry) -> Result<()>) -> Result<()> {
        let Some(key) = name else {
            let from = &self.entries[self.entries.partition_point(|(_, entry)| entry.at < span.from)..];
            let mut wanted = from.iter().take_while(|(_, entry)| entry.at <= span.to);
            return wanted.try_for_each(|(key, entry)| each(*key, entry));
        };
        let by_name = self.by_name.get_or_init(|| {
            let mut places: FxHashMap<_, Vec<_>> = FxHashMap::default();
            (0..).zip(&self.entries).for_each(|(place, (key, _))| places.entry(*key).or_default().push(place));
            places
        });
        for &place in by_name.get(&key).into_iter().flatten() {
            let (_, entry) = &self.entries[place as usize];
            if span.contains(entry.at) {
                each(key, entry)?;
            }
        }
        Ok(())
    }
}

/// The entries of one topic in one period.
#[derive(Default, Serialize, Deserialize)]
struct Bucket {
    names: KeySet,
    chunks: Vec<Arc<Chunk>>,
    #[serde(skip)]
    loaded: Slot<Loaded>,
}

impl Clone for Bucket {
    /// A clone is made only to be added to.
    fn clone(&self) -> Self {
        Self { names: self.names.clone(), chunks: self.chunks.clone(), loaded: Slot::default() }
    }
}

impl Bucket {
    fn add(&mut self, key: Key, seq: Seq, entry: &[u8], parts: &Parts) {
        self.loaded.take();
        self.names.insert(key);
        // One event's entries stay together, so that a chunk is all that some stretch of the log gives.
        let open = self.chunks.last_mut().filter(|chunk| chunk.last == seq || chunk.has_room());
        if open.and_then(|chunk| Arc::make_mut(chunk).add(seq, entry, parts)).is_none() {
            let content = Mutex::new(Content::InMemory(entry.to_vec()));
            self.chunks.push(Arc::new(Chunk { first: seq, last: seq, length: entry.len(), content }));
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Shelf {
    buckets: BTreeMap<Period, Arc<Bucket>>,
    #[serde(skip)]
    periods_of_name: OnceLock<FxHashMap<Key, Vec<Period>>>,
}

impl Clone for Shelf {
    /// A clone is made only to be added to.
    fn clone(&self) -> Self {
        Self { buckets: self.buckets.clone(), periods_of_name: OnceLock::new() }
    }
}

impl Shelf {
    fn periods_of(&self, key: Key) -> &[Period] {
        let periods = self.periods_of_name.get_or_init(|| {
            let mut periods: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for (period, bucket) in &self.buckets {
                bucket.names.iter().for_each(|key| periods.entry(key).or_default().push(*period));
            }
            periods
        });
        periods.get(&key).map_or(&[], Vec::as_slice)
    }
}

/// Which entries are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Selection {
    pub topic: Topic,
    pub name: Option<Key>,
    pub span: Span,
    /// Only periods to which something was added after this event need be looked at.
    pub after: Seq,
}

/// A shelf for each topic.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Shelves {
    shelves: [Arc<Shelf>; Topic::COUNT],
    #[serde(skip)]
    unstored_bytes: usize,
}

/// An entry's key and bytes.
fn written(filing: &Filing, keys: &Keys) -> Option<(Key, Vec<u8>)> {
    let key = keys.get(EventClass::Reference, filing.name.as_str())?;
    let mut bytes = Vec::with_capacity(64 + filing.entry.text_bytes());
    encode(&(key, &filing.entry), &mut bytes).ok()?;
    Some((key, bytes))
}

impl Shelves {
    /// Adds the entries of the next block, whose names have been numbered.
    pub fn file(&mut self, filings: Vec<Filing>, keys: &Keys, parts: &Parts) {
        for filing in filings {
            let Some((key, bytes)) = written(&filing, keys) else { continue };
            let shelf = Arc::make_mut(&mut self.shelves[filing.topic as usize]);
            shelf.periods_of_name.take();
            let bucket = Arc::make_mut(shelf.buckets.entry(Period::of(filing.entry.at)).or_default());
            bucket.add(key, filing.entry.seq, &bytes, parts);
            self.unstored_bytes += bytes.len();
        }
        if self.unstored_bytes > UNSTORED_BYTES {
            self.store(parts);
            self.unstored_bytes = 0;
        }
    }

    fn chunks(&self) -> impl Iterator<Item = &Arc<Chunk>> {
        self.shelves.iter().flat_map(|shelf| shelf.buckets.values()).flat_map(|bucket| &bucket.chunks)
    }

    /// Writes out whatever is only in memory.
    pub fn store(&self, parts: &Parts) {
        self.chunks().for_each(|chunk| chunk.store(parts));
    }

    pub fn parts(&self) -> impl Iterator<Item = Digest> {
        self.chunks().filter_map(|chunk| match *locked(&chunk.content) {
            Content::Stored(digest) => Some(digest),
            Content::InMemory(_) => None,
        })
    }

    /// Shows the entries of a selection that may be in sight, and perhaps others of its name and span.
    pub fn for_each(
        &self,
        selection: Selection,
        reader: Reader,
        budget: &Budget,
        mut each: impl FnMut(Key, &Entry) -> Result<()>,
    ) -> Result<()> {
        let Selection { topic, name, span, after } = selection;
        let shelf = &self.shelves[topic as usize];
        if span.is_empty() || shelf.buckets.is_empty() {
            return Ok(());
        }
        let periods = Period::all_in(span);
        let mut visit = |period: Period, bucket: &Bucket| {
            if !bucket.chunks.iter().any(|chunk| chunk.last > after && chunk.first <= reader.bound) {
                return Ok(());
            }
            let loaded = bucket.loaded.get_or_load(budget, || load(topic, period, bucket, reader))?;
            loaded.for_each(name, span, &mut each)
        };
        match name {
            None => shelf.buckets.range(periods).try_for_each(|(period, bucket)| visit(*period, bucket)),
            Some(key) => {
                let wanted = shelf.periods_of(key).iter().filter(|period| periods.contains(period));
                let mut buckets = wanted.filter_map(|period| shelf.buckets.get_key_value(period));
                buckets.try_for_each(|(period, bucket)| visit(*period, bucket))
            }
        }
    }
}

fn load(topic: Topic, period: Period, bucket: &Bucket, reader: Reader) -> Result<Loaded> {
    let mut entries: Vec<(Key, Entry)> = Vec::new();
    for chunk in &bucket.chunks {
        let bytes = match chunk.bytes(&reader.lookup.parts) {
            Some(bytes) => bytes,
            None => copy_again(topic, period, chunk, reader)?,
        };
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let malformed = || Error::Unreadable(format!("the copy of event #{} is malformed", chunk.first));
            let (entry, after) = decode(rest).ok_or_else(malformed)?;
            entries.push(entry);
            rest = after;
        }
    }
    entries.sort_by_key(|(_, entry)| entry.at);
    Ok(Loaded { entries, by_name: OnceLock::new() })
}

/// A chunk whose file is missing or damaged, from the log.
fn copy_again(topic: Topic, period: Period, chunk: &Chunk, reader: Reader) -> Result<Vec<u8>> {
    let reader = Reader { bound: chunk.last, ..reader };
    let mut bytes = Vec::new();
    let segments = reader.segments(|summary| summary.reaches(EventClass::Reference, Span::ALL));
    for segment in segments.filter(|segment| segment.last() >= chunk.first) {
        let _ = reader.scan(segment, |decoder, body| {
            if let Body::Document { kind, fields } = body
                && kind != Kind::Selection
                && decoder.seq() >= chunk.first
            {
                for filing in Filing::all_of(&decoder.record(body)?, fields) {
                    if filing.topic == topic && Period::of(filing.entry.at) == period {
                        bytes.extend(written(&filing, reader.keys()).into_iter().flat_map(|(_, entry)| entry));
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
    }
    reader.lookup.parts.put(&bytes);
    Ok(bytes)
}
