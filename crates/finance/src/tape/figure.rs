//! What can be put on a tape.

use super::{NodeId, Operation, Origin, Value, is_running, on_tape};
use crate::{At, Number};

/// A figure of any type, as part of an operation.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    /// Absent for a constant.
    pub node: Option<NodeId>,
    pub value: Value,
}

impl Operand {
    /// In place of a branch that was not taken, and could not be worked out.
    pub const UNKNOWN: Self = Self { node: None, value: Value::Absent };

    fn is_constant(self, number: f64) -> bool {
        self.node.is_none() && self.value == Value::Number(number)
    }
}

/// Some figures as a range.
pub fn list(operands: &[Operand]) -> Operand {
    let is_taped = operands.iter().any(|operand| operand.node.is_some());
    let node = is_taped.then(|| on_tape(|tape| tape.graph.worked(Operation::List, operands, Value::Absent)));
    Operand { node: node.flatten(), value: Value::Absent }
}

/// The event that a figure is a field of.
pub fn event_behind(figure: Number) -> Option<u64> {
    let id = figure.node()?;
    on_tape(|tape| if let Origin::Input { event, .. } = tape.graph.node(id)?.origin { Some(event) } else { None })
}

/// The node of a sum, difference, product or quotient. Adding nothing and multiplying by one are no steps.
#[cold]
pub(crate) fn arithmetic(operation: Operation, [left, right]: [Operand; 2], result: Value) -> Option<NodeId> {
    on_tape(|tape| match operation {
        Operation::Add | Operation::Subtract if right.is_constant(0.0) => left.node,
        Operation::Add if left.is_constant(0.0) => right.node,
        Operation::Subtract if left.is_constant(0.0) => tape.graph.worked(Operation::Negate, &[right], result),
        Operation::Multiply | Operation::Divide if right.is_constant(1.0) => left.node,
        Operation::Multiply if left.is_constant(1.0) => right.node,
        Operation::Multiply if left.is_constant(0.0) || right.is_constant(0.0) => None,
        _ => tape.graph.worked(operation, &[left, right], result),
    })
}

/// A value that can carry the place of its node. Each method gives the same value back.
pub trait Figure: Copy {
    fn node(self) -> Option<NodeId>;

    #[must_use]
    fn with_node(self, node: Option<NodeId>) -> Self;

    fn spreadsheet_value(self) -> Value;

    #[inline(always)]
    fn is_taped(self) -> bool {
        self.node().is_some()
    }

    fn operand(self) -> Operand {
        Operand { node: self.node(), value: self.spreadsheet_value() }
    }

    /// With no trace of any tape.
    #[must_use]
    #[inline(always)]
    fn plain(self) -> Self {
        self.with_node(None)
    }

    /// As a field of an event.
    #[must_use]
    fn input(self, event: u64, field: &str) -> Self {
        starting(self, || Origin::Input { event, field: field.to_owned() })
    }

    /// As another index's level.
    #[must_use]
    fn level_of(self, index: &str, at: At, event: Option<u64>) -> Self {
        starting(self, || Origin::Level { index: index.to_owned(), at, event })
    }

    /// As a figure of the previous close, in a column of the row in hand.
    #[must_use]
    fn carried(self, column: &str) -> Self {
        self.with_node(on_tape(|tape| tape.graph.add(Origin::Carried, self.spreadsheet_value()))).noted(column)
    }

    /// As a figure that the workbook does not derive, in a column of the row in hand.
    #[must_use]
    #[inline]
    fn given(self, column: &str) -> Self {
        if is_running() { self.with_node(on_tape(|tape| tape.given(column, self.spreadsheet_value()))) } else { self }
    }

    /// Shows it in a column of the row in hand, if there is one.
    #[inline]
    fn noted(self, column: &str) -> Self {
        if is_running() {
            on_tape(|tape| tape.note(column, self.operand()));
        }
        self
    }

    /// The same, unless it is an input or has been shown somewhere.
    #[inline]
    fn noted_once(self, column: &str) -> Self {
        let is_new = |id| on_tape(|tape| Some(tape.is_unnamed(id))) == Some(true);
        if self.node().is_some_and(is_new) { self.noted(column) } else { self }
    }

    /// As the result of an operation, if any of its operands is on the tape.
    #[must_use]
    fn worked_by(self, operation: Operation, operands: &[Operand]) -> Self {
        if operands.iter().all(|operand| operand.node.is_none()) {
            return self;
        }
        self.with_node(on_tape(|tape| tape.graph.worked(operation, operands, self.spreadsheet_value())))
    }

    /// As the result of a spreadsheet's function.
    #[must_use]
    fn by_function(self, name: &'static str, operands: &[Operand]) -> Self {
        self.worked_by(Operation::Function(name), operands)
    }
}

#[inline]
fn starting<T: Figure>(figure: T, origin: impl FnOnce() -> Origin) -> T {
    if !is_running() {
        return figure;
    }
    let origin = origin();
    figure.with_node(on_tape(|tape| tape.graph.add_by_origin(origin, figure.spreadsheet_value())))
}

impl Number {
    /// Whether a step with it may be left out. A zero on the tape may not be, since a workbook's user can change it.
    #[inline]
    pub fn is_nothing(self) -> bool {
        self.is_zero() && !self.is_taped()
    }

    /// The same figure with the steps of another way to it, for one that was worked out in whole numbers or dates.
    /// `steps` runs only on a tape. If it gives another figure, this one is a given.
    #[must_use]
    #[inline]
    pub fn shown_as(self, name: &str, steps: impl FnOnce() -> Self) -> Self {
        if !is_running() {
            return self;
        }
        let shown = steps();
        if shown == self { self.with_node(shown.node()) } else { self.given(name) }
    }
}
