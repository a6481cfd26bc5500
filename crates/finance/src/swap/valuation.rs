//! The value of swaps struck earlier, on a later curve.

use super::{Curve, Period, Terms};
use crate::{Calendar, Date};

/// A payment date of the struck swaps.
#[derive(Clone, Copy, Debug)]
pub struct Payment {
    pub period: Period,
    pub discount: f64,
    /// The value of 1 a year on the leg, up to and including this payment.
    annuity: f64,
}

/// Swaps of every tenor that start on one date. They share their payment dates, so one pass values them all.
#[derive(Clone, Debug)]
pub struct Valuation {
    /// As far as the curve reaches.
    pub fixed: Vec<Payment>,
    /// The first floating payment. The rest of that leg is worth par on its date.
    pub floating: Payment,
}

impl Valuation {
    /// `None` if the curve does not reach the first floating payment, or it has been made.
    pub fn new(curve: &Curve, start: Date, terms: Terms, calendar: &Calendar) -> Option<Self> {
        let pay = |annuity: &mut f64, period: Period| {
            let discount = curve.discount(period.end)?;
            *annuity += period.accrual * discount;
            Some(Payment { period, discount, annuity: *annuity })
        };
        let floating = pay(&mut 0.0, terms.cash_period(start, terms.floating_months, calendar))?;
        let mut fixed = Vec::with_capacity(curve.pillars().len());
        fixed.extend(terms.fixed_periods(start, calendar).scan(0.0, pay));
        Some(Self { fixed, floating })
    }

    /// `Σ D·C + 100·D(maturity)`, for a leg of so many payments.
    pub fn fixed_leg(&self, payments: usize, rate: f64) -> Option<f64> {
        self.fixed.get(payments.checked_sub(1)?).map(|last| last.with_principal(rate))
    }

    /// `D_L × (100 + L)`, given the rate fixed for the first period.
    pub fn floating_leg(&self, rate: f64) -> f64 {
        self.floating.with_principal(rate)
    }
}

impl Payment {
    fn with_principal(&self, rate: f64) -> f64 {
        rate * self.annuity + 100.0 * self.discount
    }
}
