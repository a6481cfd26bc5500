//! Events and series.

use crate::{Present, Sheet, words};
use index_ledger_core::{Events, SeriesList, SeriesValue, SeriesValues, Shown};
use index_ledger_indices::{Cell, Table, row};
use serde_json::Value;

/// Marks a knowledge time that was not read from the clock.
pub(super) fn clock(asserted: bool) -> Cell {
    words(asserted.then_some("asserted"))
}

impl Present for Events {
    fn sheet(&self) -> Sheet {
        let columns =
            ["seq", "known_at", "clock", "kind", "subject", "at", "actor", "source", "summary", "authentication"];
        let rows = self.events.iter().enumerate().map(|(place, it)| {
            let (event, actor, source) = (&it.event, it.actor.as_str(), it.source.as_str());
            row![
                it.seq,
                it.known_at,
                clock(it.asserted),
                event.word(),
                event.subject(),
                event.at(),
                actor,
                source,
                event.summary(),
                words(self.authentication.get(place))
            ]
        });
        let more = self
            .events
            .last()
            .filter(|_| self.more)
            .map(|last| format!("More events match. Raise --limit, or go on with --after {}.", last.seq));
        Sheet::new("", self.position)
            .main("", Table::new("events", &columns, rows))
            .text(self.events.is_empty().then_some("No event matches."))
            .warnings(more)
            .later_columns(1)
    }
}

/// Every field of an event, by its path. A list of plain values stays on one line.
fn flatten(path: &str, value: &Value, rows: &mut Vec<Vec<Cell>>) {
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match value {
        Value::Null => {}
        Value::Object(fields) => {
            fields
                .iter()
                .for_each(|(name, value)| flatten(format!("{path}.{name}").trim_start_matches('.'), value, rows));
        }
        Value::Array(items) if items.iter().any(Value::is_object) => {
            items.iter().enumerate().for_each(|(place, item)| flatten(&format!("{path}[{place}]"), item, rows));
        }
        Value::Array(items) => rows.push(row![path, words(items.iter().map(plain))]),
        other => rows.push(row![path, plain(other)]),
    }
}

impl Present for Shown {
    fn sheet(&self) -> Sheet {
        let (record, event) = (&self.record, &self.record.event);
        let origin = record.origin.as_ref();
        let mut content = Vec::new();
        flatten("", &serde_json::to_value(event).unwrap_or_default(), &mut content);
        Sheet::new("", self.position)
            .fields([
                ("seq", record.seq.into()),
                ("kind", event.word().into()),
                ("subject", event.subject().into()),
                ("at", event.at().into()),
                ("summary", event.summary().into()),
                ("known_at", record.known_at.into()),
                ("clock", clock(record.asserted)),
                ("appended_at", record.appended_at.into()),
                ("actor", record.actor.as_str().into()),
                ("source", record.source.as_str().into()),
                ("file", origin.map(|origin| &origin.file).into()),
                ("row", record.row.into()),
                ("file_hash", words(origin.map(|origin| origin.hash))),
                (
                    "mapping",
                    origin
                        .and_then(|origin| origin.mapping.as_ref())
                        .map(|text| text.trim().replace('\n', "; "))
                        .into(),
                ),
                ("block", self.block.into()),
                ("block_hash", self.block_hash.to_string().into()),
                ("superseded_by", self.superseded_by.into()),
                ("corrections", words(self.corrections.iter().map(|seq| format!("#{seq}")))),
                ("standing", words(self.standing)),
                ("signers", words(&self.signers)),
                ("authentication", self.authentication.to_string().into()),
            ])
            .later_columns(1)
            .table("Content", Table::new("content", &["field", "value"], content))
    }
}

const VALUE_COLUMNS: [&str; 8] = ["at", "value", "bid", "offer", "kind", "source", "seq", "corrects"];

fn value_row(it: &SeriesValue) -> Vec<Cell> {
    // An input is shown digit for digit, however many it has.
    let [value, bid, offer] = [Some(it.value), it.bid, it.offer].map(|number| number.map_or(Cell::Empty, Cell::Number));
    row![it.at, value, bid, offer, it.kind.as_str(), it.source.as_str(), it.seq, it.corrects]
}

impl Present for SeriesValues {
    fn sheet(&self) -> Sheet {
        Sheet::new("", self.position)
            .main("", Table::new("values", &VALUE_COLUMNS, self.values.iter().map(value_row)))
            .text(self.values.is_empty().then(|| format!("{} has no values in that range.", self.series)))
    }
}

impl Present for SeriesList {
    fn sheet(&self) -> Sheet {
        let rows = self.series.iter().map(|it| [row![&it.series], value_row(&it.latest)].concat());
        Sheet::new("", self.position)
            .main(
                "Each series, with its latest value",
                Table::new("series", &[&["series"][..], &VALUE_COLUMNS].concat(), rows),
            )
            .text(self.series.is_empty().then_some("No quote or fixing is recorded yet: see `import`."))
    }
}
