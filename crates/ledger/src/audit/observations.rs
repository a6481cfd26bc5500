//! What an audit notes about the conduct of a period, although every level in it may follow from the log.

use super::AuditQuery;
use crate::Result;
use crate::questions::overdue::overdue;
use crate::questions::undefined::undefined_indices;
use crate::recalculation::impact::awaiting;
use crate::recalculation::policy::{policy_of, timing};
use index_ledger_engine::{Prefix, Published};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Flag, IndexCode, Seq, worded};
use index_ledger_finance::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

worded! {
    /// What an observation is of.
    #[non_exhaustive]
    pub enum Shortfall {
        /// Days were due, and were not published.
        Unpublished = "unpublished",
        /// Levels were published on an input carried from an earlier day.
        Stale = "stale",
        /// Levels were published on a price whose move nothing explains.
        UnexplainedMove = "unexplained_move",
        /// An index was published, never ceased, and has since lost its definition.
        Undefined = "undefined",
        /// Levels are as an earlier system published them.
        Migrated = "migrated",
        /// Levels were published at times that their writer asserted.
        Asserted = "asserted",
        /// A change moves a level, and the policy's window has passed with no decision.
        Undecided = "undecided",
        /// A decision took the urgent route, and has not been ratified.
        Unratified = "unratified",
    }
}

/// Something that an auditor should know, and that fails only a strict audit.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Observation {
    /// What it is of.
    pub kind: Shortfall,
    /// The index.
    pub index: Option<IndexCode>,
    /// The first date concerned.
    pub from: Date,
    /// The last.
    pub to: Date,
    /// How many days, levels or events.
    pub count: u64,
    /// The first event concerned.
    pub seq: Option<Seq>,
}

impl Observation {
    fn of_event(kind: Shortfall, index: Option<IndexCode>, date: Date, seq: Seq) -> Self {
        Self { kind, index, from: date, to: date, count: 1, seq: Some(seq) }
    }
}

/// The observations on each index's publications. With no end given, a period ends with the index's inputs.
pub(super) fn on_publications(prefix: &Prefix, query: &AuditQuery) -> Result<Vec<Observation>> {
    let (from, to) = query.dates();
    let mut observations = Vec::new();
    for lineage in prefix.catalogue()?.all() {
        let end = if query.to.is_some() { query.to } else { prefix.horizon(lineage)? };
        if let Some(it) = end.map(|end| overdue(prefix, lineage, from, end)).transpose()?.flatten() {
            let (kind, index) = (Shortfall::Unpublished, Some(it.index));
            observations.push(Observation { kind, index, from: it.from, to: it.to, count: it.days, seq: None });
        }
        let published = prefix.reader().publications(&lineage.code, from, to)?;
        let among = |kind, test: fn(&Published) -> bool| tally(kind, published.iter().filter(|it| test(it)));
        observations.extend(among(Shortfall::Stale, |it| it.flags.has(Flag::Stale)));
        observations.extend(among(Shortfall::UnexplainedMove, |it| it.flags.has(Flag::UnexplainedMove)));
        observations.extend(among(Shortfall::Migrated, |it| it.flags.has(Flag::Migrated)));
        observations.extend(among(Shortfall::Asserted, |it| it.asserted));
    }
    for index in undefined_indices(prefix)? {
        observations.extend(tally(Shortfall::Undefined, prefix.reader().publications(&index, from, to)?.iter()));
    }
    Ok(observations)
}

fn tally<'a>(kind: Shortfall, some: impl Iterator<Item = &'a Published>) -> Option<Observation> {
    let each = some.map(|it| Observation::of_event(kind, Some(it.index.clone()), it.date, it.seq));
    each.reduce(|all, next| Observation {
        from: all.from.min(next.from),
        to: all.to.max(next.to),
        count: all.count + 1,
        seq: all.seq.min(next.seq),
        ..all
    })
}

/// The changes that move a level by the end of a period, and that the policy would have had decided by now.
pub(super) fn undecided(prefix: &Prefix, query: &AuditQuery) -> Result<Vec<Observation>> {
    let now = prefix.record(prefix.position())?.known_at;
    let mut observations = Vec::new();
    for waiting in awaiting(prefix, &[])?.into_iter().filter(|it| it.from <= query.dates().1) {
        for index in waiting.indices {
            let lineage = prefix.lineage(index.as_str())?;
            let Some(policy) = policy_of(prefix, lineage) else { continue };
            let (in_time, ..) = timing(prefix, lineage, policy, waiting.from, now)?;
            if !in_time {
                let first = Observation::of_event(Shortfall::Undecided, Some(index), waiting.from, waiting.change.seq);
                observations.push(Observation { count: waiting.change.count, ..first });
            }
        }
    }
    Ok(observations)
}

/// The urgent decisions that apply by the end of a period, and still await ratification.
pub(super) fn unratified(prefix: &Prefix, query: &AuditQuery) -> Vec<Observation> {
    let urgent = prefix.facts().decisions().values().filter(|it| it.standing == Standing::Urgent);
    let observations = urgent.map(|it| {
        let date = it.proposal.at.map_or(it.proposal.known_at.utc_date(), |at| at.utc_date());
        Observation::of_event(Shortfall::Unratified, None, date, it.proposal.seq)
    });
    observations.filter(|it| it.from <= query.dates().1).collect()
}
