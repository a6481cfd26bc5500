//! One event as it stands on a shelf.

use crate::{Error, Result, figures};
use index_ledger_events::{Event, Kind, Label, Rebalance, Record, Seq};
use index_ledger_finance::Instant;
use index_ledger_indices::Membership;
use index_ledger_indices::reads::{Place, Topic};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

/// Neither can be part of a name.
const NAME_END: char = '\n';
const CURRENCY_MARK: char = '\t';

#[derive(Serialize, Deserialize)]
pub(crate) struct Entry {
    pub seq: Seq,
    /// The event that its line of corrections starts from.
    pub original: Seq,
    pub at: Instant,
    /// Whether it only marks that a correction retired the value that was here.
    pub retires: bool,
    /// Whether a committee may have to sign it.
    pub may_wait: bool,
    kind: Kind,
    /// The event's stored text; or, for a review's membership, its names.
    text: Box<str>,
    #[serde(skip)]
    parsed: OnceLock<Box<Event>>,
}

impl Entry {
    /// The event itself, which may be a correction.
    pub fn event(&self) -> Result<&Event> {
        if let Some(event) = self.parsed.get() {
            return Ok(event);
        }
        let event = Event::from_fields_json(self.kind, &self.text)
            .map_err(|cause| Error::Unreadable(format!("event #{} is malformed: {cause}", self.seq)))?;
        Ok(self.parsed.get_or_init(|| Box::new(event)))
    }

    /// The value that it gives.
    pub fn value(&self) -> Result<&Event> {
        Ok(match self.event()? {
            Event::Correction(correction) => correction.latest(),
            event => event,
        })
    }

    pub fn text_bytes(&self) -> usize {
        self.text.len()
    }

    /// Adds the names of a review's membership to those met so far.
    pub fn add_names(&self, met: &mut FxHashSet<Box<str>>) {
        for name in self.text.split_terminator(NAME_END) {
            if !met.contains(name) {
                met.insert(name.into());
            }
        }
    }
}

fn names_in(review: &Rebalance) -> String {
    let mut names = String::new();
    for member in &review.constituents {
        names.push_str(member.series.as_str());
        names.push(NAME_END);
        if let Some(currency) = &member.currency {
            names.push(CURRENCY_MARK);
            names.push_str(currency.as_str());
            names.push(NAME_END);
        }
    }
    names
}

/// The shares and currencies among the names that [`Entry::add_names`] gathered.
pub(super) fn membership(names: FxHashSet<Box<str>>) -> Result<Membership> {
    let (currencies, shares): (Vec<_>, Vec<_>) = names.iter().partition(|name| name.starts_with(CURRENCY_MARK));
    Ok(Membership {
        shares: shares.into_iter().map(|name| name.parse()).collect::<Result<_, _>>()?,
        currencies: currencies.into_iter().map(|name| name[1..].parse()).collect::<Result<_, _>>()?,
    })
}

/// An entry, and where it goes.
pub(crate) struct Filing {
    pub topic: Topic,
    pub name: Label,
    pub entry: Entry,
}

impl Filing {
    /// The entries of an event whose stored text is `fields`. A rule has none, and nor has a quote as first recorded.
    pub fn all_of(record: &Record, fields: &str) -> Vec<Self> {
        let mut filings = Vec::new();
        let event = &record.event;
        if !event.is_market_data() || figures(event).is_some() {
            return filings;
        }
        let mut file = |value: &Event, original: Seq, retires: bool| {
            for Place { topic, name, span } in Place::all_of(value) {
                let text = match (value, topic) {
                    _ if retires => Box::default(),
                    (Event::Rebalance(review), Topic::Membership) => names_in(review).into(),
                    _ => fields.into(),
                };
                let entry = Entry {
                    seq: record.seq,
                    original,
                    at: span.from,
                    retires,
                    may_wait: event.is_decision() || event.change_kind().is_some(),
                    kind: event.kind(),
                    text,
                    parsed: OnceLock::new(),
                };
                filings.push(Self { topic, name, entry });
            }
        };
        match event {
            // A quote or fixing keeps its place when it is corrected, and even when it is withdrawn.
            Event::Correction(it) if figures(&it.was).is_some() => file(&it.was, it.original, false),
            Event::Correction(it) => {
                file(&it.was, it.original, true);
                if let Some(now) = it.now.as_ref().filter(|now| now.kind() == it.was.kind()) {
                    file(now, it.original, false);
                }
            }
            _ => file(event, record.seq, false),
        }
        filings
    }

    /// The entries of an event that is in no block.
    pub fn all_supposed(record: &Record) -> Vec<Self> {
        let mut filings = Self::all_of(record, "");
        for filing in &mut filings {
            filing.entry.parsed = Box::new(record.event.clone()).into();
        }
        filings
    }
}
