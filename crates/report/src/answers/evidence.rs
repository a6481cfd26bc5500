//! Exports, checkpoints, proofs, and a report in brief.

use super::{complaints::complaint_table, counted, governance::decision_table, stops};
use crate::{Present, Sheet, words};
use index_ledger_core::{Checked, Citation, Exported, LevelRow, Proof, Report, SignedCheckpoint};
use index_ledger_events::Seq;
use index_ledger_indices::{Cell, Table, row};

impl Present for Exported {
    fn sheet(&self) -> Sheet {
        let left_out =
            format!("{} left out: --backup takes all.", counted(self.left_out, "stored file was", "stored files were"));
        let personal = "It holds personal details, which a later erasure will not reach.".to_owned();
        Sheet::new("Exported. Give the file to --ledger to read it.", self.position)
            .fields([
                ("file", (&self.file).into()),
                ("blocks", self.blocks.into()),
                ("bytes", self.bytes.into()),
                ("head", self.head.to_string().into()),
                ("source_files", self.source_files.into()),
                ("personal_files", self.personal_files.into()),
                ("attestations", Some(self.attestations).filter(|count| *count > 0).into()),
            ])
            .later_columns(1)
            .warnings(
                (self.left_out > 0)
                    .then_some(left_out)
                    .into_iter()
                    .chain((self.personal_files > 0).then_some(personal)),
            )
    }
}

impl Present for SignedCheckpoint {
    fn sheet(&self) -> Sheet {
        Sheet::new("Signed. A checkpoint protects the log only in someone else's hands.", self.position)
            .fields([
                ("name", (&self.name).into()),
                ("blocks", self.blocks.into()),
                ("root", self.root.to_string().into()),
                ("key", words(Some(&self.key))),
                ("witnesses", words(&self.witnesses)),
                ("stamped_at", self.stamped_at.into()),
            ])
            .later_columns(2)
    }
}

impl Present for Proof {
    fn sheet(&self) -> Sheet {
        let (title, position, path) = match self {
            Self::Inclusion { position, event, block, .. } => (
                format!("A proof that the log holds #{}, in block {}.", event.seq, block.height),
                *position,
                &block.path[..],
            ),
            Self::Consistency { position, path, .. } => {
                ("A proof that the later checkpoint extends the earlier.".to_owned(), *position, &path[..])
            }
            _ => (String::new(), Seq::GENESIS, &[][..]),
        };
        Sheet::new(title, position)
            .main("", Table::new("path", &["hash"], path.iter().map(|hash| row![hash.to_string()])))
            .text(["`verify --proof` checks its JSON, which --output or --format json gives."])
    }
}

impl Present for Checked {
    fn sheet(&self) -> Sheet {
        let count = |count: u64| Cell::from(Some(count).filter(|count| *count > 0));
        Sheet::new(format!("Verified: {}.", self.shown), self.position)
            .fields([
                ("name", (&self.name).into()),
                ("checkpoint_blocks", self.checkpoint_blocks.into()),
                ("events", count(self.events)),
                ("levels", count(self.levels)),
                ("inputs", count(self.inputs)),
                ("existed_by", self.existed_by.into()),
                ("witnesses", words(&self.witnesses)),
            ])
            .later_columns(2)
            .warnings(self.notes.iter().cloned())
    }
}

pub(crate) fn day_table(report: &Report) -> Table {
    let rows = report.days.iter().map(|day| {
        let figure = |row: &Option<LevelRow>| row.as_ref().map(|row| row.rounded);
        let official = day.official.as_ref();
        let (status, flags) =
            (official.map(|it| it.status.as_str()), words(official.iter().flat_map(|it| it.flags.iter())));
        let publication = official.and_then(|it| it.publication);
        row![day.date, figure(&day.first), figure(&day.official), figure(&day.recomputed), status, publication, flags]
    });
    Table::new("levels", &["date", "first", "official", "recomputed", "status", "publication", "flags"], rows)
}

/// Events with their provenance.
pub(crate) fn citation_table<'a>(events: impl IntoIterator<Item = &'a Citation>) -> Table {
    let rows = events.into_iter().map(|Citation { record: it, block, authentication, existed_by, .. }| {
        let known = if it.asserted { format!("{} *", it.known_at) } else { it.known_at.to_string() };
        let (event, file) = (&it.event, it.origin.as_ref().map(|origin| &origin.file));
        let (kind, source, actor) = (event.word(), it.source.as_str(), format!("{} ({authentication})", it.actor));
        row![
            it.seq,
            kind,
            event.subject(),
            event.at(),
            event.summary(),
            source,
            file,
            it.row,
            known,
            *existed_by,
            actor,
            *block
        ]
    });
    let columns =
        ["seq", "kind", "subject", "at", "value", "source", "file", "row", "known_at", "existed_by", "actor", "block"];
    Table::new("events", &columns, rows)
}

impl Present for Report {
    fn sheet(&self) -> Sheet {
        let cited = format!(
            "It cites {}, in {}. For the workings, inputs and proofs, add --output FILE.html or FILE.json.",
            counted(self.events.len(), "event", "events"),
            counted(self.proofs.blocks.len(), "block", "blocks")
        );
        let invalid = self.events.iter().filter_map(|it| {
            Some(format!("#{} should not be in the log: {}.", it.record.seq, it.authentication.problem.as_ref()?))
        });
        let awaiting = self.awaiting.iter().map(|seq| format!("#{seq} moves these levels, and awaits a decision."));
        let unreviewed = self.unreviewed.iter().map(|seq| format!("#{seq} has not been reviewed by a second person."));
        Sheet::new(format!("{} from {} to {}: {}", self.index, self.from, self.to, self.title), self.position)
            .main("Levels", day_table(self))
            .table("Decisions", decision_table(&self.decisions))
            .table("Complaints", complaint_table(&self.complaints))
            .table("Beyond a limit", super::breaches::breach_table(&self.breaches, usize::MAX))
            .warnings(invalid.chain(awaiting).chain(unreviewed).chain(stops(&self.stopped, "no level")))
            .text([cited])
    }
}
