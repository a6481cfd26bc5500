//! Checkpoints, and proofs that a log holds an event or extends an earlier log.

use super::Trust;
use crate::audit::times::{Stamped, contradicted};
use crate::{AsOf, Attested, Error, Ledger, Result, Verified, clocks, system_time};
use base64::{Engine, engine::general_purpose::STANDARD};
use index_ledger_engine::{Prefix, lookup::seal_in};
use index_ledger_events::{Record, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::{Block, Checkpoint, Cursor, Hash, SignerKey, Tree, verify_inclusion};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A signed statement of what the log holds, for someone else to keep.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SignedCheckpoint {
    /// The last event that it covers.
    pub position: Seq,
    /// The ledger's name.
    pub name: String,
    /// How many blocks it covers, with genesis.
    pub blocks: u64,
    /// The root of the RFC 6962 tree over their hashes, in hexadecimal.
    #[schemars(with = "String")]
    pub root: Hash,
    /// The public key that checks it. Empty if the note was signed earlier.
    pub key: String,
    /// The C2SP signed note.
    pub note: String,
    /// The witnesses that have now cosigned it.
    pub witnesses: Vec<String>,
    /// The time of the time stamp that has now been kept.
    pub stamped_at: Option<Instant>,
}

/// A block as it is stored, and its path to a root.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ProvenBlock {
    /// How many blocks come before it.
    pub height: u64,
    /// The BLAKE3 hash of its bytes, in hexadecimal.
    #[schemars(with = "String")]
    pub hash: Hash,
    /// The RFC 6962 audit path, from the leaf up.
    #[schemars(with = "Vec<String>")]
    pub path: Vec<Hash>,
    /// Its header and payload, in base64.
    pub bytes: String,
}

impl ProvenBlock {
    pub(super) fn new(block: &Block, tree: &Tree, size: u64) -> Result<Self> {
        let (height, hash) = (block.height(), block.hash());
        Ok(Self { height, hash, path: tree.inclusion(height, size)?, bytes: STANDARD.encode(block.bytes()) })
    }

    /// The block, if it is in the log that the checkpoint describes.
    pub(super) fn open(&self, checkpoint: &Checkpoint) -> Result<Block> {
        let fault = |cause: &dyn std::fmt::Display| Error::Failed(format!("block {}: {cause}", self.height));
        let bytes = STANDARD.decode(&self.bytes).map_err(|cause| fault(&cause))?;
        let block = Block::from_bytes(bytes).map_err(|cause| fault(&cause))?;
        if (block.height(), block.hash()) != (self.height, self.hash) {
            return Err(fault(&"its bytes do not have the stated height and hash"));
        }
        verify_inclusion(block.hash(), block.height(), checkpoint.size, &self.path, checkpoint.root)
            .map_err(|cause| fault(&cause))?;
        Ok(block)
    }
}

/// A proof that can be checked with a public key alone.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(tag = "proof", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proof {
    /// The log of a checkpoint holds an event.
    #[non_exhaustive]
    Inclusion {
        /// The prefix of the log that this was computed from.
        position: Seq,
        /// The signed note.
        checkpoint: String,
        /// The event.
        event: Box<Record>,
        /// The block that holds it.
        block: ProvenBlock,
    },
    /// The log of a checkpoint starts with the whole log of an earlier one.
    #[non_exhaustive]
    Consistency {
        /// The prefix of the log that this was computed from.
        position: Seq,
        /// The later signed note.
        checkpoint: String,
        /// The earlier signed note.
        earlier: String,
        /// The RFC 6962 consistency proof.
        #[schemars(with = "Vec<String>")]
        path: Vec<Hash>,
    },
}

pub(super) fn whole_tree(prefix: &Prefix) -> Result<Tree> {
    prefix.tree(prefix.last_block()?.end())
}

/// Where a report's tree ends. If the position is in the middle of a signed commit, that is at its seal.
pub(super) fn end_with_seal(prefix: &Prefix) -> Result<Cursor> {
    let last = prefix.last_block()?;
    let end = if prefix.has_seals() && !last.ends_commit() { prefix.end_of_commit(last.end())? } else { None };
    Ok(end.filter(|end| seal_in(end).is_some()).unwrap_or(last).end())
}

pub(super) fn statement(prefix: &Prefix, tree: &Tree) -> Result<Checkpoint> {
    Ok(Checkpoint { origin: prefix.log().genesis().name.clone(), size: tree.size(), root: tree.root(tree.size())? })
}

