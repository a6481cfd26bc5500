//! The swaps that an index holds from one fixing to the next.

use super::{sheets, tables};
use crate::Carried;
use crate::state::{Show, chained, encode};
use index_ledger_finance::Date;
use index_ledger_finance::swap::{Terms, Valuation};
use index_ledger_finance::tape::{self, Figure, Real};
use serde::{Deserialize, Serialize};

/// As many as an `f64` has, for any rate or notional.
const SHOWN_DECIMALS: u32 = 17;

/// Payment dates are not kept: like a real contract's, they move if a holiday is declared on one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Position {
    pub terms: Terms,
    /// The spot date when they were struck.
    pub start: Date,
    /// The fixing for the first floating period. Zero against an overnight rate, which has none.
    pub floating_rate: Real,
    /// The one that the level is measured in comes first.
    pub legs: Vec<Leg>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Leg {
    pub years: u8,
    pub fixed_rate: Real,
    /// In millions: positive to receive the fixed rate, negative to pay it.
    pub notional: Real,
}

impl Carried for Position {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(self, bytes)
    }

    fn figures(&mut self, show: Show) {
        let as_a_number = |figure: Real| figure.to_number(SHOWN_DECIMALS);
        if !self.terms.is_overnight() {
            let mut rate = as_a_number(self.floating_rate);
            chained("first floating rate", &mut rate, show);
            self.floating_rate = self.floating_rate.with_node(rate.node());
        }
        for leg in &mut self.legs {
            let _row = tape::row(&sheets::SWAPS, || tables::leg_tenor(leg));
            tape::text("start", || self.start);
            for (column, figure) in [("notional", &mut leg.notional), ("fixed rate", &mut leg.fixed_rate)] {
                *figure = figure.with_node(show(as_a_number(*figure), column).node());
            }
        }
    }
}

impl Position {
    /// A leg's notional for each unit of the first's.
    pub fn weight(&self, leg: &Leg) -> Real {
        leg.notional / self.legs.first().map_or(f64::NAN.into(), |first| first.notional)
    }

    /// Appendix C's P: a swap's value per 100 to whoever receives the fixed rate.
    pub fn leg_value(&self, leg: &Leg, valuation: &Valuation) -> Option<Real> {
        let fixed = valuation.fixed_leg(self.terms.payments(leg.years), leg.fixed_rate)?;
        Some(fixed - valuation.floating_leg(self.terms.payments(leg.years), self.floating_rate)?)
    }

    /// Per 100 of the first leg.
    pub fn value(&self, valuation: &Valuation) -> Option<Real> {
        self.legs
            .iter()
            .try_fold(Real::default(), |sum, leg| Some(sum + self.weight(leg) * self.leg_value(leg, valuation)?))
    }

    pub fn longest(&self) -> u8 {
        self.legs.iter().map(|leg| leg.years).max().unwrap_or_default()
    }
}
