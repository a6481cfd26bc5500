//! A day's working paper.

use super::real_time::{round_table, with_sent};
use super::{counted, log::clock};
use crate::{Present, Sheet, words};
use index_ledger_core::{Arrival, Replay, Replayed, Timing};
use index_ledger_events::listed;
use index_ledger_events::{Authentication, Basis};
use index_ledger_indices::{Cell, Table, row};

/// Nothing for a name that is only claimed, so that a ledger with no writers has no such column.
fn shown(authentication: &Authentication) -> Cell {
    words(Some(authentication).filter(|it| it.basis != Basis::Claimed))
}

/// Says which actors to believe.
fn claims(replay: &Replay) -> Option<String> {
    let arrivals =
        replay.inputs.iter().chain(&replay.decisions).chain(&replay.standing).map(|it| it.authentication.basis);
    let all: Vec<_> = arrivals.chain(replay.publications.iter().map(|it| it.authentication.basis)).collect();
    let count = |basis| all.iter().filter(|it| **it == basis).count();
    match (count(Basis::Invalid), count(Basis::Claimed)) {
        (0, 0) => None,
        (0, claimed) if claimed == all.len() => {
            Some("None of these events is signed, so their actors are only claimed.".into())
        }
        (0, claimed) => {
            Some(format!("Actors not marked as signed or vouched for are only claimed: {claimed} of {}.", all.len()))
        }
        (invalid, _) => Some(format!("INVALID: {invalid} of these events should not be in the log. Run `audit`.")),
    }
}

fn arrivals(name: &str, events: &[Arrival]) -> Table {
    let columns = [
        "seq",
        "known_at",
        "kind",
        "subject",
        "at",
        "timing",
        "standing",
        "actor",
        "authentication",
        "source",
        "superseded_by",
        "summary",
    ];
    let source = |it: &Arrival| words(Some(&it.source).filter(|source| **source != Default::default()));
    let rows = events.iter().map(|it| {
        let (kind, subject, actor) = (it.kind.as_str(), it.subject.as_ref(), it.actor.as_str());
        row![
            it.seq,
            it.known_at,
            kind,
            subject,
            it.at,
            it.timing.as_str(),
            words(it.standing),
            actor,
            shown(&it.authentication),
            source(it),
            it.superseded_by,
            &it.summary
        ]
    });
    Table::new(name, &columns, rows)
}

fn verdict(it: &Replayed) -> Cell {
    match (&it.problem, it.recomputed) {
        (None, _) => "yes".into(),
        (Some(problem), None) => format!("NO: {problem}").into(),
        (Some(problem), Some(level)) => format!("NO, it gives {level}: {problem}").into(),
    }
}

/// Everything in log order, as one table.
fn timeline(replay: &Replay) -> Table {
    let events = replay.standing.iter().chain(&replay.inputs).chain(&replay.decisions).map(|it| {
        let none = || Cell::Empty;
        let cells =
            row![it.seq, it.known_at, clock(it.asserted), it.kind.as_str(), it.subject.as_ref(), it.at, &it.summary];
        (it.seq, [cells, row![it.timing.as_str(), none(), none(), none(), it.authentication.to_string()]].concat())
    });
    let publications = replay.publications.iter().map(|it| {
        let at = it.time.map_or(replay.date.to_string(), |time| format!("{} {time}", replay.date));
        let cells = row![it.seq, it.known_at, clock(it.asserted), "publication", &it.index, at, it.level];
        (
            it.seq,
            [
                cells,
                row![Cell::Empty, words(it.flags.iter()), it.recomputed, verdict(it), it.authentication.to_string()],
            ]
            .concat(),
        )
    });
    let rows: std::collections::BTreeMap<_, _> = events.chain(publications).collect();
    let sent = replay.sent.iter().filter(|it| it.round.is_some()).map(|it| {
        let (none, flags) = (|| Cell::Empty, words(it.flags.iter()));
        let recomputes = it.problem.as_ref().map_or("yes".to_owned(), |problem| format!("NO: {problem}"));
        row![
            it.round,
            it.known_at,
            none(),
            "round",
            &it.index,
            it.at,
            it.rounded,
            none(),
            flags,
            none(),
            recomputes,
            none()
        ]
    });
    let columns = [
        "seq",
        "known_at",
        "clock",
        "kind",
        "subject",
        "at",
        "value",
        "timing",
        "flags",
        "recomputed",
        "recomputes",
        "authentication",
    ];
    Table::new("timeline", &columns, rows.into_values().chain(sent))
}

