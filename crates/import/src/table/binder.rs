//! Matches fields to columns: as the user says, or else by their usual headers.

use super::binding::{Binding, Supply, shift};
use super::fields::{Field, Form};
use super::filter::Filter;
use super::layout::Layout;
use crate::cell::{Class, fold, is_missing, number};
use crate::error::{quoted, some_of};
use crate::format::Rows;
use crate::{Options, Problem, TableKind, Unit};
use index_ledger_events::Isin;
use std::{collections::BTreeMap, ops::ControlFlow};

/// In a series' name, the header of each column of values.
pub const EACH_COLUMN: &str = "{column}";

pub struct Binder<'a> {
    pub rows: &'a Rows,
    pub layout: &'a Layout,
    pub options: &'a Options,
    pub kind: TableKind,
    pub filters: Vec<Filter>,
}

impl Binder<'_> {
    pub fn bind(&self, field: &'static Field, supply: Supply) -> Result<Binding, Problem> {
        let column = match supply {
            Supply::Column(column) => Some((column, &self.layout.columns[column])),
            _ => None,
        };
        let place =
            column.map_or(format!("field `{}`", field.name), |it| format!("column {}", self.layout.label(it.0)));
        let main = self.options.unit.filter(|_| self.kind.values().contains(&field.name));
        let captioned = column.and_then(|it| unit_in(&it.1.caption, field.form));
        let unit = self.options.units.get(field.name).copied().or(main).or(captioned);
        if let Some(unit) = unit.filter(|unit| shift(field.form, *unit).is_none()) {
            return Err(Problem::new(format!("`{}` cannot be in {unit}: check the unit", field.name)));
        }
        let mut cells = self.layout.sample.iter().filter_map(|row| Some(row.row().cell(column?.0).text));
        let mut translations = BTreeMap::new();
        if field.name == "calendar" {
            translations.insert("england-and-wales".to_owned(), "london".to_owned());
        }
        let given = self.options.translate.get(field.name).into_iter().flatten();
        translations.extend(given.map(|(from, to)| (from.to_lowercase(), to.clone())));
        Ok(Binding {
            signed: field.form.is_number() && cells.any(number::has_unit),
            serials: column.is_some_and(|it| it.1.class != Class::Date),
            isins: field.form == Form::Isin
                || field.form == Form::Name && column.is_some_and(|it| it.1.key.starts_with("isin")),
            field,
            supply,
            place,
            unit,
            translations,
        })
    }

    /// What the user said of a field, if anything.
    pub fn given(&self, field: &'static Field) -> Result<Option<Supply>, Problem> {
        let main = self.options.column.as_ref().filter(|_| self.kind.values().first() == Some(&field.name));
        if let Some(at) = self.options.at.filter(|_| field.name == "at") {
            Ok(Some(Supply::Fixed(at.to_string())))
        } else if let Some(setting) = self.options.set.get(field.name) {
            Ok(Some(Supply::Fixed(setting.0.join(";"))))
        } else {
            main.or(self.options.columns.get(field.name))
                .map(|text| self.layout.column(text).map(Supply::Column))
                .transpose()
        }
    }

    /// The column with the field's usual header, unless the user gave that column to another field.
    pub fn usual(&self, field: &Field) -> Result<Option<Supply>, Problem> {
        let mut found = self.layout.usual(field);
        let taken =
            self.options.columns.iter().filter(|(name, _)| *name != "at" && *name != "issue_date" && *name != "issuer");
        let taken: Vec<_> = taken.filter_map(|(_, text)| self.layout.column(text).ok()).collect();
        found.retain(|column| !taken.contains(column));
        match found.as_slice() {
            [] => Ok(None),
            [only] => Ok(Some(Supply::Column(*only))),
            _ => Err(self.several(field, found)),
        }
    }

    pub fn find(&self, field: &'static Field) -> Result<Option<Binding>, Problem> {
        let supply = match self.given(field)? {
            None if field.name == "at" && self.kind != TableKind::Bond => self.usual(field)?.or(self.only_dates(field)),
            None => self.usual(field)?,
            given => given,
        };
        supply.map(|supply| self.bind(field, supply)).transpose()
    }

    /// The one column of dates, whatever its header, unless that makes it a bond's date.
    fn only_dates(&self, field: &Field) -> Option<Supply> {
        let dates = self.layout.such_that(|column| column.class == Class::Date);
        let terms = TableKind::Bond.fields().iter().filter(|term| term.form.is_date() && term.name != field.name);
        let of_bonds: Vec<_> = terms.flat_map(|term| self.layout.usual(term)).collect();
        match dates.as_slice() {
            [only] if !of_bonds.contains(only) => Some(Supply::Column(*only)),
            _ => None,
        }
    }

    /// How a user names a field's column.
    fn flag(&self, field: &Field) -> String {
        if self.kind.values().first() == Some(&field.name) {
            "--column HEADER".into()
        } else {
            format!("--map {}=HEADER", field.name)
        }
    }

    pub fn several(&self, field: &Field, columns: Vec<usize>) -> Problem {
        let (name, flag, labels) = (field.name, self.flag(field), self.layout.labels(columns));
        Problem::new(format!("has several columns that could be the `{name}`: choose with {flag}, from {labels}"))
    }

    /// The message for required fields that nothing supplies.
    pub fn lacking(&self, fields: &[&Field]) -> Problem {
        let advice = |field: &&Field| match field.name {
            "at" => format!("the date (--at DATE, or {})", self.flag(field)),
            name if name == self.kind.subject() => format!("`{name}` (--series NAME, or {})", self.flag(field)),
            name if self.kind.values().contains(&name) => format!("`{name}` ({})", self.flag(field)),
            name => format!("`{name}` ({} or --set {name}=VALUE)", self.flag(field)),
        };
        let shared = fields.iter().any(|field| matches!(field.name, "sector" | "frequency" | "day_count"));
        let hint = if shared { "; --conventions gives the terms that a market's bonds share" } else { "" };
        let (needs, columns) = (some_of(fields.iter().map(advice)), self.layout.labels(0..self.layout.columns.len()));
        Problem::new(format!("needs {needs}{hint}; its columns are {columns}"))
    }

    /// A name with `{Header}` standing for that column's cell.
    pub fn pattern(&self, text: &str) -> Result<Supply, Problem> {
        let (mut pieces, mut rest) = (Vec::new(), text);
        while let Some((before, (header, after))) =
            rest.split_once('{').and_then(|(a, b)| Some((a, b.split_once('}')?)))
        {
            pieces.extend([Supply::Fixed(before.to_owned()), Supply::Column(self.layout.column(header)?)]);
            rest = after;
        }
        if pieces.is_empty() {
            return Ok(Supply::Fixed(text.to_owned()));
        }
        pieces.push(Supply::Fixed(rest.to_owned()));
        pieces.retain(|piece| *piece != Supply::Fixed(String::new()));
        Ok(Supply::Joined(pieces))
    }

    /// The series, instrument, index or calendar. A name that the user gives picks from those in the file, or
    /// replaces the only one.
    pub fn subject(&mut self, field: &'static Field) -> Result<Option<Binding>, Problem> {
        let Some(name) = self.options.series.as_deref() else {
            return self.find(field)?.map_or_else(|| self.only_names(field), |found| Ok(Some(found)));
        };
        let supply = self.pattern(name)?;
        let in_file = match supply {
            Supply::Fixed(_) if self.layout.header_line.is_none() && self.rows.keys().is_empty() => self.find(field)?,
            Supply::Fixed(_) => self.find(field)?.or(self.only_names(field)?),
            _ => None,
        };
        if let Some((binding, column)) = in_file.and_then(|binding| binding.column().map(|column| (binding, column))) {
            let is_wanted = |text: &str| {
                binding.name(text).is_ok_and(|found| found.is_some_and(|it| it.eq_ignore_ascii_case(name)))
            };
            let names = self.distinct(column, is_wanted)?;
            match names.iter().find(|text| is_wanted(text)) {
                Some(text) if names.len() > 1 => self.filters.push(Filter::series(column, text)),
                None if names.len() > 1 || names.len() == 1 && binding.isins && name.parse::<Isin>().is_ok() => {
                    let (name, names) = (quoted(name), some_of(names.iter().map(|text| quoted(text))));
                    let advice = "leave out --series to read them all, or pick one with --only";
                    return Err(binding.problem(format!("has no {name}, only {names}: {advice}")));
                }
                _ => {}
            }
        }
        self.bind(field, supply).map(Some)
    }

    /// With no usual header to go by: the one column of ISINs, or the one of text in a table without a header.
    fn only_names(&self, field: &'static Field) -> Result<Option<Binding>, Problem> {
        let isins = self.layout.such_that(|column| column.class == Class::Isin);
        let is_name = |key: &str| key.is_empty() || matches!(key, "name" | "index");
        let texts = self.layout.such_that(|column| column.class == Class::Text && is_name(&column.key));
        let observed = matches!(self.kind, TableKind::Quote | TableKind::Fixing);
        match (isins.as_slice(), texts.as_slice()) {
            ([only], _) if self.kind != TableKind::Constituent => self.bind(field, Supply::Column(*only)).map(Some),
            ([], [only]) if observed => self.bind(field, Supply::Column(*only)).map(Some),
            _ => Ok(None),
        }
    }

    /// Some of a column's different values: enough to tell whether there are several, and one is wanted.
    fn distinct(&self, column: usize, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<String>, Problem> {
        let (mut names, mut found) = (Vec::<String>::new(), false);
        self.rows.scan(|row, _| {
            let text = row.cell(column).text;
            let is_new = row.line >= self.layout.first_line
                && !is_missing(text)
                && !names.iter().any(|name| name.eq_ignore_ascii_case(text));
            let admitted = || self.filters.iter().all(|filter| filter.admits(row)) && self.layout.is_data(row);
            if is_new && (names.len() < 20 || is_wanted(text)) && admitted() {
                found |= is_wanted(text);
                names.push(text.to_owned());
            }
            if found && names.len() > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(names)
    }
}

/// The unit that a header or a row of units gives.
fn unit_in(caption: &str, form: Form) -> Option<Unit> {
    let caption: String = caption.chars().map(fold).flat_map(char::to_lowercase).collect();
    let words: Vec<_> = caption.split(|c: char| !c.is_alphanumeric()).collect();
    let has = |list: &str| list.split(' ').any(|word| words.contains(&word));
    match form {
        Form::Percent if has("bp bps") || caption.contains("basis point") => Some(Unit::BasisPoints),
        Form::Fraction if has("percent pct") || caption.contains('%') => Some(Unit::Percent),
        Form::Quantity if has("billion billions bn") => Some(Unit::Billions),
        Form::Quantity if has("million millions mn mm mio mln m") => Some(Unit::Millions),
        Form::Quantity if has("thousand thousands 000 000s k") => Some(Unit::Thousands),
        _ => None,
    }
}
