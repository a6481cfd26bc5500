//! An average: the simple rate that earns over a period what the fixings do, compounded.

use super::Compounded;
use crate::{Conventions, Day, Halt, Spec, Table, row};
use index_ledger_events::{IndexCode, Invalid, Series, worded};
use index_ledger_finance::{Calendar, Date, Number, ParseError, serde_as_text};
use schemars::JsonSchema;
use serde::Deserialize;
use std::{fmt, str::FromStr};

/// One average.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Average {
    code: IndexCode,
    period: Period,
    /// Where a period starts that would otherwise start on a holiday.
    start: Start,
    /// Whether a period of months that ends on a month's last calendar day starts on one too.
    #[serde(default)]
    end_of_month: bool,
    /// Its first day, if that is later than the definition's.
    base_date: Option<Date>,
    /// In place of the conventions' own.
    decimals: Option<u8>,
}

worded! {
    /// What becomes of a period's start on a holiday.
    pub enum Start {
        /// It stays, and earns the fixing before it.
        Unadjusted = "unadjusted",
        Preceding = "preceding",
        /// The business day before, unless that is in another month; then the one after.
        ModifiedPreceding = "modified_preceding",
        Following = "following",
        ModifiedFollowing = "modified_following",
    }
}

#[derive(Clone, Copy)]
enum Period {
    Days(u16),
    Weeks(u16),
    Months(u16),
}

impl FromStr for Period {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let count =
            |unit: char, most: u16| text.strip_suffix(unit)?.parse().ok().filter(|count| (1..=most).contains(count));
        let period =
            count('D', 1830).map(Self::Days).or(count('W', 260).map(Self::Weeks)).or(count('M', 60).map(Self::Months));
        period.ok_or_else(|| ParseError::new(text, "is not a period of up to five years: write it like 30D, 1W or 3M"))
    }
}

impl fmt::Display for Period {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Days(days) => write!(out, "{days}D"),
            Self::Weeks(weeks) => write!(out, "{weeks}W"),
            Self::Months(months) => write!(out, "{months}M"),
        }
    }
}

serde_as_text!(Period, "Calendar days, weeks or months, such as 30D, 1W or 3M.");

impl Average {
    pub fn spec(&self, rate: &Series, base_date: Date, conventions: &Conventions) -> Result<Spec, Invalid> {
        if self.end_of_month && !matches!(self.period, Period::Months(_)) {
            return Err(Invalid::new("end_of_month", "is only for a period of months: remove it"));
        }
        let title = format!("{rate} compounded over {}, in percent", self.period);
        let decimals = self.decimals.unwrap_or(conventions.decimals);
        let conventions = Conventions { base_value: None, decimals, ..conventions.clone() };
        let base_date = self.base_date.map_or(base_date, |own| own.max(base_date));
        Ok(Spec { needs_base_value: false, ..Spec::new(self.code.clone(), title, base_date, conventions) })
    }

    fn start(&self, end: Date, calendar: &Calendar) -> Date {
        let unadjusted = match self.period {
            Period::Days(days) => end.plus_days(-i32::from(days)),
            Period::Weeks(weeks) => end.plus_days(-7 * i32::from(weeks)),
            Period::Months(months) if self.end_of_month && end == end.month_end() => {
                end.plus_months(-i32::from(months)).month_end()
            }
            Period::Months(months) => end.plus_months(-i32::from(months)),
        };
        match self.start {
            Start::Unadjusted => unadjusted,
            Start::Preceding => calendar.preceding(unadjusted),
            Start::ModifiedPreceding => calendar.modified_preceding(unadjusted),
            Start::Following => calendar.following(unadjusted),
            Start::ModifiedFollowing => calendar.modified_following(unadjusted),
        }
    }
}

impl Compounded {
    pub(super) fn average(&self, day: &Day, average: &Average) -> Result<Number, Halt> {
        let (end, calendar) = (day.date(), day.calendar());
        let start = average.start(end, calendar);
        if start >= end {
            return Err(Halt::Impossible(format!("its period would start on {start}, and so has no days")));
        }
        let (mut from, mut growth, mut nights) = (start, Number::ONE, Vec::new());
        while from < end {
            let until = calendar.next(from).min(end);
            let fixing = day.fixing(&self.rate, calendar.preceding(from), calendar)?;
            growth = super::nights::grown(growth, &fixing, (from, until), self.basis);
            if day.explaining_in_full() {
                nights.push(row![from, fixing.seq, fixing.rate(), until - from, growth]);
            }
            from = until;
        }
        let days = end - start;
        day.workbook_term("days", || end.days_since(start), "calendar days in the period");

        day.formula("level = (growth − 1) × basis / days × 100");
        day.term("start", start, "the first day of the period");
        day.term("days", days, "calendar days since");
        day.term("basis", self.basis.days(), "days in the year");
        day.term("growth", growth, "Π (1 + rate / 100 × days / basis), over the fixings of the period");
        day.working(|| Table::new("fixings", &["from", "seq", "rate", "days", "growth"], nights));
        day.analytic("start", start, "the first day of the period");
        Ok((growth - Number::ONE) * Number::from(100 * self.basis.days()) / end.days_since(start))
    }
}
