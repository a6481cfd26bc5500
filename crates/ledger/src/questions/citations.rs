//! The part of an explanation that comes from the record of reads, and not from the family.

use crate::Result;
use index_ledger_engine::Prefix;
use index_ledger_events::{Event, Seq};
use index_ledger_indices::reads::{Precision, Reads, Recorder};
use index_ledger_indices::{Detail, InputUse, Step, Usage};
use std::collections::BTreeSet;

/// A recorder for a calculation that is to be explained in full.
pub(super) fn recorder_for(detail: Detail) -> Option<Recorder> {
    (detail == Detail::Full).then(|| Recorder::new(Precision::Exact))
}

/// Adds what shaped a level and gave it no figure: the time zones that it asked for, and each correction that had
/// replaced, moved or withdrawn something that it asked for. `prefix` is the one that it was calculated from.
pub(super) fn cite_from_record(prefix: &Prefix, reads: &Reads, step: &mut Step) -> Result<()> {
    let Some(trace) = &mut step.trace else { return Ok(()) };
    let cited: BTreeSet<Seq> = trace.inputs.iter().filter_map(|input| input.seq).collect();
    for record in prefix.zones_and_corrections_answering(reads)? {
        let reason = match &record.event {
            _ if cited.contains(&record.seq) || prefix.superseded_by(record.seq).is_some() => continue,
            Event::Correction(it) if it.now.is_none() => format!("it had withdrawn #{}", it.supersedes),
            Event::Correction(it) => format!("it had replaced #{}", it.supersedes),
            _ => String::new(),
        };
        trace.inputs.push(InputUse {
            seq: Some(record.seq),
            kind: record.event.kind(),
            subject: record.event.subject().unwrap_or_default().to_owned(),
            at: record.event.at(),
            value: record.event.summary(),
            usage: Usage::Used,
            reason,
        });
    }
    Ok(())
}
