//! What an equity index holds, at the prices it last used.

use super::holdings::Holdings;
use crate::state::{Show, decode, encode};
use crate::{Carried, Day};
use index_ledger_events::{Country, Currency, Series};
use index_ledger_finance::tape::Figure;
use index_ledger_finance::{Date, Number};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What reviews and actions say of a member, whatever its price.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    pub shares: Number,
    pub free_float: Number,
    /// Below 1 for a member that was capped at the last review.
    pub cap_factor: Number,
    /// What it is quoted in. Absent for the index's own currency.
    pub currency: Option<Currency>,
    pub suspended: bool,
    /// Kept only by a net index, whose state ends with every member's.
    #[serde(skip)]
    pub country: Option<Country>,
}

impl Terms {
    /// The shares that the index holds.
    pub fn index_shares(&self) -> Number {
        self.shares * self.free_float * self.cap_factor
    }
}

/// Whether a share counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Standing {
    Member,
    /// Kept out by an exception. Its actions are still followed, for the day it comes back.
    Excluded,
    /// Dropped by a review or a deletion, and kept in by an exception.
    Retained,
}

/// A price, and how recent it is.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Price {
    pub value: Number,
    /// The day of the quote that it comes from.
    pub quoted_on: Date,
    /// The last ex-date it was adjusted for. An earlier quote is in other terms, and cannot replace it.
    pub adjusted_on: Date,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Holding {
    pub terms: Terms,
    pub standing: Standing,
    pub price: Price,
    /// The ordinary dividend a share that goes ex at this open.
    #[serde(skip)]
    pub dividend: Number,
}

impl Holding {
    pub fn new(terms: Terms, price: Price) -> Self {
        Self { terms, standing: Standing::Member, price, dividend: Number::ZERO }
    }

    pub fn index_shares(&self) -> Number {
        if self.standing == Standing::Excluded { Number::ZERO } else { self.terms.index_shares() }
    }

    /// Takes a member out or puts it back, as today's exceptions have it.
    pub fn follow_exceptions(&mut self, day: &Day, series: &Series) {
        if self.standing != Standing::Retained {
            self.standing = if day.excluded(series).is_some() { Standing::Excluded } else { Standing::Member };
        }
    }
}

/// The state of an equity index.
#[derive(Clone, Debug, Deserialize)]
pub struct Basket {
    pub currency: Currency,
    /// The index's first day.
    pub started: Date,
    pub holdings: Holdings,
    /// The index's currency for one unit of each other that a price is in.
    pub rates: BTreeMap<Currency, Number>,
    /// Zero while the index holds nothing.
    pub divisor: Number,
    /// The price index. A total-return index keeps its own, since either can be restated alone.
    pub price_level: Number,
    /// The level that a paused index will resume from.
    pub paused_at: Option<Number>,
}

impl Carried for Basket {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(&(&self.currency, self.started), bytes)?;
        self.holdings.write(bytes)?;
        self.write_after_holdings(bytes)?;
        if !self.holdings.has_countries() {
            return Some(());
        }
        encode(&self.holdings.members().iter().map(|member| &member.terms.country).collect::<Vec<_>>(), bytes)
    }

    fn figures(&mut self, show: Show) {
        self.show_figures(show);
    }

    fn read(bytes: &[u8]) -> Option<Self> {
        let (mut basket, rest) = decode::<Self>(bytes)?;
        if !rest.is_empty() {
            let (countries, _) = decode::<Vec<Option<Country>>>(rest)?;
            let mut holdings = basket.holdings.to_map();
            holdings.values_mut().zip(countries).for_each(|(holding, country)| holding.terms.country = country);
            basket.holdings = holdings.into();
        }
        Some(basket)
    }

    fn size(&self) -> usize {
        const BYTES_A_SHARE: usize = 40;
        self.holdings.names().len() * BYTES_A_SHARE
    }

    fn is_defined(&self) -> bool {
        self.holdings.is_defined() && self.write_after_holdings(&mut Vec::new()).is_some()
    }
}

impl Basket {
    fn write_after_holdings(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(&(&self.rates, self.divisor, self.price_level, self.paused_at), bytes)
    }

    pub fn new(currency: Currency, started: Date) -> Self {
        let (holdings, rates) = Default::default();
        Self { currency, started, holdings, rates, divisor: Number::ZERO, price_level: Number::ONE, paused_at: None }
    }

    pub fn rate(&self, currency: Option<&Currency>) -> Number {
        currency.map_or(Number::ONE, |currency| self.rates.get(currency).copied().unwrap_or(Number::UNDEFINED))
    }

    /// An amount in a holding's unit of quotation, in the index's currency.
    pub fn convert(&self, holding: &Holding, amount: Number) -> Number {
        self.convert_from(holding.terms.currency.as_ref(), amount)
    }

    #[inline]
    fn convert_from(&self, unit: Option<&Currency>, amount: Number) -> Number {
        if unit.is_some() { amount * self.rate(unit) } else { amount }
    }

    pub fn value_of(&self, holding: &Holding) -> Number {
        self.convert(holding, holding.index_shares() * holding.price.value)
    }

    /// Σ price × shares × free float × cap factor × exchange rate.
    pub fn value(&self) -> Number {
        let mut value = Number::ZERO;
        for (member, price) in self.holdings.members().iter().zip(self.holdings.prices()) {
            value += self.convert_from(member.terms.currency.as_ref(), member.index_shares * price.value);
        }
        value
    }

    pub fn is_empty(&self) -> bool {
        self.holdings.members().iter().all(|member| member.standing == Standing::Excluded)
    }

    /// Sets the divisor that gives a level.
    pub fn rebase(&mut self, price_level: Number) {
        self.price_level = price_level;
        self.divisor = if self.is_empty() { Number::ZERO } else { self.value() / price_level };
    }

    /// Resets the divisor after a change to the holdings, which were worth `before`. The level moves only by
    /// `gain`, what holders made or lost apart from any price, and that move is returned in points.
    pub fn settle(&mut self, before: Number, gain: Number) -> Number {
        self.divisor.noted("divisor before");
        let points = if self.divisor.is_zero() { Number::ZERO } else { gain / self.divisor };
        let proceeds = before.noted("value before") + gain.noted("gain");
        if self.divisor.is_zero() || proceeds.is_zero() {
            self.rebase(if self.divisor.is_zero() { self.price_level } else { Number::ZERO });
        } else {
            self.price_level += points;
            self.divisor *= self.value().noted("value after") / proceeds;
        }
        self.divisor.noted("divisor after");
        points
    }
}
