//! A market's bonds as clients get them, with the figures that the index's return is measured from.

use super::SleeveRules;
use super::portfolio::{Millions, Sleeve};
use super::reference::{composite, ratings};
use super::rules::Take;
use crate::{Day, Halt, Member};
use index_ledger_finance::Number;

pub(super) fn members(day: &Day, rules: &SleeveRules, sleeve: &Sleeve) -> Result<Vec<Member>, Halt> {
    let (take, mut members) = (rules.market.ratings.map_or(Take::Lowest, |rule| rule.take), Vec::new());
    let value = |nominal: Millions, price| Some((nominal.at(price) * sleeve.exchange_rate).round(2));
    for holding in sleeve.holdings.iter() {
        let terms = holding.mark.as_ref().map(|mark| &mark.terms);
        members.push(Member {
            id: holding.isin.to_string(),
            name: terms.and_then(|terms| terms.name.as_ref()).map(ToString::to_string),
            country: terms.map(|terms| terms.country.clone()),
            rating: terms
                .map(|terms| ratings(day, terms, day.date()))
                .transpose()?
                .and_then(|all| composite(&all, take)),
            currency: terms.map(|terms| terms.currency.clone()),
            quantity: Some(holding.nominal.amount()),
            price: Some(holding.price),
            priced_on: None,
            priced_by: holding.mark.as_ref().map(|mark| mark.seq),
            interest: Some(holding.interest),
            exchange_rate: Some(sleeve.exchange_rate),
            market_value: value(holding.nominal, holding.price + holding.interest),
            weight_percent: None,
        });
    }
    members.extend(cash(sleeve, "cash of", sleeve.cash));
    Ok(members)
}

/// The coupons and redemptions of the day that are reinvested at once. `worth` is all that the return counts.
pub(super) fn paid_out(sleeve: &Sleeve, worth: Number) -> Option<Member> {
    cash(sleeve, "paid in", worth - sleeve.value())
}

/// An amount is given as price times millions.
fn cash(sleeve: &Sleeve, what: &str, amount: Number) -> Option<Member> {
    let value = (Millions(Number::ONE).at(amount) * sleeve.exchange_rate).round(2);
    let (id, exchange_rate) = (format!("{what} {}", sleeve.market), Some(sleeve.exchange_rate));
    (!value.is_zero()).then(|| Member { id, exchange_rate, market_value: Some(value), ..Member::default() })
}
