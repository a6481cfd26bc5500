//! Decisions, and how far each has got.

use crate::recalculation::notice::notice;
use crate::{Error, Notice, Result, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_events::facts::{Decision, Standing};
use index_ledger_events::{Actor, Digest, Event, Kind, Route, Seq};
use index_ledger_finance::{At, Instant};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Decisions, oldest first.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Decisions {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// Those asked for.
    pub decisions: Vec<DecisionSummary>,
}

/// A decision, and on whose authority it stands.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct DecisionSummary {
    /// The proposal.
    pub seq: Seq,
    /// Its kind.
    pub kind: Kind,
    /// The series, index or other name that it is about.
    pub subject: Option<String>,
    /// When it applies in the market.
    pub at: Option<At>,
    /// What it says.
    pub summary: String,
    /// Who proposed it.
    pub actor: Actor,
    /// When.
    pub known_at: Instant,
    /// Whether that time was asserted by the proposer, and not read from the clock.
    pub asserted: bool,
    /// How far it has got.
    pub standing: Standing,
    /// Where it took effect: itself, or the signature that completed it.
    pub effective: Option<Seq>,
    /// The signatures that were valid when they were made.
    pub signatures: Vec<Signer>,
}

/// One valid signature.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Signer {
    /// The event that holds it.
    pub seq: Seq,
    /// Who signed.
    pub member: Actor,
    /// On what authority.
    pub route: Route,
}

/// All that a member should read before signing.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct DecisionDetail {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The decision.
    #[serde(flatten)]
    pub decision: DecisionSummary,
    /// The whole proposal.
    pub event: Event,
    /// The hash of its stored text, which is what members sign.
    pub content: Option<Digest>,
    /// How many members of the committee in office must sign.
    pub quorum: Option<u8>,
    /// The correction that has replaced or withdrawn it.
    pub superseded_by: Option<Seq>,
    /// The market notice of a restatement. It is a draft until the decision is in effect.
    pub notice: Option<Notice>,
}

impl DecisionSummary {
    pub(crate) fn of(decision: &Decision) -> Self {
        let (proposal, approvals) = (&decision.proposal, decision.approvals.iter());
        Self {
            seq: proposal.seq,
            kind: proposal.kind,
            subject: proposal.subject.clone(),
            at: proposal.at,
            summary: proposal.summary.clone(),
            actor: proposal.actor.clone(),
            known_at: proposal.known_at,
            asserted: proposal.asserted,
            standing: decision.standing,
            effective: decision.effective,
            signatures: approvals
                .map(|it| Signer { seq: it.seq, member: it.member.clone(), route: it.route })
                .collect(),
        }
    }
}

/// Every decision, or only those that await signatures or ratification.
pub(crate) fn decisions(prefix: &Prefix, only_open: bool) -> Decisions {
    let is_wanted = |it: &&Decision| !only_open || matches!(it.standing, Standing::Proposed | Standing::Urgent);
    let decisions = prefix.facts().decisions().values().filter(is_wanted).map(DecisionSummary::of).collect();
    Decisions { position: prefix.position(), decisions }
}

pub(super) fn proposed(prefix: &Prefix, seq: Seq) -> Result<&Decision> {
    let not_one = || Error::NotFound(format!("#{seq} is not a decision: `decisions` lists them"));
    prefix.facts().decisions().get(&seq).ok_or_else(not_one)
}

/// What a decision says.
fn event_of(prefix: &Prefix, decision: &Decision) -> Result<Event> {
    match decision.event() {
        Some(event) => Ok(event.clone()),
        None => Ok(prefix.record(decision.proposal.seq)?.event),
    }
}

/// The last proposal of a kind that awaits signatures and passes a test.
pub(crate) fn open_proposal(prefix: &Prefix, kind: Kind, is_it: impl Fn(&Event) -> bool) -> Result<Option<Seq>> {
    for decision in prefix.facts().decisions().values().rev() {
        if decision.standing == Standing::Proposed
            && decision.proposal.kind == kind
            && is_it(&event_of(prefix, decision)?)
        {
            return Ok(Some(decision.proposal.seq));
        }
    }
    Ok(None)
}

/// One decision, in full.
pub(crate) fn decision(prefix: &Prefix, seq: Seq) -> Result<DecisionDetail> {
    let decision = proposed(prefix, seq)?;
    let event = event_of(prefix, decision)?;
    Ok(DecisionDetail {
        position: prefix.position(),
        decision: DecisionSummary::of(decision),
        notice: matches!(event, Event::Restatement(_)).then(|| notice(prefix, seq)).transpose()?,
        event,
        content: decision.proposal.content,
        quorum: prefix.facts().committee().map(|committee| committee.quorum),
        superseded_by: prefix.superseded_by(seq),
    })
}

impl Transaction<'_> {
    /// The proposal that makes this very correction, if it still awaits signatures.
    pub(crate) fn proposed_already(&self, prefix: &Prefix, correction: &Event) -> Result<Option<Seq>> {
        let Some(rival) = prefix.facts().open_rival(&self.draft(correction.clone())) else { return Ok(None) };
        Ok((event_of(prefix, proposed(prefix, rival)?)? == *correction).then_some(rival))
    }

    /// Records a decision, unless it has been recorded before, and says where it stands.
    pub fn propose(&mut self, event: Event) -> Result<DecisionDetail> {
        self.append([event.clone().into()])?;
        let prefix = self.prefix()?;
        let is_it = |held: &Event| match held {
            Event::Correction(correction) => correction.now.as_ref() == Some(&event),
            held => *held == event,
        };
        for decided in prefix.facts().decisions().values().rev() {
            let is_alike = decided.proposal.subject.as_deref() == event.subject() && decided.proposal.at == event.at();
            if (is_alike || decided.proposal.kind == Kind::Correction) && is_it(&event_of(&prefix, decided)?) {
                return decision(&prefix, decided.proposal.seq);
            }
        }
        Err(Error::Invalid(format!("a {} is not a decision", event.kind())))
    }
}
