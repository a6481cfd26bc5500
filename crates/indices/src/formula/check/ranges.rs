//! The functions that go through members, rows or days.

use super::calls::Call;
use super::{Checked, Checker, Place, Typed};
use crate::formula::aggregates::Aggregate;
use crate::formula::expression::{Expression, Items, Range, Taken};
use crate::formula::syntax::{Form, Mistake, Syntax};
use crate::formula::value::Type;

/// The functions that give a range.
pub const RANGES: [&str; 6] = ["window", "business_days", "calendar_days", "in_force", "ever", "where"];

impl Checker<'_> {
    fn is_a_range(&self, syntax: &Syntax) -> bool {
        match &syntax.form {
            Form::Name(name) => self.method.place_of_table(name).is_some(),
            Form::Call(name, _) => RANGES.contains(&name.as_str()),
            _ => false,
        }
    }

    fn table(&mut self, syntax: &Syntax, place: &Place) -> Checked<usize> {
        let table = if let Form::Name(name) = &syntax.form { self.method.place_of_table(name) } else { None };
        let table = table.ok_or_else(|| Mistake::new(syntax.at, "needs the name of one of the `tables` here"))?;
        self.uses_table(table, place);
        Ok(table)
    }

    /// A range, and what surrounds the values that are worked out for its items.
    fn range(&mut self, syntax: &Syntax, place: &Place) -> Checked<(Range, Place)> {
        if !self.is_a_range(syntax) {
            return Err(Mistake::new(
                syntax.at,
                format!("needs a range here: a table, or one of {}", RANGES.join(", ")),
            ));
        }
        let items = match &syntax.form {
            Form::Call(name, arguments) if name == "where" => {
                let call = Call { name, arguments, at: syntax.at };
                let [inner, condition] = &arguments[..] else { return Err(call.misused("where(range, condition)")) };
                let (mut range, inside) = self.range(inner, place)?;
                range.conditions.push(self.of_type(Type::Truth, condition, &inside)?);
                return Ok((range, inside));
            }
            Form::Call(name, arguments) => self.items(&Call { name, arguments, at: syntax.at }, place)?,
            _ => self.whole_table(syntax, place)?,
        };
        let inside = match items {
            Items::InForce { table, .. } | Items::Ever { table } => place.with_member_of(table),
            Items::BusinessDays { .. } | Items::CalendarDays { .. } => Place { has_day: true, ..place.clone() },
            Items::Window(days) => {
                Place { is_in_window: true, furthest_day: place.furthest_day + days - 1, ..place.clone() }
            }
        };
        Ok((Range { items, conditions: Vec::new() }, inside))
    }

    /// Where members come and go, either meaning of a bare name would be silently wrong for some method.
    fn whole_table(&mut self, syntax: &Syntax, place: &Place) -> Checked<Items> {
        let table = self.table(syntax, place)?;
        if self.method.tables[table].changes_members() {
            let name = &self.method.tables[table].name;
            let cause = format!(
                "goes through `{name}`, whose members change: write `in_force({name})` for today's, or `ever({name})` \
                 to include those that have left or have yet to join"
            );
            return Err(Mistake::new(syntax.at, cause));
        }
        Ok(Items::InForce { table, on: None })
    }

    fn items(&mut self, call: &Call, place: &Place) -> Checked<Items> {
        Ok(match (call.name, call.arguments) {
            ("window", [days]) => Items::Window(self.number_of_days(days, 1, place)?),
            ("window", _) => return Err(call.misused("window(days)")),
            ("ever", [table]) => Items::Ever { table: self.table(table, place)? },
            ("ever", _) => return Err(call.misused("ever(table)")),
            ("in_force", [table]) => Items::InForce { table: self.table(table, place)?, on: None },
            ("in_force", [table, on]) => {
                Items::InForce { table: self.table(table, place)?, on: Some(self.of_type(Type::Date, on, place)?) }
            }
            ("in_force", _) => return Err(call.misused("in_force(table)` or `in_force(table, date)")),
            ("calendar_days", [from, to]) => Items::CalendarDays {
                from: self.of_type(Type::Date, from, place)?,
                to: self.of_type(Type::Date, to, place)?,
            },
            ("business_days", [from, to] | [from, to, _]) => Items::BusinessDays {
                from: self.of_type(Type::Date, from, place)?,
                to: self.of_type(Type::Date, to, place)?,
                calendar: call.arguments.get(2).map(|name| self.a_name(name, place)).transpose()?,
            },
            (name, _) => return Err(call.misused(&format!("{name}(from, to)"))),
        })
    }

    pub(super) fn aggregate(&mut self, aggregate: Aggregate, call: &Call, place: &Place) -> Checked {
        let (type_of, expression) = match call.arguments {
            [range, value] if self.is_a_range(range) => {
                let (range, inside) = self.range(range, place)?;
                let value = self.check(value, &inside)?;
                (value.type_of, Expression::OfRange((Taken::Aggregate(aggregate), range, value.expression).into()))
            }
            [first, _, ..] if !self.is_a_range(first) => {
                let (type_of, list) = self.all_alike(call.arguments, place)?;
                (type_of, Expression::OfList(aggregate, list))
            }
            _ => return Err(call.misused(&format!("{aggregate}(range, x)` or `{aggregate}(a, b, …)"))),
        };
        if type_of == Type::Number || (type_of == Type::Date && aggregate.takes_dates()) {
            return Ok(Typed::new(expression, type_of));
        }
        Err(Mistake::new(call.at, format!("takes the `{aggregate}` of {type_of}, where numbers are needed")))
    }

    pub(super) fn count(&mut self, call: &Call, place: &Place) -> Checked {
        let [range] = call.arguments else {
            return Err(call.misused("count(range)` or `count(where(range, condition))"));
        };
        Ok(Typed::new(Expression::Count(self.range(range, place)?.0.into()), Type::Number))
    }

    pub(super) fn taken_from_range(&mut self, call: &Call, place: &Place) -> Checked {
        let (usage, count) = match call.name {
            "nth" => ("nth(range, n, x)".to_owned(), 3),
            "capped" => ("capped(range, x, cap)".to_owned(), 3),
            name => (format!("{name}(range, x)"), 2),
        };
        call.takes(count..=count, &usage)?;
        let (range, inside) = self.range(&call.arguments[0], place)?;
        let own_table = || {
            let in_hand = range.items.table().filter(|table| place.tables.contains(table));
            let cause = format!("uses `{}` with no member of its range in hand: give this term `for_each`", call.name);
            in_hand.ok_or_else(|| Mistake::new(call.at, cause))
        };
        let (taken, value) = match call.name {
            "first" => (Taken::First, &call.arguments[1]),
            "last" => (Taken::Last, &call.arguments[1]),
            "nth" => (Taken::Nth(self.of_type(Type::Number, &call.arguments[1], place)?), &call.arguments[2]),
            "rank" => (Taken::Rank { table: own_table()? }, &call.arguments[1]),
            _ => {
                let cap = self.of_type(Type::Number, &call.arguments[2], place)?;
                (Taken::Capped { table: own_table()?, cap }, &call.arguments[1])
            }
        };
        let value = match taken {
            Taken::Rank { .. } | Taken::Capped { .. } => {
                Typed::new(self.of_type(Type::Number, value, &inside)?, Type::Number)
            }
            _ => self.check(value, &inside)?,
        };
        Ok(Typed::new(Expression::OfRange((taken, range, value.expression).into()), value.type_of))
    }

    pub(super) fn lookup(&mut self, call: &Call, place: &Place) -> Checked {
        let [name, key, value] = call.arguments else { return Err(call.misused("lookup(table, key, x)")) };
        let table = self.table(name, place)?;
        let Some(column) = self.method.tables[table].key else {
            return Err(Mistake::new(name.at, "looks something up in a table that has no `key`: give it one"));
        };
        let key = self.of_type(self.method.tables[table].columns[column].type_of, key, place)?;
        let value = self.check(value, &place.with_member_of(table))?;
        Ok(Typed::new(Expression::Lookup { table, key: key.into(), value: value.expression.into() }, value.type_of))
    }
}
