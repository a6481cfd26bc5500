//! The swaps that an index holds from one fixing to the next.

use crate::{Carried, state::encode};
use index_ledger_finance::Date;
use index_ledger_finance::swap::{Terms, Valuation};
use serde::{Deserialize, Serialize};

/// Payment dates are not kept: like a real contract's, they move if a holiday is declared on one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Position {
    pub terms: Terms,
    /// The spot date when they were struck.
    pub start: Date,
    /// The fixing for the first floating period. Zero against an overnight rate, which has none.
    pub floating_rate: f64,
    /// The one that the level is measured in comes first.
    pub legs: Vec<Leg>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Leg {
    pub years: u8,
    pub fixed_rate: f64,
    /// In millions: positive to receive the fixed rate, negative to pay it.
    pub notional: f64,
}

impl Carried for Position {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(self, bytes)
    }
}

impl Position {
    /// A leg's notional for each unit of the first's.
    pub fn weight(&self, leg: &Leg) -> f64 {
        leg.notional / self.legs.first().map_or(f64::NAN, |first| first.notional)
    }

    /// Appendix C's P: a swap's value per 100 to whoever receives the fixed rate.
    pub fn leg_value(&self, leg: &Leg, valuation: &Valuation) -> Option<f64> {
        let fixed = valuation.fixed_leg(self.terms.payments(leg.years), leg.fixed_rate)?;
        Some(fixed - valuation.floating_leg(self.terms.payments(leg.years), self.floating_rate)?)
    }

    /// Per 100 of the first leg.
    pub fn value(&self, valuation: &Valuation) -> Option<f64> {
        self.legs.iter().try_fold(0.0, |sum, leg| Some(sum + self.weight(leg) * self.leg_value(leg, valuation)?))
    }

    pub fn longest(&self) -> u8 {
        self.legs.iter().map(|leg| leg.years).max().unwrap_or_default()
    }
}
