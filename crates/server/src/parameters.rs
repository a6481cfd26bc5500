//! The parameters of a request. A name means the same on every route, and one that a route does not take is refused.

use crate::reply::{Answer, Problem};
use index_ledger_core::AsOf;
use index_ledger_events::{Seq, nearest};
use index_ledger_finance::At;
use percent_encoding::percent_decode_str;
use std::{fmt::Display, str::FromStr};

/// Decodes one part of a URL.
pub fn decoded(text: &str) -> Answer<String> {
    let text = percent_decode_str(text).decode_utf8().map_err(|_| Problem::bad("the URL is not UTF-8"))?;
    Ok(text.into_owned())
}

/// Names and values, from the path and then the query.
#[derive(Clone, Debug, Default)]
pub struct Parameters(pub Vec<(String, String)>);

impl Parameters {
    /// Adds those of a query. An empty value, as a form sends, counts as none.
    pub fn with_query<'a>(mut self, query: &str, taken: impl Iterator<Item = &'a str> + Clone) -> Answer<Self> {
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            self.add(decoded(name)?, &decoded(&value.replace('+', " "))?, taken.clone())?;
        }
        Ok(self)
    }

    /// Adds one, if it is among those taken.
    pub fn add<'a>(&mut self, name: String, value: &str, taken: impl Iterator<Item = &'a str> + Clone) -> Answer<()> {
        if !taken.clone().any(|known| known == name) {
            let advice = nearest(&name, taken).map_or("this takes none".into(), |it| format!("the nearest is `{it}`"));
            return Err(Problem::bad(format!("there is no parameter `{name:.60}` here: {advice}")));
        }
        self.0.extend(Some((name, value.trim().replace("\r\n", "\n"))).filter(|(_, value)| !value.is_empty()));
        Ok(())
    }

    /// The values of a name that may be repeated, or have one on each line.
    pub fn lines<T: FromStr<Err: Display>>(&self, name: &str) -> Answer<Vec<T>> {
        let values = self.0.iter().filter(|(given, _)| given == name).flat_map(|(_, text)| text.lines().map(str::trim));
        Self(values.filter(|line| !line.is_empty()).map(|line| (name.to_owned(), line.to_owned())).collect()).all(name)
    }

    pub fn all<T: FromStr<Err: Display>>(&self, name: &str) -> Answer<Vec<T>> {
        let parse = |text: &str| {
            // The plus of a time's offset arrives as a space, unless it was escaped.
            let offset = text.rsplit_once(' ').filter(|(time, _)| time.contains(':'));
            text.parse().or_else(|error: T::Err| {
                let repaired = offset.and_then(|(time, offset)| format!("{time}+{offset}").parse().ok());
                repaired.ok_or_else(|| Problem::bad(format!("parameter `{name}`: {error}")))
            })
        };
        self.0.iter().filter(|(given, _)| given == name).map(|(_, text)| parse(text)).collect()
    }

    pub fn optional<T: FromStr<Err: Display>>(&self, name: &str) -> Answer<Option<T>> {
        let mut values = self.all(name)?;
        match values.len() {
            0 | 1 => Ok(values.pop()),
            _ => Err(Problem::bad(format!("parameter `{name}` is given twice: keep one"))),
        }
    }

    pub fn required<T: FromStr<Err: Display>>(&self, name: &str) -> Answer<T> {
        self.optional(name)?.ok_or_else(|| Problem::bad(format!("parameter `{name}` is missing")))
    }

    pub fn or_default<T: FromStr<Err: Display> + Default>(&self, name: &str) -> Answer<T> {
        Ok(self.optional(name)?.unwrap_or_default())
    }

    /// The first value of a name, as it was typed.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(given, _)| given == name).map(|(_, text)| text.as_str())
    }

    /// The prefix that one of two parameters chooses.
    pub fn prefix(&self, time: &str, position: &str) -> Answer<Option<AsOf>> {
        match (self.optional::<At>(time)?, self.optional::<Seq>(position)?) {
            (Some(_), Some(_)) => {
                Err(Problem::bad(format!("`{time}` and `{position}` each choose a prefix: give one")))
            }
            (time, position) => Ok(time.map(AsOf::KnownAt).or(position.map(AsOf::Position))),
        }
    }
}
