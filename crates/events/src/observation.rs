//! Quotes and fixings.

use crate::{Invalid, Series};
use index_ledger_finance::{At, Date, Number, Percent};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::fmt;

/// A close (dated) or a tick (timed): a price, a bid and an offer, or all three.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Quote {
    pub series: Series,
    pub at: At,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bid: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offer: Option<Number>,
}

impl Quote {
    #[inline]
    pub fn new(series: Series, at: At, prices: Prices) -> Self {
        let (price, sides) = prices.fields();
        Self { series, at, price, bid: sides.map(|s| s.0), offer: sides.map(|s| s.1) }
    }

    #[inline]
    pub fn prices(&self) -> Result<Prices, Invalid> {
        Prices::from_fields(self.price, self.bid, self.offer)
    }
}

/// A reference rate for a date.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fixing {
    pub series: Series,
    pub at: Date,
    pub rate: Percent,
}

/// The figures of a quote. A fixing's rate is read as a single price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prices {
    Single(Number),
    TwoWay { bid: Number, offer: Number },
    Full { price: Number, bid: Number, offer: Number },
}

impl Prices {
    #[inline]
    pub fn from_fields(price: Option<Number>, bid: Option<Number>, offer: Option<Number>) -> Result<Self, Invalid> {
        match (price, bid, offer) {
            (Some(price), None, None) => Ok(Self::Single(price)),
            (None, Some(bid), Some(offer)) => Ok(Self::TwoWay { bid, offer }),
            (Some(price), Some(bid), Some(offer)) => Ok(Self::Full { price, bid, offer }),
            (None, None, None) => Err(Invalid::new("price", "is missing: give a price, or a bid and an offer")),
            (_, Some(_), None) => Err(Invalid::new("offer", "is missing: a bid needs an offer")),
            (_, None, Some(_)) => Err(Invalid::new("bid", "is missing: an offer needs a bid")),
        }
    }

    /// The price, and the bid and offer, where given.
    #[inline]
    pub fn fields(self) -> (Option<Number>, Option<(Number, Number)>) {
        match self {
            Self::Single(price) => (Some(price), None),
            Self::TwoWay { bid, offer } => (None, Some((bid, offer))),
            Self::Full { price, bid, offer } => (Some(price), Some((bid, offer))),
        }
    }

    /// The price, or else the mean of bid and offer.
    #[inline(always)]
    pub fn mid(self) -> Number {
        match self {
            Self::Single(price) | Self::Full { price, .. } => price,
            Self::TwoWay { bid, offer } => (bid + offer) / Number::TWO,
        }
    }

    /// The bid, or the price if there is only one.
    #[inline]
    pub fn bid(self) -> Number {
        match self {
            Self::Single(bid) | Self::TwoWay { bid, .. } | Self::Full { bid, .. } => bid,
        }
    }

    /// The offer, or the price if there is only one.
    #[inline]
    pub fn offer(self) -> Number {
        match self {
            Self::Single(offer) | Self::TwoWay { offer, .. } | Self::Full { offer, .. } => offer,
        }
    }

    #[inline(always)]
    pub fn is_crossed(self) -> bool {
        match self {
            Self::Single(_) => false,
            Self::TwoWay { bid, offer } | Self::Full { bid, offer, .. } => bid > offer,
        }
    }
}

impl fmt::Display for Prices {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Single(price) => price.fmt(out),
            Self::TwoWay { bid, offer } => write!(out, "{bid} / {offer}"),
            Self::Full { price, bid, offer } => write!(out, "{price} ({bid} / {offer})"),
        }
    }
}
