//! A definition tried without recording it.

use super::stops;
use crate::{Present, Sheet, words};
use index_ledger_core::{Performance, Trial};
use index_ledger_events::Flag;
use index_ledger_indices::{Cell, Table, row};

fn performance(index: Cell, method: Cell, it: &Performance) -> Vec<Cell> {
    row![index, method, it.from, it.to, it.days, it.rounded, it.return_percent, it.volatility_percent]
}

impl Present for Trial {
    fn sheet(&self) -> Sheet {
        let start = self.applied_from.map_or("its base date".to_owned(), |date| date.to_string());
        let against = self.against_version.map(|version| format!(", against version {version}")).unwrap_or_default();
        let title = format!("Dry run of {}, applied from {start}{against}: nothing was recorded", self.definition);

        let mut runs = Vec::new();
        for index in &self.indices {
            let method = |name: &str| Cell::from(self.against_version.map(|_| name));
            runs.extend(index.tried.iter().map(|it| performance((&index.index).into(), method("tried"), it)));
            runs.extend(index.in_force.iter().map(|it| performance((&index.index).into(), method("in force"), it)));
        }
        let columns = ["index", "method", "from", "to", "days", "rounded", "return_percent", "volatility_percent"];
        let runs = Table::new("indices", &columns, runs);

        let differing = self.indices.iter().filter(|it| it.days_that_differ > 0);
        let differing = differing
            .map(|it| row![&it.index, it.days_that_differ, it.largest_difference_bp, it.largest_difference_on]);
        let differences = Table::new("differences", &["index", "days", "largest_bp", "on"], differing);
        let is_the_same = self.against_version.is_some() && differences.rows.is_empty() && !runs.rows.is_empty();

        let levels = self.levels.iter().map(|it| {
            row![
                &it.index,
                it.date,
                it.level,
                it.rounded,
                words(it.flags.iter()),
                it.in_force,
                it.difference,
                it.difference_bp
            ]
        });
        let columns = ["index", "date", "level", "rounded", "flags", "in_force", "difference", "difference_bp"];
        let doubtful = self.levels.iter().find(|it| it.flags.has(Flag::Doubtful));
        let doubt = doubtful.map(|it| {
            format!(
                "Some levels could not be published, the first of {} on {}: see `explain --definition`.",
                it.index, it.date
            )
        });
        Sheet::new(title, self.position)
            .table("Recomputed", runs)
            .table("Days on which the publication figures differ", differences)
            .text(is_the_same.then_some("No publication figure differs."))
            .text((!self.levels.is_empty()).then_some("--format csv gives every day."))
            .warnings(doubt.into_iter().chain(stops(&self.stopped, "no level")))
            .csv(Table::new("levels", &columns, levels))
    }
}
