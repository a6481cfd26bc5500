//! Interest rate swaps: schedules, the discount curve, and values.
//!
//! This follows Appendix C of the Ground Rules for the Management of the FTSE MTIRS Index Series. Rates are in
//! percent and amounts are per 100 nominal. The arithmetic is `f64` with `libm`, so every build gives the same bits.

mod curve;
mod overnight;
mod schedule;
#[cfg(test)]
mod tests;
mod valuation;

pub use curve::{Curve, Deposit, Node, ParRate, Pillar, Unbootstrappable};
pub use overnight::OvernightSwaps;
pub use schedule::{Period, Terms};
pub use valuation::{Floating, Payment, Valuation};
