//! Corrections, and the decisions that change or confirm levels.

use crate::event::require;
use crate::{Event, IndexCode, Invalid, Prices, Scope, Seq, Series, Text, worded};
use index_ledger_finance::{Date, Number, TimeOfDay};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

worded! {
    /// What a committee exception does.
    pub enum ExceptionKind {
        /// Use `price`, or `bid` and `offer`, for `series`. For a fixing, `price` is the rate.
        Override = "override",
        /// Ignore `series`, or only its event `seq`.
        Disregard = "disregard",
        /// Keep the constituent `series` out.
        Exclude = "exclude",
        /// Keep the constituent `series` in, although the rules would drop it.
        Retain = "retain",
        /// Publish no level, until `to` or a `resume`.
        Suspend = "suspend",
        Resume = "resume",
        /// Ignore the closes of these days, of `series` or of every input, for the last tick or else the last close.
        Disruption = "disruption",
        /// The values on record for `series`, or else the index's own move, are right although they breach a control.
        Confirm = "confirm",
    }
}

/// A departure from the rules, for some indices and dates.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exception {
    pub action: ExceptionKind,
    pub indices: Vec<Scope>,
    pub from: Date,
    /// The last day. By default `exclude`, `retain` and `suspend` have no end, and the rest last one day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<Date>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub series: Option<Series>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seq: Option<Seq>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bid: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offer: Option<Number>,
    /// For an override: the local time on `from` at which it starts to hold for real-time levels too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<TimeOfDay>,
    pub rationale: Text,
}

impl Exception {
    /// The last day it applies to.
    pub fn last_day(&self) -> Date {
        let open_ended = matches!(self.action, ExceptionKind::Exclude | ExceptionKind::Retain | ExceptionKind::Suspend);
        self.to.unwrap_or(if open_ended { Date::MAX } else { self.from })
    }

    pub fn applies_on(&self, date: Date) -> bool {
        (self.from..=self.last_day()).contains(&date)
    }

    /// The figures of an override.
    pub fn prices(&self) -> Result<Prices, Invalid> {
        Prices::from_fields(self.price, self.bid, self.offer)
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        use ExceptionKind as E;
        require(!self.indices.is_empty(), "indices", "is empty: name the indices, or `*` for all")?;
        require(self.from <= self.last_day(), "to", "is before `from`")?;
        let stray = format!("does not belong to `{}`: remove it", self.action);
        match self.action {
            E::Suspend | E::Resume => require(self.series.is_none(), "series", &stray)?,
            E::Disruption | E::Confirm => {}
            _ => require(self.series.is_some(), "series", "is missing: name the input or constituent")?,
        }
        require(self.seq.is_none() || matches!(self.action, E::Disregard | E::Confirm), "seq", &stray)?;
        require(self.time.is_none() || self.action == E::Override, "time", &stray)?;
        require(self.to.is_none() || self.action != E::Resume, "to", &stray)?;
        match self.action {
            E::Override => require(!self.prices()?.is_crossed(), "bid", "is above the offer"),
            _ => require(self.price.or(self.bid).or(self.offer).is_none(), "price", &stray),
        }
    }
}

/// The end of some indices.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Cessation {
    pub indices: Vec<Scope>,
    pub announced: Date,
    /// The last day with a level.
    pub at: Date,
    pub reason: Text,
}

worded! {
    /// Why a published level may be wrong. A recalculation policy can send some causes to committee.
    pub enum Cause {
        InputError = "input_error",
        LateInput = "late_input",
        CorporateAction = "corporate_action",
        ReferenceData = "reference_data",
        Methodology = "methodology",
        Judgement = "judgement",
    }
}

impl Cause {
    /// The cause of an error in an event of some kind, unless whoever corrects it says otherwise.
    pub fn usual_for(kind: crate::Kind) -> Self {
        use crate::Kind;
        match kind {
            Kind::Quote | Kind::Fixing => Self::InputError,
            Kind::CorporateAction => Self::CorporateAction,
            Kind::Definition | Kind::Cessation => Self::Methodology,
            Kind::Rebalance | Kind::Exception => Self::Judgement,
            _ => Self::ReferenceData,
        }
    }
}

/// Replaces or withdraws an earlier event.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Correction {
    /// The event, or the latest correction of it, that no longer stands.
    pub supersedes: Seq,
    /// The event at the start of that line of corrections.
    pub original: Seq,
    /// The last value that stood.
    pub was: Event,
    /// The value from now on. Absent for a withdrawal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub now: Option<Event>,
    pub cause: Cause,
    pub reason: Text,
}

impl Correction {
    /// The event that it puts in place, or else the one that it withdraws.
    #[doc(hidden)]
    pub fn latest(&self) -> &Event {
        self.now.as_ref().unwrap_or(&self.was)
    }
}

/// The decision to republish indices from a date.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Restatement {
    pub indices: Vec<IndexCode>,
    pub from: Date,
    pub reason: Text,
    /// The corrections and late inputs that it takes in.
    pub absorbs: Vec<Seq>,
    /// What the recalculation policy said, if there was one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub policy_clause: Option<Text>,
    /// The position it was decided at.
    pub position: Seq,
}

/// The decision to leave published levels as they are despite some changes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CarryForward {
    pub indices: Vec<IndexCode>,
    pub changes: Vec<Seq>,
    pub reason: Text,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub policy_clause: Option<Text>,
}
