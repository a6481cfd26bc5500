//! Whether signatures, corrections and restatements are what they claim to be.

use super::{Audit, Finding};
use crate::{Result, View, view::placing};
use index_ledger_events::{Event, Kind, Seq};
use std::collections::BTreeMap;

impl View {
    pub(super) fn audit_records(&self, mut audit: Audit) -> Result<Audit> {
        let finding = |seq: Seq, problem: String| Finding { seq: Some(seq), problem, ..Finding::default() };
        audit.signatures =
            self.references().iter().filter(|record| record.event.kind() == Kind::Signature).count() as u64;
        for (seq, why) in self.facts().void_signatures() {
            audit.note(finding(*seq, format!("the signature has no effect: {why}")));
        }

        let corrections = || {
            self.references().iter().filter_map(|record| match &record.event {
                Event::Correction(correction) => Some((record.seq, correction)),
                _ => None,
            })
        };
        let is_earlier = |seq: Seq, named: &Seq| (Seq(1)..seq).contains(named);
        let named =
            corrections().flat_map(|(seq, it)| [it.supersedes].into_iter().filter(move |named| is_earlier(seq, named)));
        let superseded: BTreeMap<_, _> =
            self.records(named)?.into_iter().map(|record| (record.seq, record.event)).collect();
        for (seq, correction) in corrections() {
            audit.corrections += 1;
            let standing = match superseded.get(&correction.supersedes).filter(|_| correction.supersedes < seq) {
                Some(Event::Correction(earlier)) => {
                    Some((earlier.original, earlier.now.as_ref().unwrap_or(&earlier.was)))
                }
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
        Ok(audit)
    }
}
