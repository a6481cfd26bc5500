//! Where a ledger is.

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};

use crate::PostgresUrl;

/// A place that holds a ledger, or could.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Directory(PathBuf),
    Export(PathBuf),
    Postgres(PostgresUrl),
}

impl Location {
    /// A `postgres://` or `postgresql://` URL, an existing file (an export), or else a directory.
    pub fn parse(text: &OsStr) -> Self {
        if let Some(url) = PostgresUrl::recognise(&text.to_string_lossy()) {
            Self::Postgres(url)
        } else if Path::new(text).is_file() {
            Self::Export(text.into())
        } else {
            Self::Directory(text.into())
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Directory(path) | Self::Export(path) => path.display().fmt(f),
            Self::Postgres(url) => url.fmt(f),
        }
    }
}
