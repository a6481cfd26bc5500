//! Events on their way from a reader to the caller, with the count of rows and the faults found.

use crate::{Problem, Tally, limits};
use index_ledger_events::Entry;
use std::ops::ControlFlow;
use std::sync::mpsc::SyncSender;

const EVENTS: usize = 2048;
/// Of the file, so that a batch of large events is bounded too.
const BYTES: u64 = 1 << 20;

pub struct Batches {
    pub entries: Vec<Entry>,
    pub tally: Tally,
    pub problems: Vec<Problem>,
    sender: SyncSender<(Vec<Entry>, u64)>,
    sent_to: u64,
}

impl Batches {
    pub fn new(sender: SyncSender<(Vec<Entry>, u64)>) -> Self {
        Self { entries: Vec::new(), tally: Tally::default(), problems: Vec::new(), sender, sent_to: 0 }
    }

    /// Ends a row. Breaks when the caller has stopped listening, or there are faults enough.
    #[inline]
    pub fn advance(&mut self, done: u64) -> ControlFlow<()> {
        if self.problems.len() >= limits::PROBLEMS {
            ControlFlow::Break(())
        } else if self.entries.len() >= EVENTS || done - self.sent_to > BYTES {
            self.send(done)
        } else {
            ControlFlow::Continue(())
        }
    }

    /// After a fault the file is only searched for more.
    fn send(&mut self, done: u64) -> ControlFlow<()> {
        self.sent_to = done;
        self.tally.events += self.entries.len() as u64;
        if self.entries.is_empty() || !self.problems.is_empty() {
            self.entries.clear();
            return ControlFlow::Continue(());
        }
        let batch = std::mem::replace(&mut self.entries, Vec::with_capacity(EVENTS));
        if self.sender.send((batch, done)).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    pub fn finish(mut self, outcome: Result<(), Problem>, size: u64) -> Result<Tally, Vec<Problem>> {
        self.problems.extend(outcome.err());
        self.problems.truncate(limits::PROBLEMS);
        let _ = self.send(size);
        if self.problems.is_empty() { Ok(self.tally) } else { Err(self.problems) }
    }
}
