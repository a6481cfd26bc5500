//! A calendar as the log has it.

use super::{Fact, History};
use crate::Holidays;
use index_ledger_finance::{Calendar, Date, DatesAsked, TimeOfDay, Weekday};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// One calendar's events, and the business days they give.
#[derive(Debug)]
pub struct RecordedCalendar {
    events: Arc<[Fact<Holidays>]>,
    days: OnceLock<Calendar>,
}

impl RecordedCalendar {
    pub(super) fn new(history: &History<Holidays>) -> Self {
        let mut events: Vec<_> = history.current().cloned().collect();
        events.sort_by_key(|event| (!event.built_in, event.original));
        Self { events: events.into(), days: OnceLock::new() }
    }

    /// The same calendar, noting each date that it is asked about.
    pub fn watched(&self, asked: Arc<DatesAsked>) -> Self {
        Self { events: self.events.clone(), days: self.days().watched(asked).into() }
    }

    /// In rising order of authority.
    pub fn events(&self) -> &[Fact<Holidays>] {
        &self.events
    }

    /// Whether any event says which days around this date are holidays.
    pub fn covers(&self, date: Date) -> bool {
        self.days().note_asked(date);
        self.events.iter().any(|event| event.covers(date))
    }

    /// Whether someone has said so, and not only the program.
    pub fn is_stated_for(&self, date: Date) -> bool {
        self.days().note_asked(date);
        self.events.iter().rev().take_while(|event| !event.built_in).any(|event| event.covers(date))
    }

    pub fn days(&self) -> &Calendar {
        self.days.get_or_init(|| {
            let mut calendar = Calendar::default();
            let mut unusual: BTreeMap<Date, Unusual> = BTreeMap::new();
            for event in self.events.iter() {
                if let Some(weekend) = &event.weekend {
                    let weekend: Vec<_> = weekend.iter().map(|day| Weekday::from(*day)).collect();
                    calendar.set_weekend(event.from, event.to, &weekend);
                }
                let replaced: Vec<_> =
                    unusual.range(event.from..=event.to.max(event.from)).map(|(date, _)| *date).collect();
                for date in replaced {
                    unusual.remove(&date);
                }
                unusual.extend(event.holidays.iter().map(|date| (*date, Unusual::Holiday)));
                unusual.extend(event.open.iter().map(|date| (*date, Unusual::Open(None))));
                unusual.extend(event.half_days.iter().map(|it| (it.at, Unusual::Open(Some(it.close)))));
            }
            for (date, day) in unusual {
                calendar.set_closed(date, matches!(day, Unusual::Holiday));
                if let Unusual::Open(Some(close)) = day {
                    calendar.set_early_close(date, close);
                }
            }
            calendar
        })
    }
}

/// A day that departs from the week's pattern.
enum Unusual {
    Holiday,
    /// With the time at which it closes, if that is early.
    Open(Option<TimeOfDay>),
}
