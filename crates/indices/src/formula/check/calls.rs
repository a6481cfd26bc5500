//! The arguments of each function.

use super::{Checked, Checker, Place, Typed};
use crate::formula::aggregates::Aggregate;
use crate::formula::expression::{Expression, Input, Read};
use crate::formula::functions::{Argument, FUNCTIONS, Function, Rule};
use crate::formula::limits;
use crate::formula::syntax::{Mistake, Syntax};
use crate::formula::value::{Type, Value};
use index_ledger_events::nearest;
use index_ledger_finance::tape::Truth;
use std::ops::RangeInclusive;

/// The functions that are neither in the table of them, nor aggregates, nor inputs.
const SPECIAL: [&str; 13] =
    ["if", "and", "or", "one_of", "previous", "today", "count", "first", "last", "nth", "lookup", "rank", "capped"];

pub struct Call<'a> {
    pub name: &'a str,
    pub arguments: &'a [Syntax],
    pub at: usize,
}

impl Call<'_> {
    pub fn misused(&self, usage: &str) -> Mistake {
        let count = self.arguments.len();
        let arguments = if count == 1 { "argument" } else { "arguments" };
        Mistake::new(self.at, format!("gives `{}` {count} {arguments}: write `{usage}`", self.name))
    }

    pub fn takes(&self, counts: RangeInclusive<usize>, usage: &str) -> Checked<()> {
        if counts.contains(&self.arguments.len()) { Ok(()) } else { Err(self.misused(usage)) }
    }
}

