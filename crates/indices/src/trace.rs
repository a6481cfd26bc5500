//! The explanation of a level, written by the calculation that gives it.

use index_ledger_events::worded;
use index_ledger_events::{IndexCode, Kind, Label, Seq, Series};
use index_ledger_finance::{At, Date, Instant, Level, Number, Percent};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;

/// How a level came about.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Trace {
    /// The formula, with the clause it comes from.
    pub formula: String,
    pub terms: Vec<Term>,
    pub inputs: Vec<InputUse>,
    /// Workings: contributions, cash flows, divisor changes.
    pub workings: Vec<Table>,
    /// What the index holds: constituents and weights, a curve, open contracts.
    pub holdings: Vec<Table>,
    pub analytics: Vec<Term>,
    pub notes: Vec<String>,
    /// The constituents, if a delivery asked for them.
    #[serde(skip)]
    pub members: std::collections::BTreeMap<crate::Listing, Vec<crate::Member>>,
    /// Under an exception: the days whose value of a series was sought and not found.
    #[serde(skip)]
    pub unfound: Vec<(index_ledger_events::Series, index_ledger_finance::Date)>,
}

/// A named figure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Term {
    pub name: String,
    pub value: Cell,
    pub meaning: String,
    /// For a term of a `formula` definition: the formula that gave it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub formula: Option<String>,
    /// The clause of the rule book that such a term comes from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clause: Option<String>,
}

impl Term {
    pub fn new(name: &str, value: Cell, meaning: &str) -> Self {
        Self { name: name.to_owned(), value, meaning: meaning.to_owned(), formula: None, clause: None }
    }
}

worded! {
    /// What a calculation made of an event.
    pub enum Usage {
        Used = "used",
        /// Carried forward from an earlier day.
        Stale = "stale",
        /// Applied after its date.
        Late = "late",
        Disregarded = "disregarded",
        Exception = "exception",
    }
}

/// An event that a calculation looked at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InputUse {
    /// Absent for the provisional level of another index.
    pub seq: Option<Seq>,
    pub kind: Kind,
    pub subject: String,
    pub at: Option<At>,
    pub value: String,
    pub usage: Usage,
    /// Why it was carried or disregarded.
    pub reason: String,
}

/// A value in a table.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Cell {
    Empty,
    Text(String),
    Number(Number),
    Count(i64),
    /// The sequence number of an event.
    Event(Seq),
}

/// JSON does not tell a figure from text that spells one, nor an event from a count. Each is read as what shows the same.
impl<'de> Deserialize<'de> for Cell {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Written {
            Count(i64),
            Text(String),
        }
        Ok(match Option::deserialize(json)? {
            None => Self::Empty,
            Some(Written::Count(count)) => Self::Count(count),
            Some(Written::Text(text)) => text
                .parse()
                .ok()
                .filter(|number: &Number| number.to_string() == text)
                .map_or(Self::Text(text), Self::Number),
        })
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Text(text) => text.fmt(out),
            Self::Number(number) => number.fmt(out),
            Self::Count(count) => count.fmt(out),
            Self::Event(seq) => seq.fmt(out),
        }
    }
}

impl From<Number> for Cell {
    /// Shown to at most a level's 15 decimals. An undefined figure is left empty.
    fn from(number: Number) -> Self {
        match number.decimals() {
            _ if !number.is_defined() => Self::Empty,
            0..=Level::DECIMALS => Self::Number(number),
            _ => Self::Number(number.round(Level::DECIMALS)),
        }
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

macro_rules! cells {
    ($($($from:ty),+ => |$value:ident| $cell:expr;)+) => {$($(
        impl From<$from> for Cell {
            fn from($value: $from) -> Self {
                $cell
            }
        }
    )+)+};
}
cells! {
    String => |text| Self::Text(text);
    &str, &String, Date, Instant, At, &Series, &Label, &IndexCode => |value| Self::Text(value.to_string());
    Level => |level| Self::Number(level.value());
    Percent => |rate| rate.0.into();
    Seq => |seq| Self::Event(seq);
    i64 => |count| Self::Count(count);
    i32, u32, u8 => |count| Self::Count(count.into());
    usize, u64 => |count| Self::Count(count.try_into().unwrap_or(i64::MAX));
}

/// A row of [`Cell`]s from values of any type that has one.
#[macro_export]
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$($crate::Cell::from($value)),*] };
}

/// Rows under named columns. In JSON each row is an object keyed by column.
#[derive(Clone, Debug, PartialEq, JsonSchema)]
pub struct Table {
    /// In snake case, like the columns. Both are output fields, and so stay for good.
    pub name: String,
    pub columns: Vec<String>,
    #[schemars(with = "Vec<std::collections::BTreeMap<String, Cell>>")]
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// Some terms, with their formulae and clauses if any has one.
    pub fn of_terms(name: &str, terms: &[Term]) -> Self {
        if terms.iter().all(|term| term.formula.is_none()) {
            let rows = terms.iter().map(|it| row![&it.name, it.value.clone(), &it.meaning]);
            return Self::new(name, &["name", "value", "meaning"], rows);
        }
        let cells = |it: &Term| row![&it.name, it.value.clone(), it.formula.as_ref(), &it.meaning, it.clause.as_ref()];
        Self::new(name, &["name", "value", "formula", "meaning", "clause"], terms.iter().map(cells))
    }

    pub fn new(name: &str, columns: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        let columns = columns.iter().map(|column| (*column).to_owned()).collect();
        Self { name: name.to_owned(), columns, rows: rows.into_iter().collect() }
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        struct Row<'a>(&'a [String], &'a [Cell]);
        impl Serialize for Row<'_> {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_map(self.0.iter().zip(self.1))
            }
        }
        #[derive(Serialize)]
        struct Keyed<'a> {
            name: &'a str,
            columns: &'a [String],
            rows: Vec<Row<'a>>,
        }
        let rows = self.rows.iter().map(|row| Row(&self.columns, row)).collect();
        Keyed { name: &self.name, columns: &self.columns, rows }.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Keyed {
            name: String,
            columns: Vec<String>,
            rows: Vec<std::collections::BTreeMap<String, Cell>>,
        }
        let Keyed { name, columns, rows } = Keyed::deserialize(json)?;
        let cell = |column: &str, cell: Option<Cell>| match cell {
            Some(Cell::Count(seq @ 0..)) if ["seq", "event"].contains(&column) => Cell::Event(Seq(seq.unsigned_abs())),
            other => other.unwrap_or(Cell::Empty),
        };
        let rows =
            rows.into_iter().map(|mut row| columns.iter().map(|column| cell(column, row.remove(column))).collect());
        Ok(Self { name, rows: rows.collect(), columns })
    }
}
