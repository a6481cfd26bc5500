//! The one place where sled is opened. It panics when a sync fails, which must be an error like any other.

use std::fs::File;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::volume::FULL;
use crate::error::During;
use crate::{LogError, Result};

static OPEN_STORES: AtomicU64 = AtomicU64::new(0);
/// Counted in the hook, because sled may panic on a thread of its own.
static PANICS: AtomicU64 = AtomicU64::new(0);

/// Panics elsewhere, or while no store of ours is open, go to the hook that was there before.
fn intercept_panics() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let is_sled = |part: &str| part == "sled" || part.starts_with("sled-0.");
            if OPEN_STORES.load(SeqCst) > 0
                && info.location().is_some_and(|at| at.file().split(['/', '\\']).any(is_sled))
            {
                PANICS.fetch_add(1, SeqCst);
                tracing::debug!("sled failed: {}", info.payload_as_str().unwrap_or_default());
            } else {
                earlier(info);
            }
        }));
    });
}

/// Runs `work` on the store at `path`, and returns once sled has let go of its files.
pub(super) fn with_store<T>(path: &Path, work: impl FnOnce(&sled::Db) -> Result<T>) -> Result<T> {
    // A ledger may be dropped during a panic, when the hook cannot be changed.
    if !std::thread::panicking() {
        intercept_panics();
    }
    let panics = PANICS.load(SeqCst);
    // Small segments keep a small volume small: longer values go to files of their own.
    let config = sled::Config::new().path(path).segment_size(4096).cache_capacity(FULL).flush_every_ms(None);
    let gave_up = || LogError::Io { action: "use the sled copy".into(), cause: io::Error::other("sled gave up") };
    OPEN_STORES.fetch_add(1, SeqCst);
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(&config.open().map_err(failure)?)));
    let released = await_release(path);
    OPEN_STORES.fetch_sub(1, SeqCst);
    let value = outcome.map_err(|_| gave_up())??;
    if PANICS.load(SeqCst) == panics { released.map(|()| value) } else { Err(gave_up()) }
}

fn await_release(path: &Path) -> Result<()> {
    let lock = path.join("db");
    let (file, started) = (File::open(&lock).at("open", &lock)?, Instant::now());
    while file.try_lock().is_err() {
        if started.elapsed() > Duration::from_secs(30) {
            return Err(LogError::Unavailable("sled did not release its files; try again".into()));
        }
        std::thread::sleep(Duration::from_micros(200));
    }
    Ok(())
}

pub(super) fn failure(error: sled::Error) -> LogError {
    let cause = match error {
        sled::Error::Io(cause) => cause,
        _ => io::Error::other("sled could not read back its own files"),
    };
    LogError::Io { action: "use the sled copy".into(), cause }
}
