//! Going through members, rows and days.

use super::{Cursor, Evaluator, Worked};
use crate::formula::expression::{Expression, Items, Range, Taken};
use crate::formula::operators::quotient;
use crate::formula::sheets;
use crate::formula::tables::Edition;
use crate::formula::value::{Gap, Stop, Value, fault};
use index_ledger_finance::tape::{self, Comparison, Figure};
use index_ledger_finance::{Date, Number, Percent, cap_factors};

/// One of a range's items.
#[derive(Clone, Copy)]
enum Item {
    Member {
        table: usize,
        cursor: Cursor,
    },
    Day(Date),
    /// A day of a window, by how far back from its last it is.
    Earlier(usize),
}

impl<'a> Evaluator<'a> {
    fn edition(&self, table: usize, on: Option<Date>) -> Worked<&'a Edition> {
        let own = &self.program.method.tables[table];
        let date = match on {
            Some(date) => date,
            None if own.is_dated => self.date_back(0)?,
            None => self.date,
        };
        own.edition_on(date).ok_or(Stop::Gap(Gap::Table { table, date }))
    }

    /// The row of the member in hand, unless it has none in force.
    pub(super) fn row_in_hand(&self, table: usize) -> Worked<Option<usize>> {
        let Cursor { member, on } = self.cursors[table];
        if !self.program.method.tables[table].is_dated {
            return Ok(Some(member));
        }
        Ok(self.edition(table, on)?.rows.get(&member).copied())
    }

    pub(super) fn cell(&self, table: usize, column: usize) -> Worked {
        let own = &self.program.method.tables[table];
        let member = &own.members[self.cursors[table].member];
        if own.key == Some(column) {
            return Ok(member.clone());
        }
        match self.row_in_hand(table)? {
            Some(row) if tape::is_running() => {
                let name = format!("{} in row {} of {} ({member})", own.columns[column].name, row + 1, own.name);
                Ok(own.columns[column].values[row].clone().map_figure(|figure| self.day.setting(&name, figure)))
            }
            Some(row) => Ok(own.columns[column].values[row].clone()),
            None => {
                let (column, table) = (&own.columns[column].name, &own.name);
                fault(format!(
                    "uses the `{column}` of {member}, which `{table}` does not list then: write `if(listed, …)`"
                ))
            }
        }
    }

    /// In the table's order, or else the earliest first.
    fn items(&mut self, items: &Items) -> Worked<Vec<Item>> {
        let member = |table: usize, on| move |member| Item::Member { table, cursor: Cursor { member, on } };
        let items: Vec<_> = match items {
            Items::InForce { table, on } => {
                let on = on.as_ref().map(|on| self.value(on)?.date()).transpose()?;
                self.edition(*table, on)?.rows.keys().copied().map(member(*table, on)).collect()
            }
            Items::Ever { table } => {
                (0..self.program.method.tables[*table].members.len()).map(member(*table, None)).collect()
            }
            Items::BusinessDays { from, to, calendar } => {
                let (from, to) = (self.value(from)?.date()?, self.value(to)?.date()?);
                self.spend((to - from).max(0).unsigned_abs().into())?;
                let (name, days) = self.calendar(calendar.as_ref())?;
                [from, to].into_iter().try_for_each(|date| self.day.require_covered(name, date))?;
                days.business_days(from, to).map(Item::Day).collect()
            }
            Items::CalendarDays { from, to } => {
                self.value(from)?.date()?.through(self.value(to)?.date()?).map(Item::Day).collect()
            }
            Items::Window(days) => (0..*days).rev().map(Item::Earlier).collect(),
        };
        self.spend(items.len() as u64).map(|()| items)
    }

    /// Does some work with an item in hand.
    #[inline]
    fn with<T>(&mut self, item: Item, work: impl FnOnce(&mut Self) -> T) -> T {
        match item {
            Item::Member { table, cursor } => {
                let outer = std::mem::replace(&mut self.cursors[table], cursor);
                let result = work(self);
                self.cursors[table] = outer;
                result
            }
            Item::Day(date) => {
                let outer = std::mem::replace(&mut self.day_in_hand, date);
                let result = work(self);
                self.day_in_hand = outer;
                result
            }
            Item::Earlier(days) => {
                let outer = std::mem::replace(&mut self.place_in_window, days);
                self.days_back += days;
                let result = work(self);
                self.days_back -= days;
                self.place_in_window = outer;
                result
            }
        }
    }

    #[inline]
    fn meets(&mut self, item: Item, conditions: &[Expression]) -> Worked<bool> {
        if conditions.is_empty() {
            return Ok(true);
        }
        let fails = self.with(item, |it| it.is_any(conditions, &false.into()))?;
        Ok(!fails.decides(|fails| format!("{} is {}", self.name_of(item), if fails { "left out" } else { "counted" })))
    }

    /// What a workbook calls an item of the term in hand.
    fn name_of(&self, item: Item) -> String {
        let term = self.program.name_of(self.term_in_hand);
        match item {
            Item::Member { table, cursor } => {
                format!("{term}: {}", self.program.method.tables[table].members[cursor.member])
            }
            Item::Day(date) => format!("{term}: {date}"),
            Item::Earlier(days) => format!("{term}: {days} back"),
        }
    }

    fn chosen(&mut self, range: &Range) -> Worked<Vec<Item>> {
        let items = self.items(&range.items)?;
        if range.conditions.is_empty() {
            return Ok(items);
        }
        let mut chosen = Vec::new();
        for item in items {
            if self.meets(item, &range.conditions)? {
                chosen.push(item);
            }
        }
        Ok(chosen)
    }

    fn values_for(&mut self, items: &[Item], value: &Expression) -> Worked<Vec<Value>> {
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            values.push(self.with(*item, |it| it.value(value))?);
        }
        if tape::is_running() {
            self.lay_out(items, &values);
        }
        Ok(values)
    }

    #[cold]
    fn lay_out(&self, items: &[Item], values: &[Value]) {
        // The ranges of each member, and of each day of a warm-up, have rows of their own.
        let table = self.program.terms[self.term_in_hand].table;
        let member = table.map(|table| &self.program.method.tables[table].members[self.cursors[table].member]);
        let whose = member.map(|member| format!(", for {member}")).unwrap_or_default();
        let when = if self.date == self.day.date() { String::new() } else { format!(", on {}", self.date) };
        for (item, value) in items.iter().zip(values) {
            let _row = tape::row(&sheets::RANGES, || format!("{}{whose}{when}", self.name_of(*item)));
            value.number().map(|number| number.noted_once("value")).ok();
        }
    }

    pub(super) fn count(&mut self, range: &Range) -> Worked {
        Ok(Value::Number(self.chosen(range)?.len().into()))
    }

    pub(super) fn take(&mut self, taken: &Taken, range: &Range, value: &Expression) -> Worked {
        match taken {
            Taken::Aggregate(aggregate) => {
                let items = self.chosen(range)?;
                aggregate.of(self.values_for(&items, value)?)
            }
            Taken::First => self.nth(range, 1, value),
            Taken::Last => self.nth(range, -1, value),
            Taken::Nth(number) => {
                let number = self.value(number)?.whole()?;
                self.nth(range, number, value)
            }
            Taken::Rank { table } => {
                let (own, values) = self.among_members(*table, range, value)?;
                let is_ahead = |(place, other): &(usize, &Number)| {
                    **other > values[own] || (**other == values[own] && *place < own)
                };
                let rank = Number::from(values.iter().enumerate().filter(is_ahead).count() + 1);
                Ok(Value::Number(rank.shown_as("rank", || rank_in_a_workbook(own, &values))))
            }
            Taken::Capped { table, cap } => {
                let cap = self.value(cap)?.number()?;
                let (own, values) = self.among_members(*table, range, value)?;
                capped_share(own, &values, cap)
            }
        }
    }

    /// A negative number counts from the end. Items beyond the one wanted are not looked at.
    fn nth(&mut self, range: &Range, number: i32, value: &Expression) -> Worked {
        let mut items = self.items(&range.items)?;
        if number < 0 {
            items.reverse();
        }
        let mut found = 0;
        for item in items {
            if self.meets(item, &range.conditions)? {
                found += 1;
                if found == number.unsigned_abs() {
                    return self.with(item, |it| it.value(value));
                }
            }
        }
        let of = match range.items.table() {
            Some(table) => format!("the table `{}`", self.program.method.tables[table].name),
            None => "a range of days".to_owned(),
        };
        fault(format!("needs item {} of {of}, and finds {found} that will do", number.unsigned_abs()))
    }

    /// The values of a range's members, and the place among them of the member in hand.
    fn among_members(&mut self, table: usize, range: &Range, value: &Expression) -> Worked<(usize, Vec<Number>)> {
        let (own, items) = (self.cursors[table].member, self.chosen(range)?);
        let Some(place) =
            items.iter().position(|item| matches!(item, Item::Member { cursor, .. } if cursor.member == own))
        else {
            let member = &self.program.method.tables[table].members[own];
            return fault(format!("compares {member} with a range that leaves it out: guard it with `if`"));
        };
        Ok((place, self.values_for(&items, value)?.iter().map(Value::number).collect::<Worked<_>>()?))
    }

    pub(super) fn look_up(&mut self, table: usize, key: &Expression, value: &Expression) -> Worked {
        let (own, key) = (&self.program.method.tables[table], self.value(key)?);
        let Some(&member) = own.places.get(&key) else {
            return fault(format!("looks for {key} in the table `{}`, which has no such row", own.name));
        };
        self.with(Item::Member { table, cursor: Cursor { member, on: None } }, |it| it.value(value))
    }
}

