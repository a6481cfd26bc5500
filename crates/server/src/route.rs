//! What a route is, and finding the one for a request.

use crate::gate::{Caller, Need};
use crate::parameters::{Parameters, decoded};
use crate::reply::{Answer, Problem};
use crate::submission::Submission;
use crate::tokens::Duty;
use crate::{Service, api, console, operations};
use hyper::{Method, StatusCode};
use index_ledger_core::{Stamp, View};
use schemars::{Schema, SchemaGenerator};
use std::sync::Arc;

/// One request that has been admitted.
pub struct Call {
    pub service: Arc<Service>,
    pub route: &'static Route,
    /// As it was sent, still escaped.
    pub path: String,
    pub parameters: Parameters,
    pub caller: Caller,
    /// The console's session that it names, open or not.
    pub session: Option<String>,
    /// Whether a proxy says that it came over TLS.
    pub is_secure: bool,
}

impl Call {
    /// The prefix of the log that the request chooses.
    pub fn view(&self) -> Answer<View> {
        Ok(self.service.ledger.view(self.parameters.prefix("known_at", "position")?.unwrap_or_default())?)
    }

    /// How the caller writes, if the server does.
    pub fn stamp(&self) -> Answer<Stamp> {
        self.service.require_writable()?;
        let grant = self.caller.as_ref().ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, "a token is needed"))?;
        Ok(self.service.stamp(grant.name.clone()))
    }

    /// Whether the caller could do something here.
    pub fn may(&self, duty: Duty) -> bool {
        self.service.commits.is_some() && self.caller.as_ref().is_some_and(|grant| duty.roles().contains(&grant.role))
    }
}

#[derive(Clone, Copy)]
pub enum Handler {
    /// Takes no time, and so does not wait for a worker.
    Quick(fn(&Call) -> Answer),
    /// Puts a question to one prefix of the log.
    Ask(fn(&Call, &View) -> Answer),
    /// Takes a body with the route's own parameters, and these besides.
    Post(&'static str, fn(&Call, Submission) -> Answer),
    Append,
    Stream,
}

/// What a route gives when it succeeds.
#[derive(Clone, Copy)]
pub enum Gives {
    /// JSON, or with `format` the other media type.
    Json(fn(&mut SchemaGenerator) -> Schema, Option<&'static str>),
    Media(&'static str),
}

#[derive(Clone, Copy)]
pub struct Route {
    /// A segment in braces is a parameter.
    pub path: &'static str,
    pub summary: &'static str,
    /// Its own parameters, in its query or its body, apart by spaces. `!` marks one that is required, and `*` one that may be repeated.
    pub takes: &'static str,
    pub need: Need,
    pub handler: Handler,
    pub gives: Gives,
}

impl Route {
    pub fn method(&self) -> &'static str {
        if matches!(self.handler, Handler::Append | Handler::Post(..)) { "POST" } else { "GET" }
    }

    /// Every query parameter, with its mark.
    pub fn query(&self) -> impl Iterator<Item = &'static str> + Clone {
        let prefix = if matches!(self.handler, Handler::Ask(_)) { "known_at position" } else { "" };
        let format = matches!(self.gives, Gives::Json(_, Some(_))).then_some("format");
        let own = if matches!(self.handler, Handler::Post(..)) { "" } else { self.takes };
        own.split_whitespace().chain(prefix.split_whitespace()).chain(format)
    }

    /// Every field of its body, with its mark.
    pub fn fields(&self) -> Vec<&'static str> {
        let Handler::Post(more, _) = self.handler else { return Vec::new() };
        self.takes.split_whitespace().chain(more.split_whitespace()).collect()
    }

    fn fits(&self, path: &str) -> bool {
        let mut given = path.split('/');
        let fits = |own: &str| given.next().is_some_and(|it| it == own || own.starts_with('{') && !it.is_empty());
        self.path.split('/').all(fits) && given.next().is_none()
    }

    pub fn parameters(&self, path: &str, query: &str) -> Answer<Parameters> {
        let named = self.path.split('/').zip(path.split('/')).filter(|(own, _)| own.starts_with('{'));
        let named = named.map(|(name, value)| Ok((name.trim_matches(['{', '}']).to_owned(), decoded(value)?)));
        Parameters(named.collect::<Answer<_>>()?).with_query(query, self.query().map(unmarked))
    }
}

/// A parameter's name alone.
pub fn unmarked(name: &str) -> &str {
    name.trim_end_matches(['!', '*'])
}

fn all() -> impl Iterator<Item = &'static Route> {
    api::routes().chain(console::ROUTES).chain(operations::FORM_ROUTES)
}

/// The method and path of every route.
pub fn paths() -> Vec<(&'static str, &'static str)> {
    all().map(|route| (route.method(), route.path)).collect()
}

/// The methods that a path takes, as the `Allow` header lists them.
pub fn methods(path: &str) -> String {
    all().filter(|route| route.fits(path)).map(|route| route.method()).collect::<Vec<_>>().join(", ")
}

pub fn find(method: &Method, path: &str) -> Answer<&'static Route> {
    let method = if method == Method::HEAD { "GET" } else { method.as_str() };
    all().find(|route| route.method() == method && route.fits(path)).ok_or_else(|| match methods(path).as_str() {
        "" => Problem::not_found("there is nothing at this address: /api/v1/openapi.json lists the API's routes"),
        methods => Problem::new(StatusCode::METHOD_NOT_ALLOWED, format!("this address takes only {methods}")),
    })
}
