//! What a term can be.

use super::limits;
use super::settings::Constant;
use crate::{Cell, Halt};
use index_ledger_finance::tape::{self, Comparison, Figure, Operand, Truth};
use index_ledger_finance::{Date, Number};
use serde::{Deserialize, Serialize};
use std::{fmt, sync::Arc};

// A state holds a variant's number, so a new one goes last.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Value {
    /// Always a defined one.
    Number(Number),
    Date(Date),
    Truth(Truth),
    Text(Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    Number,
    Date,
    Truth,
    Text,
}

/// Why a term has no value today. That stops nothing until the level needs it.
#[derive(Clone, Copy, Debug)]
pub enum Gap {
    /// It needs a term's value of some days back, or else that day's date, and there is none.
    History { term: Option<usize>, days_back: usize },
    /// It needs a dated table before its first date.
    Table { table: usize, date: Date },
}

/// Why a formula gives no value.
#[derive(Debug)]
pub enum Stop {
    Gap(Gap),
    /// What the term does wrong, in words that follow its name.
    Fault(String),
    Halt(Halt),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

pub fn fault<T>(cause: impl Into<String>) -> Result<T, Stop> {
    Err(Stop::Fault(cause.into()))
}

impl Value {
    /// Text is taken for a number or a date if it is written as one. A leading zero keeps a ticker such as 0700 text.
    pub fn of(constant: &Constant) -> Result<Self, String> {
        let text = match constant {
            Constant::Truth(truth) => return Ok((*truth).into()),
            Constant::Whole(whole) => return Ok(Self::Number((*whole).into())),
            Constant::Text(text) => text,
        };
        if matches!(text.as_bytes(), [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _]) {
            return text.parse().map(Self::Date).map_err(|error| error.to_string());
        }
        let has_leading_zero = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
        let in_percent = || Some(text.strip_suffix('%')?.trim_end().parse::<Number>().ok()? / Number::HUNDRED);
        match text.parse::<Number>().ok().or_else(in_percent) {
            Some(number) if !has_leading_zero => Ok(Self::Number(number)),
            _ => Self::text(text),
        }
    }

    pub fn text(text: &str) -> Result<Self, String> {
        if text.len() > limits::BYTES_OF_TEXT {
            return Err(format!("has text that is longer than the limit of {} bytes", limits::BYTES_OF_TEXT));
        }
        Ok(Self::Text(text.into()))
    }

    /// The result of some arithmetic.
    #[inline]
    pub fn defined(number: Number) -> Result<Self, Stop> {
        match number.is_defined() {
            true => Ok(Self::Number(number)),
            false => fault("overflows 28 digits: look for an input of the wrong size"),
        }
    }

    pub fn type_of(&self) -> Type {
        match self {
            Self::Number(_) => Type::Number,
            Self::Date(_) => Type::Date,
            Self::Truth(_) => Type::Truth,
            Self::Text(_) => Type::Text,
        }
    }

    /// Types are checked when a definition is read, so no formula comes to this.
    #[cold]
    fn mistyped<T>(&self, wanted: Type) -> Result<T, Stop> {
        fault(format!("needs {wanted}, and has {self}"))
    }

    #[inline]
    pub fn number(&self) -> Result<Number, Stop> {
        if let Self::Number(number) = self { Ok(*number) } else { self.mistyped(Type::Number) }
    }

    /// A number of days, months or places.
    pub fn whole(&self) -> Result<i32, Stop> {
        self.assume_unchanged();
        match self.number()?.to_whole().map(i32::try_from) {
            Some(Ok(whole)) => Ok(whole),
            Some(Err(_)) => fault(format!("has {self} for a count, which is too many")),
            None => fault(format!("needs a whole number, and has {self}")),
        }
    }

    #[inline]
    pub fn date(&self) -> Result<Date, Stop> {
        if let Self::Date(date) = self { Ok(*date) } else { self.mistyped(Type::Date) }
    }

    pub fn date_if_any(&self) -> Option<Date> {
        if let Self::Date(date) = self { Some(*date) } else { None }
    }

    #[inline]
    pub fn truth(&self) -> Result<Truth, Stop> {
        if let Self::Truth(truth) = self { Ok(*truth) } else { self.mistyped(Type::Truth) }
    }

    /// As a part of a step on a tape. Text is never one.
    pub fn operand(&self) -> Option<Operand> {
        match self {
            Self::Number(number) => Some(number.operand()),
            Self::Truth(truth) => Some(truth.operand()),
            Self::Date(_) | Self::Text(_) => None,
        }
    }

    /// With the node of a number on a tape.
    pub fn map_figure(self, change: impl FnOnce(Number) -> Number) -> Self {
        match self {
            Self::Number(number) => Self::Number(change(number)),
            other => other,
        }
    }

    /// A count or a name decides which dates and inputs there are, so a workbook cannot follow a change in it.
    #[inline]
    fn assume_unchanged(&self) {
        if let Self::Number(number) = *self
            && number.is_taped()
        {
            tape::assume(Comparison::Equal.of(number, number.plain()), || format!("a count or a name is {number}"));
        }
    }

    /// As a name. A ticker that is all digits is a number until it is used as one.
    pub fn name(&self) -> Arc<str> {
        self.assume_unchanged();
        match self {
            Self::Text(text) => text.clone(),
            Self::Number(number) => number.trimmed().to_string().into(),
            other => other.to_string().into(),
        }
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(holds: bool) -> Self {
        Self::Truth(holds.into())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(out),
            Self::Date(date) => date.fmt(out),
            Self::Truth(truth) => truth.holds.fmt(out),
            Self::Text(text) => text.fmt(out),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Number => "a number",
            Self::Date => "a date",
            Self::Truth => "a condition",
            Self::Text => "text",
        })
    }
}

impl From<&Value> for Cell {
    fn from(value: &Value) -> Self {
        match value {
            Value::Number(number) => (*number).into(),
            other => other.to_string().into(),
        }
    }
}
