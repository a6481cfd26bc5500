//! What the server keeps an eye on: whether the ledger verifies, where it ends, and whether to stop.

use crate::{Service, locked};
use index_ledger_core::{AsOf, Error, Result, Verified, system_time};
use index_ledger_events::Seq;
use index_ledger_finance::Instant;
use index_ledger_log::LogError;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::sync::watch::{Receiver, Sender};
use tokio::{task::spawn_blocking, time::sleep};

const VERIFY_EVERY: Duration = Duration::from_secs(6 * 3600);
const VERIFY_AGAIN: Duration = Duration::from_secs(60);
/// A database that was out of reach says nothing of the ledger, and is soon tried again.
const RETRY: Duration = Duration::from_secs(2);
/// Other processes and other hosts publish, so the head has to be asked for.
const HEAD_EVERY: Duration = Duration::from_millis(100);

/// The last time that the whole ledger was checked. Checking changes nothing on disk, so only this remembers it.
#[derive(Clone)]
pub struct Verification {
    pub at: Instant,
    pub outcome: Result<Verified>,
}

#[derive(Default)]
pub struct Watch {
    verification: Mutex<Option<Verification>>,
    head: Sender<Seq>,
    stopping: Sender<bool>,
}

impl Watch {
    /// Absent until the first has ended.
    pub fn verification(&self) -> Option<Verification> {
        locked(&self.verification).clone()
    }

    /// Changes whenever the log grows.
    pub fn head(&self) -> Receiver<Seq> {
        self.head.subscribe()
    }

    pub fn stop(&self) {
        self.stopping.send_replace(true);
    }

    pub fn is_stopping(&self) -> bool {
        *self.stopping.borrow()
    }

    /// Wakes the streams, if the log has grown to this.
    pub fn note_head(&self, position: Seq) {
        self.head.send_if_modified(|head| std::mem::replace(head, position) != position);
    }

    pub async fn stopped(&self) {
        let _ = self.stopping.subscribe().wait_for(|stopping| *stopping).await;
    }
}

pub async fn verify_regularly(service: Arc<Service>) {
    loop {
        let shared = service.clone();
        let Ok(outcome) = spawn_blocking(move || shared.ledger.verify(AsOf::Latest)).await else { return };
        let pause = outcome.as_ref().inspect_err(|error| tracing::error!("the ledger does not verify: {error}"));
        let pause = match pause {
            Ok(_) => VERIFY_EVERY,
            Err(Error::Log(error)) if matches!(**error, LogError::Unavailable(_)) => RETRY,
            Err(_) => VERIFY_AGAIN,
        };
        *locked(&service.watch.verification) = Some(Verification { at: system_time(), outcome });
        sleep(pause).await;
    }
}

pub async fn follow_head(service: Arc<Service>) {
    loop {
        sleep(HEAD_EVERY).await;
        let shared = service.clone();
        if service.watch.head.receiver_count() > 0
            && let Ok(Ok(view)) = spawn_blocking(move || shared.ledger.view(AsOf::Latest)).await
        {
            service.watch.note_head(view.position());
        }
    }
}
