//! From a formula's tree to an expression: what each name means, and whether the types agree.

mod calls;
mod ranges;

use super::expression::{Expression, Known};
use super::names::{BASE_DATE, BASE_VALUE, LISTED, Method, Parameters};
use super::syntax::{Form, Mistake, Syntax};
use super::tables::FROM;
use super::value::{Type, Value};
use index_ledger_events::nearest;
use index_ledger_finance::{Date, Number};
use std::collections::BTreeSet;

type Checked<T = Typed> = Result<T, Mistake>;

struct Typed {
    expression: Expression,
    type_of: Type,
}

impl Typed {
    fn new(expression: Expression, type_of: Type) -> Self {
        Self { expression, type_of }
    }

    fn constant(value: Value) -> Self {
        Self { type_of: value.type_of(), expression: Expression::Constant(value) }
    }
}

/// What surrounds a part of a formula.
#[derive(Clone, Default)]
struct Place {
    /// The tables that have a member in hand, the innermost last.
    tables: Vec<usize>,
    has_day: bool,
    is_in_window: bool,
    /// The fewest and the most days back at which it is worked out.
    nearest_day: usize,
    furthest_day: usize,
}

impl Place {
    fn with_member_of(&self, table: usize) -> Self {
        Self { tables: self.tables.iter().copied().chain([table]).collect(), ..self.clone() }
    }
}

/// What the formulae of one index are found to need.
#[derive(Default)]
pub struct Needs {
    /// For each term, how many earlier values are used.
    pub days_back: Vec<usize>,
    /// How many earlier dates are.
    pub dates_back: usize,
    /// Parameters, tables and `base_value`.
    pub names: BTreeSet<String>,
}

pub struct Checker<'a> {
    pub method: &'a Method,
    pub parameters: &'a Parameters,
    pub types: Vec<Type>,
    pub base_date: Date,
    pub base_value: Option<Number>,
    pub needs: Needs,
    /// The terms whose values of the same day the last formula uses, and where it first does.
    pub same_day: Vec<(usize, usize)>,
}

