//! Asking the store whether it is there, without waiting for one that is not.

use crate::{Service, locked};
use index_ledger_core::{AsOf, Result};
use index_ledger_events::Seq;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A store that takes longer than this to answer counts as down.
const LIMIT: Duration = Duration::from_secs(2);

#[derive(Default)]
struct State {
    /// When the attempt under way began. There is at most one, and everyone who asks meanwhile shares it.
    began: Option<Instant>,
    /// How many have ended.
    ended: u64,
    /// The position that the last one found, if it passed.
    position: Option<Seq>,
}

pub struct Probe {
    check: fn(&Service) -> Result<Seq>,
    state: Mutex<State>,
    changed: Condvar,
}

impl Probe {
    fn new(check: fn(&Service) -> Result<Seq>) -> Arc<Self> {
        Arc::new(Self { check, state: Mutex::default(), changed: Condvar::new() })
    }

    pub fn of_reading() -> Arc<Self> {
        Self::new(|service| Ok(service.ledger.view(AsOf::Latest)?.position()))
    }

    pub fn of_committing() -> Arc<Self> {
        Self::new(|service| service.check_key().and_then(|()| service.ledger.check_writable()))
    }

    /// The position of the log, if the check passes in time.
    pub fn ask(self: &Arc<Self>, service: &Arc<Service>) -> Option<Seq> {
        let mut state = locked(&self.state);
        if state.began.is_none() {
            let (probe, service) = (self.clone(), service.clone());
            std::thread::Builder::new().spawn(move || probe.attempt(service)).ok()?;
        }
        let (began, ended) = (*state.began.get_or_insert_with(Instant::now), state.ended);
        let waited =
            self.changed.wait_timeout_while(state, LIMIT.saturating_sub(began.elapsed()), |it| it.ended == ended);
        let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        state.position.filter(|_| state.ended != ended)
    }

    fn attempt(&self, service: Arc<Service>) {
        let outcome = catch_unwind(AssertUnwindSafe(|| (self.check)(&service))).ok();
        let position =
            outcome.and_then(|it| it.inspect_err(|error| tracing::warn!("a health check failed: {error}")).ok());
        drop(service);
        let mut state = locked(&self.state);
        *state = State { began: None, ended: state.ended + 1, position };
        self.changed.notify_all();
    }
}
