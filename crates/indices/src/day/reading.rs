//! What a calculation asks for when it wants a quote, and what it gets.

use super::Hours;
use index_ledger_events::{Controlled, Kind, Prices, Seq, Series};
use index_ledger_finance::{At, Calendar, Date, Instant, Number, Percent};

/// A family's own test of a quote. The error is the reason it is disregarded.
pub type Screen<'a> = &'a dyn Fn(Prices) -> Result<(), String>;

/// Which quote is wanted.
#[derive(Clone, Copy)]
pub struct Lookup<'a> {
    pub date: Date,
    /// An instant of that day, in place of its close.
    pub instant: Option<Instant>,
    /// The earliest day to carry from.
    pub not_before: Date,
    /// The quote's own business days.
    pub calendar: &'a Calendar,
    pub hours: Hours<'a>,
    pub screen: Screen<'a>,
    /// Which controls it is held to.
    pub controlled: Controlled,
}

impl Lookup<'_> {
    /// A screen for prices and exchange rates.
    pub const POSITIVE: Screen<'static> = &|prices| {
        if is_above_zero(prices) { Ok(()) } else { Err("it is not above zero".to_owned()) }
    };
    /// A screen for interest rates.
    pub const ANY: Screen<'static> = &|_| Ok(());
}

#[inline(always)]
pub(super) fn is_above_zero(prices: Prices) -> bool {
    match prices {
        Prices::Single(price) => price.is_positive(),
        // The mean of two such sides is above zero too, unless their sum overflows.
        Prices::TwoWay { bid, offer } if offer >= bid => bid.is_positive() && (bid + offer).is_defined(),
        _ => prices.bid().is_positive() && prices.mid().is_positive(),
    }
}

/// The quote or fixing that counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reading {
    pub series: Series,
    /// The observation, its correction, or the exception that overrides it.
    pub seq: Seq,
    pub kind: Kind,
    pub at: At,
    /// The local day it belongs to.
    pub date: Date,
    pub prices: Prices,
    /// For how many business days it has been carried.
    pub age: u32,
    /// Whether it is a tick that stands in for a close, and came too long before the cut-off to pass for one.
    pub is_old_tick: bool,
    /// Its source's place in the definition.
    pub(super) rank: usize,
    /// Of the other sources' good values for the same time, the furthest from it.
    pub(super) rival: Option<Number>,
}

impl Reading {
    /// A value for a whole day, of that day, that no other source gave.
    pub fn of_day(series: &Series, seq: Seq, kind: Kind, date: Date, prices: Prices) -> Self {
        let (series, at) = (series.clone(), date.into());
        Self { series, seq, kind, at, date, prices, age: 0, is_old_tick: false, rank: 0, rival: None }
    }

    /// A fixing's rate.
    pub fn rate(&self) -> Percent {
        Percent(self.prices.mid())
    }
}
