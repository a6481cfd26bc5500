//! How many inputs have a knowledge time that their writer asserted.

use crate::{Prefix, Result};
use index_ledger_events::wire::Body;
use index_ledger_events::{Kind, Record, Seq};
use index_ledger_finance::{Date, Instant, Span};
use serde::{Deserialize, Serialize};
use std::ops::ControlFlow;

/// Some quotes, fixings and facts about instruments, or corrections of them, that are no decisions.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct AssertedInputs {
    pub count: u64,
    pub first: Option<Seq>,
    /// When they apply in the market.
    pub span: Span,
}

impl AssertedInputs {
    #[inline]
    pub(super) fn include(&mut self, seq: Seq, at: Instant) {
        self.count += 1;
        self.first.get_or_insert(seq);
        self.span.include(at);
    }

    /// When a record applies, if it is one of these.
    pub(super) fn time_of(record: &Record) -> Option<Instant> {
        let is_one = record.asserted && record.event.is_market_data() && !record.event.is_decision();
        Some(record.event.at().filter(|_| is_one)?.start())
    }

    pub(super) fn merge(&mut self, later: Self) {
        self.count += later.count;
        self.first = self.first.or(later.first);
        self.span.merge(later.span);
    }
}

impl Prefix {
    /// Those for some dates. A segment is read only if it has some outside them too.
    pub fn asserted_inputs(&self, from: Date, to: Date) -> Result<AssertedInputs> {
        let (dates, mut all) = (Span::days(from, to), AssertedInputs::default());
        for segment in self.reader().segments(|_| true).filter(|it| it.asserted.span.overlaps(dates)) {
            let own = segment.asserted;
            if segment.last() <= self.position() && dates.contains(own.span.from) && dates.contains(own.span.to) {
                all.merge(own);
                continue;
            }
            let _ = self.reader().scan(segment, |decoder, body| {
                let at = match body {
                    Body::Observation(it) => decoder.asserted().then(|| it.at.start()),
                    Body::Publication(_) | Body::Round { .. } | Body::Document { kind: Kind::Selection, .. } => None,
                    Body::Document { .. } => AssertedInputs::time_of(&decoder.record(body)?),
                };
                if let Some(at) = at.filter(|at| dates.contains(*at)) {
                    all.include(decoder.seq(), at);
                }
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(all)
    }
}
