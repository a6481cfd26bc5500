//! The rules that turn on who someone is: proposers, reviewers and investigators.
//!
//! Each compares two names. Where either side has a key, a name that is only claimed would let one person be both.

use super::authentication::Authenticator;
use crate::Result;
use crate::complaints::complaint_files;
use index_ledger_events::facts::Standing;
use index_ledger_events::{Actor, ComplaintStep, Correction, Event, Route, Seq, Signature};

/// An event, recorded or about to be.
pub(crate) struct Deed<'a> {
    pub seq: Seq,
    pub actor: &'a Actor,
    pub event: &'a Event,
    pub is_authenticated: bool,
}

/// Whether any of these rules could bear on an event.
pub(crate) fn is_personal_act(event: &Event) -> bool {
    match event {
        Event::Signature(_) | Event::Complaint(_) => true,
        Event::Correction(correction) => correction.now.is_none(),
        _ => false,
    }
}

/// Why a deed needed a name that is authenticated, if it did and has none.
pub(crate) fn objection(authenticator: &mut Authenticator, deed: &Deed) -> Result<Option<String>> {
    let (act, others) = match deed.event {
        Event::Signature(it) if it.route == Route::Committee => return lone_signer(authenticator, deed.seq, it),
        Event::Signature(it) if !it.has_key() && it.member != *deed.actor => {
            return Ok(Some(format!("it is a review in the name of {}, and is recorded by {}", it.member, deed.actor)));
        }
        _ if deed.is_authenticated => return Ok(None),
        Event::Signature(it) if !it.has_key() => ("a review", vec![it.proposal]),
        Event::Correction(it) if is_retraction(authenticator, deed, it) => {
            ("taking back a proposal", vec![it.original])
        }
        Event::Complaint(it)
            if matches!(it.step, ComplaintStep::Investigated { .. } | ComplaintStep::Closed { .. }) =>
        {
            let then = authenticator.prefix.earlier(deed.seq.previous());
            let mut disputed = Vec::new();
            for file in complaint_files(&then).iter().filter(|file| file.id == it.id) {
                disputed.extend(then.reader().publications(&file.index, file.from, file.to)?.iter().map(|it| it.seq));
            }
            ("handling a complaint", disputed)
        }
        _ => return Ok(None),
    };
    let others = others.into_iter().filter(|other| (Seq(1)..deed.seq).contains(other)).collect();
    let cause = if has_key(authenticator, deed.actor, deed.seq) {
        format!("{} is a registered writer", deed.actor)
    } else if authenticator.is_any_authenticated(others)? {
        "what it concerns was signed".to_owned()
    } else {
        return Ok(None);
    };
    Ok(Some(format!("it is not signed, and {act} must be, since {cause}")))
}

fn has_key(authenticator: &Authenticator, name: &Actor, seq: Seq) -> bool {
    authenticator.register.before(seq).is_some_and(|writers| writers.named(name).is_some())
}

fn is_retraction(authenticator: &Authenticator, deed: &Deed, correction: &Correction) -> bool {
    let proposal = authenticator.prefix.facts().decisions().get(&correction.original);
    let was_open = || {
        let then = authenticator.prefix.earlier(deed.seq.previous());
        then.facts().decisions().get(&correction.original).is_some_and(|it| it.standing == Standing::Proposed)
    };
    correction.now.is_none() && proposal.is_some_and(|it| it.proposal.actor == *deed.actor) && was_open()
}

/// A proposer alone is never enough. With a quorum of one, a member could propose under another's name.
fn lone_signer(authenticator: &mut Authenticator, seq: Seq, signature: &Signature) -> Result<Option<String>> {
    let Signature { member, proposal, .. } = signature;
    if !has_key(authenticator, member, *proposal) || !(Seq(1)..seq).contains(proposal) {
        return Ok(None);
    }
    if authenticator.is_any_authenticated(vec![*proposal])? {
        return Ok(None);
    }
    let then = authenticator.prefix.earlier(seq.previous());
    let is_first = then.facts().decisions().get(proposal).is_some_and(|it| it.approvals.is_empty());
    let is_enough = then.facts().committee().is_some_and(|committee| committee.quorum == 1);
    Ok((is_first && is_enough).then(|| {
        format!("{member} alone would approve #{proposal}, whose proposer did not sign it and so could be {member}")
    }))
}
