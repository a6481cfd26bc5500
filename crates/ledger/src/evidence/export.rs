//! The ledger as one read-only file.

use crate::complaints::is_personal;
use crate::{Error, Result, View};
use index_ledger_events::{Digest, Seq};
use schemars::JsonSchema;
use serde::Serialize;
use std::path::Path;

/// Which of the files kept beside the log go with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// None.
    LogOnly,
    /// Source files, but nothing that a complainant supplied.
    #[default]
    Evidence,
    /// All of them.
    Backup,
}

/// An export just written.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Exported {
    /// The last event in it.
    pub position: Seq,
    /// Where it is.
    pub file: String,
    /// The hash of its last block.
    pub head: Digest,
    /// How many blocks it has, with genesis.
    pub blocks: u64,
    /// Its length.
    pub bytes: u64,
    /// How many source files it carries.
    pub source_files: u64,
    /// How many complainants' details and attachments it carries.
    pub personal_files: u64,
    /// How many files kept beside the log it does not carry.
    pub left_out: u64,
}

impl View {
    /// Writes this prefix as one new file, which opens as a read-only ledger. The position must end a commit.
    pub fn export(&self, file: &Path, contents: Contents) -> Result<Exported> {
        let (through, ends_commit) = self.boundary()?;
        if !ends_commit || through.next_seq != self.position().next().0 {
            return Err(Error::Invalid(format!(
                "position {} is in the middle of a commit, and an export holds whole commits: export more, and read \
                 it with --position",
                self.position()
            )));
        }
        let (all, erased) = (self.store.log.files()?, self.erased_files());
        let is_wanted = |name: &&String| match contents {
            Contents::LogOnly => false,
            Contents::Evidence => !is_personal(name),
            Contents::Backup => !erased.contains(*name),
        };
        let wanted: Vec<_> = all.iter().filter(is_wanted).map(String::as_str).collect();
        let written = self.store.log.export(file, through, &|name| wanted.binary_search(&name).is_ok())?;
        let source_files = wanted.iter().filter(|name| !is_personal(name)).count() as u64;
        Ok(Exported {
            position: self.position(),
            file: file.display().to_string(),
            head: Digest(written.head.previous.0),
            blocks: written.blocks,
            bytes: written.bytes,
            source_files,
            personal_files: written.files.saturating_sub(source_files),
            left_out: (all.len() as u64).saturating_sub(written.files),
        })
    }
}
