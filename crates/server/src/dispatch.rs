//! One request from start to end: the gate, the route, the limits and the headers.

use crate::gate::{Need, check_site};
use crate::reply::{self, Answer, Problem, Reply};
use crate::route::{self, Call, Handler, Route};
use crate::submission::Submission;
use crate::{Service, api, console, sessions};
use hyper::body::Incoming;
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Request, StatusCode};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long a question may take, with its wait for a worker.
const TIME_LIMIT: Duration = Duration::from_secs(60);

const HEADERS: [(HeaderName, &str); 5] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

pub async fn respond(service: Arc<Service>, request: Request<Incoming>) -> Reply {
    let (started, (request, body)) = (Instant::now(), request.into_parts());
    let found = route::find(&request.method, request.uri.path());
    let name = found.as_ref().map_or(("other", "other"), |route| (route.method(), route.path));
    let mut reply = answer(&service, found, &request, body).await.unwrap_or_else(|problem| refusal(&request, &problem));
    for (name, value) in HEADERS {
        reply.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    service.metrics.count_request(name, reply.status(), started.elapsed());
    tracing::info!(
        "{} {:?} {} in {:.1?}",
        request.method,
        request.uri.path(),
        reply.status().as_u16(),
        started.elapsed()
    );
    reply
}

async fn answer(service: &Arc<Service>, found: Answer<&'static Route>, request: &Parts, body: Incoming) -> Answer {
    service.gate.check_host(request)?;
    let caller = service.gate.admit(request, found.as_ref().map_or(Need::Read, |route| route.need))?;
    let (route, path) = (found?, request.uri.path().to_owned());
    let parameters = route.parameters(&path, request.uri.query().unwrap_or_default())?;
    let session = sessions::named_in(request).map(str::to_owned);
    let is_secure = request.headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
    let call = Call { service: service.clone(), route, path, parameters, caller, session, is_secure };
    if matches!(route.need, Need::Write(_) | Need::Form(_)) {
        service.require_writable()?;
    }
    match route.handler {
        Handler::Quick(handler) => {
            tokio::task::spawn_blocking(move || handler(&call)).await.map_err(Problem::internal)?
        }
        Handler::Ask(handler) => on_worker(service, move || handler(&call, &call.view()?)).await,
        Handler::Post(_, handler) => {
            check_site(request)?;
            let fields: Vec<_> = route.fields().into_iter().map(route::unmarked).collect();
            let submission = Submission::read(request, body, &fields).await?;
            // It has no limit of time, since whoever was told that it had failed would not know that it went on.
            take_a_worker(service, move || handler(&call, submission)).await
        }
        Handler::Append => api::append(call, request, body).await,
        Handler::Stream => api::stream(call, request).await,
    }
}

/// Runs work that may block. Work that overruns keeps its worker until it ends, so that the load stays bounded.
pub async fn on_worker<T: Send + 'static>(
    service: &Service,
    work: impl FnOnce() -> Answer<T> + Send + 'static,
) -> Answer<T> {
    tokio::time::timeout(TIME_LIMIT, take_a_worker(service, work)).await.map_err(|_| {
        let limit = TIME_LIMIT.as_secs();
        Problem::unavailable(format!("that took over {limit} seconds: ask for less, or use the command line"))
    })?
}

async fn take_a_worker<T: Send + 'static>(
    service: &Service,
    work: impl FnOnce() -> Answer<T> + Send + 'static,
) -> Answer<T> {
    let worker = service.workers.clone().acquire_owned().await.map_err(Problem::internal)?;
    let work = move || {
        let _worker = worker;
        work()
    };
    tokio::task::spawn_blocking(work).await.map_err(Problem::internal)?
}

fn refusal(request: &Parts, problem: &Problem) -> Reply {
    let path = request.uri.path();
    let is_api = path.starts_with("/api/") || path == "/metrics";
    let mut reply = match is_api {
        true => reply::json(problem).unwrap_or_else(|_| reply::whole(reply::TEXT, problem.error.clone())),
        false => console::refusal(path, request.uri.query().unwrap_or_default(), problem),
    };
    *reply.status_mut() = problem.status;
    let mut add =
        |name, value: &str| reply.headers_mut().extend(value.try_into().map(|value: HeaderValue| (name, value)));
    match problem.status {
        StatusCode::UNAUTHORIZED if is_api => add(header::WWW_AUTHENTICATE, r#"Bearer, Basic realm="index-ledger""#),
        // Whoever has used the form is shown it again, and not the browser's own prompt.
        StatusCode::UNAUTHORIZED if sessions::named_in(request).is_some() || path == console::SIGN_IN => {}
        StatusCode::UNAUTHORIZED => add(header::WWW_AUTHENTICATE, r#"Basic realm="index-ledger""#),
        StatusCode::METHOD_NOT_ALLOWED => add(header::ALLOW, &route::methods(path)),
        StatusCode::SERVICE_UNAVAILABLE => add(header::RETRY_AFTER, "1"),
        _ => {}
    }
    reply
}
