//! One short request to an outsider.

use crate::{Fault, Result};
use std::{fmt, str::FromStr, sync::Arc, time::Duration};
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

const TIME_LIMIT: Duration = Duration::from_secs(15);
const LARGEST_REPLY: u64 = 1 << 20;

/// An `http` or `https` URL. It is shown without any password or query, which may be secret.
#[derive(Clone)]
pub struct Address(Uri);

impl FromStr for Address {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self> {
        let is_web = |uri: &Uri| {
            matches!(uri.scheme_str(), Some("http" | "https")) && uri.host().is_some_and(|it| !it.is_empty())
        };
        let uri = text.parse().ok().filter(is_web);
        uri.map(Self).ok_or_else(|| Fault::Malformed("write a URL that starts with http:// or https://".into()))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, host) = (self.0.scheme_str().unwrap_or_default(), self.0.host().unwrap_or_default());
        let port = self.0.port().map(|port| format!(":{port}")).unwrap_or_default();
        write!(out, "{scheme}://{host}{port}{}", self.0.path())
    }
}

impl Address {
    /// One more step down its path, if it does not end in that already.
    pub(crate) fn under(&self, step: &str) -> Result<Self> {
        let whole = self.0.to_string();
        let (path, query) = whole.split_at(whole.find('?').unwrap_or(whole.len()));
        format!("{}/{step}{query}", path.trim_end_matches(step).trim_end_matches('/')).parse()
    }

    /// The reply's status and body. A redirection is not followed, so nothing goes to an address that nobody gave.
    pub(crate) fn post(&self, content_type: &str, body: &[u8]) -> Result<(u16, Vec<u8>)> {
        let config = ureq::Agent::config_builder().http_status_as_error(false).max_redirects(0);
        let agent = config.timeout_global(Some(TIME_LIMIT)).tls_config(self.tls()).build().new_agent();
        let exchange = || {
            let mut reply = agent.post(&self.0).content_type(content_type).send(body)?;
            Ok((reply.status().as_u16(), reply.body_mut().with_config().limit(LARGEST_REPLY).read_to_vec()?))
        };
        exchange().map_err(|cause: ureq::Error| {
            Fault::Unavailable(format!("{self} gave no answer ({cause}): try again later"))
        })
    }

    /// The machine's own roots are trusted, which is where a firm puts those of its proxy.
    fn tls(&self) -> TlsConfig {
        let is_secure = self.0.scheme_str() == Some("https");
        let roots = if is_secure { rustls_native_certs::load_native_certs().certs } else { Vec::new() };
        let roots = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
        TlsConfig::builder().root_certs(RootCerts::Specific(Arc::new(roots))).build()
    }
}

/// The start of what a server said, fit to quote.
pub(crate) fn excerpt(body: &[u8]) -> String {
    String::from_utf8_lossy(body).chars().filter(|letter| !letter.is_control()).take(200).collect()
}
