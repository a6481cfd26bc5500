//! Whether an event is its actor's by a signature, or only by its own word.
//!
//! One rule serves the writer that refuses a commit, the audit that finds one, and whoever checks a report.

use crate::writers::IN_ASCII;
use crate::{Act, Actor, Event, PublicKey, Record, Seq, Writer, Writers, worded};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{fmt, sync::Arc};

worded! {
    /// What an actor's name rests on.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Basis {
        /// The word of whoever wrote the event.
        #[default]
        Claimed = "claimed",
        /// The actor's registered key signed its commit.
        Signed = "signed",
        /// A registered server signed its commit, for a token of that name.
        Vouched = "vouched",
        /// It should not be in the log, and fails an audit.
        Invalid = "invalid",
    }
}

/// How far an event's actor can be believed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Authentication {
    pub basis: Basis,
    /// The registered writer whose key signed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub writer: Option<Actor>,
    /// Why it is invalid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

impl Authentication {
    pub fn invalid(problem: String) -> Self {
        Self { basis: Basis::Invalid, writer: None, problem: Some(problem) }
    }

    pub fn is_authenticated(&self) -> bool {
        matches!(self.basis, Basis::Signed | Basis::Vouched)
    }
}

impl fmt::Display for Authentication {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.basis, &self.writer, &self.problem) {
            (Basis::Vouched, Some(server), _) => write!(out, "vouched for by {server}"),
            (Basis::Invalid, _, Some(problem)) => write!(out, "INVALID: {problem}"),
            (basis, ..) => basis.fmt(out),
        }
    }
}

/// The key that is shown to have signed a commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sealer {
    pub key: PublicKey,
    /// Whether it signed for others.
    pub vouches: bool,
}

/// The writers at every point of a log, by the versions that were rightly made.
#[derive(Clone, Debug, Default)]
pub struct Register {
    /// Each with where it took effect, in that order.
    versions: Vec<(Seq, Arc<Writers>)>,
    /// Where the first committee took office, and with it the charge of the writers.
    governed_since: Option<Seq>,
}

impl Register {
    /// Takes in a version of the writers or of the committee that took effect at `since`, unless its own actor had no
    /// right to record it. They must come in that order.
    pub fn admit(&mut self, record: &Record, since: Seq, sealer: Option<Sealer>) {
        if self.judge(record.seq, &record.actor, Act::Whole(&record.event), sealer).is_ok() {
            self.enact(&record.event, since);
        }
    }

    /// The same for one that has been judged already.
    pub fn enact(&mut self, event: &Event, since: Seq) {
        match event {
            // Another may have taken effect while this one awaited the committee.
            Event::Writers(next) if self.objection_to_version(next, since).is_none() => {
                self.versions.push((since, next.clone()))
            }
            Event::Committee(_) => _ = self.governed_since.get_or_insert(since),
            _ => {}
        }
    }

    /// Whether it has never had a writer.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.versions.is_empty()
    }

    /// The versions that took effect before an event.
    fn versions_before(&self, seq: Seq) -> impl DoubleEndedIterator<Item = &Writers> {
        let count = self.versions.partition_point(|(since, _)| *since < seq);
        self.versions[..count].iter().map(|(_, writers)| writers.as_ref())
    }

    /// The writers that an event is judged by.
    pub fn before(&self, seq: Seq) -> Option<&Writers> {
        self.versions_before(seq).next_back()
    }

    /// Whose a key has been, before an event.
    pub fn past_holder(&self, key: PublicKey, seq: Seq) -> Option<&Actor> {
        self.versions_before(seq).find_map(|writers| writers.with_key(key)).map(|writer| &writer.name)
    }

    /// Why a version cannot follow those before an event, whoever signs it.
    fn objection_to_version(&self, next: &Writers, seq: Seq) -> Option<String> {
        let last = self.before(seq)?;
        if next.version <= last.version {
            return Some(format!("version {} of the writers cannot follow version {}", next.version, last.version));
        } else if last.required && !next.required {
            return Some("once signatures are required, they always are".into());
        }
        let is_new = |writer: &&Writer| last.with_key(writer.key).is_none_or(|held| held.name != writer.name);
        let reused = |writer: &Writer| {
            Some(format!("the key given for {} has been that of {}", writer.name, self.past_holder(writer.key, seq)?))
        };
        next.writers.iter().filter(is_new).find_map(reused)
    }

    /// On what an event's actor rests, or why the event should not be in the log.
    pub fn judge(&self, seq: Seq, actor: &Actor, act: Act, sealer: Option<Sealer>) -> Result<Authentication, String> {
        if let Act::Whole(Event::Writers(next)) = act
            && let Some(objection) = self.objection_to_version(next, seq)
        {
            return Err(objection);
        }
        let in_force = self.before(seq);
        // Whoever could register the first committee could take the writers over through it.
        let is_reserved = in_force.is_some()
            && matches!(act, Act::Whole(Event::Writers(_) | Event::Committee(_)))
            && self.governed_since.is_none_or(|since| seq <= since);
        let reserved =
            || "only a registered writer with no limits may change the writers, or register a committee".to_owned();
        let Some(Sealer { key, vouches }) = sealer else {
            return match in_force {
                Some(writers) if writers.required => {
                    Err("it is not signed, and this ledger requires that of every write".into())
                }
                _ if is_reserved => Err(format!("it is not signed, and {}", reserved())),
                _ => Ok(Authentication::default()),
            };
        };
        let writers = match act {
            // The first version may be signed by one of its own.
            Act::Whole(Event::Writers(first)) => in_force.or(Some(first)),
            _ => in_force,
        };
        let Some((writers, writer)) = writers.and_then(|writers| Some((writers, writers.with_key(key)?))) else {
            return Err(match self.past_holder(key, seq) {
                Some(holder) => format!("it is signed with a key of {holder} that has been revoked or replaced"),
                None => format!("it is signed with the key {key}, which is no registered writer's"),
            });
        };
        if is_reserved && !writer.is_unlimited() {
            return Err(reserved());
        }
        if let Some(objection) = writer.objection_to(act) {
            return Err(objection);
        }
        if !vouches && *actor != writer.name {
            return Err(format!("it is in the name of {actor}, and is signed by {}", writer.name));
        } else if vouches && !writer.vouches {
            return Err(format!("{} is not registered to vouch for others", writer.name));
        } else if vouches && let Some(objection) = self.objection_to_token(seq, writers, actor, act) {
            return Err(objection);
        }
        let basis = if vouches { Basis::Vouched } else { Basis::Signed };
        Ok(Authentication { basis, writer: Some(writer.name.clone()), problem: None })
    }

    /// A token is no way round the limits or the revocation of the writer of its name.
    fn objection_to_token(&self, seq: Seq, writers: &Writers, actor: &Actor, act: Act) -> Option<String> {
        match writers.named(actor) {
            _ if !actor.as_str().is_ascii() => {
                Some(format!("{:?} could pass for another name: {IN_ASCII}", actor.as_str()))
            }
            Some(own) => own.objection_to(act),
            None => {
                let was_one = self.versions_before(seq).any(|earlier| earlier.named(actor).is_some());
                was_one.then(|| format!("{actor} has been revoked as a writer"))
            }
        }
    }
}
