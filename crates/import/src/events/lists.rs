//! Tables in which many rows make one event: an index's members at a review, or a calendar's holidays.

use super::batches::Batches;
use super::bond_terms::Fields;
use crate::binding::records::Records;
use crate::error::Problem;
use crate::limits;
use crate::options::TableKind;
use index_ledger_events::{Constituent, json};
use serde_json::Value;
use std::collections::BTreeMap;

/// The rows of one event.
struct List {
    line: u64,
    fields: Fields,
    items: Vec<Value>,
}

#[derive(Default)]
pub struct Lists {
    lists: BTreeMap<String, List>,
    rows: usize,
}

impl Lists {
    pub fn add(&mut self, kind: TableKind, mut fields: Fields, line: u64) -> Result<(), Problem> {
        self.rows += 1;
        if self.rows > limits::NAMES {
            return Err(Problem::new("is past the limit of 500,000 rows of constituents or holidays: split the file"));
        }
        let item = if kind == TableKind::Holiday {
            let name = fields.remove("calendar");
            fields.extend(name.map(|name| ("name".to_owned(), name)));
            Value::Object(["at", "open", "close"].into_iter().filter_map(|key| fields.remove_entry(key)).collect())
        } else {
            let member = ["series", "shares", "free_float", "currency", "weight", "country"]
                .into_iter()
                .filter_map(|key| fields.remove_entry(key));
            let member = Value::Object(member.collect());
            json::from_value::<Constituent>(&member)?;
            member
        };
        let key = Value::from(fields.clone()).to_string();
        self.lists.entry(key).or_insert(List { line, fields, items: Vec::new() }).items.push(item);
        Ok(())
    }

    /// Gives the events, in the order of their first rows.
    pub fn finish(self, records: &Records, out: &mut Batches) {
        let mut lists: Vec<_> = self.lists.into_values().collect();
        lists.sort_by_key(|list| list.line);
        for List { line, mut fields, items } in lists {
            if records.kind == TableKind::Holiday {
                add_days(&mut fields, items);
                out.tally.warn(reach(&fields));
            } else {
                fields.insert("constituents".to_owned(), items.into());
            }
            match records.entry(fields, line) {
                Ok(entry) => out.entries.push(entry),
                Err(problem) => out.problems.push(problem),
            }
        }
    }
}

/// Each row is a holiday, unless it gives the `close` of a half day or says that the market is `open`.
fn add_days(calendar: &mut Fields, mut days: Vec<Value>) {
    days.sort_by(|a, b| a["at"].as_str().cmp(&b["at"].as_str()));
    days.dedup();
    // The list is known to be complete only between its own first and last days.
    calendar.entry("from").or_insert(days.first().map(|day| day["at"].clone()).unwrap_or_default());
    calendar.entry("to").or_insert(days.last().map(|day| day["at"].clone()).unwrap_or_default());
    let (mut holidays, mut open, mut half_days) = (Vec::new(), Vec::new(), Vec::new());
    for day in days {
        match (&day["close"], &day["open"]) {
            (Value::Null, Value::Null | Value::Bool(false)) => holidays.push(day["at"].clone()),
            (Value::Null, Value::Bool(true)) => open.push(day["at"].clone()),
            // No date, so the event is refused and the cell named.
            (Value::Null, neither) => open.push(neither.clone()),
            (close, _) => half_days.push(serde_json::json!({"at": day["at"], "close": close})),
        }
    }
    for (key, list) in [("holidays", holidays), ("open", open), ("half_days", half_days)] {
        calendar.insert(key.to_owned(), list.into());
    }
}

/// Says which days a list of holidays speaks for.
fn reach(calendar: &Fields) -> String {
    let [name, from, to] =
        ["name", "from", "to"].map(|key| calendar.get(key).and_then(Value::as_str).unwrap_or_default());
    format!(
        "This gives the calendar `{name}` from {from} to {to}. No level is calculated on a day that none of a calendar's \
         lists reaches. If the list is complete for longer, give --set from=DATE and --set to=DATE."
    )
}
