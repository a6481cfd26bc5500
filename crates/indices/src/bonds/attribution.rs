//! The day's return, bond by bond. It is gathered by the calculation itself, and only when asked for.

use super::BondIndex;
use super::level::Growth;
use super::marks::{Exit, Mark};
use super::missed::Missed;
use super::portfolio::{Holding, Millions};
use super::rules::Book;
use crate::{Day, Table, row};
use index_ledger_events::Seq;
use index_ledger_finance::Number;

struct Contribution {
    before: Holding,
    price: Number,
    interest: Number,
    coupon: Number,
    quote: Option<Seq>,
    /// At the previous close and now. Absent until its market has been converted.
    exchange_rates: Option<(Number, Number)>,
}

impl Contribution {
    /// The change in value through price, accrual, coupon and exchange rate.
    fn parts(&self) -> [Number; 4] {
        let (before, (rate_then, rate)) = (&self.before, self.exchange_rates.unwrap_or((Number::ONE, Number::ONE)));
        let local = [self.price - before.price, self.interest - before.interest, self.coupon];
        let [price, accrual, coupon] = local.map(|change| change * before.nominal.0 * rate_then);
        [price, accrual, coupon, (self.price + self.interest + self.coupon) * before.nominal.0 * (rate - rate_then)]
    }
}

#[derive(Default)]
pub struct Attribution {
    contributions: Vec<Contribution>,
    /// The return up to a morning's rebalance, and the level then.
    morning: Option<(Vec<Contribution>, Growth, Number)>,
    /// The cash that was waiting at the previous close: in the market being valued, and then in the index's currency
    /// at that close's exchange rates and at today's.
    unconverted_cash: Number,
    cash_held: Growth,
}

fn basis_points(change: Number, growth: Growth) -> Number {
    (change / growth.opening * Number::from(10_000)).round(6)
}

/// From price times millions to units of the currency.
fn value(sum: Number) -> Number {
    Millions(Number::ONE).at(sum)
}

impl Attribution {
    pub fn add(&mut self, day: &Day, before: &Holding, after: &Holding, coupon: Number, mark: &Mark) {
        let (isin, price, interest) = (before.isin, after.price, after.interest);
        match mark.exit {
            Some((Exit::Redeemed, date)) => {
                day.note(|| format!("{isin} is redeemed on {date} at {price}, and leaves."))
            }
            Some((Exit::Defaulted, date)) => {
                day.note(|| format!("{isin} defaulted on {date}, and is sold at {price} without accrued interest."));
            }
            Some((Exit::Deleted, date)) => {
                day.note(|| format!("{isin} was deleted on {date}, and is sold at {price}."))
            }
            None => {}
        }
        let (before, quote) = (before.clone(), Some(mark.seq));
        self.contributions.push(Contribution { before, price, interest, coupon, quote, exchange_rates: None });
    }

    /// Adds a coupon that goes back, whether or not its bond is still held.
    pub fn give_back(&mut self, day: &Day, missed: &Missed) {
        let Missed { isin, due, amount, nominal, .. } = *missed;
        day.note(|| {
            format!("{isin}'s coupon of {amount}, due on {due}, had counted and was not paid, so it goes back.")
        });
        let mut unconverted = self.contributions.iter_mut().rev().take_while(|it| it.exchange_rates.is_none());
        match unconverted.find(|it| it.before.isin == isin && it.before.nominal == nominal) {
            Some(held) => held.coupon -= amount,
            None => {
                let (price, interest) = (Number::ZERO, Number::ZERO);
                let before = Holding { isin, nominal, price, interest, last_good: None, unpaid: None, mark: None };
                self.contributions.push(Contribution {
                    before,
                    price,
                    interest,
                    coupon: -amount,
                    quote: None,
                    exchange_rates: None,
                });
            }
        }
    }

    pub fn add_cash(&mut self, waiting: Number) {
        self.unconverted_cash = waiting;
    }

    /// Gives the bonds added since the last call their exchange rates.
    pub fn convert(&mut self, previous: Number, now: Number) {
        let unconverted = self.contributions.iter_mut().rev().take_while(|it| it.exchange_rates.is_none());
        unconverted.for_each(|it| it.exchange_rates = Some((previous, now)));
        let cash = std::mem::take(&mut self.unconverted_cash);
        self.cash_held.opening += cash * previous;
        self.cash_held.closing += cash * now;
    }

    pub fn follow(&mut self, morning: Self, growth: Growth, level: Number) {
        self.morning = Some((morning.contributions, growth, level));
    }

