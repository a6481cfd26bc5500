//! The tables of an equity index's workbook.

use super::basket::{Basket, Holding, Standing};
use crate::state::{Show, chained};
use index_ledger_events::Series;
use index_ledger_finance::tape::{self, Figure, Heading};

const HOLDINGS: Heading = Heading {
    title: "Shares held",
    key: "share",
    note: "index shares = shares × free float × cap factor. market value = index shares × price × exchange rate.",
};

pub const MEMBERS: Heading =
    Heading { title: "Market values", key: "share", note: "market value = index shares × price × exchange rate." };

pub const REVIEW: Heading = Heading {
    title: "Review",
    key: "share",
    note: "The new members, at the previous close. A weight or a cap is struck at the reference prices.",
};

pub const ACTIONS: Heading = Heading {
    title: "Corporate actions",
    key: "action",
    note: "Each restates a share's previous close and number: price after = (price before × shares given − cash) / shares \
           received. New money is cash below zero.",
};

pub const DIVISOR: Heading = Heading {
    title: "Divisor",
    key: "change",
    note: "divisor after = divisor before × value after / (value before + gain). Only a gain or a loss to holders moves the \
           level.",
};

pub const DIVIDENDS: Heading = Heading {
    title: "Dividends",
    key: "share",
    note: "points = index shares × dividend × exchange rate / divisor. A net index loses the tax.",
};

pub const RATES: Heading = Heading {
    title: "Currencies",
    key: "rate",
    note: "Each is the mid of a quote, its inverse or a cross, for the unit that some shares are quoted in.",
};

impl Basket {
    /// See [`crate::Carried::figures`].
    pub fn show_figures(&mut self, show: Show) {
        chained("divisor", &mut self.divisor, show);
        chained("price index", &mut self.price_level, show);
        self.paused_at.iter_mut().for_each(|level| chained("level when it was paused", level, show));
        for (unit, rate) in &mut self.rates {
            chained(&format!("{} for one {unit}", self.currency), rate, show);
        }
        let mut holdings = self.holdings.to_map();
        for (series, holding) in &mut holdings {
            let _row = tape::row(&HOLDINGS, || series);
            holding.terms.shares = show(holding.terms.shares, "shares");
            holding.terms.free_float = show(holding.terms.free_float, "free float");
            holding.terms.cap_factor = show(holding.terms.cap_factor, "cap factor");
            holding.price.value = show(holding.price.value, "price");
        }
        self.holdings = holdings.into();
    }

    /// Adds the market values to the holdings at the previous close.
    pub fn lay_out_previous_close(&self) {
        let _stage = tape::stage(|| tape::OPENING);
        self.lay_out(&HOLDINGS);
    }

    /// Every holding with its market value.
    pub fn lay_out(&self, heading: &'static Heading) {
        if tape::is_running() {
            for (series, holding) in self.holdings.iter() {
                let _row = tape::row(heading, || series);
                self.lay_out_holding(&holding);
            }
        }
    }

    fn lay_out_holding(&self, holding: &Holding) {
        holding.terms.shares.noted("shares");
        holding.terms.free_float.noted("free float");
        holding.terms.cap_factor.noted("cap factor");
        holding.price.value.noted("price");
        holding.index_shares().noted("index shares");
        if !self.holdings.units().is_empty() {
            self.rate(holding.terms.currency.as_ref()).noted("exchange rate");
        }
        self.value_of(holding).noted("market value");
        if holding.standing == Standing::Excluded {
            tape::text("standing", || "excluded");
        }
    }

    /// What an action has left of a holding, in the row in hand.
    pub fn lay_out_after_action(&self, series: &Series) {
        if let Some(holding) = self.holdings.get(series) {
            holding.price.value.noted("price after");
            holding.terms.shares.noted("shares after");
            holding.index_shares().noted("index shares after");
            self.value_of(&holding).noted("market value after");
        }
    }
}
