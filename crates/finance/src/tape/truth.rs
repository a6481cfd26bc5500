//! Conditions.

use super::{Figure, NodeId, Operand, Operation, Origin, Value, on_tape};
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
}

impl Comparison {
    pub fn of<T: Figure + PartialOrd>(self, left: T, right: T) -> Truth {
        let holds = match self {
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::Below => left < right,
            Self::AtMost => left <= right,
            Self::Above => left > right,
            Self::AtLeast => left >= right,
        };
        if !left.is_taped() && !right.is_taped() {
            return holds.into();
        }
        Truth::from(holds).worked_by(Operation::Compare(self), &[left.operand(), right.operand()])
    }

    fn opposite(self) -> Self {
        match self {
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::Below => Self::AtLeast,
            Self::AtMost => Self::Above,
            Self::Above => Self::AtMost,
            Self::AtLeast => Self::Below,
        }
    }
}

/// Whether something holds. It is compared and stored as a `bool` is.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Truth {
    pub holds: bool,
    #[serde(skip)]
    node: Option<NodeId>,
}

impl Truth {
    /// Whether it holds, where the answer decides which steps follow. The workbook checks that it stays the same.
    #[inline]
    pub fn decides(self, in_words: impl FnOnce(bool) -> String) -> bool {
        if self.is_taped() {
            assume(if self.holds { self } else { !self }, || in_words(self.holds));
        }
        self.holds
    }

    /// One of two figures.
    pub fn choose<T: Figure>(self, then: T, otherwise: T) -> T {
        let chosen = if self.holds { then } else { otherwise };
        if self.is_taped() {
            chosen.by_function("IF", &[self.operand(), then.operand(), otherwise.operand()])
        } else {
            chosen
        }
    }
}

/// Lists a condition that the steps taken rest on, if it holds.
pub fn assume(condition: Truth, in_words: impl FnOnce() -> String) {
    if let Some(id) = condition.node.filter(|_| condition.holds) {
        let words = in_words();
        on_tape(|tape| tape.layout.assumptions.insert(id, words));
    }
}

impl std::ops::Not for Truth {
    type Output = Self;
    fn not(self) -> Self {
        let opposite = Self::from(!self.holds);
        let Some(id) = self.node else { return opposite };
        let step = on_tape(|tape| Some(tape.graph.node(id)?.origin.clone()));
        let operand = |id: &NodeId| Operand { node: Some(*id), value: Value::Absent };
        match step {
            Some(Origin::Worked(Operation::Function("NOT"), inner)) => opposite.with_node(inner.first().copied()),
            Some(Origin::Worked(Operation::Compare(comparison), sides)) => opposite
                .worked_by(Operation::Compare(comparison.opposite()), &sides.iter().map(operand).collect::<Vec<_>>()),
            _ => opposite.by_function("NOT", &[self.operand()]),
        }
    }
}

impl From<bool> for Truth {
    #[inline]
    fn from(holds: bool) -> Self {
        Self { holds, node: None }
    }
}

impl Figure for Truth {
    #[inline]
    fn node(self) -> Option<NodeId> {
        self.node
    }

    fn with_node(self, node: Option<NodeId>) -> Self {
        Self { node, ..self }
    }

    fn spreadsheet_value(self) -> Value {
        Value::Truth(self.holds)
    }
}

impl PartialEq for Truth {
    fn eq(&self, other: &Self) -> bool {
        self.holds == other.holds
    }
}

impl Eq for Truth {}

impl Ord for Truth {
    fn cmp(&self, other: &Self) -> Ordering {
        self.holds.cmp(&other.holds)
    }
}

impl PartialOrd for Truth {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
