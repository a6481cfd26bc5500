//! The tables of a swap index's workbook.

use super::market::{SwapMarket, quoted};
use super::position::Position;
use super::tables::{leg_tenor, side, tenor};
use index_ledger_finance::swap::{Floating, Payment, Terms, Valuation};
use index_ledger_finance::tape::{self, Figure, Heading, Real};

const CURVE: Heading = Heading {
    title: "Curve",
    key: "tenor",
    note: "A deposit's discount factor is 100 / (100 + rate × years). A swap's is (100 − par rate × the annuity before) / \
           (100 + par rate × years), and par rates between quotes are linear (MTIRS ground rules, Appendix C).",
};

const OVERNIGHT_CURVE: Heading = Heading {
    title: "Overnight curve",
    key: "tenor",
    note: "Each discount factor is the last that the sheet Bootstrap tries for its swap.",
};

const PAR_SWAPS: Heading = Heading {
    title: "Par swaps",
    key: "last payment",
    note: "The swaps from spot that are worth nothing today. The annuity is Σ years × discount factor.",
};

const CASH_FLOWS: Heading = Heading {
    title: "Cash flows",
    key: "payment",
    note: "The payments of the swaps held, per 100. A discount factor between two dates of the curve is log-linear in \
           calendar days. The annuity is Σ years × discount factor.",
};

const VALUES: Heading = Heading {
    title: "Swap values",
    key: "tenor",
    note: "fixed leg = fixed rate × annuity + 100 × the last discount factor. Each leg is per 100, and includes the 100.",
};

pub const SWAPS: Heading = Heading {
    title: "Swaps",
    key: "tenor",
    note: "Notionals are in millions, and below zero where the fixed rate is paid.",
};

pub fn curve(market: &SwapMarket, terms: Terms) {
    for node in market.curve.nodes() {
        let _row = tape::row(if terms.is_overnight() { &OVERNIGHT_CURVE } else { &CURVE }, || match node.months {
            0 if terms.is_overnight() => "today".to_owned(),
            months => tenor(months),
        });
        node.date.figure().noted("date");
        let deposit = market.deposits.iter().find(|it| usize::from(it.0) == node.months).map(|it| &it.1);
        let swap = quoted(&market.tenors).find(|it| usize::from(it.0) * 12 == node.months).map(|it| it.1);
        deposit.or(swap).map(|rate| rate.value.noted("quoted rate"));
        let pillar = market.curve.pillars().iter().find(|pillar| pillar.maturity == node.date);
        if let Some(pillar) = pillar.filter(|_| !terms.is_overnight()) {
            pillar.accrual.noted("years");
            pillar.par_rate.noted("par rate");
            node.discount.noted("discount factor");
            pillar.annuity.noted("annuity");
        }
        node.discount.noted("discount factor");
        node.logarithm.noted("its logarithm");
    }
    for pillar in market.curve.pillars().iter().filter(|_| terms.is_overnight()) {
        let _row = tape::row(&PAR_SWAPS, || pillar.maturity);
        pillar.accrual.noted("years");
        pillar.annuity.noted("annuity");
        pillar.par_rate.noted("par rate");
    }
}

pub fn values(held: &Position, valuation: &Valuation) {
    let pay = |payment: &Payment| {
        payment.period.end.figure().noted("date");
        payment.period.accrual.noted("years");
        payment.discount.noted("discount factor");
        payment.annuity.noted("annuity");
    };
    for (number, payment) in valuation.fixed.iter().enumerate().take(held.terms.payments(held.longest())) {
        let _row = tape::row(&CASH_FLOWS, || format!("fixed {}", number + 1));
        pay(payment);
        if let Floating::Compounded(amounts) = &valuation.floating
            && let Some(amount) = amounts.get(number)
        {
            amount.noted("floating payment");
            (*amount * payment.discount).noted("its present value");
        }
    }
    if let Floating::Term(first) = &valuation.floating {
        let _row = tape::row(&CASH_FLOWS, || "floating 1");
        pay(first);
    }
    for leg in &held.legs {
        let (_row, payments) = (tape::row(&VALUES, || leg_tenor(leg)), held.terms.payments(leg.years));
        tape::text("fixed", || side(leg));
        let weight = held.weight(leg).noted("weight");
        valuation.fixed_leg(payments, leg.fixed_rate.noted("fixed rate")).map(|it| it.noted("fixed leg"));
        valuation.floating_leg(payments, held.floating_rate).map(|it| it.noted("floating leg"));
        held.leg_value(leg, valuation).map(|value: Real| (weight * value).noted("contribution"));
    }
}
