//! What leaves the administrator's hands: exports, checkpoints, proofs and reports, and how each is checked.

mod checking;
pub(crate) mod export;
pub(crate) mod proof;
pub(crate) mod reperformance;
pub(crate) mod report;
pub(crate) mod sample;
mod seals;
mod statements;

pub use checking::{Checked, Trust};
pub use export::{Contents, Exported};
pub use proof::{Proof, ProvenBlock, SignedCheckpoint};
pub use reperformance::{PreviousClose, Reperformance, Reperformed};
pub use report::{Citation, Report, ReportDay, ReportProofs, ReportQuery};
pub use sample::{Sample, SampleQuery, SampledDay};
pub use seals::{Covered, ProvenSeal};
