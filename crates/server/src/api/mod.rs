//! JSON under `/api/v1`. Each answer has the shape that its command prints with `--format json`.

mod append;
mod evidence;
mod health;
mod openapi;
pub mod questions;
mod stream;

pub use {append::append, openapi::openapi, stream::stream};

use crate::gate::Need;
use crate::reply::{self, Answer, Problem};
use crate::route::{Call, Gives, Handler, Route};
use crate::tokens::Duty;
use index_ledger_core as core;
use index_ledger_events::worded;
use index_ledger_report::{Present, SourceRow, write_csv};
use schemars::SchemaGenerator;

/// Proxies allow a response only a few kilobytes of headers.
const MOST_WARNINGS: usize = 8;

worded! {
    #[derive(Default)]
    pub enum Format {
        #[default]
        Json = "json",
        Csv = "csv",
    }
}

/// An answer in the format asked for.
fn shown<T: Present>(call: &Call, answer: &T) -> Answer {
    if call.parameters.or_default::<Format>("format")? == Format::Json {
        return reply::json(answer);
    }
    let (sheet, mut body) = (answer.sheet(), Vec::new());
    write_csv(&sheet, &mut body).map_err(Problem::internal)?;
    let subjects = ["index", "series", "at", "date"].into_iter().filter_map(|name| call.parameters.text(name));
    let name: Vec<_> = call.path.split('/').skip(3).chain(subjects).collect();
    let mut reply = reply::whole(reply::CSV, body);
    // The table alone would not say that an index stopped early, or that a list was cut short.
    for caution in sheet.cautions().take(MOST_WARNINGS) {
        let plain = format!("{caution:.300}").replace(|letter| !(' '..='~').contains(&letter), "?");
        reply.headers_mut().append("index-ledger-warning", plain.try_into().map_err(Problem::internal)?);
    }
    Ok(reply::download(reply, &format!("{}-position-{}.csv", name.join("-"), sheet.position)))
}

/// A route that puts one question, and gives its answer as JSON or CSV.
macro_rules! question {
    ($path:literal, $takes:literal, $question:path => $answer:ty, $summary:literal) => {
        Route {
            path: concat!("/api/v1/", $path),
            summary: $summary,
            takes: $takes,
            need: Need::Read,
            handler: Handler::Ask(|call, view| shown::<$answer>(call, &$question(call, view)?)),
            gives: Gives::Json(SchemaGenerator::subschema_for::<$answer>, Some(reply::CSV)),
        }
    };
}

pub fn routes() -> impl Iterator<Item = &'static Route> {
    ROUTES.iter().chain(crate::operations::API_ROUTES)
}

static ROUTES: &[Route] = &[
    question!("indices", "index*", questions::indices => core::Indices, "Indices, with their last publications"),
    question!("levels", "index* from to view snapshots analytics every", questions::levels => core::Levels, "Levels over a range of dates, or through one day"),
    question!("state", "index! at! view", questions::state => core::IndexState, "An index's level, constituents, weights and analytics"),
    question!("explain", "index! at! view", questions::explain => core::Explanation, "How a level came about"),
    question!("compare", "index! at! view earlier earlier_position", questions::compare => core::Comparison, "A level as known at two times, and the events that moved it"),
    question!("replay", "date! time index*", questions::replay => core::Replay, "A day's inputs, decisions and publications, each recomputed"),
    question!("status", "index*", questions::status => core::Attention, "What needs attention"),
    question!("impact", "seq* index*", questions::impact => core::Impact, "What corrections and late inputs do to published levels"),
    question!("series", "series! from to", questions::series => core::SeriesValues, "The values of a series, after corrections"),
    question!("events", "kind* series actor from to known_from after limit last", questions::events => core::Events, "Events, in log order"),
    question!("events/{seq}", "", questions::event => core::Shown, "One event, with its provenance and what superseded it"),
    question!("events/{seq}/source", "", questions::source => SourceRow, "The row of a kept file that an event came from"),
    question!("events/{seq}/notice", "", questions::notice => core::Notice, "The market notice of a restatement"),
    question!("events/{seq}/proof", "checkpoint", evidence::inclusion => core::Proof, "A proof that a checkpoint's log holds an event"),
    question!("consistency", "extends! checkpoint", evidence::consistency => core::Proof, "A proof that a checkpoint's log extends an earlier one's"),
    question!("checkpoint", "", evidence::checkpoint => core::SignedCheckpoint, "A signed checkpoint, if the server has a key"),
    question!("complaints", "all", questions::complaints => core::Complaints, "Complaints, the oldest first"),
    question!("complaints/{id}", "", questions::complaint => core::ComplaintShown, "All that has been done about a complaint"),
    Route {
        path: "/api/v1/complaints/{id}/items/{seq}",
        summary: "A complainant's details or an attachment. It needs a token made with --complaints",
        takes: "",
        need: Need::Personal,
        handler: Handler::Ask(evidence::personal_item),
        gives: Gives::Media(evidence::BYTES),
    },
    Route {
        path: "/api/v1/report",
        summary: "How an index's levels came about, with proofs, signed if the server has a key; or as a workbook",
        takes: "index! from to",
        need: Need::Read,
        handler: Handler::Ask(evidence::report),
        gives: Gives::Json(SchemaGenerator::subschema_for::<core::Report>, Some(reply::HTML)),
    },
    Route {
        path: "/api/v1/events",
        summary: "Record events: all of them or none. The answer comes once they are durable, and it is safe to retry",
        takes: "",
        need: Need::Write(Duty::Append),
        handler: Handler::Append,
        gives: Gives::Json(SchemaGenerator::subschema_for::<core::Appended>, None),
    },
    Route {
        path: "/api/v1/stream",
        summary: "New publications as server-sent events named `publication`, and with `real_time` those named `round`. Resume with `after` or the Last-Event-ID header",
        takes: "index after real_time",
        need: Need::Read,
        handler: Handler::Stream,
        gives: Gives::Media(stream::MEDIA_TYPE),
    },
    Route {
        path: "/api/v1/health",
        summary: "Whether the ledger can be read, last verified and, on a server that writes, takes commits. The status is 503 if not",
        takes: "",
        need: Need::Nothing,
        handler: Handler::Quick(health::health),
        gives: Gives::Json(SchemaGenerator::subschema_for::<health::Health>, None),
    },
    Route {
        path: "/api/v1/openapi.json",
        summary: "This description",
        takes: "",
        need: Need::Read,
        handler: Handler::Quick(|_| reply::json(&openapi())),
        gives: Gives::Media(reply::JSON),
    },
    Route {
        path: "/metrics",
        summary: "Metrics for Prometheus",
        takes: "",
        need: Need::Read,
        handler: Handler::Quick(|call| {
            Ok(reply::whole(crate::metrics::MEDIA_TYPE, crate::metrics::exposition(&call.service)))
        }),
        gives: Gives::Media(crate::metrics::MEDIA_TYPE),
    },
];
