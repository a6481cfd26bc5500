//! Any bond index in another currency, hedged or not.
//!
//! Such an index is built on the original's level. A hedge sells each foreign currency a month forward at every month
//! end, in the amount that the original then holds in it.

mod rates;
mod settings;

pub use settings::{CurrencyVersions, OtherCurrencies, versions_of};

use super::portfolio::Portfolio;
use super::sheets;
use crate::state::{Show, chained, encode};
use crate::{Carried, Day, Family, Halt, Market, Outcome, Previous, Spec, Table, Unreadable, row};
use index_ledger_events::{Controlled, Currency, Flag, IndexCode, Invalid, Label, Series};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{At, Calendar, Date, Level, Number, Percent, Zone};
use rates::Route;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub struct InCurrency {
    original: IndexCode,
    /// From the original's currency.
    conversion: Route,
    /// Absent if it is not hedged.
    hedging: Option<Hedging>,
}

struct Hedging {
    ratio: Percent,
    /// The currency of each market that is foreign to this index.
    currencies: BTreeMap<Label, Currency>,
    routes: BTreeMap<Currency, Route>,
}

/// What returns are measured from: the last month end's figures, or for an index that is not hedged, the last close's.
#[derive(Clone, Serialize, Deserialize)]
pub struct Anchor {
    date: Date,
    level: Number,
    /// The original's level, in this index's currency.
    converted: Number,
    forwards: Vec<Forward>,
    /// The level that followed at the last close.
    last_level: Number,
}

/// A currency sold for the next month end. Its rates are in this index's currency.
#[derive(Clone, Serialize, Deserialize)]
struct Forward {
    currency: Currency,
    /// A fraction of the index.
    weight: Number,
    spot: Number,
    rate: Number,
}

impl Carried for Option<Anchor> {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(self, bytes)
    }

    fn figures(&mut self, show: Show) {
        let Some(anchor) = self else { return };
        chained("level that returns are measured from", &mut anchor.level, show);
        chained("the original's level then, converted", &mut anchor.converted, show);
        for forward in &mut anchor.forwards {
            let _row = tape::row(&sheets::FORWARDS, || &forward.currency);
            forward.weight = show(forward.weight, "weight");
            forward.spot = show(forward.spot, "spot then");
            forward.rate = show(forward.rate, "sold at");
        }
    }
}

/// The first month's last business day after a date.
fn month_end_after(calendar: &Calendar, date: Date) -> Date {
    calendar.last_of_month(calendar.next(date))
}

impl InCurrency {
    /// `None` while it is paused.
    fn original_level(&self, day: &Day) -> Result<Option<Number>, Halt> {
        let upstream =
            day.upstream(&self.original)?.filter(|it| day.instant().is_some() || it.at == At::Date(day.date()));
        let Some(upstream) = upstream.filter(|it| !it.flags.has(Flag::Suspended)) else {
            if day.suspension().is_some() {
                return Ok(None);
            }
            return Err(Halt::Missing(format!(
                "{} has no level on {}: suspend or cease this index with it",
                self.original,
                day.date()
            )));
        };
        for flag in [Flag::Stale, Flag::UnexplainedMove].into_iter().filter(|flag| upstream.flags.has(*flag)) {
            day.flag(flag);
        }
        Ok(upstream.level.map(Level::value))
    }

    /// Sells each foreign currency for the next month end.
    fn sell_forward(&self, day: &Day) -> Result<Vec<Forward>, Halt> {
        let Some(hedging) = &self.hedging else { return Ok(Vec::new()) };
        let mut held =
            day.market().upstream_state(&self.original, day.date())?.and_then(|state| state.carried::<Portfolio>());
        if let Some(portfolio) = held.as_mut().filter(|_| tape::is_running()) {
            let _stage = tape::stage(|| tape::UPSTREAM);
            portfolio.figures(Number::carried);
        }
        let sleeves = held.map(|portfolio| portfolio.sleeves).unwrap_or_default();
        let total: Number = sleeves.iter().map(|sleeve| sleeve.value() * sleeve.exchange_rate).sum();
        let mut weights = BTreeMap::<_, Number>::new();
        for sleeve in sleeves.iter().filter(|sleeve| !sleeve.is_empty()) {
            if let Some(currency) = hedging.currencies.get(&sleeve.market) {
                *weights.entry(currency).or_default() +=
                    sleeve.value() * sleeve.exchange_rate / total * hedging.ratio.fraction();
            }
        }
        let maturity = month_end_after(day.calendar(), day.date());
        let sell = |(currency, weight): (&Currency, Number)| {
            let rates = hedging.rates(day, currency, maturity)?;
            Ok(Forward { currency: currency.clone(), weight, spot: rates.spot, rate: rates.forward })
        };
        weights.into_iter().map(sell).collect()
    }

