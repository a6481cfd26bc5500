//! The files that events were imported from, kept beside the log under their hashes.

use crate::{Error, Result, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_events::{Digest, Origin, Seq};
use index_ledger_log::LogError;
use std::{io::Read, sync::Arc};

const FOLDER: &str = "originals/";

impl Transaction<'_> {
    /// Stores a file's bytes beside the log.
    pub fn keep_original(&mut self, origin: &Origin, content: &mut dyn Read) -> Result<()> {
        self.put_file(&format!("{FOLDER}{}", origin.hash), content)
    }
}

/// The hashes of the files that are kept.
pub(crate) fn originals(prefix: &Prefix) -> Result<Vec<Digest>> {
    Ok(prefix.log().files()?.iter().filter_map(|name| name.strip_prefix(FOLDER)?.parse().ok()).collect())
}

/// A kept file, once a first reading has shown that it has the hash that the log gives.
pub(crate) fn original(prefix: &Prefix, hash: Digest) -> Result<Box<dyn Read + Send>> {
    let missing = || Error::NotFound(format!("{hash} is not kept"));
    let open = || prefix.log().file(&format!("{FOLDER}{hash}"))?.ok_or_else(missing);
    if !blake3::Hasher::new().update_reader(open()?).is_ok_and(|hasher| Digest(hasher.finalize().into()) == hash) {
        let what = format!("the kept file {hash} does not match its hash");
        let remedy = "import the file again with --keep, or restore a backup";
        return Err(LogError::Damaged { what, remedy }.into());
    }
    open()
}

/// The kept file that an event came from, and its row there.
pub(crate) fn kept_origin(prefix: &Prefix, seq: Seq) -> Result<(Arc<Origin>, u64)> {
    let record = prefix.record(seq)?;
    let (origin, row) =
        record.origin.zip(record.row).ok_or_else(|| Error::NotFound(format!("#{seq} came from no file")))?;
    let Origin { file, hash, .. } = &*origin;
    if prefix.log().file(&format!("{FOLDER}{hash}"))?.is_none() {
        return Err(Error::NotFound(format!(
            "#{seq} came from line {row} of {file}, with the hash {hash}, which was not kept: import that file again with --keep"
        )));
    }
    Ok((origin, row))
}
