//! The HTTP API and the console.
//!
//! One table of routes gives the router, the permissions and the OpenAPI description. This crate never calculates:
//! it puts questions to a view of the ledger, and shows the answers that the command line would.

mod api;
mod attesting;
mod commits;
mod console;
mod dispatch;
mod gate;
mod listener;
mod metrics;
mod operations;
mod parameters;
mod probe;
mod publisher;
mod reply;
mod route;
mod sessions;
mod submission;
mod tokens;
mod watch;
mod witness;

pub use api::openapi;
pub use attesting::Schedule;
pub use listener::{Server, Settings};
pub use publisher::Publisher;
pub use route::paths;
pub use tokens::{Grant, TokenFile, TokenRole};
pub use witness::WitnessServer;

use index_ledger_core::{Ledger, Stamp, WriterKey};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What every request shares.
struct Service {
    ledger: Ledger,
    gate: gate::Gate,
    key: Option<index_ledger_log::SignerKey>,
    /// Signs commits, for the tokens that it admits.
    writer_key: Option<WriterKey>,
    /// Absent if the server is read-only.
    commits: Option<commits::Queue>,
    /// Absent if it publishes nothing.
    publisher: Option<Publisher>,
    /// One for each question that may be worked on at once.
    workers: Arc<tokio::sync::Semaphore>,
    reading: Arc<probe::Probe>,
    committing: Arc<probe::Probe>,
    watch: watch::Watch,
    metrics: metrics::Metrics,
}

impl Service {
    /// Checks that the ledger would take what it signs, or leaves unsigned.
    fn check_key(&self) -> index_ledger_core::Result<()> {
        self.ledger.view(index_ledger_core::AsOf::Latest)?.writers()?.check_server(self.writer_key.as_ref())
    }

    /// The queue of appends, unless the server is read-only.
    fn require_writable(&self) -> reply::Answer<&commits::Queue> {
        let advice = "this server is read-only: start it with --write and --tokens";
        self.commits.as_ref().ok_or_else(|| reply::Problem::new(hyper::StatusCode::FORBIDDEN, advice))
    }

    /// Gives up the right to append, unless it takes appends, in which case it gives way when asked.
    fn after_writing(&self) {
        if self.commits.is_none() {
            self.ledger.release();
        }
    }

    /// How it writes for the holder of a token.
    fn stamp(&self, actor: index_ledger_events::Actor) -> Stamp {
        self.writer_key.iter().cloned().fold(Stamp::new(actor), Stamp::vouched_for_with)
    }
}

/// What these locks guard is only ever replaced whole.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
