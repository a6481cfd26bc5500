//! What a stretch of the log may hold, in little enough space to keep for all of it.

use super::{EventClass, Key, KeySet};
use index_ledger_finance::{Instant, Span};
use serde::{Deserialize, Serialize};

/// The names and times in a stretch of the log. It may claim too much, never too little.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    spans: [Span; EventClass::COUNT],
    pub(crate) keys: KeySet,
}

impl Summary {
    #[inline]
    pub fn has(&self, key: Key) -> bool {
        self.keys.has(key)
    }

    /// A span that holds the times of all its events of a class.
    #[inline]
    pub fn span(&self, class: EventClass) -> Span {
        self.spans[class as usize]
    }

    #[inline]
    pub fn reaches(&self, class: EventClass, span: Span) -> bool {
        self.span(class).overlaps(span)
    }

    #[inline]
    pub(super) fn include(&mut self, class: EventClass, at: Instant) {
        self.spans[class as usize].include(at);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (span, other) in self.spans.iter_mut().zip(other.spans) {
            span.merge(other);
        }
        self.keys.merge(&other.keys);
    }
}
