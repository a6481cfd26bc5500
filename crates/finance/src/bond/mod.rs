//! Fixed-coupon and zero-coupon bullet bonds, per 100 nominal.
//!
//! Coupons and accrued interest enter index levels, so they are decimals. Yields and the measures that
//! follow from them are `f64`.

mod schedule;
mod yields;

pub use schedule::{Accrual, CouponTerms, ImpossibleTerms, Schedule};
pub use yields::{Measures, Quoting, YieldConvention, semi_annual_yield};

#[cfg(test)]
mod published;
#[cfg(test)]
mod tests;
