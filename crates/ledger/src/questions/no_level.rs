//! The days on which an index is suspended or paused, and so has no row among its levels.

use crate::{IndexStatus, LevelStatus};
use index_ledger_events::{Flag, Flags, IndexCode};
use index_ledger_finance::Date;
use index_ledger_indices::Lineage;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, sync::Arc};

/// An unbroken run of one index's days that have no level.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct NoLevel {
    /// The index's code.
    pub index: IndexCode,
    /// The first of them.
    pub from: Date,
    /// The last.
    pub to: Date,
    /// How many there are.
    pub days: u64,
    /// `suspended` by an exception, or `paused` since the index holds nothing.
    pub reason: IndexStatus,
    /// Whether that has been published.
    pub status: LevelStatus,
}

#[derive(Default)]
struct Runs {
    runs: Vec<NoLevel>,
    /// Whether the last day noted had no level.
    is_open: bool,
}

#[derive(Default)]
pub(super) struct DaysWithoutLevel(BTreeMap<IndexCode, Runs>);

impl DaysWithoutLevel {
    /// Takes each of an index's days in order, with a level or without.
    pub fn note(&mut self, index: &IndexCode, date: Date, flags: Flags, status: LevelStatus) {
        let reason = if flags.has(Flag::Suspended) {
            IndexStatus::Suspended
        } else if flags.has(Flag::Paused) {
            IndexStatus::Paused
        } else {
            self.0.get_mut(index).into_iter().for_each(|own| own.is_open = false);
            return;
        };
        let own = self.0.entry(index.clone()).or_default();
        match own.runs.last_mut().filter(|run| own.is_open && run.reason == reason && run.status == status) {
            Some(run) => {
                run.days += u64::from(date > run.to);
                run.to = date;
            }
            None => own.runs.push(NoLevel { index: index.clone(), from: date, to: date, days: 1, reason, status }),
        }
        own.is_open = true;
    }

    /// Takes out what is noted of some indices.
    pub fn split_off(&mut self, indices: &[IndexCode]) -> Self {
        Self(indices.iter().filter_map(|index| self.0.remove_entry(index)).collect())
    }

    /// Takes in what is noted of other indices.
    pub fn join(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn in_order_of(mut self, lineages: &[Arc<Lineage>]) -> Vec<NoLevel> {
        lineages.iter().filter_map(|lineage| self.0.remove(&lineage.code)).flat_map(|own| own.runs).collect()
    }
}
