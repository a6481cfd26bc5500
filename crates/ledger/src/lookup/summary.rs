//! What one block adds to the look-up index. Blocks are summarised independently, on any thread.

use super::{Outline, Span, Track, decoder};
use crate::{Error, Result};
use index_ledger_events::{Kind, Label, Record, Seq, wire::Body};
use index_ledger_finance::{Date, Instant};
use index_ledger_log::Block;
use serde::Deserialize;
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Summary {
    /// Times only: its names are not numbered yet.
    pub outline: Outline,
    pub names: Vec<(Track, Label)>,
    pub references: Vec<Arc<Record>>,
    pub known: Span,
    pub last_input: Option<Seq>,
    /// The start of the latest date that it publishes.
    pub published: Option<i64>,
}

/// As much of a selection as places it.
#[derive(Deserialize)]
pub(super) struct SelectionPlace {
    pub portfolio: Label,
    pub at: Date,
}

impl SelectionPlace {
    pub fn read(fields: &str, seq: Seq) -> Result<Self> {
        serde_json::from_str(fields).map_err(|cause| Error::Unreadable(format!("event #{seq} is malformed: {cause}")))
    }
}

impl Summary {
    pub fn of(block: &Block) -> Result<Self> {
        let mut summary = Self::default();
        let mut decoder = decoder(block)?;
        let mut tracks_of_name: Vec<u8> = Vec::new();
        loop {
            let before = decoder.seq();
            while let Some(plain) = decoder.next_plain() {
                summary.observe(Track::of_plain(&plain), plain.at, tracks_of_name.get_mut(plain.series));
            }
            if decoder.seq() > before {
                summary.last_input = Some(decoder.seq());
                summary.known.include(decoder.known_at().nanos());
            }
            let Some(body) = decoder.next_body()? else { break };
            summary.known.include(decoder.known_at().nanos());
            tracks_of_name.resize(decoder.names().len(), 0);
            match body {
                Body::Observation(observed) => {
                    summary.observe(Track::of(&observed), observed.at.start(), tracks_of_name.get_mut(observed.series));
                    summary.last_input = Some(decoder.seq());
                }
                Body::Publication(publication) => {
                    let start = Instant::start_of(publication.date);
                    summary.place(Track::Publication, start);
                    summary.names.push((Track::Publication, (&publication.index).into()));
                    summary.published = summary.published.max(Some(start.nanos()));
                }
                Body::Document { kind: Kind::Selection, fields } => {
                    let SelectionPlace { portfolio, at } = SelectionPlace::read(fields, decoder.seq())?;
                    summary.place(Track::Selection, Instant::start_of(at));
                    summary.names.push((Track::Selection, portfolio));
                }
                Body::Document { .. } => {
                    summary.references.push(Arc::new(decoder.record(body)?));
                    summary.last_input = Some(decoder.seq());
                }
            }
        }
        for (name, tracks) in decoder.names().iter().zip(tracks_of_name) {
            let used = Track::OBSERVATIONS.into_iter().filter(|track| tracks >> *track as u8 & 1 == 1);
            summary.names.extend(used.map(|track| (track, name.clone())));
        }
        Ok(summary)
    }

    #[inline]
    fn observe(&mut self, track: Track, at: Instant, tracks_of_name: Option<&mut u8>) {
        self.place(track, at);
        if let Some(tracks) = tracks_of_name {
            *tracks |= 1 << track as u8;
        }
    }

    #[inline]
    fn place(&mut self, track: Track, at: Instant) {
        self.outline.spans[track as usize].include(at.nanos());
        if let Some(published) = self.published {
            let lead = &mut self.outline.lead[track as usize];
            *lead = at.nanos().saturating_sub(published).min(*lead);
        }
    }
}
