//! The ledger as one read-only file.

use crate::complaints::is_personal;
use crate::complaints::personal::erased_files;
use crate::outsiders::kept::Listed;
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::{Digest, Seq};
use schemars::JsonSchema;
use serde::Serialize;
use std::path::Path;

/// Which of the files kept beside the log go with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// Only time stamps and cosignatures.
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
    /// How many time stamps and cosignatures it carries.
    pub attestations: u64,
    /// How many files kept beside the log it does not carry.
    pub left_out: u64,
}

/// Writes this prefix as one new file, which opens as a read-only ledger. The position must end a commit.
pub(crate) fn export(prefix: &Prefix, file: &Path, contents: Contents) -> Result<Exported> {
    let last = prefix.last_block()?;
    let through = last.end();
    if !last.ends_commit() || through.next_seq != prefix.position().next().0 {
        return Err(Error::Invalid(format!(
            "position {} is in the middle of a commit, and an export holds whole commits: export more, and read \
             it with --position",
            prefix.position()
        )));
    }
    let (all, erased) = (prefix.log().files()?, erased_files(prefix));
    let is_wanted = |name: &&String| match (Listed::of(name), contents) {
        (Some(attested), _) => attested.size <= through.height,
        (None, Contents::LogOnly) => false,
        (None, Contents::Evidence) => !is_personal(name),
        (None, Contents::Backup) => !erased.contains(*name),
    };
    let wanted: Vec<_> = all.iter().filter(is_wanted).map(String::as_str).collect();
    let written = prefix.log().export(file, through, &|name| wanted.binary_search(&name).is_ok())?;
    let count = |is_one: &dyn Fn(&str) -> bool| wanted.iter().filter(|name| is_one(name)).count() as u64;
    let (personal_files, attestations) = (count(&is_personal), count(&|name| Listed::of(name).is_some()));
    Ok(Exported {
        position: prefix.position(),
        file: file.display().to_string(),
        head: Digest(written.head.previous.0),
        blocks: written.blocks,
        bytes: written.bytes,
        source_files: written.files.saturating_sub(personal_files + attestations),
        personal_files,
        attestations,
        left_out: (all.len() as u64).saturating_sub(written.files),
    })
}
