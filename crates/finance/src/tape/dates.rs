//! Dates as figures, so that a workbook counts the days between them itself.

use super::{Figure, Operand, Operation, Value, is_running, on_tape};
use crate::{Date, Number};

impl Date {
    fn in_days(self) -> Number {
        self.epoch_days().into()
    }

    /// As a given, which has one cell wherever it is used.
    #[inline]
    pub fn figure(self) -> Number {
        match is_running() {
            true => self.in_days().with_node(on_tape(|tape| tape.graph.shared_date(self))),
            false => self.in_days(),
        }
    }

    /// As a given of its own, in a column of the row in hand.
    #[inline]
    pub fn given(self, column: &str) -> Number {
        match is_running() {
            true => self.in_days().with_node(on_tape(|tape| tape.given(column, Value::Date(self)))),
            false => self.in_days(),
        }
    }

    /// As a field of an event.
    pub fn input(self, event: u64, field: &str) -> Number {
        let origin = super::Origin::Input { event, field: field.to_owned() };
        self.in_days().with_node(on_tape(|tape| tape.graph.add_by_origin(origin, Value::Date(self))))
    }

    /// As the result of a spreadsheet's function.
    pub fn by_function(self, name: &'static str, operands: &[Operand]) -> Number {
        self.in_days()
            .with_node(on_tape(|tape| tape.graph.worked(Operation::Function(name), operands, Value::Date(self))))
    }

    /// The calendar days since an earlier date.
    #[inline]
    pub fn days_since(self, earlier: Self) -> Number {
        if is_running() { self.figure() - earlier.figure() } else { (self - earlier).into() }
    }
}

impl Number {
    /// The date that it is the figure of.
    pub(crate) fn to_date(self) -> Date {
        let days = self.to_whole().and_then(|days| days.try_into().ok());
        days.and_then(Date::from_epoch_days).unwrap_or(Date::MIN)
    }

    /// The year, month and day of the date that it is the figure of.
    pub(crate) fn date_parts(self) -> [Self; 3] {
        let ((year, month, day), date) = (self.to_date().ymd(), [self.operand()]);
        [("YEAR", year.into()), ("MONTH", month.into()), ("DAY", Self::from(day))]
            .map(|(name, part): (_, Self)| part.by_function(name, &date))
    }
}
