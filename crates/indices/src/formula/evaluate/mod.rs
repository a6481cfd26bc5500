//! Working out one day's terms.

mod inputs;
mod ranges;
mod taping;

use super::Formula;
use super::expression::{Expression, Known};
use super::functions::{Function, Rule};
use super::limits;
use super::memory::Memory;
use super::program::Program;
use super::value::{Gap, Stop, Value, fault};
use crate::{Day, Halt};
use index_ledger_finance::Date;
use index_ledger_finance::tape::{self, Figure, Truth};

type Worked<T = Value> = Result<T, Stop>;

/// Which of the index's days is being worked out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    WarmUp,
    FirstDay,
    Later,
}

/// The member of a table that is in hand.
#[derive(Clone, Copy, Default)]
struct Cursor {
    member: usize,
    /// The date whose rows count, if not the day's own.
    on: Option<Date>,
}

/// One day's values, each term's members in turn.
pub struct Values(pub Vec<Result<Value, Gap>>);

pub struct Evaluator<'a> {
    formula: &'a Formula,
    program: &'a Program,
    day: &'a Day<'a>,
    memory: &'a Memory,
    date: Date,
    occasion: Occasion,
    values: Vec<Result<Value, Gap>>,
    /// How many of the index's days back the terms are being taken from.
    days_back: usize,
    /// How many of those are owed to the innermost window.
    place_in_window: usize,
    /// That of the innermost range of days.
    day_in_hand: Date,
    /// One for each table.
    cursors: Vec<Cursor>,
    steps: u64,
    /// For a workbook: the term being worked out, and the steps of the branches that were not taken.
    term_in_hand: usize,
    steps_supposed: u64,
}

impl<'a> Evaluator<'a> {
    pub fn new(formula: &'a Formula, day: &'a Day<'a>, memory: &'a Memory, date: Date, occasion: Occasion) -> Self {
        let program = &formula.program;
        Self {
            formula,
            program,
            day,
            memory,
            date,
            occasion,
            values: vec![Err(Gap::History { term: None, days_back: 0 }); program.values()],
            days_back: 0,
            place_in_window: 0,
            day_in_hand: date,
            cursors: vec![Cursor::default(); program.method.tables.len()],
            steps: 0,
            term_in_hand: 0,
            steps_supposed: 0,
        }
    }

    /// Every term, for every member.
    pub fn work_out(mut self) -> Result<Values, Halt> {
        let program = self.program;
        for &place in &program.order {
            let term = &program.terms[place];
            if self.occasion == Occasion::WarmUp && !term.warms_up {
                continue;
            }
            self.term_in_hand = place;
            for member in 0..term.values {
                if let Some(table) = term.table {
                    self.cursors[table] = Cursor { member, on: None };
                }
                let initial = term.initial.as_ref().filter(|_| self.memory.value(program, place, member, 1).is_err());
                self.values[term.first_value + member] = match self.value(initial.unwrap_or(&term.formula)) {
                    Ok(value) if tape::is_running() => Ok(self.name_value(place, member, value)),
                    Ok(value) => Ok(value),
                    Err(Stop::Gap(gap)) => Err(gap),
                    Err(Stop::Fault(cause)) => {
                        return Err(Halt::Impossible(format!("{} {cause}", self.named(place, member))));
                    }
                    Err(Stop::Halt(Halt::Missing(why))) => {
                        return Err(Halt::Missing(format!("{} has no value, since {why}", self.named(place, member))));
                    }
                    Err(Stop::Halt(halt)) => return Err(halt),
                };
            }
        }
        Ok(Values(self.values))
    }

    fn named(&self, term: usize, member: usize) -> String {
        let mut named = format!("the term `{}`", self.program.name_of(term));
        if let Some(table) = self.program.terms[term].table {
            named += &format!(" of {}", self.program.method.tables[table].members[member]);
        }
        if self.occasion == Occasion::WarmUp {
            named += &format!(", on {} in the warm-up,", self.date);
        }
        named
    }

    #[inline]
    fn spend(&mut self, steps: u64) -> Worked<()> {
        self.steps += steps;
        if self.steps > limits::STEPS {
            return fault(format!(
                "takes the day past the limit of {} steps: go through fewer members or days",
                limits::STEPS
            ));
        }
        Ok(())
    }

