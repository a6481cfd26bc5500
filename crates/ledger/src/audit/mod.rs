//! Recomputing every publication from the prefix it pins, trusting no cache.

mod actors;
mod backstop;
mod confirmed;
mod coverage;
mod observations;
mod period;
mod publication;
mod records;
mod rounds;
mod shard;
pub(crate) mod times;
mod units;

pub use coverage::Coverage;
pub use observations::{Observation, Shortfall};
pub(crate) use publication::disagreement;
pub use shard::Shard;

use crate::audit::publication::audit_publication;
use crate::audit::publication::audit_selection;
use crate::audit::records::audit_records;
use crate::{AsOf, Ledger, Result, clocks};
use index_ledger_engine::Prefix;
use index_ledger_engine::Published;
use index_ledger_events::wire::Body;
use index_ledger_events::{Digest, Event, IndexCode, Kind, Seq};
use index_ledger_finance::{Date, Instant, Level, Number};
use index_ledger_indices::Shared;
use index_ledger_outside::Authorities;
use period::Period;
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
    /// The time by which to judge what is overdue. By default, that of the view.
    pub now: Option<Instant>,
    /// Who may have signed a time stamp. By default, each is checked against the certificate that it carries.
    #[doc(hidden)]
    pub authorities: Option<Authorities>,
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
    /// What the ledger's checkpoints call it.
    #[serde(default)]
    pub ledger: String,
    /// Each index, with what it published in the period. Of several shards, the first has them all.
    #[serde(default)]
    pub coverage: Vec<Coverage>,
    /// Whether official levels were also compared with those that follow from everything now known. They are not once
    /// anything else has been found, and of several shards only the first does so.
    #[serde(default)]
    pub compared: bool,
    /// Changes that move a level by the end of the period, and await a decision.
    #[serde(default)]
    pub pending: Vec<Seq>,
    /// Carry-forwards, and policies with a tolerance for migrated levels, under which levels may differ.
    #[serde(default)]
    pub accepted: Vec<Seq>,
    /// How many events a registered writer signed, or a server vouched for.
    #[serde(default)]
    pub authenticated: u64,
    /// How many have an actor that is only claimed.
    #[serde(default)]
    pub claimed: u64,
    /// How many time stamps the blocks' times were compared with.
    #[serde(default)]
    pub timestamps: u64,
    /// How many more were set aside, since the auditor does not trust their authority.
    #[serde(default)]
    pub untrusted_timestamps: u64,
    /// The last event that any of the others covers.
    #[serde(default)]
    pub stamped_through: Option<Seq>,
    /// Whether each had to come from an authority that the auditor trusts.
    #[serde(default)]
    pub authorities_checked: bool,
    /// How many rounds of real-time levels were recomputed.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rounds: u64,
    /// How many levels they sent.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub real_time_levels: u64,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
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
    /// The same audit, failed if it has any observation but `confirmed`, or if it had no level to check.
    pub fn strictly(mut self) -> Self {
        let is_empty = !self.has_levels() && self.shard.is_none();
        self.passed &= !is_empty && self.observations.iter().all(|it| it.kind == Shortfall::Confirmed);
        self
    }

    /// Whether any publication that it checked has a level.
    #[doc(hidden)]
    pub fn has_levels(&self) -> bool {
        let without_level: u64 = self.coverage.iter().map(|it| it.without_level).sum();
        self.publications > if self.shard.is_some() { 0 } else { without_level }
    }

    /// An audit of the same prefix and dates that has checked nothing yet.
    fn blank(&self) -> Self {
        Self::of(
            self.ledger.clone(),
            self.position,
            self.head,
            &AuditQuery { from: self.from, to: self.to, ..AuditQuery::default() },
        )
    }

    fn of(ledger: String, position: Seq, head: Digest, query: &AuditQuery) -> Self {
        Self {
            position,
            head,
            from: query.from,
            to: query.to,
            shard: query.shard,
            passed: true,
            earlier_days_unchecked: false,
            publications: 0,
            selections: 0,
            signatures: 0,
            corrections: 0,
            failures: 0,
            findings: Vec::new(),
            observations: Vec::new(),
            ledger,
            coverage: Vec::new(),
            compared: false,
            pending: Vec::new(),
            accepted: Vec::new(),
            authenticated: 0,
            claimed: 0,
            timestamps: 0,
            untrusted_timestamps: 0,
            stamped_through: None,
            authorities_checked: false,
            rounds: 0,
            real_time_levels: 0,
        }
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
        self.rounds = self.rounds.saturating_add(other.rounds);
        self.real_time_levels = self.real_time_levels.saturating_add(other.real_time_levels);
        self.signatures = self.signatures.saturating_add(other.signatures);
        self.corrections = self.corrections.saturating_add(other.corrections);
        self.failures = self.failures.saturating_add(other.failures);
        self.authenticated = self.authenticated.saturating_add(other.authenticated);
        self.claimed = self.claimed.saturating_add(other.claimed);
        self.timestamps = self.timestamps.saturating_add(other.timestamps);
        self.untrusted_timestamps = self.untrusted_timestamps.saturating_add(other.untrusted_timestamps);
        self.stamped_through = self.stamped_through.max(other.stamped_through);
        self.authorities_checked |= other.authorities_checked;
        self.observations.extend(other.observations);
        self.coverage.extend(other.coverage);
        self.compared |= other.compared;
        self.pending.extend(other.pending);
        self.accepted.extend(other.accepted);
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
    let view = ledger.uncached_view(as_of)?;
    let prefix = &view.prefix;
    let head = Digest(prefix.block_of(prefix.position())?.hash().0);
    let mut blank = Audit::of(ledger.name().to_owned(), prefix.position(), head, query);
    blank.earlier_days_unchecked = has_published_before(prefix, query.from)?;
    if !query.shard.is_none_or(Shard::is_first) {
        return audit_outputs(prefix, query, &blank);
    }
    // The comparison runs from the first day to the last on one core, so the rest is done beside it.
    let (from, to) = query.dates();
    let (outputs, differences) = std::thread::scope(|scope| {
        let outputs = scope.spawn(|| audit_outputs(prefix, query, &blank));
        let differences = backstop::first_differences(prefix, from, to);
        (outputs.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), differences)
    });
    let times = times::audit_times(prefix, query.authorities.as_ref(), ledger.now(), blank.clone())?;
    let mut whole =
        outputs?.absorb(actors::audit_actors(prefix, &blank)?).absorb(times).absorb(audit_records(prefix, blank)?);
    let period = Period { prefix, from, to: query.to, now: query.now.map_or_else(|| view.now(), Ok)? };
    // A log that no honest writer made may not bear these questions, and has its findings already.
    if let Err(problem) = publication::or_problem(audit_period(ledger, &period, differences, &mut whole))?
        && whole.passed
    {
        whole.note(Finding { problem, ..Finding::default() });
    }
    if let Some(ahead) = clocks::ahead_of(prefix, ledger.now())? {
        whole.note(Finding { seq: Some(ahead.seq), problem: ahead.to_string(), ..Finding::default() });
    }
    Ok(whole)
}

