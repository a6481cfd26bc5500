//! Telling a level that went out on a confirmed value from one that went out with only a warning. Both have one flag.

use crate::Result;
use index_ledger_engine::{Prefix, Published};
use index_ledger_events::{ExceptionKind, Flag, Seq};
use index_ledger_indices::{Detail, Effect, Shared};
use std::collections::BTreeSet;

/// Those of an index's publications whose every breach had been confirmed by a decision before they went out.
pub(super) fn confirmed(prefix: &Prefix, publications: &[Published]) -> BTreeSet<Seq> {
    let (exceptions, mut confirmed) = (prefix.facts().exceptions.all(), BTreeSet::new());
    // One that a later day's level rests on may be of an earlier day.
    let first = exceptions.iter().filter(|it| it.action == ExceptionKind::Confirm).map(|it| it.from).min();
    let candidates = publications.iter().filter(|it| first.is_some_and(|first| first <= it.date));
    for published in candidates.filter(|it| it.flags.has(Flag::UnexplainedMove)) {
        // One that does not replay has a finding of its own.
        if is_confirmed(prefix, published).unwrap_or(false) {
            confirmed.insert(published.seq);
        }
    }
    confirmed
}

/// The flag passes from an index to those built on it, so theirs count too.
fn is_confirmed(prefix: &Prefix, published: &Published) -> Result<bool> {
    let (pinned, before, mut breaches) =
        (prefix.earlier(published.position), prefix.reader_before(published.seq.next()), Vec::new());
    for lineage in pinned.catalogue()?.with_upstream([&published.index]) {
        let Some(own) = before.official(&lineage.code, published.date, published.date)?.remove(&published.when())
        else {
            return Ok(false);
        };
        if own.flags.has(Flag::UnexplainedMove) {
            breaches.extend(prefix.replay_one(&own, Detail::None, &Shared::default())?.breaches);
        }
    }
    Ok(!breaches.is_empty() && breaches.iter().all(|breach| breach.effect == Effect::Confirmed))
}
