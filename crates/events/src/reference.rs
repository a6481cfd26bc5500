//! Time zones and index definitions.

use crate::event::require;
use crate::{Control, Invalid, Label, Scope, Source, Text, ZoneName};
use index_ledger_finance::{Date, TimeOfDay, ZoneChange};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A zone's offsets from UTC. The latest event for a name holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TimeZone {
    pub name: ZoneName,
    pub changes: Vec<ZoneChange>,
}

impl TimeZone {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let plausible = self.changes.iter().all(|change| change.1.unsigned_abs() < 86_400);
        require(plausible, "changes", "has an offset of a day or more: give seconds east of UTC")
    }
}

/// One version of the method for a series of indices.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    pub name: Label,
    /// From 1. A later version is a change of method.
    #[serde(default = "first_version")]
    pub version: u32,
    pub family: Label,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<Text>,
    /// When a change of method was announced.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub announced: Option<Date>,
    /// The first day calculated under a change of method.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub effective: Option<Date>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Text>,
    pub base_date: Date,
    /// For how many business days an input may be carried before publication stops.
    #[serde(default = "usual_stale_limit")]
    pub stale_limit: u16,
    /// Competing sources, best first. Among those not listed, the first recorded wins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<Source>,
    /// Keeps only these of the definition's indices, and those they depend on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub only: Vec<Scope>,
    /// For how many minutes a tick stays fresh: as a stand-in for the close, and against a lower-ranked source's. By
    /// default, 60.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tick_minutes: Option<u16>,
    /// The limits on its inputs and levels.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub controls: Vec<Control>,
    /// When each close must have been published by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deadline: Option<Deadline>,
    /// The family's own settings.
    pub settings: serde_json::Value,
}

/// A time on an index's own clock, on the day of a close or some of its business days later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Deadline {
    #[serde(default)]
    pub days_later: u8,
    pub time: TimeOfDay,
}

pub(crate) fn first_version() -> u32 {
    1
}

fn usual_stale_limit() -> u16 {
    10
}

impl Definition {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        require(self.version > 0, "version", "counts from 1")?;
        for (place, control) in self.controls.iter().enumerate() {
            control.validate().map_err(|it| Invalid::new(&format!("controls[{place}].{}", it.field), it.cause))?;
        }
        if self.version == 1 {
            return require(self.effective.is_none(), "effective", "belongs to a later version: use `base_date`");
        }
        let cause = "is missing: a change of method needs `announced`, `effective` and `reason`";
        require(self.announced.is_some(), "announced", cause)?;
        require(self.effective.is_some(), "effective", cause)?;
        require(self.reason.is_some(), "reason", cause)?;
        require(self.announced <= self.effective, "announced", "is after the effective date")
    }
}
