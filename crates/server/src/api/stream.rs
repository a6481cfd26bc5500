//! New publications, and if asked for real-time levels, as server-sent events. Each is read from the log, so a client that resumes misses none.

use crate::Service;
use crate::dispatch::on_worker;
use crate::listener::until;
use crate::reply::{self, Answer, Problem};
use crate::route::Call;
use http_body_util::{Either, channel};
use hyper::{Response, StatusCode, body::Bytes, http::request::Parts};
use index_ledger_core::{AsOf, EventQuery, Events};
use index_ledger_events::{Event, Kind, Scope, Seq};
use std::{fmt::Write, sync::Arc, time::Duration};

pub const MEDIA_TYPE: &str = "text/event-stream";
/// How often a quiet stream says that it is alive, and finds out whether its client is.
const HEARTBEAT: Duration = Duration::from_secs(15);
/// Less than the life of a connection, so that a stream ends cleanly and its client resumes.
const LIFE: Duration = Duration::from_secs(600);

pub async fn stream(call: Call, request: &Parts) -> Answer {
    let resumed = request.headers.get("last-event-id").map(|id| String::from_utf8_lossy(id.as_bytes()).parse::<Seq>());
    let resumed = resumed.transpose().map_err(|error| Problem::bad(format!("header Last-Event-ID: {error}")))?;
    let after = resumed.or(call.parameters.optional("after")?);
    let mut query = EventQuery::default();
    (query.kinds, query.subject) = (vec![Kind::Publication], call.parameters.optional("index")?);
    query.rounds = call.parameters.or_default("real_time")?;

    let (service, subject) = (call.service.clone(), query.subject.clone());
    let after = match on_worker(&call.service, move || start(&service, after, subject)).await {
        // An EventSource gives up for good on any status but 200, and connects again when a stream ends.
        Err(problem) if problem.status == StatusCode::SERVICE_UNAVAILABLE => {
            let id = after.map(|after| format!("id: {after}\n")).unwrap_or_default();
            return Ok(reply::whole(MEDIA_TYPE, format!(": the ledger cannot be read just now\nretry: 1000\n{id}\n")));
        }
        outcome => outcome?,
    };
    let (sender, body) = channel::Channel::new(2);
    tokio::spawn(async move {
        until(tokio::time::timeout(LIFE, call.service.watch.stopped()), follow(&call, query, after, sender)).await
    });
    let mut reply = reply::typed(Response::new(Either::Right(body)), MEDIA_TYPE);
    // Or nginx would hold the events back.
    reply.headers_mut().insert("x-accel-buffering", hyper::header::HeaderValue::from_static("no"));
    Ok(reply)
}

/// The position to follow from.
fn start(service: &Arc<Service>, after: Option<Seq>, subject: Option<Scope>) -> Answer<Seq> {
    service.reading.ask(service).ok_or_else(|| Problem::unavailable("the ledger cannot be read"))?;
    let view = service.ledger.view(AsOf::Latest)?;
    if let Some(subject) = subject {
        let known = view.indices(std::slice::from_ref(&subject))?.indices;
        if let Some(first) = known.first().filter(|_| !known.iter().any(|it| subject.matches(it.index.as_str()))) {
            let advice = format!("give an index's code, such as {}, or a pattern with *", first.index);
            return Err(Problem::not_found(format!("{subject} is a definition: {advice}")));
        }
    }
    Ok(after.map_or(Ok(view), |after| service.ledger.view(AsOf::Position(after)))?.position())
}

/// Ends when the client has gone, its token is revoked or the log cannot be read.
async fn follow(call: &Call, mut query: EventQuery, mut after: Seq, mut sender: channel::Sender<Bytes>) -> Option<()> {
    let mut head = call.service.watch.head();
    sender.send_data(format!("retry: 1000\nid: {after}\n\n").into()).await.ok()?;
    loop {
        query.after = Some(after);
        let (service, asked) = (call.service.clone(), query.clone());
        let read = move || Ok(service.ledger.view(AsOf::Latest)?.events(&asked)?);
        let Events { position, mut events, more, .. } = on_worker(&call.service, read).await.ok()?;
        call.service.gate.still_admits(&call.caller).then_some(())?;
        let mut text = String::new();
        for record in &mut events {
            if let (Event::Round(round), Some(scope)) = (&record.event, &query.subject) {
                record.event = Event::Round(round.only(|index| scope.matches(index.as_str())).into());
            }
            let data = serde_json::to_string(record).ok()?;
            write!(text, "id: {}\nevent: {}\ndata: {data}\n\n", record.seq, record.event.word()).ok()?;
        }
        after = events.last().filter(|_| more).map_or(position.max(after), |last| last.seq);
        let text = if text.is_empty() { format!("id: {after}\n\n") } else { text };
        sender.send_data(text.into()).await.ok()?;
        if !more {
            let _ = tokio::time::timeout(HEARTBEAT, head.changed()).await;
        }
    }
}
