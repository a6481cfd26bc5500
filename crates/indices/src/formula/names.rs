//! The names that a definition gives, and the type of each term.

use super::expression::{Input, Known};
use super::functions::FUNCTIONS;
use super::limits;
use super::operators::Operator;
use super::settings::{Settings, TermSettings};
use super::syntax::{self, Form, Mistake, Syntax};
use super::tables::{FROM, Table};
use super::value::{Type, Value};
use index_ledger_events::{Invalid, Label};
use std::collections::BTreeMap;

pub const BASE_DATE: &str = "base_date";
pub const BASE_VALUE: &str = "base_value";
pub const LISTED: &str = "listed";
const KEYWORDS: [&str; 5] = ["and", "or", "not", "true", "false"];

/// A term as it is written.
pub struct Written {
    pub settings: TermSettings,
    pub formula: Syntax,
    pub initial: Option<Syntax>,
    /// The table for whose members it has values.
    pub table: Option<usize>,
}

/// What all the indices of a definition share.
pub struct Method {
    pub terms: Vec<Written>,
    pub tables: Vec<Table>,
    pub warm_up: usize,
    pub may_be_negative: bool,
}

/// One index's parameters.
pub type Parameters = BTreeMap<Label, Value>;

/// One of a term's two formulae.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Formula,
    Initial,
}

fn locate(place: usize, term: &TermSettings, part: Part, mistake: Mistake) -> Invalid {
    let (field, text) = match part {
        Part::Formula => ("formula", term.formula.as_str()),
        Part::Initial => ("initial", term.initial.as_deref().unwrap_or_default()),
    };
    let offset = text.get(..mistake.at).map(|before| before.chars().count());
    Invalid { offset, ..Invalid::new(&format!("terms[{place}].{field}"), format!("`{}` {}", term.name, mistake.cause)) }
}

impl Method {
    /// Takes the terms and tables out of the settings.
    pub fn read(settings: &mut Settings) -> Result<Self, Invalid> {
        for (field, size, limit) in [
            ("terms", settings.terms.len(), limits::TERMS),
            ("tables", settings.tables.len(), limits::TABLES),
            ("warm_up", settings.warm_up.into(), limits::DAYS_BACK),
        ] {
            if size > limit {
                return Err(Invalid::new(field, format!("has {size}, and the limit is {limit}")));
            }
        }
        let tables = settings.tables.iter().map(|(name, table)| Table::new(name, table));
        let tables = tables.collect::<Result<Vec<_>, _>>()?;
        let terms = std::mem::take(&mut settings.terms).into_iter().enumerate();
        let terms = terms.map(|(place, term)| written(place, term, &tables)).collect::<Result<_, _>>()?;
        Ok(Self { terms, tables, warm_up: settings.warm_up.into(), may_be_negative: settings.may_be_negative })
    }

    /// A mistake in a formula, as a fault of its field.
    pub fn locate(&self, term: usize, part: Part, mistake: Mistake) -> Invalid {
        locate(term, &self.terms[term].settings, part, mistake)
    }

    pub fn place_of_term(&self, name: &str) -> Option<usize> {
        self.terms.iter().position(|term| term.settings.name.as_str() == name)
    }

    pub fn place_of_table(&self, name: &str) -> Option<usize> {
        self.tables.iter().position(|table| table.name.as_str() == name)
    }

    /// Each name must mean one thing. Tables may share a column's name, if it is of one type in all.
    pub fn check_names<'a>(&self, parameters: impl Iterator<Item = &'a Label>) -> Result<(), Invalid> {
        let built_in = Known::ALL.iter().map(|known| known.as_str()).chain([BASE_DATE, BASE_VALUE, LISTED, FROM]);
        let mut meanings: BTreeMap<String, String> =
            built_in.map(|name| (name.to_owned(), "built into the language".to_owned())).collect();
        let mut claim = |name: &Label, meaning: String, field: String, may_repeat: bool| {
            let is_keyword = KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(name.as_str()));
            let cause = match meanings.insert(name.to_string(), meaning.clone()) {
                _ if !syntax::is_a_name(name.as_str()) => {
                    "must be of letters, digits and `_`, with no digit first".to_owned()
                }
                _ if is_keyword => "is a word of the language: choose another name".to_owned(),
                Some(earlier) if !may_repeat || earlier != meaning => {
                    format!("is already {earlier}: choose another name")
                }
                _ => return Ok(()),
            };
            Err(Invalid::new(&field, format!("`{name}` {cause}")))
        };
        for name in parameters {
            claim(name, "a parameter".to_owned(), format!("parameters.{name}"), true)?;
        }
        for table in &self.tables {
            claim(&table.name, "a table".to_owned(), format!("tables.{}", table.name), false)?;
            for column in table.columns.iter().filter(|column| column.name.as_str() != FROM) {
                let meaning = format!("a column that holds {}", column.type_of);
                claim(&column.name, meaning, format!("tables.{}.columns", table.name), true)?;
            }
        }
        for (place, term) in self.terms.iter().enumerate() {
            claim(&term.settings.name, "a term".to_owned(), format!("terms[{place}].name"), false)?;
        }
        Ok(())
    }

    /// The type of each term, as far as the outline of its formula says. A term may use its own earlier values, so this
    /// must be known before any formula is checked. One that says nothing of itself is a number.
    pub fn types(&self, parameters: &Parameters) -> Vec<Type> {
        let mut outline = Outline { method: self, parameters, types: vec![None; self.terms.len()] };
        while let Some((place, found)) = outline.next_found() {
            outline.types[place] = Some(found);
        }
        outline.types.into_iter().map(|found| found.unwrap_or(Type::Number)).collect()
    }
}

