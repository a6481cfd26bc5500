//! What one event says of a calendar.

use crate::event::require;
use crate::{CalendarName, Invalid, Series, worded};
use index_ledger_finance::{Date, TimeOfDay, Weekday};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// Replaces a calendar's holidays, weekend sessions and half days between two dates, inclusive.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Holidays {
    pub name: CalendarName,
    pub from: Date,
    pub to: Date,
    pub holidays: Vec<Date>,
    /// Written by the program, from its tables or from a series' dates. It yields to every other event of the
    /// calendar, earlier or later.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub built_in: bool,
    /// The days of the week that are closed. By default they stay as they were: at first, Saturday and Sunday.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weekend: Option<Vec<DayOfWeek>>,
    /// Weekend days on which there is a session.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub open: Vec<Date>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub half_days: Vec<HalfDay>,
}

/// A business day that ends early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HalfDay {
    pub at: Date,
    /// That day's cut-off, on the clock of each index that has this calendar.
    pub close: TimeOfDay,
}

worded! {
    /// A day of the week.
    pub enum DayOfWeek {
        Monday = "monday",
        Tuesday = "tuesday",
        Wednesday = "wednesday",
        Thursday = "thursday",
        Friday = "friday",
        Saturday = "saturday",
        Sunday = "sunday",
    }
}

impl From<DayOfWeek> for Weekday {
    fn from(day: DayOfWeek) -> Self {
        match day {
            DayOfWeek::Monday => Self::Mon,
            DayOfWeek::Tuesday => Self::Tue,
            DayOfWeek::Wednesday => Self::Wed,
            DayOfWeek::Thursday => Self::Thu,
            DayOfWeek::Friday => Self::Fri,
            DayOfWeek::Saturday => Self::Sat,
            DayOfWeek::Sunday => Self::Sun,
        }
    }
}

impl CalendarName {
    /// For a name such as `dates:EURUSD+USDJPY`, the series whose dates are its business days. Otherwise none.
    pub fn followed_series(&self) -> Vec<Series> {
        let Some(list) = self.as_str().strip_prefix("dates:") else { return Vec::new() };
        list.split('+').map(str::parse).collect::<Result<_, _>>().unwrap_or_default()
    }
}

impl Holidays {
    /// An event that gives only holidays.
    pub fn new(name: CalendarName, from: Date, to: Date, holidays: Vec<Date>) -> Self {
        Self { name, from, to, holidays, built_in: false, weekend: None, open: Vec::new(), half_days: Vec::new() }
    }

    /// Whether it speaks for a date.
    pub fn covers(&self, date: Date) -> bool {
        (self.from..=self.to).contains(&date)
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        require(self.from <= self.to, "to", "is before `from`")?;
        let half_days: Vec<Date> = self.half_days.iter().map(|half_day| half_day.at).collect();
        for (field, dates) in [("holidays", &self.holidays), ("open", &self.open), ("half_days", &half_days)] {
            if let Some(date) = dates.iter().find(|date| !self.covers(**date)) {
                return Err(Invalid::new(field, format!("{date} is outside {} to {}", self.from, self.to)));
            }
        }
        let holidays: BTreeSet<_> = self.holidays.iter().collect();
        for (field, dates) in [("open", &self.open), ("half_days", &half_days)] {
            if let Some(date) = dates.iter().find(|date| holidays.contains(date)) {
                return Err(Invalid::new(field, format!("{date} is among the holidays too: remove one of them")));
            }
        }
        let distinct: BTreeSet<_> = half_days.iter().collect();
        require(distinct.len() == half_days.len(), "half_days", "has a date twice: keep one")?;
        let weekend: BTreeSet<_> = self.weekend.iter().flatten().collect();
        require(weekend.len() < DayOfWeek::ALL.len(), "weekend", "leaves no business day")
    }

    /// What it says, in a line.
    pub(crate) fn summary(&self) -> String {
        let mut summary =
            format!("{} from {} to {}", crate::counted(self.holidays.len(), "holiday", "holidays"), self.from, self.to);
        match self.weekend.as_deref() {
            None => {}
            Some([]) => summary += "; no weekend",
            Some(days) => summary += &format!("; weekend: {}", crate::listed(days)),
        }
        if !self.open.is_empty() {
            summary += &format!("; open on {}", crate::listed(&self.open));
        }
        if !self.half_days.is_empty() {
            summary += &format!("; half days: {}", crate::listed(self.half_days.iter().map(|it| it.at)));
        }
        summary
    }
}
