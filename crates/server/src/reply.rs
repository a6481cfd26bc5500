//! Responses, and the reasons for not giving one.

use http_body_util::{Channel, Either, Full};
use hyper::body::Bytes;
use hyper::header::{self, HeaderValue};
use hyper::{Response, StatusCode};
use index_ledger_core::{Error, ErrorKind, Fault};
use index_ledger_events::Record;
use schemars::JsonSchema;
use serde::Serialize;

pub type Reply = Response<Either<Full<Bytes>, Channel<Bytes>>>;
pub type Answer<T = Reply> = Result<T, Problem>;

pub const JSON: &str = "application/json";
pub const CSV: &str = "text/csv; charset=utf-8";
pub const HTML: &str = "text/html; charset=utf-8";
pub const TEXT: &str = "text/plain; charset=utf-8";

pub fn typed(mut reply: Reply, content_type: &'static str) -> Reply {
    reply.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    reply
}

pub fn whole(content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    typed(Response::new(Either::Left(Full::new(body.into()))), content_type)
}

pub fn json(answer: &impl Serialize) -> Answer {
    let mut body = Vec::new();
    index_ledger_report::write_json(answer, &mut body).map_err(Problem::internal)?;
    Ok(whole(JSON, body))
}

/// Sends a browser on, so that reloading the page that it ends on sends no form again.
pub fn see_other(location: &str) -> Answer {
    let mut reply = whole(TEXT, "");
    *reply.status_mut() = StatusCode::SEE_OTHER;
    reply.headers_mut().insert(header::LOCATION, location.try_into().map_err(Problem::internal)?);
    Ok(reply)
}

/// Has a browser save the reply. Only plain characters of the name reach the header.
pub fn download(mut reply: Reply, name: &str) -> Reply {
    let plain = name.replace(|letter: char| !letter.is_ascii_alphanumeric() && !"-.".contains(letter), "_");
    if let Ok(value) = HeaderValue::try_from(format!("attachment; filename=\"{plain}\"")) {
        reply.headers_mut().insert(header::CONTENT_DISPOSITION, value);
    }
    reply
}

/// Why a request was not met.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Problem {
    #[serde(skip)]
    pub status: StatusCode,
    /// What is wrong, and what to do.
    pub error: String,
    /// The first of the events that cannot be recorded, if an append was refused.
    pub faults: Vec<Fault>,
    /// The first of the events that have come since `seen` and bear on an operation, if that is why it was refused.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changed: Vec<Record>,
}

impl Problem {
    pub fn new(status: StatusCode, error: impl ToString) -> Self {
        Self { status, error: error.to_string(), faults: Vec::new(), changed: Vec::new() }
    }

    pub fn bad(error: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }

    pub fn not_found(error: impl ToString) -> Self {
        Self::new(StatusCode::NOT_FOUND, error)
    }

    pub fn unavailable(error: impl ToString) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error)
    }

    pub fn internal(error: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match (&error, error.kind()) {
            (Error::NotFound(_) | Error::NoLevel(_), _) => StatusCode::NOT_FOUND,
            (Error::Refused(_), _) => StatusCode::UNPROCESSABLE_ENTITY,
            (_, ErrorKind::Usage) => StatusCode::BAD_REQUEST,
            (_, ErrorKind::Check) => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        let problem = Self::new(status, &error);
        if let Error::Refused(refusal) = error { Self { faults: refusal.faults, ..problem } } else { problem }
    }
}

impl From<index_ledger_import::Error> for Problem {
    fn from(error: index_ledger_import::Error) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, error)
    }
}
