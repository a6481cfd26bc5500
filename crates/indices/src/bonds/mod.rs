//! Bond indices. Both rule books chain the value of a portfolio that is chosen monthly, so one calculation
//! serves both, and [`global`] and [`euro`] only turn their settings into its rules.
//!
//! A clause is of the Ground Rules for the Management of the FTSE Global Bond Index Series ("Global") or of
//! the FTSE MTS Government Indexes ground rules ("MTS").

mod analytics;
mod attribution;
mod currency;
mod edition;
pub(crate) mod euro;
pub(crate) mod global;
mod holdings;
mod issuer_cap;
mod last_good;
mod level;
mod marks;
mod members;
mod membership;
mod missed;
mod new_terms;
mod portfolio;
mod rebalance;
mod reference;
mod revaluation;
mod rules;
mod selection;
mod sheets;
mod version_1;

use crate::reads::Topic;
use crate::{Conventions, Day, Halt, Lookup, Market, Query, Spec, Unreadable};
use index_ledger_events::{Controlled, Currency, Event, IndexCode, Invalid, Label, Series};
use index_ledger_finance::{Date, Number, Percent, Span, TimeOfDay};
use marks::MarketDay;
use membership::Filter;
use rules::{BondMarket, Book};
use std::sync::Arc;

/// One index: a part of one market or, for an aggregate, of several.
#[derive(Clone)]
struct BondIndex {
    book: Book,
    currency: Currency,
    sleeves: Vec<SleeveRules>,
    /// The most that one issuer may weigh in the whole of those markets.
    issuer_cap: Option<Percent>,
    filter: Filter,
    /// The part of its markets that its weight is measured against.
    weighed_against: Option<Filter>,
    /// Gives its level when it starts late or resumes.
    parent: Option<IndexCode>,
    /// Whether the parent is read on no other day, and so cannot hold it up.
    stands_alone: bool,
    total_return: bool,
    pricing: Pricing,
    /// MTS 6.1.2: the time on the first business day at which a real-time index rebalances.
    rebalance_time: Option<TimeOfDay>,
}

/// One market of an index.
#[derive(Clone)]
struct SleeveRules {
    market: Arc<BondMarket>,
    /// Set for an aggregate, whose days and cut-off are not the market's own.
    conversion: Option<Conversion>,
}

/// The quotes that turn a market's currency into an aggregate's.
#[derive(Clone)]
struct Conversion {
    aggregate: Label,
    multiply_by: Vec<Series>,
    divide_by: Vec<Series>,
}

/// Which side of a quote counts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pricing {
    /// Global 1.6.1 and 3.1.1: mid throughout, so that rebalancing costs nothing.
    Mid,
    /// MTS 5.1: held at bid, and bought at offer.
    Bid,
    /// MTS 5.1: held at mid, bought at offer and sold at bid.
    MidWithCosts,
}

impl Conversion {
    fn series(&self) -> impl Iterator<Item = &Series> {
        self.multiply_by.iter().chain(&self.divide_by)
    }

    fn rate(&self, day: &Day) -> Result<Number, Halt> {
        let lookup = Lookup { controlled: Controlled::ExchangeRate, ..day.lookup() };
        let product = |rates: &[Series]| -> Result<Number, Halt> {
            rates.iter().try_fold(Number::ONE, |product, series| Ok(product * day.quote(series, &lookup)?.prices.mid()))
        };
        Ok(product(&self.multiply_by)? / product(&self.divide_by)?)
    }
}

/// The name that a price and a total return index share.
#[derive(Clone)]
struct Naming {
    code: String,
    title: String,
}

impl Naming {
    fn narrowed(&self, code: &str, title: &str) -> Self {
        Self { code: format!("{}-{code}", self.code), title: format!("{}, {title}", self.title) }
    }

    fn code(&self, total_return: bool) -> Result<IndexCode, Invalid> {
        let code = format!("{}-{}", self.code, if total_return { "TR" } else { "PR" });
        code.parse::<IndexCode>().map_err(|error| Invalid::new("code", error.to_string()))
    }
}

