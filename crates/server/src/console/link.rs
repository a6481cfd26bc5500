//! Addresses within the server, with every name and value escaped.

use maud::{Markup, Render};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::fmt::{self, Display};

/// Times stay legible, so that a link can be read in a citation.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b':');

#[derive(Clone)]
pub struct Link {
    pub path: String,
    pub query: Vec<(String, String)>,
}

impl Link {
    pub fn to(path: &str) -> Self {
        Self { path: path.to_owned(), query: Vec::new() }
    }

    /// Adds a segment to the path.
    pub fn under(self, name: impl Display) -> Self {
        Self { path: format!("{}/{}", self.path, utf8_percent_encode(&name.to_string(), ESCAPED)), ..self }
    }

    pub fn without(mut self, names: &[&str]) -> Self {
        self.query.retain(|(name, _)| !names.contains(&name.as_str()));
        self
    }

    pub fn with(self, name: &str, value: impl Display) -> Self {
        self.maybe(name, Some(value))
    }

    /// Sets a parameter, or takes it away.
    pub fn maybe(self, name: &str, value: Option<impl Display>) -> Self {
        let mut link = self.without(&[name]);
        link.query.extend(value.map(|value| (name.to_owned(), value.to_string())));
        link
    }
}

impl Display for Link {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.path)?;
        self.query.iter().enumerate().try_for_each(|(place, (name, value))| {
            write!(out, "{}{name}={}", if place == 0 { '?' } else { '&' }, utf8_percent_encode(value, ESCAPED))
        })
    }
}

impl Render for Link {
    fn render_to(&self, buffer: &mut String) {
        self.to_string().render_to(buffer);
    }
}

/// The way from a page to the front page.
pub fn root_from(path: &str) -> String {
    match path.matches('/').count() {
        ..=1 => "./".to_owned(),
        depth => "../".repeat(depth - 1),
    }
}

/// A page with each of its addresses made relative to its own path, so that it works under any prefix that a proxy
/// strips. Users' text cannot be taken for an address, since its quotation marks are escaped.
pub fn relative_to(path: &str, page: Markup) -> String {
    let root = root_from(path);
    let rebase = |page: String, name: &str| page.replace(&format!(" {name}=\"/"), &format!(" {name}=\"{root}"));
    ["href", "action"].into_iter().fold(page.into_string(), rebase)
}
