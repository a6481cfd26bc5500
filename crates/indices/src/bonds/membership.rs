//! How a selection is divided among sub-indices.

use super::selection::Candidate;
use index_ledger_events::{Bond, Country, Industry};
use index_ledger_finance::{ParseError, serde_as_text};
use std::{fmt, str::FromStr};

/// Whole years to maturity, from the lower end up to but not including the upper.
#[derive(Clone, Copy)]
pub struct Band {
    from: u8,
    to: Option<u8>,
}

impl Band {
    fn contains(self, years: i32) -> bool {
        years >= self.from.into() && self.to.is_none_or(|to| years < to.into())
    }

    pub fn title(self) -> String {
        match self.to {
            Some(to) => format!("{} to {to} years", self.from),
            None => format!("{} years and over", self.from),
        }
    }
}

impl fmt::Display for Band {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to {
            Some(to) => write!(out, "{}-{to}Y", self.from),
            None => write!(out, "{}Y+", self.from),
        }
    }
}

impl FromStr for Band {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let open = || Some(Self { from: text.strip_suffix("Y+")?.parse().ok()?, to: None });
        let closed = || {
            let (from, to) = text.strip_suffix('Y')?.split_once('-')?;
            let (from, to) = (from.parse().ok()?, to.parse().ok()?);
            (from < to).then_some(Self { from, to: Some(to) })
        };
        open().or_else(closed).ok_or_else(|| ParseError::new(text, "is not a band: write it like 1-3Y or 10Y+"))
    }
}

serde_as_text!(Band, "A maturity band, such as 1-3Y or 10Y+.");

/// The bonds of a selection that an index holds. The default is all of them.
#[derive(Clone, Default)]
pub struct Filter {
    pub country: Option<Country>,
    pub band: Option<Band>,
    /// A rating without its plus or minus.
    pub grade: Option<&'static str>,
    pub industry: Option<Industry>,
    /// Global 1.5.4: Non-Financials is the headline index less banks.
    pub without_banks: bool,
}

impl Filter {
    pub fn admits_country(&self, terms: &Bond) -> bool {
        self.country.as_ref().is_none_or(|country| *country == terms.country)
    }

    pub fn admits(&self, bond: &Candidate) -> bool {
        let is_bank = bond.industry == Some(Industry::Banks);
        self.band.is_none_or(|band| band.contains(bond.years))
            && self.admits_country(&bond.terms)
            && self.grade.is_none_or(|grade| bond.rating.is_some_and(|rating| rating.grade() == grade))
            && self.industry.is_none_or(|it| bond.industry == Some(it) || (is_bank && it == Industry::Financials))
            && !(self.without_banks && is_bank)
    }
}
