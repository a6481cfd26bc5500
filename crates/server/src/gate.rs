//! Who may ask: the Host header, and the token.

use crate::reply::Problem;
use crate::sessions::{self, Sessions};
use crate::tokens::Duty;
use crate::{Grant, TokenFile, locked};
use base64::prelude::{BASE64_STANDARD, Engine};
use hyper::http::{request::Parts, uri::Authority};
use hyper::{StatusCode, header};
use index_ledger_events::Digest;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// How long a revoked token may go on working.
const TOKEN_REFRESH: Duration = Duration::from_millis(200);

/// What a route asks of its caller.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Nothing,
    Read,
    /// To see complainants' details.
    Personal,
    /// To write through the API, with the token itself.
    Write(Duty),
    /// To fill in or send one of the console's forms.
    Form(Duty),
}

impl Need {
    fn duty(self) -> Option<Duty> {
        if let Self::Write(duty) | Self::Form(duty) = self { Some(duty) } else { None }
    }
}

/// Whose token came with a request. There is none on a server without tokens.
pub type Caller = Option<Arc<Grant>>;

/// When the token file was read, and what it held.
type Reading = (Instant, Vec<Arc<Grant>>);

pub struct Gate {
    hosts: Vec<String>,
    loopback: bool,
    tokens: Option<TokenFile>,
    last_read: Mutex<Option<Reading>>,
    pub sessions: Sessions,
}

impl Gate {
    pub fn new(hosts: Vec<String>, loopback: bool, tokens: Option<TokenFile>) -> index_ledger_core::Result<Self> {
        Ok(Self { hosts, loopback, tokens, last_read: Mutex::default(), sessions: Sessions::new()? })
    }

    pub fn has_tokens(&self) -> bool {
        self.tokens.is_some()
    }

    /// Refuses a name that is not ours, since any site can point a name of its own at this address.
    pub fn check_host(&self, request: &Parts) -> Result<(), Problem> {
        let mut given = request.headers.get_all(header::HOST).iter();
        let only = given.next().filter(|_| given.next().is_none());
        let authority = only.and_then(|host| Authority::try_from(host.as_bytes()).ok());
        let is_ours = |host: &str| match host.trim_matches(['[', ']']).parse::<IpAddr>() {
            _ if self.hosts.iter().any(|name| name.eq_ignore_ascii_case(host)) => true,
            Ok(address) => address.is_loopback() || !self.loopback,
            Err(_) => host.eq_ignore_ascii_case("localhost"),
        };
        match authority.is_some_and(|authority| is_ours(authority.host())) {
            true => Ok(()),
            false => Err(Problem::new(
                StatusCode::MISDIRECTED_REQUEST,
                "this server does not answer to that host name: start it with --host NAME",
            )),
        }
    }

    pub fn admit(&self, request: &Parts, need: Need) -> Result<Caller, Problem> {
        let caller =
            if need == Need::Nothing || self.tokens.is_none() { None } else { Some(self.identify(request, need)?) };
        let forbidden = |message| Err(Problem::new(StatusCode::FORBIDDEN, message));
        match (need.duty(), &caller) {
            (Some(duty), Some(grant)) if !duty.roles().contains(&grant.role) => forbidden(format!(
                "that token has the role {}, and this needs the role {}",
                grant.role,
                duty.roles_in_words()
            )),
            _ if need == Need::Personal && !caller.as_ref().is_some_and(|grant| grant.complaints) => {
                forbidden("complainants' details need a token made with --complaints".to_owned())
            }
            _ => Ok(caller),
        }
    }

    fn identify(&self, request: &Parts, need: Need) -> Result<Arc<Grant>, Problem> {
        let unknown = |message| Problem::new(StatusCode::UNAUTHORIZED, message);
        // A browser sends a cookie or a password unasked, even with another site's form. So neither authorises a
        // write to the API, and a form must carry its own proof.
        let takes_the_browsers = !matches!(need, Need::Write(_));
        let session = sessions::named_in(request).filter(|_| takes_the_browsers);
        let hash = (bearer(request).map(|token| Digest::of(token.as_bytes())))
            .or_else(|| self.sessions.token_of(session?))
            .or_else(|| password(request).filter(|_| takes_the_browsers).map(|token| Digest::of(&token)));
        let hash = hash.ok_or_else(|| match session {
            Some(_) => unknown("your session has ended: sign in again"),
            None => unknown("a token is needed: send `Authorization: Bearer TOKEN`, or in a browser sign in with it"),
        })?;
        self.holder(hash)?.ok_or_else(|| unknown("that token is not known, or was revoked"))
    }

    /// Whether someone admitted earlier still would be.
    pub fn still_admits(&self, caller: &Caller) -> bool {
        caller.as_ref().is_none_or(|grant| matches!(self.holder(grant.hash), Ok(Some(_))))
    }

    /// Only hashes are compared, so the time taken says nothing about a token.
    pub fn holder(&self, hash: Digest) -> Result<Caller, Problem> {
        let (Some(file), mut last_read) = (&self.tokens, locked(&self.last_read)) else { return Ok(None) };
        let reading = match last_read.take().filter(|(time, _)| time.elapsed() < TOKEN_REFRESH) {
            Some(reading) => reading,
            None => {
                let grants = file.read().map_err(|error| {
                    tracing::warn!("{error}");
                    Problem::unavailable("the server cannot read its token file, so it admits nobody")
                })?;
                (Instant::now(), grants.into_iter().map(Arc::new).collect())
            }
        };
        Ok(last_read.insert(reading).1.iter().find(|grant| grant.hash == hash).cloned())
    }
}

fn credentials<'a>(request: &'a Parts, wanted: &str) -> Option<&'a str> {
    let (scheme, credentials) = request.headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case(wanted).then(|| credentials.trim())
}

fn bearer(request: &Parts) -> Option<&str> {
    credentials(request, "bearer")
}

fn password(request: &Parts) -> Option<Vec<u8>> {
    let pair = BASE64_STANDARD.decode(credentials(request, "basic")?).ok()?;
    pair.rsplit(|byte| *byte == b':').next().map(<[u8]>::to_vec)
}

/// Refuses a form that a browser says was on another site's page.
pub fn check_site(request: &Parts) -> Result<(), Problem> {
    match request.headers.get("sec-fetch-site").map(|site| site.as_bytes()) {
        None | Some(b"same-origin" | b"none") => Ok(()),
        Some(_) => {
            Err(Problem::new(StatusCode::FORBIDDEN, "that form was sent from another site, and nothing was recorded"))
        }
    }
}
