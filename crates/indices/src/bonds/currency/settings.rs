//! Which indices a definition gives in other currencies.

use super::rates::Route;
use super::{Hedging, InCurrency};
use crate::Spec;
use crate::bonds::BondIndex;
use crate::index::Compiled;
use index_ledger_events::{Currency, Invalid, Scope, Series};
use index_ledger_finance::{Number, Percent};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Some of the definition's indices in one currency. Their codes gain `-USD`, say, and if hedged `-USD-HEDGED`.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CurrencyVersions {
    /// Codes or patterns.
    indices: Vec<Scope>,
    currency: Currency,
    #[serde(default)]
    hedged: bool,
    /// How much of each foreign currency is sold, in percent. By default, 100.
    hedge_ratio: Option<Percent>,
}

/// What gives a definition's indices their versions.
pub struct OtherCurrencies {
    versions: Vec<CurrencyVersions>,
    exchange_rates: Vec<Series>,
}

impl OtherCurrencies {
    /// Those of a definition with these indices, which all share them.
    pub fn of(
        versions: Vec<CurrencyVersions>,
        exchange_rates: Vec<Series>,
        indices: &[(Spec, BondIndex)],
    ) -> Result<std::sync::Arc<Self>, Invalid> {
        check_all_match(&versions, indices.iter().map(|(spec, _)| spec))?;
        Ok(Self { versions, exchange_rates }.into())
    }
}

/// Refuses a pattern that would give no index.
fn check_all_match<'a>(all: &[CurrencyVersions], specs: impl Iterator<Item = &'a Spec> + Clone) -> Result<(), Invalid> {
    for (place, versions) in all.iter().enumerate() {
        let fault =
            |field: &str, cause: String| Err(Invalid::new(&format!("currency_versions[{place}].{field}"), cause));
        let is_unmatched = |scope: &&Scope| !specs.clone().any(|spec| scope.matches(spec.code.as_str()));
        if let Some(scope) = versions.indices.iter().find(is_unmatched) {
            return fault("indices", format!("`{scope}` matches none of the definition's indices"));
        } else if versions.indices.is_empty() {
            return fault("indices", "is empty: name some indices".to_owned());
        } else if versions
            .hedge_ratio
            .is_some_and(|it| !versions.hedged || !it.0.is_positive() || it.0 > Number::HUNDRED)
        {
            return fault(
                "hedge_ratio",
                "needs `hedged = true`, and must be above 0 and at most 100 percent".to_owned(),
            );
        }
    }
    Ok(())
}

/// The versions of one index. One in its own currency with nothing to hedge would be the index itself, and is left out.
pub fn versions_of(index: &BondIndex, spec: &Spec, others: &OtherCurrencies) -> Result<Compiled, Invalid> {
    let OtherCurrencies { versions: all, exchange_rates } = others;
    let mut compiled = Compiled::new();
    for versions in all.iter().filter(|it| it.indices.iter().any(|scope| scope.matches(spec.code.as_str()))) {
        let into = &versions.currency;
        let foreign = index.sleeves.iter().map(|sleeve| &sleeve.market).filter(|market| market.currency != *into);
        let currencies: BTreeMap<_, _> =
            foreign.map(|market| (market.portfolio.clone(), market.currency.clone())).collect();
        if index.currency == *into && (!versions.hedged || currencies.is_empty()) {
            continue;
        }
        let (suffix, kind) = if versions.hedged { ("-HEDGED", "hedged into") } else { ("", "in") };
        let route = |from: &Currency| Ok((from.clone(), Route::new(exchange_rates, from, into)?));
        let routes = currencies.values().filter(|_| versions.hedged).map(route).collect::<Result<_, Invalid>>()?;
        let ratio = versions.hedge_ratio.unwrap_or(Percent(Number::HUNDRED));
        let method = InCurrency {
            original: spec.code.clone(),
            conversion: Route::new(exchange_rates, &index.currency, into)?,
            hedging: versions.hedged.then_some(Hedging { ratio, currencies, routes }),
        };
        let code = format!("{}-{into}{suffix}", spec.code).parse().map_err(|_| Invalid::new("code", "is too long"))?;
        let own = Spec::new(code, format!("{}, {kind} {into}", spec.title), spec.base_date, spec.conventions.clone());
        compiled.push((Spec { depends_on: vec![spec.code.clone()], ..own }, Box::new(method)));
    }
    Ok(compiled)
}
