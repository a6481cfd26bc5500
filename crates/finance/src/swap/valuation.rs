//! The value of swaps struck earlier, on a later curve.

use super::{Curve, Period, Terms};
use crate::tape::Real;
use crate::{Calendar, Date};

/// A payment date of the struck swaps.
#[derive(Clone, Copy, Debug)]
pub struct Payment {
    pub period: Period,
    pub discount: Real,
    /// The value of 1 a year on the leg, up to and including this payment.
    pub annuity: Real,
}

/// Swaps of every tenor that start on one date. They share their payment dates, so one pass values them all.
#[derive(Clone, Debug)]
pub struct Valuation {
    /// As far as the curve reaches.
    pub fixed: Vec<Payment>,
    pub floating: Floating,
}

/// The floating leg.
#[derive(Clone, Debug)]
pub enum Floating {
    /// Its first payment, whose rate is fixed. The rest of the leg is worth par on that date.
    Term(Payment),
    /// What it pays per 100 with each fixed payment.
    Compounded(Vec<Real>),
}

impl Valuation {
    /// `None` if the curve does not reach the first floating payment, or it has been made.
    pub fn new(curve: &Curve, start: Date, terms: Terms, calendar: &Calendar) -> Option<Self> {
        let pay = |annuity: &mut Real, period: Period| {
            let discount = curve.discount(period.end)?;
            *annuity += period.accrual * discount;
            Some(Payment { period, discount, annuity: *annuity })
        };
        let floating = pay(&mut Real::default(), terms.cash_period(start, terms.floating_months, calendar))?;
        let mut fixed = Vec::with_capacity(curve.pillars().len());
        fixed.extend(terms.fixed_periods(start, calendar).scan(Real::default(), pay));
        Some(Self { fixed, floating: Floating::Term(floating) })
    }

    /// `Σ D·C + 100·D(maturity)`, for a leg of so many payments.
    pub fn fixed_leg(&self, payments: usize, rate: Real) -> Option<Real> {
        self.fixed.get(payments.checked_sub(1)?).map(|last| last.with_principal(rate))
    }

    /// `D_L × (100 + L)`, given the rate fixed for the first period; or a compounded leg's payments, and 100 with the
    /// last.
    pub fn floating_leg(&self, payments: usize, rate: Real) -> Option<Real> {
        match &self.floating {
            Floating::Term(first) => Some(first.with_principal(rate)),
            Floating::Compounded(amounts) => {
                let dates = self.fixed.get(..payments)?;
                let interest: Real = dates.iter().zip(amounts).map(|(date, amount)| *amount * date.discount).sum();
                Some(interest + 100.0 * dates.last()?.discount)
            }
        }
    }
}

impl Payment {
    fn with_principal(&self, rate: Real) -> Real {
        rate * self.annuity + 100.0 * self.discount
    }
}
