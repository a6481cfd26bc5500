//! Taking in a live feed's events.

use crate::dispatch::on_worker;
use crate::reply::{self, Answer, Problem};
use crate::route::Call;
use crate::submission::{bytes_of, media_type};
use hyper::{StatusCode, body::Incoming, http::request::Parts};
use index_ledger_core::{Error, Refusal};
use index_ledger_events::json::{entry_from_value, read_entry, read_value};
use index_ledger_events::{Entry, Invalid};
use serde_json::Value;

pub const MEDIA_TYPES: [&str; 3] = ["application/x-ndjson", "application/jsonl", reply::JSON];
const BODY_BYTES: usize = 4 << 20;
/// A body this small is read in less time than it takes to hand it to a worker.
const SMALL_BYTES: usize = 8 << 10;

pub async fn append(call: Call, request: &Parts, body: Incoming) -> Answer {
    let (queue, stamp) = (call.service.require_writable()?, call.stamp()?);
    if !MEDIA_TYPES.contains(&media_type(request).as_str()) {
        let advice = "send `Content-Type: application/x-ndjson` with one event a line, or application/json";
        return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, advice));
    }
    let body = bytes_of(body, BODY_BYTES, "the body is over 4 MiB: split it, or use `import`").await?;
    let entries = match body.len() {
        ..=SMALL_BYTES => entries(&body)?,
        _ => on_worker(&call.service, move || entries(&body)).await?,
    };
    reply::json(&queue.append(stamp, entries, &call.service.watch).await?)
}

/// One event a line, one event over several lines, or an array. An event's `row` is its line or its place.
fn entries(body: &[u8]) -> Answer<Vec<Entry>> {
    let text = std::str::from_utf8(body).map_err(|_| Problem::bad("the body is not UTF-8"))?;
    let text = text.trim_start_matches('\u{feff}');
    let lines = || (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let is_one_document = text.trim_start().starts_with('[') || lines().nth(1).is_some_and(|it| it.1.starts_with('"'));
    if !is_one_document {
        return all_or_none(lines().map(|(row, line)| (row, read_entry(line))));
    }
    match read_value(text) {
        Ok(Value::Array(events)) => all_or_none((1..).zip(events.into_iter().map(entry_from_value))),
        one => all_or_none([(1, one.and_then(entry_from_value))].into_iter()),
    }
}

fn all_or_none(read: impl Iterator<Item = (u64, Result<Entry, Invalid>)>) -> Answer<Vec<Entry>> {
    let (mut entries, mut refusal) = (Vec::new(), Refusal::default());
    for (row, entry) in read {
        match entry {
            Ok(entry) => entries.push(Entry { row: Some(row), ..entry }),
            Err(fault) => refusal.add(Some(row), || fault.to_string()),
        }
    }
    if refusal.count > 0 { Err(Error::Refused(refusal).into()) } else { Ok(entries) }
}
