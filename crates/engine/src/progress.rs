//! Telling the caller how far long work has got.

use std::sync::Arc;

/// How far one piece of work has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a few words.
    pub task: &'static str,
    /// How many of `total` units are done.
    pub done: u64,
    /// The size of the work, in no fixed unit.
    pub total: u64,
}

/// Whoever is listening.
#[derive(Clone, Default)]
pub struct Reporter(pub Option<Arc<dyn Fn(Progress) + Send + Sync>>);

impl Reporter {
    pub fn report(&self, task: &'static str, done: u64, total: u64) {
        if let Some(listener) = &self.0 {
            listener(Progress { task, done, total });
        }
    }
}
