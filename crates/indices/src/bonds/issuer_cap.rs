//! A limit on each issuer's weight, struck at every rebalance.
//!
//! It is struck over the whole market or aggregate. A sub-index holds its bonds in the same amounts, so that the parts
//! still add up to the whole.

use super::BondIndex;
use super::portfolio::Millions;
use super::selection::Candidate;
use crate::{Day, Halt, Table, row};
use index_ledger_events::{Bond, Invalid, Sector};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Number, Percent, cap_factors};
use std::{collections::BTreeMap, rc::Rc};

/// A capped amount in millions is rounded to these, which is to one unit of its currency.
const DECIMALS: u32 = 6;

/// What is held of each amount in issue, by issuer.
pub struct CapFactors(BTreeMap<String, Number>);

pub fn check(cap: Option<Percent>) -> Result<Option<Percent>, Invalid> {
    match cap.is_none_or(|cap| cap.0.is_positive() && cap.0 <= Number::HUNDRED) {
        true => Ok(cap),
        false => Err(Invalid::new("issuer_cap", "must be above 0 and at most 100 percent")),
    }
}

/// A government is known by its country. No other issuer can be guessed.
fn issuer_of(terms: &Bond) -> Option<&str> {
    match terms.sector {
        Sector::Government => Some(terms.country.as_str()),
        _ => terms.issuer.as_ref().map(|issuer| issuer.as_str()),
    }
}

impl CapFactors {
    pub fn nominal_of(&self, bond: &Candidate) -> Millions {
        match issuer_of(&bond.terms).and_then(|issuer| self.0.get(issuer)) {
            Some(factor) if *factor != Number::ONE => Millions((bond.nominal.0 * *factor).round(DECIMALS).trimmed()),
            _ => bond.nominal,
        }
    }
}

impl BondIndex {
    /// `None` if there is no cap.
    pub(super) fn cap_factors(&self, day: &Day) -> Result<Option<Rc<CapFactors>>, Halt> {
        let (Some(cap), Some(first)) = (self.issuer_cap, self.sleeves.first()) else { return Ok(None) };
        let whole = first.conversion.as_ref().map_or(&first.market.portfolio, |conversion| &conversion.aggregate);
        let strike = || {
            let values = self.values_by_issuer(day)?;
            let in_its_row = |issuer: &str, figure: Number, column| {
                let _row = tape::row(&super::sheets::ISSUERS, || issuer);
                figure.noted(column)
            };
            let amounts: Vec<_> = values.iter().map(|(issuer, value)| in_its_row(issuer, *value, "value")).collect();
            // With too few issuers for the cap, the nearest that can be had is equal weights.
            let factors =
                cap_factors(&amounts, day.setting(&format!("issuer_cap of {whole}"), cap)).unwrap_or_else(|| {
                    day.note(|| {
                        format!("{} issuers cannot each weigh {cap}% or less, so they weigh the same.", amounts.len())
                    });
                    let least = amounts.iter().copied().min().unwrap_or(Number::ONE);
                    amounts.iter().map(|amount| least / *amount).collect()
                });
            for (issuer, factor) in values.keys().zip(&factors) {
                in_its_row(issuer, *factor, "factor");
            }
            let total: Number = amounts.iter().copied().sum();
            let rows = values.iter().zip(&factors).filter(|(_, factor)| **factor != Number::ONE);
            let rows = rows
                .map(|((issuer, value), factor)| row![issuer, (*value * Number::HUNDRED / total).round(6), *factor]);
            day.working_once(|| Table::new("issuer_caps", &["issuer", "uncapped_percent", "factor"], rows));
            Ok(CapFactors(values.into_keys().zip(factors).collect()))
        };
        day.shared(&format!("{whole}\ncap {}", self.pricing as u8), strike).map(Some)
    }

    /// The market value now, with interest, of each issuer's bonds in the latest selections.
    fn values_by_issuer(&self, day: &Day) -> Result<BTreeMap<String, Number>, Halt> {
        let mut values = BTreeMap::<_, Number>::new();
        for rules in &self.sleeves {
            let Some(at) = self.market_day(day, rules)? else { continue };
            let first_day = at.calendar.preceding(day.calendar().following(at.market.base_date));
            let (selection, pricer) = (at.selection(at.month_end().max(first_day))?, at.pricer(at.settlement)?);
            let chosen: Vec<_> = selection.candidates.iter().filter(|bond| bond.chosen).collect();
            let conversion = rules.conversion.as_ref().filter(|_| !chosen.is_empty());
            let rate = conversion.map_or(Ok(Number::ONE), |conversion| conversion.rate(day))?;
            for bond in chosen {
                let unnamed = || {
                    Halt::Missing(format!(
                        "{} has no `issuer`, which the cap needs: append its terms with one",
                        bond.isin
                    ))
                };
                let issuer = issuer_of(&bond.terms).ok_or_else(unnamed)?;
                let marked = pricer.marked(bond.isin, None, None)?;
                pricer.adopt(&marked);
                if marked.mark.exit.is_none() {
                    let _row = tape::row(&super::sheets::ISSUES, || bond.isin);
                    tape::text("issuer", || issuer);
                    let dirty = marked.mark.price(self.pricing).noted("price") + marked.mark.interest.noted("interest");
                    let value = (dirty * bond.nominal.0.noted("millions in issue") * rate).noted("value");
                    *values.entry(issuer.to_owned()).or_default() += value;
                }
            }
        }
        values.retain(|_, value| value.is_positive());
        Ok(values)
    }
}