/// Signs the log up to the end of the block that holds the position.
pub(crate) fn checkpoint(prefix: &Prefix, key: &SignerKey) -> Result<SignedCheckpoint> {
    let through = prefix.last_block()?.end();
    let statement = statement(prefix, &prefix.tree(through)?)?;
    prefix.log().confirm(through)?;
    if let Some(ahead) = clocks::ahead_of(prefix, system_time())? {
        tracing::warn!("no copy that ends before #{} will extend this checkpoint, and {ahead}", ahead.seq);
    }
    Ok(SignedCheckpoint {
        position: Seq(through.next_seq).previous(),
        key: key.verifier().to_string(),
        note: statement.sign(key),
        name: statement.origin,
        blocks: statement.size,
        root: statement.root,
        witnesses: Vec::new(),
        stamped_at: None,
    })
}

impl SignedCheckpoint {
    /// A checkpoint as outsiders have left it.
    #[doc(hidden)]
    pub fn attested(attested: &Attested, key: String) -> Result<Self> {
        let Checkpoint { origin: name, size: blocks, root } = Checkpoint::unverified(&attested.note)?;
        let (note, witnesses) = (attested.note.clone(), attested.witnesses.clone());
        let stamped_at = attested.timestamp.as_ref().map(|(_, time)| *time);
        Ok(Self { position: attested.position, name, blocks, root, key, note, witnesses, stamped_at })
    }
}

/// An event's block, with its path to the root of the log as it stands. Nothing is signed.
pub(crate) fn audit_path(prefix: &Prefix, seq: Seq) -> Result<(Checkpoint, ProvenBlock)> {
    let (block, tree) = (prefix.block_of(seq)?, whole_tree(prefix)?);
    Ok((statement(prefix, &tree)?, ProvenBlock::new(&block, &tree, tree.size())?))
}

/// Proves that the log of a checkpoint holds an event.
pub(crate) fn prove_inclusion(prefix: &Prefix, seq: Seq, checkpoint: &str) -> Result<Proof> {
    let (event, block, tree) = (Box::new(prefix.record(seq)?), prefix.block_of(seq)?, whole_tree(prefix)?);
    let size = size_within(checkpoint, &tree)?;
    if block.height() >= size {
        return Err(Error::Invalid(format!("#{seq} was recorded after that checkpoint: give a later one")));
    }
    let block = ProvenBlock::new(&block, &tree, size)?;
    Ok(Proof::Inclusion { position: prefix.position(), checkpoint: checkpoint.into(), event, block })
}

/// Proves that the log of a checkpoint extends that of an earlier one.
pub(crate) fn prove_consistency(prefix: &Prefix, earlier: &str, checkpoint: &str) -> Result<Proof> {
    let tree = whole_tree(prefix)?;
    let (old, size) = (size_within(earlier, &tree)?, size_within(checkpoint, &tree)?);
    if old > size {
        return Err(Error::Invalid(format!("the earlier checkpoint has {old} blocks, the later {size}: swap them")));
    }
    let (checkpoint, earlier, path) = (checkpoint.into(), earlier.into(), tree.consistency(old, size)?);
    Ok(Proof::Consistency { position: prefix.position(), checkpoint, earlier, path })
}

/// How many blocks a note covers, if they are this tree's first. Its signature is left to whoever checks the proof.
fn size_within(note: &str, tree: &Tree) -> Result<u64> {
    let checkpoint = Checkpoint::unverified(note).map_err(|cause| Error::Invalid(cause.to_string()))?;
    checkpoint.check(tree)?;
    Ok(checkpoint.size)
}

/// As [`Ledger::verify`], and checks that the log still starts with all that a signed checkpoint covers.
pub(crate) fn verify_against(ledger: &Ledger, as_of: AsOf, note: &str, trust: &Trust) -> Result<Verified> {
    let checkpoint = Checkpoint::open(note, &trust.key, trust.name.as_deref().unwrap_or(ledger.name()))?;
    let attestation = trust.attestation_of(note)?;
    let mut verified = ledger.verify(as_of)?;
    checkpoint.check(&ledger.log().tree(ledger.log().head()?)?)?;
    verified.checkpoint_blocks = Some(checkpoint.size);
    verified.notes.push(match verified.blocks.saturating_sub(checkpoint.size) {
        0 => "The log is exactly the one that the checkpoint was signed for.".to_owned(),
        later => format!(
            "The log extends the checkpoint. That vouches for its first {} blocks, and not for the {later} since.",
            checkpoint.size
        ),
    });
    if let Some(time) = attestation.existed_by {
        let stamp = Stamped { size: checkpoint.size, time, blocks_then: u64::MAX };
        contradicted(ledger.log(), ledger.log().head()?, &[stamp])?
            .pop()
            .map_or(Ok(()), |(_, why)| Err(Error::Failed(why)))?;
    }
    (verified.existed_by, verified.witnesses) = (attestation.existed_by, attestation.witnesses);
    verified.notes.extend(attestation.notes);
    Ok(verified)
}
