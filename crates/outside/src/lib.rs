//! Those outside the administrator who attest to a checkpoint: RFC 3161 time-stamping authorities, and C2SP witnesses.
//!
//! This crate knows checkpoints and trees, and never what a ledger holds. It has no address of its own to call.

mod authorities;
mod cosignature;
mod http;
mod submission;
mod timestamp;
mod witness;

pub use authorities::Authorities;
pub use cosignature::{Cosignature, Quorum, WitnessKey, with_signatures_of};
pub use http::Address;
pub use submission::RemoteWitness;
pub use timestamp::{Request, TimeStamp};
pub use witness::{Evidence, Followed, Verdict, Witness, WitnessState};

/// Why an outsider's word was not had, or not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// What was given is not the kind of thing that was asked for.
    #[error("{0}")]
    Malformed(String),
    /// It does not show what it should.
    #[error("{0}")]
    Failed(String),
    /// The outsider, or a witness's own disk, could not be reached.
    #[error("{0}")]
    Unavailable(String),
}

type Result<T> = std::result::Result<T, Fault>;
