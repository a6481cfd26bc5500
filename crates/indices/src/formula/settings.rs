//! What a definition of the family says.

use crate::Conventions;
use index_ledger_events::{IndexCode, Label, Scope, Text};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Settings of the `formula` family.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub conventions: Conventions,
    /// The code of the one index. For several, give `indices`.
    pub code: Option<IndexCode>,
    #[serde(default)]
    pub indices: Vec<Member>,
    /// Named constants. Each index may have others.
    #[serde(default)]
    pub parameters: BTreeMap<Label, Constant>,
    #[serde(default)]
    pub tables: BTreeMap<Label, TableSettings>,
    pub terms: Vec<TermSettings>,
    /// For how many business days before the first the terms are worked out, to fill their windows.
    #[serde(default)]
    pub warm_up: u16,
    /// Whether a level below zero may be published, as for a rate.
    #[serde(default)]
    pub may_be_negative: bool,
    /// Names or patterns of the quotes that are exchange rates, for the controls.
    #[serde(default)]
    pub exchange_rates: Vec<Scope>,
    /// Names or patterns of the quotes that may be zero or negative, and whose controls are in points.
    #[serde(default)]
    pub rates: Vec<Scope>,
}

/// One index of several that share the terms.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Member {
    pub code: IndexCode,
    /// By default, the meaning of its level.
    pub title: Option<Text>,
    /// The term that is its level. By default, `level`.
    pub level: Option<Label>,
    #[serde(default)]
    pub parameters: BTreeMap<Label, Constant>,
}

/// One step of the method.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TermSettings {
    pub name: Label,
    pub formula: String,
    /// The formula for a day on which the term had no value the day before.
    pub initial: Option<String>,
    pub meaning: Text,
    /// Where in the rule book it comes from.
    pub clause: Option<Text>,
    /// A table with a `key`: the term then has a value for each of its members.
    pub for_each: Option<Label>,
}

/// Rows of constants. With a column named `from`, each date's rows replace those before.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TableSettings {
    pub columns: Vec<Label>,
    pub rows: Vec<Vec<Constant>>,
    /// The column that names each member.
    pub key: Option<Label>,
}

/// A number, a date, a truth or some text.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a number, a date, true, false or some text")]
pub enum Constant {
    Truth(bool),
    Whole(i64),
    /// Decimals and dates are written as text too.
    Text(String),
}
