//! Taking in a live feed's events.

use crate::dispatch::on_worker;
use crate::reply::{self, Answer, Problem};
use crate::route::Call;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use hyper::{StatusCode, header, http::request::Parts};
use index_ledger_core::{Error, Refusal};
use index_ledger_events::json::{entry_from_value, read_entry, read_value};
use index_ledger_events::{Entry, Invalid};
use serde_json::Value;
use std::time::Duration;

pub const MEDIA_TYPES: [&str; 3] = ["application/x-ndjson", "application/jsonl", reply::JSON];
const BODY_BYTES: usize = 4 << 20;
const BODY_TIME: Duration = Duration::from_secs(30);
/// A body this small is read in less time than it takes to hand it to a worker.
const SMALL_BYTES: usize = 8 << 10;

pub async fn append(call: Call, request: &Parts, body: Incoming) -> Answer {
    let Some((queue, grant)) = call.service.commits.as_ref().zip(call.caller.as_ref()) else {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            "this server is read-only: start it with --write and --tokens",
        ));
    };
    let media_type = request.headers.get(header::CONTENT_TYPE).and_then(|it| it.to_str().ok()?.split(';').next());
    if !media_type.is_some_and(|given| MEDIA_TYPES.iter().any(|known| given.trim().eq_ignore_ascii_case(known))) {
        let advice = "send `Content-Type: application/x-ndjson` with one event a line, or application/json";
        return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, advice));
    }
    let too_large = || Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "the body is over 4 MiB: split it, or use `import`");
    if body.size_hint().lower() > BODY_BYTES as u64 {
        return Err(too_large());
    }
    let body = match tokio::time::timeout(BODY_TIME, Limited::new(body, BODY_BYTES).collect()).await {
        Ok(Ok(body)) => body.to_bytes(),
        Ok(Err(error)) if error.is::<LengthLimitError>() => return Err(too_large()),
        Ok(Err(error)) => return Err(Problem::bad(format!("the body was cut short ({error}): send it again"))),
        Err(_) => return Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly: send it again")),
    };
    let entries = match body.len() {
        ..=SMALL_BYTES => entries(&body)?,
        _ => on_worker(&call.service, move || entries(&body)).await?,
    };
    reply::json(&queue.append(call.service.stamp(grant.name.clone()), entries, &call.service.watch).await?)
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
