//! Proposals that a publication went out without.

use crate::{PublishedIndex, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::facts::Standing;
use index_ledger_events::{Event, Seq};
use std::collections::BTreeSet;

/// The open proposals that some days just published would have read, in log order.
pub(crate) fn unsigned_covering(prefix: &Prefix, published: &[PublishedIndex]) -> Result<Vec<Seq>> {
    let open = prefix.facts().decisions().values().filter(|it| it.standing == Standing::Proposed);
    let proposals = prefix.records(open.map(|it| it.proposal.seq))?;
    let indices = published.iter().map(|it| it.index.clone()).collect();
    // Supposed events are numbered as if they were recorded next.
    let as_if_signed = prefix.supposing(proposals.clone());
    let late = as_if_signed.late_events(&indices)?;
    let mut covering = BTreeSet::new();
    for PublishedIndex { index, from, .. } in published {
        for (proposal, supposed) in proposals.iter().zip(as_if_signed.supposed()) {
            let is_read = late.get(index).into_iter().flatten().any(|it| it.seq == supposed.seq && it.through >= *from);
            // Every day reads the exceptions that have started, whether or not they have ended.
            let has_ended = matches!(&proposal.event, Event::Exception(it) if it.last_day() < *from);
            if is_read && !has_ended {
                covering.insert(proposal.seq);
            }
        }
    }
    Ok(covering.into_iter().collect())
}
