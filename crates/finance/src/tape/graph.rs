//! The figures of a calculation, and what each comes from.

use super::{Comparison, Operand};
use crate::{At, Date};
use std::num::NonZeroU32;

/// A number has room for 23 bits of a node's place. This is half of that, which takes about a gigabyte.
const MOST_NODES: usize = 1 << 22;

/// A node's place in its graph. It follows all those that it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) NonZeroU32);

impl NodeId {
    /// From 0.
    pub fn place(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A figure as a spreadsheet holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    Date(Date),
    Truth(bool),
    /// A list has none, nor has a branch that could not be worked out.
    Absent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Compare(Comparison),
    /// A spreadsheet's function of that name.
    Function(&'static str),
    /// Its operands, for a function that takes a range.
    List,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// A part of the method itself, such as the 2 of a mean.
    Constant,
    /// A field of the event with a sequence number.
    Input {
        event: u64,
        field: String,
    },
    /// The level of another index, and the event that published it.
    Level {
        index: String,
        at: At,
        event: Option<u64>,
    },
    /// A figure of the close that the calculation chains from.
    Carried,
    /// Anything else that is taken as it is, with its name.
    Given(String),
    Worked(Operation, Box<[NodeId]>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub origin: Origin,
    pub value: Value,
}

impl Node {
    pub fn operands(&self) -> &[NodeId] {
        if let Origin::Worked(_, operands) = &self.origin { operands } else { &[] }
    }
}

/// What makes two nodes one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Identity {
    Number(u64),
    Truth(bool),
    Date(Date),
    Origin(Origin),
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    /// A step that is taken twice has one node, so a table can name a figure by working it out again.
    #[allow(clippy::disallowed_types, reason = "only ever looked up, never iterated")]
    known: rustc_hash::FxHashMap<Identity, NodeId>,
}

impl Graph {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        (1..).filter_map(NonZeroU32::new).map(NodeId).zip(&self.nodes)
    }

    pub fn node(&self, id: NodeId) -> Option<&Node> {
        self.nodes.get(id.place())
    }

    /// Whether steps may have gone unrecorded.
    pub fn is_full(&self) -> bool {
        self.nodes.len() >= MOST_NODES
    }

    pub(super) fn add(&mut self, origin: Origin, value: Value) -> Option<NodeId> {
        if self.is_full() {
            return None;
        }
        self.nodes.push(Node { origin, value });
        NonZeroU32::new(self.nodes.len().try_into().ok()?).map(NodeId)
    }

    pub(super) fn add_once(&mut self, identity: Identity, origin: Origin, value: Value) -> Option<NodeId> {
        if let Some(known) = self.known.get(&identity) {
            return Some(*known);
        }
        let id = self.add(origin, value)?;
        self.known.insert(identity, id);
        Some(id)
    }

    pub(super) fn add_by_origin(&mut self, origin: Origin, value: Value) -> Option<NodeId> {
        self.add_once(Identity::Origin(origin.clone()), origin, value)
    }

    /// An operand's own node, or else that of a constant.
    pub(super) fn id_of(&mut self, operand: Operand) -> Option<NodeId> {
        let identity = match (operand.node, operand.value) {
            (Some(id), _) => return self.node(id).map(|_| id),
            (None, Value::Number(number)) => Identity::Number(number.to_bits()),
            (None, Value::Truth(truth)) => Identity::Truth(truth),
            (None, Value::Date(date)) => return self.shared_date(date),
            (None, Value::Absent) => return self.worked(Operation::Function("NA"), &[], Value::Absent),
        };
        self.add_once(identity, Origin::Constant, operand.value)
    }

    pub(super) fn shared_date(&mut self, date: Date) -> Option<NodeId> {
        self.add_once(Identity::Date(date), Origin::Given("a date from the calendar".to_owned()), Value::Date(date))
    }

    pub(super) fn worked(&mut self, operation: Operation, operands: &[Operand], value: Value) -> Option<NodeId> {
        let operands = operands.iter().map(|operand| self.id_of(*operand)).collect::<Option<_>>()?;
        self.add_by_origin(Origin::Worked(operation, operands), value)
    }
}
