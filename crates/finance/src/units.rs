//! Numbers that must not be mistaken for one another.

use crate::tape::{Figure, NodeId, Value};
use crate::{Number, ParseError, Rounding};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// A rate or coupon in percent: 4.25 is 4.25%.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Percent(pub Number);

impl Percent {
    /// 4.25% as 0.0425.
    pub fn fraction(self) -> Number {
        self.0 / Number::HUNDRED
    }

    /// Simple interest on one unit over `days` calendar days.
    pub fn accrue(self, days: impl Into<Number>, basis: DayBasis) -> Number {
        self.0 * days.into() / Number::from(100 * basis.days())
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl FromStr for Percent {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        text.parse().map(Self)
    }
}

/// The days in a money-market year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DayBasis {
    #[serde(rename = "ACT/360")]
    Actual360,
    #[serde(rename = "ACT/365")]
    Actual365,
}

impl DayBasis {
    pub fn days(self) -> i32 {
        match self {
            Self::Actual360 => 360,
            Self::Actual365 => 365,
        }
    }
}

/// An index level, to the 15 decimals that the rule books calculate to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Level(Number);

impl Level {
    pub const DECIMALS: u32 = 15;

    /// `None` if the value is undefined.
    pub fn new(value: Number) -> Option<Self> {
        value.is_defined().then(|| Self(value.round(Self::DECIMALS)))
    }

    pub fn value(self) -> Number {
        self.0
    }

    /// The publication figure.
    pub fn rounded(self, decimals: u32, rounding: Rounding) -> Number {
        self.0.round_by(decimals, rounding)
    }
}

impl fmt::Display for Level {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

macro_rules! figures {
    ($($unit:ty),+) => {$(
        impl Figure for $unit {
            fn node(self) -> Option<NodeId> {
                self.0.node()
            }

            fn with_node(self, node: Option<NodeId>) -> Self {
                Self(self.0.with_node(node))
            }

            fn spreadsheet_value(self) -> Value {
                self.0.spreadsheet_value()
            }
        }
    )+};
}
figures!(Percent, Level);
