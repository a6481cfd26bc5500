//! An answer laid out for reading, whatever the medium.

use index_ledger_events::Seq;
use index_ledger_indices::{Cell, Table};
use serde::Serialize;
use std::fmt::Display;

/// An answer that can be shown.
pub trait Present: Serialize {
    fn sheet(&self) -> Sheet;
}

/// One part of a sheet.
#[derive(Clone, Debug)]
pub enum Part {
    /// Named values. Names are in snake case.
    Fields(Vec<(String, Cell)>),
    /// A table under a heading, which may be empty.
    Table(String, Table),
    Text(String),
    /// Something that whoever takes only the CSV must still be told.
    Warning(String),
}

impl Part {
    /// Whether there is nothing in it to show.
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Fields(fields) => fields.iter().all(|(_, value)| *value == Cell::Empty),
            Self::Table(_, table) => table.rows.is_empty(),
            Self::Text(_) | Self::Warning(_) => false,
        }
    }
}

/// A title and some parts, and the one table that stands for them as CSV.
#[derive(Clone, Debug)]
pub struct Sheet {
    pub title: String,
    /// The prefix of the log that the answer was computed from.
    pub position: Seq,
    pub parts: Vec<Part>,
    export: Export,
    pub(crate) later_columns: usize,
}

#[derive(Clone, Debug)]
enum Export {
    /// The fields, as one row.
    Fields,
    Part(usize),
    Table(Table),
}

/// Some values as one cell of text, which is empty if there are none.
pub fn words<T: Display>(values: impl IntoIterator<Item = T>) -> Cell {
    let text = values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(" ");
    if text.is_empty() { Cell::Empty } else { Cell::Text(text) }
}

impl Sheet {
    pub fn new(title: impl Into<String>, position: Seq) -> Self {
        Self { title: title.into(), position, parts: Vec::new(), export: Export::Fields, later_columns: 0 }
    }

    fn with(mut self, parts: impl IntoIterator<Item = Part>) -> Self {
        self.parts.extend(parts);
        self
    }

    /// Named values. Empty ones are shown only in CSV.
    pub fn fields<'a>(self, fields: impl IntoIterator<Item = (&'a str, Cell)>) -> Self {
        self.with([Part::Fields(fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())])
    }

    /// A table. One with no rows is not shown.
    pub fn table(self, heading: impl Into<String>, table: Table) -> Self {
        self.with([Part::Table(heading.into(), table)])
    }

    /// Tables under their own names.
    pub fn tables<'a>(self, tables: impl IntoIterator<Item = &'a Table>) -> Self {
        self.with(tables.into_iter().map(|table| Part::Table(label(&table.name), table.clone())))
    }

    /// The table that CSV gives.
    pub fn main(self, heading: impl Into<String>, table: Table) -> Self {
        Self { export: Export::Part(self.parts.len()), ..self }.table(heading, table)
    }

    /// A table that only CSV gives.
    pub fn csv(self, table: Table) -> Self {
        Self { export: Export::Table(table), ..self }
    }

    /// Says how many of the CSV's last columns came after its first release. They follow `position`, so that no
    /// column moves.
    pub fn later_columns(self, count: usize) -> Self {
        Self { later_columns: count, ..self }
    }

    /// Paragraphs: one, none or many.
    pub fn text<T: Into<String>>(self, paragraphs: impl IntoIterator<Item = T>) -> Self {
        self.with(paragraphs.into_iter().map(|text| Part::Text(text.into())))
    }

    pub fn warnings(self, warnings: impl IntoIterator<Item = String>) -> Self {
        self.with(warnings.into_iter().map(Part::Warning))
    }

    pub fn untitled(self) -> Self {
        Self { title: String::new(), ..self }
    }

    /// Adds the parts of another sheet, under its title.
    pub fn then(self, other: Self) -> Self {
        self.text(Some(other.title).filter(|title| !title.is_empty())).with(other.parts)
    }

    /// What CSV gives.
    pub(crate) fn exported(&self) -> std::borrow::Cow<'_, Table> {
        use std::borrow::Cow;
        match (&self.export, &self.parts) {
            (Export::Table(table), _) => return Cow::Borrowed(table),
            (Export::Part(place), parts) => {
                if let Some(Part::Table(_, table)) = parts.get(*place) {
                    return Cow::Borrowed(table);
                }
            }
            (Export::Fields, _) => {}
        }
        let fields = self.parts.iter().flat_map(|part| if let Part::Fields(fields) = part { &fields[..] } else { &[] });
        let (columns, row) = fields.cloned().unzip();
        Cow::Owned(Table { name: String::new(), columns, rows: vec![row] })
    }

    /// The warnings, which CSV leaves out.
    pub fn cautions(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(|part| if let Part::Warning(text) = part { Some(text.as_str()) } else { None })
    }
}

/// A name in snake case as a heading.
pub fn label(name: &str) -> String {
    let mut letters = name.chars().map(|letter| if letter == '_' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
