//! The shares as clients get them.

use super::basket::{Basket, Standing};
use super::settings::Settings;
use crate::reads::Topic;
use crate::{Day, Halt, Member, Query};
use index_ledger_events::{ActionKind, CorporateAction, Country, Rebalance, Series};
use index_ledger_finance::Span;
use std::collections::BTreeMap;

pub fn members(day: &Day, settings: &Settings, basket: &Basket) -> Result<Vec<Member>, Halt> {
    let countries = countries(day, settings)?;
    let counting = basket.holdings.iter().filter(|(_, holding)| holding.standing != Standing::Excluded);
    let members = counting.map(|(series, holding)| Member {
        id: series.to_string(),
        country: holding.terms.country.as_ref().or(countries.get(series)).or(settings.country.as_ref()).cloned(),
        currency: Some(holding.terms.currency.as_ref().unwrap_or(&settings.currency).clone()),
        quantity: Some(holding.terms.index_shares().trimmed()),
        price: Some(holding.price.value),
        priced_on: Some(holding.price.quoted_on),
        exchange_rate: Some(basket.rate(holding.terms.currency.as_ref())),
        market_value: Some(basket.value_of(&holding).round(2)),
        ..Member::default()
    });
    Ok(members.collect())
}

/// The country last given for each share, by a review or an action. Only a net index keeps them in its state.
fn countries(day: &Day, settings: &Settings) -> Result<BTreeMap<Series, Country>, Halt> {
    let (market, so_far) = (day.market(), Span::through(day.date()));
    let mut reviews = market.standing::<Rebalance>(&Query::of(Topic::Review, &(&settings.code).into(), so_far))?;
    reviews.sort_by_key(|review| review.at);
    let given = reviews.iter().flat_map(|review| &review.constituents);
    let mut countries: BTreeMap<_, _> = given.filter_map(|it| Some((it.series.clone(), it.country.clone()?))).collect();
    let mut entries = market.standing::<CorporateAction>(&Query::all(Topic::Entry, so_far))?;
    entries.sort_by_key(|action| action.at);
    for action in entries {
        let entrant =
            if action.action == ActionKind::Addition { Some(&action.instrument) } else { action.into.as_ref() };
        let inherited = countries.get(&action.instrument).filter(|_| action.action == ActionKind::IdentifierChange);
        if let Some((entrant, country)) = entrant.zip(action.country.as_ref().or(inherited).cloned()) {
            countries.entry(entrant.clone()).or_insert(country);
        }
    }
    Ok(countries)
}
