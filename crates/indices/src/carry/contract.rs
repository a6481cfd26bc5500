//! One pair's forward: how it is struck and what it is worth.

use super::{rates::PairRates, settings::Dealing, sheets};
use crate::Show;
use index_ledger_events::Series;
use index_ledger_finance::tape::{self, Comparison, Figure};
use index_ledger_finance::{Date, Level, Number};
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

/// Of the pair's left currency.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Direction {
    Long,
    Short,
}

impl Direction {
    pub fn sign(self) -> Number {
        if self == Self::Long { Number::ONE } else { -Number::ONE }
    }

    pub fn word(self) -> &'static str {
        if self == Self::Long { "long" } else { "short" }
    }
}

/// How the forward mid compares with spot. Crossing leaves noise in the last digits, so 1 part in 10^12 is equal.
pub fn premium(rates: &PairRates) -> Ordering {
    let equal = (rates.forward - rates.spot).abs() <= rates.spot * Number::new(1, 12);
    if equal { Ordering::Equal } else { rates.forward.cmp(&rates.spot) }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Contract {
    pub pair: Series,
    pub direction: Direction,
    /// In the right currency.
    pub round_amount: Number,
    pub maturity: Date,
    /// The rate dealt at.
    pub strike: Number,
    /// The mids then, which the profit is attributed from.
    pub spot: Number,
    pub forward: Number,
    /// In the base currency, as last taken into the level.
    pub profit: Number,
}

impl Contract {
    pub fn figures(&mut self, show: Show) {
        let _row = tape::row(&sheets::FORWARDS, || &self.pair);
        tape::text("direction", || self.direction.word());
        tape::text("maturity", || self.maturity);
        self.round_amount = show(self.round_amount, "round amount");
        self.strike = show(self.strike, "strike");
        self.profit = show(self.profit, "profit");
    }

    /// 1.2.2 and 5.3.3: long the currency that is at a forward discount, which has the higher interest rate.
    pub fn strike(
        pair: &Series,
        round_amount: Number,
        rates: &PairRates,
        expiring: Option<&Self>,
        dealing: Dealing,
    ) -> Self {
        let direction = match premium(rates) {
            Ordering::Less => Direction::Long,
            Ordering::Greater => Direction::Short,
            Ordering::Equal => expiring.map_or(Direction::Long, |expiring| expiring.direction),
        };
        let _row = tape::row(&sheets::ROLL, || pair);
        tape::text("direction", || direction.word());
        if premium(rates).is_ne() {
            let at_a = |is_below| format!("{pair} is at a forward {}", if is_below { "discount" } else { "premium" });
            Comparison::Below.of(rates.forward.noted("forward"), rates.spot.noted("spot")).decides(at_a);
        }
        round_amount.noted("round amount");
        let mut strike = rates.forward;
        if dealing == Dealing::BidOffer {
            // The whole amount is swapped forward; only the change of position is dealt spot.
            let spot_spread = rates.quoted.spot.half_spread().noted("half the spot spread");
            let points_spread =
                (rates.quoted.forward.half_spread() - spot_spread).max(Number::ZERO).noted("half the points spread");
            let before = expiring.map_or(Number::ZERO, |it| it.direction.sign() * it.round_amount);
            let dealt = ((direction.sign() * round_amount - before).abs() / round_amount).noted("part dealt spot");
            strike += direction.sign() * (points_spread + spot_spread * dealt);
        }
        strike.noted("strike");
        let (maturity, spot, forward) = (rates.dates.one_month, rates.spot, rates.forward);
        Self { pair: pair.clone(), direction, round_amount, maturity, strike, spot, forward, profit: Number::ZERO }
    }

    /// 10.1.3: the rate of the forward that would close it.
    pub fn odd_days_rate(&self, rates: &PairRates) -> Number {
        rates.dates.odd_days_rate(rates.spot, rates.forward, self.maturity)
    }

    /// What it makes as its rate goes from one figure to another. That arises in the left currency, and `to_base`
    /// converts it.
    pub fn gain(&self, from: Number, to: Number, to_base: Number) -> Number {
        let gain = self.round_amount * (to - from) / (from * to) * to_base;
        (if self.direction == Direction::Long { gain } else { -gain }).round(Level::DECIMALS)
    }
}
