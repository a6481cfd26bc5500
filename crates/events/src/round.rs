//! The real-time levels that were sent for one instant.

use crate::{Flags, IndexCode, Label, Seq};
use index_ledger_finance::{Instant, Number};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What the indices of one definition sent for one instant. Nothing chains from it, and it is never restated.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Round {
    pub definition: Label,
    /// The instant that the levels are for.
    pub at: Instant,
    /// The prefix of the log that they were calculated from.
    pub position: Seq,
    pub calculation_version: u32,
    /// Each index's publication figure.
    pub levels: BTreeMap<IndexCode, Number>,
    /// The flags of those that have any.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub flags: BTreeMap<IndexCode, Flags>,
    /// The indices that were due a level, and sent none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub withheld: Vec<Withheld>,
}

/// Some indices that sent no level, for one reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Withheld {
    pub indices: Vec<IndexCode>,
    pub reason: String,
}

impl Round {
    /// The indices that sent no level.
    pub fn withheld_indices(&self) -> impl Iterator<Item = &IndexCode> {
        self.withheld.iter().flat_map(|it| &it.indices)
    }

    /// Every index that it speaks of.
    pub fn indices(&self) -> impl Iterator<Item = &IndexCode> {
        self.levels.keys().chain(self.withheld_indices())
    }

    pub fn flags_of(&self, index: &IndexCode) -> Flags {
        self.flags.get(index).copied().unwrap_or_default()
    }

    /// Why an index sent no level.
    pub fn reason_for(&self, index: &IndexCode) -> Option<&str> {
        self.withheld.iter().find(|it| it.indices.contains(index)).map(|it| it.reason.as_str())
    }

    /// The same round, as far as it is of some indices.
    pub fn only(&self, is_wanted: impl Fn(&IndexCode) -> bool) -> Self {
        let mut round = self.clone();
        round.levels.retain(|index, _| is_wanted(index));
        round.flags.retain(|index, _| is_wanted(index));
        round.withheld.iter_mut().for_each(|it| it.indices.retain(&is_wanted));
        round.withheld.retain(|it| !it.indices.is_empty());
        round
    }

    pub(crate) fn summary(&self) -> String {
        let sent = match self.levels.first_key_value() {
            Some((index, level)) if self.levels.len() == 1 => format!("{index} {level}"),
            _ => format!("{} real-time levels", self.levels.len()),
        };
        match self.withheld_indices().count() {
            0 => sent,
            count => format!("{sent}, {count} withheld"),
        }
    }
}
