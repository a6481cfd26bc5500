//! What `status` says.

use super::breaches::some_breaches;
use super::complaints::complaint_table;
use super::governance::change_table;
use super::recalculation::{CHANGE, change_row};
use super::{counted, levels::index_table, log::clock, with_more};
use crate::{Present, Sheet, words};
use index_ledger_core::{Attention, HeldBack, HoldCause, Urgency};
use index_ledger_events::listed;
use index_ledger_indices::{Cell, Effect, Table, row};

/// Every matter, in one table.
fn matters(attention: &Attention) -> Table {
    const NONE: Cell = Cell::Empty;
    let mut rows = Vec::new();
    if let Some(it) = &attention.ahead {
        rows.push(row!["ahead", it.seq, it.until, it.actor.as_str(), it.to_string(), NONE]);
    }
    for problem in &attention.unseen.problems {
        rows.push(row!["contradicted", NONE, NONE, NONE, problem, NONE]);
    }
    for it in &attention.awaiting {
        let change = &it.change;
        rows.push(row![
            "awaiting",
            change.seq,
            change.known_at,
            words(&it.indices),
            &change.summary,
            clock(change.asserted)
        ]);
    }
    for it in &attention.decisions {
        rows.push(row![it.standing.as_str(), it.seq, it.known_at, it.kind.as_str(), &it.summary, clock(it.asserted)]);
    }
    for it in &attention.complaints {
        rows.push(row!["complaint", it.seq, it.opened_at, &it.id, it.summary.as_str(), clock(it.has_asserted_times())]);
    }
    for it in &attention.stale {
        rows.push(row!["stale", NONE, it.last_published, &it.index, "its last publication carried an input", NONE]);
    }
    for it in &attention.overdue {
        let deadline = match (it.urgency, it.deadline) {
            (Some(Urgency::Near), Some(deadline)) => format!("; its deadline, {deadline}, is near"),
            _ => String::new(),
        };
        rows.push(row![
            "overdue",
            NONE,
            it.from,
            &it.index,
            format!("not published, through {}{deadline}", it.to),
            NONE
        ]);
    }
    // A close that is held back is among those overdue.
    for (it, time) in attention.held.iter().filter_map(|it| Some((it, it.time?))) {
        rows.push(row!["held", NONE, it.date, &it.index, format!("its level for {time}: {}", it.reason), NONE]);
    }
    for index in &attention.undefined {
        rows.push(row!["undefined", NONE, NONE, index, "it was published, and has lost its definition", NONE]);
    }
    for it in &attention.without_level {
        rows.push(row![
            it.status.as_str(),
            NONE,
            it.last_published,
            &it.index,
            "its last publication has no level",
            NONE
        ]);
    }
    for it in &attention.unreviewed {
        let summary = with_more(&it.summary, it.count, it.last_seq);
        rows.push(row!["unreviewed", it.seq, it.known_at, it.subject.as_ref(), summary, clock(it.asserted)]);
    }
    for it in attention.breaches.iter().filter(|it| it.breach.effect != Effect::Confirmed) {
        rows.push(row![
            it.breach.effect.as_str(),
            it.breach.seq,
            it.date,
            &it.breach.subject,
            it.breach.finding(),
            NONE
        ]);
    }
    for it in &attention.departures {
        let summary =
            format!("it departs from its announcement in {}", listed(it.differences.iter().map(|it| &it.name)));
        rows.push(row!["departure", it.seq, it.at, &it.portfolio, summary, NONE]);
    }
    Table::new("matters", &["matter", "seq", "since", "subject", "summary", "clock"], rows)
}

