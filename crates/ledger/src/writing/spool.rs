//! Events set aside in a temporary file, so that a history of any length can be put in order.

use crate::{Error, Result};
use index_ledger_engine::locked;
use index_ledger_events::wire::{Decoder, Encoder};
use index_ledger_events::{Entry, Seq, Source};
use index_ledger_finance::Instant;
use index_ledger_log::LogError;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Mutex;
use tempfile::SpooledTempFile;

/// A spool of this size needs no file.
const IN_MEMORY_BYTES: usize = 16 << 20;
/// How many events are written and read back together.
const PIECE_EVENTS: usize = 1024;
/// How many are sorted in memory at a time.
const RUN_EVENTS: usize = 1 << 18;

/// An event, and the place of its file in the plan.
#[derive(Clone, Debug)]
pub struct Spooled {
    pub file: usize,
    pub entry: Entry,
}

fn unusable(cause: io::Error) -> Error {
    LogError::Io { action: "use a temporary file to put the history in order (TMPDIR says where)".into(), cause }.into()
}

/// Events in the order that they were added.
#[derive(Debug)]
pub struct Spool {
    file: Mutex<SpooledTempFile>,
    pieces: Vec<Range<u64>>,
}

impl Default for Spool {
    fn default() -> Self {
        Self { file: Mutex::new(tempfile::spooled_tempfile(IN_MEMORY_BYTES)), pieces: Vec::new() }
    }
}

/// What a payload does not say of each of its events.
type Labels = Vec<(usize, Option<Instant>)>;

impl Spool {
    pub fn extend(&mut self, events: &[Spooled]) -> Result<()> {
        let actor = "spool".parse()?;
        for some in events.chunks(PIECE_EVENTS) {
            let mut encoder = Encoder::default();
            for Spooled { entry, .. } in some {
                encoder.push(entry, &actor, None, Instant::MIN, false)?;
            }
            let labels: Labels = some.iter().map(|it| (it.file, it.entry.known_at)).collect();
            let mut bytes = bincode::serde::encode_to_vec(&labels, bincode::config::standard())
                .map_err(|cause| unusable(io::Error::other(cause)))?;
            bytes.extend(encoder.finish().1);

            let start = self.pieces.last().map_or(0, |last| last.end);
            let mut file = locked(&self.file);
            file.seek(SeekFrom::Start(start)).and_then(|_| file.write_all(&bytes)).map_err(unusable)?;
            self.pieces.push(start..start + bytes.len() as u64);
        }
        Ok(())
    }

    fn piece(&self, number: usize) -> Result<Vec<Spooled>> {
        let Some(place) = self.pieces.get(number) else { return Ok(Vec::new()) };
        let mut bytes = vec![0; (place.end - place.start) as usize];
        let mut file = locked(&self.file);
        file.seek(SeekFrom::Start(place.start)).and_then(|_| file.read_exact(&mut bytes)).map_err(unusable)?;
        let (labels, length): (Labels, _) = bincode::serde::decode_from_slice(&bytes, bincode::config::standard())
            .map_err(|cause| unusable(io::Error::other(cause)))?;
        let records = Decoder::new(&bytes[length..], Seq(1), labels.len() as u32, Instant::MAX).records()?;
        let default_source = Source::default();
        let events = labels.into_iter().zip(records).map(|((file, known_at), record)| {
            let source = Some(record.source).filter(|source| *source != default_source);
            Spooled { file, entry: Entry { event: record.event, source, known_at, row: record.row } }
        });
        Ok(events.collect())
    }

    /// The events in order of knowledge time, which `stamp` gives each, and otherwise as they were added.
    pub(crate) fn sorted(&self, mut stamp: impl FnMut(&mut Spooled) -> Result<()>) -> Result<Sorted> {
        let mut sorted = Sorted { spool: Self::default(), runs: Vec::new(), heads: BinaryHeap::new() };
        let mut run = Vec::new();
        for number in 0..self.pieces.len() {
            for mut event in self.piece(number)? {
                stamp(&mut event)?;
                run.push(event);
            }
            if run.len() >= RUN_EVENTS || number + 1 == self.pieces.len() {
                sorted.add_run(&mut run)?;
            }
        }
        Ok(sorted)
    }
}

/// Some events in order: those in memory, and the pieces that hold the rest.
struct Run {
    next: std::vec::IntoIter<Spooled>,
    pieces: Range<usize>,
}

/// Events on their way out in order of knowledge time.
pub(crate) struct Sorted {
    spool: Spool,
    runs: Vec<Run>,
    /// The time of each run's next event, with the run's place.
    heads: BinaryHeap<Reverse<(Option<Instant>, usize)>>,
}

impl Sorted {
    fn add_run(&mut self, events: &mut Vec<Spooled>) -> Result<()> {
        events.sort_by_cached_key(|event| event.entry.known_at);
        let first_piece = self.spool.pieces.len();
        self.spool.extend(events)?;
        events.clear();
        self.runs.push(Run { next: Vec::new().into_iter(), pieces: first_piece..self.spool.pieces.len() });
        self.queue(self.runs.len() - 1)
    }

    /// Lets a run's next event take its turn.
    fn queue(&mut self, place: usize) -> Result<()> {
        let run = &mut self.runs[place];
        if run.next.as_slice().is_empty()
            && let Some(number) = run.pieces.next()
        {
            run.next = self.spool.piece(number)?.into_iter();
        }
        if let Some(next) = run.next.as_slice().first() {
            self.heads.push(Reverse((next.entry.known_at, place)));
        }
        Ok(())
    }

    /// The next events that were known by a time, up to a number of them.
    pub fn take(&mut self, by: Instant, most: usize) -> Result<Vec<Spooled>> {
        let mut events = Vec::new();
        while events.len() < most
            && let Some(&Reverse((known_at, place))) = self.heads.peek()
            && known_at <= Some(by)
        {
            self.heads.pop();
            events.extend(self.runs[place].next.next());
            self.queue(place)?;
        }
        Ok(events)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use index_ledger_events::json::read_entry;

    #[test]
    fn more_than_one_run_comes_out_in_order_of_knowledge_and_then_of_adding() {
        let quote =
            read_entry(r#"{"type":"quote","series":"A","at":"2024-03-04","price":"1.50","source":"vendor"}"#).unwrap();
        let mut random = fastrand::Rng::with_seed(3);
        let mut events: Vec<_> = (0..RUN_EVENTS as u64 + 5000)
            .map(|row| {
                let known_at = Some(Instant::MIN.plus_seconds(random.i64(0..50)));
                Spooled { file: row as usize % 3, entry: Entry { known_at, row: Some(row), ..quote.clone() } }
            })
            .collect();
        let mut spool = Spool::default();
        spool.extend(&events).unwrap();
        let mut sorted = spool.sorted(|_| Ok(())).unwrap();
        assert_eq!(sorted.runs.len(), 2);

        let mut taken = sorted.take(Instant::MIN.plus_seconds(9), usize::MAX).unwrap();
        assert_eq!(taken.last().unwrap().entry.known_at, Some(Instant::MIN.plus_seconds(9)));
        taken.extend(sorted.take(Instant::MAX, usize::MAX).unwrap());
        events.sort_by_key(|event| event.entry.known_at);
        assert!(taken.iter().map(|it| (it.file, &it.entry)).eq(events.iter().map(|it| (it.file, &it.entry))));
    }
}
