//! The steps that differ between versions of the calculation.

use super::opening::Opening;
use super::pricing::Pricer;
use super::rebuild::{self, Strike};
use super::units::{self, Major};
use super::{dividends, terms, version_1};
use crate::{Day, Halt};
use index_ledger_events::{Currency, Series};
use index_ledger_finance::{Date, Number, Span};

/// Of one share in its unit of quotation, at a price from before them, with ex-dates in a span.
pub type Dividends = fn(&Pricer, &Series, Option<&Currency>, Number, Span) -> Result<Number, Halt>;

pub struct Edition {
    /// The ordinary dividends by which a price from before them is too high.
    pub dividends_gone: Dividends,
    /// The close whose prices a review from before the first day is struck at.
    pub struck_on: fn(&Strike) -> Result<Date, Halt>,
    /// Tests the terms of the actions just applied against the prices that followed.
    pub inspect_terms: fn(&mut Opening),
    /// The minor units that are built in.
    pub minor_units: fn(&Currency) -> Option<Major<'static>>,
}

const LATEST: Edition = Edition {
    dividends_gone: dividends::gone,
    struck_on: rebuild::struck_on,
    inspect_terms: terms::inspect,
    minor_units: units::all_known,
};

pub fn edition(day: &Day) -> &'static Edition {
    day.edition([&version_1::EDITION, &LATEST])
}
