//! The part of an explanation that comes from the record of reads, and not from the family.

use crate::Result;
use index_ledger_engine::{Prefix, Published, figures};
use index_ledger_events::{Event, Seq};
use index_ledger_indices::reads::{Precision, Reads, Recorder};
use index_ledger_indices::{Detail, InputUse, Shared, Step, Usage};
use std::collections::BTreeSet;

/// A recorder for a calculation that is to be explained in full.
pub(crate) fn recorder_for(detail: Detail) -> Option<Recorder> {
    detail.is_full().then(|| Recorder::new(Precision::Exact))
}

/// Adds what shaped a level and gave it no figure: the time zones that it asked for, and each correction that had
/// replaced, moved or withdrawn something that it asked for. `prefix` is the one that it was calculated from.
pub(crate) fn cite_from_record(prefix: &Prefix, reads: &Reads, step: &mut Step) -> Result<()> {
    cite(prefix, reads, step, "")
}

/// Adds the same for the close that a publication's return is measured from.
pub(crate) fn cite_previous_close(prefix: &Prefix, published: &Published, step: &mut Step) -> Result<()> {
    let Some(previous) = prefix.predecessor(published)?.filter(|_| step.trace.is_some()) else { return Ok(()) };
    let pinned = prefix.earlier(previous.position);
    if !pinned.has_corrections_for(previous.date)? {
        return Ok(());
    }
    let recorder = Recorder::new(Precision::Exact);
    prefix.replay_one_on_record(&previous, Detail::None, &Shared::default(), Some(&recorder))?;
    cite(&pinned, &recorder.take(), step, ", for the previous close")
}

fn cite(prefix: &Prefix, reads: &Reads, step: &mut Step, occasion: &str) -> Result<()> {
    let Some(trace) = &mut step.trace else { return Ok(()) };
    let cited: BTreeSet<Seq> = trace.inputs.iter().filter_map(|input| input.seq).collect();
    for record in prefix.zones_and_corrections_answering(reads)? {
        if cited.contains(&record.seq) || prefix.superseded_by(record.seq).is_some() {
            continue;
        }
        // A correction is listed as the value that it gives, or that it takes away.
        let (event, usage, reason) = match &record.event {
            Event::Correction(it) => match &it.now {
                Some(now) => (now, Usage::Used, format!("it had replaced #{}{occasion}", it.supersedes)),
                None => (&it.was, Usage::Disregarded, format!("#{} had been withdrawn{occasion}", it.supersedes)),
            },
            event => (event, Usage::Used, String::new()),
        };
        trace.inputs.push(InputUse {
            seq: Some(record.seq),
            kind: event.kind(),
            subject: event.subject().unwrap_or_default().to_owned(),
            at: event.at(),
            value: figures(event).map_or_else(|| event.summary(), |prices| prices.to_string()),
            usage,
            reason,
        });
    }
    Ok(())
}
