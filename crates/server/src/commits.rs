//! The one thread that writes. Whatever arrives while it waits for the disk shares its next commit.

use crate::reply::{Answer, Problem};
use crate::{Service, locked};
use index_ledger_core::{Appended, Result, Stamp};
use index_ledger_events::Entry;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;
use tokio::sync::oneshot;

/// The most events that may wait for a commit.
const BACKLOG: usize = 500_000;
/// How often an idle server looks for a command that is waiting to write.
const IDLE: Duration = Duration::from_millis(25);

#[derive(Default)]
struct Waiting {
    requests: Vec<(Stamp, Vec<Entry>)>,
    replies: Vec<oneshot::Sender<Result<Appended>>>,
    events: usize,
    closed: bool,
}

#[derive(Default)]
pub struct Queue {
    waiting: Mutex<Waiting>,
    arrived: Condvar,
}

impl Queue {
    /// Answers only once the events are durable.
    pub async fn append(&self, stamp: Stamp, entries: Vec<Entry>) -> Answer<Appended> {
        let (reply, outcome) = oneshot::channel();
        {
            let mut waiting = locked(&self.waiting);
            if waiting.events >= BACKLOG || waiting.closed {
                return Err(Problem::unavailable("too many events are waiting, and none of these was taken: retry"));
            }
            waiting.events += entries.len();
            waiting.requests.push((stamp, entries));
            waiting.replies.push(reply);
        }
        self.arrived.notify_one();
        Ok(outcome.await.map_err(|_| Problem::unavailable("the commit was cut short: send the same again"))??)
    }

    pub fn close(&self) {
        locked(&self.waiting).closed = true;
        self.arrived.notify_one();
    }

    /// Commits what arrives, until the queue is closed.
    pub fn drain_into(&self, service: &Service) {
        loop {
            let is_idle = |waiting: &mut Waiting| waiting.requests.is_empty() && !waiting.closed;
            let waited = self.arrived.wait_timeout_while(locked(&self.waiting), IDLE, is_idle);
            let (mut waiting, _) = waited.unwrap_or_else(PoisonError::into_inner);
            let next = Waiting { closed: waiting.closed, ..Waiting::default() };
            let Waiting { requests, replies, closed, .. } = std::mem::replace(&mut *waiting, next);
            drop(waiting);

            // If this thread died, every later append would wait for ever.
            let outcomes = catch_unwind(AssertUnwindSafe(|| service.ledger.append_each(&requests))).unwrap_or_default();
            service.metrics.count_commit(outcomes.iter().flatten().map(|tally| tally.appended).sum());
            // A client that has gone will send the same again, and be told that it is there.
            replies.into_iter().zip(outcomes).for_each(|(reply, outcome)| _ = reply.send(outcome));
            if closed {
                return;
            }
            service.ledger.give_way();
        }
    }
}
