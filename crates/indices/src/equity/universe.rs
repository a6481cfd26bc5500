//! Every share that an index has held or could come to hold.

use super::settings::Settings;
use crate::reads::Topic;
use crate::{Market, Query, Unreadable};
use index_ledger_events::{ActionKind, CorporateAction, Currency, Scope, Series};
use index_ledger_finance::Span;
use std::collections::{BTreeMap, BTreeSet};

/// Whether an addition or deletion is meant for these indices. One that names any is meant for all.
pub fn is_addressed(settings: &Settings, market: &dyn Market, scope: &Scope) -> bool {
    let code = settings.code.as_str();
    if ["", "-PR", "-TR"]
        .iter()
        .chain(settings.withholding.is_some().then_some(&"-NTR"))
        .any(|suffix| scope.matches(&format!("{code}{suffix}")))
    {
        return true;
    }
    let named = market.definitions(&scope.into());
    named.iter().any(|definition| definition.settings.get("code").is_some_and(|own| own == code))
}

/// The shares that any version of a review or an addition names, and all that they could turn into.
pub struct Universe {
    pub shares: BTreeSet<Series>,
    /// Those that the reviews name.
    currencies: BTreeSet<Currency>,
}

impl Universe {
    pub fn of(settings: &Settings, market: &dyn Market) -> Result<Self, Unreadable> {
        let reviewed = market.membership(&settings.code)?;
        let mut shares = reviewed.shares;
        let entries = market.versions::<CorporateAction>(&Query::all(Topic::Entry, Span::ALL))?;
        let mut successors: BTreeMap<&Series, Vec<&Series>> = BTreeMap::new();
        for action in &entries {
            successors.entry(&action.instrument).or_default().extend(&action.into);
            let addressed = |scope| is_addressed(settings, market, scope);
            if action.action == ActionKind::Addition && action.index.as_ref().is_some_and(addressed) {
                shares.insert(action.instrument.clone());
            }
        }
        let mut unfollowed: Vec<_> = successors.keys().copied().filter(|series| shares.contains(*series)).collect();
        while let Some(series) = unfollowed.pop() {
            for &successor in successors.get(series).into_iter().flatten() {
                if shares.insert(successor.clone()) {
                    unfollowed.push(successor);
                }
            }
        }
        Ok(Self { shares, currencies: reviewed.currencies })
    }

    /// Every currency that a review or an action names for those shares.
    pub fn currencies(&self, market: &dyn Market) -> Result<BTreeSet<Currency>, Unreadable> {
        let mut currencies = self.currencies.clone();
        for action in market.versions::<CorporateAction>(&Query::all(Topic::Denomination, Span::ALL))? {
            if self.shares.contains(&action.instrument) {
                currencies.extend(action.currency.clone());
            }
        }
        Ok(currencies)
    }
}
