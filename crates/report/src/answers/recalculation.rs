//! Corrections, their impact, and the decisions on them.

use super::{counted, levels::index_table, stops, writes::unsigned};
use crate::{Present, Sheet, words};
use index_ledger_core::{Attention, ChangeSummary, Corrected, DayImpact, Decided, Impact, Notice};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Event, Seq, listed};
use index_ledger_indices::{Cell, Table, row};

/// The decimals that a table of differences shows. CSV and JSON give them all.
const SHOWN_DECIMALS: u32 = 6;

fn numbered(seqs: &[Seq]) -> Cell {
    words((!seqs.is_empty()).then(|| listed(seqs.iter().map(|seq| format!("#{seq}")))))
}

const CHANGE: [&str; 8] = ["seq", "known_at", "kind", "subject", "at", "cause", "actor", "summary"];

fn change_row(it: &ChangeSummary) -> Vec<Cell> {
    let summary = match it.count {
        1 => it.summary.clone(),
        count => format!("{} (and {} more, to #{})", it.summary, count - 1, it.last_seq),
    };
    row![
        it.seq,
        it.known_at,
        it.kind.as_str(),
        it.subject.as_ref(),
        it.at,
        it.cause.as_str(),
        it.actor.as_str(),
        summary
    ]
}

pub(super) fn changes(changes: &[ChangeSummary]) -> Table {
    Table::new("changes", &CHANGE, changes.iter().map(change_row))
}

impl Present for Corrected {
    fn sheet(&self) -> Sheet {
        let next = match self.seq {
            None => Some("That is what stands already, so nothing was recorded.".to_owned()),
            Some(_) if self.awaiting_signatures => None,
            Some(seq) => Some(format!("No published level has changed. `impact {seq}` shows which would.")),
        };
        Sheet::new("", self.position)
            .fields([
                ("correction", self.seq.into()),
                ("supersedes", self.supersedes.into()),
                ("kind", self.was.kind().as_str().into()),
                ("subject", self.was.subject().into()),
                ("at", self.was.at().into()),
                ("was", self.was.summary().into()),
                ("now", self.now.as_ref().map_or("withdrawn".to_owned(), Event::summary).into()),
            ])
            .text(next)
            .warnings(unsigned(self.seq.filter(|_| self.awaiting_signatures)))
    }
}

fn differences(impact: &Impact, decimals: Option<u32>) -> Table {
    let figure = |number: index_ledger_finance::Number| decimals.map_or(number, |decimals| number.round(decimals));
    let cells = |day: &DayImpact| {
        let [official, recomputed] =
            [day.official, day.recomputed].map(|level| level.map(|level| figure(level.value())));
        let causes =
            day.causes.iter().map(|share| format!("#{}: {}", share.change, figure(share.points))).collect::<Vec<_>>();
        row![
            day.date,
            official,
            recomputed,
            day.difference.map(figure),
            day.difference_bp,
            words(day.time),
            causes.join(", ")
        ]
    };
    let rows = impact.indices.iter().flat_map(|it| it.days.iter().map(|day| [row![&it.index], cells(day)].concat()));
    Table::new(
        "differences",
        &["index", "date", "official", "recomputed", "difference", "difference_bp", "time", "caused_by"],
        rows,
    )
}

impl Present for Impact {
    fn sheet(&self) -> Sheet {
        let advice = self.indices.iter().map(|it| {
            let (treatment, reason) = it
                .recommendation
                .as_ref()
                .map_or(("none", "every change has been carried forward"), |it| (it.treatment.as_str(), &it.reason));
            row![&it.index, it.from, it.days.len(), it.largest_bp, numbered(&it.awaiting), treatment, reason]
        });
        let advice = Table::new(
            "recommendations",
            &["index", "from", "levels", "largest_bp", "awaiting", "recommendation", "reason"],
            advice,
        );
        let stopped: Vec<_> = self.indices.iter().filter_map(|it| it.stopped.clone()).collect();
        let absorbed = (!self.absorbed_by.is_empty())
            .then(|| format!("Restated already, by {}: see `notice`.", numbered(&self.absorbed_by)));
        Sheet::new(if self.dry_run { "Dry run: nothing has been recorded." } else { "" }, self.position)
            .table("Changes", changes(&self.changes))
            .table("Differences, official less recomputed", differences(self, Some(SHOWN_DECIMALS)))
            .table("What the policy says", advice)
            .text(self.indices.is_empty().then_some("No official level differs from the one recomputed."))
            .text((!self.unaffected.is_empty()).then(|| format!("Not affected: {}.", listed(&self.unaffected))))
            .text(absorbed)
            .warnings(stops(&stopped, "no recomputed level"))
            .csv(differences(self, None))
    }
}

