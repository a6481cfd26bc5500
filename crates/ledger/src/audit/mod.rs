//! Recomputing every publication from the prefix it pins, trusting no cache.

mod publication;
mod records;
mod shard;

pub(crate) use publication::disagreement;
pub use shard::Shard;

use crate::calculation::Published;
use crate::lookup::{Extent, Span, Track};
use crate::{AsOf, Ledger, Result, View};
use index_ledger_events::wire::Body;
use index_ledger_events::{Digest, Event, IndexCode, Kind, Seq};
use index_ledger_finance::{Date, Level, Number};
use index_ledger_indices::Shared;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The most findings that are listed. One wrong state can fail every day after it.
const LISTED: usize = 1000;

/// What to audit. By default, everything.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AuditQuery {
    /// The first level date. Earlier days are still replayed, since no snapshot of them is trusted.
    pub from: Option<Date>,
    /// The last level date.
    pub to: Option<Date>,
    /// This process's share of the indices.
    pub shard: Option<Shard>,
}

/// The verdict of an audit.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Audit {
    /// The prefix of the log that was audited.
    pub position: Seq,
    /// The hash of the block that holds that position.
    pub head: Digest,
    /// The first level date asked for.
    pub from: Option<Date>,
    /// The last level date asked for.
    pub to: Option<Date>,
    /// The share of the work, if this is only one.
    pub shard: Option<Shard>,
    /// Whether nothing was found.
    pub passed: bool,
    /// How many publications were recomputed.
    pub publications: u64,
    /// How many selections were checked against the rules.
    pub selections: u64,
    /// How many signatures were checked.
    pub signatures: u64,
    /// How many corrections were checked against what they supersede.
    pub corrections: u64,
    /// How many things are wrong.
    pub failures: u64,
    /// The first of them, in log order.
    pub findings: Vec<Finding>,
}

/// One thing that does not follow from the log.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    /// The event at fault.
    pub seq: Option<Seq>,
    /// The index it is of.
    pub index: Option<IndexCode>,
    /// The level date.
    pub date: Option<Date>,
    /// The level on record.
    pub published: Option<Level>,
    /// The level that follows from the pinned prefix.
    pub recomputed: Option<Level>,
    /// Published less recomputed.
    pub difference: Option<Number>,
    /// What is wrong.
    pub problem: String,
}

impl Audit {
    fn note(&mut self, finding: Finding) {
        (self.passed, self.failures) = (false, self.failures + 1);
        if self.findings.len() < LISTED {
            self.findings.push(finding);
        }
    }

    fn absorb(mut self, other: Self) -> Self {
        self.passed &= other.passed;
        self.publications = self.publications.saturating_add(other.publications);
        self.selections = self.selections.saturating_add(other.selections);
        self.signatures = self.signatures.saturating_add(other.signatures);
        self.corrections = self.corrections.saturating_add(other.corrections);
        self.failures = self.failures.saturating_add(other.failures);
        self.findings.extend(other.findings);
        self.findings.sort_by_key(|finding| finding.seq);
        self.findings.truncate(LISTED);
        self
    }

    fn covers(&self, date: Date) -> bool {
        self.from.is_none_or(|from| from <= date) && self.to.is_none_or(|to| date <= to)
    }
}

/// Some stretch of the log, for some of the indices.
struct Unit<'a> {
    extents: &'a [&'a Extent],
    indices: Range<usize>,
}

