//! Every series, index and calendar that an index's formulae can name.
//!
//! A name comes only from text, parameters and tables, so all are known when the index is defined.

use super::expression::{Expression, Input, Known, Taken};
use super::limits;
use super::names::Part;
use super::operators::Operator;
use super::program::Program;
use super::settings::Settings;
use super::syntax::Mistake;
use index_ledger_events::{CalendarName, Controlled, IndexCode, Invalid, Scope, Series};
use index_ledger_finance::ParseError;
use std::collections::{BTreeMap, BTreeSet};
use std::{str::FromStr, sync::Arc};

#[derive(Default)]
pub struct Sources {
    pub quotes: BTreeMap<Series, Controlled>,
    pub fixings: BTreeSet<Series>,
    pub indices: BTreeSet<IndexCode>,
    pub calendars: BTreeSet<CalendarName>,
    /// Whether a level needs the fixing of its own day, and so cannot run on to the day after the last.
    pub reads_todays_fixing: bool,
    /// Which of `excluded` and `retained` it asks.
    pub heeds: BTreeSet<Input>,
}

type Texts = BTreeSet<Arc<str>>;

/// Works out the texts that expressions can give.
struct Finder<'a> {
    program: &'a Program,
    /// What each term can be, as far as has been found. `None` if there is no end to it.
    of_terms: Vec<Option<Texts>>,
    /// How many more names the whole definition may put together.
    allowance: &'a mut usize,
}

impl Finder<'_> {
    fn texts(&mut self, expression: &Expression) -> Option<Texts> {
        let texts = match expression {
            Expression::Constant(value) => [value.name()].into(),
            Expression::Column { table, column } => {
                self.program.method.tables[*table].columns[*column].values.iter().map(|value| value.name()).collect()
            }
            Expression::Term(term) => self.of_terms[*term].clone()?,
            Expression::If(parts) => &self.texts(&parts[1])? | &self.texts(&parts[2])?,
            Expression::Previous { of, otherwise: Some(otherwise), .. } => &self.texts(of)? | &self.texts(otherwise)?,
            Expression::Previous { of: inner, .. }
            | Expression::Today(inner)
            | Expression::Lookup { value: inner, .. } => self.texts(inner)?,
            Expression::OfRange(parts) if matches!(parts.0, Taken::First | Taken::Last | Taken::Nth(_)) => {
                self.texts(&parts.2)?
            }
            Expression::Operation(Operator::Join, parts) => {
                let (starts, ends) = (self.texts(&parts[0])?, self.texts(&parts[1])?);
                *self.allowance = self.allowance.checked_sub(starts.len().saturating_mul(ends.len()))?;
                let joined = starts.iter().flat_map(|start| ends.iter().map(move |end| format!("{start}{end}")));
                joined.map(|text| (text.len() <= limits::BYTES_OF_TEXT).then(|| text.into())).collect::<Option<_>>()?
            }
            _ => return None,
        };
        let left = self.allowance.checked_sub(texts.len());
        *self.allowance = left.unwrap_or(0);
        left.map(|_| texts)
    }

    /// Goes through the terms that some names come from, until none gains a text.
    fn settle(&mut self, names: &[&Expression]) {
        let terms_in = |expression: &Expression| -> Vec<usize> {
            let parts = expression.all().into_iter();
            parts.filter_map(|part| if let Expression::Term(term) = part { Some(*term) } else { None }).collect()
        };
        if names.iter().all(|name| terms_in(name).is_empty()) {
            return;
        }
        let program = self.program;
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &term in &program.order {
                if self.of_terms[term].is_none() {
                    continue;
                }
                let mut both = program.terms[term].expressions();
                let texts = both.try_fold(Texts::new(), |all, (_, expression)| Some(&all | &self.texts(expression)?));
                has_grown |= texts != self.of_terms[term];
                self.of_terms[term] = texts;
            }
        }
    }

    fn names<T: FromStr<Err = ParseError>>(&mut self, name: &Expression, at: usize) -> Result<Vec<T>, Mistake> {
        let Some(texts) = self.texts(name) else {
            let cause = match *self.allowance {
                0 => format!("makes the definition put together more than the limit of {} names", limits::NAMES),
                _ => "works out a name that cannot be known beforehand: list the names in a table".to_owned(),
            };
            return Err(Mistake::new(at, cause));
        };
        texts.iter().map(|text| text.parse().map_err(|error| Mistake::new(at, format!("can name {error}")))).collect()
    }
}

impl Sources {
    pub fn of(program: &Program, settings: &Settings, allowance: &mut usize) -> Result<Self, Invalid> {
        let mut parts: Vec<(usize, Part, &Expression)> = Vec::new();
        for (place, term) in program.terms.iter().enumerate() {
            for (part, expression) in term.expressions() {
                parts.extend(expression.all().into_iter().map(|inner| (place, part, inner)));
            }
        }
        let mut names: Vec<&Expression> = parts.iter().filter_map(|(.., part)| part.calendar()).collect();
        for (.., part) in &parts {
            if let Expression::Read(read) = part {
                names.push(&read.name);
            }
        }
        let mut finder = Finder { program, of_terms: vec![Some(Texts::new()); program.terms.len()], allowance };
        finder.settle(&names);
        let mut sources = Self::default();
        for (term, part, expression) in parts {
            sources.add(expression, &mut finder, settings).map_err(|it| program.method.locate(term, part, it))?;
        }
        Ok(sources)
    }

    fn add(&mut self, expression: &Expression, finder: &mut Finder, settings: &Settings) -> Result<(), Mistake> {
        let read = if let Expression::Read(read) = expression { Some(read) } else { None };
        if let Some(calendar) = expression.calendar() {
            self.calendars.extend(finder.names::<CalendarName>(calendar, read.map_or(0, |read| read.at))?);
        }
        let Some(read) = read else { return Ok(()) };
        match read.input {
            Input::Quote | Input::Bid | Input::Offer | Input::HasQuote => {
                for series in finder.names::<Series>(&read.name, read.at)? {
                    let class = class_of(&series, settings);
                    self.quotes.insert(series, class);
                }
            }
            Input::Fixing | Input::HasFixing => {
                self.fixings.extend(finder.names::<Series>(&read.name, read.at)?);
                self.reads_todays_fixing |= matches!(read.date, Some(Expression::Known(Known::Date)));
            }
            Input::Index => self.indices.extend(finder.names::<IndexCode>(&read.name, read.at)?),
            Input::Excluded | Input::Retained => _ = self.heeds.insert(read.input),
        }
        Ok(())
    }
}

fn class_of(series: &Series, settings: &Settings) -> Controlled {
    let is_among = |patterns: &[Scope]| patterns.iter().any(|pattern| pattern.matches(series.as_str()));
    if is_among(&settings.rates) {
        Controlled::Rate
    } else if is_among(&settings.exchange_rates) {
        Controlled::ExchangeRate
    } else {
        Controlled::Price
    }
}
