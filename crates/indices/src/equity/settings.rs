//! What a definition of the family says.

use crate::Conventions;
use index_ledger_events::{Country, Currency, Invalid, Label, worded};
use index_ledger_finance::{Number, Percent};
use schemars::JsonSchema;
use serde::Deserialize;
use std::{collections::BTreeMap, num::NonZeroU32};

/// Settings of the `equity` family.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The `index` of its rebalances. The indices are this with `-PR` and `-TR`, and with `withholding`, `-NTR`.
    pub code: Label,
    pub currency: Currency,
    pub reinvest_at: Reinvestment,
    pub spin_offs: SpinOffs,
    /// The most that one member may weigh at a review that gives no cap of its own, in percent.
    pub cap: Option<Percent>,
    #[serde(default)]
    pub weighting: Weighting,
    /// How many business days before a review its weights and cap are struck, unless it gives a `reference_date`.
    #[serde(default)]
    pub reference_days: u8,
    /// The tax on dividends in each country, in percent. It gives a net total-return index.
    pub withholding: Option<BTreeMap<Country, Percent>>,
    /// The country of any member that names none.
    pub country: Option<Country>,
    /// Units of quotation besides those that are built in.
    #[serde(default)]
    pub minor_units: BTreeMap<Currency, MinorUnit>,
    pub move_limit: MoveLimit,
    pub conventions: Conventions,
}

worded! {
    /// How much of each member is held.
    #[derive(Default)]
    pub enum Weighting {
        /// Its floated shares.
        #[default]
        MarketValue = "market_value",
        /// What gives it the `weight` that the review says.
        Target = "target",
        /// What gives all the same weight at each review.
        Equal = "equal",
        /// One share.
        Price = "price",
    }
}

impl Weighting {
    /// Whether holdings are set by weight, and so owe nothing to the number of shares in issue.
    pub fn is_by_weight(self) -> bool {
        matches!(self, Self::Target | Self::Equal)
    }
}

/// A part of a currency.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MinorUnit {
    pub of: Currency,
    /// How many make one.
    pub per: NonZeroU32,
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
        if self.weighting == Weighting::Price && (self.cap.is_some() || self.reference_days > 0) {
            return Err(Invalid::new(
                "weighting",
                "is `price`, which leaves nothing for `cap` or `reference_days` to do",
            ));
        }
        let mut rates = self.withholding.iter().flatten();
        if let Some((country, _)) = rates.find(|(_, rate)| !(Number::ZERO..=Number::HUNDRED).contains(&rate.0)) {
            return Err(Invalid::new(&format!("withholding.{country}"), "must be from 0 to 100 percent"));
        }
        if self
            .country
            .as_ref()
            .is_some_and(|own| self.withholding.as_ref().is_none_or(|rates| !rates.contains_key(own)))
        {
            return Err(Invalid::new("country", "needs a rate in `withholding`"));
        }
        if let Some((unit, _)) =
            self.minor_units.iter().find(|(unit, it)| self.minor_units.contains_key(&it.of) || **unit == self.currency)
        {
            return Err(Invalid::new(
                &format!("minor_units.{unit}"),
                "must be a part of a whole currency, and not the index's own",
            ));
        }
        match super::units::first_known(&self.currency) {
            Some((major, _)) => Err(Invalid::new("currency", format!("is a minor unit: write {major}"))),
            None => Ok(()),
        }
    }
}