impl Ledger {
    /// Reads the whole log afresh, and checks every publication, selection, correction and signature in it.
    pub fn audit(&self, as_of: AsOf, query: &AuditQuery) -> Result<Audit> {
        if query.from.zip(query.to).is_some_and(|(from, to)| from > to) {
            return Err(crate::Error::Invalid("the range runs backwards: swap the dates".into()));
        }
        let view = self.uncached_view(as_of)?;
        let blank = Audit {
            position: view.position(),
            head: Digest(view.block_of(view.position())?.hash().0),
            from: query.from,
            to: query.to,
            shard: query.shard,
            passed: true,
            publications: 0,
            selections: 0,
            signatures: 0,
            corrections: 0,
            failures: 0,
            findings: Vec::new(),
        };
        let span = Span::days(Date::MIN, query.to.unwrap_or(Date::MAX));
        let has_outputs = |outline: &crate::lookup::Outline| {
            outline.reaches(Track::Publication, span) || outline.reaches(Track::Selection, span)
        };
        let extents: Vec<&Extent> = view.reader().extents(has_outputs).map(AsRef::as_ref).collect();
        let (places, count) = view.audit_places()?;
        let share = query.shard.map_or(0..count, |shard| shard.of(0..count));

        // A later stretch of the log starts from a snapshot, which is used only if it has the digest that the
        // stretch before is checked to end on. With no snapshots, threads take different indices.
        let threads = rayon::current_num_threads();
        let by_time = view.store.states.any_on_disk() && extents.len() >= threads;
        let units: Vec<_> = (Shard::all(threads))
            .map(|part| match by_time {
                true => Unit { extents: &extents[part.of(0..extents.len())], indices: share.clone() },
                false => Unit { extents: &extents, indices: part.of(share.clone()) },
            })
            .collect();
        let (done, total) = (AtomicU64::new(0), units.iter().map(|unit| unit.extents.len() as u64).sum());
        let advance = || view.store.reporter.report("auditing", done.fetch_add(1, Ordering::Relaxed) + 1, total);
        let audit = |unit: &Unit| {
            let store = Arc::new(view.store.with_states(view.store.states.read_only(threads)));
            View::new(store, view.lookup.clone(), view.position()).audit_unit(unit, &places, blank.clone(), &advance)
        };
        let mut whole = units.par_iter().map(audit).try_reduce(|| blank.clone(), |a, b| Ok(a.absorb(b)))?;
        if query.shard.is_none_or(Shard::is_first) {
            whole = whole.absorb(view.audit_records(blank)?);
        }
        Ok(whole)
    }
}

impl View {
    /// A place for each index that has been published, the same for all who audit this position, and how many places
    /// there are. Any other index counts as the first.
    fn audit_places(&self) -> Result<(FxHashMap<IndexCode, usize>, usize)> {
        let mut places = FxHashMap::default();
        for lineage in self.catalogue()?.all() {
            if self.reader().last_close(&lineage.code, Date::MAX)?.is_some() {
                places.insert(lineage.code.clone(), places.len());
            }
        }
        let count = places.len().max(1);
        Ok((places, count))
    }

    fn audit_unit(
        &self,
        unit: &Unit,
        places: &FxHashMap<IndexCode, usize>,
        mut audit: Audit,
        advance: &dyn Fn(),
    ) -> Result<Audit> {
        let is_ours = |index: &IndexCode| unit.indices.contains(places.get(index).unwrap_or(&0));
        let before = self.reader_before(unit.extents.first().map_or(Seq::GENESIS, |first| first.first()));
        let openings = places.keys().filter(|index| is_ours(index)).map(|index| before.last_close(index, Date::MAX));
        self.prepare(openings.collect::<Result<Vec<_>>>()?.iter().flatten())?;
        let mut shared = std::collections::BTreeMap::<_, Shared>::new();
        for extent in unit.extents {
            let mut last_input = extent.input_before;
            let _ = self.reader().scan(extent, |decoder, body| {
                match body {
                    Body::Publication(publication) => {
                        if is_ours(&publication.index) && audit.to.is_none_or(|to| publication.date <= to) {
                            let shared = shared.entry(publication.slot).or_default();
                            let published = Published {
                                seq: decoder.seq(),
                                known_at: decoder.known_at(),
                                asserted: decoder.asserted(),
                                publication,
                            };
                            audit.publications += u64::from(audit.covers(published.date));
                            self.audit_publication(&published, last_input, shared)?
                                .into_iter()
                                .for_each(|it| audit.note(it));
                        }
                    }
                    Body::Document { kind: Kind::Selection, .. } => {
                        if let Event::Selection(selection) = decoder.record(body)?.event
                            && is_ours(&selection.index)
                            && audit.covers(selection.at)
                        {
                            audit.selections += 1;
                            self.audit_selection(decoder.seq(), &selection, last_input)?
                                .into_iter()
                                .for_each(|it| audit.note(it));
                        }
                    }
                    _ => last_input = decoder.seq(),
                }
                Ok(ControlFlow::Continue(()))
            })?;
            advance();
        }
        Ok(audit)
    }
}
