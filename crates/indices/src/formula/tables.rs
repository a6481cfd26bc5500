//! A definition's tables: members, weights and schedules.

use super::limits;
use super::settings::{Constant, TableSettings};
use super::value::{Type, Value};
use index_ledger_events::{Invalid, Label};
use index_ledger_finance::Date;
use std::collections::BTreeMap;

/// The column that makes a table dated.
pub const FROM: &str = "from";

pub struct Column {
    pub name: Label,
    pub type_of: Type,
    pub values: Vec<Value>,
}

/// The rows that apply from one date.
pub struct Edition {
    pub from: Date,
    /// Each member's row, by the member's place.
    pub rows: BTreeMap<usize, usize>,
}

pub struct Table {
    pub name: Label,
    pub columns: Vec<Column>,
    /// The place of the column that names the members.
    pub key: Option<usize>,
    pub is_dated: bool,
    /// Every member that it ever has, in the order of their first rows. Without a key each row is one, by its number;
    /// or in a dated table, all rows are the same one.
    pub members: Vec<Value>,
    /// The place of each member.
    pub places: BTreeMap<Value, usize>,
    /// In order. A table that is not dated has one, for all time.
    editions: Vec<Edition>,
}

impl Table {
    pub fn new(name: &Label, settings: &TableSettings) -> Result<Self, Invalid> {
        let within = |fault: Invalid| Invalid { field: format!("tables.{name}.{}", fault.field), ..fault };
        Self::read(name, settings).map_err(within)
    }

    fn read(name: &Label, settings: &TableSettings) -> Result<Self, Invalid> {
        check_shape(settings)?;
        let columns =
            (0..settings.columns.len()).map(|place| column(settings, place)).collect::<Result<Vec<_>, _>>()?;
        let place_of = |name: &str| columns.iter().position(|column| column.name.as_str() == name);
        let no_such_column = || Invalid::new("key", "must be one of the `columns`, and not `from`");
        let key = settings.key.as_ref().map(|key| place_of(key.as_str()).filter(|_| key.as_str() != FROM));
        let key = key.map(|place| place.ok_or_else(no_such_column)).transpose()?;
        let dates = place_of(FROM).map(|place| &columns[place]);

        let (mut members, mut places, mut editions) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
        for row in 0..settings.rows.len() {
            let from = match dates.map(|dates| &dates.values[row]) {
                None => Date::MIN,
                Some(Value::Date(date)) => *date,
                Some(_) => {
                    return Err(Invalid::new(&format!("rows[{row}]"), "needs a date for `from`, like 2024-01-31"));
                }
            };
            let member = match key {
                Some(key) => columns[key].values[row].clone(),
                None => Value::Number(if dates.is_some() { 1 } else { row + 1 }.into()),
            };
            let place = *places.entry(member.clone()).or_insert(members.len());
            if place == members.len() {
                members.push(member);
            }
            let rows: &mut BTreeMap<_, _> = editions.entry(from).or_default();
            if rows.insert(place, row).is_some() {
                let cause = match key {
                    Some(_) => format!("lists {} a second time: keep one row", members[place]),
                    None => format!("is a second row from {from}: keep one, or give the table a `key`"),
                };
                return Err(Invalid::new(&format!("rows[{row}]"), cause));
            }
        }
        let is_dated = dates.is_some();
        let editions = editions.into_iter().map(|(from, rows)| Edition { from, rows }).collect();
        Ok(Self { name: name.clone(), columns, key, is_dated, members, places, editions })
    }

    /// `None` before its first date.
    pub fn edition_on(&self, date: Date) -> Option<&Edition> {
        self.editions[..self.editions.partition_point(|edition| edition.from <= date)].last()
    }

    pub fn first_date(&self) -> Date {
        self.editions.first().map_or(Date::MIN, |edition| edition.from)
    }

    /// Whether some member is missing on some date.
    pub fn changes_members(&self) -> bool {
        self.editions.iter().any(|edition| edition.rows.len() < self.members.len())
    }

    /// Whether it has one row at a time, so that its columns can be used anywhere.
    pub fn is_a_schedule(&self) -> bool {
        self.is_dated && self.key.is_none()
    }

    pub fn place_of_column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name.as_str() == name)
    }
}

fn check_shape(settings: &TableSettings) -> Result<(), Invalid> {
    let TableSettings { columns, rows, .. } = settings;
    if !(1..=limits::COLUMNS).contains(&columns.len()) {
        return Err(Invalid::new("columns", format!("must name from 1 to {} columns", limits::COLUMNS)));
    }
    if let Some(place) = (1..columns.len()).find(|place| columns[..*place].contains(&columns[*place])) {
        return Err(Invalid::new("columns", format!("has `{}` twice", columns[place])));
    }
    if !(1..=limits::ROWS).contains(&rows.len()) {
        return Err(Invalid::new("rows", format!("must have from 1 to {} rows", limits::ROWS)));
    }
    match rows.iter().position(|row| row.len() != columns.len()) {
        Some(place) => {
            let cause = format!("has {} values, and the table has {} columns", rows[place].len(), columns.len());
            Err(Invalid::new(&format!("rows[{place}]"), cause))
        }
        None => Ok(()),
    }
}

/// A column is of one type. Only the key may mix them, since some tickers look like numbers, and it is then text.
fn column(settings: &TableSettings, place: usize) -> Result<Column, Invalid> {
    let name = settings.columns[place].clone();
    let in_row = |row: usize, cause: String| Invalid::new(&format!("rows[{row}]"), format!("`{name}`: {cause}"));
    let cells = || settings.rows.iter().map(|row| &row[place]).enumerate();
    let values = cells().map(|(row, cell)| Value::of(cell).map_err(|cause| in_row(row, cause)));
    let values = values.collect::<Result<Vec<_>, _>>()?;
    let type_of = values.first().map_or(Type::Text, Value::type_of);
    let Some(odd) = values.iter().position(|value| value.type_of() != type_of) else {
        return Ok(Column { name, type_of, values });
    };
    if settings.key.as_ref() != Some(&name) {
        let found = values[odd].type_of();
        return Err(in_row(odd, format!("`{}` is {found}, and the first row has {type_of}", values[odd])));
    }
    let as_written = |(row, cell): (usize, &Constant)| match cell {
        Constant::Text(text) => Value::text(text).map_err(|cause| in_row(row, cause)),
        _ => Ok(Value::Text(values[row].name())),
    };
    let values = cells().map(as_written).collect::<Result<_, _>>()?;
    Ok(Column { name, type_of: Type::Text, values })
}
