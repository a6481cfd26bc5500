//! The Global Bond series: governments, Pfandbriefe, corporates and emerging markets, and their aggregates.
//!
//! Clauses are those of the Ground Rules for the Management of the FTSE Global Bond Index Series.

use super::currency::{self, CurrencyVersions, OtherCurrencies};
use super::membership::{Band, Filter};
use super::portfolio::Portfolio;
use super::rules::{BondMarket, Book, Cash, Quality, RatingRule, Research};
use super::{BondIndex, Conversion, Naming, Pricing, SleeveRules, issuer_cap};
use crate::index::Compiled;
use crate::{Conventions, Day, Family, Halt, Market, Outcome, Previous, Spec, Unreadable, last_quote_date};
use index_ledger_events::{CalendarName, Controlled, Country, Currency, Industry, Invalid, Label, Sector, Series};
use index_ledger_finance::{Calendar, Date, DayBasis, Number, Percent, TimeOfDay, Zone};
use schemars::JsonSchema;
use serde::Deserialize;
use std::{collections::BTreeMap, sync::Arc};

/// In percent.
const USUAL_ILLIQUID_WEIGHT: i32 = 10;
/// 1.4.4.
const GRADES: [&str; 4] = ["AAA", "AA", "A", "BBB"];

/// Settings of the `global-bond` family.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// Business days before the month's last on which its selection is researched (4.5.1).
    research_days: u8,
    /// Amounts in issue are rounded half up to a multiple of this (4.5.1).
    amount_rounding: Number,
    /// The fewest sources that must quote a bond (2.1.3).
    minimum_sources: u8,
    /// Whether bonds of frequency 0 are eligible (2.1.2).
    zero_coupons: bool,
    /// The maturity sub-indices of every index (1.4.2).
    bands: Vec<Band>,
    #[serde(default)]
    quality: Quality,
    /// The business days without a quote after which a bond is illiquid, and leaves at the month end (4.3.2). By
    /// default, `stale_limit`.
    illiquid_after: Option<u16>,
    /// The most that such bonds may weigh in a published level, in percent. By default, 10.
    illiquid_weight: Option<Percent>,
    /// Whether a country's index that starts late takes its market's level (1.4.5), and not the base value.
    #[serde(default)]
    countries_start_at_market: bool,
    markets: Vec<MarketSettings>,
    #[serde(default)]
    aggregates: Vec<Aggregate>,
    /// The spot quotes that aggregates and `currency_versions` convert by: each currency against USD, such as EURUSD or USDJPY.
    #[serde(default)]
    exchange_rates: Vec<Series>,
    #[serde(default)]
    currency_versions: Vec<CurrencyVersions>,
    #[serde(default)]
    cash: Cash,
}

/// A portfolio, and the indices made of it.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MarketSettings {
    /// The start of its indices' codes.
    code: Label,
    title: Label,
    sectors: Vec<Sector>,
    currency: Currency,
    /// The issuers' countries. By default, any.
    #[serde(default)]
    countries: Vec<Country>,
    /// The date from which each late joiner's bonds count.
    #[serde(default)]
    admitted: BTreeMap<Country, Date>,
    /// If given, each country has indices of its own, whose codes start with this.
    country_codes: Option<Label>,
    minimum_amount: Number,
    /// 12 by default (2.1.1).
    minimum_life_months: Option<u16>,
    settlement_days: u8,
    /// The days on which trades settle, if they are not the index's own.
    settlement_calendar: Option<CalendarName>,
    /// Before this local time, real-time levels settle the same day.
    same_day_settlement_until: Option<TimeOfDay>,
    /// Life is measured from this many business days after the new month's first: 3 by default (1.4.2).
    life_days: Option<u8>,
    /// The fewest sources that must quote a bond on its issue date (2.1.4).
    launch_sources: Option<u8>,
    /// If given, there are rating sub-indices (1.4.4).
    ratings: Option<RatingRule>,
    /// Further maturity sub-indices (1.4.3).
    #[serde(default)]
    extra_bands: Vec<Band>,
    /// Whether there are industry sub-indices and a non-financial index (1.4.3, 1.5.4).
    #[serde(default)]
    industries: bool,
    /// Whether the average yield is also shown semi-annually (1.8.3).
    #[serde(default)]
    semi_annual_yield: bool,
    /// Or the countries whose own indices show it.
    #[serde(default)]
    semi_annual_countries: Vec<Country>,
    /// If given, a bond within a year of redemption shows a money-market yield on this basis.
    money_market: Option<DayBasis>,
    /// In place of the series' own limits.
    quality: Option<Quality>,
    /// In place of the series' own rule.
    cash: Option<Cash>,
    /// The most that one issuer may weigh at a rebalance, in percent.
    issuer_cap: Option<Percent>,
    conventions: Conventions,
}

/// Several markets as one index, unhedged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Aggregate {
    code: Label,
    title: Label,
    currency: Currency,
    markets: Vec<Label>,
    /// The most that one issuer may weigh at a rebalance, in percent. Its markets' own caps do not apply in it.
    issuer_cap: Option<Percent>,
    conventions: Conventions,
}

