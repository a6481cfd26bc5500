//! Putting real-time levels on record when they are due. A level is sent only once it is there.

use super::calculation::{Instantly, indices_of, round_time};
use crate::{Result, Transaction};
use index_ledger_engine::{Prefix, level_or_reason};
use index_ledger_events::{Event, Label, Round};
use index_ledger_finance::{Instant, Span};
use index_ledger_indices::CALCULATION_VERSION;
use std::{collections::BTreeMap, sync::Arc};

/// For each definition that is in session, the time of its current round, unless that is on record. A round that was
/// missed is not made up, since nothing was sent then.
pub(crate) fn rounds_due(prefix: &Prefix, now: Instant) -> Result<BTreeMap<Label, Instant>> {
    let mut current = BTreeMap::<&Label, Instant>::new();
    for lineage in prefix.catalogue()?.all() {
        // An index whose calendar is not on record stops no other. Its close says what is missing.
        if let Ok(Some(at)) = level_or_reason(round_time(prefix, lineage, now))? {
            current.entry(lineage.definition()).and_modify(|latest| *latest = at.max(*latest)).or_insert(at);
        }
    }
    let mut due = BTreeMap::new();
    for (definition, at) in current {
        if prefix.reader().last_round(definition, Span::between(at, Instant::MAX))?.is_none() {
            due.insert(definition.clone(), at);
        }
    }
    Ok(due)
}

impl Transaction<'_> {
    /// Records the current round of each definition that is due one, and gives them.
    pub fn send_rounds(&mut self) -> Result<Vec<Arc<Round>>> {
        let (prefix, mut sent) = (self.prefix()?, Vec::new());
        for (definition, at) in rounds_due(&prefix, self.cut_off_time())? {
            let lineages = indices_of(&prefix, &definition)?;
            let round = Arc::new(Instantly::new(&prefix, at, CALCULATION_VERSION, None).round(&definition, &lineages)?);
            if round.indices().next().is_some() {
                self.record(Event::Round(round.clone()))?;
                sent.push(round);
            }
        }
        Ok(sent)
    }
}
