//! Calendars that follow a series: `dates:SARON` is open on the days for which SARON has a value.
//!
//! No calculation works such a calendar out. A commit whose values change it records that as a `calendar` event, so a
//! day that is added or dropped after it was published awaits a decision, like any holiday that is declared late.

use crate::{Result, Transaction};
use index_ledger_engine::{Door, Prefix};
use index_ledger_events::facts::Standing;
use index_ledger_events::{CalendarName, Event, Holidays};
use index_ledger_finance::{At, Calendar, Date};
use index_ledger_indices::Market;
use std::collections::BTreeSet;

/// A run of days with no value is taken for a closure if it is no longer than this, or than twice the usual gap. A
/// longer one is more likely a file that has yet to be imported.
const LONGEST_CLOSURE_DAYS: i32 = 14;
/// How far on each side of a new value the series' dates are looked at again.
const MARGIN_DAYS: i32 = 400;

/// The first and last date of the closes and fixings that some events give, correct or put into effect.
#[derive(Clone, Copy, Default)]
pub(crate) struct Touched(Option<(Date, Date)>);

impl Touched {
    #[inline]
    pub fn note(&mut self, event: &Event) {
        match event {
            Event::Quote(quote) => {
                if let At::Date(date) = quote.at {
                    self.include(date, date);
                }
            }
            Event::Fixing(fixing) => self.include(fixing.at, fixing.at),
            Event::Correction(correction) => {
                self.note(&correction.was);
                correction.now.iter().for_each(|now| self.note(now));
            }
            // It may put a withdrawal into effect.
            Event::Signature(_) => self.include(Date::MIN, Date::MAX),
            _ => {}
        }
    }

    #[inline]
    fn include(&mut self, first: Date, last: Date) {
        self.0 = Some(self.0.map_or((first, last), |(from, to)| (from.min(first), to.max(last))));
    }
}

/// The days in a range on which all of a calendar's series have a value.
fn common_dates(prefix: &Prefix, name: &CalendarName, from: Date, to: Date) -> Result<Vec<Date>> {
    let door = Door::on(prefix, None);
    let mut common: Option<BTreeSet<Date>> = None;
    for series in name.followed_series() {
        let own = (&door as &dyn Market).dates_of(&series, from, to)?;
        common = Some(match common {
            Some(common) => &common & &own,
            None => own,
        });
    }
    Ok(common.into_iter().flatten().collect())
}

/// The business days that some dates give. Any other day is open if it is a weekday.
fn calendar_of(dates: &[Date]) -> Calendar {
    let mut gaps: Vec<i32> = dates.array_windows().map(|[date, next]| *next - *date).collect();
    gaps.sort_unstable();
    let usual_gap = gaps.get(gaps.len().saturating_sub(1) / 2).filter(|_| gaps.len() > 2).copied().unwrap_or(1);
    let longest_gap = (LONGEST_CLOSURE_DAYS + 1).max(2 * usual_gap);

    let mut calendar = Calendar::default();
    dates.iter().for_each(|date| calendar.set_closed(*date, false));
    for [date, next] in dates.array_windows().filter(|[date, next]| *next - *date <= longest_gap) {
        date.plus_days(1).through(next.plus_days(-1)).for_each(|between| calendar.set_closed(between, true));
    }
    calendar
}

/// The event that gives a calendar's days between two dates.
fn event_for(name: &CalendarName, calendar: &Calendar, from: Date, to: Date) -> Holidays {
    let holidays = from.through(to).filter(|date| !date.is_weekend() && !calendar.is_business_day(*date));
    let open = from.through(to).filter(|date| date.is_weekend() && calendar.is_business_day(*date));
    Holidays { built_in: true, open: open.collect(), ..Holidays::new(name.clone(), from, to, holidays.collect()) }
}

/// The event that a new definition brings.
pub(crate) fn first_event(prefix: &Prefix, name: &CalendarName) -> Result<Holidays> {
    let calendar = calendar_of(&common_dates(prefix, name, Date::MIN, Date::MAX)?);
    Ok(event_for(name, &calendar, Date::MIN, Date::MAX))
}

/// The event that brings a calendar up to date with new values between two dates, if they change it.
fn update(prefix: &Prefix, name: &CalendarName, (first, last): (Date, Date)) -> Result<Option<Holidays>> {
    let Some(recorded) = prefix.facts().calendar(name) else { return Ok(None) };
    let dates = common_dates(prefix, name, first.plus_days(-MARGIN_DAYS), last.plus_days(MARGIN_DAYS))?;
    let calendar = calendar_of(&dates);
    // A value bears only on the days between its two neighbours.
    let from = dates.iter().copied().rfind(|date| *date < first).unwrap_or(first);
    let to = dates.iter().copied().find(|date| *date > last).unwrap_or(last);
    let differs = |date: &Date| {
        calendar.is_business_day(*date) != recorded.days().is_business_day(*date) && !recorded.is_stated_for(*date)
    };
    let changed: Vec<Date> = from.through(to).filter(differs).collect();
    Ok(changed.first().zip(changed.last()).map(|(from, to)| event_for(name, &calendar, *from, *to)))
}

impl Transaction<'_> {
    /// Records what the values put in since the last call do to the calendars that follow them.
    pub(crate) fn update_followed_calendars(&mut self) -> Result<()> {
        let Touched(Some(dates)) = std::mem::take(&mut self.touched) else { return Ok(()) };
        let is_followed = |name: &&CalendarName| !name.followed_series().is_empty();
        if !self.brings_a_calendar && !self.staged().facts().calendar_names().any(|name| is_followed(&name)) {
            return Ok(());
        }
        let prefix = self.prefix()?;
        for name in prefix.facts().calendar_names().filter(is_followed) {
            let Some(event) = update(&prefix, name, dates)?.map(Event::from) else { continue };
            let mut proposals = prefix.facts().decisions().values().filter(|it| it.standing == Standing::Proposed);
            if !proposals.any(|proposal| proposal.event() == Some(&event)) {
                self.record_as_known_last(event)?;
            }
        }
        Ok(())
    }
}
