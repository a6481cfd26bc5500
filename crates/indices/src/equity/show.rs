//! The figures of `explain` and `state`.

use super::Equity;
use super::basket::{Basket, Standing};
use super::opening::{Adjustment, Opening};
use super::settings::{Reinvestment, Settings};
use crate::{Day, Table, row};
use index_ledger_events::Series;
use index_ledger_finance::Number;
use std::collections::BTreeSet;

const MARKET_VALUE: &str = "Σ price × shares × free float × cap factor × exchange rate";

pub fn first_day(day: &Day, basket: &Basket) {
    day.formula("level = base value, and divisor = market_value / level");
    day.term("market_value", basket.value(), MARKET_VALUE);
    day.term("divisor", basket.divisor, "market value for each point of the price index");
}

pub fn holdings(day: &Day, settings: &Settings, basket: &Basket) {
    if !day.explaining() {
        return;
    }
    let total = basket.value();
    let members = || basket.holdings.iter().filter(|(_, holding)| holding.standing != Standing::Excluded);
    day.analytic("constituents", members().count(), "how many shares count");
    day.analytic("market_value", total, MARKET_VALUE);
    day.analytic("divisor", basket.divisor, "market value for each point of the price index");
    day.holdings(|| {
        let rows = basket.holdings.iter().map(|(series, holding)| {
            let (terms, value) = (&holding.terms, basket.value_of(&holding));
            let standing = match holding.standing {
                Standing::Excluded => "excluded",
                Standing::Retained => "retained",
                Standing::Member if terms.suspended => "suspended",
                Standing::Member => "",
            };
            row![
                series,
                holding.price.value,
                value / total * Number::HUNDRED,
                terms.currency.as_ref().unwrap_or(&settings.currency).as_str(),
                basket.rate(terms.currency.as_ref()),
                terms.shares.trimmed(),
                terms.free_float,
                terms.cap_factor,
                value.round(2),
                standing,
            ]
        });
        let columns = [
            "constituent",
            "price",
            "weight_percent",
            "currency",
            "exchange_rate",
            "shares",
            "free_float",
            "cap_factor",
            "market_value",
            "standing",
        ];
        Table::new("constituents", &columns, rows)
    });
}

/// The tax on each of the day's dividends.
pub fn withholding(day: &Day, opening: &Opening) {
    if !opening.withheld.is_empty() {
        let rows = opening.withheld.iter().map(|it| {
            row![
                &it.series,
                it.action.seq,
                it.country.as_ref().map(ToString::to_string),
                it.rate,
                opening.tax_points(it)
            ]
        });
        day.working(|| {
            Table::new("withholding", &["constituent", "seq", "country", "percent", "price_index_points"], rows)
        });
    }
}

/// A day's calculation, from the open.
pub struct Workings<'a> {
    pub at_open: &'a Basket,
    pub now: &'a Basket,
    pub adjustments: &'a [Adjustment],
    /// Ordinary dividends, in points of the price index.
    pub income: &'a [(Series, Number)],
}

impl Workings<'_> {
    /// `gearing` is the index's own points for each point of the price index.
    pub fn show(&self, day: &Day, equity: &Equity, previous: Number, previous_price_level: Number, gearing: Number) {
        day.formula(match (equity.total_return, equity.settings.reinvest_at) {
            (false, _) => "level = market_value / divisor",
            (true, Reinvestment::Open) => "level = previous_level × price_index / (previous_price_index − xd)",
            (true, Reinvestment::Close) => "level = previous_level × (price_index + xd) / previous_price_index",
        });
        day.term("previous_level", previous, "the level at the previous close");
        day.term("opening_value", self.at_open.value(), "market value at that close, adjusted for today's changes");
        day.term("market_value", self.now.value(), MARKET_VALUE);
        day.term("divisor", self.now.divisor, "market value for each point of the price index");
        if equity.total_return {
            let xd: Number = self.income.iter().map(|(_, points)| *points).sum();
            day.term("previous_price_index", previous_price_level, "the price index at the previous close");
            day.term("price_index", self.now.price_level, "market_value / divisor");
            let meaning = match equity.is_net {
                true => {
                    "the day's ordinary dividends, less the tax on those and on special ones, in points of the price index"
                }
                false => "the day's ordinary dividends, in points of the price index",
            };
            day.term("xd", xd, meaning);
        }
        if !self.adjustments.is_empty() {
            let columns = ["seq", "subject", "cause", "divisor_before", "divisor_after", "points"];
            let rows = self.adjustments.iter().map(|it| {
                row![it.seq, &it.subject, &it.cause, it.divisors[0], it.divisors[1], (it.points * gearing).trimmed()]
            });
            day.working(|| Table::new("divisor_changes", &columns, rows));
        }
        day.working(|| self.contributions(gearing));
    }

    /// The points add up to the change in the level.
    fn contributions(&self, gearing: Number) -> Table {
        let shares: BTreeSet<_> = self.now.holdings.names().iter().chain(self.income.iter().map(|it| &it.0)).collect();
        let members = shares.into_iter().map(|series| {
            let held = self.at_open.holdings.get(series).zip(self.now.holdings.get(series));
            let moved = held.as_ref().filter(|_| !self.now.is_empty()).map_or(Number::ZERO, |(open, now)| {
                (self.now.value_of(now) - self.at_open.value_of(open)) / self.now.divisor
            });
            let dividend: Number = self.income.iter().filter(|it| it.0 == *series).map(|it| it.1).sum();
            let (open, now) = held.map(|(open, now)| (open.price.value, now.price.value)).unzip();
            row![series, open, now, (dividend * gearing).trimmed(), ((moved + dividend) * gearing).trimmed()]
        });
        let gains = self.adjustments.iter().filter(|it| !it.points.is_zero()).map(|it| {
            row![format!("{} (action)", it.subject), None::<Number>, None::<Number>, Number::ZERO, it.points * gearing]
        });
        let columns = ["constituent", "adjusted_close", "price", "dividend_points", "points"];
        Table::new("contributions", &columns, members.chain(gains))
    }
}
