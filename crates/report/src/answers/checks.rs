//! The verdicts of `audit`, `verify` and `reconcile`.

use super::counted;
use crate::{Present, Sheet, words};
use index_ledger_core::{Audit, Reconciliation, Shortfall, Verified};
use index_ledger_indices::{Table, row};

fn meaning(kind: Shortfall) -> &'static str {
    match kind {
        Shortfall::Unpublished => "days were due and not published",
        Shortfall::Stale => "levels were published on a carried input",
        Shortfall::UnexplainedMove => "levels were published on a move that nothing explains",
        Shortfall::Undefined => "the index has lost its definition, so it cannot be recomputed",
        Shortfall::Migrated => "levels are an earlier system's, and agree only within a tolerance",
        Shortfall::Asserted => "the times of publication are the writer's word",
        Shortfall::Undecided => "a change is undecided past the policy's window",
        Shortfall::Unratified => "an urgent decision is not ratified",
        _ => "",
    }
}

impl Present for Audit {
    fn sheet(&self) -> Sheet {
        let verdict = match self.passed {
            true if self.publications == 0 => "No level was audited, since none is published here.".to_owned(),
            true if !self.observations.is_empty() => format!(
                "Audit passed: all that was checked follows from the log. It has {}.",
                counted(self.observations.len(), "observation", "observations")
            ),
            true => "Audit passed: all that was checked follows from the log.".to_owned(),
            false if self.failures == 0 => format!(
                "AUDIT FAILED as a strict one, with {} and {} checked.",
                counted(self.observations.len(), "observation", "observations"),
                counted(self.publications, "publication", "publications")
            ),
            false => format!("AUDIT FAILED, with {}.", counted(self.failures, "finding", "findings")),
        };
        let columns = ["seq", "index", "date", "published", "recomputed", "difference", "problem"];
        let findings = self.findings.iter().map(|it| {
            row![it.seq, it.index.as_ref(), it.date, it.published, it.recomputed, it.difference, &it.problem]
        });
        let observations = self
            .observations
            .iter()
            .map(|it| row![it.kind.as_str(), it.index.as_ref(), it.from, it.to, it.count, it.seq, meaning(it.kind)]);
        let observed = ["kind", "index", "from", "to", "count", "first", "meaning"];
        let unlisted = self.failures.saturating_sub(self.findings.len() as u64);
        Sheet::new(verdict, self.position)
            .fields([
                ("shard", words(self.shard)),
                ("from", self.from.into()),
                ("to", self.to.into()),
                ("publications", self.publications.into()),
                ("selections", self.selections.into()),
                ("corrections", self.corrections.into()),
                ("signatures", self.signatures.into()),
                ("head", self.head.to_string().into()),
            ])
            .main("Findings", Table::new("findings", &columns, findings))
            .table("Observations", Table::new("observations", &observed, observations))
            .text(["Not checked: that the inputs were true, or that the log's end is whole (`verify --checkpoint`)."])
            .warnings((unlisted > 0).then(|| format!("{unlisted} more are not listed.")))
            .warnings(self.from.filter(|_| self.earlier_days_unchecked).map(|from| {
                format!("Days before {from} were not checked: each index starts from the state that its last close before then pins.")
            }))
    }
}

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
            ])
            .warnings(self.notes.iter().cloned())
    }
}

impl Present for Reconciliation {
    fn sheet(&self) -> Sheet {
        let (matched, compared) = (self.matched, self.matched + self.mismatches.len() as u64);
        let title = format!(
            "{}: {matched} of {compared} {} levels match, to {} decimals.",
            self.index, self.view, self.decimals
        );
        let rows = self.mismatches.iter().map(|it| row![it.date, it.theirs, it.ours, it.difference, it.row]);
        let dates = |count| counted(count, "date", "dates");
        let outside = (self.outside > 0).then(|| {
            format!("Not compared: {} of the file before our first level or after our last.", dates(self.outside))
        });
        let only_ours = (self.only_ours > 0)
            .then(|| format!("Not compared: {} of ours that the file leaves out.", dates(self.only_ours)));
        Sheet::new(title, self.position)
            .main("Mismatches", Table::new("mismatches", &["date", "theirs", "ours", "difference", "row"], rows))
            .warnings(outside.into_iter().chain(only_ours))
    }
}
