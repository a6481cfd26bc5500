//! Finding the real-time levels that were sent.

use crate::lookup::{EventClass, Reader};
use crate::{Error, Prefix, Result};
use index_ledger_events::{Event, Label, Round, Seq};
use index_ledger_finance::{Instant, Span};
use std::sync::Arc;

/// Where a round is in the log, and the instant that it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RoundPlace {
    pub seq: Seq,
    pub at: Instant,
}

/// A round in the log.
#[derive(Clone, Debug)]
pub struct Sent {
    pub seq: Seq,
    pub known_at: Instant,
    pub asserted: bool,
    pub round: Arc<Round>,
}

impl Reader<'_> {
    /// The definitions that have sent any round, in sight or not.
    pub fn real_time_definitions(&self) -> Vec<Label> {
        let named = self.keys().all().filter(|(_, class, _)| *class == EventClass::Round);
        named.map(|(_, _, name)| name.clone()).collect()
    }

    /// A definition's rounds in a span, in order of time.
    pub fn rounds(&self, definition: &Label, span: Span) -> Result<Vec<RoundPlace>> {
        self.range(EventClass::Round, definition.as_str(), span, |_, row| RoundPlace { seq: row.seq, at: row.at })
    }

    /// The last of them.
    pub fn last_round(&self, definition: &Label, span: Span) -> Result<Option<RoundPlace>> {
        let place = |_: &_, row: &crate::lookup::Row| RoundPlace { seq: row.seq, at: row.at };
        Ok(self.latest(EventClass::Round, definition.as_str(), span, place)?.pop())
    }
}

impl Prefix {
    pub fn sent(&self, seq: Seq) -> Result<Sent> {
        let record = self.record(seq)?;
        match record.event {
            Event::Round(round) => Ok(Sent { seq, known_at: record.known_at, asserted: record.asserted, round }),
            other => Err(Error::Invalid(format!("#{seq} is a {}, not a round of real-time levels", other.word()))),
        }
    }
}
