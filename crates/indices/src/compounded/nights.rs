//! Compounding a fixing night by night.

use crate::Reading;
use index_ledger_finance::tape::{self, Figure, Heading};
use index_ledger_finance::{Date, DayBasis, Number};

const NIGHTS: Heading = Heading {
    title: "Compounding",
    key: "night",
    note: "growth = the growth before × (1 + rate / 100 × days / basis)",
};

/// What some growth comes to after a fixing has been earned from one day until another.
#[inline]
pub fn grown(growth: Number, fixing: &Reading, (from, until): (Date, Date), basis: DayBasis) -> Number {
    let _row = tape::row(&NIGHTS, || from);
    let (from, until) = (from.figure().noted("from"), until.figure().noted("until"));
    let days = (until - from).noted("days");
    (growth * (Number::ONE + fixing.rate().noted("rate").accrue(days, basis))).noted("growth")
}
