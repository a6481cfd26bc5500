//! The index: each level is the last, with a night's interest.

use super::Compounded;
use crate::state::{Show, chained, decode, encode};
use crate::{Carried, Day, Halt, Outcome, Previous};
use index_ledger_events::worded;
use index_ledger_finance::{Level, Number, Rounding};
use serde::Deserialize;

/// A level's 15 decimals, rounded every day for years, are too few for a figure that is published to more than these.
const MOST_DECIMALS_FROM_A_LEVEL: u8 = 10;

worded! {
    /// Which figure of the day before a level grows from.
    #[derive(Default)]
    pub enum Chaining {
        #[default]
        Unrounded = "unrounded",
        /// The publication figure.
        Rounded = "rounded",
    }
}

/// The level with all its digits, for an index that needs more than a level has.
#[derive(Clone, Default, Deserialize)]
pub struct Unrounded(Option<Number>);

impl Carried for Unrounded {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        self.0.map_or(Some(()), |figure| encode(&figure, bytes))
    }

    fn figures(&mut self, show: Show) {
        self.0.iter_mut().for_each(|figure| chained("level, with all its digits", figure, show));
    }

    fn read(bytes: &[u8]) -> Option<Self> {
        if bytes.is_empty() { Some(Self(None)) } else { decode(bytes).map(|(figure, _)| Self(Some(figure))) }
    }
}

/// Cut and not rounded, so that rounding it again gives what rounding the whole figure would.
fn as_a_level(figure: Number) -> Number {
    figure.round_by(Level::DECIMALS, Rounding::Truncate)
}

impl Compounded {
    pub(super) fn index(
        &self,
        day: &Day,
        chaining: Chaining,
        previous: Option<Previous<Unrounded>>,
    ) -> Result<Outcome<Unrounded>, Halt> {
        let Some(previous) = previous else {
            day.formula("level = base value");
            return Ok(Outcome { level: Some(day.base_value()), state: Unrounded(None) });
        };
        let rate = day.fixing(&self.rate, previous.date, day.calendar())?.rate();
        let days = day.date() - previous.date;
        let growth = Number::ONE + rate.accrue(day.days_since(previous.date), self.basis);
        let conventions = &day.index.spec.conventions;
        let (start, meaning) = match chaining {
            Chaining::Rounded => {
                let published = previous.value().round_by(conventions.decimals.into(), conventions.rounding);
                (published, "the figure published for the previous business day")
            }
            Chaining::Unrounded => {
                // A level that an earlier system published stands in place of ours.
                let unrounded = previous.state.0.filter(|figure| as_a_level(*figure) == previous.value());
                (unrounded.unwrap_or(previous.value()), "the level on the previous business day")
            }
        };

        day.formula("level = previous_level × (1 + rate / 100 × days / basis)");
        day.term("previous_level", start, meaning);
        day.term("rate", rate, "that day's fixing, in percent");
        day.term("days", days, "calendar days since");
        day.term("basis", self.basis.days(), "days in the year");
        day.term("growth", growth, "1 + rate / 100 × days / basis");
        day.analytic("rate", rate, "the fixing last compounded, in percent");
        let level = start * growth;
        // Version 1 of the calculation kept only the level, whatever the decimals.
        if *day.edition([&false, &(conventions.decimals > MOST_DECIMALS_FROM_A_LEVEL)]) {
            return Ok(Outcome { level: Some(as_a_level(level)), state: Unrounded(Some(level)) });
        }
        Ok(Outcome { level: Some(level), state: Unrounded(None) })
    }
}