impl Present for Replay {
    fn sheet(&self) -> Sheet {
        let ticks = self
            .ticks
            .iter()
            .map(|it| row![&it.series, it.count, it.first, it.last, Some(it.late).filter(|late| *late > 0)]);
        let irregular = self.irregularities.iter().map(|it| {
            let input = &it.input;
            row![
                input.seq,
                input.usage.as_str(),
                &input.subject,
                input.at,
                &input.value,
                &input.reason,
                listed(&it.indices)
            ]
        });
        let publications = self.publications.iter().map(|it| {
            let (time, flags) = (words(it.time), words(it.flags.iter()));
            row![
                it.seq,
                it.known_at,
                &it.index,
                time,
                it.level,
                it.rounded,
                flags,
                it.calculated_at,
                it.restatement,
                shown(&it.authentication),
                verdict(it)
            ]
        });
        let columns = [
            "seq",
            "known_at",
            "index",
            "time",
            "level",
            "rounded",
            "flags",
            "pinned_at",
            "restatement",
            "authentication",
            "recomputes",
        ];

        let (all, failed) =
            (self.publications.len(), self.publications.iter().filter(|it| it.problem.is_some()).count());
        let conclusion = match (all, failed) {
            (_, 0) if !self.reproduced => "CONCLUSION: real-time levels do not recompute. Run `audit`.".to_owned(),
            (0, _) if !self.rounds.is_empty() => "No snapshot or close was published for the day.".to_owned(),
            (0, _) => "Nothing was published for the day.".to_owned(),
            (_, 0) => format!(
                "Conclusion: {} from what was known when it was published.",
                counted(all, "publication, and it recomputes", "publications, and each recomputes")
            ),
            _ => format!(
                "CONCLUSION: {failed} of {} {} not recompute. Run `audit`.",
                counted(all, "publication", "publications"),
                if failed == 1 { "does" } else { "do" }
            ),
        };
        let late = self.inputs.iter().chain(&self.decisions).filter(|it| it.timing == Timing::Late).count() as u64
            + self.ticks.iter().map(|run| run.late).sum::<u64>();
        let asserted = self.inputs.iter().chain(&self.decisions).chain(&self.standing).any(|it| it.asserted)
            || self.publications.iter().any(|it| it.asserted);
        let sheet =
            Sheet::new(format!("Replay of {} ({:?}). Times are UTC.", self.date, self.date.weekday()), self.position)
                .table("What stood from before, and shaped the levels", arrivals("standing", &self.standing))
                .table("What arrived", arrivals("inputs", &self.inputs))
                .table("Ticks", Table::new("ticks", &["series", "count", "first", "last", "late"], ticks))
                .table(
                    "What was carried, disregarded or applied late",
                    Table::new(
                        "irregularities",
                        &["seq", "usage", "subject", "at", "value", "reason", "indices"],
                        irregular,
                    ),
                )
                .table("What was decided", arrivals("decisions", &self.decisions))
                .table("What was published", Table::new("publications", &columns, publications))
                .table("Snapshots that were never published", super::attention::held(&self.withheld))
                .table("Rounds of real-time levels", round_table(&self.rounds))
                .warnings(self.rounds.iter().flat_map(|it| &it.problems).map(|problem| format!("{problem}.")));
        with_sent(sheet, &self.sent)
            .text(asserted.then_some("Knowledge times here were asserted by whoever loaded them. `show` gives each event's real append time."))
            .warnings((self.omitted > 0).then(|| format!("{} came that day: see `log`.", counted(self.omitted, "more input for another date", "more inputs for other dates"))))
            .warnings((!self.unpublished.is_empty()).then(|| format!("Due, but not published: {}.", listed(&self.unpublished))))
            .text((late > 0).then(|| format!("{} came after the first publication. `status` lists any that await a decision.", counted(late, "event", "events"))))
            .text(claims(self))
            .text([conclusion])
            .csv(timeline(self))
            .later_columns(1)
    }
}
