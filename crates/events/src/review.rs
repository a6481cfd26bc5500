//! The members of an equity index.

use crate::action::check_free_float;
use crate::event::{positive, require};
use crate::{Country, Currency, Invalid, Label, Series, Text};
use index_ledger_finance::{Date, Number, Percent};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};
use std::collections::BTreeSet;

/// The members of an equity index after the close of `at`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rebalance {
    /// The code that the price and total-return indices share, such as `EQUITY`.
    pub index: Label,
    pub at: Date,
    pub constituents: Vec<Constituent>,
    /// The most that one member may weigh at this review.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cap: Option<Percent>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Text>,
    /// The day at whose closes the weights and the cap are struck, if not the one that the definition gives.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference_date: Option<Date>,
}

/// A member of an equity index.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Constituent {
    pub series: Series,
    /// Those in issue, for an index that is weighted by market value.
    #[serde(default, deserialize_with = "above_zero", skip_serializing_if = "is_zero")]
    pub shares: Number,
    /// A fraction; 1 by default.
    #[serde(default = "fully_floated")]
    pub free_float: Number,
    /// What it is quoted in, if not the index's currency. `GBX` is pence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<Currency>,
    /// In percent, for an index with target weights.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weight: Option<Percent>,
    /// Whose tax is withheld from its dividends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub country: Option<Country>,
}

fn fully_floated() -> Number {
    Number::ONE
}

/// Zero stands for a number of shares that is not given, so it cannot be given.
fn above_zero<'de, D: Deserializer<'de>>(input: D) -> Result<Number, D::Error> {
    Some(Number::deserialize(input)?)
        .filter(|shares| !shares.is_zero())
        .ok_or_else(|| de::Error::custom("must be above zero"))
}

fn is_zero(shares: &Number) -> bool {
    shares.is_zero()
}

impl Constituent {
    fn validate(&self, all_give_shares: bool, all_give_weights: bool) -> Result<(), Invalid> {
        if all_give_shares {
            require(!self.shares.is_zero(), "shares", "is missing, and other members have it")?;
            require(self.weight.is_none(), "weight", "cannot be given beside `shares`: remove one of them")?;
            return positive("shares", self.shares).and_then(|()| check_free_float(self.free_float));
        }
        require(self.free_float == Number::ONE, "free_float", "has no effect without `shares`: remove it")?;
        match self.weight {
            Some(weight) => positive("weight", weight.0),
            None => require(!all_give_weights, "weight", "is missing, and other members have it"),
        }
    }
}

impl Rebalance {
    #[doc(hidden)]
    pub fn gives_shares(&self) -> bool {
        self.constituents.iter().any(|member| !member.shares.is_zero())
    }

    #[doc(hidden)]
    pub fn gives_weights(&self) -> bool {
        self.constituents.iter().any(|member| member.weight.is_some())
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        require(!self.constituents.is_empty(), "constituents", "is empty: list every member after the review")?;
        let (mut seen, gives_shares, gives_weights) = (BTreeSet::new(), self.gives_shares(), self.gives_weights());
        for member in &self.constituents {
            let checked = require(seen.insert(&member.series), "constituents", "lists it twice")
                .and_then(|()| member.validate(gives_shares, gives_weights));
            checked.map_err(|invalid| invalid.about(&member.series))?;
        }
        if gives_weights {
            // Weights that were rounded may miss by a little. More than that is a member left out, or another unit.
            let total: Number = self.constituents.iter().filter_map(|member| Some(member.weight?.0)).sum();
            let is_whole = total.is_defined() && (total - Number::HUNDRED).abs() <= Number::new(5, 1);
            require(is_whole, "weight", format!("adds up to {total}, not 100: give every member's, in percent"))?;
        }
        require(self.reference_date <= Some(self.at), "reference_date", "is after the review")?;
        let attainable = |cap: Percent| cap.0 * Number::from(self.constituents.len()) >= Number::HUNDRED;
        require(self.cap.is_none_or(attainable), "cap", "is too low for so few members: give it in percent")
    }
}
