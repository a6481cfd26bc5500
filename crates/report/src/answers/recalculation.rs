//! Corrections, their impact, and the decisions on them.

use super::{log::clock, stops, with_more, writes::unsigned};
use crate::{Present, Sheet, words};
use index_ledger_core::{ChangeSummary, Corrected, DayImpact, Decided, Impact, Notice};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Event, Seq, listed};
use index_ledger_indices::{Cell, Table, row};

/// The decimals that a table of differences shows. CSV and JSON give them all.
const SHOWN_DECIMALS: u32 = 6;

fn numbered(seqs: &[Seq]) -> Cell {
    words((!seqs.is_empty()).then(|| listed(seqs.iter().map(|seq| format!("#{seq}")))))
}

pub(super) const CHANGE: [&str; 9] = ["seq", "known_at", "clock", "kind", "subject", "at", "cause", "actor", "summary"];

pub(super) fn change_row(it: &ChangeSummary) -> Vec<Cell> {
    let summary = with_more(&it.summary, it.count, it.last_seq);
    row![
        it.seq,
        it.known_at,
        clock(it.asserted),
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
                .map_or(("none", "each change has been carried forward, or is within its tolerance"), |it| {
                    (it.treatment.as_str(), &it.reason)
                });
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
        let is_clear = self.indices.is_empty() && self.undefined.is_empty();
        let undefined = (!self.undefined.is_empty()).then(|| {
            format!("{}: published, but with no definition, so no level can be recomputed.", listed(&self.undefined))
        });
        Sheet::new(if self.dry_run { "Dry run: nothing has been recorded." } else { "" }, self.position)
            .table("Changes", changes(&self.changes))
            .table("Differences, official less recomputed", differences(self, Some(SHOWN_DECIMALS)))
            .table("What the policy says", advice)
            .text(is_clear.then_some("No official level differs from the one recomputed."))
            .text((!self.unaffected.is_empty()).then(|| format!("Not affected: {}.", listed(&self.unaffected))))
            .text(absorbed)
            .warnings(stops(&stopped, "no recomputed level").into_iter().chain(undefined))
            .csv(differences(self, None))
    }
}

impl Present for index_ledger_core::Foresight {
    fn sheet(&self) -> Sheet {
        let rows = self.unpublished.iter().map(|it| {
            let outcome = match (&it.held_by, it.was_held) {
                (Some(reason), _) => format!("held back: {reason}"),
                (None, true) => "no longer held back".to_owned(),
                (None, false) => "moved".to_owned(),
            };
            row![
                &it.index,
                it.date,
                it.time.map_or("close".to_owned(), |time| time.to_string()),
                it.before,
                it.after,
                outcome
            ]
        });
        let columns = ["index", "date", "time", "as_it_stands", "with_this", "effect"];
        Sheet::new("", self.impact.position)
            .text([format!("It would say: {}", self.summary)])
            .main("Levels not yet published, on the inputs so far", Table::new("unpublished", &columns, rows))
            .text(
                self.unpublished
                    .is_empty()
                    .then_some("It would move no level that has yet to be published, and release none."),
            )
            .then(self.impact.sheet().untitled())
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
                ("clock", clock(self.asserted)),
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
