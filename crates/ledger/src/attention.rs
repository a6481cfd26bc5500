//! All that someone has yet to act on.

use crate::{Awaiting, ComplaintFile, IndexSummary, Result, View};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Actor, Flag, Kind, Scope, Seq};
use index_ledger_finance::Instant;
use schemars::JsonSchema;
use serde::Serialize;

/// What needs attention.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Attention {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// Corrections and late inputs that move a published day, and are neither restated nor carried forward.
    pub awaiting: Vec<Awaiting>,
    /// Decisions that await signatures, and urgent ones that the committee has yet to ratify.
    pub decisions: Vec<Outstanding>,
    /// Complaints that have not been closed, oldest first.
    pub complaints: Vec<ComplaintFile>,
    /// Indices whose last publication carried an input forward.
    pub stale: Vec<IndexSummary>,
}

/// A decision that the committee has yet to approve.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Outstanding {
    /// The proposal.
    pub seq: Seq,
    /// Its kind.
    pub kind: Kind,
    /// `proposed` has no effect yet; `urgent` is in effect, and awaits ratification.
    pub standing: Standing,
    /// When it was proposed.
    pub known_at: Instant,
    /// Who proposed it.
    pub actor: Actor,
    /// Who has signed it.
    pub signers: Vec<Actor>,
    /// What it says.
    pub summary: String,
}

impl View {
    /// What needs attention, for some indices or for all.
    pub fn attention(&self, indices: &[Scope]) -> Result<Attention> {
        let open =
            self.facts().decisions().values().filter(|it| matches!(it.standing, Standing::Proposed | Standing::Urgent));
        let decisions = open.map(|it| Outstanding {
            seq: it.record.seq,
            kind: it.record.event.kind(),
            standing: it.standing,
            known_at: it.record.known_at,
            actor: it.record.actor.clone(),
            signers: it.signed_by(),
            summary: it.record.event.summary(),
        });
        let mut stale = self.indices(indices)?.indices;
        stale.retain(|index| index.flags.has(Flag::Stale));
        let (chosen, mut complaints) = (self.lineages(indices)?, self.complaint_files());
        complaints.retain(|it| {
            it.outcome.is_none() && (indices.is_empty() || chosen.iter().any(|lineage| lineage.code == it.index))
        });
        Ok(Attention {
            position: self.position(),
            awaiting: self.awaiting(indices)?,
            decisions: decisions.collect(),
            complaints,
            stale,
        })
    }
}
