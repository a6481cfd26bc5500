//! Checking the chain, every copy of it, and that each block's events can be read.

use crate::ledger::uncached_prefix_of;
use crate::{AsOf, Error, Ledger, Result};
use index_ledger_engine::locked;
use index_ledger_engine::lookup::decoder;
use index_ledger_events::wire::Body;
use index_ledger_events::{Digest, Seq};
use index_ledger_finance::{Instant, Span};
use index_ledger_log::Block;
use schemars::JsonSchema;
use serde::Serialize;
use std::sync::Mutex;

/// What a successful verification covered.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Verified {
    /// The last event, or the position asked for.
    pub position: Seq,
    /// The ledger's name.
    pub name: String,
    /// The hash of the last block.
    pub head: Digest,
    /// How many blocks there are, with genesis.
    pub blocks: u64,
    /// The copies that were read and agree.
    pub copies: Vec<String>,
    /// How many files kept beside the log match their hashes.
    pub files: u64,
    /// How many blocks a checkpoint vouches for. Absent if none was given.
    pub checkpoint_blocks: Option<u64>,
    /// The time by which a trusted authority says that those existed. Absent if no time stamp was given.
    pub existed_by: Option<Instant>,
    /// The trusted witnesses that cosigned them.
    pub witnesses: Vec<String>,
    /// What is worth knowing but is not damage, and what could not be ruled out.
    pub notes: Vec<String>,
}

/// Checks every byte that has been acknowledged, reading no cache and changing nothing.
///
/// The whole log is checked whatever `as_of` says, since a prefix of a damaged log is no sound ledger.
pub(crate) fn verify(ledger: &Ledger, as_of: AsOf) -> Result<Verified> {
    let (log, known) = (&ledger.store.log, Mutex::new(Vec::new()));
    let total = log.head()?.next_seq;
    let verification = log.verify(&|block| {
        let span = knowledge_times(block).map_err(|error| error.to_string())?;
        locked(&known).extend((block.count() > 0).then_some((block.height(), span)));
        ledger.store.reporter.report("verifying", block.end().next_seq, total);
        Ok(())
    })?;
    let mut known = std::mem::take(&mut *locked(&known));
    known.sort_unstable_by_key(|(height, _)| *height);
    if let Some((_, (height, _))) = known.iter().zip(known.iter().skip(1)).find(|(a, b)| a.1.to > b.1.from) {
        return Err(Error::Unreadable(format!("the knowledge time goes backwards in block {height}")));
    }
    let position = match as_of {
        AsOf::Latest => Seq(verification.head.next_seq).previous(),
        _ => uncached_prefix_of(&ledger.store, as_of)?.position(),
    };
    Ok(Verified {
        position,
        name: ledger.name().to_owned(),
        head: Digest(verification.head.previous.0),
        blocks: verification.blocks,
        copies: verification.copies,
        files: verification.files,
        checkpoint_blocks: None,
        existed_by: None,
        witnesses: Vec::new(),
        notes: verification.notes,
    })
}

/// Decodes every event of a block.
fn knowledge_times(block: &Block) -> Result<Span> {
    let (mut decoder, mut span) = (decoder(block)?, Span::default());
    while let Some(body) = decoder.next_body()? {
        span.include(decoder.known_at());
        if matches!(body, Body::Document { .. }) {
            decoder.record(body)?;
        }
        while decoder.next_plain().is_some() {}
        span.include(decoder.known_at());
    }
    Ok(span)
}