/// A spreadsheet gives equal values one rank, so the earlier members that tie with this one are added.
fn rank_in_a_workbook(own: usize, values: &[Number]) -> Number {
    let all = tape::list(&values.iter().map(|value| value.operand()).collect::<Vec<_>>());
    let shared = Number::from(values.iter().filter(|other| **other > values[own]).count() + 1);
    let ties = values[..own].iter().filter(|other| **other == values[own]);
    let ahead = ties.map(|other| Comparison::Equal.of(*other, values[own]).choose(Number::ONE, Number::ZERO));
    shared.by_function("RANK", &[values[own].operand(), all]) + ahead.sum()
}

fn capped_share(own: usize, values: &[Number], cap: Number) -> Worked {
    if values.iter().any(|value| value.is_negative()) || !cap.is_positive() || cap > Number::ONE {
        return fault(format!("caps at {cap}: the cap must be a fraction such as 10%, and no value may be negative"));
    }
    let positive: Vec<_> = values.iter().copied().filter(|value| value.is_positive()).collect();
    let Some(factors) = cap_factors(&positive, Percent(cap * Number::HUNDRED)) else {
        return fault(format!("cannot keep each of {} members to a share of {cap}", positive.len()));
    };
    if values[own].is_zero() {
        return Ok(Value::Number(Number::ZERO));
    }
    let capped: Vec<_> = positive.iter().zip(factors).map(|(value, factor)| *value * factor).collect();
    let place = values[..own].iter().filter(|value| value.is_positive()).count();
    quotient(capped[place], capped.iter().copied().sum())
}
