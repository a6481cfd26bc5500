//! How much of the log rests on the administrator's word alone.

use super::kept::{Listed, Word};
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::Seq;
use index_ledger_finance::Instant;
use schemars::JsonSchema;
use serde::Serialize;

/// What no outsider has yet seen, as far as the ledger has kept their word. A checkpoint handed over by other means is
/// not known here.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Unseen {
    /// How many events neither a time stamp nor a cosignature covers.
    pub events: u64,
    /// When the first of those was written.
    pub since: Option<Instant>,
    /// The last event that a time stamp covers.
    pub stamped_through: Option<Seq>,
    /// The last event that a witness has cosigned.
    pub cosigned_through: Option<Seq>,
    /// What is wrong with the latest of either, which then counts for nothing.
    pub problems: Vec<String>,
}

pub(crate) fn unseen(prefix: &Prefix, now: Instant) -> Result<Unseen> {
    let (all, mut unseen) = (Listed::all(prefix.log())?, Unseen::default());
    let tree = prefix.tree_of(0..all.last().map_or(0, |last| last.size))?;
    let mut through = |word: Word| {
        let Some(latest) = all.iter().rfind(|it| it.word == word) else { return Ok(None) };
        let checked = latest.read(prefix.log(), &tree).and_then(|kept| match word {
            Word::TimeStamp => kept.stamp(None, now).map(drop),
            Word::Cosignature => kept.cosignature().map(drop),
        });
        match checked {
            Ok(()) => Ok(prefix.last_event_within(latest.size)?.map(|last| last.min(prefix.position()))),
            Err(Error::Failed(problem) | Error::Invalid(problem)) => {
                unseen.problems.push(problem);
                Ok(None)
            }
            Err(error) => Err(error),
        }
    };
    let (stamped_through, cosigned_through) = (through(Word::TimeStamp)?, through(Word::Cosignature)?);
    let seen = stamped_through.max(cosigned_through).unwrap_or_default();
    let events = prefix.position().0 - seen.0;
    let first = (events > 0).then(|| prefix.block_of(seen.next())).transpose()?;
    let since = first.and_then(|block| Instant::from_nanos(block.appended_at()));
    Ok(Unseen { events, since, stamped_through, cosigned_through, ..unseen })
}