/// One row for all the indices that are held back alike.
pub(super) fn held(all: &[HeldBack]) -> Table {
    let mut alike: Vec<(&HeldBack, Vec<_>)> = Vec::new();
    for it in all {
        let is_alike = |first: &HeldBack| {
            (first.date, first.time, first.cause) == (it.date, it.time, it.cause)
                && (first.reason == it.reason || it.cause == HoldCause::Upstream)
        };
        match alike.iter_mut().find(|(first, _)| is_alike(first)) {
            Some((_, indices)) => indices.push(&it.index),
            None => alike.push((it, vec![&it.index])),
        }
    }
    let rows = alike.into_iter().map(|(it, indices)| {
        let reason = if it.cause == HoldCause::Upstream { "built on an index that is held back" } else { &it.reason };
        row![listed(indices), it.date, it.time.map_or("close".to_owned(), |time| time.to_string()), reason]
    });
    Table::new("held", &["indices", "date", "time", "reason"], rows)
}

fn departures(attention: &Attention) -> Table {
    let rows = attention.departures.iter().flat_map(|departure| {
        let changes = listed(departure.changes.iter().map(|seq| format!("#{seq}")));
        departure.differences.iter().map(move |it| {
            row![departure.seq, &departure.portfolio, departure.at, &it.name, it.before, it.after, &changes, &it.reason]
        })
    });
    Table::new("departures", &["seq", "portfolio", "at", "name", "announced", "selected", "changes", "reason"], rows)
}

fn decisions(attention: &Attention) -> Table {
    let rows = attention.decisions.iter().map(|it| {
        let (kind, standing, actor) = (it.kind.as_str(), it.standing.as_str(), it.actor.as_str());
        row![it.seq, it.known_at, clock(it.asserted), kind, standing, actor, words(&it.signers), &it.summary]
    });
    Table::new("decisions", &["seq", "known_at", "clock", "kind", "standing", "actor", "signers", "summary"], rows)
}

impl Present for Attention {
    fn sheet(&self) -> Sheet {
        let matters = matters(self);
        let title = match matters.rows.len() {
            0 => "Nothing needs attention.".to_owned(),
            count => format!("{} attention.", counted(count, "matter needs", "matters need")),
        };
        let awaiting =
            self.awaiting.iter().map(|it| [change_row(&it.change), row![it.from, listed(&it.indices)]].concat());
        let overdue =
            self.overdue.iter().map(|it| row![&it.index, it.from, it.to, it.days, it.deadline, words(it.urgency)]);
        let unchecked_days = self.checked_through.map(|last| {
            format!("; and days after {last}, where market data ends, for an index whose definition has no deadline")
        });
        let (breaches, unshown) = some_breaches(&self.breaches);
        let ahead = self.ahead.iter().map(|it| row![it.seq, it.actor.as_str(), it.until, it.now]);
        Sheet::new(title, self.position)
            .table(
                "The log is ahead of the clock, and takes no writes (see \"A log that is ahead\" in docs/guarantees.md)",
                Table::new("ahead", &["seq", "actor", "until", "now"], ahead),
            )
            .table(
                "To restate or carry forward (see `impact`)",
                Table::new("awaiting", &[&CHANGE[..], &["from", "indices"]].concat(), awaiting),
            )
            .table(
                "Due and not published",
                Table::new("overdue", &["index", "from", "to", "days", "deadline", "urgency"], overdue),
            )
            .table("Held back", held(&self.held))
            .table(
                "Published, and no longer defined: restore the definition, then record a cessation",
                Table::new("undefined", &["index"], self.undefined.iter().map(|index| row![index])),
            )
            .table("Beyond a limit: correct the value, or confirm it (see `exception`)", breaches)
            .text(unshown)
            .table("Not as announced: announce again, keep to it by an exception, or `carry-forward`", departures(self))
            .table("Suspended or paused", index_table(&self.without_level))
            .table("To sign or ratify", decisions(self))
            .table(
                "In effect on one person's word, for a second to review (see `sign`)",
                change_table(&self.unreviewed),
            )
            .table("Open complaints", complaint_table(&self.complaints))
            .table("Last published with a stale input", index_table(&self.stale))
            .text(self.unseen.problems.iter().map(|problem| format!("An outsider's word does not fit this log: {problem}.")))
            .text([super::writers::unseen(&self.unseen)])
            .text([format!("Not checked: what `audit` and `verify` check{}.", unchecked_days.unwrap_or_default())])
            .csv(matters)
            .later_columns(1)
    }
}
