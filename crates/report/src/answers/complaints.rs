//! Complaints and their investigation.

use super::{log::clock, real_time::with_sent, recalculation::changes, stops};
use crate::{Present, Sheet, words};
use index_ledger_core::{ComplaintFile, ComplaintShown, Complaints, Investigation};
use index_ledger_events::listed;
use index_ledger_indices::{Table, row};

pub(crate) fn complaint_table<'a>(complaints: impl IntoIterator<Item = &'a ComplaintFile>) -> Table {
    let columns =
        ["id", "opened_at", "index", "from", "to", "expected", "status", "investigator", "outcome", "summary", "clock"];
    let rows = complaints.into_iter().map(|it| {
        let (status, investigator, outcome) = (it.status.as_str(), words(&it.investigator), words(it.outcome));
        row![
            &it.id,
            it.opened_at,
            &it.index,
            it.from,
            it.to,
            it.expected,
            status,
            investigator,
            outcome,
            it.summary.as_str(),
            clock(it.has_asserted_times())
        ]
    });
    Table::new("complaints", &columns, rows)
}

pub(crate) fn step_table(complaint: &ComplaintFile) -> Table {
    let rows = complaint.steps.iter().map(|step| {
        let item = complaint.items.iter().find(|item| item.seq == step.seq);
        let item = item.map(|item| item.erased_by.map_or("kept".to_owned(), |seq| format!("erased by #{seq}")));
        row![step.seq, step.known_at, clock(step.asserted), step.actor.as_str(), item, &step.summary]
    });
    Table::new("steps", &["seq", "known_at", "clock", "actor", "personal_item", "summary"], rows)
}

impl Present for ComplaintShown {
    fn sheet(&self) -> Sheet {
        let it = &self.complaint;
        Sheet::new(format!("Complaint {}, about {} from {} to {}", it.id, it.index, it.from, it.to), self.position)
            .fields([
                ("time", words(it.time)),
                ("expected", it.expected.into()),
                ("status", it.status.as_str().into()),
                ("investigator", words(&it.investigator)),
                ("outcome", words(it.outcome)),
            ])
            .table("Steps", step_table(it))
            .csv(complaint_table([it]))
            .later_columns(1)
    }
}

impl Present for Complaints {
    fn sheet(&self) -> Sheet {
        let mut table = complaint_table(self.complaints.iter().map(|it| &it.complaint));
        table.columns.insert(1, "age_days".into());
        table.rows.iter_mut().zip(&self.complaints).for_each(|(row, it)| row.insert(1, it.age_days.into()));
        Sheet::new(if self.complaints.is_empty() { "No complaint is open." } else { "" }, self.position)
            .main("", table)
            .later_columns(1)
    }
}

impl Present for Investigation {
    fn sheet(&self) -> Sheet {
        let columns = ["date", "first", "reproduced", "official", "recomputed", "expected", "difference", "caused_by"];
        let rows = self.days.iter().map(|it| {
            let reproduced = it.reproduced.map(|follows| if follows { "yes" } else { "NO" });
            let causes = words(it.causes.iter().map(|seq| format!("#{seq}")));
            row![it.date, it.first, reproduced, it.official, it.recomputed, it.expected, it.difference, causes]
        });
        let unpublished =
            listed(self.days.iter().filter(|day| day.first.is_none() && day.official.is_none()).map(|day| day.date));
        let is_unmoved = self.changes.is_empty() && self.days.iter().any(|day| day.first.is_some());
        let unsound = self.days.iter().any(|day| day.reproduced == Some(false));
        let recorded = match self.recorded {
            Some(seq) => format!("The finding is recorded as #{seq}."),
            None => "Nothing has been recorded: the investigator does that with --finding.".to_owned(),
        };
        let title = format!("Complaint {}: {} as known then and as known now", self.id, self.index);
        with_sent(Sheet::new(title, self.position), self.sent.as_slice())
            .main(if self.sent.is_some() { "The day's close" } else { "" }, Table::new("days", &columns, rows))
            .table("What accounts for the difference", changes(&self.changes))
            .warnings((!unpublished.is_empty()).then(|| format!("Never published: {unpublished}.")))
            .text((self.days.is_empty() && self.sent.is_none()).then_some(
                "None of those dates is one of the index's days: see its calendar, with `log --kind calendar`.",
            ))
            .text(is_unmoved.then_some("Nothing recorded since these levels were published moves them."))
            .warnings(unsound.then(|| "A publication does not follow from what was known then: run `audit`.".into()))
            .warnings(stops(&self.stopped, "no level"))
            .text([recorded])
    }
}
