//! Sharing an audit's work among threads.
//!
//! A later stretch of the log starts from a snapshot, which is used only if it has the digest that the stretch before
//! is checked to end on. With no snapshots, or only a few days to check, threads take different indices.

use super::{AuditQuery, Shard};
use crate::Result;
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::{EventClass, Segment};
use index_ledger_events::{IndexCode, Kind, Seq, wire::Body};
use index_ledger_finance::{Date, Span};
use rustc_hash::FxHashMap;
use std::ops::{ControlFlow, Range};

/// Some stretch of the log, for some of the indices.
pub(super) struct Unit<'a> {
    /// Those that hold any output in the stretch.
    pub segments: Vec<&'a Segment>,
    pub events: Range<Seq>,
    indices: Range<usize>,
}

pub(super) struct Work<'a> {
    pub units: Vec<Unit<'a>>,
    /// A place for each index that has been published, the same for all who audit this position. Any other index
    /// counts as the first.
    places: FxHashMap<IndexCode, usize>,
}

impl<'a> Work<'a> {
    pub fn plan(prefix: &'a Prefix, query: &AuditQuery) -> Result<Self> {
        let mut places = FxHashMap::default();
        for lineage in prefix.catalogue()?.all() {
            if prefix.reader().last_close(&lineage.code, Date::MAX)?.is_some() {
                places.insert(lineage.code.clone(), places.len());
            }
        }
        let every_index = 0..places.len().max(1);
        let indices = query.shard.map_or(every_index.clone(), |shard| shard.of(every_index));

        let (from, to) = query.dates();
        let span = Span::days(from, to);
        let segments = prefix
            .reader()
            .segments(|it| it.reaches(EventClass::Publication, span) || it.reaches(EventClass::Selection, span));
        let segments: Vec<&Segment> = segments.map(AsRef::as_ref).collect();
        let threads = rayon::current_num_threads();
        let is_short_range = span != Span::ALL && segments.len() < threads;
        let end = prefix.position().next();

        let mut units = Vec::new();
        if !prefix.store().has_saved_states() || is_short_range {
            for part in Shard::all(threads) {
                units.push(Unit {
                    segments: segments.clone(),
                    events: Seq::GENESIS..end,
                    indices: part.of(indices.clone()),
                });
            }
            return Ok(Self { units, places });
        }
        let outputs: u64 = segments.iter().map(|segment| segment.outputs).sum();
        let mut start = Seq::GENESIS;
        for part in Shard::all(threads) {
            let next = output_after(prefix, &segments, part.of(0..outputs as usize).end as u64)?.unwrap_or(end);
            let own = segments.iter().filter(|segment| segment.last() >= start && segment.first() < next);
            units.push(Unit { segments: own.copied().collect(), events: start..next, indices: indices.clone() });
            start = next;
        }
        Ok(Self { units, places })
    }

    pub fn indices_of(&self, unit: &Unit) -> impl Iterator<Item = &IndexCode> {
        let own = unit.indices.clone();
        self.places.iter().filter(move |(_, place)| own.contains(*place)).map(|(index, _)| index)
    }

    /// Whether an output of an index is a unit's to check.
    pub fn is_for(&self, unit: &Unit, seq: Seq, index: &IndexCode) -> bool {
        unit.events.contains(&seq) && unit.indices.contains(self.places.get(index).unwrap_or(&0))
    }
}

/// The output that so many others come before in some segments, if it is in sight.
fn output_after(prefix: &Prefix, segments: &[&Segment], mut others: u64) -> Result<Option<Seq>> {
    for segment in segments {
        if others >= segment.outputs {
            others -= segment.outputs;
            continue;
        }
        let mut found = None;
        let _ = prefix.reader().scan(segment, |decoder, body| {
            if matches!(body, Body::Publication(_) | Body::Document { kind: Kind::Selection, .. }) {
                if others == 0 {
                    found = Some(decoder.seq());
                    return Ok(ControlFlow::Break(()));
                }
                others -= 1;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        return Ok(found);
    }
    Ok(None)
}
