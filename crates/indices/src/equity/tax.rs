//! The tax that a net index loses from dividends.

use super::basket::Holding;
use super::opening::Opening;
use crate::Halt;
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind, CorporateAction, Country, Series};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Number, Percent};

/// The tax on one dividend.
pub struct Withheld {
    pub series: Series,
    pub action: Fact<CorporateAction>,
    pub country: Option<Country>,
    pub rate: Percent,
    pub base: Taxed,
}

#[derive(Clone, Copy)]
pub enum Taxed {
    /// An ordinary dividend counts on the holding as it stands for the open, so its tax is known as a part of the gross
    /// amount a share, until then.
    AShare(Number),
    /// In the index's currency.
    InAll(Number),
}

impl Opening<'_> {
    /// The country that a net index keeps for a share. Other indices keep none, so that their states do not change.
    pub fn country(&self, given: Option<&Country>) -> Option<Country> {
        given.filter(|_| self.equity.is_net).cloned()
    }

    /// Notes the tax on a dividend of `cash` a share, in the share's unit.
    pub fn withhold(
        &mut self,
        series: &Series,
        holding: &Holding,
        action: &Fact<CorporateAction>,
        cash: Number,
    ) -> Result<(), Halt> {
        let is_dividend = matches!(action.action, ActionKind::Dividend | ActionKind::SpecialDividend);
        if !self.equity.is_net || !is_dividend || holding.index_shares().is_zero() {
            return Ok(());
        }
        let settings = self.pricer.settings;
        let country = holding.terms.country.clone().or(settings.country.clone());
        let usual = country.as_ref().and_then(|country| {
            let rate = *settings.withholding.as_ref()?.get(country)?;
            Some(self.pricer.day.setting(&format!("withholding of {country}"), rate))
        });
        let Some(rate) = action.withholding.or(usual) else {
            let lack = match &country {
                Some(country) => format!("the definition's `withholding` has no rate for {country}: add one"),
                None => "it has no `country`: give it one in its review, or give the definition one".to_owned(),
            };
            return Err(Halt::Missing(format!("{series} pays a dividend (#{}), and {lack}", action.seq)));
        };
        let base = match action.action {
            ActionKind::Dividend => Taxed::AShare(cash),
            _ => Taxed::InAll(self.basket.convert(holding, holding.index_shares() * cash)),
        };
        self.withheld.push(Withheld { series: series.clone(), action: action.clone(), country, rate, base });
        Ok(())
    }

    /// Fixes the tax on the ordinary dividends of a share that leaves with them.
    pub fn withhold_on_leaving(&mut self, series: &Series, holding: &Holding) {
        for withheld in self.withheld.iter_mut().filter(|it| it.series == *series) {
            if let Taxed::AShare(cash) = withheld.base {
                withheld.base = Taxed::InAll(self.basket.convert(holding, holding.index_shares() * cash));
            }
        }
    }

    /// In points of the price index.
    pub fn tax_points(&self, withheld: &Withheld) -> Number {
        let gross = match withheld.base {
            Taxed::InAll(gross) => gross,
            Taxed::AShare(cash) => {
                let holding = self.basket.holdings.get(&withheld.series);
                holding.map_or(Number::ZERO, |it| self.basket.convert(&it, it.index_shares() * cash))
            }
        };
        if gross.is_nothing() || self.basket.divisor.is_zero() {
            Number::ZERO
        } else {
            let _row = tape::row(&super::sheets::DIVIDENDS, || &withheld.series);
            (gross * withheld.rate.noted("tax in percent").fraction() / self.basket.divisor).noted("tax in points")
        }
    }

    /// Restates the dividends a share that have been taxed, when `before` shares become `after`.
    pub fn restate_withheld(&mut self, series: &Series, after: Number, before: Number) {
        for withheld in self.withheld.iter_mut().filter(|it| it.series == *series) {
            if let Taxed::AShare(cash) = &mut withheld.base {
                *cash = *cash * before / after;
            }
        }
    }
}
