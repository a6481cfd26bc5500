//! Recomputing every publication from the prefix it pins, trusting no cache.

mod backstop;
mod observations;
mod publication;
mod records;
mod shard;
mod units;

pub use observations::{Observation, Shortfall};
pub(crate) use publication::disagreement;
pub use shard::Shard;

use crate::audit::publication::audit_publication;
use crate::audit::publication::audit_selection;
use crate::audit::records::audit_records;
use crate::ledger::uncached_prefix_of;
use crate::{AsOf, Ledger, Result};
use index_ledger_engine::Prefix;
use index_ledger_engine::Published;
use index_ledger_events::wire::Body;
use index_ledger_events::{Digest, Event, IndexCode, Kind, Seq};
use index_ledger_finance::{Date, Level, Number};
use index_ledger_indices::Shared;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use units::{Unit, Work};

/// The most findings that are listed. One wrong state can fail every day after it.
const LISTED: usize = 1000;

/// What to audit. By default, everything.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AuditQuery {
    /// The first level date. Earlier days are not checked: each index starts from the state that its last close
    /// before this pins.
    pub from: Option<Date>,
    /// The last level date.
    pub to: Option<Date>,
    /// This process's share of the indices.
    pub shard: Option<Shard>,
}

impl AuditQuery {
    fn dates(&self) -> (Date, Date) {
        (self.from.unwrap_or(Date::MIN), self.to.unwrap_or(Date::MAX))
    }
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
    /// Whether nothing was found. That says nothing of any level if `publications` is 0.
    pub passed: bool,
    /// Whether anything was published for a date before `from`. The audit then starts from states that hash to the
    /// digests pinned there, and does not show that those follow from the log.
    #[serde(default)]
    pub earlier_days_unchecked: bool,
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
    /// What falls short in the period without making any level wrong. Of several shards, the first has them all.
    #[serde(default)]
    pub observations: Vec<Observation>,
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
    /// The same audit, failed if it has any observation or if it had no level to check.
    pub fn strictly(mut self) -> Self {
        let is_empty = self.publications == 0 && self.shard.is_none();
        self.passed &= !is_empty && self.observations.is_empty();
        self
    }

    fn note(&mut self, finding: Finding) {
        (self.passed, self.failures) = (false, self.failures + 1);
        if self.findings.len() < LISTED {
            self.findings.push(finding);
        }
    }

    fn absorb(mut self, other: Self) -> Self {
        self.passed &= other.passed;
        self.earlier_days_unchecked |= other.earlier_days_unchecked;
        self.publications = self.publications.saturating_add(other.publications);
        self.selections = self.selections.saturating_add(other.selections);
        self.signatures = self.signatures.saturating_add(other.signatures);
        self.corrections = self.corrections.saturating_add(other.corrections);
        self.failures = self.failures.saturating_add(other.failures);
        self.observations.extend(other.observations);
        self.findings.extend(other.findings);
        self.findings.sort_by_key(|finding| finding.seq);
        self.findings.truncate(LISTED);
        self
    }

    fn covers(&self, date: Date) -> bool {
        self.from.is_none_or(|from| from <= date) && self.to.is_none_or(|to| date <= to)
    }
}

