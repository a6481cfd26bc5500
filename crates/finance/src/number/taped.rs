//! How a number leaves its steps on a tape.

use super::{MANTISSA_SHIFT, NODE_SHIFT, Number, Rounding};
use crate::tape::{self, Figure, NodeId, Operation, Value};
use std::num::{NonZeroI64, NonZeroU32};

const NODE_BITS: i64 = (1 << MANTISSA_SHIFT) - (1 << NODE_SHIFT);
/// A spreadsheet has 15 digits, so rounding to this many places or more is no step in it.
const UNSEEN_DECIMALS: u32 = 12;

impl Figure for Number {
    #[inline(always)]
    fn node(self) -> Option<NodeId> {
        NonZeroU32::new(((self.high.get() & NODE_BITS) >> NODE_SHIFT) as u32).map(NodeId)
    }

    #[inline(always)]
    fn with_node(self, node: Option<NodeId>) -> Self {
        let bits = node.map_or(0, |id| i64::from(id.0.get()) << NODE_SHIFT) & NODE_BITS;
        Self { high: NonZeroI64::new(self.high.get() & !NODE_BITS | bits).unwrap_or(self.high), ..self }
    }

    fn spreadsheet_value(self) -> Value {
        if self.is_defined() { Value::Number(self.to_f64()) } else { Value::Absent }
    }
}

impl Number {
    #[inline(always)]
    pub(super) fn is_either_taped(self, other: Self) -> bool {
        (self.high.get() | other.high.get()) & NODE_BITS != 0
    }

    #[cold]
    #[inline(never)]
    pub(super) fn taped(self, operation: Operation, other: Self, work: fn(Self, Self) -> Self) -> Self {
        let result = work(self.plain(), other.plain());
        result.with_node(tape::arithmetic(operation, [self.operand(), other.operand()], result.spreadsheet_value()))
    }

    #[cold]
    #[inline(never)]
    pub(super) fn negated_from(self, original: Self) -> Self {
        self.worked_by(Operation::Negate, &[original.operand()])
    }

    /// As the result of a spreadsheet's function of some numbers.
    #[must_use]
    #[inline(never)]
    pub fn of_function(self, name: &'static str, arguments: &[Self]) -> Self {
        if !arguments.iter().any(|argument| argument.is_taped()) {
            return self;
        }
        self.by_function(name, &arguments.iter().map(|argument| argument.operand()).collect::<Vec<_>>())
    }

    #[cold]
    pub(super) fn rounded_from(self, original: Self, decimals: u32, rounding: Rounding) -> Self {
        match rounding {
            _ if decimals >= UNSEEN_DECIMALS => self.with_node(original.node()),
            Rounding::HalfUp => self.of_function("ROUND", &[original, decimals.into()]),
            Rounding::Truncate => self.of_function("ROUNDDOWN", &[original, decimals.into()]),
        }
    }
}
