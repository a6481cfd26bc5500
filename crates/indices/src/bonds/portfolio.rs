//! What a bond index carries from one close to the next.

use super::marks::Mark;
use crate::{Carried, state::encode};
use index_ledger_events::{Isin, Label, Series};
use index_ledger_finance::{Date, Number};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};
use std::{fmt, ops::Deref};

/// Enough for nearly any holding in a state's bytes.
const BYTES_A_BOND: usize = 48;

/// An ISIN read as a number in base 36, which sorts as the text does and costs no allocation to decode.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct IsinKey(u64);

impl IsinKey {
    pub fn of(isin: &Isin) -> Self {
        Self(u64::from_str_radix(isin.as_str(), 36).unwrap_or_default())
    }
}

impl fmt::Display for IsinKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut text, mut rest) = ([b'0'; 12], self.0);
        for place in text.iter_mut().rev() {
            let digit = (rest % 36) as u8;
            (*place, rest) = (if digit < 10 { b'0' + digit } else { b'A' + digit - 10 }, rest / 36);
        }
        out.write_str(str::from_utf8(&text).unwrap_or_default())
    }
}

/// A nominal amount in millions, so that its product with a price of 15 decimals is exact.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Millions(pub Number);

impl Millions {
    pub fn of(amount: Number) -> Self {
        Self((amount / Number::from(1_000_000)).trimmed())
    }

    pub fn amount(self) -> Number {
        (self.0 * Number::from(1_000_000)).trimmed()
    }

    /// What this much is worth, in units of its currency, at a price per 100.
    pub fn at(self, price: Number) -> Number {
        self.0 * price * Number::from(10_000)
    }
}

/// A bond, with the figures that its next return is measured from.
#[derive(Clone, Serialize, Deserialize)]
pub struct Holding {
    pub isin: IsinKey,
    pub nominal: Millions,
    /// The clean price as it was used, or paid.
    pub price: Number,
    /// Accrued interest, plus the coupon when ex-dividend. Zero in a price index.
    pub interest: Number,
    /// The mid of the last good price, in a market that limits moves.
    pub last_good: Option<Number>,
    /// A coupon that counted when settlement reached it, whose own date has not yet passed.
    pub unpaid: Option<(Date, Number)>,
    /// What it was valued from in this calculation. No part of the state.
    #[serde(skip)]
    pub mark: Option<Arc<Mark>>,
}

impl Holding {
    /// The name that it is quoted under.
    pub fn series(&self) -> Option<Series> {
        match &self.mark {
            Some(mark) => Some((&mark.terms.isin).into()),
            None => self.isin.to_string().parse().ok(),
        }
    }

    fn is_defined(&self) -> bool {
        let optional = [self.last_good, self.unpaid.map(|(_, coupon)| coupon)];
        [self.nominal.0, self.price, self.interest]
            .into_iter()
            .chain(optional.into_iter().flatten())
            .all(Number::is_defined)
    }
}

struct Sealed {
    holding: Holding,
    is_defined: bool,
    written: OnceLock<Option<Vec<u8>>>,
}

/// A holding that no longer changes, so that all the indices that hold a bond alike can share it.
#[derive(Clone, Deserialize)]
#[serde(from = "Holding")]
pub struct Held(Arc<Sealed>);

impl From<Holding> for Held {
    fn from(holding: Holding) -> Self {
        Self(Arc::new(Sealed { is_defined: holding.is_defined(), holding, written: OnceLock::new() }))
    }
}

impl Deref for Held {
    type Target = Holding;
    fn deref(&self) -> &Holding {
        &self.0.holding
    }
}

impl Held {
    /// Its part of a state's bytes.
    fn written(&self) -> Option<&[u8]> {
        let write = || {
            let mut bytes = Vec::with_capacity(BYTES_A_BOND);
            encode(&self.0.holding, &mut bytes).map(|()| bytes)
        };
        self.0.written.get_or_init(write).as_deref()
    }

    /// Tells it from every other that is in memory.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Whether the two have the same figures, digit for digit.
    pub fn is_identical_to(&self, other: &Self) -> bool {
        self.written().is_some_and(|own| Some(own) == other.written())
    }
}

fn write_all(holdings: &[Held], bytes: &mut Vec<u8>) -> Option<()> {
    encode(&holdings.len(), bytes)?;
    for holding in holdings {
        bytes.extend_from_slice(holding.written()?);
    }
    Some(())
}

/// The holding of a bond, among holdings in order.
pub fn find(holdings: &[Held], isin: IsinKey) -> Option<&Held> {
    holdings.get(holdings.binary_search_by_key(&isin, |holding| holding.isin).ok()?)
}

/// What an index holds in one market.
#[derive(Clone, Deserialize)]
pub struct Sleeve {
    pub market: Label,
    /// The day whose selection it holds.
    pub selected: Date,
    /// The settlement date that interest has run to.
    pub settlement: Date,
    /// Into the index's currency, as it was used.
    pub exchange_rate: Number,
    /// In order of ISIN.
    pub holdings: Arc<Vec<Held>>,
}

/// Where an emptied index stopped (Global 4.5.3).
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Pause {
    pub level: Number,
    pub parent_level: Option<Number>,
}

/// A bond index after a close.
#[derive(Clone, Default, Deserialize)]
pub struct Portfolio {
    pub sleeves: Vec<Sleeve>,
    /// The part of the level lost by selling at bid in the rebalance just made. The next divisor bears it.
    pub exit_cost: Number,
    /// The holdings before that rebalance, if it may yet be made the next morning instead (MTS 6.1.2).
    pub outgoing: Arc<Vec<Held>>,
    pub pause: Option<Pause>,
}

impl Portfolio {
    pub fn is_empty(&self) -> bool {
        self.sleeves.iter().all(|sleeve| sleeve.holdings.is_empty())
    }
}

impl Carried for Portfolio {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(&self.sleeves.len(), bytes)?;
        for sleeve in &self.sleeves {
            encode(&(&sleeve.market, sleeve.selected, sleeve.settlement, sleeve.exchange_rate), bytes)?;
            write_all(&sleeve.holdings, bytes)?;
        }
        encode(&self.exit_cost, bytes)?;
        write_all(&self.outgoing, bytes)?;
        encode(&self.pause, bytes)
    }

    fn size(&self) -> usize {
        let held: usize = self.sleeves.iter().map(|sleeve| sleeve.holdings.len()).sum();
        (held + self.outgoing.len()) * BYTES_A_BOND
    }

    fn is_defined(&self) -> bool {
        let are_defined = |holdings: &[Held]| holdings.iter().all(|holding| holding.0.is_defined);
        self.sleeves.iter().all(|sleeve| sleeve.exchange_rate.is_defined() && are_defined(&sleeve.holdings))
            && are_defined(&self.outgoing)
            && encode(&(self.exit_cost, self.pause), &mut Vec::new()).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_gives_back_its_isin_and_sorts_like_it() {
        let isins = ["AT0000A1FAP5", "GB0002404191", "GB00B16NNR78", "US0378331005"];
        let keys = isins.map(|isin| IsinKey::of(&isin.parse().unwrap()));
        assert_eq!(keys.map(|key| key.to_string()), isins);
        assert!(keys.is_sorted());
    }
}
