//! What one block adds to the look-up index. Blocks are read independently, on any thread.

use super::{AssertedInputs, Changes, CorrectionLink, EventClass, Key, KeySet, Keys, MigratedRun, Summary, decoder};
use crate::references::Filing;
use crate::{Error, Result};
use index_ledger_events::facts::Folded;
use index_ledger_events::{ChangeKind, Flag, Kind, Label, Record, Seq, wire::Body};
use index_ledger_finance::{Date, Instant, Span};
use index_ledger_indices::CALCULATION_VERSION;
use index_ledger_log::Block;
use serde::{Deserialize, de::DeserializeOwned};
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Additions {
    /// Its keys are those of the names that were numbered already.
    pub summary: Summary,
    /// The other names.
    pub new_names: Vec<(EventClass, Label)>,
    /// The events that may be folded, depending on the committees before them.
    pub rules: Vec<Arc<Record>>,
    pub changes: Changes,
    pub filings: Vec<Filing>,
    pub corrections: Vec<CorrectionLink>,
    /// The knowledge times of its events.
    pub known: Span,
    pub asserted: AssertedInputs,
    pub last_input: Option<Seq>,
    /// How many publications and selections it holds.
    pub outputs: u64,
}

/// As much of a selection as places it.
#[derive(Deserialize)]
pub(super) struct SelectionPlace {
    pub portfolio: Label,
    pub at: Date,
}

/// As much of a round as places it.
#[derive(Deserialize)]
pub(super) struct RoundPlace {
    pub definition: Label,
    pub at: Instant,
}

pub(super) fn place_in<Place: DeserializeOwned>(fields: &str, seq: Seq) -> Result<Place> {
    serde_json::from_str(fields).map_err(|cause| Error::Unreadable(format!("event #{seq} is malformed: {cause}")))
}

impl Additions {
    pub fn of(block: &Block, keys: &Keys) -> Result<Self> {
        let mut additions = Self::default();
        let mut decoder = decoder(block)?;
        // For each of the block's names, a bit for each class of observation that uses it.
        let mut classes_of_name: Vec<u8> = Vec::new();
        loop {
            let before = decoder.seq();
            while let Some(plain) = decoder.next_plain() {
                additions.observe(EventClass::of_plain(&plain), plain.at, plain.series, &mut classes_of_name);
                if decoder.asserted() {
                    additions.asserted.include(decoder.seq(), plain.at);
                }
            }
            if decoder.seq() > before {
                additions.last_input = Some(decoder.seq());
                additions.known.include(decoder.known_at());
            }
            let Some(body) = decoder.next_body()? else { break };
            additions.known.include(decoder.known_at());
            match body {
                Body::Observation(it) => {
                    additions.observe(EventClass::of(&it), it.at.start(), it.series, &mut classes_of_name);
                    if decoder.asserted() {
                        additions.asserted.include(decoder.seq(), it.at.start());
                    }
                    additions.last_input = Some(decoder.seq());
                }
                Body::Publication(it) => {
                    additions.output(EventClass::Publication, it.index.as_str(), it.date, keys)?;
                    additions.changes.announced.pop_if(|selection| selection.next() == decoder.seq());
                    if it.calculation_version < CALCULATION_VERSION {
                        additions.changes.last_superseded.insert(it.index.clone(), decoder.seq());
                    }
                    if it.flags.has(Flag::Migrated) {
                        let run = MigratedRun { index: it.index.clone(), first: decoder.seq(), last: decoder.seq() };
                        additions.changes.add_migrated(run, Seq::GENESIS);
                    }
                }
                Body::Document { kind: Kind::Selection, fields } => {
                    let SelectionPlace { portfolio, at } = place_in(fields, decoder.seq())?;
                    additions.output(EventClass::Selection, portfolio.as_str(), at, keys)?;
                    additions.changes.announced.push(decoder.seq());
                }
                Body::Round { fields } => {
                    let RoundPlace { definition, at } = place_in(fields, decoder.seq())?;
                    additions.summary.include(EventClass::Round, at);
                    additions.name(EventClass::Round, definition.as_str(), keys)?;
                }
                Body::Document { fields, .. } => additions.document(decoder.record(body)?, fields, keys)?,
            }
        }
        for (name, classes) in decoder.names().iter().zip(classes_of_name) {
            for class in EventClass::OBSERVATIONS {
                if classes >> class as u8 & 1 == 1 {
                    additions.name(class, name, keys)?;
                }
            }
        }
        Ok(additions)
    }

    #[inline]
    fn observe(&mut self, class: EventClass, at: Instant, name: usize, classes_of_name: &mut Vec<u8>) {
        self.summary.include(class, at);
        if name >= classes_of_name.len() {
            classes_of_name.resize(2 * name + 1, 0);
        }
        classes_of_name[name] |= 1 << class as u8;
    }

    #[inline]
    fn name(&mut self, class: EventClass, name: &str, keys: &Keys) -> Result<()> {
        match keys.get(class, name) {
            Some(key) => self.summary.keys.insert(key),
            None => self.new_names.push((class, name.parse()?)),
        }
        Ok(())
    }

    fn output(&mut self, class: EventClass, name: &str, date: Date, keys: &Keys) -> Result<()> {
        self.outputs += 1;
        self.summary.include(class, Instant::start_of(date));
        self.name(class, name, keys)
    }

    fn document(&mut self, record: Record, fields: &str, keys: &Keys) -> Result<()> {
        self.last_input = Some(record.seq);
        if let Some(at) = AssertedInputs::time_of(&record) {
            self.asserted.include(record.seq, at);
        }
        self.corrections.extend(CorrectionLink::of(&record));
        for filing in Filing::all_of(&record, fields) {
            self.summary.include(EventClass::Reference, filing.entry.at);
            self.name(EventClass::Reference, filing.name.as_str(), keys)?;
            self.filings.push(filing);
        }
        if let Some(kind @ (ChangeKind::Exit | ChangeKind::Action)) = record.event.change_kind() {
            self.changes.actions.push((record.seq, kind));
        }
        if Folded::may_hold(&record.event) {
            self.rules.push(Arc::new(record));
        }
        Ok(())
    }
}

/// Numbers some names that may be new, and adds them to a set.
pub(super) fn number(names: Vec<(EventClass, Label)>, keys: &mut Arc<Keys>, into: &mut KeySet) {
    for (class, name) in names {
        let known: Option<Key> = keys.get(class, name.as_str());
        into.insert(known.unwrap_or_else(|| Arc::make_mut(keys).add(class, name)));
    }
}
