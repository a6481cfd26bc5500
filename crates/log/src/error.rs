//! What can go wrong with a log, each with the step to take next.

use std::fmt;
use std::io;
use std::path::Path;

/// The result of an operation on a log.
pub type Result<T, E = LogError> = std::result::Result<T, E>;

pub(crate) const REPAIR: &str = "run `index-ledger repair`";

/// How a caller should treat a [`LogError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The request was wrong; nothing is wrong with the log.
    Usage,
    /// Stored bytes are not what was acknowledged.
    Damaged,
    /// The store is locked, unreachable or failing.
    Unavailable,
    /// Another writer committed first: validate again and retry.
    Conflict,
}

/// A failure of a log or its store.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LogError {
    #[error("there is no ledger at {0}; check --ledger, or create one with `index-ledger init`")]
    NoLedger(String),
    #[error("{0} already exists; choose another location")]
    Exists(String),
    #[error("{0} is an export, which is read-only; copy it into a ledger directory to write to it")]
    ReadOnly(String),
    #[error("{0}")]
    Invalid(String),
    #[error("{what}; {remedy}")]
    Damaged { what: String, remedy: &'static str },
    #[error("block {height} ({}) is damaged: {cause}; {remedy}", Events(*.first_seq, *.last_seq))]
    DamagedBlock { height: u64, first_seq: u64, last_seq: Option<u64>, cause: String, remedy: &'static str },
    #[error(
        "no copy holds block {height} ({}), so nothing was changed; restore a backup or a replica into a new directory",
        Events(*.first_seq, *.last_seq)
    )]
    Gone { height: u64, first_seq: u64, last_seq: Option<u64> },
    #[error("the ledger is being written by {holder}; write through it, or try again when it has finished")]
    Locked { holder: String },
    #[error("cannot {action}: {cause}; check the disk's space, health and permissions, then try again")]
    Io { action: String, cause: io::Error },
    #[error("{0}")]
    Unavailable(String),
    #[error("another writer committed first, and nothing of this commit was stored; try again")]
    Conflict,
}

impl LogError {
    /// How to treat this error.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::NoLedger(_) | Self::Exists(_) | Self::ReadOnly(_) | Self::Invalid(_) => ErrorKind::Usage,
            Self::Damaged { .. } | Self::DamagedBlock { .. } | Self::Gone { .. } => ErrorKind::Damaged,
            Self::Locked { .. } | Self::Io { .. } | Self::Unavailable(_) => ErrorKind::Unavailable,
            Self::Conflict => ErrorKind::Conflict,
        }
    }

    /// Damage to a ledger directory.
    pub(crate) fn damaged(what: impl Into<String>) -> Self {
        Self::Damaged { what: what.into(), remedy: REPAIR }
    }
}

/// A run of sequence numbers whose end may be unknown.
pub(crate) struct Events(pub u64, pub Option<u64>);

impl fmt::Display for Events {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self(0, Some(0)) => write!(f, "genesis"),
            Self(0, None) => write!(f, "from genesis"),
            Self(first, None) => write!(f, "from event {first}"),
            Self(first, Some(last)) if last < first => write!(f, "no events"),
            Self(first, Some(last)) if last == first => write!(f, "event {first}"),
            Self(first, Some(last)) => write!(f, "events {first} to {last}"),
        }
    }
}

/// Says what was being done when I/O failed. A [`LogError`] that travelled through `Read` comes out as itself.
pub(crate) trait During<T>: Sized {
    fn while_doing(self, action: impl FnOnce() -> String) -> Result<T>;

    fn during(self, action: &str) -> Result<T> {
        self.while_doing(|| action.into())
    }

    fn at(self, verb: &str, path: &Path) -> Result<T> {
        self.while_doing(|| format!("{verb} {}", path.display()))
    }
}

impl<T> During<T> for io::Result<T> {
    fn while_doing(self, action: impl FnOnce() -> String) -> Result<T> {
        self.map_err(|error| error.downcast().unwrap_or_else(|cause| LogError::Io { action: action(), cause }))
    }
}
