//! What a day puts on the tape from which a workbook is written. None of it does anything unless one is running.

use super::Day;
use crate::{Cell, Term};
use index_ledger_events::{Kind, Prices, Seq};
use index_ledger_finance::tape::{self, Figure, Heading, Wording};
use index_ledger_finance::{Date, Number};

const DATES: Heading = Heading { title: "Dates", key: "date", note: "They come from the calendars in the ledger." };

/// A quote's or a fixing's figures, as inputs.
#[inline]
pub(super) fn as_inputs(prices: Prices, seq: Seq, kind: Kind) -> Prices {
    if !tape::is_running() {
        return prices;
    }
    let input = |figure: Number, field| figure.input(seq.0, field);
    match prices {
        Prices::Single(rate) if kind == Kind::Fixing => Prices::Single(input(rate, "rate")),
        Prices::Single(price) => Prices::Single(input(price, "price")),
        Prices::TwoWay { bid, offer } => Prices::TwoWay { bid: input(bid, "bid"), offer: input(offer, "offer") },
        Prices::Full { price, bid, offer } => {
            Prices::Full { price: input(price, "price"), bid: input(bid, "bid"), offer: input(offer, "offer") }
        }
    }
}

pub(super) fn list_term(term: &Term) {
    if !tape::is_running() {
        return;
    }
    let Term { name, value, meaning, formula, clause } = term.clone();
    let node = if let Cell::Number(number) = value { number.node() } else { None };
    let is_always_shown = formula.is_some();
    tape::term(&name, node, value.to_string(), Wording { meaning, formula, clause, is_always_shown });
}

impl Day<'_> {
    /// A figure of the definition, as an input.
    #[inline]
    pub(crate) fn setting<T: Figure>(&self, name: &str, figure: T) -> T {
        figure.input(self.index.definition.seq.0, name)
    }

    /// Shows a term in the workbook alone, in place of any later one of its name.
    #[inline]
    pub(crate) fn workbook_term(&self, name: &str, figure: impl FnOnce() -> Number, meaning: &str) {
        if tape::is_running() {
            let (figure, meaning) = (figure(), meaning.to_owned());
            let wording = Wording { meaning, is_always_shown: true, ..Wording::default() };
            tape::term(name, figure.node(), figure.to_string(), wording);
        }
    }

    /// Shows a date under a name.
    #[inline]
    pub(crate) fn name_date(&self, name: &str, date: Date) {
        if tape::is_running() {
            tape::single(&DATES, name, date.figure(), Number::noted);
        }
    }

    /// The calendar days since the previous close, which are the term `days`.
    pub(crate) fn days_since(&self, previous: Date) -> Number {
        self.name_date("the previous close", previous);
        self.name_date("today", self.date());
        let days = self.date().days_since(previous);
        self.workbook_term("days", || days, "calendar days since the previous close");
        days
    }
}
