//! One level: from its inputs, through its tables and terms, to the tick.

use super::book::{Address, Book, Content, Role};
use super::formulas::{self, Cells};
use super::inputs::Inputs;
use super::relevance::{Relevance, figures_of};
use super::tables::{Name, Tables, name_in};
use super::{CALCULATION, CONDITIONS};
use index_ledger_core::{Figure, Reperformed};
use index_ledger_events::{Flag, Seq};
use index_ledger_finance::At;
use index_ledger_finance::tape::{
    CLOSING, Entry, Figure as _, NodeId, OPENING, Origin, Term, UPSTREAM, Value, Wording,
};
use rustc_hash::FxHashMap;

/// A spreadsheet has 15 digits. A level agrees if it is within this part of ours, or within the least difference.
const TOLERANCE: f64 = 1e-9;
const LEAST_DIFFERENCE: f64 = 1e-12;
const AGREES: &str = "✓";
const DIFFERS: &str = "✗";

/// A cell, and the value that it has.
#[derive(Clone, Copy)]
pub struct Held {
    pub address: Address,
    pub value: Value,
}

impl Held {
    pub fn seen_from(self, sheet: &str) -> Content {
        Content::Formula(self.address.seen_from(sheet), self.value)
    }
}

/// A figure that two calculations of one day can be compared by.
pub struct Labelled {
    pub label: String,
    pub event: Option<Seq>,
    pub held: Held,
}

/// The level against the ledger's.
pub struct Comparison {
    pub published: Held,
    pub difference: Held,
    pub tick: (Address, &'static str),
}

/// What the rest of a workbook needs of a calculation that has been written.
pub struct Written<'a> {
    pub calculation: &'a Reperformed,
    pub level: Option<Held>,
    pub comparison: Option<Comparison>,
    /// The first of its conditions, and how many there are.
    pub conditions: Option<(Address, usize)>,
    /// Only for a day that has been restated: its inputs, its givens and its terms.
    pub figures: Vec<Labelled>,
    handed_on: FxHashMap<Name, Held>,
}

/// Which of a day's levels it is.
pub fn version_of(calculation: &Reperformed) -> &'static str {
    match (calculation.figure.publication, calculation.restatement, calculation.replaced_by) {
        (None, ..) => "provisional",
        _ if calculation.is_withdrawn => "withdrawn since",
        (_, None, None) => "as published",
        (_, None, Some(_)) => "as first published",
        (_, Some(_), None) => "as restated",
        (_, Some(_), Some(_)) => "as restated earlier",
    }
}

pub fn write<'a>(
    book: &mut Book,
    inputs: &mut Inputs,
    calculation: &'a Reperformed,
    earlier: &[Written],
) -> Written<'a> {
    let Reperformed { figure, taped, .. } = calculation;
    let publication = figure.publication.map(|seq| format!(" (#{seq})")).unwrap_or_default();
    let name = format!("{} on {}, {}{publication}", figure.index, figure.date, version_of(calculation));
    let previous = calculation
        .chains_from
        .and_then(|close| find(earlier, figure.index.as_str(), close.date.into(), close.publication));
    let relevance = Relevance::of(taped);
    let mut writer = Writer { book, cells: Cells::default(), calculation, relevance: &relevance, figures: Vec::new() };
    let tables = Tables { calculation, relevance: &relevance, name: &name, is_chained: previous.is_some() };

    writer.inputs(inputs, earlier);
    tables.lay_out_workings(writer.book, &mut writer.cells);
    let level = writer.terms(&name);
    let comparison = level.and_then(|level| writer.comparison(level));
    writer.notes();
    tables.lay_out_closing(writer.book, &mut writer.cells);
    let conditions = writer.conditions(&name);

    let opening = writer.state(OPENING);
    let worked_in = |other: Option<&Written>, (name, id, held): &(Name, NodeId, Held)| {
        let handed_on = other?.handed_on.get(name).filter(|it| is_the_same(it.value, held.value))?;
        (taped.tape.graph.node(*id)?.origin == Origin::Carried).then_some((*id, handed_on.address))
    };
    let upstream = taped.tape.graph.nodes().iter().find_map(|node| match &node.origin {
        Origin::Level { index, at, event } if *at == figure.date.into() => find(earlier, index, *at, event.map(Seq)),
        _ => None,
    });
    let mut chained: FxHashMap<_, _> = opening.iter().filter_map(|it| worked_in(previous, it)).collect();
    chained.extend(writer.state(UPSTREAM).iter().filter_map(|it| worked_in(upstream, it)));
    formulas::fill(writer.book, &mut writer.cells, &taped.tape.graph, &name, &chained);

    for ((title, key, column), _, held) in opening {
        writer.label(|| format!("{title} at the previous close: {key}, {column}"), None, held);
    }
    let handed_on = writer.state(CLOSING).into_iter().map(|(name, _, held)| (name, held)).collect();
    Written { calculation, level, comparison, conditions, figures: writer.figures, handed_on }
}

