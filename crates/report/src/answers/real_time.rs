//! What was sent in real time.

use crate::{Sheet, words};
use index_ledger_core::{RoundRun, SentLevel};
use index_ledger_indices::{Table, row};

pub(super) fn round_table(runs: &[RoundRun]) -> Table {
    let columns = ["definition", "rounds", "first", "last", "longest_gap", "levels", "withheld", "recomputes"];
    let rows = runs.iter().map(|it| {
        let verdict = match (it.problems.is_empty(), it.recomputed == it.rounds) {
            (false, _) => "NO".to_owned(),
            (true, true) => "yes".to_owned(),
            (true, false) => format!("yes, for the {} tried; `audit` tries all", it.recomputed),
        };
        let gap = it.longest_gap.map(|seconds| format!("{seconds} s"));
        row![&it.definition, it.rounds, it.first, it.last, gap, it.levels, it.withheld, verdict]
    });
    Table::new("rounds", &columns, rows)
}

pub(super) fn sent_table(levels: &[SentLevel]) -> Table {
    let columns = ["index", "at", "sent", "flags", "round", "pinned_at", "recomputes", "as_now_known", "remark"];
    let rows = levels.iter().map(|it| {
        let recomputes = it.round.map(|_| it.problem.as_ref().map_or("yes".to_owned(), |why| format!("NO: {why}")));
        let remark = match (&it.withheld, it.at) {
            (Some(reason), _) => Some(format!("withheld: {reason}")),
            (None, None) => Some(format!("nothing had been sent that day by {}", it.asked)),
            (None, Some(at)) => (at != it.asked).then(|| format!("the last before {}", it.asked)),
        };
        row![
            &it.index,
            it.at,
            it.rounded,
            words(it.flags.iter()),
            it.round,
            it.calculated_at,
            recomputes,
            it.now,
            remark
        ]
    });
    Table::new("sent", &columns, rows)
}

/// Adds what was sent at a time that was asked about, and how to see why.
pub(super) fn with_sent(sheet: Sheet, levels: &[SentLevel]) -> Sheet {
    let example = levels.iter().find(|it| it.rounded.is_some()).and_then(|it| Some((&it.index, it.explain_at?)));
    sheet.table("What was sent in real time", sent_table(levels)).text(example.map(|(index, at)| {
        format!("`explain {index} --at {at} --view first` gives the inputs and workings of what was sent.")
    }))
}
