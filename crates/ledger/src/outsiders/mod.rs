//! What outsiders have attested of the log: time stamps and cosignatures of its checkpoints.
//!
//! They are kept beside the log and not in it, so that having one changes no position and needs no writer's key.

pub(crate) mod attesting;
pub(crate) mod kept;
pub(crate) mod sightings;
pub(crate) mod unseen;

pub use attesting::{Attested, Outsiders};
pub use sightings::Sighting;
pub use unseen::Unseen;

use crate::Error;
use index_ledger_log::LogError;
use index_ledger_outside::Fault;

#[doc(hidden)]
pub fn error_of(fault: Fault) -> Error {
    match fault {
        Fault::Malformed(cause) => Error::Invalid(cause),
        Fault::Failed(cause) => Error::Failed(cause),
        Fault::Unavailable(cause) => LogError::Unavailable(cause).into(),
    }
}
