//! Constituents, weights and the averages of each book's Appendix B. None of it bears on a level, so it is
//! worked out only when asked for.

use super::marks::{Mark, MarketDay};
use super::membership::Filter;
use super::portfolio::{Holding, Millions, Portfolio, Sleeve};
use super::reference::Actions;
use super::rules::{BondMarket, Book, Cash};
use super::{BondIndex, Conversion};
use crate::{Day, Halt, Table, row};
use index_ledger_events::{ActionKind, ExceptionKind, Series};
use index_ledger_finance::bond::{Measures, Quoting, semi_annual_yield};
use index_ledger_finance::{Date, Number};

const DECIMALS: u32 = 6;

/// A holding, with its nominal and market value in the index's currency.
struct Position<'a> {
    holding: &'a Holding,
    mark: &'a Mark,
    price: Number,
    nominal: Number,
    market_value: Number,
    life: f64,
    measures: Option<Measures>,
}

fn shown(figure: f64) -> Number {
    Number::from_f64(figure, DECIMALS)
}

fn percent(part: Number, whole: Number) -> Number {
    (part * Number::HUNDRED / whole).round(DECIMALS)
}

/// The mean of figures, each given with its weight.
fn average(weighted: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, weights) =
        weighted.fold((0.0, 0.0), |sums, (figure, weight)| (sums.0 + figure * weight, sums.1 + weight));
    sum / weights
}

impl BondIndex {
    pub(super) fn show_holdings(&self, day: &Day, portfolio: &Portfolio) -> Result<(), Halt> {
        let (mut positions, mut markets, mut whole) = (Vec::new(), Vec::new(), Number::ZERO);
        for rules in &self.sleeves {
            let Some(at) = self.market_day(day, rules)? else { continue };
            let sleeve = portfolio.sleeves.iter().find(|it| it.market == rules.market.portfolio);
            if let Some(sleeve) = sleeve.filter(|sleeve| !sleeve.holdings.is_empty()) {
                let first = positions.len();
                positions.extend(sleeve.holdings.iter().filter_map(|holding| self.position(&at, sleeve, holding)));
                let total = |figure: fn(&Position) -> Number| positions.iter().skip(first).map(figure).sum::<Number>();
                markets.push((sleeve, total(|it| it.nominal), total(|it| it.market_value)));
            }
            if let Some(filter) = self.weighed_against.as_ref().filter(|_| !portfolio.is_empty()) {
                let latest = at.month_end().max(at.calendar.preceding(day.calendar().following(at.market.base_date)));
                let nominal = nominal_held(&at, sleeve.map_or(latest, |sleeve| sleeve.selected), filter)?;
                // The level may not need this rate, so it must leave no mark.
                let rate = |it: &Conversion| day.aside(|| it.rate(day)).0.unwrap_or(Number::UNDEFINED);
                whole += rules.conversion.as_ref().filter(|_| !nominal.is_zero()).map_or(Number::ONE, rate) * nominal;
            }
            if at.aggregate.is_none() {
                day.analytic("settlement_date", at.settlement, "the date that interest and yields run to");
            }
        }
        let nominal: Number = markets.iter().map(|market| market.1).sum();
        let market_value: Number = markets.iter().map(|market| market.2).sum();
        day.analytic("bonds", positions.len(), "the number of bonds");
        day.analytic("nominal", nominal.round(2).trimmed(), "their nominal amount");
        day.analytic("market_value", market_value.round(2), "their value with accrued interest");
        if self.sleeves.iter().any(|sleeve| sleeve.market.cash == Cash::Hold) {
            let cash: Number =
                portfolio.sleeves.iter().map(|it| Millions(Number::ONE).at(it.cash) * it.exchange_rate).sum();
            day.analytic("cash", cash.round(2), "what waits for the month end, beside the bonds");
        }
        if !positions.is_empty() {
            let whole = match (&self.weighed_against, self.issuer_cap) {
                (None, _) => nominal,
                (Some(_), None) => whole,
                (Some(_), Some(_)) => self.nominal_of_parent(day)?,
            };
            let weight = percent(nominal, whole);
            day.analytic("weight_percent", weight, "its nominal as a part of that of the index above it");
            self.show_averages(day, &positions, nominal);
        }
        day.holdings(|| constituents(&positions, market_value));
        if self.is_aggregate() {
            let columns = ["market", "bonds", "exchange_rate", "nominal", "weight_percent", "value_weight_percent"];
            let rows = markets.iter().map(|&(sleeve, own, value)| {
                let (bonds, rate) = (sleeve.holdings.len(), sleeve.exchange_rate);
                row![&sleeve.market, bonds, rate, own.round(2), percent(own, nominal), percent(value, market_value)]
            });
            day.holdings(|| Table::new("markets", &columns, rows));
        }
        Ok(())
    }

    /// What the index above it holds after a cap, which the selection does not say. Undefined if it is built on none.
    fn nominal_of_parent(&self, day: &Day) -> Result<Number, Halt> {
        let Some(parent) = self.parent.as_ref().filter(|parent| day.is_built_on(parent)) else {
            return Ok(Number::UNDEFINED);
        };
        let held = day.market().upstream_state(parent, day.date())?.and_then(|state| state.carried::<Portfolio>());
        let of_sleeve = |sleeve: &Sleeve| {
            sleeve.holdings.iter().map(|it| it.nominal.amount()).sum::<Number>() * sleeve.exchange_rate
        };
        Ok(held.map_or(Number::UNDEFINED, |portfolio| portfolio.sleeves.iter().map(of_sleeve).sum()))
    }