impl Checker<'_> {
    pub(super) fn call(&mut self, call: &Call, place: &Place) -> Checked {
        if let Some(function) = FUNCTIONS.iter().find(|function| function.name() == call.name) {
            return self.function(function, call, place);
        } else if let Ok(input) = call.name.parse() {
            return self.read(input, call, place);
        } else if let Ok(aggregate) = call.name.parse() {
            return self.aggregate(aggregate, call, place);
        }
        match call.name {
            "if" => self.condition(call, place),
            "and" | "or" => {
                call.takes(1..=usize::MAX, &format!("a {} b", call.name))?;
                let conditions = self.all_of_type(Type::Truth, call.arguments, place)?;
                let join = if call.name == "and" { Expression::All } else { Expression::Any };
                Ok(Typed::new(join(conditions), Type::Truth))
            }
            "one_of" => {
                call.takes(2..=usize::MAX, "one_of(x, a, b, …)")?;
                Ok(Typed::new(Expression::OneOf(self.all_alike(call.arguments, place)?.1), Type::Truth))
            }
            "previous" => self.previous(call, place),
            "today" => {
                call.takes(1..=1, "today(x)")?;
                let inner =
                    self.check(&call.arguments[0], &Place { nearest_day: 0, furthest_day: 0, ..place.clone() })?;
                Ok(Typed::new(Expression::Today(inner.expression.into()), inner.type_of))
            }
            "count" => self.count(call, place),
            "lookup" => self.lookup(call, place),
            "first" | "last" | "nth" | "rank" | "capped" => self.taken_from_range(call, place),
            name if super::ranges::RANGES.contains(&name) => Err(Mistake::new(
                call.at,
                format!("uses the range `{name}` as a value: write `sum({name}(…), x)` or the like"),
            )),
            name => {
                let others = Aggregate::ALL.iter().map(|it| it.as_str()).chain(Input::ALL.iter().map(|it| it.as_str()));
                let all =
                    FUNCTIONS.iter().map(Function::name).chain(others).chain(SPECIAL).chain(super::ranges::RANGES);
                let meant = if name.starts_with("log") { "ln" } else { nearest(name, all).unwrap_or_default() };
                Err(Mistake::new(call.at, format!("calls `{name}`, which is no function. The nearest is `{meant}`")))
            }
        }
    }

    fn all_of_type(&mut self, wanted: Type, arguments: &[Syntax], place: &Place) -> Checked<Vec<Expression>> {
        arguments.iter().map(|argument| self.of_type(wanted, argument, place)).collect()
    }

    /// Arguments that are all of the first one's type.
    pub(super) fn all_alike(&mut self, arguments: &[Syntax], place: &Place) -> Checked<(Type, Vec<Expression>)> {
        let Some((first, rest)) = arguments.split_first() else { return Ok((Type::Number, Vec::new())) };
        let first = self.check(first, place)?;
        let rest = self.all_of_type(first.type_of, rest, place)?;
        Ok((first.type_of, [first.expression].into_iter().chain(rest).collect()))
    }

    /// A name of a series, an index or a calendar.
    pub(super) fn a_name(&mut self, syntax: &Syntax, place: &Place) -> Checked<Expression> {
        match self.check(syntax, place)? {
            Typed { expression, type_of: Type::Text | Type::Number } => Ok(expression),
            Typed { type_of, .. } => Err(Mistake::new(syntax.at, format!("has {type_of} where a name is needed"))),
        }
    }

    /// How many days back something reaches, which must be the same on every day.
    pub(super) fn number_of_days(&mut self, syntax: &Syntax, least: usize, place: &Place) -> Checked<usize> {
        let Expression::Constant(days) = self.of_type(Type::Number, syntax, place)? else {
            return Err(Mistake::new(syntax.at, "needs a fixed number of days here: write a number or a parameter"));
        };
        let most = limits::DAYS_BACK.saturating_sub(place.furthest_day);
        let within =
            days.whole().ok().and_then(|days| usize::try_from(days).ok()).filter(|it| (least..=most).contains(it));
        within.ok_or_else(|| {
            Mistake::new(syntax.at, format!("has {days} where a whole number from {least} to {most} is needed"))
        })
    }

    fn function(&mut self, function: &'static Function, call: &Call, place: &Place) -> Checked {
        let count = function.arguments.len();
        let takes_a_calendar = matches!(function.rule, Rule::OfBusinessDays(_));
        call.takes(count..=count + usize::from(takes_a_calendar), function.usage)?;
        let mut arguments = Vec::new();
        for (wanted, syntax) in function.arguments.iter().zip(call.arguments) {
            arguments.push(match *wanted {
                Argument::Of(wanted) => self.of_type(wanted, syntax, place)?,
                Argument::Word(words) => match self.check(syntax, place)?.expression {
                    Expression::Constant(Value::Text(word)) if words.contains(&&*word) => {
                        Expression::Constant(Value::Text(word))
                    }
                    _ => return Err(Mistake::new(syntax.at, format!("needs one of '{}' here", words.join("', '")))),
                },
            });
        }
        let calendar = call.arguments.get(count).map(|name| self.a_name(name, place)).transpose()?.map(Box::new);
        Ok(Typed::new(Expression::Call { function, arguments, calendar }, function.result))
    }

    fn read(&mut self, input: Input, call: &Call, place: &Place) -> Checked {
        let (counts, usage) = match input {
            Input::Fixing => (2..=3, "(series, date)` with the day that it is for, such as `previous_date"),
            Input::HasFixing => (2..=2, "(series, date)"),
            Input::Excluded | Input::Retained => (1..=1, "(name)"),
            _ => (1..=3, "(name)` or, for an earlier day, with `, date"),
        };
        call.takes(counts, &format!("{input}{usage}"))?;
        if call.arguments.len() == 1 && place.furthest_day > 0 {
            let cause = format!(
                "reads `{input}` for an earlier day. Make that a term of its own and use the term here, so that it is \
                 remembered as it was used"
            );
            return Err(Mistake::new(call.at, cause));
        }
        let name = self.a_name(&call.arguments[0], place)?;
        let date = call.arguments.get(1).map(|date| self.of_type(Type::Date, date, place)).transpose()?;
        let calendar = call.arguments.get(2).map(|calendar| self.a_name(calendar, place)).transpose()?;
        Ok(Typed::new(Expression::Read(Read { input, name, date, calendar, at: call.at }.into()), input.type_of()))
    }

    /// If the parameters settle it, only one branch is kept, so that nothing is needed which only the other reads.
    fn condition(&mut self, call: &Call, place: &Place) -> Checked {
        let [condition, then, otherwise] = call.arguments else {
            return Err(call.misused("if(condition, value, otherwise)"));
        };
        let condition = self.of_type(Type::Truth, condition, place)?;
        let Typed { expression: then, type_of } = self.check(then, place)?;
        let otherwise = self.of_type(type_of, otherwise, place)?;
        let expression = match condition {
            Expression::Constant(Value::Truth(Truth { holds: true, .. })) => then,
            Expression::Constant(Value::Truth(Truth { holds: false, .. })) => otherwise,
            _ => Expression::If([condition, then, otherwise].into()),
        };
        Ok(Typed::new(expression, type_of))
    }

    fn previous(&mut self, call: &Call, place: &Place) -> Checked {
        call.takes(1..=3, "previous(x)`, `previous(x, days)` or `previous(x, days, otherwise)")?;
        let days_back = call.arguments.get(1).map_or(Ok(1), |days| self.number_of_days(days, 0, place))?;
        let earlier = Place {
            nearest_day: place.nearest_day + days_back,
            furthest_day: place.furthest_day + days_back,
            ..place.clone()
        };
        let Typed { expression, type_of } = self.check(&call.arguments[0], &earlier)?;
        let otherwise = call.arguments.get(2).map(|it| self.of_type(type_of, it, place)).transpose()?.map(Box::new);
        Ok(Typed::new(Expression::Previous { of: expression.into(), days_back, otherwise }, type_of))
    }
}
