//! What to do when an input changes after a level was published: measure, decide, and publish again.

mod changes;
pub(crate) mod departures;
pub(crate) mod foresight;
pub(crate) mod impact;
pub(crate) mod notice;
pub(crate) mod policy;
pub(crate) mod restate;
mod settled;
#[cfg(test)]
mod tests;
mod weigh;

pub(crate) use changes::first_moved_days;
pub use departures::Departure;
pub use impact::{Awaiting, DayImpact, Impact, ImpactQuery, IndexImpact, Share};
pub use notice::{Notice, NoticeRow};
pub use policy::Recommendation;
pub use restate::Decided;
pub use weigh::ChangeSummary;

use index_ledger_finance::Number;

const BASIS_POINTS: i32 = 10_000;

/// An error in basis points of the right level, unrounded. Absent if that level is zero.
pub(crate) fn basis_points(error: Number, right: Number) -> Option<Number> {
    Some(error / right * Number::from(BASIS_POINTS)).filter(|ratio| ratio.is_defined())
}
