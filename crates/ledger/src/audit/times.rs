//! Whether the log agrees with the time stamps and cosignatures that are kept of it.

use super::{Audit, Finding};
use crate::outsiders::kept::{Listed, Word};
use crate::{Error, Result};
use index_ledger_engine::{Prefix, lookup::decoder};
use index_ledger_events::{SMOOTHING_SECONDS, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::{Block, Cursor, Log};
use index_ledger_outside::Authorities;

/// How far a writer's clock may be from an authority's. It is what the log allows between two writers.
const TOLERANCE_SECONDS: i64 = SMOOTHING_SECONDS;

/// What a time stamp says of the blocks.
pub(crate) struct Stamped {
    /// So many existed at its time.
    pub size: u64,
    pub time: Instant,
    /// No more than so many did when it was kept.
    pub blocks_then: u64,
}

/// The earliest knowledge time in a block that is said to be the clock's.
fn read_from_a_clock(block: &Block) -> Result<Option<Instant>> {
    let mut decoder = decoder(block)?;
    while decoder.next_body()?.is_some() {
        if !decoder.asserted() {
            return Ok(Some(decoder.known_at()));
        }
    }
    Ok(None)
}

/// The first event of each run of blocks whose times some stamps contradict, and how.
pub(crate) fn contradicted(log: &Log, through: Cursor, stamps: &[Stamped]) -> Result<Vec<(Seq, String)>> {
    // For each size, the earliest stamp of that many blocks or more; and the latest kept when there were that many or fewer.
    let mut existed: Vec<_> = stamps.iter().map(|it| (it.size, it.time)).collect();
    let mut awaited: Vec<_> = stamps.iter().map(|it| (it.blocks_then, it.time)).collect();
    existed.sort();
    awaited.sort();
    (1..existed.len()).rev().for_each(|place| existed[place - 1].1 = existed[place - 1].1.min(existed[place].1));
    (1..awaited.len()).for_each(|place| awaited[place].1 = awaited[place].1.max(awaited[place - 1].1));

    let (mut found, mut is_in_a_run) = (Vec::new(), false);
    for block in log.blocks(Cursor::START, through) {
        let block = block?;
        let (height, written) = (block.height(), Instant::from_nanos(block.appended_at()).unwrap_or(Instant::MIN));
        let latest = existed.get(existed.partition_point(|(size, _)| *size <= height)).map(|(_, time)| *time);
        let earliest =
            awaited[..awaited.partition_point(|(blocks, _)| *blocks <= height)].last().map(|(_, time)| *time);
        let problem = match (earliest, latest) {
            (_, Some(time)) if written > time.plus_seconds(TOLERANCE_SECONDS) => Some(format!("it existed by {time}")),
            // Another host may have begun a long commit before the stamp was kept.
            (Some(time), _) if block.ends_commit() && written < time.plus_seconds(-TOLERANCE_SECONDS) => {
                Some(format!("it was written after {time}"))
            }
            (Some(time), _) => {
                read_from_a_clock(&block)?.filter(|known| *known < time.plus_seconds(-TOLERANCE_SECONDS)).map(|known| {
                    format!("it was written after {time}, yet it has {known} as a knowledge time that was not asserted")
                })
            }
            _ => None,
        };
        if !std::mem::replace(&mut is_in_a_run, problem.is_some()) {
            let seq = if block.count() > 0 { Seq(block.first_seq()) } else { Seq(block.first_seq()).previous() };
            found.extend(problem.map(|shown| {
                (
                    seq,
                    format!(
                        "block {height} says that it was written at {written}, and a time stamp shows that {shown}"
                    ),
                )
            }));
        }
    }
    Ok(found)
}

pub(super) fn audit_times(
    prefix: &Prefix,
    trusted: Option<&Authorities>,
    now: Instant,
    mut audit: Audit,
) -> Result<Audit> {
    // The log may have grown, and been stamped, since the audit began.
    let all = Listed::all(prefix.log())?;
    let tree = match all.last() {
        Some(last) if last.size > prefix.head().height => prefix.log().tree(prefix.log().head()?)?,
        last => prefix.tree_of(0..last.map_or(0, |last| last.size))?,
    };
    let (mut stamps, mut distrusted) = (Vec::new(), Vec::new());
    for listed in &all {
        let checked = listed.read(prefix.log(), &tree).and_then(|kept| {
            let stamp = match listed.word {
                Word::TimeStamp => kept.stamp(None, now).map(Some),
                Word::Cosignature => kept.cosignature().map(|_| None),
            };
            let stamp = stamp.map_err(|cause| listed.fault(cause))?;
            // An administrator may use several authorities, and an auditor trust only some.
            if let Some(Err(cause)) = trusted.filter(|_| stamp.is_some()).map(|trusted| kept.stamp(Some(trusted), now))
            {
                distrusted.push(listed.fault(cause).to_string());
                return Ok(None);
            }
            Ok(stamp.map(|it| Stamped { size: listed.size, time: it.time, blocks_then: kept.blocks_then }))
        });
        match checked {
            Ok(stamp) => stamps.extend(stamp),
            Err(Error::Failed(problem)) => audit.note(Finding { problem, ..Finding::default() }),
            Err(error) => return Err(error),
        }
    }
    audit.untrusted_timestamps = distrusted.len() as u64;
    if let Some(problem) = distrusted.pop().filter(|_| stamps.is_empty()) {
        audit.note(Finding { problem, ..Finding::default() });
    }
    (audit.timestamps, audit.authorities_checked) = (stamps.len() as u64, trusted.is_some());
    if let Some(size) = stamps.iter().map(|it| it.size).max() {
        let last = prefix.last_event_within(size.min(prefix.head().height))?;
        audit.stamped_through = last.map(|last| last.min(prefix.position()));
        for (seq, problem) in contradicted(prefix.log(), prefix.last_block()?.end(), &stamps)? {
            audit.note(Finding { seq: Some(seq), problem, ..Finding::default() });
        }
    }
    Ok(audit)
}
