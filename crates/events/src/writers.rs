//! Who may sign commits, and for what.

use crate::event::require;
use crate::{Actor, Event, Invalid, Kind, PublicKey, Scope, Series, Text, listed};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// Each change records the whole list.
const MOST_WRITERS: usize = 1000;
/// Other scripts have letters that look the same, and some that do not show at all.
pub(crate) const IN_ASCII: &str = "a name that is signed for must be in ASCII";

/// A person, a feed or a server whose key signs commits.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Writer {
    pub name: Actor,
    pub key: PublicKey,
    /// The kinds of event that it may record. Any, if empty.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub kinds: BTreeSet<Kind>,
    /// The series, instruments or indices that its events may be about. Any, if empty.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub series: Vec<Scope>,
    /// Whether it is a server, which may sign for the tokens that it admits.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub vouches: bool,
}

/// All the writers. Each version replaces the one before.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Writers {
    pub version: u32,
    /// Whether every commit must be signed.
    pub required: bool,
    pub writers: Vec<Writer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Text>,
}

/// As much of an event as decides who may record it.
#[derive(Clone, Copy)]
pub enum Act<'a> {
    /// A quote or a fixing, and its series.
    Observation(Kind, &'a str),
    Whole(&'a Event),
}

impl Writer {
    /// Whether it may change the writers. Otherwise a limit could be lifted by the key that it binds.
    pub fn is_unlimited(&self) -> bool {
        self.kinds.is_empty() && self.series.is_empty() && !self.vouches
    }

    /// Its limits, in words.
    pub fn limits(&self) -> String {
        let kinds = (!self.kinds.is_empty()).then(|| format!("only {}", listed(&self.kinds)));
        let series = (!self.series.is_empty()).then(|| format!("only of {}", listed(&self.series)));
        let vouches = self.vouches.then(|| "vouches for tokens".to_owned());
        [kinds, series, vouches].into_iter().flatten().collect::<Vec<_>>().join("; ")
    }

    fn has_kind(&self, kind: Kind) -> bool {
        self.kinds.is_empty() || self.kinds.contains(&kind)
    }

    fn has_subject(&self, subject: Option<&str>) -> bool {
        self.series.is_empty() || subject.is_some_and(|subject| self.series.iter().any(|it| it.matches(subject)))
    }

    fn may_observe(&self, series: &Series) -> bool {
        [Kind::Quote, Kind::Fixing].into_iter().any(|kind| self.has_kind(kind))
            && self.has_subject(Some(series.as_str()))
    }

    /// Why it may not record an event.
    pub(crate) fn objection_to(&self, act: Act) -> Option<String> {
        let (kind, subject) = match act {
            Act::Observation(kind, series) => (kind, Some(series)),
            // The program records these along with the values whose dates they follow.
            Act::Whole(Event::Calendar(it))
                if it.built_in && it.name.followed_series().iter().any(|it| self.may_observe(it)) =>
            {
                return None;
            }
            // And these with the publications that they belong to.
            Act::Whole(Event::Selection(it))
                if self.has_kind(Kind::Publication) && self.has_subject(Some(it.index.as_str())) =>
            {
                return None;
            }
            Act::Whole(Event::Round(it)) => {
                let beyond = it.indices().find(|index| !self.has_subject(Some(index.as_str())));
                (Kind::Publication, beyond.or(it.indices().next()).map(|index| index.as_str()))
            }
            Act::Whole(event @ Event::Correction(it)) => {
                let mut versions = it.now.iter().chain([&it.was]);
                if let Some(objection) = versions.find_map(|version| self.objection_to(Act::Whole(version))) {
                    return Some(objection);
                }
                (Kind::Correction, event.subject())
            }
            Act::Whole(event) => (event.kind(), event.subject()),
        };
        (!self.has_kind(kind) || !self.has_subject(subject)).then(|| {
            let subject = subject.map(|subject| format!(" of {subject}")).unwrap_or_default();
            format!("{} may not record any {kind}{subject}, being limited ({})", self.name, self.limits())
        })
    }
}

impl Writers {
    /// The writer of a name, however that is capitalised.
    pub fn named(&self, name: &Actor) -> Option<&Writer> {
        self.writers.iter().find(|writer| writer.name == *name || writer.name.is_same_person(name))
    }

    pub fn with_key(&self, key: PublicKey) -> Option<&Writer> {
        self.writers.iter().find(|writer| writer.key == key)
    }

    pub(crate) fn summary(&self) -> String {
        let required = if self.required { ", who must sign every write" } else { "" };
        format!("version {} of the writers{required}: {}", self.version, listed(self.writers.iter().map(|it| &it.name)))
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let count = self.writers.len();
        require(count <= MOST_WRITERS, "", format!("a ledger has at most {MOST_WRITERS} writers"))?;
        require(self.writers.iter().all(|it| it.name.as_str().is_ascii()), "", IN_ASCII)?;
        let names: BTreeSet<_> = self.writers.iter().map(|it| it.name.as_str().to_lowercase()).collect();
        let keys: BTreeSet<_> = self.writers.iter().map(|it| it.key).collect();
        require(names.len() == count && keys.len() == count, "", "two writers would have one name or one key")?;
        let cause = "there must always be a writer with no limits, who can change the others: add one first";
        require(self.writers.iter().any(Writer::is_unlimited), "", cause)
    }
}
