//! What a bond index carries from one close to the next.

use super::holdings::{BYTES_A_BOND, Holdings};
use super::marks::Mark;
use crate::Carried;
use crate::state::{Show, chained, decode, encode};
use index_ledger_events::{Isin, Label, Series};
use index_ledger_finance::{Date, Number, tape};
use serde::{Deserialize, Serialize};
use std::{fmt, sync::Arc};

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
    /// A coupon that counted when settlement reached it, whose own date has not yet passed. Only version 1 of the
    /// calculation reads it. Later ones still write it, so that a day which they do not change has the same state.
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

    #[inline]
    pub fn is_defined(&self) -> bool {
        self.nominal.0.is_defined()
            && self.price.is_defined()
            && self.interest.is_defined()
            && self.last_good.is_none_or(Number::is_defined)
            && self.unpaid.is_none_or(|(_, coupon)| coupon.is_defined())
    }

    /// Whether the two have the same figures, digit for digit.
    pub fn is_identical_to(&self, other: &Self) -> bool {
        let digits = |it: &Self| {
            let unpaid = it.unpaid.map(|(due, coupon)| (due, coupon.parts()));
            (it.isin, [it.nominal.0, it.price, it.interest].map(Number::parts), it.last_good.map(Number::parts), unpaid)
        };
        digits(self) == digits(other)
    }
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
    pub holdings: Holdings,
    /// Coupons and redemptions that wait for the month end, as price times millions. If any market has some, the state
    /// ends with every market's.
    #[serde(skip)]
    pub cash: Number,
}

impl Sleeve {
    pub fn is_empty(&self) -> bool {
        self.holdings.is_empty() && self.cash.is_zero()
    }

    /// In its own currency, as price times millions.
    pub fn value(&self) -> Number {
        self.holdings.iter().map(|it| (it.price + it.interest) * it.nominal.0).sum::<Number>() + self.cash
    }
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
    pub outgoing: Holdings,
    /// The cash that waited with them.
    #[serde(skip)]
    pub outgoing_cash: Number,
    pub pause: Option<Pause>,
}

impl Portfolio {
    pub fn is_empty(&self) -> bool {
        self.sleeves.iter().all(Sleeve::is_empty)
    }
}

fn shown(holdings: &Holdings, which: &str, show: Show) -> Holdings {
    let has_interest = holdings.iter().any(|holding| !holding.interest.is_zero());
    let one = |holding: &Holding| {
        let _row = tape::row(&super::sheets::HOLDINGS, || format!("{}{which}", holding.isin));
        let nominal = Millions(show(holding.nominal.0, "nominal in millions"));
        let price = show(holding.price, "price");
        let interest = if has_interest { show(holding.interest, "interest") } else { holding.interest };
        let last_good = holding.last_good.map(|mid| show(mid, "last good mid"));
        Holding { nominal, price, interest, last_good, ..holding.clone() }
    };
    holdings.iter().map(one).collect::<Vec<_>>().into()
}

impl Carried for Portfolio {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(&self.sleeves.len(), bytes)?;
        for sleeve in &self.sleeves {
            encode(&(&sleeve.market, sleeve.selected, sleeve.settlement, sleeve.exchange_rate), bytes)?;
            sleeve.holdings.write(bytes)?;
        }
        encode(&self.exit_cost, bytes)?;
        self.outgoing.write(bytes)?;
        encode(&self.pause, bytes)?;
        if self.outgoing_cash.is_zero() && self.sleeves.iter().all(|sleeve| sleeve.cash.is_zero()) {
            return Some(());
        }
        encode(&(self.sleeves.iter().map(|sleeve| sleeve.cash).collect::<Vec<_>>(), self.outgoing_cash), bytes)
    }

    fn figures(&mut self, show: Show) {
        let unless = |usual: Number, name: &str, figure: &mut Number| {
            if *figure != usual {
                chained(name, figure, show);
            }
        };
        for sleeve in &mut self.sleeves {
            unless(Number::ONE, &format!("exchange rate of {}", sleeve.market), &mut sleeve.exchange_rate);
            unless(Number::ZERO, &format!("cash of {}", sleeve.market), &mut sleeve.cash);
            sleeve.holdings = shown(&sleeve.holdings, "", show);
        }
        self.outgoing = shown(&self.outgoing, ", before the rebalance", show);
        unless(Number::ZERO, "cost of selling at bid, as a fraction", &mut self.exit_cost);
        unless(Number::ZERO, "cash before the rebalance", &mut self.outgoing_cash);
        if let Some(pause) = &mut self.pause {
            chained("level when it was emptied", &mut pause.level, show);
            pause.parent_level.iter_mut().for_each(|level| chained("the parent's level then", level, show));
        }
    }

    fn read(bytes: &[u8]) -> Option<Self> {
        let (mut portfolio, rest) = decode::<Self>(bytes)?;
        if !rest.is_empty() {
            let ((cash, outgoing_cash), _) = decode::<(Vec<Number>, Number)>(rest)?;
            portfolio.outgoing_cash = outgoing_cash;
            portfolio.sleeves.iter_mut().zip(cash).for_each(|(sleeve, cash)| sleeve.cash = cash);
        }
        Some(portfolio)
    }

    fn size(&self) -> usize {
        let held: usize = self.sleeves.iter().map(|sleeve| sleeve.holdings.len()).sum();
        (held + self.outgoing.len()) * BYTES_A_BOND
    }

    fn is_defined(&self) -> bool {
        self.sleeves
            .iter()
            .all(|sleeve| sleeve.exchange_rate.is_defined() && sleeve.cash.is_defined() && sleeve.holdings.is_defined())
            && self.outgoing.is_defined()
            && encode(&(self.exit_cost, self.outgoing_cash, self.pause), &mut Vec::new()).is_some()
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
