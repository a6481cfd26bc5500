//! The verdicts of `verify` and `reconcile`.

use super::counted;
use crate::{Present, Sheet, words};
use index_ledger_core::{Reconciliation, Verified};
use index_ledger_indices::{Table, row};

impl Present for Verified {
    fn sheet(&self) -> Sheet {
        Sheet::new("Verified: every block matches its hash and its place in the chain.", self.position)
            .fields([
                ("name", (&self.name).into()),
                ("blocks", self.blocks.into()),
                ("head", self.head.to_string().into()),
                ("copies", words(&self.copies)),
                ("files", self.files.into()),
                ("checkpoint_blocks", self.checkpoint_blocks.into()),
                ("existed_by", self.existed_by.into()),
                ("witnesses", words(&self.witnesses)),
            ])
            .later_columns(2)
            .warnings(self.notes.iter().cloned())
    }
}

impl Present for Reconciliation {
    fn sheet(&self) -> Sheet {
        let (matched, compared) = (self.matched, self.matched + self.mismatches.len() as u64);
        let what = if self.returns { "returns" } else { "levels" };
        let within = self.tolerance.map(|tolerance| format!(" and within {tolerance}")).unwrap_or_default();
        let title = format!(
            "{}: {matched} of {compared} {} {what} match, to {} decimals{within}.",
            self.index, self.view, self.decimals
        );
        let columns = ["date", "theirs", "ours", "difference", "row", "basis_points", "since", "why"];
        let rows = self.mismatches.iter().map(|it| {
            row![it.date, it.theirs, it.ours, it.difference, it.row, it.basis_points, it.since, it.why.as_ref()]
        });
        let first = self.mismatches.first().map(|it| format!("The first mismatch is on {}.", it.date));
        let worst = self.worst.as_ref().and_then(|it| {
            Some(format!(
                "The worst difference is {} points, or {} bp, on {}.",
                it.difference?, it.basis_points?, it.date
            ))
        });
        let chained = self.returns && !self.mismatches.is_empty();
        let dates = |count| counted(count, "date", "dates");
        let outside = (self.outside > 0).then(|| {
            let why = self.why_ours_end.as_ref().map(|why| format!(" We have none for its last date: {why}."));
            let outside = dates(self.outside);
            format!(
                "Not compared: {outside} of the file before our first level or after our last.{}",
                why.unwrap_or_default()
            )
        });
        let only_ours = (self.only_ours > 0)
            .then(|| format!("Not compared: {} of ours that the file leaves out.", dates(self.only_ours)));
        Sheet::new(title, self.position)
            .main("Mismatches", Table::new("mismatches", &columns, rows))
            .later_columns(3)
            .text(chained.then_some("`ours` is their level of `since`, moved by our return."))
            .text(first.into_iter().chain(worst))
            .warnings(outside.into_iter().chain(only_ours))
    }
}
