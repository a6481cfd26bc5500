//! From the log to levels: finding events, running indices, and knowing what each level depends on.
//!
//! A [`Store`] is a log with its caches, and gives [`Prefix`]es. A [`Run`] calculates indices from a prefix, which they
//! see only through a [`Door`]. This crate never knows of a workflow: why an event is written, or what an answer is for.

mod calculation;
mod changes;
mod dependencies;
mod error;
mod knowledge;
pub mod lookup;
mod memory;
mod observations;
mod parts;
mod prefix;
mod progress;
mod references;
mod store;

pub use calculation::{
    Close, Door, Moment, Placement, Published, Ranges, RoundPlace, Run, Sent, Start, Stop, When, pinned_state,
};
pub use dependencies::{LateEvent, LateEvents, Legacy, PublishedBounds, Rerun};
pub use error::{Error, ErrorKind, Fault, Refusal, Result, level_or_reason};
pub use observations::{figures, placing};
pub use prefix::Prefix;
pub use progress::{Progress, Reporter};
pub use store::Store;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// What these locks guard stays sound if a caller's own code panics while one is held.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
