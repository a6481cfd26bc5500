//! The euro government series: each issuer's bonds and their maturity bands, at bid and at mid.
//!
//! Clauses are those of the FTSE MTS Government Indexes ground rules.

use super::currency::{self, CurrencyVersions, OtherCurrencies};
use super::membership::{Band, Filter};
use super::portfolio::Portfolio;
use super::rules::{BondMarket, Book, Cash, Quality, Research};
use super::{BondIndex, Naming, Pricing, SleeveRules};
use crate::index::Compiled;
use crate::{Conventions, Day, Family, Halt, Market, Outcome, Previous, Spec, Unreadable};
use index_ledger_events::{CalendarName, Country, Currency, Invalid, Label, Sector, Series, worded};
use index_ledger_finance::{Date, DayBasis, Number, Percent, TimeOfDay};
use schemars::JsonSchema;
use serde::Deserialize;
use std::{collections::BTreeMap, sync::Arc};

worded! {
    /// When the new month's portfolio takes over (6.1.2).
    pub enum RebalanceAt {
        /// At the close of the month's last business day.
        MonthEnd = "month_end",
        /// At `selection_time` on the first business day, if there are ticks by then. Otherwise at the month end.
        FirstMorning = "first_morning",
    }
}

/// Settings of the `euro-government` family.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    conventions: Conventions,
    currency: Currency,
    settlement_days: u8,
    /// The days on which trades settle, if the index closes on others too (1.14.1).
    settlement_calendar: Option<CalendarName>,
    /// The least amount in issue (4.1).
    minimum_amount: Number,
    /// The least life, from the new month's first business day. The book's is 0.
    minimum_life_months: u16,
    /// Selection Day is the first business day after this day of the month (6.1.1).
    selection_after: u8,
    selection_time: TimeOfDay,
    rebalance_at: RebalanceAt,
    /// A quote further than this many percent from the previous close's last good price is rejected (5.2).
    max_move: Option<Percent>,
    /// If given, a bond within a year of redemption shows a money-market yield on this basis.
    money_market: Option<DayBasis>,
    issuers: Vec<Issuer>,
    #[serde(default)]
    cash: Cash,
    #[serde(default)]
    currency_versions: Vec<CurrencyVersions>,
    /// The spot quotes that those convert by, such as EURUSD.
    #[serde(default)]
    exchange_rates: Vec<Series>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Issuer {
    /// The start of its indices' codes.
    code: Label,
    title: Label,
    country: Country,
    /// If it is later than the definition's.
    base_date: Option<Date>,
    /// A quote whose offer exceeds its bid by more points than this is rejected (5.2).
    max_spread: Option<Number>,
    bands: Vec<Band>,
}

pub struct EuroGovernment {
    index: BondIndex,
    other_currencies: Arc<OtherCurrencies>,
}

impl Settings {
    fn market(&self, issuer: &Issuer, base_date: Date) -> Result<Arc<BondMarket>, Invalid> {
        let market = BondMarket {
            book: Book::Mts,
            portfolio: issuer.code.clone(),
            base_date,
            conventions: self.conventions.clone(),
            currency: self.currency.clone(),
            sectors: vec![Sector::Government],
            countries: vec![issuer.country.clone()],
            admitted: BTreeMap::new(),
            minimum_amount: self.minimum_amount,
            amount_rounding: None,
            minimum_life_months: self.minimum_life_months,
            zero_coupons: false,
            ratings: None,
            minimum_sources: 1,
            launch_sources: 1,
            research: Research::SelectionDay { after: self.selection_after, time: self.selection_time },
            life_days: 0,
            settlement_days: self.settlement_days,
            settlement_calendar: self.settlement_calendar.clone(),
            illiquid_after: None,
            illiquid_weight: None,
            same_day_settlement_until: None,
            quality: Quality { max_spread: issuer.max_spread, max_move: self.max_move, flag_move: None },
            money_market: self.money_market,
            semi_annual_yield: false,
            semi_annual_countries: Vec::new(),
            cash: self.cash,
        };
        market.check().map(|()| Arc::new(market))
    }
}

impl Family for EuroGovernment {
    const NAME: &'static str = "euro-government";
    type Settings = Settings;
    type State = Portfolio;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        if settings.selection_after > 25 {
            return Err(Invalid::new("selection_after", "must be a day of the month up to 25"));
        }
        if settings.selection_time >= settings.conventions.cut_off {
            return Err(Invalid::new("selection_time", "must be before the cut-off"));
        }
        let rebalance_time = (settings.rebalance_at == RebalanceAt::FirstMorning).then_some(settings.selection_time);
        let mut indices = Vec::new();
        for issuer in &settings.issuers {
            let base_date = issuer.base_date.map_or(base_date, |own| own.max(base_date));
            let sleeve = SleeveRules { market: settings.market(issuer, base_date)?, conversion: None };
            let whole = Naming { code: issuer.code.to_string(), title: issuer.title.to_string() };
            for band in std::iter::once(None).chain(issuer.bands.iter().copied().map(Some)) {
                let naming = band.map_or(whole.clone(), |band| whole.narrowed(&band.to_string(), &band.title()));
                for (pricing, naming) in
                    [(Pricing::Bid, &naming), (Pricing::MidWithCosts, &naming.narrowed("MID", "at mid"))]
                {
                    let index = BondIndex {
                        filter: Filter { band, ..Filter::default() },
                        weighed_against: band.map(|_| Filter::default()),
                        rebalance_time,
                        ..BondIndex::headline(Book::Mts, pricing, &settings.currency, vec![sleeve.clone()])
                    };
                    let versions = index.versions(naming, None, base_date, &settings.conventions)?;
                    indices.extend(versions);
                }
            }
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

    fn move_limit(&self) -> Option<Percent> {
        self.index.move_limit()
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Portfolio>>) -> Result<Outcome<Portfolio>, Halt> {
        self.index.calculate(day, previous)
    }
}