/// Reads the whole log afresh, and checks every publication, selection, correction and signature in it.
pub(crate) fn audit(ledger: &Ledger, as_of: AsOf, query: &AuditQuery) -> Result<Audit> {
    if query.from.zip(query.to).is_some_and(|(from, to)| from > to) {
        return Err(crate::Error::Invalid("the range runs backwards: swap the dates".into()));
    }
    let prefix = uncached_prefix_of(&ledger.store, as_of)?;
    let blank = Audit {
        position: prefix.position(),
        head: Digest(prefix.block_of(prefix.position())?.hash().0),
        from: query.from,
        to: query.to,
        shard: query.shard,
        passed: true,
        earlier_days_unchecked: has_published_before(&prefix, query.from)?,
        publications: 0,
        selections: 0,
        signatures: 0,
        corrections: 0,
        failures: 0,
        findings: Vec::new(),
        observations: Vec::new(),
    };
    let work = Work::plan(&prefix, query)?;
    let threads = work.units.len();
    let (done, total) = (AtomicU64::new(0), work.units.iter().map(|unit| unit.segments.len() as u64).sum());
    let advance = || prefix.store().reporter.report("auditing", done.fetch_add(1, Ordering::Relaxed) + 1, total);
    let audit = |unit: &Unit| audit_unit(&prefix.for_one_of(threads), &work, unit, blank.clone(), &advance);
    let mut whole = work.units.par_iter().map(audit).try_reduce(|| blank.clone(), |a, b| Ok(a.absorb(b)))?;
    if query.shard.is_none_or(Shard::is_first) {
        whole = whole.absorb(audit_records(&prefix, blank)?);
        // A log that no honest writer made may not bear these questions, and has its findings already.
        if let Err(problem) = publication::or_problem(audit_period(&prefix, query, &mut whole))?
            && whole.passed
        {
            whole.note(Finding { problem, ..Finding::default() });
        }
    }
    Ok(whole)
}

/// Looks at the period as a whole, with everything now known.
fn audit_period(prefix: &Prefix, query: &AuditQuery, audit: &mut Audit) -> Result<()> {
    audit.observations.extend(observations::on_publications(prefix, query)?);
    audit.observations.extend(observations::unratified(prefix, query));
    // Every level after one that does not follow from its own prefix would differ here too.
    if !audit.passed {
        return Ok(());
    }
    let (from, to) = query.dates();
    let differences = backstop::first_differences(prefix, from, to)?;
    if !differences.is_empty() {
        audit.observations.extend(observations::undecided(prefix, query)?);
    }
    backstop::unaccounted(prefix, differences)?.into_iter().for_each(|finding| audit.note(finding));
    Ok(())
}

fn has_published_before(prefix: &Prefix, date: Option<Date>) -> Result<bool> {
    let Some(date) = date else { return Ok(false) };
    for lineage in prefix.catalogue()?.all() {
        if prefix.reader().close_before(&lineage.code, date)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn audit_unit(prefix: &Prefix, work: &Work, unit: &Unit, mut audit: Audit, advance: &dyn Fn()) -> Result<Audit> {
    let mut has_started = false;
    // Bringing all the indices' states to hand at once shares the work of replaying them.
    let mut start = |seq: Seq, date: Date| -> Result<()> {
        if !std::mem::replace(&mut has_started, true) {
            let openings = work.indices_of(unit).map(|index| prefix.reader_before(seq).close_before(index, date));
            prefix.prepare(openings.collect::<Result<Vec<_>>>()?.iter().flatten())?;
        }
        Ok(())
    };
    let mut shared: BTreeMap<_, Shared> = BTreeMap::new();
    for segment in &unit.segments {
        let mut last_input = segment.input_before;
        let _ = prefix.reader().scan(segment, |decoder, body| {
            let seq = decoder.seq();
            let finding = match body {
                Body::Publication(publication)
                    if work.is_for(unit, seq, &publication.index) && audit.covers(publication.date) =>
                {
                    start(seq, publication.date)?;
                    audit.publications += 1;
                    let shared = shared.entry(publication.slot).or_default();
                    let published =
                        Published { seq, known_at: decoder.known_at(), asserted: decoder.asserted(), publication };
                    audit_publication(prefix, &published, last_input, shared)?
                }
                Body::Publication(_) => None,
                Body::Document { kind: Kind::Selection, .. } if !unit.events.contains(&seq) => None,
                Body::Document { kind: Kind::Selection, .. } => match decoder.record(body)?.event {
                    Event::Selection(selection)
                        if work.is_for(unit, seq, &selection.index) && audit.covers(selection.at) =>
                    {
                        start(seq, selection.at)?;
                        audit.selections += 1;
                        audit_selection(prefix, seq, &selection, last_input)?
                    }
                    _ => None,
                },
                _ => {
                    last_input = seq;
                    None
                }
            };
            if let Some(finding) = finding {
                audit.note(finding);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        advance();
    }
    Ok(audit)
}
