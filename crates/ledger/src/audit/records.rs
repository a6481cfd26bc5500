//! Whether signatures, corrections and restatements are what they claim to be.

use super::{Audit, Finding};
use crate::Result;
use crate::governance::reviews::content_for;
use index_ledger_engine::{Prefix, placing};
use index_ledger_events::{Event, Kind, Record, Seq};
use std::collections::BTreeMap;

/// How many corrections are held in memory, with what they supersede.
const CORRECTIONS_AT_ONCE: usize = 1 << 16;

fn finding(seq: Seq, problem: String) -> Finding {
    Finding { seq: Some(seq), problem, ..Finding::default() }
}

pub(super) fn audit_records(prefix: &Prefix, mut audit: Audit) -> Result<Audit> {
    audit.signatures = prefix.rules().filter(|record| record.event.kind() == Kind::Signature).count() as u64;
    for (seq, why) in prefix.facts().void_signatures() {
        audit.note(finding(*seq, format!("the signature has no effect: {why}")));
    }
    for review in prefix.facts().reviews() {
        let problem = match content_for(prefix, &review.reviewer, review.kind, review.first..=review.last)? {
            Ok(content) if content == review.content => continue,
            Ok(_) => "the review is of other changes than those in the log".to_owned(),
            Err(own) => format!("the reviewer recorded #{own}, so is no second person"),
        };
        audit.note(finding(review.seq, problem));
    }

    for some in prefix.all_corrections().chunks(CORRECTIONS_AT_ONCE) {
        audit_corrections(prefix, &prefix.records(some.iter().copied())?, &mut audit)?;
    }
    Ok(audit)
}

fn audit_corrections(prefix: &Prefix, records: &[Record], audit: &mut Audit) -> Result<()> {
    let corrections = || {
        records.iter().filter_map(|record| match &record.event {
            Event::Correction(correction) => Some((record.seq, correction)),
            _ => None,
        })
    };
    let is_earlier = |seq: Seq, named: &Seq| (Seq(1)..seq).contains(named);
    let named =
        corrections().flat_map(|(seq, it)| [it.supersedes].into_iter().filter(move |named| is_earlier(seq, named)));
    let superseded: BTreeMap<_, _> =
        prefix.records(named)?.into_iter().map(|record| (record.seq, record.event)).collect();
    for (seq, correction) in corrections() {
        audit.corrections += 1;
        let never_took_effect =
            prefix.facts().decisions().get(&correction.original).is_some_and(|it| it.effective.is_none());
        let states_it = superseded.get(&correction.original) == Some(&correction.was);
        if never_took_effect && states_it && correction.now.is_none() {
            continue;
        }
        let standing = match superseded.get(&correction.supersedes).filter(|_| correction.supersedes < seq) {
            Some(Event::Correction(earlier)) => Some((earlier.original, earlier.latest())),
            other => other.map(|event| (correction.supersedes, event)),
        };
        let was = &correction.was;
        let alike = |now: &Event| now.kind() == was.kind() && placing(now) == placing(was);
        if standing != Some((correction.original, was))
            || !was.kind().is_correctable()
            || !correction.now.iter().all(alike)
        {
            audit.note(finding(
                seq,
                format!("the correction misstates #{}, which it supersedes", correction.supersedes),
            ));
        }
    }
    Ok(())
}
