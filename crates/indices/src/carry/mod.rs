//! Currency carry: long the higher-yielding currency of every pair, through one-month forwards.
//!
//! Clauses are those of the FTSE Currency FRB Index Series methodology. It leaves its full formulae to another
//! document, so these are our reading.

mod contract;
mod excess;
mod pairing;
mod rates;
mod settings;
mod sheets;
#[cfg(test)]
mod tests;
mod total;
mod version_1;

pub(crate) use {pairing::together, settings::Quotes};

use crate::state::{Show, chained, encode};
use crate::{Carried, Day, Family, Halt, Market, Outcome, Previous, Spec, Unreadable};
use excess::{Book, ExcessReturn};
use index_ledger_events::{Controlled, IndexCode, Invalid, Seq, Series};
use index_ledger_finance::{Date, Number};
use serde::{Deserialize, Serialize};
use settings::Settings;
use std::sync::Arc;
use total::TotalReturn;

pub enum Carry {
    Excess(ExcessReturn),
    Total(TotalReturn),
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Holding {
    Forwards(Book),
    /// The excess-return index, at its level as it was used.
    Excess(Number),
}

/// Sequence numbers as a reader would look them up.
fn cited(events: &[Seq]) -> String {
    events.iter().map(|seq| format!("#{seq}")).collect::<Vec<_>>().join(" ")
}

impl Carried for Holding {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(self, bytes)
    }

    fn figures(&mut self, show: Show) {
        match self {
            Self::Forwards(book) => book.contracts.iter_mut().for_each(|contract| contract.figures(show)),
            Self::Excess(level) => chained("excess-return level", level, show),
        }
    }
}

impl Family for Carry {
    const NAME: &'static str = "carry";
    type Settings = Settings;
    type State = Holding;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        let basket = Arc::new(settings.basket()?);
        let mut indices = Vec::new();
        for currency in &settings.bases {
            let unknown = || Invalid::new("bases", format!("{currency} is not one of `currencies`"));
            let base = basket.place(currency.as_str()).ok_or_else(unknown)?;
            let spec = |suffix: &str, kind: &str| {
                let code: IndexCode = settings::name("prefix", &format!("{}-{currency}-{suffix}", basket.name))?;
                let title = format!("Carry in {} currencies, {kind} return in {currency}", basket.currencies.len());
                Ok::<_, Invalid>(Spec::new(code, title, base_date, settings.conventions.clone()))
            };
            let excess = Spec { other_calendars: basket.calendars(), ..spec("ER", "excess")? };
            let code = excess.code.clone();
            indices.push((excess, Self::Excess(ExcessReturn { basket: basket.clone(), base })));

            let Some(rates) = settings.overnight.get(currency) else { continue };
            let centre = basket.currencies[base].centre.clone();
            let other_calendars = rates.iter().map(|rate| rate.calendar.as_ref().unwrap_or(&centre).clone()).collect();
            let total = Spec { other_calendars, depends_on: vec![code.clone()], ..spec("TR", "total")? };
            indices.push((total, Self::Total(TotalReturn { excess: code, rates: rates.clone(), centre })));
        }
        Ok(indices)
    }

    fn quoted(&self, _: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        let Self::Excess(ExcessReturn { basket, .. }) = self else { return Ok(Vec::new()) };
        let quoted = basket.pairs.iter().map(|pair| &pair.quotes).chain(basket.former.iter().flatten());
        Ok(quoted.flat_map(|quotes| [quotes.spot.clone(), quotes.forward.clone()]).collect())
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        Ok(match self {
            Self::Excess(_) => self.quoted(market)?.into_iter().map(|it| (it, Controlled::ExchangeRate)).collect(),
            Self::Total(index) => index.rates.iter().map(|rate| (rate.series.clone(), Controlled::Rate)).collect(),
        })
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Holding>>) -> Result<Outcome<Holding>, Halt> {
        let (mut book, mut excess) = (None, None);
        if let Some(Previous { date, level, state }) = previous {
            match state {
                Holding::Forwards(state) => book = Some(Previous { date, level, state }),
                Holding::Excess(state) => excess = Some(Previous { date, level, state }),
            }
        }
        // An index keeps its kind for life, since the kind is part of its code.
        let (level, state) = match self {
            Self::Excess(index) => index.calculate(day, book).map(|(level, book)| (level, Holding::Forwards(book)))?,
            Self::Total(index) => index.calculate(day, excess).map(|(level, used)| (level, Holding::Excess(used)))?,
        };
        Ok(Outcome { level: Some(level), state })
    }
}
