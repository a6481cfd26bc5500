//! Any rule-based index, written as named terms. `docs/methods/formula.md` is the language's specification.
//!
//! A definition's text is parsed (`syntax`), then checked for each of its indices (`check`, `program`, `sources`). Each
//! day every term is worked out (`evaluate`) from the ledger and the terms' earlier values (`memory`).
//!
//! What a formula means is frozen with the version of the calculation. A function may be added, but none may change.

mod aggregates;
mod check;
mod evaluate;
mod expression;
mod functions;
mod limits;
mod listing;
mod memory;
mod names;
mod operators;
mod program;
mod settings;
mod sheets;
mod show;
mod sources;
mod syntax;
mod tables;
#[cfg(test)]
mod tests;
mod value;

use crate::{Day, Family, Halt, Market, ObservationKind, Outcome, Previous, Spec, Unreadable, last_quote_date};
use evaluate::{Evaluator, Occasion};
use expression::Input;
use index_ledger_events::{Controlled, ExceptionKind, Invalid, Series};
use index_ledger_finance::{Calendar, Date, Span, Zone};
use memory::Memory;
use program::Program;
use settings::Settings;
use sources::Sources;
use value::{Gap, Value};

pub struct Formula {
    program: Program,
    sources: Sources,
    base_date: Date,
}

impl Formula {
    /// The memory of the days before one, worked out from the ledger. `had` are days that the index has had, the latest
    /// first, and under another calendar perhaps. They come before any from the calendar.
    fn warm_up(&self, day: &Day, days: usize, had: &[Date]) -> Result<Memory, Halt> {
        let mut memory = Memory::empty(&self.program);
        let before = day.calendar().business_days(Date::MIN, had.last().unwrap_or(&day.date()).plus_days(-1));
        let latest_first: Vec<_> = had.iter().copied().chain(before.rev()).take(days).collect();
        for date in latest_first.into_iter().rev() {
            let values = Evaluator::new(self, day, &memory, date, Occasion::WarmUp).work_out()?;
            memory.remember(&self.program, date, &values.0);
        }
        Ok(memory)
    }

    /// What the day chains from. After a change of method, the terms that are new to it, or that it makes from
    /// other inputs, are warmed up.
    fn memory(&self, day: &Day, previous: Option<Previous<Memory>>) -> Result<Memory, Halt> {
        let days = self.program.method.warm_up;
        let Some(Previous { date, level, state: mut memory }) = previous else { return self.warm_up(day, days, &[]) };
        if !memory.suits(&self.program) {
            if let Some((term, member)) = memory.holding_dropped_by(&self.program) {
                return Err(Halt::Impossible(format!(
                    "this version of the method has no member {member}, whose `{term}` was not zero at the last close. \
                     Keep the table's earlier rows, and add the new ones under a later `from`"
                )));
            }
            memory.note_day(date);
            // Unlike a first day, this one has a return, which needs the terms of the day before in full.
            let outdated = memory.days_outdated_by(&self.program);
            let warmed = self.warm_up(day, if outdated > 0 { outdated.max(days + 1) } else { days }, memory.dates())?;
            let earlier = std::mem::replace(&mut memory, warmed);
            memory.inherit(&earlier);
        }
        memory.chain_from(&self.program, date, level);
        Ok(memory)
    }

    fn why_no_level(&self, gap: Gap) -> Halt {
        let days = |count: usize| if count == 1 { "the day before".to_owned() } else { format!("{count} days before") };
        let cause = match gap {
            Gap::History { term: Some(term), days_back } => {
                let name = self.program.name_of(term);
                let remedy = "a longer `warm_up`, or an `initial` formula for a term that follows from its own past";
                format!("the term `{name}` of {}, which had none. Give the definition {remedy}", days(days_back))
            }
            Gap::History { term: None, days_back } => {
                format!(
                    "the date of {}, and the index had no such day. Give the definition a longer `warm_up`",
                    days(days_back)
                )
            }
            Gap::Table { table, date } => {
                let table = &self.program.method.tables[table];
                format!("the table `{}` for {date}, and that starts on {}", table.name, table.first_date())
            }
        };
        Halt::Impossible(format!("`{}` has no value, since it needs {cause}", self.program.name_of(self.program.level)))
    }

    fn last_fixing_date(&self, market: &dyn Market) -> Result<Option<Date>, Unreadable> {
        let mut last = None;
        for series in &self.sources.fixings {
            last =
                last.max(market.latest(ObservationKind::Fixing, series, Span::ALL)?.first().map(|it| it.at.utc_date()));
        }
        Ok(last)
    }
}

impl Family for Formula {
    const NAME: &'static str = "formula";
    type Settings = Settings;
    type State = Memory;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        listing::indices(settings, base_date)
    }

    fn may_be_negative(&self) -> bool {
        self.program.method.may_be_negative
    }

    fn heeds(&self, ruling: ExceptionKind) -> bool {
        self.sources.heeds.contains(&if ruling == ExceptionKind::Exclude { Input::Excluded } else { Input::Retained })
    }

    fn quoted(&self, _: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        Ok(self.sources.quotes.keys().cloned().collect())
    }

    fn controlled(&self, _: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        let fixings = self.sources.fixings.iter().map(|series| (series.clone(), Controlled::Rate));
        Ok(self.sources.quotes.clone().into_iter().chain(fixings).collect())
    }

    /// Its days are made by the first of these that it reads: prices, other indices, rates that are quoted, fixings.
    fn horizon(&self, market: &dyn Market, calendar: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        let Sources { quotes, fixings, indices, .. } = &self.sources;
        let prices: Vec<_> =
            quotes.iter().filter(|(_, class)| **class == Controlled::Price).map(|(name, _)| name).collect();
        if !prices.is_empty() || !indices.is_empty() {
            last_quote_date(prices, market, zone)
        } else if !quotes.is_empty() {
            last_quote_date(quotes.keys(), market, zone)
        } else if fixings.is_empty() {
            Ok(Some(calendar.following(self.base_date)))
        } else {
            let last = self.last_fixing_date(market)?;
            Ok(last.map(|last| if self.sources.reads_todays_fixing { last } else { calendar.next(last) }))
        }
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Memory>>) -> Result<Outcome<Memory>, Halt> {
        let occasion = if previous.is_some() { Occasion::Later } else { Occasion::FirstDay };
        previous.iter().for_each(|previous| day.name_date("previous_date", previous.date));
        day.name_date("date", day.date());
        let mut memory = self.memory(day, previous)?;
        let values = Evaluator::new(self, day, &memory, day.date(), occasion).work_out()?;
        let level = match &values.0[self.program.terms[self.program.level].first_value] {
            Ok(Value::Number(level)) => *level,
            Ok(other) => return Err(Halt::Impossible(format!("the level is {other}, which is no number"))),
            Err(gap) => return Err(self.why_no_level(*gap)),
        };
        if day.explaining() {
            show::show(day, &self.program, &memory, &values);
        }
        memory.remember(&self.program, day.date(), &values.0);
        Ok(Outcome { level: Some(level), state: memory })
    }
}
