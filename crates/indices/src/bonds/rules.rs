//! What makes a market: which bonds it takes, when it chooses them, and which quotes it trusts.

use crate::{Conventions, Day, Lookup};
use index_ledger_events::Series;
use index_ledger_events::{Bond, CalendarName, Country, Currency, Invalid, Label, Notch, Prices, Sector, worded};
use index_ledger_finance::tape::{self, Comparison};
use index_ledger_finance::{Date, DayBasis, Number, Percent, TimeOfDay};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Whose rules apply, where the two differ in more than a setting.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Book {
    Global,
    Mts,
}

impl Book {
    /// This book's of two clauses or phrases.
    pub fn pick(self, global: &'static str, mts: &'static str) -> &'static str {
        if self == Self::Global { global } else { mts }
    }
}

/// A portfolio's rules. Its sub-indices divide one selection between them.
pub struct BondMarket {
    pub book: Book,
    pub portfolio: Label,
    pub base_date: Date,
    pub conventions: Conventions,
    pub currency: Currency,
    pub sectors: Vec<Sector>,
    /// Empty for any.
    pub countries: Vec<Country>,
    /// The first selection day of countries that join late.
    pub admitted: BTreeMap<Country, Date>,
    pub minimum_amount: Number,
    pub amount_rounding: Option<Number>,
    pub minimum_life_months: u16,
    pub zero_coupons: bool,
    pub ratings: Option<RatingRule>,
    pub minimum_sources: u8,
    pub launch_sources: u8,
    pub research: Research,
    /// Business days from the new month's first to the date that life is measured from.
    pub life_days: u8,
    pub settlement_days: u8,
    /// If it is not the index's own.
    pub settlement_calendar: Option<CalendarName>,
    /// The business days without a quote after which a bond is illiquid, if not the definition's `stale_limit`.
    pub illiquid_after: Option<u16>,
    /// The most that illiquid bonds may weigh in a published level. Absent if any one of them stops it.
    pub illiquid_weight: Option<Percent>,
    pub same_day_settlement_until: Option<TimeOfDay>,
    pub quality: Quality,
    pub money_market: Option<DayBasis>,
    pub semi_annual_yield: bool,
    /// Countries whose own indices show a semi-annual yield, although the market does not.
    pub semi_annual_countries: Vec<Country>,
    pub cash: Cash,
}

worded! {
    /// What becomes of coupons and redemptions.
    #[derive(Default)]
    pub enum Cash {
        /// They are spread across the index on the day.
        #[default]
        Reinvest = "reinvest",
        /// They earn nothing until the month's rebalance.
        Hold = "hold",
    }
}

impl BondMarket {
    /// Whether a bond is a candidate at all.
    pub fn covers(&self, terms: &Bond) -> bool {
        self.sectors.contains(&terms.sector)
            && terms.currency == self.currency
            && (self.countries.is_empty() || self.countries.contains(&terms.country))
    }

    pub fn illiquid_after(&self, day: &Day) -> u32 {
        self.illiquid_after.map_or(day.stale_limit(), u32::from)
    }

    pub fn check(&self) -> Result<(), Invalid> {
        let Quality { max_spread, max_move, flag_move } = self.quality;
        let not_positive = |limit: Option<Number>| limit.is_some_and(|limit| !limit.is_positive());
        let faults = [
            (self.sectors.is_empty(), "sectors", "is empty: name at least one"),
            (self.minimum_amount.is_negative(), "minimum_amount", "cannot be negative"),
            (not_positive(self.amount_rounding), "amount_rounding", "must be above zero"),
            (not_positive(max_spread), "max_spread", "must be above zero"),
            (not_positive(max_move.map(|it| it.0)), "max_move", "must be above zero"),
            (not_positive(flag_move.map(|it| it.0)), "flag_move", "must be above zero"),
            (
                self.illiquid_weight.is_some_and(|it| it.0.is_negative() || it.0 > Number::HUNDRED),
                "illiquid_weight",
                "must be from 0 to 100",
            ),
            (self.settlement_days > 10, "settlement_days", "must be at most 10"),
            (self.life_days > 10, "life_days", "must be at most 10"),
            (
                self.admitted.keys().any(|it| !self.countries.contains(it)),
                "admitted",
                "names a country not in `countries`",
            ),
        ];
        match faults.into_iter().find(|fault| fault.0) {
            Some((_, field, cause)) => Err(Invalid::new(field, cause).about(&self.portfolio)),
            None => Ok(()),
        }
    }
}

/// When the data for a selection is taken.
#[derive(Clone, Copy)]
pub enum Research {
    /// Global 4.5.1: this many business days before the month's last.
    BeforeMonthEnd(u8),
    /// MTS 6.1.1: at a time on the first business day after a day of the month.
    SelectionDay { after: u8, time: TimeOfDay },
}

/// How the agencies' ratings count (1.4.4).
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RatingRule {
    pub take: Take,
    /// If given, a bond rated lower or not at all is left out.
    pub minimum: Option<Notch>,
}

/// Which rating counts when the agencies differ.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Take {
    Lowest,
    Highest,
}

/// Limits on quotes. A move is that of the mid since the last good price of the previous close.
#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Quality {
    /// A quote whose offer exceeds its bid by more points than this is rejected.
    pub max_spread: Option<Number>,
    /// A quote that moves by more percent than this is rejected.
    pub max_move: Option<Percent>,
    /// A quote that moves by more percent than this is used, and flags the level.
    pub flag_move: Option<Percent>,
}

/// Whether a price is further than a limit from another.
pub fn moves_beyond(limit: Percent, from: Number, to: Number) -> bool {
    let distance = (to - from).abs() * Number::HUNDRED;
    !distance.is_defined() || distance > limit.0 * from
}

impl Quality {
    /// Has a workbook check that a quote which passed [`Quality::screen`] still would.
    pub fn assume_good(&self, bond: &Series, prices: Prices, last_good: Option<Number>) {
        if let Some(limit) = self.max_spread {
            let is_within = Comparison::AtMost.of(prices.offer() - prices.bid(), limit);
            tape::assume(is_within, || format!("the spread of {bond} is within the limit"));
        }
        if let Some((limit, last)) = self.max_move.zip(last_good) {
            let is_within = Comparison::AtMost.of((prices.mid() - last).abs() * Number::HUNDRED, limit.0 * last);
            tape::assume(is_within, || format!("the move of {bond} is within the limit"));
        }
    }

    /// MTS 5.2. The error is why the quote is not a good price.
    pub fn screen(&self, prices: Prices, last_good: Option<Number>) -> Result<(), String> {
        Lookup::POSITIVE(prices)?;
        let spread = || prices.offer() - prices.bid();
        if let Some(limit) = self.max_spread.filter(|limit| spread() > *limit) {
            return Err(format!("its spread of {} is above the limit of {limit}", spread()));
        }
        match self.max_move.zip(last_good) {
            Some((limit, last)) if moves_beyond(limit, last, prices.mid()) => {
                Err(format!("its mid is more than {limit}% from the last good price, {}", last.trimmed()))
            }
            _ => Ok(()),
        }
    }
}
