//! A calendar as the log has it.

use super::{Fact, History};
use crate::Holidays;
use index_ledger_finance::{Calendar, Date, DatesAsked};
use std::sync::{Arc, OnceLock};

/// One calendar's events, and the business days they give.
#[derive(Debug)]
pub struct RecordedCalendar {
    events: Vec<Fact<Holidays>>,
    days: OnceLock<Calendar>,
}

impl RecordedCalendar {
    pub(super) fn new(history: &History<Holidays>) -> Self {
        let mut events: Vec<_> = history.current().cloned().collect();
        events.sort_by_key(|event| (!event.built_in, event.original));
        Self { events, days: OnceLock::new() }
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
        self.events.iter().any(|event| (event.from..=event.to).contains(&date))
    }

    pub fn days(&self) -> &Calendar {
        self.days.get_or_init(|| {
            let mut calendar = Calendar::default();
            for (place, event) in self.events.iter().enumerate() {
                let earlier = self.events[..place].iter().flat_map(|earlier| &earlier.holidays);
                for replaced in earlier.filter(|date| (event.from..=event.to).contains(date)) {
                    calendar.set_holiday(*replaced, false);
                }
                event.holidays.iter().for_each(|holiday| calendar.set_holiday(*holiday, true));
            }
            calendar
        })
    }
}