    /// What the forwards have gained, as a fraction of the anchor's level.
    fn hedge_return(&self, day: &Day, anchor: &Anchor) -> Result<Number, Halt> {
        let Some(hedging) = &self.hedging else { return Ok(Number::ZERO) };
        let maturity = month_end_after(day.calendar(), anchor.date);
        let (mut total, mut rows) = (Number::ZERO, Vec::new());
        for Forward { currency, weight, spot, rate } in &anchor.forwards {
            let now = hedging.rates(day, currency, maturity)?.forward;
            let _row = tape::row(&sheets::FORWARDS, || currency);
            let gain =
                weight.noted("weight") * (rate.noted("sold at") - now.noted("forward now")) / spot.noted("spot then");
            gain.noted("return");
            total += gain;
            rows.push(row![currency.as_str(), *weight * Number::HUNDRED, *spot, *rate, maturity, now, gain]);
        }
        let columns = ["currency", "weight_percent", "spot_then", "sold_at", "maturity", "forward_now", "return"];
        day.working(|| Table::new("hedges", &columns, rows));
        Ok(total)
    }

    fn level(&self, day: &Day, anchor: &Anchor, converted: Number) -> Result<Number, Halt> {
        let hedge_return = self.hedge_return(day, anchor)?;
        day.formula(match self.hedging {
            Some(_) => "level = level_then × (converted / converted_then + hedge_return)",
            None => "level = level_then × converted / converted_then",
        });
        day.term("then", anchor.date, "the close that the return is measured from");
        day.term("level_then", anchor.level, "the level at that close");
        day.term("converted_then", anchor.converted, "original × exchange_rate at that close, as they were used");
        day.term("converted", converted, "original × exchange_rate");
        if self.hedging.is_some() {
            day.term("hedge_return", hedge_return, "Σ weight × (sold_at − forward_now) / spot_then");
        }
        Ok(anchor.level * (converted / anchor.converted + hedge_return))
    }
}

impl Hedging {
    fn rates(&self, day: &Day, currency: &Currency, maturity: Date) -> Result<rates::Rates, Halt> {
        let gone =
            || Halt::Impossible(format!("{currency} is sold forward, and a change of method has left it no rate"));
        self.routes.get(currency).ok_or_else(gone)?.rates_for(day, maturity)
    }
}

impl Family for InCurrency {
    const NAME: &'static str = "bonds in another currency";
    /// The bond families list these indices.
    type Settings = ();
    type State = Option<Anchor>;

    fn indices((): (), _: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        Ok(Vec::new())
    }

    fn quoted(&self, _: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        let hedged = self.hedging.iter().flat_map(|hedging| hedging.routes.values()).flat_map(Route::all_series);
        let mut series: Vec<_> = self.conversion.spot_series().chain(hedged).cloned().collect();
        series.sort();
        series.dedup();
        Ok(series)
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        Ok(self.quoted(market)?.into_iter().map(|series| (series, Controlled::ExchangeRate)).collect())
    }

    /// Exchange rates alone do not make a day.
    fn horizon(&self, _: &dyn Market, _: &Calendar, _: &Zone) -> Result<Option<Date>, Unreadable> {
        Ok(None)
    }

    fn calculate(
        &self,
        day: &Day,
        previous: Option<Previous<Option<Anchor>>>,
    ) -> Result<Outcome<Option<Anchor>>, Halt> {
        let mut anchor = previous.as_ref().and_then(|previous| previous.state.clone());
        // A level that an earlier system published stands in place of ours.
        if let Some((anchor, level)) = anchor.as_mut().zip(previous.and_then(|previous| previous.level))
            && Level::new(anchor.last_level) != Some(level)
        {
            anchor.level = anchor.level * level.value() / anchor.last_level;
        }
        let Some(original) = self.original_level(day)? else {
            day.formula("no level, while the original has none");
            return Ok(Outcome { level: None, state: anchor });
        };
        let exchange_rate = self.conversion.spot(day)?;
        day.term("original", original, &format!("the level of {}", self.original));
        day.term("exchange_rate", exchange_rate, "this index's currency for one of the original's");
        day.note(|| format!("The bonds are those of {}: ask for its state or explanation.", self.original));
        let converted = original * exchange_rate;
        let level = match &anchor {
            Some(anchor) => self.level(day, anchor, converted)?,
            None => {
                day.formula("level = base value");
                day.base_value()
            }
        };
        let is_due =
            |anchor: &Anchor| self.hedging.is_none() || day.date() >= month_end_after(day.calendar(), anchor.date);
        let anchor = match anchor.filter(|anchor| day.instant().is_some() || !is_due(anchor)) {
            Some(anchor) => Anchor { last_level: level, ..anchor },
            None => Anchor { date: day.date(), level, converted, forwards: self.sell_forward(day)?, last_level: level },
        };
        day.holdings(|| {
            let rows = anchor
                .forwards
                .iter()
                .map(|it| row![it.currency.as_str(), it.weight * Number::HUNDRED, it.spot, it.rate]);
            Table::new("forwards", &["currency", "weight_percent", "spot_then", "sold_at"], rows)
        });
        Ok(Outcome { level: Some(level), state: Some(anchor) })
    }
}