    fn value(&mut self, expression: &Expression) -> Worked {
        self.spend(1)?;
        match expression {
            Expression::Constant(value) => Ok(value.clone()),
            Expression::Known(known) => self.known(*known),
            Expression::Term(term) => self.term(*term),
            Expression::Column { table, column } => self.cell(*table, *column),
            Expression::Listed { table } => Ok(self.row_in_hand(*table)?.is_some().into()),
            Expression::Operation(operator, parts) => operator.apply(&self.value(&parts[0])?, &self.value(&parts[1])?),
            Expression::If(parts) => {
                let condition = self.value(&parts[0])?.truth()?;
                let (branch, other) = if condition.holds { (&parts[1], &parts[2]) } else { (&parts[2], &parts[1]) };
                if condition.is_taped() {
                    return self.value(branch).map(|taken| self.with_other_branch(condition, taken, other));
                }
                self.value(branch)
            }
            Expression::All(conditions) => self.is_any(conditions, &false.into()).map(|fails| Value::Truth(!fails)),
            Expression::Any(conditions) => self.is_any(conditions, &true.into()).map(Value::Truth),
            Expression::OneOf(list) => {
                let wanted = self.value(&list[0])?;
                self.is_any(&list[1..], &wanted).map(Value::Truth)
            }
            Expression::Call { function, arguments, calendar } => self.call(function, arguments, calendar.as_deref()),
            Expression::Read(read) => self.read(read),
            Expression::Previous { of, days_back, otherwise } => {
                match (self.value_of_day(self.days_back + days_back, of), otherwise) {
                    (Err(Stop::Gap(Gap::History { term: Some(term), .. })), _)
                        if self.memory.has_lost(self.program.name_of(term)) =>
                    {
                        let name = self.program.name_of(term);
                        fault(format!(
                            "needs the earlier `{name}`, which the last version of the method did not have, or made from \
                             other inputs. Keep it as it was, or say with `if(date = …)` what holds on this day"
                        ))
                    }
                    (Err(Stop::Gap(_)), Some(otherwise)) => self.value(otherwise),
                    (earlier, _) => earlier,
                }
            }
            Expression::Today(inner) => self.value_of_day(0, inner),
            Expression::OfList(aggregate, list) => aggregate.of(self.values_of(list)?),
            Expression::OfRange(parts) => self.take(&parts.0, &parts.1, &parts.2),
            Expression::Count(range) => self.count(range),
            Expression::Lookup { table, key, value } => self.look_up(*table, key, value),
        }
    }

    fn values_of(&mut self, expressions: &[Expression]) -> Worked<Vec<Value>> {
        expressions.iter().map(|expression| self.value(expression)).collect()
    }

    /// Those after the first that matches are not worked out.
    fn is_any(&mut self, expressions: &[Expression], wanted: &Value) -> Worked<Truth> {
        if tape::is_running() {
            return self.is_any_on_tape(expressions, wanted);
        }
        for expression in expressions {
            if self.value(expression)? == *wanted {
                return Ok(true.into());
            }
        }
        Ok(false.into())
    }

    fn value_of_day(&mut self, days_back: usize, expression: &Expression) -> Worked {
        let outer = std::mem::replace(&mut self.days_back, days_back);
        let value = self.value(expression);
        self.days_back = outer;
        value
    }

    /// The index's day, so many days before the one that terms are being taken from.
    fn date_back(&self, days: usize) -> Worked<Date> {
        match self.days_back + days {
            0 => Ok(self.date),
            days_back => self.memory.date(days_back).map_err(Stop::Gap),
        }
    }

    fn known(&self, known: Known) -> Worked {
        Ok(match known {
            Known::Date => Value::Date(self.date_back(0)?),
            Known::PreviousDate => Value::Date(self.date_back(1)?),
            Known::FirstDay if self.days_back == 0 => (self.occasion == Occasion::FirstDay).into(),
            Known::FirstDay => (self.date_back(0)? == self.day.calendar().following(self.day.base_date())).into(),
            Known::RealTime => {
                (self.days_back == 0 && self.date == self.day.date() && self.day.instant().is_some()).into()
            }
            Known::Day => Value::Date(self.day_in_hand),
            Known::DaysBack => Value::Number(self.place_in_window.into()),
        })
    }

    #[inline]
    fn term(&self, term: usize) -> Worked {
        let own = &self.program.terms[term];
        let member = own.table.map_or(0, |table| self.cursors[table].member);
        match self.days_back {
            0 => self.values[own.first_value + member].clone().map_err(Stop::Gap),
            days_back => self.memory.value(self.program, term, member, days_back).cloned().map_err(Stop::Gap),
        }
    }

    fn call(&mut self, function: &Function, arguments: &[Expression], calendar: Option<&Expression>) -> Worked {
        let arguments = self.values_of(arguments)?;
        match function.rule {
            Rule::Plain(rule) => {
                self.spend(STEPS_OF_A_FUNCTION)?;
                let Some(name) = tape::is_running().then(|| function.spreadsheet_name()).flatten() else {
                    return rule(&arguments);
                };
                let operands: Vec<_> = arguments.iter().filter_map(Value::operand).collect();
                Ok(tape::paused(|| rule(&arguments))?.map_figure(|result| result.plain().by_function(name, &operands)))
            }
            Rule::OfBusinessDays(rule) => {
                let (name, days) = self.calendar(calendar)?;
                let result = rule(&arguments, days)?;
                let dates = || arguments.iter().chain([&result]).filter_map(|value| value.date_if_any());
                dates().try_for_each(|date| self.day.require_covered(name, date))?;
                let days_passed = dates().max().zip(dates().min()).map_or(0, |(last, first)| last - first);
                self.spend(days_passed.unsigned_abs().into()).map(|()| result)
            }
        }
    }
}

const STEPS_OF_A_FUNCTION: u64 = 10;
