//! New publications as server-sent events. Each is read from the log, so a client that resumes misses none.

use crate::dispatch::on_worker;
use crate::listener::until;
use crate::reply::{self, Answer, Problem};
use crate::route::Call;
use http_body_util::{Either, channel};
use hyper::{Response, body::Bytes, http::request::Parts};
use index_ledger_core::{AsOf, EventQuery, Events};
use index_ledger_events::{Kind, Seq};
use std::{fmt::Write, time::Duration};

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

    let service = call.service.clone();
    let start = move || Ok(service.ledger.view(after.map_or(AsOf::Latest, AsOf::Position))?.position());
    let after = on_worker(&call.service, start).await?;
    let (sender, body) = channel::Channel::new(2);
    tokio::spawn(async move {
        until(tokio::time::timeout(LIFE, call.service.watch.stopped()), follow(&call, query, after, sender)).await
    });
    let mut reply = reply::typed(Response::new(Either::Right(body)), MEDIA_TYPE);
    // Or nginx would hold the events back.
    reply.headers_mut().insert("x-accel-buffering", hyper::header::HeaderValue::from_static("no"));
    Ok(reply)
}

/// Ends when the client has gone, its token is revoked or the log cannot be read.
async fn follow(call: &Call, mut query: EventQuery, mut after: Seq, mut sender: channel::Sender<Bytes>) -> Option<()> {
    let mut head = call.service.watch.head();
    sender.send_data(format!("retry: 1000\nid: {after}\n\n").into()).await.ok()?;
    loop {
        query.after = Some(after);
        let (service, asked) = (call.service.clone(), query.clone());
        let read = move || Ok(service.ledger.view(AsOf::Latest)?.events(&asked)?);
        let Events { position, events, more, .. } = on_worker(&call.service, read).await.ok()?;
        call.service.gate.still_admits(&call.caller).then_some(())?;
        let mut text = String::new();
        for record in &events {
            let data = serde_json::to_string(record).ok()?;
            write!(text, "id: {}\nevent: publication\ndata: {data}\n\n", record.seq).ok()?;
        }
        after = events.last().filter(|_| more).map_or(position.max(after), |last| last.seq);
        let text = if text.is_empty() { format!("id: {after}\n\n") } else { text };
        sender.send_data(text.into()).await.ok()?;
        if !more {
            let _ = tokio::time::timeout(HEARTBEAT, head.changed()).await;
        }
    }
}