fn find<'a, 'b>(written: &'a [Written<'b>], index: &str, at: At, publication: Option<Seq>) -> Option<&'a Written<'b>> {
    let is_it = |it: &Figure| it.publication == publication && At::from(it.date) == at && it.index.as_str() == index;
    written.iter().rfind(|it| is_it(&it.calculation.figure))
}

/// Allowing for a level's 15 decimals. One that an earlier system published is not the same as ours.
fn is_the_same(worked: Value, given: Value) -> bool {
    matches!((worked, given), (Value::Number(a), Value::Number(b)) if (a - b).abs() <= 1e-14 * (1.0 + b.abs()))
}

struct Writer<'a> {
    book: &'a mut Book,
    cells: Cells,
    calculation: &'a Reperformed,
    relevance: &'a Relevance<'a>,
    figures: Vec<Labelled>,
}

impl Writer<'_> {
    fn held(&self, id: NodeId) -> Option<Held> {
        Some(Held { address: self.cells.home(id)?, value: self.calculation.taped.tape.graph.node(id)?.value })
    }

    fn label(&mut self, label: impl FnOnce() -> String, event: Option<Seq>, held: Held) {
        if self.calculation.restatement.or(self.calculation.replaced_by).is_some() {
            self.figures.push(Labelled { label: label(), event, held });
        }
    }

    fn inputs(&mut self, inputs: &mut Inputs, earlier: &[Written]) {
        let Reperformed { taped, trace, .. } = self.calculation;
        let uses: FxHashMap<_, _> = trace.inputs.iter().rev().filter_map(|input| Some((input.seq?, input))).collect();
        let relevant = taped.tape.graph.iter().filter(|(id, _)| self.relevance.has(*id));
        let mut read: Vec<_> =
            relevant.filter_map(|(id, node)| Some((id, node, inputs.describe(&node.origin)?))).collect();
        read.sort_by_key(|(id, _, input)| (input.event, *id));
        for (id, node, input) in read {
            let worked = match &node.origin {
                Origin::Level { index, at, .. } => find(earlier, index, *at, input.event).and_then(|it| it.level),
                _ => None,
            };
            let worked = worked.filter(|level| is_the_same(level.value, node.value)).map(|level| level.address);
            let used = input.event.and_then(|seq| uses.get(&seq).copied());
            let address = inputs.cell(self.book, (node, &input), used, worked);
            self.cells.note_home(id, address);
            self.label(|| input.label(), input.event, Held { address, value: node.value });
        }
    }

    /// Gives the level's cell, if it has a level.
    fn terms(&mut self, name: &str) -> Option<Held> {
        let Reperformed { taped, trace, .. } = self.calculation;
        self.book.start(
            CALCULATION,
            "The terms of each level's formula. The other sheets have the tables that they come from.",
        );
        self.book.heading(CALCULATION, name);
        self.book.line(CALCULATION, Role::Note, trace.formula.as_str());
        let is_written_as_data = taped.tape.layout.terms.iter().any(|term| term.wording.formula.is_some());
        let columns = ["term", "value", "meaning", "formula in the definition", "clause"];
        self.book.column_names(CALCULATION, columns.into_iter().take(if is_written_as_data { 5 } else { 3 }));
        let (of_the_level, others): (Vec<_>, Vec<_>) = taped.tape.layout.terms.iter().partition(|term| {
            term.name == "level" && taped.node.is_none_or(|level| term.entry == Entry::Figure(level))
        });
        for term in others.into_iter().filter(|term| self.relevance.has_term(term)) {
            let row = self.term_row(&term.name, Some(term));
            match &term.entry {
                Entry::Text(text) => self.book.put(row.beside(1), Role::Plain, text.as_str()),
                Entry::Figure(id) => {
                    self.cells.place(*id, row.beside(1), true);
                    if let Some(held) = self.held(*id) {
                        self.label(|| term.name.clone(), None, held);
                    }
                }
            }
        }
        let value = taped.level?.spreadsheet_value();
        let address = self.term_row("level", of_the_level.first().copied()).beside(1);
        match taped.node {
            Some(id) => self.cells.place(id, address, true),
            None => self.book.put(address, Role::Worked, Content::Value(value)),
        }
        self.book.levels.push(address);
        Some(Held { address, value })
    }

    fn term_row(&mut self, name: &str, term: Option<&Term>) -> Address {
        let row = self.book.next_row(CALCULATION);
        self.book.put(row, Role::Plain, name);
        let Wording { meaning, formula, clause, .. } = term.map(|term| term.wording.clone()).unwrap_or_default();
        for (column, text) in (2..).zip([Some(meaning), formula, clause]) {
            text.into_iter().for_each(|text| self.book.put(row.beside(column), Role::Wording, text));
        }
        row
    }

    fn comparison(&mut self, level: Held) -> Option<Comparison> {
        let figure = &self.calculation.figure;
        let (Value::Number(ours), Value::Number(theirs)) = (level.value, figure.level?.spreadsheet_value()) else {
            return None;
        };
        let mut row = |name: &str, meaning: String| {
            let row = self.book.next_row(CALCULATION);
            self.book.put(row, Role::Plain, name);
            self.book.put(row.beside(2), Role::Wording, meaning);
            row.beside(1)
        };
        let rounded =
            figure.rounded.map(|rounded| format!(", whose publication figure is {rounded}")).unwrap_or_default();
        let published = match figure.publication {
            Some(seq) => row("published", format!("the level in publication #{seq}{rounded}")),
            None => row("provisional", format!("the ledger's level{rounded}; it has not been published")),
        };
        let difference = row("difference", "the level above, less the ledger's".to_owned());
        let tick = row("agrees", "whether they are within 1 part in 10⁹".to_owned());

        let [own, official, gap] = [level.address, published, difference].map(|cell| cell.seen_from(CALCULATION));
        let published = Held { address: published, value: Value::Number(theirs) };
        let difference = Held { address: difference, value: Value::Number(ours - theirs) };
        let verdict =
            if (ours - theirs).abs() <= (TOLERANCE * theirs.abs()).max(LEAST_DIFFERENCE) { AGREES } else { DIFFERS };
        let test = format!(
            "IF(ABS({gap})<=MAX({TOLERANCE:E}*ABS({official}),{LEAST_DIFFERENCE:E}),\"{AGREES}\",\"{DIFFERS}\")"
        );
        self.book.put(published.address, Role::Level, Content::Value(published.value));
        self.book.put(
            difference.address,
            Role::Difference,
            Content::Formula(format!("{own}-{official}"), difference.value),
        );
        self.book.put(tick, Role::Verdict, Content::WordedFormula(test, verdict.to_owned()));
        Some(Comparison { published, difference, tick: (tick, verdict) })
    }

    fn notes(&mut self) {
        let Reperformed { figure, trace, .. } = self.calculation;
        let suspended =
            figure.flags.has(Flag::Suspended).then(|| "The index was suspended, so no level went out.".to_owned());
        let doubts = figure.doubts.iter().map(|doubt| format!("It may not be published: {doubt}."));
        for note in suspended.into_iter().chain(doubts).chain(trace.notes.iter().cloned()) {
            self.book.line(CALCULATION, Role::Note, note);
        }
    }

    fn conditions(&mut self, name: &str) -> Option<(Address, usize)> {
        let assumptions = &self.calculation.taped.tape.layout.assumptions;
        assumptions.first_key_value()?;
        let note = "The formulas follow the course that the day took. If a change makes one of these false, the method \
                    would take another, and the level here is no longer the one that it would give.";
        self.book.start(CONDITIONS, note);
        self.book.heading(CONDITIONS, name);
        self.book.column_names(CONDITIONS, ["condition", "holds"]);
        let mut first = None;
        for (id, words) in assumptions {
            let row = self.book.next_row(CONDITIONS);
            self.book.put(row, Role::Wording, words.as_str());
            self.cells.place(*id, row.beside(1), true);
            first.get_or_insert(row.beside(1));
        }
        first.map(|first| (first, assumptions.len()))
    }

    /// The figures of the state at one stage that have cells.
    fn state(&self, stage: &str) -> Vec<(Name, NodeId, Held)> {
        let mut figures = Vec::new();
        for grid in self.calculation.taped.tape.layout.grids.iter().filter(|grid| grid.stage == stage) {
            for row in &grid.rows {
                figures.extend(
                    figures_of(row).filter_map(|(column, id)| Some((name_in(grid, row, column), id, self.held(id)?))),
                );
            }
        }
        figures
    }
}
