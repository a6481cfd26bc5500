//! The events that the calculations read. A figure has one cell, however many of them use it.

use super::book::{Address, Book, Content, Role};
use super::{INPUTS, OTHER_EVENTS};
use index_ledger_core::Reperformed;
use index_ledger_events::{Event, Record, Seq};
use index_ledger_finance::tape::{Node, Origin, Value};
use index_ledger_indices::{InputUse, Usage};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

const PROVENANCE: [&str; 5] = ["source", "file", "row", "known at", "recorded by"];
const VALUE_COLUMN: usize = 5;

pub struct Inputs<'a> {
    events: &'a BTreeMap<Seq, Record>,
    cells: FxHashMap<Origin, Address>,
    /// The events that have given a figure.
    listed: FxHashSet<Seq>,
}

/// What an input is, in words that stay the same when it is corrected.
pub struct Described {
    pub event: Option<Seq>,
    kind: String,
    subject: String,
    at: String,
    field: String,
}

impl Described {
    pub fn label(&self) -> String {
        let Self { kind, subject, at, field, .. } = self;
        format!("{field} in the {kind} of {subject} for {at}")
    }
}

impl<'a> Inputs<'a> {
    pub fn new(events: &'a BTreeMap<Seq, Record>) -> Self {
        Self { events, cells: FxHashMap::default(), listed: FxHashSet::default() }
    }

    /// `None` for a figure that is no input.
    pub fn describe(&self, origin: &Origin) -> Option<Described> {
        match origin {
            Origin::Input { event, field } => {
                let recorded = self.events.get(&Seq(*event)).map(|record| as_it_stands(&record.event));
                let text = |of: fn(&Event) -> Option<String>| recorded.and_then(of).unwrap_or_default();
                Some(Described {
                    event: Some(Seq(*event)),
                    kind: text(|event| Some(event.word().replace('_', " "))),
                    subject: text(|event| event.subject().map(str::to_owned)),
                    at: text(|event| event.at().map(|at| at.to_string())),
                    field: field.clone(),
                })
            }
            Origin::Level { index, at, event } => Some(Described {
                event: event.map(Seq),
                kind: if event.is_some() { "publication" } else { "provisional close" }.to_owned(),
                subject: index.clone(),
                at: at.to_string(),
                field: "level".to_owned(),
            }),
            _ => None,
        }
    }

    /// An input's cell. `worked` is that of a level which this workbook calculates too.
    pub fn cell(
        &mut self,
        book: &mut Book,
        (node, input): (&Node, &Described),
        used: Option<&InputUse>,
        worked: Option<Address>,
    ) -> Address {
        if let Some(known) = self.cells.get(&node.origin) {
            return *known;
        }
        if !book.has(INPUTS) {
            book.start(
                INPUTS,
                "Each is a field of an event in the ledger. Change one, and all that follows from it moves.",
            );
            let own = ["event", "kind", "subject", "for", "field", "value", "remark"];
            book.column_names(INPUTS, own.into_iter().chain(PROVENANCE));
        }
        let row = book.next_row(INPUTS);
        for (column, text) in [&input.kind, &input.subject, &input.at, &input.field].into_iter().enumerate() {
            book.put(row.beside(column + 1), Role::Plain, text.as_str());
        }
        let cell = row.beside(VALUE_COLUMN);
        match worked {
            Some(level) => book.put(cell, Role::Worked, Content::Formula(level.seen_from(INPUTS), node.value)),
            None => book.put(cell, Role::Input, Content::Value(node.value)),
        }
        if let Some(record) = input.event.and_then(|seq| self.events.get(&seq)) {
            self.listed.insert(record.seq);
            book.put(row.beside(VALUE_COLUMN + 1), Role::Wording, remark(record, used));
            provenance(book, row, VALUE_COLUMN + 2, record);
        }
        self.cells.insert(node.origin.clone(), cell);
        cell
    }

    /// Lists what a level's explanation names that gave no figure: calendars, exceptions, and values set aside.
    pub fn list_other_events(&mut self, book: &mut Book, calculations: &[Reperformed]) {
        let mut seen = FxHashSet::default();
        for input in calculations.iter().flat_map(|calculation| &calculation.trace.inputs) {
            let Some(record) = input.seq.and_then(|seq| self.events.get(&seq)) else { continue };
            let is_told = self.listed.contains(&record.seq) && input.usage != Usage::Disregarded;
            if is_told || !seen.insert((record.seq, input.usage)) {
                continue;
            }
            if !book.has(OTHER_EVENTS) {
                book.start(
                    OTHER_EVENTS,
                    "These bore on the calculation without giving it a figure, or were set aside.",
                );
                let own = ["event", "kind", "subject", "for", "what it says", "use", "why"];
                book.column_names(OTHER_EVENTS, own.into_iter().chain(PROVENANCE));
            }
            let (row, at) = (book.next_row(OTHER_EVENTS), input.at.map(|at| at.to_string()).unwrap_or_default());
            book.put(row.beside(1), Role::Plain, input.kind.as_str().replace('_', " "));
            book.put(row.beside(2), Role::Plain, input.subject.as_str());
            book.put(row.beside(3), Role::Plain, at);
            book.put(row.beside(4), Role::Wording, input.value.as_str());
            book.put(row.beside(5), Role::Plain, input.usage.as_str());
            book.put(row.beside(6), Role::Wording, input.reason.as_str());
            provenance(book, row, 7, record);
        }
    }
}

/// For a correction, the event that it puts in another's place.
fn as_it_stands(event: &Event) -> &Event {
    if let Event::Correction(correction) = event { correction.latest() } else { event }
}

fn remark(record: &Record, used: Option<&InputUse>) -> String {
    let corrects = match &record.event {
        Event::Correction(correction) => Some(format!("corrects #{}: {}", correction.supersedes, correction.reason)),
        _ => None,
    };
    let irregular = used.filter(|it| it.usage != Usage::Used).map(|it| format!("{}: {}", it.usage, it.reason));
    corrects.into_iter().chain(irregular).collect::<Vec<_>>().join("; ")
}

pub fn count(count: u64) -> Content {
    Content::Value(Value::Number(count as f64))
}

/// The sequence number in a row's first cell, and the rest from a column on.
fn provenance(book: &mut Book, row: Address, first: usize, record: &Record) {
    book.put(row, Role::Plain, count(record.seq.0));
    let known_at = format!("{}{}", record.known_at, if record.asserted { " (asserted)" } else { "" });
    let file = record.origin.as_ref().map_or("", |origin| &origin.file);
    let cells = [
        record.source.as_str().into(),
        file.into(),
        record.row.map_or("".into(), count),
        known_at.into(),
        record.actor.as_str().into(),
    ];
    for (column, content) in (first..).zip::<[Content; 5]>(cells) {
        book.put(row.beside(column), Role::Plain, content);
    }
}
