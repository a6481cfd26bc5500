//! Whether each event was signed by someone who could record it, wherever that was claimed or required.

use super::{Audit, Finding};
use crate::Result;
use crate::writers::authentication::Authenticator;
use crate::writers::persons::{self, Deed};
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::{Segment, decoder};
use index_ledger_events::wire::Body;
use index_ledger_events::{Act, Actor, Authentication, Kind, Seq};
use index_ledger_log::Block;
use rayon::prelude::*;
use std::sync::Arc;

pub(super) fn audit_actors(prefix: &Prefix, blank: &Audit) -> Result<Audit> {
    let authenticator = Authenticator::new(prefix)?;
    if authenticator.is_idle() {
        return Ok(Audit { claimed: prefix.position().0, ..blank.clone() });
    }
    let segments: Vec<_> = prefix.reader().segments(|_| true).filter(|it| it.first() <= it.last()).collect();
    let register = &authenticator.register;
    let audit_segment = |segment: &&Arc<Segment>| {
        let mut authenticator = Authenticator::with(prefix, register.clone());
        let (blocks, mut audit) = (authenticator.seals.around(segment.first())?.to_vec(), blank.clone());
        for block in blocks.iter().filter(|block| block.count() > 0 && Seq(block.first_seq()) <= prefix.position()) {
            audit_block(&mut authenticator, block, &mut audit)?;
        }
        Ok(audit)
    };
    segments.par_iter().map(audit_segment).try_reduce(|| blank.clone(), |a, b| Ok(a.absorb(b)))
}

/// A block gives at most one finding, which counts the others.
fn audit_block(authenticator: &mut Authenticator, block: &Block, audit: &mut Audit) -> Result<()> {
    let signed = authenticator.seals.signer_of(Seq(block.first_seq()))?;
    let (mut decoder, register) = (decoder(block)?, authenticator.register.clone());
    let judge =
        |seq, actor: &Actor, act: Act| signed.clone().and_then(|sealer| register.judge(seq, actor, act, sealer));
    let (mut first, mut faults) = (None, 0_u64);
    while let Some(body) = decoder.next_body()?.filter(|_| decoder.seq() <= authenticator.prefix.position()) {
        let seq = decoder.seq();
        let verdict = match (&body, decoder.actor()) {
            (Body::Observation(it), Some(actor)) => {
                let kind = if it.is_fixing { Kind::Fixing } else { Kind::Quote };
                judge(seq, actor, Act::Observation(kind, decoder.names().get(it.series).copied().unwrap_or_default()))
            }
            _ => {
                let record = decoder.record(body)?;
                let verdict = judge(seq, &record.actor, Act::Whole(&record.event));
                let is_authenticated = verdict.as_ref().is_ok_and(Authentication::is_authenticated);
                let deed = Deed { seq, actor: &record.actor, event: &record.event, is_authenticated };
                let is_bound = persons::is_personal_act(&record.event) && register.before(seq).is_some();
                let objection = if is_bound { persons::objection(authenticator, &deed)? } else { None };
                verdict.and_then(|found| objection.map_or(Ok(found), Err))
            }
        };
        match verdict {
            Ok(found) if found.is_authenticated() => audit.authenticated += 1,
            Ok(_) => audit.claimed += 1,
            Err(problem) => {
                first.get_or_insert((seq, problem));
                faults += 1;
            }
        }
    }
    if let Some((seq, problem)) = first {
        let others = if faults > 1 { format!(" ({faults} events of its block fail)") } else { String::new() };
        audit.note(Finding { seq: Some(seq), problem: problem + &others, ..Finding::default() });
    }
    Ok(())
}
