//! Which events correct which. Only the numbers are held, since a revised file can bring millions.

use index_ledger_events::{Event, Record, Seq};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

/// A correction, and the event at the start of its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CorrectionLink {
    pub original: Seq,
    pub correction: Seq,
}

impl CorrectionLink {
    pub fn of(record: &Record) -> Option<Self> {
        let Event::Correction(correction) = &record.event else { return None };
        Some(Self { original: correction.original, correction: record.seq })
    }
}

/// Every correction in the log, whether or not it has taken effect.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Corrections {
    by_original: Vec<CorrectionLink>,
    #[serde(skip)]
    by_correction: OnceLock<Vec<CorrectionLink>>,
}

impl Clone for Corrections {
    /// A clone is made only to be added to.
    fn clone(&self) -> Self {
        Self { by_original: self.by_original.clone(), by_correction: OnceLock::new() }
    }
}

impl Corrections {
    pub fn extend(&mut self, mut links: Vec<CorrectionLink>) {
        self.by_correction.take();
        links.sort_unstable();
        let first = links.first().copied();
        let undisturbed = self.by_original.partition_point(|link| Some(*link) < first);
        self.by_original.extend(links);
        // A stable sort merges two runs in one pass.
        self.by_original[undisturbed..].sort();
    }

    /// Those of the events in a range.
    #[inline]
    pub fn within(&self, originals: RangeInclusive<Seq>) -> &[CorrectionLink] {
        let from = &self.by_original[self.by_original.partition_point(|link| link.original < *originals.start())..];
        &from[..from.partition_point(|link| link.original <= *originals.end())]
    }

    pub fn original_of(&self, correction: Seq) -> Option<Seq> {
        let links = self.by_correction.get_or_init(|| {
            let mut links = self.by_original.clone();
            links.sort_unstable_by_key(|link| link.correction);
            links
        });
        let place = links.binary_search_by_key(&correction, |link| link.correction).ok()?;
        Some(links[place].original)
    }
}
