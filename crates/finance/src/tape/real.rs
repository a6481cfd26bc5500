//! The `f64` of curves.

use super::{Figure, NodeId, Operation, Value, figure::arithmetic};
use crate::Number;
use serde::{Deserialize, Serialize};
use std::{cmp::Ordering, iter, ops};

/// An `f64` that a tape can follow. It is compared and stored as one, and its arithmetic gives the same bits.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Real {
    pub value: f64,
    #[serde(skip)]
    node: Option<NodeId>,
}

impl Real {
    #[inline]
    fn of_function(self, name: &'static str, value: f64) -> Self {
        if self.is_taped() { Self::from(value).by_function(name, &[self.operand()]) } else { value.into() }
    }

    #[inline]
    pub fn exp(self) -> Self {
        self.of_function("EXP", libm::exp(self.value))
    }

    #[inline]
    pub fn ln(self) -> Self {
        self.of_function("LN", libm::log(self.value))
    }

    #[inline]
    pub fn abs(self) -> Self {
        self.of_function("ABS", self.value.abs())
    }

    /// To a whole number, with halves away from zero.
    pub fn round(self) -> Self {
        Self::from(libm::round(self.value)).by_function("ROUND", &[self.operand(), Number::ZERO.operand()])
    }

    /// As [`Number::from_f64`]. The places are too many for a spreadsheet to show the rounding.
    pub fn to_number(self, decimals: u32) -> Number {
        Number::from_f64(self.value, decimals).with_node(self.node)
    }
}

impl From<f64> for Real {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, node: None }
    }
}

impl From<Number> for Real {
    #[inline]
    fn from(number: Number) -> Self {
        Self { value: number.to_f64(), node: number.node() }
    }
}

impl Figure for Real {
    #[inline(always)]
    fn node(self) -> Option<NodeId> {
        self.node
    }

    fn with_node(self, node: Option<NodeId>) -> Self {
        Self { node, ..self }
    }

    fn spreadsheet_value(self) -> Value {
        Value::Number(self.value)
    }
}

macro_rules! operations {
    ($($name:ident $method:ident $operation:ident $operator:tt;)*) => {$(
        impl<Other: Into<Real>> ops::$name<Other> for Real {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                let other = other.into();
                let value = self.value $operator other.value;
                if self.node.is_none() && other.node.is_none() {
                    return value.into();
                }
                let node = arithmetic(Operation::$operation, [self.operand(), other.operand()], Value::Number(value));
                Self { value, node }
            }
        }

        impl ops::$name<Real> for f64 {
            type Output = Real;
            #[inline(always)]
            fn $method(self, other: Real) -> Real {
                Real::from(self) $operator other
            }
        }
    )*};
}
operations! {
    Add add Add +;
    Sub sub Subtract -;
    Mul mul Multiply *;
    Div div Divide /;
}

impl ops::AddAssign for Real {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl ops::Neg for Real {
    type Output = Self;
    fn neg(self) -> Self {
        Self::from(-self.value).worked_by(Operation::Negate, &[self.operand()])
    }
}

impl iter::Sum for Real {
    /// From minus zero, as a sum of `f64` is.
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold((-0.0).into(), ops::Add::add)
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
    }
}
