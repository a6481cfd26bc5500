//! The committee, and the decisions that it signs.

mod committee;
mod decisions;
mod signing;

pub use committee::{CommitteeChange, Sitting};
pub use decisions::{DecisionDetail, DecisionSummary, Decisions, Signer};
