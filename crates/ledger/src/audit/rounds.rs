//! Calculating every round of real-time levels again.

use super::publication::or_problem;
use super::{Audit, AuditQuery, Finding};
use crate::Result;
use crate::real_time::calculation::{indices_of, span_of_days};
use crate::real_time::check::{Discrepancy, discrepancies};
use index_ledger_engine::{Prefix, RoundPlace};
use index_ledger_finance::Level;
use rayon::prelude::*;

/// Those that fall in the period on the clock of any index of their definition. Shards take unbroken shares of them.
pub(super) fn audit_rounds(prefix: &Prefix, query: &AuditQuery, blank: &Audit) -> Result<Audit> {
    let ((from, to), mut places) = (query.dates(), Vec::new());
    for definition in prefix.reader().real_time_definitions() {
        let period = span_of_days(prefix, &indices_of(prefix, &definition)?, from, to);
        places.extend(prefix.reader().rounds(&definition, period)?);
    }
    places.sort_by_key(|place| place.seq);
    let share = query.shard.map_or(0..places.len(), |shard| shard.of(0..places.len()));
    let each = places.get(share).unwrap_or_default().par_iter().map(|place| audit_round(prefix, *place, blank.clone()));
    each.try_reduce(|| blank.clone(), |a, b| Ok(a.absorb(b)))
}

fn audit_round(prefix: &Prefix, place: RoundPlace, mut audit: Audit) -> Result<Audit> {
    let sent = prefix.sent(place.seq)?;
    (audit.rounds, audit.real_time_levels) = (1, sent.round.levels.len() as u64);
    let whole = |problem| vec![Discrepancy { index: None, recomputed: None, problem }];
    for Discrepancy { index, recomputed, problem } in
        or_problem(discrepancies(prefix, &sent, |_| true))?.unwrap_or_else(whole)
    {
        let published = index.as_ref().and_then(|index| sent.round.levels.get(index)).copied();
        audit.note(Finding {
            seq: Some(sent.seq),
            index,
            date: Some(place.at.utc_date()),
            published: published.and_then(Level::new),
            recomputed: recomputed.and_then(Level::new),
            difference: published.zip(recomputed).map(|(theirs, ours)| theirs - ours),
            problem,
        });
    }
    Ok(audit)
}
