//! The parts of currencies that shares are quoted in.

use super::settings::Settings;
use index_ledger_events::Currency;
use index_ledger_finance::Number;

/// A currency, and the worth of some unit in it.
pub type Major<'a> = (&'a str, Number);

/// The hundredths that version 1 of the calculation knew.
const FIRST_KNOWN: [(&str, &str); 7] =
    [("GBX", "GBP"), ("GBp", "GBP"), ("ZAC", "ZAR"), ("ZAc", "ZAR"), ("ILA", "ILS"), ("ILa", "ILS"), ("USX", "USD")];

/// Each currency with the decimals of its minor unit, and the codes that vendors give that.
const MORE: &[(&str, u32, &[&str])] = &[
    ("AUD", 2, &["AUd", "AUc"]),
    ("BHD", 3, &["BHd"]),
    ("BWP", 2, &["BWp"]),
    ("CAD", 2, &["CAd", "CAc"]),
    ("EUR", 2, &["EUX", "EUr", "EUc"]),
    ("GBP", 2, &["GBx"]),
    ("ILS", 2, &["ILX", "ILs"]),
    ("JOD", 3, &["JOd"]),
    ("KWD", 3, &["KWF", "KWf", "KWd"]),
    ("MWK", 2, &["MWk"]),
    ("MYR", 2, &["MYr"]),
    ("NAD", 2, &["NAd"]),
    ("NZD", 2, &["NZd", "NZc"]),
    ("OMR", 3, &["OMr"]),
    ("SGD", 2, &["SGd"]),
    ("SZL", 2, &["SZl"]),
    ("USD", 2, &["USd", "USc"]),
    ("ZAR", 2, &["ZAX", "ZAr"]),
];

pub fn first_known(unit: &Currency) -> Option<Major<'static>> {
    FIRST_KNOWN.iter().find(|(code, _)| *code == unit.as_str()).map(|(_, major)| (*major, Number::new(1, 2)))
}

pub fn all_known(unit: &Currency) -> Option<Major<'static>> {
    let further = MORE.iter().find(|(.., codes)| codes.contains(&unit.as_str()));
    first_known(unit).or(further.map(|(major, decimals, _)| (*major, Number::new(1, *decimals))))
}

impl Settings {
    /// A unit's currency, by the definition's own minor units or else by those that are built in.
    pub fn major_unit<'a>(
        &'a self,
        unit: &'a Currency,
        built_in: fn(&Currency) -> Option<Major<'static>>,
    ) -> Major<'a> {
        let own = self.minor_units.get(unit).map(|it| (it.of.as_str(), Number::ONE / Number::from(it.per.get())));
        own.or(built_in(unit).filter(|_| *unit != self.currency)).unwrap_or((unit.as_str(), Number::ONE))
    }
}