pub struct GlobalBond {
    index: BondIndex,
    other_currencies: Arc<OtherCurrencies>,
}

/// The indices being listed for one market or aggregate.
struct Listing<'a> {
    indices: &'a mut Vec<(Spec, BondIndex)>,
    headline: BondIndex,
    base_date: Date,
    conventions: &'a Conventions,
}

impl Listing<'_> {
    fn add(
        &mut self,
        naming: &Naming,
        filter: Filter,
        above: Option<&Filter>,
        parent: Option<&Naming>,
    ) -> Result<(), Invalid> {
        // A fault in another country's data must not hold up a country's index.
        let stands_alone = parent.is_some() && filter.country.is_some() && filter.band.is_none();
        let index = BondIndex { filter, weighed_against: above.cloned(), stands_alone, ..self.headline.clone() };
        let versions = index.versions(naming, parent, self.base_date, self.conventions)?;
        self.indices.extend(versions);
        Ok(())
    }

    fn add_bands(&mut self, parent: &Naming, of: &Filter, bands: &[Band]) -> Result<(), Invalid> {
        bands.iter().try_for_each(|&band| {
            let filter = Filter { band: Some(band), ..of.clone() };
            self.add(&parent.narrowed(&band.to_string(), &band.title()), filter, Some(of), Some(parent))
        })
    }

    fn add_market(&mut self, market: &MarketSettings, settings: &Settings) -> Result<(), Invalid> {
        let (naming, all) =
            (Naming { code: market.code.to_string(), title: market.title.to_string() }, Filter::default());
        let bands = [&settings.bands[..], &market.extra_bands].concat();
        self.add(&naming, Filter::default(), None, None)?;
        self.add_bands(&naming, &all, &bands)?;
        for grade in market.ratings.iter().flat_map(|_| GRADES) {
            let filter = Filter { grade: Some(grade), ..Filter::default() };
            self.add(&naming.narrowed(grade, &format!("rated {grade}")), filter, Some(&all), Some(&naming))?;
        }
        if market.industries {
            for &industry in Industry::ALL.iter().filter(|industry| **industry != Industry::Banks) {
                let [code, title] = ["-", " "].map(|joint| industry.as_str().replace('_', joint));
                let filter = Filter { industry: Some(industry), ..Filter::default() };
                self.add(&naming.narrowed(&code.to_uppercase(), &title), filter, Some(&all), Some(&naming))?;
            }
            let (own, filter) =
                (naming.narrowed("NONFIN", "non-financials"), Filter { without_banks: true, ..all.clone() });
            self.add(&own, filter.clone(), Some(&all), Some(&naming))?;
            self.add_bands(&own, &filter, &bands)?;
        }
        for (start, country) in
            market.country_codes.iter().flat_map(|it| market.countries.iter().map(move |of| (it, of)))
        {
            let own = Naming { code: format!("{start}-{country}"), title: format!("{}, {country}", market.title) };
            let filter = Filter { country: Some(country.clone()), ..Filter::default() };
            self.add(&own, filter.clone(), Some(&all), settings.countries_start_at_market.then_some(&naming))?;
            self.add_bands(&own, &filter, &bands)?;
        }
        Ok(())
    }
}

impl Settings {
    fn market(&self, market: &MarketSettings, base_date: Date) -> Result<Arc<BondMarket>, Invalid> {
        let rules = BondMarket {
            book: Book::Global,
            portfolio: market.code.clone(),
            base_date,
            conventions: market.conventions.clone(),
            currency: market.currency.clone(),
            sectors: market.sectors.clone(),
            countries: market.countries.clone(),
            admitted: market.admitted.clone(),
            minimum_amount: market.minimum_amount,
            amount_rounding: Some(self.amount_rounding),
            minimum_life_months: market.minimum_life_months.unwrap_or(12),
            zero_coupons: self.zero_coupons,
            ratings: market.ratings,
            minimum_sources: self.minimum_sources,
            launch_sources: market.launch_sources.unwrap_or(1),
            research: Research::BeforeMonthEnd(self.research_days),
            life_days: market.life_days.unwrap_or(3),
            settlement_days: market.settlement_days,
            settlement_calendar: market.settlement_calendar.clone(),
            illiquid_after: self.illiquid_after,
            illiquid_weight: Some(self.illiquid_weight.unwrap_or(Percent(USUAL_ILLIQUID_WEIGHT.into()))),
            same_day_settlement_until: market.same_day_settlement_until,
            quality: market.quality.unwrap_or(self.quality),
            money_market: market.money_market,
            semi_annual_yield: market.semi_annual_yield,
            semi_annual_countries: market.semi_annual_countries.clone(),
            cash: market.cash.unwrap_or(self.cash),
        };
        rules.check().map(|()| Arc::new(rules))
    }

