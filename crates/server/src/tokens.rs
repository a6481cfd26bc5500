//! The file of tokens. It is kept apart from the ledger, so that it can guard an export and never travels in one.

use index_ledger_core::{Error, Result};
use index_ledger_events::{Actor, Digest, worded};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

const LARGEST_FILE: u64 = 4 << 20;

worded! {
    /// What a token may do.
    pub enum TokenRole {
        Reader = "reader",
        /// It may append, as well as read.
        Writer = "writer",
        /// It may append, put inputs and levels right, publish, review another's change and open a complaint.
        Operations = "operations",
        /// It may handle complaints and review another's change. It can move no level.
        Compliance = "compliance",
    }
}

/// Something that only some roles may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    Append,
    /// To change an input or a level.
    Operate,
    /// To review a change, or take down a complaint.
    Check,
    /// To assign, investigate or close a complaint.
    Investigate,
}

impl Duty {
    /// Such as "operations or compliance".
    pub fn roles_in_words(self) -> String {
        self.roles().iter().map(|role| role.as_str()).collect::<Vec<_>>().join(" or ")
    }

    pub fn roles(self) -> &'static [TokenRole] {
        match self {
            Self::Append => &[TokenRole::Writer, TokenRole::Operations],
            Self::Operate => &[TokenRole::Operations],
            Self::Check => &[TokenRole::Operations, TokenRole::Compliance],
            Self::Investigate => &[TokenRole::Compliance],
        }
    }
}

/// Whom a token stands for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    /// The actor recorded with what it writes.
    pub name: Actor,
    pub role: TokenRole,
    /// Whether it is shown complainants' details.
    pub complaints: bool,
    /// The token's hash. A token is 256 random bits, so a slow hash would add nothing.
    pub hash: Digest,
}

/// 256 random bits, in hexadecimal.
pub fn secret() -> Result<String> {
    let mut secret = [0; 32];
    getrandom::fill(&mut secret).map_err(|error| Error::Failed(format!("the system gives no randomness: {error}")))?;
    Ok(hex::encode(secret))
}

/// A JSON file that holds the hash of each token.
#[derive(Clone, Debug)]
pub struct TokenFile(pub PathBuf);

impl TokenFile {
    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::Invalid(format!("{}: {cause}", self.0.display()))
    }

    pub fn read(&self) -> Result<Vec<Grant>> {
        let mut text = String::new();
        let read = File::open(&self.0).and_then(|file| file.take(LARGEST_FILE).read_to_string(&mut text));
        read.map_err(|error| self.fault(format!("{error}; make a token file with `index-ledger token add`")))?;
        serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| self.fault(format!("is not a token file: {error}")))
    }

    /// Makes a token, which is never seen again.
    pub fn add(&self, name: Actor, role: TokenRole, complaints: bool) -> Result<String> {
        let token = format!("ilt_{}", secret()?);
        self.change(|grants| {
            if grants.iter().any(|grant| grant.name == name) {
                return Err(self.fault(format!("{name} has a token already: revoke it first, or choose another name")));
            }
            grants.push(Grant { name, role, complaints, hash: Digest::of(token.as_bytes()) });
            Ok(token)
        })
    }

    pub fn revoke(&self, name: &Actor) -> Result<()> {
        self.read()?;
        self.change(|grants| match grants.extract_if(.., |grant| grant.name == *name).count() {
            0 => Err(self.fault(format!("{name} has no token: `token list` shows who has"))),
            _ => Ok(()),
        })
    }

    /// Replaces the file whole, and under a lock, so that one change cannot bring back what another revoked.
    fn change<T>(&self, edit: impl FnOnce(&mut Vec<Grant>) -> Result<T>) -> Result<T> {
        let unwritable = |error: io::Error| self.fault(format!("cannot be written: {error}"));
        let lock = File::create(self.0.with_added_extension("lock")).map_err(unwritable)?;
        lock.lock().map_err(unwritable)?;
        let mut grants = if self.0.exists() { self.read()? } else { Vec::new() };
        let outcome = edit(&mut grants)?;
        self.replace(&grants).map_err(unwritable)?;
        Ok(outcome)
    }

    fn replace(&self, grants: &[Grant]) -> io::Result<()> {
        let path = self.0.canonicalize().unwrap_or_else(|_| self.0.clone());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        if let Ok(old) = fs::metadata(&path) {
            file.as_file().set_permissions(old.permissions())?;
        }
        writeln!(file, "{}", serde_json::to_string_pretty(grants)?)?;
        file.as_file().sync_all()?;
        file.persist(&path)?;
        // Not every system can sync a folder.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}