    fn position<'a>(&self, at: &MarketDay, sleeve: &Sleeve, holding: &'a Holding) -> Option<Position<'a>> {
        let mark = holding.mark.as_deref()?;
        let price = mark.price(self.pricing);
        let (convention, dirty) = (mark.terms.yield_convention.unwrap_or_default(), price + mark.accrual.accrued);
        let quoting = Quoting { convention, calendar: at.settling, money_market: at.market.money_market };
        let measures = mark.schedule.measures(at.settlement, dirty, quoting);
        if measures.is_none() {
            at.day.note(|| format!("{} has no yield at {price}, so the averages leave it out.", holding.isin));
        }
        Some(Position {
            holding,
            mark,
            price,
            nominal: holding.nominal.amount() * sleeve.exchange_rate,
            market_value: holding.nominal.at(dirty) * sleeve.exchange_rate,
            life: mark.schedule.life(at.settlement),
            measures,
        })
    }

    fn show_averages(&self, day: &Day, positions: &[Position], nominal: Number) {
        let coupons: Number = positions.iter().map(|it| it.mark.terms.coupon.0 * it.nominal).sum();
        day.analytic("average_coupon", (coupons / nominal).round(DECIMALS), "in percent, weighted by nominal");
        let measured: Vec<_> =
            positions.iter().filter_map(|it| Some((it.measures?, it.market_value.to_f64()))).collect();
        let yields = measured.iter().map(|(it, value)| {
            (
                if self.book == Book::Global { it.annual_yield } else { it.redemption_yield },
                value * it.modified_duration,
            )
        });
        let meaning = self.book.pick(
            "in percent, compounded annually, weighted by market value times modified duration",
            "in percent, weighted by market value times modified duration",
        );
        let average_yield = average(yields);
        day.analytic("average_yield", shown(average_yield), meaning);
        let is_semi_annual = |market: &BondMarket| {
            market.semi_annual_yield
                || self.filter.country.as_ref().is_some_and(|it| market.semi_annual_countries.contains(it))
        };
        if !self.is_aggregate() && self.sleeves.iter().all(|sleeve| is_semi_annual(&sleeve.market)) {
            let meaning = "the same yield, compounded semi-annually";
            day.analytic("semi_annual_yield", shown(semi_annual_yield(average_yield)), meaning);
        }
        let life = average(positions.iter().map(|it| (it.life, it.nominal.to_f64())));
        day.analytic("average_life", shown(life), "years to maturity, weighted by nominal");
        let by_value = |name, figure: fn(&Measures) -> f64| {
            let mean = average(measured.iter().map(|(measures, value)| (figure(measures), *value)));
            day.analytic(name, shown(mean), "weighted by market value");
        };
        by_value("macaulay_duration", |it| it.macaulay_duration);
        by_value("modified_duration", |it| it.modified_duration);
        by_value("convexity", |it| it.convexity);
    }
}

/// The nominal of part of the current selection, less the bonds that have since left.
fn nominal_held(at: &MarketDay, selected: Date, filter: &Filter) -> Result<Number, Halt> {
    let mut nominal = Number::ZERO;
    for bond in at.selection(selected)?.candidates.iter().filter(|bond| bond.chosen && filter.admits(bond)) {
        let isin = Series::from(&bond.terms.isin);
        let actions = Actions::of(at.day, &bond.terms, at.settlement.max(at.date))?;
        let ruling = at.day.ruling_on(&isin, at.date).map(|ruling| ruling.action);
        let defaulted =
            [ActionKind::Default, ActionKind::Deletion].iter().any(|kind| actions.first(*kind, at.date).is_some());
        let redeemed = actions.first(ActionKind::Redemption, at.settlement).is_some()
            || bond.terms.maturity.is_some_and(|maturity| maturity <= at.settlement);
        let excluded = ruling == Some(ExceptionKind::Exclude) && selected < at.date;
        if !redeemed && !excluded && (!defaulted || ruling == Some(ExceptionKind::Retain)) {
            nominal += bond.nominal.amount();
        }
    }
    Ok(nominal)
}

fn constituents(positions: &[Position], market_value: Number) -> Table {
    let columns = [
        "isin",
        "coupon",
        "maturity",
        "nominal",
        "price",
        "accrued",
        "weight_percent",
        "yield",
        "life",
        "macaulay_duration",
        "modified_duration",
        "convexity",
    ];
    let scale = Number::HUNDRED / market_value;
    let cells = |it: &Position| {
        let measure = |figure: fn(Measures) -> f64| it.measures.map(figure).map(shown);
        row![
            it.mark.terms.isin.as_str(),
            it.mark.terms.coupon,
            it.mark.schedule.maturity(),
            it.holding.nominal.amount(),
            it.price,
            it.mark.accrual.accrued.round(9),
            (it.market_value * scale).round(DECIMALS),
            measure(|it| it.redemption_yield),
            shown(it.life),
            measure(|it| it.macaulay_duration),
            measure(|it| it.modified_duration),
            measure(|it| it.convexity),
        ]
    };
    Table::new("constituents", &columns, positions.iter().map(cells))
}
