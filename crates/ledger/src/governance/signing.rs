//! A member's signature, and what it puts into effect.

use crate::governance::decisions::decision;
use crate::governance::decisions::proposed;
use crate::writing::append::unrecorded;
use crate::{DecisionDetail, Error, Result, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_events::facts::{Folded, Standing};
use index_ledger_events::{Digest, Event, PublicKey, Route, Seq, Signature};
use index_ledger_finance::Instant;
use index_ledger_log::SignerKey;
use std::sync::Arc;

/// The signature that a key would add to a proposal, or `None` if it is there already. One that would be void is
/// refused.
pub(crate) fn signature(prefix: &Prefix, proposal: Seq, key: &SignerKey, route: Route) -> Result<Option<Signature>> {
    let decision = proposed(prefix, proposal)?;
    let refuse = |why: &str| Error::Invalid(format!("#{proposal} was not signed: {why}"));
    let committee =
        prefix.facts().committee().ok_or_else(|| refuse("there is no committee, so it needs no signature"))?;
    let public = PublicKey(key.verifier().to_bytes());
    let member = committee.members.iter().find(|member| member.key == public);
    let member = member.ok_or_else(|| refuse("that is not the current key of any member. See `committee`"))?;
    let content = decision.proposal.content.ok_or_else(|| refuse("it has no stored text"))?;
    let ledger = Digest(prefix.log().genesis_block().hash().0);
    let signature = Signature::sign(&key.seed(), ledger, (proposal, content), member.name.clone(), route)?;

    // Ed25519 is deterministic, so a retry gives the same bytes.
    let event = Event::from(signature.clone());
    let made = prefix.records(decision.approvals.iter().map(|approval| approval.seq))?;
    if decision.standing != Standing::Displaced && made.iter().any(|record| record.event == event) {
        return Ok(None);
    }
    let (mut facts, seq) = (prefix.facts().clone(), prefix.position().next());
    facts.apply(&Folded::Whole(Arc::new(unrecorded(seq, member.name.clone(), Instant::MIN, event))));
    match facts.void_signatures().last().filter(|(void, _)| *void == seq) {
        Some((_, why)) => Err(refuse(why)),
        None => Ok(Some(signature)),
    }
}

impl Transaction<'_> {
    /// Signs a proposal as the member who holds this key, and carries it out if that puts it into effect.
    pub fn sign(&mut self, proposal: Seq, key: &SignerKey, route: Route) -> Result<DecisionDetail> {
        let before = self.prefix()?;
        let Some(signature) = signature(&before, proposal, key, route)? else { return decision(&before, proposal) };
        let seq = self.record(signature)?;
        let after = self.prefix()?;
        let decided = proposed(&after, proposal)?;
        if decided.effective == Some(seq) {
            // Other definitions may have come into force since this one was checked.
            after
                .catalogue()
                .map_err(|cause| Error::Invalid(format!("#{proposal} was not signed: with it, {cause}")))?;
            if let Some(Event::Restatement(restatement)) = decided.event() {
                self.enact_restatement(proposal, restatement)?;
            }
        }
        decision(&self.prefix()?, proposal)
    }
}
