//! The shares in a basket, in order of name.
//!
//! Prices change every day and terms seldom, so the two are kept apart and one day's terms are shared with the next.

use super::basket::{Holding, Price, Standing, Terms};
use crate::Roster;
use crate::state::encode;
use index_ledger_events::{Currency, Series};
use index_ledger_finance::Number;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

/// A holding apart from its price, with what follows from that alone.
#[derive(Clone, Debug)]
pub struct Member {
    pub terms: Terms,
    pub standing: Standing,
    /// The shares that count: none while it is excluded.
    pub index_shares: Number,
    /// Its part of the state's bytes, up to the price. Absent if a figure is undefined.
    written: Option<Arc<[u8]>>,
}

impl Member {
    fn new(series: &Series, holding: &Holding) -> Self {
        let mut bytes = Vec::new();
        let written = encode(&(series.as_str(), &holding.terms, holding.standing), &mut bytes).map(|()| bytes.into());
        Self { terms: holding.terms.clone(), standing: holding.standing, index_shares: holding.index_shares(), written }
    }
}

/// What holds for all the members together.
#[derive(Debug)]
struct Overview {
    units: BTreeSet<Currency>,
    all_ordinary: bool,
    all_defined: bool,
    any_country: bool,
}

#[derive(Debug, Default)]
struct Members {
    list: Vec<Member>,
    overview: OnceLock<Overview>,
}

impl Clone for Members {
    /// A clone is made only to be changed.
    fn clone(&self) -> Self {
        Self { list: self.list.clone(), overview: OnceLock::new() }
    }
}

/// The roster, the members and the prices are in one order.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "BTreeMap<Series, Holding>")]
pub struct Holdings {
    roster: Arc<Roster>,
    members: Arc<Members>,
    prices: Vec<Price>,
    /// The ordinary dividends a share that go ex at this open.
    dividends: BTreeMap<Series, Number>,
}

impl From<BTreeMap<Series, Holding>> for Holdings {
    fn from(holdings: BTreeMap<Series, Holding>) -> Self {
        let list = holdings.iter().map(|(series, holding)| Member::new(series, holding)).collect();
        let paying = holdings.iter().filter(|(_, holding)| !holding.dividend.is_nothing());
        Self {
            members: Arc::new(Members { list, overview: OnceLock::new() }),
            prices: holdings.values().map(|holding| holding.price).collect(),
            dividends: paying.map(|(series, holding)| (series.clone(), holding.dividend)).collect(),
            roster: Arc::new(Roster::new(holdings.into_keys().collect())),
        }
    }
}

impl Holdings {
    pub fn roster(&self) -> &Arc<Roster> {
        &self.roster
    }

    pub fn names(&self) -> &[Series] {
        self.roster.names()
    }

    pub fn members(&self) -> &[Member] {
        &self.members.list
    }

    pub fn prices(&self) -> &[Price] {
        &self.prices
    }

    pub fn contains(&self, series: &Series) -> bool {
        self.roster.place_of(series.as_str()).is_ok()
    }

    pub fn get(&self, series: &Series) -> Option<Holding> {
        Some(self.at(self.roster.place_of(series.as_str()).ok()?))
    }

    fn at(&self, place: usize) -> Holding {
        let Member { terms, standing, .. } = &self.members()[place];
        let dividend = self.dividends.get(&self.names()[place]).copied().unwrap_or(Number::ZERO);
        Holding { terms: terms.clone(), standing: *standing, price: self.prices[place], dividend }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Series, Holding)> {
        self.names().iter().enumerate().map(|(place, series)| (series, self.at(place)))
    }

    /// A copy that is quick to change in many places.
    pub fn to_map(&self) -> BTreeMap<Series, Holding> {
        self.iter().map(|(series, holding)| (series.clone(), holding)).collect()
    }

    /// The shares that go ex an ordinary dividend at this open.
    pub fn paying(&self) -> impl Iterator<Item = (&Series, Holding)> {
        self.dividends.keys().filter_map(|series| Some((series, self.get(series)?)))
    }

    /// The units that any share is quoted in, besides the index's currency.
    pub fn units(&self) -> &BTreeSet<Currency> {
        &self.overview().units
    }

    /// Whether no share is excluded or retained.
    pub fn are_all_ordinary(&self) -> bool {
        self.overview().all_ordinary
    }

    pub fn has_countries(&self) -> bool {
        self.overview().any_country
    }

    fn overview(&self) -> &Overview {
        let members = self.members();
        self.members.overview.get_or_init(|| Overview {
            units: members.iter().filter_map(|member| member.terms.currency.clone()).collect(),
            all_ordinary: members.iter().all(|member| member.standing == Standing::Member),
            all_defined: members.iter().all(|member| member.written.is_some()),
            any_country: members.iter().any(|member| member.terms.country.is_some()),
        })
    }

    fn members_mut(&mut self) -> &mut Vec<Member> {
        let members = Arc::make_mut(&mut self.members);
        members.overview.take();
        &mut members.list
    }

    /// Adds a holding, or replaces the one of that name.
    pub fn insert(&mut self, series: Series, holding: Holding) {
        let member = Member::new(&series, &holding);
        match self.roster.place_of(series.as_str()) {
            Ok(place) => {
                self.members_mut()[place] = member;
                self.prices[place] = holding.price;
            }
            Err(place) => {
                let mut names = self.names().to_vec();
                names.insert(place, series.clone());
                self.roster = Arc::new(Roster::new(names));
                self.members_mut().insert(place, member);
                self.prices.insert(place, holding.price);
            }
        }
        self.set_dividend(series, holding.dividend);
    }

    pub fn remove(&mut self, series: &Series) -> Option<Holding> {
        let place = self.roster.place_of(series.as_str()).ok()?;
        let holding = self.at(place);
        let mut names = self.names().to_vec();
        names.remove(place);
        self.roster = Arc::new(Roster::new(names));
        self.members_mut().remove(place);
        self.prices.remove(place);
        self.dividends.remove(series);
        Some(holding)
    }

    pub fn set_dividend(&mut self, series: Series, dividend: Number) {
        if dividend.is_nothing() {
            self.dividends.remove(&series);
        } else {
            self.dividends.insert(series, dividend);
        }
    }

    /// Takes a later moment's prices, one for each share, which ends the open and its dividends.
    pub fn reprice(&mut self, prices: Vec<Price>) {
        self.prices = prices;
        self.dividends.clear();
    }

    pub fn is_defined(&self) -> bool {
        self.overview().all_defined && self.prices.iter().all(|price| price.value.is_defined())
    }

    /// Adds the bincode of a map from each name to its [`Holding`].
    pub fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(&self.prices.len(), bytes)?;
        for (member, price) in self.members().iter().zip(&self.prices) {
            bytes.extend_from_slice(member.written.as_ref()?);
            encode(price, bytes)?;
        }
        Some(())
    }
}