    /// `start` is the level that the growth applies to.
    pub fn show(&self, index: &BondIndex, day: &Day, (previous, start): (Option<Number>, Number), growth: Growth) {
        if !day.explaining_in_full() {
            return;
        }
        let coupons =
            |it: &Contribution| it.coupon * it.before.nominal.0 * it.exchange_rates.map_or(Number::ONE, |r| r.1);
        let cash: Number = self.contributions.iter().map(coupons).sum();
        let (book, summed) = (index.book, if index.total_return { "(price + interest)" } else { "price" });
        let with_cash = if index.total_return { "(value + cash)" } else { "value" };
        day.formula(&match book {
            Book::Global => format!(
                "level = previous_level × {with_cash} / previous_value (Global Bond Index Series ground rules, Appendix B)"
            ),
            Book::Mts => format!("level = {with_cash} / divisor (MTS Government Indexes ground rules, Appendix B)"),
        });
        day.term("previous_level", previous, "the level at the previous close");
        let mut base = previous.unwrap_or(Number::UNDEFINED);
        if let Some((contributions, growth, level)) = &self.morning {
            day.term("rebalance_level", *level, "the level at this morning's rebalance, which takes its place below");
            day.working(|| table("morning_contributions", index, contributions, *growth));
            base = *level;
        }
        let meaning = format!("Σ {summed} × nominal / 100 at the previous close, as it was used");
        day.term("previous_value", value(growth.opening).round(2), &meaning);
        day.term("value", value(growth.closing - cash).round(2), "the same sum now, over the same bonds");
        if index.total_return {
            day.term("cash", value(cash).round(2), "coupons that settlement has reached since");
        }
        if !self.cash_held.closing.is_zero() {
            day.term(
                "cash_held",
                value(self.cash_held.closing).round(2),
                "the part of both values that is cash, waiting for the month end",
            );
        }
        if book == Book::Mts {
            let cost = (Number::ONE - start / base) * Number::from(10_000);
            day.term("exit_cost_bp", cost.round(6), "what selling leavers at bid rather than mid cost");
            let meaning = "previous_value / (previous_level × (1 − exit cost)); new bonds count at offer";
            day.term("divisor", (value(growth.opening) / start).round(8), meaning);
        }
        let parts = self.contributions.iter().map(Contribution::parts);
        let of_cash = [Number::ZERO, Number::ZERO, Number::ZERO, self.cash_held.closing - self.cash_held.opening];
        let totals = parts.fold(of_cash, |sums, parts| [0, 1, 2, 3].map(|at| sums[at] + parts[at]));
        day.term(
            "return_bp",
            basis_points(growth.closing - growth.opening, growth),
            "the bonds' return, in basis points",
        );
        for ((name, meaning), total) in PARTS.into_iter().zip(totals).filter(|(part, _)| index.has_part(part.0)) {
            day.term(name, basis_points(total, growth), meaning);
        }
        day.working(|| table("contributions", index, &self.contributions, growth));
    }
}

const PARTS: [(&str, &str); 4] = [
    ("price_bp", "the part from clean prices"),
    ("accrual_bp", "the part from interest: accrued, plus the coupon when ex-dividend"),
    ("coupon_bp", "the part from coupons"),
    ("currency_bp", "the part from exchange rates"),
];

impl BondIndex {
    /// Whether a term or column means anything for this index.
    fn has_part(&self, name: &str) -> bool {
        match name {
            "previous_interest" | "interest" | "coupon" | "accrual_bp" | "coupon_bp" => self.total_return,
            "currency_bp" => self.is_aggregate(),
            _ => true,
        }
    }
}

fn table(name: &str, index: &BondIndex, contributions: &[Contribution], growth: Growth) -> Table {
    let figures = ["isin", "nominal", "quote", "previous_price", "price", "previous_interest", "interest", "coupon"];
    let columns: Vec<_> = figures.into_iter().chain(PARTS.map(|part| part.0)).chain(["return_bp"]).collect();
    let shown: Vec<_> = columns.iter().map(|column| index.has_part(column)).collect();
    let scale = Number::from(10_000) / growth.opening;
    let cells = |it: &Contribution| {
        let (Contribution { before, quote, price, .. }, parts) = (it, it.parts());
        let mut cells = row![before.isin.to_string(), before.nominal.amount(), *quote, before.price, *price];
        cells.extend([before.interest, it.interest, it.coupon].map(|figure| figure.round(9).into()));
        let returns = parts.into_iter().chain([parts.into_iter().sum()]);
        cells.extend(returns.map(|change: Number| (change * scale).round(6).into()));
        cells.into_iter().zip(&shown).filter_map(|(cell, shown)| shown.then_some(cell)).collect()
    };
    let columns: Vec<_> = columns.iter().copied().filter(|column| index.has_part(column)).collect();
    Table::new(name, &columns, contributions.iter().map(cells))
}
