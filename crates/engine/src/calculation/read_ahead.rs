//! Decoding the coming days' closes on another core, while a run calculates the present ones.

use crate::lookup::Reader;
use index_ledger_finance::Date;
use std::thread::{Builder, Scope, ScopedJoinHandle};

pub(super) struct ReadAhead<'scope, 'a> {
    scope: &'scope Scope<'scope, 'a>,
    reader: Reader<'a>,
    /// The run's last day.
    last: Date,
    /// The first day being read, and the thread that reads it.
    under_way: Option<(Date, ScopedJoinHandle<'scope, ()>)>,
}

impl<'scope, 'a> ReadAhead<'scope, 'a> {
    pub fn new(scope: &'scope Scope<'scope, 'a>, reader: Reader<'a>, last: Date) -> Self {
        Self { scope, reader, last, under_way: None }
    }

    /// Waits for a day's closes if they are being read, and starts on those that follow its window.
    ///
    /// Any failure is passed over: the run reads whatever it does not find in memory, and meets the fault itself.
    pub fn arrive_at(&mut self, date: Date) {
        if let Some((_, thread)) = self.under_way.take_if(|(first, _)| *first <= date) {
            let _ = thread.join();
        }
        // The reading uses the thread pool, so a thread of the pool must never wait for it.
        if self.under_way.is_none()
            && rayon::current_thread_index().is_none()
            && let Some(first) = self.reader.day_to_read_ahead(date).filter(|first| *first <= self.last)
        {
            let reader = self.reader;
            let thread = Builder::new().spawn_scoped(self.scope, move || drop(reader.closes_of(first)));
            self.under_way = thread.ok().map(|thread| (first, thread));
        }
    }
}
