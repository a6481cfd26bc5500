//! A record of the arithmetic that a calculation does, from which a workbook's formulas are written.
//!
//! While a tape runs, a figure that comes from an input carries the number of its [`Node`], and every operation on such
//! a figure adds a node for its result. So the formulas are the steps that gave the level, and no family is written
//! twice. A family only says what its figures are called, and in which table they belong.
//!
//! The tape belongs to the thread, and nothing is ever read back from it: no level, state or flag can depend on it.
//! With no tape running, every function here gives its figure back as it was.

mod dates;
mod figure;
mod graph;
mod layout;
mod real;
#[cfg(test)]
mod tests;
mod truth;

pub(crate) use figure::arithmetic;
pub use figure::{Figure, Operand, event_behind, list};
pub use graph::{Graph, Node, NodeId, Operation, Origin, Value};
pub use layout::{
    CLOSING, Entry, Grid, Heading, Held, Layout, NOT_WORKED, OPENING, Place, Row, Term, UPSTREAM, Wording, row, single,
    stage, term, text,
};
pub use real::Real;
pub use truth::{Comparison, Truth, assume};

use std::cell::{Cell, RefCell};

/// What one calculation did, and how to lay it out.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub graph: Graph,
    pub layout: Layout,
}

thread_local! {
    static TAPE: RefCell<Option<Box<Tape>>> = const { RefCell::new(None) };
    /// Whether there is one, which is quicker to ask.
    static IS_RUNNING: Cell<bool> = const { Cell::new(false) };
}

#[inline(always)]
pub fn is_running() -> bool {
    IS_RUNNING.get()
}

/// Does some work on a new tape.
pub fn record<T>(work: impl FnOnce() -> T) -> (T, Tape) {
    let outer = Outer(exchange(Some(Box::default())));
    let result = work();
    let own = exchange(None);
    drop(outer);
    (result, own.map(|tape| *tape).unwrap_or_default())
}

/// Does some work that is no part of what is being recorded.
#[inline]
pub fn paused<T>(work: impl FnOnce() -> T) -> T {
    let _outer = is_running().then(|| Outer(exchange(None)));
    work()
}

/// A tape that has been set aside, and runs again when this is dropped.
struct Outer(Option<Box<Tape>>);

impl Drop for Outer {
    fn drop(&mut self) {
        exchange(self.0.take());
    }
}

fn exchange(tape: Option<Box<Tape>>) -> Option<Box<Tape>> {
    IS_RUNNING.set(tape.is_some());
    TAPE.replace(tape)
}

/// `None` if no tape is running. `write` must do no arithmetic.
#[cold]
fn on_tape<T>(write: impl FnOnce(&mut Tape) -> Option<T>) -> Option<T> {
    TAPE.with(|tape| write(tape.try_borrow_mut().ok()?.as_mut()?))
}
