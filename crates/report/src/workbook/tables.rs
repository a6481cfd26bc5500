//! Giving cells to a calculation's tables.

use super::book::{Address, Book, Content, Role};
use super::formulas::Cells;
use super::relevance::{Relevance, figures_of};
use index_ledger_core::{PreviousClose, Reperformed};
use index_ledger_finance::tape::{CLOSING, Entry, Grid, NodeId, OPENING, Origin, Place, Row};

/// The title of a table, the key of a row and the name of a column. A figure that one day hands on to the next has the
/// same in both.
pub type Name = (&'static str, String, String);

pub fn name_in(grid: &Grid, row: &Row, column: usize) -> Name {
    (grid.heading.title, row.key.clone(), grid.columns.get(column).cloned().unwrap_or_default())
}

pub struct Tables<'a> {
    pub calculation: &'a Reperformed,
    pub relevance: &'a Relevance<'a>,
    /// What the workbook calls the calculation.
    pub name: &'a str,
    /// Whether it works the previous close too.
    pub is_chained: bool,
}

impl Tables<'_> {
    /// Those of the day itself.
    pub fn lay_out_workings(&self, book: &mut Book, cells: &mut Cells) {
        for (place, grid) in self.grids().filter(|(_, grid)| grid.stage != CLOSING) {
            let rows = (0..grid.rows.len()).filter(|row| self.relevance.has_row(place, *row));
            self.lay_out(book, cells, place, grid, &rows.collect::<Vec<_>>());
        }
    }

    /// What is handed on, but for the rows whose every figure has a cell already.
    pub fn lay_out_closing(&self, book: &mut Book, cells: &mut Cells) {
        for (place, grid) in self.grids().filter(|(_, grid)| grid.stage == CLOSING) {
            let is_new = |id| self.relevance.home(id).is_some() && cells.home(id).is_none();
            let rows = (0..grid.rows.len()).filter(|row| figures_of(&grid.rows[*row]).any(|(_, id)| is_new(id)));
            let rows: Vec<_> = rows.collect();
            self.lay_out(book, cells, place, grid, &rows);
        }
    }

    fn grids(&self) -> impl Iterator<Item = (usize, &Grid)> {
        self.calculation.taped.tape.layout.grids.iter().enumerate()
    }

    fn lay_out(&self, book: &mut Book, cells: &mut Cells, place: usize, grid: &Grid, rows: &[usize]) {
        if rows.is_empty() {
            return;
        }
        let (sheet, columns) = (grid.heading.title, columns_of(grid, rows));
        book.start(sheet, grid.heading.note);
        book.heading(
            sheet,
            if grid.stage.is_empty() { self.name.to_owned() } else { format!("{}: {}", self.name, grid.stage) },
        );
        if let Some(previous) = self.calculation.chains_from.filter(|_| grid.stage == OPENING) {
            book.line(sheet, Role::Note, self.source_of_givens(previous));
        }
        let names = columns.iter().map(|column| grid.columns[*column].as_str());
        book.column_names(sheet, [grid.heading.key].into_iter().chain(names));
        for &row in rows {
            let first = book.next_row(sheet);
            book.put(first, Role::Plain, grid.rows[row].key.as_str());
            for (column, entry) in &grid.rows[row].entries {
                let address = first.beside(1 + columns.iter().position(|shown| shown == column).unwrap_or_default());
                match entry {
                    Entry::Text(text) => book.put(address, Role::Plain, text.as_str()),
                    Entry::Figure(id) => {
                        self.place(book, cells, *id, address, Place { grid: place, row, column: *column })
                    }
                }
            }
        }
    }

    fn place(&self, book: &mut Book, cells: &mut Cells, id: NodeId, address: Address, place: Place) {
        match self.calculation.taped.tape.graph.node(id) {
            Some(node) if node.origin == Origin::Constant => book.put(address, Role::Plain, Content::Value(node.value)),
            _ => cells.place(id, address, self.relevance.home(id) == Some(place)),
        }
    }

    fn source_of_givens(&self, PreviousClose { date, publication }: PreviousClose) -> String {
        let close = match publication {
            Some(seq) => format!("the close of {date}, whose publication #{seq} pins its digest"),
            None => format!("the provisional close of {date}"),
        };
        let worked = if self.is_chained { "This workbook works it too" } else { "That day's workbook works it" };
        format!("Given: the state left by {close}. {worked}.")
    }
}

/// The columns that some rows use. One that only a later row has stands where that row has it.
fn columns_of(grid: &Grid, rows: &[usize]) -> Vec<usize> {
    let mut columns = Vec::new();
    for row in rows {
        let entries = &grid.rows[*row].entries;
        let first_known = entries.iter().find_map(|(column, _)| columns.iter().position(|shown| shown == column));
        let mut next = first_known.unwrap_or(columns.len());
        for (column, _) in entries {
            let known = columns.iter().position(|shown| shown == column);
            if known.is_none() {
                columns.insert(next, *column);
            }
            next = next.max(known.unwrap_or(next) + 1);
        }
    }
    columns
}
