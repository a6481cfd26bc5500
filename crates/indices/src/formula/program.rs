//! One index's terms, checked and in an order in which they can be worked out.

use super::check::{Checker, Needs};
use super::expression::Expression;
use super::limits;
use super::memory::Remembered;
use super::names::{BASE_VALUE, Method, Parameters, Part};
use super::syntax::Mistake;
use super::value::{Type, Value};
use index_ledger_events::{Invalid, Label};
use index_ledger_finance::{Date, Number};
use std::collections::BTreeSet;
use std::sync::Arc;

pub struct Term {
    pub formula: Expression,
    pub initial: Option<Expression>,
    pub table: Option<usize>,
    /// One value for each member of that table, or else one in all.
    pub values: usize,
    /// The place of its first among a day's values.
    pub first_value: usize,
    /// How many earlier values of each member are remembered, and the place of the first in a memory.
    pub days_back: usize,
    pub first_remembered: usize,
    /// Whether it is worked out before the first day: it is remembered or leads to a term that is, and owes nothing to
    /// the level.
    pub warms_up: bool,
}

impl Term {
    pub fn expressions(&self) -> impl Iterator<Item = (Part, &Expression)> {
        [(Part::Formula, &self.formula)].into_iter().chain(self.initial.iter().map(|it| (Part::Initial, it)))
    }
}

pub struct Program {
    pub method: Arc<Method>,
    pub parameters: Parameters,
    /// As the definition lists them.
    pub terms: Vec<Term>,
    /// Each after those whose values of the same day it uses.
    pub order: Vec<usize>,
    pub level: usize,
    /// What a memory holds of the terms, and how many earlier dates.
    pub remembered: Arc<[Remembered]>,
    pub dates_back: usize,
    /// The parameters and tables that some formula uses, and `base_value` if that is used.
    pub names_used: BTreeSet<String>,
}

/// What one index adds to the method.
pub struct Own<'a> {
    pub parameters: Parameters,
    pub level: &'a str,
    pub base_date: Date,
    pub base_value: Option<Number>,
}

/// What a remembered term's inputs are named by, and whether it follows from the level.
type Pedigree = (Arc<[Value]>, bool);

/// A use of another term's value of the same day.
struct Use {
    term: usize,
    part: Part,
    at: usize,
}

impl Program {
    pub fn new(method: Arc<Method>, own: Own) -> Result<Self, Invalid> {
        let Own { parameters, level, base_date, base_value } = own;
        let needs = Needs { days_back: vec![0; method.terms.len()], ..Needs::default() };
        let types = method.types(&parameters);
        let mut checker = Checker {
            method: &method,
            parameters: &parameters,
            types,
            base_date,
            base_value,
            needs,
            same_day: Vec::new(),
        };
        let (mut terms, uses) = check_terms(&mut checker)?;
        let Checker { types, mut needs, .. } = checker;

        let level = level_among(&method, level, &types)?;
        let order = order_of(&method, &uses)?;
        let sources: Vec<_> = terms.iter().map(terms_used_by).collect();
        let owes_to_level = |term: usize| reached_from(&sources, sources[term].iter().copied()).contains(&level);
        if terms[level].initial.is_none() && owes_to_level(level) {
            let missing = || {
                Invalid::new("conventions", "needs a `base_value`, since the level follows from its own earlier values")
            };
            terms[level].initial = Some(Expression::Constant(Value::Number(base_value.ok_or_else(missing)?)));
            needs.names.insert(BASE_VALUE.to_owned());
        }
        for (place, term) in terms.iter_mut().enumerate() {
            // Whether `initial` applies turns on the day before.
            term.days_back = needs.days_back[place].max(usize::from(term.initial.is_some()));
        }
        let warming =
            (0..terms.len()).filter(|term| terms[*term].days_back > 0 && *term != level && !owes_to_level(*term));
        for term in reached_from(&sources, warming) {
            terms[term].warms_up = true;
        }
        let pedigree = |term: usize| (inputs_of(&terms, &sources, term, level), term != level && owes_to_level(term));
        let pedigrees: Vec<_> =
            (0..terms.len()).map(|term| (terms[term].days_back > 0).then(|| pedigree(term))).collect();
        let remembered = lay_out(&method, &mut terms, &types, &pedigrees)?;
        let Needs { dates_back, names: mut names_used, .. } = needs;
        names_used.extend(terms.iter().filter_map(|term| Some(method.tables[term.table?].name.to_string())));
        Ok(Self { method, parameters, terms, order, level, remembered, dates_back, names_used })
    }

    pub fn name_of(&self, term: usize) -> &Label {
        &self.method.terms[term].settings.name
    }

    /// How many values a day has.
    pub fn values(&self) -> usize {
        self.terms.last().map_or(0, |last| last.first_value + last.values)
    }
}

fn check_terms(checker: &mut Checker) -> Result<(Vec<Term>, Vec<Vec<Use>>), Invalid> {
    let method = checker.method;
    let (mut terms, mut all_uses) = (Vec::new(), Vec::new());
    for (place, written) in method.terms.iter().enumerate() {
        let mut uses = Vec::new();
        let mut check = |syntax, part| {
            let expression = checker.formula(place, syntax).map_err(|mistake| method.locate(place, part, mistake))?;
            uses.extend(checker.same_day.iter().map(|&(term, at)| Use { term, part, at }));
            Ok::<_, Invalid>(expression)
        };
        let formula = check(&written.formula, Part::Formula)?;
        let initial = written.initial.as_ref().map(|initial| check(initial, Part::Initial)).transpose()?;
        let values = written.table.map_or(1, |table| method.tables[table].members.len());
        let table = written.table;
        terms.push(Term {
            formula,
            initial,
            table,
            values,
            first_value: 0,
            days_back: 0,
            first_remembered: 0,
            warms_up: false,
        });
        all_uses.push(uses);
    }
    Ok((terms, all_uses))
}

