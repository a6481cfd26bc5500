//! Where a ledger is.

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};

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
        let url = text.to_string_lossy();
        let scheme = url.trim_start().split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
        // Near misses such as `postgresql+driver://` must not become paths, which are shown with their passwords.
        if scheme.is_some_and(|scheme| scheme.contains("postgres") && !scheme.contains('/')) {
            Self::Postgres(PostgresUrl(url.trim().into()))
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

/// A connection URL. It prints without its password or parameters.
#[derive(Clone, PartialEq, Eq)]
pub struct PostgresUrl(pub(crate) String);

impl fmt::Display for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, rest) = self.0.split_once("://").unwrap_or_default();
        let (user, place) = match rest.rsplit_once('@') {
            // The `@` may be inside a parameter or the `?` inside a password, so no part is safe to show.
            Some((credentials, _)) if credentials.contains('?') => return write!(f, "{scheme}://..."),
            Some((credentials, place)) => (credentials.split(':').next().map(|user| format!("{user}@")), place),
            None => (None, rest),
        };
        let place = place.split(['?', '&', ' ']).next().unwrap_or_default();
        write!(f, "{scheme}://{}{place}", user.unwrap_or_default())
    }
}

impl fmt::Debug for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