impl Checker<'_> {
    /// One of a term's formulae.
    pub fn formula(&mut self, term: usize, syntax: &Syntax) -> Checked<Expression> {
        self.same_day.clear();
        let place = Place { tables: self.method.terms[term].table.into_iter().collect(), ..Place::default() };
        let Typed { expression, type_of } = self.check(syntax, &place)?;
        if type_of != self.types[term] {
            return Err(Mistake::new(0, format!("is {type_of} here, and {} elsewhere", self.types[term])));
        }
        Ok(expression)
    }

    fn check(&mut self, syntax: &Syntax, place: &Place) -> Checked {
        match &syntax.form {
            Form::Constant(value) => Ok(Typed::constant(value.clone())),
            Form::Name(name) => self.name(name, syntax.at, place),
            Form::Call(name, arguments) => self.call(&calls::Call { name, arguments, at: syntax.at }, place),
            Form::Operation(operator, left, right) => {
                let (left, right) = (self.check(left, place)?, self.check(right, place)?);
                let type_of = operator.result(left.type_of, right.type_of).map_err(|it| Mistake::new(syntax.at, it))?;
                // Worked out now, since a window's length and an `if` on a parameter must be known.
                if let (Expression::Constant(left), Expression::Constant(right)) = (&left.expression, &right.expression)
                    && let Ok(value) = operator.apply(left, right)
                {
                    return Ok(Typed::constant(value));
                }
                Ok(Typed::new(Expression::Operation(*operator, [left.expression, right.expression].into()), type_of))
            }
        }
    }

    fn of_type(&mut self, wanted: Type, syntax: &Syntax, place: &Place) -> Checked<Expression> {
        match self.check(syntax, place)? {
            Typed { expression, type_of } if type_of == wanted => Ok(expression),
            Typed { type_of, .. } => Err(Mistake::new(syntax.at, format!("has {type_of} where {wanted} is needed"))),
        }
    }

    fn name(&mut self, name: &str, at: usize, place: &Place) -> Checked {
        if let Some(term) = self.method.place_of_term(name) {
            return self.term(term, at, place);
        }
        if let Some(value) = self.parameters.get(name) {
            self.needs.names.insert(name.to_owned());
            return Ok(Typed::constant(value.clone()));
        }
        if let Some(column) = self.column(name, at, place)? {
            return Ok(column);
        }
        let only_in =
            |where_it_is: &str| Err(Mistake::new(at, format!("uses `{name}`, which exists only {where_it_is}")));
        match (name, name.parse()) {
            (_, Ok(Known::Day)) if !place.has_day => only_in("in a range of days. For today, write `date`"),
            (_, Ok(Known::DaysBack)) if !place.is_in_window => only_in("in a `window`"),
            (_, Ok(known)) => {
                self.needs.dates_back = self.needs.dates_back.max(place.furthest_day + 1);
                Ok(Typed::new(Expression::Known(known), known.type_of()))
            }
            (BASE_DATE, _) => Ok(Typed::constant(Value::Date(self.base_date))),
            (BASE_VALUE, _) => {
                self.needs.names.insert(name.to_owned());
                self.base_value
                    .map_or_else(|| only_in("if the conventions give it"), |it| Ok(Typed::constant(Value::Number(it))))
            }
            (LISTED, _) => match place.tables.last() {
                Some(&table) => Ok(Typed::new(Expression::Listed { table }, Type::Truth)),
                None => only_in("for a member of a table"),
            },
            _ => Err(Mistake::new(at, self.unknown(name))),
        }
    }

    fn term(&mut self, term: usize, at: usize, place: &Place) -> Checked {
        let written = &self.method.terms[term];
        if let Some(table) = written.table.filter(|table| !place.tables.contains(table)) {
            return Err(Mistake::new(at, self.for_each_member(written.settings.name.as_str(), table)));
        }
        self.needs.days_back[term] = self.needs.days_back[term].max(place.furthest_day);
        if place.nearest_day == 0 {
            self.same_day.push((term, at));
        }
        Ok(Typed::new(Expression::Term(term), self.types[term]))
    }

    fn for_each_member(&self, name: &str, table: usize) -> String {
        let table = &self.method.tables[table].name;
        format!(
            "uses `{name}`, which has a value for each member of `{table}`: write `sum({table}, {name})` or the like, or \
             give this term `for_each = \"{table}\"`"
        )
    }

    /// A column of the innermost table in hand that has it, or else of a schedule.
    fn column(&mut self, name: &str, at: usize, place: &Place) -> Checked<Option<Typed>> {
        let tables = &self.method.tables;
        let having = |table: usize| Some((table, tables[table].place_of_column(name)?));
        let in_hand = place.tables.iter().rev().find_map(|table| having(*table));
        let anywhere: Vec<_> = (0..tables.len()).filter_map(having).collect();
        let schedules: Vec<_> = anywhere.iter().filter(|(table, _)| tables[*table].is_a_schedule()).collect();
        let (table, column) = match (in_hand, &schedules[..], anywhere.first()) {
            (Some(found), ..) => found,
            (None, _, None) => return Ok(None),
            (None, [only], _) if name != FROM => **only,
            (None, [], Some((table, _))) => return Err(Mistake::new(at, self.for_each_member(name, *table))),
            (None, ..) => {
                return Err(Mistake::new(
                    at,
                    format!("does not say whose `{name}` it uses: write `first(TABLE, {name})`"),
                ));
            }
        };
        self.uses_table(table, place);
        Ok(Some(Typed::new(Expression::Column { table, column }, tables[table].columns[column].type_of)))
    }

    fn uses_table(&mut self, table: usize, place: &Place) {
        self.needs.names.insert(self.method.tables[table].name.to_string());
        self.needs.dates_back = self.needs.dates_back.max(place.furthest_day);
    }

    fn unknown(&self, name: &str) -> String {
        if self.method.place_of_table(name).is_some() {
            return format!(
                "uses the table `{name}` as a value: write `sum({name}, …)`, `lookup({name}, …)` or the like"
            );
        }
        let terms = self.method.terms.iter().map(|term| term.settings.name.as_str());
        let columns = self.method.tables.iter().flat_map(|table| &table.columns).map(|column| column.name.as_str());
        let built_in = Known::ALL.iter().map(|known| known.as_str()).chain([BASE_DATE, BASE_VALUE]);
        let all = terms.chain(self.parameters.keys().map(|key| key.as_str())).chain(columns).chain(built_in);
        let meant = nearest(name, all).unwrap_or_default();
        format!(
            "uses `{name}`, which is no term, parameter or column. The nearest is `{meant}`; a series is read by `quote('{name}')`"
        )
    }
}
