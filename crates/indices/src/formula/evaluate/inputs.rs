//! Reading quotes, fixings, other indices and calendars, under the same controls and exceptions as any family.

use super::{Evaluator, Worked};
use crate::formula::expression::{Expression, Input, Read};
use crate::formula::value::{Value, fault};
use crate::{Halt, Lookup, Upstream};
use index_ledger_events::{CalendarName, Controlled, ExceptionKind, Flag, IndexCode, Label, Series, business_days};
use index_ledger_finance::{At, Calendar, Date, Number};

const STEPS_OF_A_READING: u64 = 50;

/// Every name that a method can give is known, unless it is a value remembered from another.
fn unforeseen<T>(name: &str) -> Worked<T> {
    fault(format!("names `{name}`, which this version of the method never does: an earlier one left it behind"))
}

impl<'a> Evaluator<'a> {
    pub(super) fn calendar(&mut self, name: Option<&Expression>) -> Worked<(&'a CalendarName, &'a Calendar)> {
        let Some(name) = name else { return Ok((self.day.calendar_name(), self.day.calendar())) };
        let name = self.value(name)?.name();
        match self.formula.sources.calendars.get(&*name) {
            Some(name) => Ok((name, self.day.calendar_named(name)?)),
            None => unforeseen(&name),
        }
    }

    pub(super) fn read(&mut self, read: &Read) -> Worked {
        self.spend(STEPS_OF_A_READING)?;
        let name = self.value(&read.name)?.name();
        let date = read.date.as_ref().map_or(Ok(self.date), |date| self.value(date)?.date())?;
        if date > self.date {
            return fault(format!("reads {name} for {date}, which is still to come"));
        }
        let (_, calendar) = self.calendar(read.calendar.as_ref())?;
        let (day, sources) = (self.day, &self.formula.sources);
        // A name that is remembered from an earlier version of the method may be none of this one's.
        let series =
            || match sources.quotes.get_key_value(&*name).map(|(series, _)| series).or(sources.fixings.get(&*name)) {
                Some(series) => Ok(series.clone()),
                None => name.parse::<Series>().or_else(|error| fault(format!("names {error}"))),
            };
        let lookup = || {
            let controlled = sources.quotes.get(&*name).copied().unwrap_or(Controlled::Price);
            let screen = if controlled == Controlled::Rate { Lookup::ANY } else { Lookup::POSITIVE };
            let instant = day.instant().filter(|_| date == day.date());
            Lookup { date, instant, calendar, screen, controlled, ..day.lookup() }
        };
        let figure = match read.input {
            Input::Quote => day.quote(&series()?, &lookup())?.prices.mid(),
            Input::Bid => day.quote(&series()?, &lookup())?.prices.bid(),
            Input::Offer => day.quote(&series()?, &lookup())?.prices.offer(),
            Input::Fixing => day.fixing(&series()?, date, calendar)?.prices.mid(),
            Input::Index => match sources.indices.get(&*name) {
                Some(code) => self.level_of(code, date, calendar)?,
                None => return unforeseen(&name),
            },
            Input::HasQuote => {
                let found = day.find_quote(&series()?, &Lookup { not_before: date, ..lookup() })?;
                return Ok(found.is_some_and(|reading| reading.date == date && !reading.is_old_tick).into());
            }
            Input::HasFixing => return Ok(day.finds_fixing(&series()?, date)?.into()),
            Input::Excluded => return Ok(day.excluded(&series()?).is_some().into()),
            Input::Retained => return Ok(day.retained(&series()?).is_some().into()),
        };
        if day.has_rulings() {
            self.doubt_unheeded_ruling(&series()?);
        }
        Value::defined(figure)
    }

    /// Only the method can say what follows from keeping a member in or out.
    fn doubt_unheeded_ruling(&self, series: &Series) {
        let Some(ruling) = self.day.ruling_on(series, self.day.date()) else { return };
        let question = if ruling.action == ExceptionKind::Exclude { Input::Excluded } else { Input::Retained };
        if !self.formula.sources.heeds.contains(&question) {
            self.day.doubt(format!(
                "exception #{} has {series} {question}, and no formula asks `{question}(…)`. Withdraw it, keep it to other \
                 indices, or change the method",
                ruling.seq
            ));
        }
    }

    /// Another index's level. One that it lacks for the day is carried from its last, as a quote is.
    fn level_of(&mut self, code: &IndexCode, date: Date, calendar: &Calendar) -> Worked<Number> {
        let day = self.day;
        let mut at = if date == day.date() { day.at() } else { date.into() };
        loop {
            self.spend(STEPS_OF_A_READING)?;
            let missing =
                || Halt::Missing(format!("{code} has no level on or before {date}: choose a later base date"));
            let Upstream { at: found, level, flags, .. } = day.upstream_at(code, at)?.ok_or_else(missing)?;
            let found_on = if let At::Date(found_on) = found { found_on } else { date };
            let Some(level) = level else {
                at = found_on.plus_days(-1).into();
                continue;
            };
            for flag in [Flag::Stale, Flag::UnexplainedMove].into_iter().filter(|flag| flags.has(*flag)) {
                day.flag(flag);
            }
            self.note_age(code.into(), found_on, calendar.days_between(found_on, date));
            return Ok(level.value());
        }
    }

    fn note_age(&self, code: Label, found_on: Date, age: u32) {
        let (day, limit) = (self.day, self.day.stale_limit());
        if age > 0 {
            day.flag(Flag::Stale);
            day.note(|| format!("The level of {code} is carried from {found_on}."));
        }
        if age > limit {
            let age = business_days(age);
            day.doubt(format!(
                "{code} has had no level for {age}, and the limit is {limit}. Publish it, or suspend or end \
                 this index too"
            ));
        }
    }
}
