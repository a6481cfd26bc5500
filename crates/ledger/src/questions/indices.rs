//! The indices of a ledger, and how far each has got.

use crate::{Appended, Ledger, Result, Stamp};
use index_ledger_engine::Prefix;
use index_ledger_events::{Definition, Entry, Event, Flag, Flags, IndexCode, Label, Scope, Seq, worded};
use index_ledger_finance::{Date, Number};
use index_ledger_indices::presets;
use schemars::JsonSchema;
use serde::Serialize;

/// Indices, each after any that it is built on.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Indices {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// One for each index.
    pub indices: Vec<IndexSummary>,
}

worded! {
    /// How far an index has got.
    #[non_exhaustive]
    pub enum IndexStatus {
        /// None of its inputs is recorded.
        Absent = "absent",
        /// It has inputs for days that are not published.
        Unpublished = "unpublished",
        /// It is published as far as its inputs reach.
        Published = "published",
        Paused = "paused",
        Suspended = "suspended",
        Ceased = "ceased",
    }
}

/// One index, and its last publication.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct IndexSummary {
    /// Its code.
    pub index: IndexCode,
    /// What it measures.
    pub title: String,
    /// Its family.
    pub family: Label,
    /// The name of its definition.
    pub definition: Label,
    /// The latest version of that definition.
    pub version: u32,
    /// Its first day.
    pub base_date: Date,
    /// How far it has got.
    pub status: IndexStatus,
    /// The last day that its inputs reach.
    pub last_input: Option<Date>,
    /// The last day published.
    pub last_published: Option<Date>,
    /// That day's publication figure.
    pub rounded: Option<Number>,
    /// That day's flags.
    pub flags: Flags,
    /// The indices that it is built on.
    pub built_on: Vec<IndexCode>,
}

/// The indices in some scopes, or all of them.
pub(crate) fn indices(prefix: &Prefix, scopes: &[Scope]) -> Result<Indices> {
    let mut indices = Vec::new();
    for lineage in prefix.lineages(scopes)? {
        let (index, last_input) = (lineage.latest(), prefix.horizon(&lineage)?);
        let last = prefix.reader().last_close(&lineage.code, Date::MAX)?;
        let (last_published, flags) =
            (last.as_ref().map(|it| it.date), last.as_ref().map(|it| it.flags).unwrap_or_default());
        let status = match lineage.next_day(prefix.facts(), last_published)? {
            _ if flags.has(Flag::Ceased) => IndexStatus::Ceased,
            None => IndexStatus::Ceased,
            _ if flags.has(Flag::Suspended) => IndexStatus::Suspended,
            _ if flags.has(Flag::Paused) => IndexStatus::Paused,
            _ if last_input.is_none() => IndexStatus::Absent,
            next if last.is_none() || next <= last_input => IndexStatus::Unpublished,
            _ => IndexStatus::Published,
        };
        indices.push(IndexSummary {
            index: lineage.code.clone(),
            title: index.spec.title.clone(),
            family: index.definition.family.clone(),
            definition: lineage.definition().clone(),
            version: index.definition.version,
            base_date: lineage.base_date(),
            status,
            last_input,
            last_published,
            rounded: last.and_then(|last| last.rounded),
            flags,
            built_on: index.spec.depends_on.clone(),
        });
    }
    Ok(Indices { position: prefix.position(), indices })
}

/// Copies a preset into the log, with the calendars and time zones that it needs.
pub(crate) fn define_preset(ledger: &Ledger, stamp: &Stamp, preset: &str, base_date: Option<Date>) -> Result<Appended> {
    let based = |version: Definition| Definition { base_date: base_date.unwrap_or(version.base_date), ..version };
    let versions = presets::definitions(preset)?.into_iter().map(|version| Entry::from(Event::from(based(version))));
    ledger.append(stamp, versions)
}
