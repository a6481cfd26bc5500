//! What leaves the administrator's hands: exports, checkpoints, proofs and reports, and how each is checked.

mod checking;
pub(crate) mod export;
pub(crate) mod proof;
pub(crate) mod report;
mod seals;
mod statements;

pub use checking::{Checked, Trust};
pub use export::{Contents, Exported};
pub use proof::{Proof, ProvenBlock, SignedCheckpoint};
pub use report::{Citation, Report, ReportDay, ReportProofs, ReportQuery};
pub use seals::{Covered, ProvenSeal};
