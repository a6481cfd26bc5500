//! One level: what the index held, and how the level came about.

use crate::{Present, Sheet, words};
use index_ledger_core::{Explanation, Figure, IndexState};
use index_ledger_indices::{Cell, Table, row};

fn heading(figure: &Figure) -> Sheet {
    let moment = figure.instant.map_or(format!("the close of {}", figure.date), |instant| instant.to_string());
    let method = format!(
        "{} version {}, calculation version {}",
        figure.definition, figure.definition_version, figure.calculation_version
    );
    Sheet::new(format!("{} at {moment}: {}", figure.index, figure.title), figure.position)
        .fields([
            ("level", figure.level.map_or("none".into(), Cell::from)),
            ("rounded", figure.rounded.into()),
            ("status", figure.status.as_str().into()),
            ("flags", words(figure.flags.iter())),
            ("publication", figure.publication.into()),
            ("calculated_at", format!("position {}", figure.calculated_at).into()),
            ("method", method.into()),
        ])
        .warnings(figure.doubts.iter().map(|doubt| format!("It cannot be published: {doubt}.")))
}

/// A table with the level before each of its rows, or the level alone if it has none.
fn with_level(figure: &Figure, table: Option<&Table>) -> Table {
    let at = figure.instant.map_or(Cell::from(figure.date), Cell::from);
    let level =
        row![&figure.index, at, figure.level, figure.rounded, figure.status.as_str(), words(figure.flags.iter())];
    let mut whole = Table::new("", &["index", "at", "level", "rounded", "status", "flags"], [level.clone()]);
    if let Some(table) = table.filter(|table| !table.rows.is_empty()) {
        let distinct = |name: &String| {
            if whole.columns.contains(name) || name == "position" {
                format!("{}_{name}", table.name)
            } else {
                name.clone()
            }
        };
        let columns: Vec<_> = table.columns.iter().map(distinct).collect();
        whole.columns.extend(columns);
        whole.rows = table.rows.iter().map(|row| [&level[..], row].concat()).collect();
    }
    whole
}

impl Present for IndexState {
    fn sheet(&self) -> Sheet {
        heading(&self.figure)
            .tables(&self.holdings)
            .table("Analytics", Table::of_terms("analytics", &self.analytics))
            .csv(with_level(&self.figure, self.holdings.first()))
    }
}

impl Present for Explanation {
    fn sheet(&self) -> Sheet {
        let (trace, superseded_by) =
            (&self.trace, |seq| self.superseded.iter().find(|it| Some(it.seq) == seq).map(|it| it.by));
        let inputs = trace.inputs.iter().map(|it| {
            row![
                it.seq,
                it.kind.as_str(),
                &it.subject,
                it.at,
                it.usage.as_str(),
                superseded_by(it.seq),
                &it.value,
                &it.reason
            ]
        });
        let inputs = Table::new(
            "inputs",
            &["seq", "kind", "subject", "at", "usage", "superseded_by", "value", "reason"],
            inputs,
        );

        let none = || Cell::Empty;
        let flat_terms = trace.terms.iter().map(|it| {
            let note = it.formula.as_ref().map_or(it.meaning.clone(), |formula| format!("{}: {formula}", it.meaning));
            row!["term", &it.name, it.value.clone(), none(), none(), none(), note]
        });
        let flat_inputs = trace
            .inputs
            .iter()
            .map(|it| row![it.kind.as_str(), &it.subject, &it.value, it.seq, it.at, it.usage.as_str(), &it.reason]);
        let flat = Table::new(
            "input",
            &["part", "name", "value", "seq", "at", "usage", "note"],
            flat_terms.chain(flat_inputs),
        );

        let own = heading(&self.figure)
            .text(Some(&trace.formula).filter(|formula| !formula.is_empty()))
            .table("Terms", Table::of_terms("terms", &trace.terms))
            .tables(&trace.workings)
            .table("Inputs", inputs)
            .text(&trace.notes)
            .csv(with_level(&self.figure, Some(&flat)));
        self.built_on.iter().map(Present::sheet).fold(own, |sheet, mut upstream| {
            upstream.title = format!("It is built on {}", upstream.title);
            sheet.then(upstream)
        })
    }
}
