//! What can go wrong, and how a caller should treat it.

use index_ledger_events::{Invalid, wire::Undecodable};
use index_ledger_finance::ParseError;
use index_ledger_indices::{Halt, Unreadable};
use index_ledger_log::{LogError, ProofError};
use schemars::JsonSchema;
use serde::Serialize;
use std::{fmt, sync::Arc};

/// The result of an operation on a ledger.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`], which gives the command line its exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// What was recorded does not pass a check.
    Check,
    /// The request or its input is wrong. Nothing was written.
    Usage,
    /// The store is damaged or unavailable.
    Storage,
}

/// A failed operation. Its text says what to do next.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The log's own error.
    #[doc(hidden)]
    #[error(transparent)]
    Log(Arc<LogError>),
    /// A block is soundly chained, but its events cannot be read.
    #[error("{0}; upgrade index-ledger, or compare the ledger with a checkpoint")]
    Unreadable(String),
    /// The request cannot be met as it stands.
    #[error("{0}")]
    Invalid(String),
    /// What was asked for is not in the ledger at this position.
    #[error("{0}")]
    NotFound(String),
    /// Some events cannot be recorded, so none was.
    #[error("{0}")]
    Refused(Refusal),
    /// The inputs give no level.
    #[error("{0}")]
    NoLevel(String),
    /// A publication or a proof does not follow from the log.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// How to treat this error.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Log(error) if error.kind() == index_ledger_log::ErrorKind::Usage => ErrorKind::Usage,
            Self::Log(_) | Self::Unreadable(_) => ErrorKind::Storage,
            Self::Invalid(_) | Self::NotFound(_) | Self::Refused(_) | Self::NoLevel(_) => ErrorKind::Usage,
            Self::Failed(_) => ErrorKind::Check,
        }
    }

    /// Whether another writer committed first.
    #[doc(hidden)]
    pub fn is_lost_race(&self) -> bool {
        matches!(self, Self::Log(error) if error.kind() == index_ledger_log::ErrorKind::Conflict)
    }
}

/// Sets a missing level apart from a failure to read.
pub fn level_or_reason<T>(result: Result<T>) -> Result<Result<T, String>> {
    match result {
        Err(Error::NoLevel(reason)) => Ok(Err(reason)),
        other => other.map(Ok),
    }
}

impl From<LogError> for Error {
    fn from(error: LogError) -> Self {
        Self::Log(Arc::new(error))
    }
}

impl From<ProofError> for Error {
    fn from(error: ProofError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<Undecodable> for Error {
    fn from(error: Undecodable) -> Self {
        Self::Unreadable(error.to_string())
    }
}

impl From<Invalid> for Error {
    fn from(error: Invalid) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<ParseError> for Error {
    fn from(error: ParseError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Missing(reason) | Halt::Impossible(reason) => Self::NoLevel(reason),
            Halt::Unreadable(unreadable) => unreadable.into(),
        }
    }
}

impl From<Unreadable> for Error {
    fn from(Unreadable(cause): Unreadable) -> Self {
        cause.downcast_ref().cloned().unwrap_or_else(|| Self::Unreadable(cause.to_string()))
    }
}

impl From<Error> for Unreadable {
    fn from(error: Error) -> Self {
        Self(Arc::new(error))
    }
}

/// Why an append was refused.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Refusal {
    /// The file that the events came from.
    pub file: Option<String>,
    /// The first of the faults.
    pub faults: Vec<Fault>,
    /// How many faults there were in all.
    pub count: u64,
    /// How many of them revise a value that the ledger already has.
    pub revisions: u64,
}

/// One event that cannot be recorded.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Fault {
    /// Its line or row, if it came from a file.
    pub row: Option<u64>,
    /// What is wrong, and what to do.
    pub cause: String,
}

impl Refusal {
    const LISTED: usize = 50;

    /// No fault yet, in the events of a file.
    #[doc(hidden)]
    pub fn of_file(file: Option<String>) -> Self {
        Self { file, ..Self::default() }
    }

    #[doc(hidden)]
    pub fn add(&mut self, row: Option<u64>, cause: impl FnOnce() -> String) {
        self.count += 1;
        if self.faults.len() < Self::LISTED {
            self.faults.push(Fault { row, cause: cause() });
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Fault { row, cause } in &self.faults {
            match (&self.file, row) {
                (Some(file), Some(row)) => writeln!(out, "{file}, line {row}: {cause}")?,
                (None, Some(row)) => writeln!(out, "line {row}: {cause}")?,
                (_, None) => writeln!(out, "{cause}")?,
            }
        }
        match self.count.saturating_sub(self.faults.len() as u64) {
            0 => write!(out, "Nothing was appended."),
            more => write!(out, "And {more} more. Nothing was appended."),
        }
    }
}