/// Recomputes each publication, selection and round from the prefix that it pins.
fn audit_outputs(prefix: &Prefix, query: &AuditQuery, blank: &Audit) -> Result<Audit> {
    let work = Work::plan(prefix, query)?;
    let threads = work.units.len();
    let (done, total) = (AtomicU64::new(0), work.units.iter().map(|unit| unit.segments.len() as u64).sum());
    let advance = || prefix.store().reporter.report("auditing", done.fetch_add(1, Ordering::Relaxed) + 1, total);
    let audit = |unit: &Unit| audit_unit(&prefix.for_one_of(threads), &work, unit, blank.clone(), &advance);
    let closes = work.units.par_iter().map(audit).try_reduce(|| blank.clone(), |a, b| Ok(a.absorb(b)))?;
    Ok(closes.absorb(rounds::audit_rounds(prefix, query, blank)?))
}

/// Looks at the period as a whole, with everything now known.
fn audit_period(
    ledger: &Ledger,
    period: &Period,
    differences: Result<backstop::Differences>,
    audit: &mut Audit,
) -> Result<()> {
    period.observe(audit)?;
    // Every level after one that does not follow from its own prefix would differ here too.
    if !audit.passed {
        return Ok(());
    }
    let differences = differences?;
    audit.compared = true;
    if audit.earlier_days_unchecked {
        // An error of an earlier day stays in every level of the period, and the comparison starts from it. To find one
        // afresh would be to recompute those days after all, so this much is as `status` has it.
        let cached = ledger.view(AsOf::Position(audit.position))?;
        Period { prefix: &cached.prefix, ..*period }.observe_changes(audit)?;
    } else if !differences.is_empty() || !period.prefix.migrated_runs().is_empty() {
        period.observe_changes(audit)?;
    }
    backstop::unaccounted(period.prefix, differences)?.into_iter().for_each(|finding| audit.note(finding));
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
                Body::Publication(_) | Body::Round { .. } => None,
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