impl BondIndex {
    /// The whole of some markets.
    fn headline(book: Book, pricing: Pricing, currency: &Currency, sleeves: Vec<SleeveRules>) -> Self {
        let (filter, weighed_against, parent, rebalance_time) = Default::default();
        Self {
            book,
            currency: currency.clone(),
            sleeves,
            issuer_cap: None,
            filter,
            weighed_against,
            parent,
            stands_alone: false,
            total_return: false,
            pricing,
            rebalance_time,
        }
    }

    /// Its price and total return versions, each with the same version of a parent.
    fn versions(
        &self,
        naming: &Naming,
        parent: Option<&Naming>,
        base_date: Date,
        conventions: &Conventions,
    ) -> Result<[(Spec, Self); 2], Invalid> {
        let version = |total_return, kind| {
            let parent = parent.map(|parent| parent.code(total_return)).transpose()?;
            let (code, title) = (naming.code(total_return)?, format!("{}, {kind}", naming.title));
            let foreign = self.sleeves.iter().filter(|sleeve| sleeve.conversion.is_some());
            let settling = self.sleeves.iter().filter_map(|sleeve| sleeve.market.settlement_calendar.clone());
            let spec = Spec {
                other_zones: foreign.clone().map(|sleeve| sleeve.market.conventions.zone.clone()).collect(),
                other_calendars: foreign
                    .map(|sleeve| sleeve.market.conventions.calendar.clone())
                    .chain(settling)
                    .collect(),
                is_part: self.weighed_against.is_some(),
                stands_alone: self.stands_alone,
                depends_on: parent.iter().cloned().collect(),
                ..Spec::new(code, title, base_date, conventions.clone())
            };
            Ok((spec, Self { parent, total_return, ..self.clone() }))
        };
        Ok([version(false, "price")?, version(true, "total return")?])
    }

    /// One of its markets now. `None` for an aggregate's market that has no bonds, whose calendar need not be kept up.
    fn market_day<'a>(&self, day: &'a Day<'a>, rules: &'a SleeveRules) -> Result<Option<MarketDay<'a>>, Halt> {
        match MarketDay::new(day, rules) {
            Err(_) if self.bonds_of(&rules.market, day.market())?.is_empty() => Ok(None),
            at => at.map(Some),
        }
    }

    fn is_aggregate(&self) -> bool {
        self.sleeves.iter().any(|sleeve| sleeve.conversion.is_some())
    }

    /// Its markets' bonds, and the exchange rates of those that have any.
    fn quoted(&self, market: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        let mut quoted = Vec::new();
        for sleeve in &self.sleeves {
            let bonds = self.bonds_of(&sleeve.market, market)?;
            if !bonds.is_empty() {
                quoted.extend(sleeve.conversion.iter().flat_map(Conversion::series).cloned());
            }
            quoted.extend(bonds);
        }
        Ok(quoted)
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        let is_a_rate = |series: &Series| {
            self.sleeves.iter().flat_map(|it| &it.conversion).flat_map(Conversion::series).any(|it| it == series)
        };
        let class = |series: &Series| if is_a_rate(series) { Controlled::ExchangeRate } else { Controlled::Price };
        Ok(self.quoted(market)?.into_iter().map(|series| (series.clone(), class(&series))).collect())
    }

    fn move_limit(&self) -> Option<Percent> {
        let limits =
            self.sleeves.iter().flat_map(|sleeve| [sleeve.market.quality.flag_move, sleeve.market.quality.max_move]);
        limits.flatten().min_by_key(|limit| limit.0)
    }

    /// In order, every bond that is, or before a correction was, of a bond market and of this index's country.
    fn bonds_of(&self, rules: &BondMarket, market: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        let mut bonds = Vec::new();
        market.find(&Query::all(Topic::Terms, Span::ALL), &mut |version| {
            if let Event::Bond(terms) = version.event
                && rules.covers(terms)
                && self.filter.admits_country(terms)
            {
                bonds.push(Series::from(&terms.isin));
            }
        })?;
        bonds.sort_unstable();
        bonds.dedup();
        Ok(bonds)
    }
}