fn written(place: usize, term: TermSettings, tables: &[Table]) -> Result<Written, Invalid> {
    let parse = |text: &str, part| syntax::parse(text).map_err(|mistake| locate(place, &term, part, mistake));
    let formula = parse(&term.formula, Part::Formula)?;
    let initial = term.initial.as_deref().map(|text| parse(text, Part::Initial)).transpose()?;
    let with_members = |name: &Label| {
        let found = tables.iter().position(|table| table.name == *name && table.key.is_some());
        let cause = format!("`{name}` is not a table with a `key`");
        found.ok_or_else(|| Invalid::new(&format!("terms[{place}].for_each"), cause))
    };
    let table = term.for_each.as_ref().map(with_members).transpose()?;
    Ok(Written { settings: term, formula, initial, table })
}

struct Outline<'a> {
    method: &'a Method,
    parameters: &'a Parameters,
    types: Vec<Option<Type>>,
}

impl Outline<'_> {
    /// A term whose type follows from those found so far.
    fn next_found(&self) -> Option<(usize, Type)> {
        let mut unknown = self.method.terms.iter().enumerate().filter(|(place, _)| self.types[*place].is_none());
        unknown.find_map(|(place, term)| {
            let found = self.type_of(&term.formula).or_else(|| self.type_of(term.initial.as_ref()?))?;
            Some((place, found))
        })
    }

    fn type_of(&self, syntax: &Syntax) -> Option<Type> {
        match &syntax.form {
            Form::Constant(value) => Some(value.type_of()),
            Form::Name(name) => self.type_of_name(name),
            Form::Operation(Operator::Add, left, _) => self.type_of(left),
            Form::Operation(Operator::Subtract, left, right) => match (self.type_of(left), self.type_of(right)) {
                (Some(Type::Number), _) | (_, Some(Type::Date)) => Some(Type::Number),
                (left, Some(_)) => left,
                (_, None) => None,
            },
            Form::Operation(Operator::Multiply | Operator::Divide | Operator::Power, ..) => Some(Type::Number),
            Form::Operation(Operator::Join, ..) => Some(Type::Text),
            Form::Operation(..) => Some(Type::Truth),
            Form::Call(name, arguments) => self.type_of_call(name, arguments),
        }
    }

    fn type_of_name(&self, name: &str) -> Option<Type> {
        if let Some(term) = self.method.place_of_term(name) {
            return self.types[term];
        }
        let mut columns = self.method.tables.iter().flat_map(|table| &table.columns);
        let of_column = columns.find(|column| column.name.as_str() == name).map(|column| column.type_of);
        let built_in = match name {
            BASE_DATE => Type::Date,
            LISTED => Type::Truth,
            _ => name.parse().map_or(Type::Number, Known::type_of),
        };
        Some(self.parameters.get(name).map(Value::type_of).or(of_column).unwrap_or(built_in))
    }

    fn type_of_call(&self, name: &str, arguments: &[Syntax]) -> Option<Type> {
        let among = |places: &[usize]| places.iter().find_map(|place| self.type_of(arguments.get(*place)?));
        match name {
            "if" => among(&[1, 2]),
            "previous" | "today" => among(&[0, 2]),
            "first" | "last" | "nth" | "lookup" | "min" | "max" => self.type_of(arguments.last()?),
            "and" | "or" | "one_of" => Some(Type::Truth),
            _ => {
                let of_function = FUNCTIONS.iter().find(|function| function.name() == name).map(|it| it.result);
                Some(of_function.unwrap_or(name.parse().map_or(Type::Number, Input::type_of)))
            }
        }
    }
}
