//! Levels as a workbook whose formulas a spreadsheet can work out again.
//!
//! Nothing here knows any family. Each calculation's tape has its steps and the tables that they belong in. The rows
//! that matter are chosen (`relevance`) and given cells (`tables`, `inputs`); each step is then written in terms of
//! those cells (`formulas`); and the sheets are saved with the calculation's own figures as their values (`xlsx`).

mod book;
mod calculation;
mod formulas;
mod inputs;
mod relevance;
mod restated;
mod summary;
mod tables;
mod xlsx;

use book::Book;
use calculation::Written;
use index_ledger_core::Reperformance;
use inputs::Inputs;
use std::io;

const SUMMARY: &str = "Summary";
const CALCULATION: &str = "Calculation";
const RESTATED: &str = "Restated";
const INPUTS: &str = "Inputs";
const OTHER_EVENTS: &str = "Other events";
const CONDITIONS: &str = "Conditions";
const OTHER_STEPS: &str = "Other steps";

/// The bytes of an `.xlsx` file. The same calculations give the same bytes.
pub fn workbook(days: &Reperformance) -> io::Result<Vec<u8>> {
    let (mut book, mut inputs) = (Book::default(), Inputs::new(&days.events));
    let mut written: Vec<Written> = Vec::new();
    for calculation in &days.calculations {
        written.push(calculation::write(&mut book, &mut inputs, calculation, &written));
    }
    inputs.list_other_events(&mut book, &days.calculations);
    restated::write(&mut book, days, &written);
    summary::write(&mut book, days, &written);
    let order = ([SUMMARY, CALCULATION, RESTATED, INPUTS], [CONDITIONS, OTHER_STEPS, OTHER_EVENTS]);
    xlsx::save(&book.in_order(&order.0, &order.1), &book, days).map_err(io::Error::other)
}
