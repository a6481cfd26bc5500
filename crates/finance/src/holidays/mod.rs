//! The built-in holiday calendars, as rules and dated exceptions.
//!
//! No calculation reads these. Defining an index copies them into the log, and levels follow the log's copy, so a
//! later change here moves no level.

// Dates in tables are grouped as year, month and day.
#![allow(clippy::inconsistent_digit_grouping)]

mod americas;
mod asia_pacific;
mod europe;
#[cfg(test)]
mod tests;
mod year;

use crate::Date;
use year::Year;

/// The weekday holidays of one centre, in order, for the dates it is known for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BuiltIn {
    pub from: Date,
    pub to: Date,
    pub holidays: Vec<Date>,
}

/// Far enough for the last payment of a fifty-year bond.
const HORIZON: i32 = 2079;

macro_rules! centres {
    ($($name:literal: $first:expr, $last:expr, $rules:path;)*) => {
        /// Every name that [`built_in`] knows.
        pub const NAMES: &[&str] = &[$($name),*];

        /// The calendar of that name.
        pub fn built_in(name: &str) -> Option<BuiltIn> {
            match name {
                $($name => tabulate($first, $last, $rules),)*
                _ => None,
            }
        }
    };
}

centres! {
    "copenhagen": 1990, HORIZON, europe::copenhagen;
    "fx-closing": 1980, HORIZON, europe::fx_closing;
    "istanbul": 1997, 2060, europe::istanbul;
    "london": 1980, HORIZON, europe::london;
    "new-york": 1980, HORIZON, americas::new_york;
    "nyse": 1980, HORIZON, americas::nyse;
    "oslo": 1990, HORIZON, europe::oslo;
    "shanghai": 2005, 2027, asia_pacific::shanghai;
    "sofr": 2014, HORIZON, americas::sofr;
    "stockholm": 1990, HORIZON, europe::stockholm;
    "sydney": 1990, HORIZON, asia_pacific::sydney;
    "target": 1990, HORIZON, europe::target;
    "tokyo": 1990, HORIZON, asia_pacific::tokyo;
    "toronto": 1990, HORIZON, americas::toronto;
    "us-government-bond": 1990, HORIZON, americas::us_government_bond;
    "warsaw": 1990, HORIZON, europe::warsaw;
    "wellington": 1990, HORIZON, asia_pacific::wellington;
    "zurich": 1990, HORIZON, europe::zurich;
}

fn tabulate(first: i32, last: i32, rules: fn(&mut Year)) -> Option<BuiltIn> {
    let (from, to) = (Date::from_ymd(first, 1, 1)?, Date::from_ymd(last, 12, 31)?);
    let mut holidays = Vec::new();
    for number in first..=last {
        let mut year = Year::new(number);
        rules(&mut year);
        holidays.extend(year.weekday_holidays());
    }
    Some(BuiltIn { from, to, holidays })
}
