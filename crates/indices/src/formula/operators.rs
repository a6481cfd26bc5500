//! Arithmetic, comparison and the joining of text.

use super::value::{Stop, Type, Value, fault};
use index_ledger_finance::tape::{self, Comparison, Figure, Operation, Truth};
use index_ledger_finance::{Date, Number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Join,
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
}

impl Operator {
    /// The type of its result, or why it cannot take operands of these.
    pub fn result(self, left: Type, right: Type) -> Result<Type, String> {
        use Type::{Date, Number, Text, Truth};
        let verb = match self {
            Self::Add => "add",
            Self::Subtract => "take the difference of",
            Self::Multiply => "multiply",
            Self::Divide => "divide",
            Self::Power => "make a power of",
            Self::Join => "join",
            _ => "compare",
        };
        match (self, left, right) {
            (Self::Add | Self::Subtract | Self::Multiply | Self::Divide | Self::Power, Number, Number) => Ok(Number),
            (Self::Add | Self::Subtract, Date, Number) => Ok(Date),
            (Self::Subtract, Date, Date) => Ok(Number),
            (Self::Join, Text | Number, Text | Number) => Ok(Text),
            (Self::Equal | Self::Unequal, ..) if left == right => Ok(Truth),
            (Self::Below | Self::AtMost | Self::Above | Self::AtLeast, Number | Date, _) if left == right => Ok(Truth),
            _ if left == Truth || right == Truth => Err(format!(
                "cannot {verb} {left} and {right}: for a condition as a number, write `if(condition, 1, 0)`"
            )),
            _ => Err(format!("cannot {verb} {left} and {right}")),
        }
    }

    #[inline]
    pub fn apply(self, left: &Value, right: &Value) -> Result<Value, Stop> {
        match (self, left, right) {
            (Self::Add, Value::Date(date), days) => days_later(*date, days.whole()?.into()),
            (Self::Subtract, Value::Date(date), Value::Date(earlier)) => Ok(Value::Number(date.days_since(*earlier))),
            (Self::Subtract, Value::Date(date), days) => days_later(*date, -i64::from(days.whole()?)),
            (Self::Add, ..) => Value::defined(left.number()? + right.number()?),
            (Self::Subtract, ..) => Value::defined(left.number()? - right.number()?),
            (Self::Multiply, ..) => Value::defined(left.number()? * right.number()?),
            (Self::Divide, ..) => quotient(left.number()?, right.number()?),
            (Self::Power, ..) => power(left.number()?, right.number()?),
            (Self::Join, ..) => Value::text(&format!("{}{}", left.name(), right.name())).map_err(Stop::Fault),
            (Self::Equal, ..) => Ok(compared(Comparison::Equal, left == right, [left, right])),
            (Self::Unequal, ..) => Ok(compared(Comparison::Unequal, left != right, [left, right])),
            (Self::Below, ..) => Ok(compared(Comparison::Below, left < right, [left, right])),
            (Self::AtMost, ..) => Ok(compared(Comparison::AtMost, left <= right, [left, right])),
            (Self::Above, ..) => Ok(compared(Comparison::Above, left > right, [left, right])),
            (Self::AtLeast, ..) => Ok(compared(Comparison::AtLeast, left >= right, [left, right])),
        }
    }
}

#[inline]
fn compared(comparison: Comparison, holds: bool, [left, right]: [&Value; 2]) -> Value {
    match tape::is_running().then(|| left.operand().zip(right.operand())).flatten() {
        Some(operands) => {
            Value::Truth(Truth::from(holds).worked_by(Operation::Compare(comparison), &<[_; 2]>::from(operands)))
        }
        None => holds.into(),
    }
}

pub const OUTSIDE_THE_CALENDAR: &str = "gives a date outside the years 1800 to 2199";

fn days_later(date: Date, days: i64) -> Result<Value, Stop> {
    let later = Date::from_epoch_days(i64::from(date.epoch_days()) + days);
    later.map_or_else(|| fault(OUTSIDE_THE_CALENDAR), |date| Ok(Value::Date(date)))
}

#[inline]
pub fn quotient(dividend: Number, divisor: Number) -> Result<Value, Stop> {
    if divisor.is_zero() { fault(format!("divides {dividend} by zero")) } else { Value::defined(dividend / divisor) }
}

pub fn power(base: Number, exponent: Number) -> Result<Value, Stop> {
    let has_no_value =
        (base.is_zero() && !exponent.is_positive()) || (base.is_negative() && exponent.to_whole().is_none());
    if has_no_value {
        return fault(format!("raises {base} to the power {exponent}, which has no value"));
    }
    Value::defined(base.pow(exponent))
}