impl Present for Notice {
    fn sheet(&self) -> Sheet {
        let signers = listed(&self.signers);
        let (title, authority) = match self.standing {
            Standing::ActorsWord => {
                ("Notice of restatement", format!("the word of {}: no committee was registered", self.actor))
            }
            Standing::Approved => ("Notice of restatement", format!("the committee, signed by {signers}")),
            Standing::Urgent => {
                ("Notice of restatement", format!("the urgent route, signed by {signers}, and not yet ratified"))
            }
            Standing::Proposed | Standing::Displaced => {
                ("DRAFT notice of restatement", format!("none yet: proposed by {}", self.actor))
            }
        };
        let levels = self.levels.iter().map(|it| row![&it.index, it.date, it.old, it.new, it.error_bp, words(it.time)]);
        let policy =
            self.policy_clause.as_ref().map_or("No recalculation policy was on record.", |clause| clause.as_str());
        Sheet::new(title, self.position)
            .fields([
                ("decision", self.decision.into()),
                ("effective_at", self.effective_at.into()),
                ("clock", super::log::clock(self.asserted)),
                ("indices", words(&self.indices)),
                ("from", self.from.into()),
                ("reason", self.reason.as_str().into()),
                ("authority", authority.into()),
            ])
            .table("Cause", changes(&self.changes))
            .table("Policy", Table::new("policy", &["clause"], policy.lines().map(|line| row![line])))
            .main("Levels", Table::new("levels", &["index", "date", "old", "new", "error_bp", "time"], levels))
            .text(["The levels first published stay on record."])
    }
}

impl Present for Decided {
    fn sheet(&self) -> Sheet {
        let sheet = match &self.notice {
            Some(notice) => notice.sheet(),
            None => Sheet::new("", self.position)
                .fields([
                    ("decision", self.seq.into()),
                    ("standing", words(self.standing)),
                    ("indices", words(&self.indices)),
                    ("changes", numbered(&self.changes)),
                ])
                .warnings(
                    self.seq.is_none().then(|| "No change awaits that decision, so nothing was recorded.".to_owned()),
                ),
        };
        sheet.warnings(unsigned(self.seq.filter(|_| self.standing == Some(Standing::Proposed))))
    }
}

impl Present for Attention {
    fn sheet(&self) -> Sheet {
        let awaiting =
            self.awaiting.iter().map(|it| [change_row(&it.change), row![it.from, listed(&it.indices)]].concat());
        let decisions = self.decisions.iter().map(|it| {
            row![
                it.seq,
                it.known_at,
                it.kind.as_str(),
                it.standing.as_str(),
                it.actor.as_str(),
                words(&it.signers),
                &it.summary
            ]
        });
        let decisions =
            Table::new("decisions", &["seq", "known_at", "kind", "standing", "actor", "signers", "summary"], decisions);
        let all: Vec<_> = (self
            .awaiting
            .iter()
            .map(|it| row!["awaiting", it.change.seq, it.change.known_at, words(&it.indices), &it.change.summary]))
        .chain(
            self.decisions
                .iter()
                .map(|it| row![it.standing.as_str(), it.seq, it.known_at, it.kind.as_str(), &it.summary]),
        )
        .chain(self.complaints.iter().map(|it| row!["complaint", it.seq, it.opened_at, &it.id, it.summary.as_str()]))
        .chain(self.stale.iter().map(|it| {
            row!["stale", Cell::Empty, it.last_published, &it.index, "its last publication carried an input"]
        }))
        .chain(
            self.overdue.iter().map(|it| {
                row!["overdue", Cell::Empty, it.from, &it.index, format!("not published, through {}", it.to)]
            }),
        )
        .chain(self.undefined.iter().map(|index| {
            row!["undefined", Cell::Empty, Cell::Empty, index, "it was published, and has lost its definition"]
        }))
        .chain(self.without_level.iter().map(|it| {
            row![it.status.as_str(), Cell::Empty, it.last_published, &it.index, "its last publication has no level"]
        }))
        .collect();
        let overdue = self.overdue.iter().map(|it| row![&it.index, it.from, it.to, it.days]);
        let title = match all.len() {
            0 => "Nothing needs attention.".to_owned(),
            count => format!("{} attention.", counted(count, "matter needs", "matters need")),
        };
        Sheet::new(title, self.position)
            .table(
                "To restate or carry forward (see `impact`)",
                Table::new("awaiting", &[&CHANGE[..], &["from", "indices"]].concat(), awaiting),
            )
            .table("Due and not published", Table::new("overdue", &["index", "from", "to", "days"], overdue))
            .table(
                "Published, and no longer defined: restore the definition, then record a cessation",
                Table::new("undefined", &["index"], self.undefined.iter().map(|index| row![index])),
            )
            .table("Suspended or paused", index_table(&self.without_level))
            .table("To sign or ratify", decisions)
            .table("Open complaints", super::complaints::complaint_table(&self.complaints))
            .table("Last published with a stale input", index_table(&self.stale))
            .csv(Table::new("matters", &["matter", "seq", "since", "subject", "summary"], all))
    }
}
