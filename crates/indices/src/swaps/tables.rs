//! What `state` and `explain` show of swaps and their curve.

use super::market::{SwapMarket, overnight_swaps, quoted};
use super::position::{Leg, Position};
use super::{DECIMALS, Swaps, quotes::Rate};
use crate::{Cell, Day, Halt, Table, row};
use index_ledger_finance::Number;
use index_ledger_finance::swap::{Floating, Node, Payment, Valuation};
use index_ledger_finance::tape::Real;

fn figure(value: Real) -> Number {
    Number::from_f64(value.value, DECIMALS).trimmed()
}

pub fn side(leg: &Leg) -> &'static str {
    if leg.notional.value > 0.0 { "receive" } else { "pay" }
}

pub fn tenor(months: usize) -> String {
    match months {
        0 => "spot".to_owned(),
        _ if months.is_multiple_of(12) => format!("{}Y", months / 12),
        _ => format!("{months}M"),
    }
}

pub fn leg_tenor(leg: &Leg) -> String {
    format!("{}Y", leg.years)
}

/// The position after a fixing, or during the day, and the curve.
pub fn show(day: &Day, index: &Swaps, market: &SwapMarket, position: &Position) -> Result<(), Halt> {
    let calendar = day.calendar_named(&index.sources.calendar)?;
    let (mut swaps, mut hedges, mut exposure) = (Vec::new(), Vec::new(), Real::default());
    let received = market.pillar(day, &index.sources, index.received)?;
    for leg in &position.legs {
        let payments = position.terms.payments(leg.years);
        let maturity = match position.terms.is_overnight() {
            true => Some(overnight_swaps(&index.sources, position.terms, calendar).maturity(position.start, leg.years)),
            false => position.terms.fixed_periods(position.start, calendar).take(payments).last().map(|it| it.end),
        };
        let annuity = market.pillar(day, &index.sources, leg.years)?.annuity;
        let (notional, basis_point) = (figure(leg.notional.abs()), figure(annuity / 100.0));
        let (fixed, floating) =
            (figure(leg.fixed_rate), (!position.terms.is_overnight()).then(|| figure(position.floating_rate)));
        swaps.push(row![leg_tenor(leg), side(leg), notional, position.start, maturity, fixed, floating, basis_point]);
        let matching = (leg.notional.value <= 0.0).then(|| figure(index.matching_notional(received.annuity, annuity)));
        hedges.push(row![leg_tenor(leg), side(leg), basis_point, matching, notional]);
        exposure += position.weight(leg) * annuity / 100.0;
    }
    let columns = [
        "tenor",
        "fixed",
        "notional_millions",
        "start",
        "maturity",
        "fixed_rate",
        "floating_rate",
        "basis_point_value",
    ];
    day.holdings(|| Table::new("swaps", &columns, swaps));
    day.holdings(|| curve(market, index));
    day.working(|| curve(market, index));
    if day.instant().is_none() && !index.hedges.is_empty() {
        let columns = ["tenor", "fixed", "basis_point_value", "matching_millions", "notional_millions"];
        day.working(|| Table::new("new_notionals", &columns, hedges));
    }
    let meaning = if index.sources.terms.is_overnight() {
        "the date that new swaps start on"
    } else {
        "the date that the curve discounts to"
    };
    day.analytic("spot", market.curve.spot(), meaning);
    day.analytic("basis_point_value", figure(exposure), "index points gained if every swap rate falls by 0.01");
    Ok(())
}

/// Each node, with the quote it comes from.
fn curve(market: &SwapMarket, index: &Swaps) -> Table {
    let node = |node: &Node| {
        let deposit = market.deposits.iter().find(|it| usize::from(it.0) == node.months).map(|it| &it.1);
        let swap = quoted(&market.tenors).find(|it| usize::from(it.0) * 12 == node.months).map(|it| it.1);
        let pillar = market.curve.pillars().iter().find(|pillar| pillar.maturity == node.date);
        let (rate, source): (Cell, _) = match deposit.or(swap) {
            Some(Rate { value, parts }) => {
                let cited: Vec<_> = parts.iter().map(|part| format!("{} #{}", part.series, part.seq)).collect();
                ((*value).into(), cited.join(" + "))
            }
            None => (pillar.map(|it| figure(it.par_rate)).into(), pillar.map_or("", |_| "interpolated").to_owned()),
        };
        let is_today = node.months == 0 && index.sources.terms.is_overnight();
        row![
            if is_today { "today".to_owned() } else { tenor(node.months) },
            node.date,
            rate,
            figure(node.discount),
            source
        ]
    };
    let longest = index.hedges.iter().fold(index.received, |longest, years| longest.max(*years));
    let reach = quoted(&market.tenors).map(|it| it.0).find(|years| *years >= longest).unwrap_or(longest);
    let used = market.curve.nodes().iter().filter(|node| node.months <= usize::from(reach) * 12);
    Table::new("curve", &["tenor", "date", "rate", "discount_factor", "source"], used.map(node))
}

/// Each held swap's part in the day's change.
pub fn values(held: &Position, valuation: &Valuation) -> Table {
    let rows = held.legs.iter().map(|leg| {
        let fixed = valuation.fixed_leg(held.terms.payments(leg.years), leg.fixed_rate).map(figure);
        let floating = valuation.floating_leg(held.terms.payments(leg.years), held.floating_rate).map(figure);
        let (weight, notional) = (held.weight(leg), figure(leg.notional.abs()));
        let contribution = held.leg_value(leg, valuation).map(|value| figure(weight * value));
        row![leg_tenor(leg), side(leg), notional, figure(weight), figure(leg.fixed_rate), fixed, floating, contribution]
    });
    let columns =
        ["tenor", "fixed", "notional_millions", "weight", "fixed_rate", "fixed_leg", "floating_leg", "contribution"];
    Table::new("values", &columns, rows)
}

/// Every payment of the held swaps, per 100. Each leg's last includes the 100 itself.
pub fn cash_flows(held: &Position, valuation: &Valuation) -> Table {
    let mut rows = Vec::new();
    for leg in &held.legs {
        let mut pay = |kind: &str, payment: &Payment, rate: Real, last: bool| {
            let amount = rate * payment.period.accrual + if last { 100.0 } else { 0.0 };
            let [accrual, amount, discount, value] =
                [payment.period.accrual, amount, payment.discount, amount * payment.discount].map(figure);
            rows.push(row![leg_tenor(leg), kind, payment.period.end, accrual, amount, discount, value]);
        };
        let payments = held.terms.payments(leg.years);
        for (number, payment) in (1..=payments).zip(&valuation.fixed) {
            pay("fixed", payment, leg.fixed_rate, number == payments);
        }
        match &valuation.floating {
            Floating::Term(first) => pay("floating", first, held.floating_rate, true),
            Floating::Compounded(amounts) => {
                for ((number, payment), amount) in (1..=payments).zip(&valuation.fixed).zip(amounts) {
                    pay("floating", payment, *amount / payment.period.accrual, number == payments);
                }
            }
        }
    }
    Table::new("cash_flows", &["tenor", "leg", "date", "accrual", "amount", "discount_factor", "present_value"], rows)
}
