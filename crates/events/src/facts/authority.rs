//! Which decisions are in effect, and on whose authority.

use crate::{Actor, Committee, Digest, Event, PublicKey, Record, Role, Route, Seq, Signature, worded};
use std::{collections::BTreeMap, sync::Arc};

worded! {
    /// How far a decision has got.
    pub enum Standing {
        /// In effect on its actor's word, since there was no committee.
        ActorsWord = "actors_word",
        /// Awaiting signatures, and of no effect.
        Proposed = "proposed",
        /// In effect by the urgent route, and not yet ratified.
        Urgent = "urgent",
        /// Signed by a quorum.
        Approved = "approved",
        /// Replaced by another proposal for the same thing before it took effect.
        Displaced = "displaced",
    }
}

/// A valid signature.
#[derive(Clone, Debug)]
pub struct Approval {
    pub seq: Seq,
    pub member: Actor,
    pub route: Route,
    key: PublicKey,
}

/// A decision and the signatures it has gathered.
#[derive(Clone, Debug)]
pub struct Decision {
    pub record: Arc<Record>,
    pub standing: Standing,
    pub approvals: Vec<Approval>,
    /// Where it took effect.
    pub effective: Option<Seq>,
}

impl Decision {
    /// Each member who has given a valid signature, in the order they first did.
    pub fn signed_by(&self) -> Vec<Actor> {
        let mut seen = std::collections::BTreeSet::new();
        self.approvals.iter().filter(|it| seen.insert(&it.member)).map(|it| it.member.clone()).collect()
    }

    /// The approvals that still count: a member who has left or changed key must sign again.
    fn signers<'a>(&'a self, committee: &'a Committee, route: Route) -> impl Iterator<Item = (&'a Actor, Role)> {
        self.approvals.iter().filter(move |approval| approval.route == route).filter_map(|approval| {
            let member = committee.member(&approval.member).filter(|member| member.key == approval.key)?;
            Some((&member.name, member.role))
        })
    }

    fn has_quorum(&self, committee: &Committee) -> bool {
        let signers = || self.signers(committee, Route::Committee);
        signers().count() >= committee.quorum.into() && signers().any(|(name, _)| *name != self.record.actor)
    }

    /// Ground Rules for the Management of the FTSE Global Bond Index Series, 5.2.
    fn has_chair_and_deputy(&self, committee: &Committee) -> bool {
        [Role::Chair, Role::Deputy]
            .iter()
            .all(|role| self.signers(committee, Route::Urgent).any(|signer| signer.1 == *role))
    }

    /// What it would settle, if two proposals could not both do so.
    fn matter(&self) -> Option<String> {
        match &self.record.event {
            Event::Correction(correction) => Some(format!("#{}", correction.original)),
            Event::Restatement(restatement) => Some(format!("restating {:?}", restatement.indices)),
            other => other.identity(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Authority {
    ledger: Digest,
    pub committee: Option<Arc<Committee>>,
    pub decisions: BTreeMap<Seq, Decision>,
    pub void: Vec<(Seq, &'static str)>,
}

impl Authority {
    pub fn new(ledger: Digest) -> Self {
        Self { ledger, ..Self::default() }
    }

    /// Takes in a record, and gives the record that takes effect because of it: itself, or the decision it completes.
    pub fn admit(&mut self, record: &Arc<Record>) -> Option<Arc<Record>> {
        let effective = match &record.event {
            Event::Signature(signature) => self.sign(record.seq, signature).unwrap_or_else(|why| {
                self.void.push((record.seq, why));
                None
            }),
            event if event.is_decision() => self.propose(record),
            _ => Some(record.clone()),
        }?;
        match &effective.event {
            Event::Committee(committee) => self.committee = Some(committee.clone()),
            // Otherwise a proposal could be signed into effect after it was withdrawn, or beside its replacement.
            Event::Correction(correction) => {
                let open = self.decisions.get_mut(&correction.original).filter(|it| it.standing == Standing::Proposed);
                open.into_iter().for_each(|proposal| proposal.standing = Standing::Displaced);
            }
            _ => {}
        }
        Some(effective)
    }

    fn propose(&mut self, record: &Arc<Record>) -> Option<Arc<Record>> {
        let effective = self.committee.is_none().then_some(record.seq);
        let standing = if effective.is_some() { Standing::ActorsWord } else { Standing::Proposed };
        let decision = Decision { record: record.clone(), standing, approvals: Vec::new(), effective };
        if let Some(matter) = decision.matter().filter(|_| effective.is_none()) {
            let open = self.decisions.values_mut().filter(|earlier| earlier.standing == Standing::Proposed);
            open.filter(|earlier| earlier.matter().as_ref() == Some(&matter))
                .for_each(|earlier| earlier.standing = Standing::Displaced);
        }
        self.decisions.insert(record.seq, decision);
        effective.map(|_| record.clone())
    }

    fn sign(&mut self, seq: Seq, signature: &Signature) -> Result<Option<Arc<Record>>, &'static str> {
        let committee = self.committee.as_ref().ok_or("there is no committee")?;
        let decision = self.decisions.get_mut(&signature.proposal).ok_or("that event is not a proposed decision")?;
        let member = committee.member(&signature.member).ok_or("the signer is not a member of the committee")?;
        if !decision.record.content.is_some_and(|content| signature.is_valid(member.key, self.ledger, content)) {
            return Err("it was not made with the member's current key, for this proposal in this ledger");
        }
        match (decision.standing, signature.route) {
            (Standing::Displaced, _) => return Err("a later proposal has replaced that one"),
            (Standing::ActorsWord, _) | (Standing::Urgent | Standing::Approved, Route::Urgent) => {
                return Err("that decision is already in effect");
            }
            (_, Route::Urgent) if member.role == Role::Member => {
                return Err("only the chair and the deputy may sign by the urgent route");
            }
            (_, Route::Urgent) if matches!(decision.record.event, Event::Committee(_)) => {
                return Err("the committee itself cannot be changed by the urgent route");
            }
            _ => {}
        }
        if decision.signers(committee, signature.route).any(|(name, _)| *name == member.name) {
            return Err("that member has already signed");
        }
        decision.approvals.push(Approval { seq, member: member.name.clone(), route: signature.route, key: member.key });
        if decision.has_quorum(committee) {
            decision.standing = Standing::Approved;
        } else if decision.standing == Standing::Proposed && decision.has_chair_and_deputy(committee) {
            decision.standing = Standing::Urgent;
        }
        if decision.effective.is_some() || decision.standing == Standing::Proposed {
            return Ok(None);
        }
        decision.effective = Some(seq);
        Ok(Some(decision.record.clone()))
    }
}
