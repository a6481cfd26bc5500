//! Who is signed in to the console, and the proof that a form came from one of its pages.
//!
//! A cookie holds a random name and never the token, since a browser sends cookies to every port of a host.

use crate::locked;
use crate::tokens::secret;
use hyper::{header, http::request::Parts};
use index_ledger_core::Result;
use index_ledger_events::Digest;
use std::sync::Mutex;
use std::time::{Duration, Instant};

const COOKIE: &str = "index_ledger_session";
const LIFE: Duration = Duration::from_secs(12 * 3600);
/// The most at once for one token. One more ends its oldest.
const MOST_EACH: usize = 16;

struct Session {
    /// The hash of its name, so that the time taken to find one says nothing.
    name: Digest,
    token: Digest,
    began: Instant,
}

pub struct Sessions {
    open: Mutex<Vec<Session>>,
    /// Known only to this process.
    secret: String,
}

impl Sessions {
    pub fn new() -> Result<Self> {
        Ok(Self { open: Mutex::default(), secret: secret()? })
    }

    /// Gives the name of a new session for the token with a hash.
    pub fn begin(&self, token: Digest) -> Result<String> {
        let (name, mut open) = (secret()?, locked(&self.open));
        open.retain(|it| it.began.elapsed() < LIFE);
        let own: Vec<_> = (0..open.len()).filter(|place| open[*place].token == token).collect();
        if let Some(oldest) = own.first().filter(|_| own.len() >= MOST_EACH) {
            open.remove(*oldest);
        }
        open.push(Session { name: Digest::of(name.as_bytes()), token, began: Instant::now() });
        Ok(name)
    }

    pub fn end(&self, name: &str) {
        locked(&self.open).retain(|it| it.name != Digest::of(name.as_bytes()));
    }

    /// The hash of the token that began a session, if that is still open.
    pub fn token_of(&self, name: &str) -> Option<Digest> {
        let name = Digest::of(name.as_bytes());
        locked(&self.open).iter().find(|it| it.name == name && it.began.elapsed() < LIFE).map(|it| it.token)
    }

    /// What every form of a token's holder carries. Another site can make a browser send a form, but cannot read this.
    pub fn proof(&self, token: Digest) -> String {
        Digest::of(format!("{} {token}", self.secret).as_bytes()).to_string()
    }

    pub fn is_proof(&self, token: Digest, given: &str) -> bool {
        Digest::of(given.as_bytes()) == Digest::of(self.proof(token).as_bytes())
    }
}

/// The session that a request names.
pub fn named_in(request: &Parts) -> Option<&str> {
    let cookies = request.headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
    cookies.flat_map(|line| line.split(';')).find_map(|cookie| cookie.trim().strip_prefix(COOKIE)?.strip_prefix('='))
}

/// The header that gives a browser a session, or takes it away. It has no path, so it holds under a proxy's prefix.
pub fn cookie(name: Option<&str>, is_secure: bool) -> String {
    let (life, secure) = (name.map_or(0, |_| LIFE.as_secs()), if is_secure { "; Secure" } else { "" });
    format!("{COOKIE}={}; Max-Age={life}; HttpOnly; SameSite=Lax{secure}", name.unwrap_or_default())
}
