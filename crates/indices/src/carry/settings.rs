//! What a definition of carry indices says, and the checks on it.

use crate::Conventions;
use index_ledger_events::{CalendarName, Currency, Invalid, Label, Series, worded};
use index_ledger_finance::{Date, DayBasis, Number, ParseError, Percent};
use schemars::JsonSchema;
use serde::Deserialize;
use std::{collections::BTreeMap, str::FromStr};

const MOST_CURRENCIES: usize = 40;
const DOLLAR: &str = "USD";

/// Settings of the `carry` family.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub conventions: Conventions,
    /// What every code starts with, and the name that rolls are recorded under.
    prefix: Label,
    dealing: Dealing,
    /// Every pair of them is held, with the earlier on the left. One is USD.
    currencies: Vec<Member>,
    /// Pairs whose spot date is one business day on, not two.
    #[serde(default)]
    next_day_pairs: Vec<Series>,
    /// The currencies that the indices are calculated in.
    pub bases: Vec<Currency>,
    /// For a base's total-return index: its overnight rates, earliest first.
    #[serde(default)]
    pub overnight: BTreeMap<Currency, Vec<OvernightRate>>,
}

worded! {
    /// The rates that forwards are struck at.
    pub enum Dealing {
        Mid = "mid",
        BidOffer = "bid_offer",
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Member {
    pub code: Currency,
    /// The calendar that it settles on.
    pub centre: CalendarName,
    /// The currency that it replaced.
    pub predecessor: Option<Predecessor>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Predecessor {
    /// Its quote against the dollar, such as USDDEM.
    pub pair: Series,
    /// The last day on which that quote serves.
    pub until: Date,
    /// Its units for one of the new currency.
    pub conversion: Number,
    /// The calendar that it settled on, if another.
    pub centre: Option<CalendarName>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OvernightRate {
    pub series: Series,
    pub basis: DayBasis,
    /// The first day that earns it. The earliest rate has none.
    pub from: Option<Date>,
    /// Added to the fixing, in percent.
    #[serde(default)]
    pub spread: Percent,
    /// The days on which it is fixed, if not those of the currency's centre.
    pub calendar: Option<CalendarName>,
    /// Whether the rate before it still serves on a day for which that has a fixing.
    #[serde(default)]
    pub fallback: bool,
}

/// The two series of a quoted pair.
pub struct Quotes {
    pub spot: Series,
    pub forward: Series,
}

pub struct Pair {
    pub quotes: Quotes,
    /// Places among the currencies.
    pub left: usize,
    pub right: usize,
    pub spot_days: u8,
}

/// What all the indices of a definition hold.
pub struct Basket {
    pub name: Label,
    pub dealing: Dealing,
    pub currencies: Vec<Member>,
    /// Each currency's code, as an exception would name it.
    pub subjects: Vec<Series>,
    /// The quotes of each currency's predecessor.
    pub former: Vec<Option<Quotes>>,
    pub dollar: usize,
    pub pairs: Vec<Pair>,
}

pub fn name<T: FromStr<Err = ParseError>>(field: &str, text: &str) -> Result<T, Invalid> {
    text.parse().map_err(|error: ParseError| Invalid::new(field, error.to_string()))
}

impl Quotes {
    fn of(pair: &str) -> Result<Self, Invalid> {
        Ok(Self { spot: name("currencies", pair)?, forward: name("currencies", &format!("{pair}.1M"))? })
    }
}

impl Predecessor {
    /// Whether it is quoted as so many to the dollar.
    pub fn is_per_dollar(&self) -> bool {
        self.pair.as_str().starts_with(DOLLAR)
    }

    fn quotes(&self, place: usize, successor: &Currency) -> Result<Quotes, Invalid> {
        let fault = |field, cause| Err(Invalid::new(&format!("currencies[{place}].predecessor.{field}"), cause));
        let pair = self.pair.as_str();
        if successor.as_str() == DOLLAR || pair.len() != 6 || self.is_per_dollar() == pair.ends_with(DOLLAR) {
            return fault("pair", "must be another currency's pair with the dollar, such as USDDEM");
        }
        if !self.conversion.is_positive() {
            return fault("conversion", "must be above zero");
        }
        Quotes::of(pair)
    }
}

impl Basket {
    pub fn place(&self, currency: &str) -> Option<usize> {
        self.currencies.iter().position(|member| member.code.as_str() == currency)
    }

    /// The place among the pairs of that of two different currencies, whichever is on the left.
    pub fn pair_of(&self, one: usize, other: usize) -> usize {
        let (left, right) = (one.min(other), one.max(other));
        left * (2 * self.currencies.len() - left - 1) / 2 + right - left - 1
    }

    pub fn calendars(&self) -> Vec<CalendarName> {
        let former = self.currencies.iter().filter_map(|member| member.predecessor.as_ref()?.centre.as_ref());
        self.currencies.iter().map(|member| &member.centre).chain(former).cloned().collect()
    }
}

impl Settings {
    pub fn basket(&self) -> Result<Basket, Invalid> {
        let codes: Vec<_> = self.currencies.iter().map(|member| member.code.as_str()).collect();
        if !(2..=MOST_CURRENCIES).contains(&codes.len()) || (1..codes.len()).any(|it| codes[..it].contains(&codes[it]))
        {
            return Err(Invalid::new("currencies", format!("must list from 2 to {MOST_CURRENCIES}, each once")));
        }
        let dollar = codes.iter().position(|code| *code == DOLLAR);
        let dollar = dollar.ok_or_else(|| Invalid::new("currencies", "must include USD, which crosses go through"))?;
        let (mut pairs, mut former) = (Vec::new(), Vec::new());
        for (left, member) in self.currencies.iter().enumerate() {
            former.push(member.predecessor.as_ref().map(|it| it.quotes(left, &member.code)).transpose()?);
            for (right, code) in codes.iter().enumerate().skip(left + 1) {
                let quotes = Quotes::of(&format!("{}{code}", member.code))?;
                let spot_days = if self.next_day_pairs.contains(&quotes.spot) { 1 } else { 2 };
                pairs.push(Pair { quotes, left, right, spot_days });
            }
        }
        if let Some(stray) = self.next_day_pairs.iter().find(|it| pairs.iter().all(|pair| pair.quotes.spot != **it)) {
            let cause = format!("`{stray}` is not a pair: the left currency is the earlier in `currencies`");
            return Err(Invalid::new("next_day_pairs", cause));
        }
        self.check_overnight()?;
        let subjects = codes.iter().map(|code| name("currencies", code)).collect::<Result<_, _>>()?;
        let (name, currencies) = (self.prefix.clone(), self.currencies.clone());
        Ok(Basket { name, dealing: self.dealing, currencies, subjects, former, dollar, pairs })
    }

    fn check_overnight(&self) -> Result<(), Invalid> {
        if self.bases.is_empty() {
            return Err(Invalid::new("bases", "is empty: name a currency to calculate in"));
        }
        for (currency, rates) in &self.overnight {
            let field = format!("overnight.{currency}");
            if !self.bases.contains(currency) {
                return Err(Invalid::new(&field, "is not one of `bases`: add it there, or remove its rates"));
            }
            if rates.first().is_none_or(|first| first.from.is_some() || first.fallback)
                || !rates.is_sorted_by(|a, b| a.from < b.from)
            {
                return Err(Invalid::new(
                    &field,
                    "must start with a rate that has no `from` or `fallback`; the rest follow by date",
                ));
            }
        }
        Ok(())
    }
}
