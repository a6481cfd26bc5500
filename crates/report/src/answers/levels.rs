//! Levels, and the list of indices.

use super::{counted, stops};
use crate::{Present, Sheet, words};
use index_ledger_core::{IndexSummary, Indices, Levels, NoLevel, Preview, Previews};
use index_ledger_events::listed;
use index_ledger_indices::{Table, row};
use std::collections::BTreeMap;

/// One sentence for each run of days, with all the indices that share it.
fn days_without_level(runs: &[NoLevel]) -> Vec<String> {
    let mut shared: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for run in runs {
        shared.entry((run.from, run.to, run.days, run.reason, run.status)).or_default().push(&run.index);
    }
    let sentences = shared.into_iter().map(|((from, to, days, reason, status), indices)| {
        let dates = if from == to { format!("on {from}") } else { format!("from {from} to {to}") };
        format!("{}: {reason} {dates}, so no level for {} ({status}).", listed(indices), counted(days, "day", "days"))
    });
    sentences.collect()
}

/// An analytic's name, made unlike those of the columns that it stands beside. A formula's terms may be called anything.
pub(crate) fn apart_from(columns: &[&str], name: &str) -> String {
    if columns.contains(&name) || name == "position" { format!("analytic_{name}") } else { name.to_owned() }
}

impl Present for Levels {
    fn sheet(&self) -> Sheet {
        let columns = ["index", "date", "level", "rounded", "status", "flags", "time", "publication"];
        let rows = self.levels.iter().map(|it| {
            row![
                &it.index,
                it.date,
                it.level,
                it.rounded,
                it.status.as_str(),
                words(it.flags.iter()),
                words(it.time),
                it.publication
            ]
        });
        let mut table = Table::new("levels", &columns, rows);
        if let Some(analytics) = &self.analytics {
            // Its first two columns are the index and the date.
            table.columns.extend(analytics.columns.iter().skip(2).map(|name| apart_from(&columns, name)));
            table.rows.iter_mut().zip(&analytics.rows).for_each(|(row, own)| row.extend(own.iter().skip(2).cloned()));
        }
        Sheet::new("", self.position)
            .later_columns(table.columns.len() - columns.len())
            .main("", table)
            .text(
                (self.levels.is_empty() && self.without_level.is_empty())
                    .then_some("There are no levels in that range."),
            )
            .warnings(days_without_level(&self.without_level))
            .warnings(stops(&self.stopped, "no level"))
    }
}

pub(super) fn index_table(indices: &[IndexSummary]) -> Table {
    let columns = [
        "index",
        "family",
        "status",
        "base_date",
        "last_input",
        "last_published",
        "rounded",
        "flags",
        "version",
        "title",
    ];
    let rows = indices.iter().map(|it| {
        let flags = words(it.flags.iter());
        row![
            &it.index,
            &it.family,
            it.status.as_str(),
            it.base_date,
            it.last_input,
            it.last_published,
            it.rounded,
            flags,
            it.version,
            &it.title
        ]
    });
    Table::new("indices", &columns, rows)
}

impl Present for Indices {
    fn sheet(&self) -> Sheet {
        Sheet::new("", self.position)
            .main("", index_table(&self.indices))
            .text(self.indices.is_empty().then_some("No index is defined yet: see `define`."))
    }
}

/// The portfolio, or the sub-index that was asked for.
fn named(preview: &Preview) -> &str {
    if preview.is_part { preview.index.as_str() } else { preview.portfolio.as_str() }
}

impl Present for Previews {
    fn sheet(&self) -> Sheet {
        let columns = ["portfolio", "at", "data_through", "additions", "deletions", "turnover_percent", "recorded"];
        let summary = self.selections.iter().map(|it| {
            row![named(it), it.at, it.data_through, it.additions, it.deletions, it.turnover_percent, it.recorded]
        });
        let candidates = self.selections.iter().flat_map(|selection| {
            let (portfolio, at) = (named(selection), selection.at);
            selection
                .candidates
                .iter()
                .map(move |it| row![portfolio, at, &it.name, it.movement.as_str(), it.before, it.after, &it.reason])
        });
        let unrecorded = self.selections.iter().any(|selection| selection.recorded.is_none());
        Sheet::new("", self.position)
            .table("Selections", Table::new("selections", &columns, summary))
            .main(
                "Candidates",
                Table::new(
                    "candidates",
                    &["portfolio", "at", "name", "movement", "before", "after", "reason"],
                    candidates,
                ),
            )
            .text(
                unrecorded
                    .then_some("This is a preview. --record puts it on record, as `publish` does when the day comes."),
            )
    }
}
