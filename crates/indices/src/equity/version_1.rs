//! Where version 1 of the calculation differed. Its publications replay under this, so it never changes.

use super::edition::Edition;
use index_ledger_finance::Number;

pub const EDITION: Edition = Edition {
    // A price was carried, and rights were tested, gross of ordinary dividends.
    dividends_gone: |_, _, _, _, _| Ok(Number::ZERO),
    // Even a cap was struck as late as could be.
    struck_on: |strike| Ok(strike.latest),
    // Only a price's move was tested.
    inspect_terms: |_| {},
    // Any other was a currency of its own, with an exchange rate.
    minor_units: super::units::first_known,
};
