//! The registered writers, and changes to them.

use super::authentication::register_of;
use crate::governance::decisions::open_proposal;
use crate::{DecisionDetail, Error, Result, Transaction, WriterKey};
use index_ledger_engine::Prefix;
use index_ledger_events::{Actor, Committee, Event, Kind, PublicKey, Scope, Seq, Text, Writer, Writers, listed};
use schemars::JsonSchema;
use serde::Serialize;
use std::{collections::BTreeSet, sync::Arc};

/// The writers in force.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct WriterList {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// Whether every commit must be signed.
    pub required: bool,
    /// Those whose keys now count.
    pub writers: Vec<Writer>,
    /// A change to them that awaits the committee's signatures.
    pub proposed: Option<Seq>,
}

/// The next version of the writers, in terms of the one in force.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub enum WriterChange {
    Add(Writer),
    ReplaceKey(Actor, PublicKey),
    Limit { name: Actor, kinds: BTreeSet<Kind>, series: Vec<Scope> },
    Revoke(Actor),
    Require,
}

pub(crate) fn writers(prefix: &Prefix) -> Result<WriterList> {
    let Writers { required, writers, .. } =
        register_of(prefix)?.before(prefix.position().next()).cloned().unwrap_or_default();
    Ok(WriterList { position: prefix.position(), required, writers, proposed: open_change(prefix)? })
}

impl WriterList {
    /// Checks that a server's key could sign for tokens, or that it needs none.
    #[doc(hidden)]
    pub fn check_server(&self, key: Option<&WriterKey>) -> Result<()> {
        let cause = match key.map(WriterKey::public) {
            None if self.required => "this ledger takes only signed writes: give the server --sign-with",
            Some(key) if !self.writers.iter().any(|it| it.key == key && it.vouches) => {
                "the server's key may not sign for tokens: register it with `writer add NAME KEY --vouches`"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(cause.into()))
    }
}

fn open_change(prefix: &Prefix) -> Result<Option<Seq>> {
    open_proposal(prefix, Kind::Committee, |event| matches!(event, Event::Writers(_)))
}

fn next_version(prefix: &Prefix) -> u32 {
    prefix.facts().writers.all().iter().map(|it| it.version).max().unwrap_or(0).saturating_add(1)
}

fn place_of(writers: &Writers, name: &Actor) -> Result<usize> {
    writers.writers.iter().position(|writer| writer.name == *name).ok_or_else(|| {
        let names = listed(writers.writers.iter().map(|writer| &writer.name));
        Error::NotFound(format!("{name} is not a writer: {}", if names.is_empty() { "there are none" } else { &names }))
    })
}

fn changed(mut writers: Writers, change: &WriterChange) -> Result<Writers> {
    match change {
        WriterChange::Add(writer) => match writers.named(&writer.name) {
            None => writers.writers.push(writer.clone()),
            Some(held) if held == writer => {}
            Some(Writer { name, .. }) => {
                return Err(Error::Invalid(format!(
                    "{name} is a writer already: see `writer replace-key` and `writer limit`"
                )));
            }
        },
        WriterChange::ReplaceKey(name, key) => {
            let place = place_of(&writers, name)?;
            writers.writers[place].key = *key;
        }
        WriterChange::Limit { name, kinds, series } => {
            let place = place_of(&writers, name)?;
            (writers.writers[place].kinds, writers.writers[place].series) = (kinds.clone(), series.clone());
        }
        WriterChange::Revoke(name) => drop(writers.writers.remove(place_of(&writers, name)?)),
        WriterChange::Require => writers.required = true,
    }
    Ok(writers)
}

/// One key under two names would let its holder propose as one and approve as the other.
fn check_names(writers: &Writers, committee: &Committee) -> Result<()> {
    for member in &committee.members {
        if let Some(writer) = writers.with_key(member.key).filter(|writer| writer.name != member.name) {
            let (writer, member) = (&writer.name, &member.name);
            return Err(Error::Invalid(format!(
                "the writer {writer} and the member {member} would have one key: use one name"
            )));
        }
    }
    Ok(())
}

impl Transaction<'_> {
    /// Changes the writers, or proposes that to the committee.
    pub fn change_writers(&mut self, change: &WriterChange, reason: Option<&Text>) -> Result<DecisionDetail> {
        let in_force = self.writers().cloned().unwrap_or_default();
        let next = changed(in_force.clone(), change)?;
        if let Some(first) =
            self.pen.naming_key().and_then(|key| next.with_key(key)).filter(|_| self.writers().is_none())
        {
            self.act_as(first.name.clone());
        }
        let version = next_version(&self.prefix()?);
        let is_retry = next == in_force;
        let next = if is_retry { in_force } else { Writers { version, reason: reason.cloned(), ..next } };
        next.validate()?;
        self.propose(Event::Writers(Arc::new(next)))
    }

    /// The writers that the next event is judged by.
    pub(crate) fn writers(&self) -> Option<&Writers> {
        self.pen.register.before(self.position().next())
    }

    /// Checks a version of the writers against the log. Whether it may follow the last is the register's to say.
    pub(crate) fn check_writers(&mut self, next: &Writers) -> Result<()> {
        let prefix = self.prefix()?;
        if next.version != next_version(&prefix) {
            return Err(Error::Invalid(format!("the next version of the writers is {}", next_version(&prefix))));
        }
        // Each is the whole list, so a second would undo the first, though that may be a revocation.
        if let Some(open) = open_change(&prefix)? {
            return Err(Error::Invalid(format!(
                "#{open} changes the writers, and awaits signatures: have it signed first, or take it back with `correct \
                 --seq {open} --withdraw`"
            )));
        }
        prefix.facts().committee().map_or(Ok(()), |committee| check_names(next, committee))
    }

    pub(crate) fn check_members(&self, committee: &Committee) -> Result<()> {
        self.writers().map_or(Ok(()), |writers| check_names(writers, committee))
    }
}
