//! One level as known at two times.

use super::recalculation::changes;
use crate::{Present, Sheet};
use index_ledger_core::Comparison;
use index_ledger_indices::{Table, row};
use std::collections::BTreeMap;

impl Present for Comparison {
    fn sheet(&self) -> Sheet {
        let shifts = self.shifts.iter().map(|it| {
            let event = &it.event;
            let summary = match event.count {
                1 => event.summary.clone(),
                count => format!("The other moves, among the {count} events from here to #{}", event.last_seq),
            };
            row![
                event.seq,
                event.known_at,
                event.kind.as_str(),
                event.subject.as_ref(),
                it.before,
                it.after,
                it.points,
                it.decision,
                summary
            ]
        });
        let columns = ["seq", "known_at", "kind", "subject", "before", "after", "points", "decision", "summary"];
        let causes: BTreeMap<_, _> =
            self.shifts.iter().flat_map(|it| &it.causes).map(|it| (it.seq, it.clone())).collect();
        Sheet::new("", self.position)
            .fields([("difference", self.difference.into()), ("difference_bp", self.difference_bp.into())])
            .main("Events that account for the difference", Table::new("shifts", &columns, shifts))
            .table("The changes that were restated", changes(&causes.into_values().collect::<Vec<_>>()))
            .text(self.shifts.is_empty().then_some("The level is the same at both times."))
    }
}
