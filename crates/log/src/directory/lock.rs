//! The writer's lock, which the system releases however the process ends.

use std::fs::{File, TryLockError};
use std::io::Read;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use crate::error::During;
use crate::{LogError, Medium, Result};

const LONG_LIVED: &str = "long-lived ";
const POLL: Duration = Duration::from_millis(10);
/// A note left by a server that was killed stays readable until the next holder replaces it.
const POLLS_TO_BELIEVE: u32 = 5;

/// The file, and its time when it was taken. Whoever waits for the lock says so by changing that time.
pub(super) struct Lock(File, Option<SystemTime>);

fn modified(file: &File) -> Option<SystemTime> {
    file.metadata().and_then(|metadata| metadata.modified()).ok()
}

impl Lock {
    pub fn take(root: &Path, holder: &str, wait: Duration) -> Result<Self> {
        let path = root.join(super::LOCK);
        let file = File::options().write(true).create(true).truncate(false).open(&path).at("open", &path)?;
        let (started, mut long_lived_polls) = (Instant::now(), 0);
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(error)) => return Err(error).at("lock", &path),
                Err(TryLockError::WouldBlock) => {}
            }
            let mut note = String::new();
            let _ = File::open(&path).and_then(|file| file.take(1024).read_to_string(&mut note));
            long_lived_polls = if note.starts_with(LONG_LIVED) { long_lived_polls + 1 } else { 0 };
            if long_lived_polls >= POLLS_TO_BELIEVE || started.elapsed() >= wait {
                let text = note.strip_prefix(LONG_LIVED).unwrap_or(&note).replace(char::is_control, " ");
                return Err(LogError::Locked { holder: if text.is_empty() { "another process".into() } else { text } });
            }
            // Only a file's owner may set its time, but anyone who may write can touch it by writing.
            let _ = file.set_modified(SystemTime::now()).or_else(|_| file.set_len(note.len() as u64));
            std::thread::sleep(POLL);
        }
        let note = format!("{}{holder}", if wait.is_zero() { LONG_LIVED } else { "" });
        // The note is a courtesy, and a full disk should not stop a writer that might erase something.
        let _ = file.set_len(0).and_then(|()| file.write_at(0, note.as_bytes()));
        let taken = modified(&file);
        Ok(Self(file, taken))
    }

    pub fn is_wanted(&self) -> bool {
        modified(&self.0) != self.1
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.0.set_len(0);
        // Closing is not enough while a child between fork and exec shares the descriptor.
        let _ = self.0.unlock();
    }
}
