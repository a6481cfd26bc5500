//! What a definition of the family says.

use crate::Conventions;
use index_ledger_events::{Currency, Invalid, Label, worded};
use index_ledger_finance::{Number, Percent};
use schemars::JsonSchema;
use serde::Deserialize;

/// Settings of the `equity` family.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The `index` of its rebalances. The indices are this with `-PR` and `-TR`.
    pub code: Label,
    pub currency: Currency,
    pub reinvest_at: Reinvestment,
    pub spin_offs: SpinOffs,
    /// The most that one member may weigh at a review that gives no cap of its own, in percent.
    pub cap: Option<Percent>,
    pub move_limit: MoveLimit,
    pub conventions: Conventions,
}

worded! {
    /// When on its ex-date an ordinary dividend is put back into the index.
    pub enum Reinvestment {
        Open = "open",
        Close = "close",
    }
}

worded! {
    /// What becomes of a company that a member spins off.
    pub enum SpinOffs {
        /// It joins the index.
        Keep = "keep",
        /// Its value is paid out, like a special dividend.
        Sell = "sell",
    }
}

/// The test for a missed action or a wrong unit.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MoveLimit {
    /// The largest move from the adjusted previous close that needs no explanation.
    pub percent: Percent,
    pub breach: Breach,
}

worded! {
    /// What a move beyond the limit does.
    pub enum Breach {
        /// The level is flagged.
        Warn = "warn",
        /// It is flagged, and not published.
        Block = "block",
    }
}

impl Settings {
    pub fn validate(&self) -> Result<(), Invalid> {
        if self.cap.is_some_and(|cap| !cap.0.is_positive() || cap.0 > Number::HUNDRED) {
            return Err(Invalid::new("cap", "must be above 0 and at most 100 percent"));
        }
        if !self.move_limit.percent.0.is_positive() {
            return Err(Invalid::new("move_limit.percent", "must be above zero"));
        }
        match super::pricing::major_unit(&self.currency).0 {
            major if major == self.currency.as_str() => Ok(()),
            major => Err(Invalid::new("currency", format!("is a minor unit: write {major}"))),
        }
    }
}
