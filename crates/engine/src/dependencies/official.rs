//! The late events of the publications that stand at a position.

use super::batch::{Batch, BatchId, Dates, Finding, Findings, add_to};
use super::later::Later;
use super::{LateEvent, LateEvents};
use crate::{Prefix, Result};
use index_ledger_events::{IndexCode, Seq};
use index_ledger_finance::Date;
use std::collections::{BTreeMap, BTreeSet};

/// Some dates of one index that were published again.
struct Restated {
    /// The first publication of the batch that did so.
    at: Seq,
    pin: Seq,
    dates: Dates,
}

/// Which publications have been replaced.
struct Restatements {
    whole: BTreeMap<IndexCode, Vec<Restated>>,
    /// Whether the position falls among the publications of one.
    is_under_way: bool,
}

impl Restatements {
    fn by(position: Seq, batches: &BTreeMap<BatchId, Batch>) -> Self {
        let mut all: BTreeMap<_, Vec<Restated>> = BTreeMap::new();
        // Until a restatement is whole, the days that it has yet to reach still chain from the error.
        let unfinished = batches.iter().filter(|(_, batch)| batch.last_restated > Some(position));
        let unfinished: BTreeSet<_> = unfinished.map(|(id, _)| id.pin).collect();
        for (id, batch) in batches.iter().filter(|(id, _)| !unfinished.contains(&id.pin)) {
            for (index, dates) in &batch.restates {
                let own = all.entry(index.clone()).or_default();
                match own.last_mut() {
                    // The months of one restatement.
                    Some(last) if last.pin == id.pin => last.dates.last = dates.last,
                    _ => own.push(Restated { at: batch.first, pin: id.pin, dates: *dates }),
                }
            }
        }
        Self { whole: all, is_under_way: unfinished.iter().any(|pin| *pin < position) }
    }

    /// Those of some dates of a batch that still stand. A restatement runs to the last close, so it takes dates from
    /// the end, unless the batch ends with the snapshots of a day that had yet to close.
    fn standing(&self, index: &IndexCode, batch: &Batch, mut dates: Dates) -> Option<Dates> {
        for restated in self.whole.get(index).into_iter().flatten().filter(|it| it.at > batch.last) {
            let covers = |date: Date| (restated.dates.first..=restated.dates.last).contains(&date);
            match (covers(dates.first), covers(dates.last)) {
                (true, true) => return None,
                (false, true) => dates.last = restated.dates.first.plus_days(-1),
                (true, false) => dates.first = restated.dates.last.plus_days(1),
                (false, false) => {}
            }
        }
        Some(dates)
    }
}

impl Prefix {
    /// The events that are late for the official publications of some indices, in the order they took effect.
    pub fn late_events(&self, indices: &BTreeSet<IndexCode>) -> Result<LateEvents> {
        let dependencies = &self.store.dependencies;
        let mut events = LateEvents::new();
        dependencies.with(self, |known, whole| {
            let restatements = Restatements::by(self.position(), &known.batches);
            for (id, batch) in known.batches.iter_mut().filter(|(_, batch)| batch.first <= self.position()) {
                let stands = |(index, dates): (&IndexCode, &Dates)| {
                    indices.contains(index) && restatements.standing(index, batch, *dates).is_some()
                };
                if batch.touched.iter().any(stands) {
                    for findings in dependencies.findings_of(*id, batch, whole)? {
                        keep_standing(findings, self.position(), batch, &restatements, &mut events);
                    }
                }
                if !self.supposed().is_empty()
                    && let Some(later) = Later::within(self, self.position(), batch.bounds(*id, whole)?)?
                {
                    keep_standing(batch.findings(*id, whole, &later)?, self.reach(), batch, &restatements, &mut events);
                }
            }
            Ok(())
        })?;
        events.retain(|index, _| indices.contains(index));
        events.values_mut().for_each(LateEvent::consolidate);
        Ok(events)
    }
}

fn keep_standing(findings: Findings, by: Seq, batch: &Batch, restatements: &Restatements, events: &mut LateEvents) {
    for (index, findings) in findings {
        for Finding { event, first } in findings.into_iter().filter(|finding| finding.event.effective <= by) {
            if let Some(dates) = restatements.standing(&index, batch, Dates { first, last: event.through }) {
                let from = if dates.first == first { event.from } else { dates.first };
                // Old and new levels may then meet on any later day.
                let through = if restatements.is_under_way { Date::MAX } else { dates.last };
                add_to(events, &index, LateEvent { from, through, ..event });
            }
        }
    }
}