    /// From a market's currency into an aggregate's, through the dollar.
    fn conversion(&self, from: &Currency, aggregate: &Aggregate) -> Result<Conversion, Invalid> {
        let into = &aggregate.currency;
        let mut conversion = Conversion { aggregate: aggregate.code.clone(), multiply_by: vec![], divide_by: vec![] };
        for currency in [from, into].into_iter().filter(|currency| from != into && currency.as_str() != "USD") {
            let named = |pair: String| self.exchange_rates.iter().find(|series| series.as_str() == pair);
            let (series, in_dollars) = match (named(format!("{currency}USD")), named(format!("USD{currency}"))) {
                (Some(series), _) => (series, true),
                (None, Some(series)) => (series, false),
                _ => return Err(Invalid::new("exchange_rates", format!("needs {currency}USD or USD{currency}"))),
            };
            let side =
                if in_dollars == (currency == from) { &mut conversion.multiply_by } else { &mut conversion.divide_by };
            side.push(series.clone());
        }
        Ok(conversion)
    }

    fn sleeves(&self, aggregate: &Aggregate, markets: &[Arc<BondMarket>]) -> Result<Vec<SleeveRules>, Invalid> {
        let fault = |field: &str, cause: String| Invalid::new(field, cause).about(&aggregate.code);
        if aggregate.conventions.session.is_some() {
            return Err(fault("aggregates", "has a session, yet an aggregate is calculated only at the close".into()));
        }
        let members: Vec<_> = markets.iter().filter(|market| aggregate.markets.contains(&market.portfolio)).collect();
        if members.len() != aggregate.markets.len() || members.len() < 2 {
            return Err(fault("aggregates", "must name two or more of the markets' codes, each once".into()));
        }
        let sleeve = |market: &Arc<BondMarket>| {
            let conversion = Some(self.conversion(&market.currency, aggregate)?);
            Ok(SleeveRules { market: market.clone(), conversion })
        };
        members.into_iter().map(sleeve).collect()
    }
}

impl Family for GlobalBond {
    const NAME: &'static str = "global-bond";
    type Settings = Settings;
    type State = Portfolio;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        if settings.research_days > 15 {
            return Err(Invalid::new("research_days", "must be at most 15"));
        }
        let (mut indices, mut markets) = (Vec::new(), Vec::new());
        for own in &settings.markets {
            let market = settings.market(own, base_date)?;
            markets.push(market.clone());
            let sleeves = vec![SleeveRules { market, conversion: None }];
            let issuer_cap = issuer_cap::check(own.issuer_cap).map_err(|fault| fault.about(&own.code))?;
            let headline =
                BondIndex { issuer_cap, ..BondIndex::headline(Book::Global, Pricing::Mid, &own.currency, sleeves) };
            Listing { indices: &mut indices, headline, base_date, conventions: &own.conventions }
                .add_market(own, &settings)?;
        }
        for aggregate in &settings.aggregates {
            let (currency, sleeves) = (&aggregate.currency, settings.sleeves(aggregate, &markets)?);
            let issuer_cap = issuer_cap::check(aggregate.issuer_cap).map_err(|fault| fault.about(&aggregate.code))?;
            let headline =
                BondIndex { issuer_cap, ..BondIndex::headline(Book::Global, Pricing::Mid, currency, sleeves) };
            let mut listing =
                Listing { indices: &mut indices, headline, base_date, conventions: &aggregate.conventions };
            let naming = Naming { code: aggregate.code.to_string(), title: aggregate.title.to_string() };
            listing.add(&naming, Filter::default(), None, None)?;
            listing.add_bands(&naming, &Filter::default(), &settings.bands)?;
        }
        let other_currencies = OtherCurrencies::of(settings.currency_versions, settings.exchange_rates, &indices)?;
        Ok(indices
            .into_iter()
            .map(|(spec, index)| (spec, Self { index, other_currencies: other_currencies.clone() }))
            .collect())
    }

    fn companions(&self, spec: &Spec) -> Result<Compiled, Invalid> {
        currency::versions_of(&self.index, spec, &self.other_currencies)
    }

    fn quoted(&self, market: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        self.index.quoted(market)
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        self.index.controlled(market)
    }

    fn move_limit(&self) -> Option<Percent> {
        self.index.move_limit()
    }

    /// An aggregate has no inputs until two of its markets are quoted, with the exchange rates that those need. A
    /// further market that lacks its rate stops the index when it is selected, and is named then.
    fn horizon(&self, market: &dyn Market, _: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        let mut reached = Vec::new();
        for sleeve in &self.index.sleeves {
            let bonds = self.index.bonds_of(&sleeve.market, market)?;
            let Some(last) = last_quote_date(&bonds, market, zone)? else { continue };
            let mut has_rates = true;
            for series in sleeve.conversion.iter().flat_map(Conversion::series) {
                has_rates &= last_quote_date([series], market, zone)?.is_some();
            }
            reached.extend(has_rates.then_some(last));
        }
        Ok(reached.iter().copied().max().filter(|_| reached.len() > 1 || !self.index.is_aggregate()))
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Portfolio>>) -> Result<Outcome<Portfolio>, Halt> {
        self.index.calculate(day, previous)
    }
}
