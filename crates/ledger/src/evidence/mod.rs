//! What leaves the administrator's hands: exports, checkpoints, proofs and reports, and how each is checked.

mod checking;
mod export;
mod proof;
mod report;

pub use checking::{Checked, Trust};
pub use export::{Contents, Exported};
pub use proof::{Proof, ProvenBlock, SignedCheckpoint};
pub use report::{Citation, Report, ReportDay, ReportProofs, ReportQuery};

use crate::{Error, Result, View};
use index_ledger_log::{Cursor, ProofError};

impl From<ProofError> for Error {
    fn from(error: ProofError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl View {
    /// The end of the block that holds the position, or of the empty block that closes its commit; and whether a
    /// commit ends there.
    fn boundary(&self) -> Result<(Cursor, bool)> {
        let mut last = self.block_of(self.position())?;
        let mut later = self.store.log.blocks(last.end(), self.lookup.head);
        while !last.ends_commit() {
            match later.next().transpose()? {
                Some(next) if next.count() == 0 => last = next,
                _ => break,
            }
        }
        Ok((last.end(), last.ends_commit()))
    }
}
