//! Which decisions are in effect, and on whose authority.

use super::reviews::Review;
use super::{Folded, Proposal};
use crate::{Actor, Committee, Digest, Event, Kind, PublicKey, Record, Role, Route, Seq, Signature, worded};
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
        /// Replaced by another proposal for the same thing, withdrawn or rejected, before it took effect.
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
    pub proposal: Arc<Proposal>,
    /// The whole of it, unless it is about instruments.
    pub record: Option<Arc<Record>>,
    pub standing: Standing,
    pub approvals: Vec<Approval>,
    /// Where it took effect.
    pub effective: Option<Seq>,
}

impl Decision {
    /// What it says, unless it is about instruments.
    pub fn event(&self) -> Option<&Event> {
        self.record.as_deref().map(|record| &record.event)
    }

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
        signers().count() >= committee.quorum.into() && signers().any(|(name, _)| *name != self.proposal.actor)
    }

    /// Ground Rules for the Management of the FTSE Global Bond Index Series, 5.2.
    fn has_chair_and_deputy(&self, committee: &Committee) -> bool {
        [Role::Chair, Role::Deputy]
            .iter()
            .all(|role| self.signers(committee, Route::Urgent).any(|signer| signer.1 == *role))
    }
}

/// A decision that took effect later than it was recorded.
#[derive(Clone, Copy, Debug)]
pub struct Signed {
    pub proposal: Seq,
    /// The signature that completed it.
    pub effective: Seq,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Authority {
    ledger: Digest,
    pub committee: Option<Arc<Committee>>,
    pub decisions: BTreeMap<Seq, Decision>,
    pub void: Vec<(Seq, &'static str)>,
    /// The decisions that took effect by signature, in that order.
    pub signed: Vec<Signed>,
    pub reviews: Vec<Review>,
    /// Where the first committee took office.
    pub governed_since: Option<Seq>,
    /// The latest proposal on each matter.
    latest: BTreeMap<String, Seq>,
}

impl Authority {
    pub fn new(ledger: Digest) -> Self {
        Self { ledger, ..Self::default() }
    }

    /// Takes in an event, and gives the record that takes effect because of it: itself, or the decision it completes.
    /// A decision about instruments takes effect all the same, but has no record to give.
    pub fn admit(&mut self, folded: &Folded) -> Option<Arc<Record>> {
        let decided = match folded {
            Folded::Heading(proposal) if self.is_decision(proposal) => self.propose(proposal.clone(), None),
            Folded::Heading(_) => None,
            Folded::Whole(record) => match &record.event {
                Event::Signature(signature) => self.sign(record.seq, signature).unwrap_or_else(|why| {
                    self.void.push((record.seq, why));
                    None
                }),
                _ => match Proposal::of(record) {
                    proposal if self.is_decision(&proposal) => self.propose(Arc::new(proposal), Some(record.clone())),
                    _ => return Some(record.clone()),
                },
            },
        }?;
        let decision = self.decisions.get(&decided)?.clone();
        if let Some(Event::Committee(committee)) = decision.event() {
            self.committee = Some(committee.clone());
            self.governed_since.get_or_insert(decided);
        }
        // Otherwise a proposal could be signed into effect after it was withdrawn, or beside its replacement.
        if let Some(corrected) = decision.proposal.corrects.and_then(|original| self.decisions.get_mut(&original))
            && corrected.standing == Standing::Proposed
        {
            corrected.standing = Standing::Displaced;
        }
        // It is too late to reject one that has been signed.
        if decision.standing != Standing::ActorsWord {
            let rejections = self.decisions.range_mut(decided.next()..).map(|(_, later)| later);
            for rejection in rejections.filter(|it| it.proposal.corrects == Some(decided)) {
                if rejection.standing == Standing::Proposed {
                    rejection.standing = Standing::Displaced;
                }
            }
        }
        decision.record
    }

    /// Whether an event needs the committee in office: by its nature, because the committee waits for its kind, or
    /// because only a decision can supersede a decision.
    fn is_decision(&self, proposal: &Proposal) -> bool {
        let is_waited_for = |kind| self.committee.as_ref().is_some_and(|it| it.waits_for.contains(kind));
        proposal.is_always_a_decision
            || proposal.change_kinds.iter().any(is_waited_for)
            || proposal.corrects.is_some_and(|original| self.decisions.contains_key(&original))
    }

    /// The proposal that is open on the same matter as another.
    pub fn open_rival(&self, proposal: &Proposal) -> Option<&Decision> {
        let latest = self.latest.get(proposal.matter.as_ref()?)?;
        self.decisions.get(latest).filter(|it| it.standing == Standing::Proposed)
    }

    /// Whether this takes back its own author's proposal, which needs nobody's leave.
    fn is_retraction(&self, proposal: &Proposal) -> bool {
        let target = proposal.corrects.filter(|_| proposal.withdraws).and_then(|seq| self.decisions.get(&seq));
        target.is_some_and(|it| it.standing == Standing::Proposed && it.proposal.actor == proposal.actor)
    }

    /// Gives the proposal's number if it takes effect at once.
    fn propose(&mut self, proposal: Arc<Proposal>, record: Option<Arc<Record>>) -> Option<Seq> {
        let effective = (self.committee.is_none() || self.is_retraction(&proposal)).then_some(proposal.seq);
        let standing = if effective.is_some() { Standing::ActorsWord } else { Standing::Proposed };
        let earlier = proposal.matter.clone().and_then(|matter| self.latest.insert(matter, proposal.seq));
        if let Some(earlier) = earlier.and_then(|seq| self.decisions.get_mut(&seq))
            && earlier.standing == Standing::Proposed
        {
            earlier.standing = Standing::Displaced;
        }
        self.decisions.insert(proposal.seq, Decision { proposal, record, standing, approvals: Vec::new(), effective });
        effective
    }

    /// Gives the proposal's number if the signature puts it into effect.
    fn sign(&mut self, seq: Seq, signature: &Signature) -> Result<Option<Seq>, &'static str> {
        let committee = self.committee.as_ref().ok_or("there is no committee")?;
        if signature.route == Route::Review {
            self.reviews.push(Review::of(seq, signature, committee, self.ledger)?);
            return Ok(None);
        }
        let decision = self.decisions.get_mut(&signature.proposal).ok_or("that event is not a proposed decision")?;
        let member = committee.member(&signature.member).ok_or("the signer is not a member of the committee")?;
        if !decision.proposal.content.is_some_and(|content| signature.is_valid(member.key, self.ledger, content)) {
            return Err("it was not made with the member's current key, for this proposal in this ledger");
        }
        match (decision.standing, signature.route) {
            (Standing::Displaced, _) => return Err("a later proposal has replaced or withdrawn that one"),
            (Standing::ActorsWord, _) | (Standing::Urgent | Standing::Approved, Route::Urgent) => {
                return Err("that decision is already in effect");
            }
            (_, Route::Urgent) if member.role == Role::Member => {
                return Err("only the chair and the deputy may sign by the urgent route");
            }
            (_, Route::Urgent) if decision.proposal.kind == Kind::Committee => {
                return Err("neither the committee nor the writers can be changed by the urgent route");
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
        self.signed.push(Signed { proposal: signature.proposal, effective: seq });
        Ok(Some(signature.proposal))
    }
}