fn level_among(method: &Method, name: &str, types: &[Type]) -> Result<usize, Invalid> {
    let missing = || Invalid::new("terms", format!("has no term named `{name}`, which is to be the level"));
    let level = method.place_of_term(name).ok_or_else(missing)?;
    if types[level] != Type::Number || method.terms[level].table.is_some() {
        return Err(Invalid::new(
            &format!("terms[{level}].name"),
            format!("`{name}` is the level, so it must be one number"),
        ));
    }
    Ok(level)
}

/// The terms that one uses, of any day.
fn terms_used_by(term: &Term) -> BTreeSet<usize> {
    let parts = term.expressions().flat_map(|(_, expression)| expression.all());
    parts.filter_map(|part| if let Expression::Term(used) = part { Some(*used) } else { None }).collect()
}

/// The constants that go into the name of any input that a term follows from, other than through the level. The level
/// itself goes on from its last value whatever it is made from.
fn inputs_of(terms: &[Term], sources: &[BTreeSet<usize>], term: usize, level: usize) -> Arc<[Value]> {
    let mut sources = sources.to_vec();
    sources[level].clear();
    let parts_of = |term: usize| terms[term].expressions().flat_map(|(_, expression)| expression.all());
    let behind = reached_from(&sources, [term].into_iter()).into_iter().filter(|term| *term != level);
    let names = behind
        .flat_map(parts_of)
        .filter_map(|part| if let Expression::Read(read) = part { Some(&read.name) } else { None });
    let parts: Vec<_> = names.flat_map(Expression::all).collect();
    let naming = parts.iter().filter_map(|part| if let Expression::Term(used) = part { Some(*used) } else { None });
    let of_naming_terms = reached_from(&sources, naming).into_iter().flat_map(parts_of);
    let own = parts.iter().filter_map(|part| if let Expression::Constant(value) = part { Some(value) } else { None });
    let texts = of_naming_terms
        .filter_map(|part| if let Expression::Constant(text @ Value::Text(_)) = part { Some(text) } else { None });
    own.chain(texts).cloned().collect::<BTreeSet<_>>().into_iter().collect()
}

/// Some terms, and all that they follow from.
fn reached_from(sources: &[BTreeSet<usize>], start: impl Iterator<Item = usize>) -> BTreeSet<usize> {
    let (mut reached, mut unvisited) = (BTreeSet::new(), Vec::from_iter(start));
    while let Some(term) = unvisited.pop() {
        if reached.insert(term) {
            unvisited.extend(&sources[term]);
        }
    }
    reached
}

/// The definition's own order, but that each term waits for those that it uses.
fn order_of(method: &Method, uses: &[Vec<Use>]) -> Result<Vec<usize>, Invalid> {
    let (mut order, mut is_placed) = (Vec::new(), vec![false; uses.len()]);
    while let Some(mut term) = is_placed.iter().position(|is_placed| !is_placed) {
        let mut path = vec![term];
        while let Some(awaited) = uses[term].iter().find(|used| !is_placed[used.term]) {
            if let Some(start) = path.iter().position(|earlier| *earlier == awaited.term) {
                let names =
                    path[start..].iter().chain([&awaited.term]).map(|it| method.terms[*it].settings.name.as_str());
                let circle = names.collect::<Vec<_>>().join(" > ");
                let cause = format!(
                    "needs its own value of the same day ({circle}): for the day before's, write `previous(…)`"
                );
                return Err(method.locate(term, awaited.part, Mistake::new(awaited.at, cause)));
            }
            term = awaited.term;
            path.push(term);
        }
        order.push(term);
        is_placed[term] = true;
    }
    Ok(order)
}

/// Gives each term its places among a day's values and in a memory.
fn lay_out(
    method: &Method,
    terms: &mut [Term],
    types: &[Type],
    pedigrees: &[Option<Pedigree>],
) -> Result<Arc<[Remembered]>, Invalid> {
    let (mut values, mut earlier_values, mut remembered) = (0, 0, Vec::new());
    for (place, term) in terms.iter_mut().enumerate() {
        term.first_value = values;
        term.first_remembered = earlier_values;
        values += term.values;
        earlier_values += term.values * term.days_back;
        let name = &method.terms[place].settings.name;
        if values + earlier_values > limits::VALUES {
            let limit = limits::VALUES;
            let cause =
                format!("`{name}` brings the values of all members and remembered days past the limit of {limit}");
            return Err(Invalid::new(&format!("terms[{place}].name"), cause));
        }
        let Some((inputs, follows_level)) = &pedigrees[place] else { continue };
        for member in 0..term.values {
            let member = term.table.map(|table| method.tables[table].members[member].clone());
            remembered.push(Remembered {
                term: name.clone(),
                member,
                type_of: types[place],
                days: term.days_back,
                inputs: inputs.clone(),
                follows_level: *follows_level,
            });
        }
    }
    Ok(remembered.into())
}
