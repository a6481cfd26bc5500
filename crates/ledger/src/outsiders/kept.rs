//! The files in which time stamps and cosignatures are kept.

use super::error_of;
use crate::{Error, Ledger, Result, Stamp};
use base64::{Engine, engine::general_purpose::STANDARD};
use index_ledger_events::Digest;
use index_ledger_finance::Instant;
use index_ledger_log::{Checkpoint, Log, Tree};
use index_ledger_outside::{Authorities, Cosignature, TimeStamp, WitnessKey};
use serde::{Deserialize, Serialize};
use std::io::Read;

const FOLDER: &str = "outside/";
const LARGEST: u64 = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Word {
    TimeStamp,
    Cosignature,
}

impl Word {
    fn as_str(self) -> &'static str {
        if self == Self::TimeStamp { "stamp" } else { "cosigned" }
    }
}

/// One outsider's word on one checkpoint.
#[derive(Serialize, Deserialize)]
pub(crate) struct Kept {
    /// The signed note.
    pub checkpoint: String,
    /// An authority's reply, in base64.
    pub timestamp: Option<String>,
    /// The public key of a witness whose cosignature the note has.
    pub witness: Option<String>,
    /// How many blocks the log had when this was kept. Any other was written after the outsider spoke.
    pub blocks_then: u64,
}

/// A file's name, and what that says of it.
#[derive(Clone)]
pub(crate) struct Listed {
    pub name: String,
    /// How many blocks its checkpoint covers.
    pub size: u64,
    pub word: Word,
}

impl Listed {
    /// `None` for any other file of the vault.
    pub fn of(name: &str) -> Option<Self> {
        let mut parts = name.strip_prefix(FOLDER)?.split('-');
        let (size, word) = (parts.next()?.parse().ok()?, parts.next()?);
        let word = [Word::TimeStamp, Word::Cosignature].into_iter().find(|it| it.as_str() == word)?;
        Some(Self { name: name.to_owned(), size, word })
    }

    /// All that a log has, the smallest checkpoint first.
    pub fn all(log: &Log) -> Result<Vec<Self>> {
        let mut listed: Vec<_> = log.files()?.iter().filter_map(|name| Self::of(name)).collect();
        listed.sort_by_key(|it| it.size);
        Ok(listed)
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::Failed(format!("the kept file {}: {cause}", self.name))
    }

    /// The file, if its checkpoint is of the log whose tree this is.
    pub fn read(&self, log: &Log, tree: &Tree) -> Result<Kept> {
        let mut text = String::new();
        let file = log.file(&self.name)?.ok_or_else(|| self.fault("it has gone"))?;
        file.take(LARGEST).read_to_string(&mut text).map_err(|cause| self.fault(cause))?;
        let kept: Kept = serde_json::from_str(&text).map_err(|cause| self.fault(cause))?;
        let checkpoint = Checkpoint::unverified(&kept.checkpoint).map_err(|cause| self.fault(cause))?;
        if checkpoint.size != self.size || checkpoint.origin != log.genesis().name {
            return Err(self.fault("it is of another checkpoint than its name says"));
        }
        checkpoint.check(tree).map_err(|cause| self.fault(cause))?;
        Ok(kept)
    }
}

/// Reads a stamp in base64. With no authorities, any certificate that it carries will do.
pub(crate) fn read_stamp(reply: &str, note: &str, trusted: Option<&Authorities>, now: Instant) -> Result<TimeStamp> {
    let reply = STANDARD.decode(reply).map_err(|_| Error::Failed("the time stamp is not in base64".into()))?;
    let stamp =
        trusted.map_or_else(|| TimeStamp::untrusted(&reply, note), |it| TimeStamp::trusted(&reply, note, it, now));
    stamp.map_err(|fault| Error::Failed(fault.to_string()))
}

impl Kept {
    pub fn of_stamp(note: &str, reply: &[u8]) -> Self {
        Self { checkpoint: note.to_owned(), timestamp: Some(STANDARD.encode(reply)), witness: None, blocks_then: 0 }
    }

    pub fn of_cosignature(note: &str, witness: &WitnessKey) -> Self {
        Self { checkpoint: note.to_owned(), timestamp: None, witness: Some(witness.to_string()), blocks_then: 0 }
    }

    pub fn stamp(&self, trusted: Option<&Authorities>, now: Instant) -> Result<TimeStamp> {
        read_stamp(self.timestamp.as_deref().unwrap_or_default(), &self.checkpoint, trusted, now)
    }

    /// By the key that is kept with it.
    pub fn cosignature(&self) -> Result<Cosignature> {
        let key: WitnessKey = self.witness.as_deref().unwrap_or_default().parse().map_err(error_of)?;
        key.find_in(&self.checkpoint)
            .map_err(error_of)?
            .ok_or_else(|| Error::Failed("its note has no cosignature".into()))
    }

    /// Stores it, unless it is there already.
    pub fn keep(mut self, ledger: &Ledger, size: u64) -> Result<()> {
        let word = if self.timestamp.is_some() { Word::TimeStamp } else { Word::Cosignature };
        let hash = Digest::of(self.timestamp.as_ref().unwrap_or(&self.checkpoint).as_bytes());
        let name = format!("{FOLDER}{size:020}-{}-{}", word.as_str(), hex::encode(&hash.0[..16]));
        if ledger.log().file(&name)?.is_some() {
            return Ok(());
        }
        ledger.write(&Stamp::new("checkpoint".parse()?), |transaction| {
            self.blocks_then = transaction.prefix()?.head().height;
            let json = serde_json::to_vec(&self).map_err(|cause| Error::Invalid(cause.to_string()))?;
            transaction.put_file(&name, &mut json.as_slice())
        })
    }
}
