//! When a swap pays, and for how long each payment accrues.

use crate::tape::Real;
use crate::{Calendar, Date, DayBasis, DayCount};
use serde::{Deserialize, Serialize};

/// The conventions of a market's swaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    /// Months between fixed payments. It divides twelve.
    pub fixed_months: u8,
    pub fixed_day_count: DayCount,
    /// The tenor of the floating rate. Zero for an overnight rate.
    pub floating_months: u8,
    /// That of the floating rate and of deposits.
    pub cash_basis: DayBasis,
}

/// A period of accrual, which is paid at its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub end: Date,
    /// In years.
    pub accrual: Real,
}

/// Each date is counted from the start and then adjusted, with no end-of-month rule.
fn payment_date(start: Date, months: i32, calendar: &Calendar) -> Date {
    calendar.modified_following(start.plus_months(months))
}

impl Terms {
    /// How many fixed payments a swap of so many years makes.
    pub fn payments(self, years: u8) -> usize {
        usize::from(years) * 12 / usize::from(self.fixed_months.max(1))
    }

    /// The fixed leg's periods, without end. They accrue between adjusted dates.
    pub fn fixed_periods(self, start: Date, calendar: &Calendar) -> impl Iterator<Item = Period> {
        (1..=i32::from(u16::MAX)).scan(start, move |last, number| {
            let end = payment_date(start, number * i32::from(self.fixed_months), calendar);
            Some(Period { end, accrual: self.fixed_years(std::mem::replace(last, end), end) })
        })
    }

    /// The years for which a fixed period accrues.
    #[inline]
    pub(super) fn fixed_years(self, start: Date, end: Date) -> Real {
        match self.fixed_day_count.year_days() {
            Some(year) => Real::from(self.fixed_day_count.days_as_figure(start, end)) / f64::from(year),
            None => (f64::from(self.fixed_months) / 12.0).into(),
        }
    }

    pub fn is_overnight(self) -> bool {
        self.floating_months == 0
    }

    /// The period of a deposit, or of the first floating payment.
    pub fn cash_period(self, start: Date, months: u8, calendar: &Calendar) -> Period {
        let end = payment_date(start, months.into(), calendar);
        Period { end, accrual: Real::from(end.days_since(start)) / f64::from(self.cash_basis.days()) }
    }
}
