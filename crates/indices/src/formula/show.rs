//! What `explain` and `state` show of the terms.

use super::evaluate::Values;
use super::memory::Memory;
use super::names::BASE_VALUE;
use super::program::Program;
use super::value::Value;
use crate::{Cell, Day, Table, Term, row};
use index_ledger_events::Text;
use index_ledger_finance::tape::{self, Figure, Wording};

/// `memory` is as the day found it.
pub fn show(day: &Day, program: &Program, memory: &Memory, values: &Values) {
    for (name, value) in &program.parameters {
        day.term(name.as_str(), value, "a parameter");
    }
    for (place, term) in program.terms.iter().enumerate() {
        let settings = &program.method.terms[place].settings;
        let is_initial = |member| term.initial.is_some() && memory.value(program, place, member, 1).is_err();
        let initial = on_one_line(settings.initial.as_deref().unwrap_or(BASE_VALUE));
        let formula = match (0..term.values).filter(|member| is_initial(*member)).count() {
            0 => on_one_line(&settings.formula),
            all if all == term.values => initial,
            _ => format!("{}; or with no value the day before, {initial}", on_one_line(&settings.formula)),
        };
        let (name, clause) = (settings.name.as_str(), settings.clause.as_ref().map(Text::to_string));
        if place == program.level {
            day.formula(&format!(
                "{name} = {formula}{}",
                clause.as_ref().map(|it| format!(" ({it})")).unwrap_or_default()
            ));
        }
        let value = match term.table {
            Some(table) => format!("see {}", program.method.tables[table].name).into(),
            None => values.cell(term.first_value),
        };
        if term.table.is_none() && place != program.level {
            day.analytic(name, value.clone(), settings.meaning.as_str());
        }
        if let Some(Ok(Value::Truth(truth))) = values.0.get(term.first_value).filter(|_| term.table.is_none()) {
            let (meaning, formula, clause) = (settings.meaning.to_string(), Some(formula.clone()), clause.clone());
            tape::term(
                name,
                truth.node(),
                truth.holds.to_string(),
                Wording { meaning, formula, clause, is_always_shown: true },
            );
        }
        day.whole_term(|| Term { formula: Some(formula), clause, ..Term::new(name, value, settings.meaning.as_str()) });
    }
    for table in
        (0..program.method.tables.len()).filter(|table| program.terms.iter().any(|it| it.table == Some(*table)))
    {
        day.holdings(|| members(day, program, table, values));
        day.working(|| members(day, program, table, values));
    }
    if memory.runs().any(|(_, values)| values.iter().any(Option::is_some)) {
        day.working(|| earlier_values(memory));
    }
}

impl Values {
    fn cell(&self, place: usize) -> Cell {
        self.0.get(place).and_then(|value| value.as_ref().ok()).into()
    }
}

fn on_one_line(formula: &str) -> String {
    formula.lines().map(str::trim).collect::<Vec<_>>().join(" ").trim().to_owned()
}

/// Each member's row in force, and its terms.
fn members(day: &Day, program: &Program, place: usize, values: &Values) -> Table {
    let table = &program.method.tables[place];
    let edition = table.edition_on(day.date());
    let own_columns =
        || table.columns.iter().enumerate().filter(|(column, _)| Some(*column) != table.key).map(|(_, it)| it);
    let terms = || program.terms.iter().enumerate().filter(|(_, term)| term.table == Some(place));
    let key = table.key.map(|key| table.columns[key].name.as_str());
    let names =
        own_columns().map(|column| column.name.as_str()).chain(terms().map(|(term, _)| program.name_of(term).as_str()));
    let columns: Vec<_> = key.into_iter().chain(names).collect();
    let rows = table.members.iter().enumerate().map(|(member, name)| {
        let row = edition.and_then(|edition| edition.rows.get(&member));
        let given = own_columns().map(|column| row.map(|row| &column.values[*row]).into());
        let worked_out = terms().map(|(_, term)| values.cell(term.first_value + member));
        [Cell::Text(name.to_string())].into_iter().chain(given).chain(worked_out).collect()
    });
    Table::new(table.name.as_str(), &columns, rows)
}

fn earlier_values(memory: &Memory) -> Table {
    let mut rows = Vec::new();
    for (run, values) in memory.runs() {
        for (days_back, value) in (1_usize..).zip(values).filter(|(_, value)| value.is_some()) {
            let member = run.member.as_ref().map(ToString::to_string);
            rows.push(row![&run.term, member, days_back, memory.date(days_back).ok(), value.as_ref()]);
        }
    }
    Table::new("earlier_values", &["term", "member", "days_back", "date", "value"], rows)
}
