//! One sled store, holding a stretch of the log. It is written once, sealed, and never opened in place again.
//!
//! sled rewrites a store as it opens it, may panic on a damaged one or silently drop its contents, and does not
//! fsync. So it only ever sees a new directory, or a temporary copy of files that match their seal.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::error::{During, Events};
use crate::mirror::Mirror;
use crate::{Cursor, Hash, LogError, Result, disk, frame, vault};

/// A volume is full at this many bytes of frames. sled holds a volume in memory, whatever its cache limit.
pub(super) const FULL: u64 = 16 << 20;
/// Frames go in as at most eight values: sled copies a page after ten updates, which would multiply the disk used.
const RUN: usize = (FULL / 8) as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Volume {
    pub from: Cursor,
    pub to: Cursor,
    /// The total length of its files.
    size: u64,
    /// A hash of its files' names and contents.
    seal: Hash,
}

fn name(from: Cursor, to: Cursor) -> String {
    format!("{:016x}-{:016x}", from.offset, to.offset)
}

/// The stretch of the log that a volume's directory is named for.
pub(super) fn offsets(name: &str) -> Option<std::ops::Range<u64>> {
    let (from, to) = name.split_once('-').filter(|(from, to)| from.len() == 16 && to.len() == 16)?;
    Some(u64::from_str_radix(from, 16).ok()?..u64::from_str_radix(to, 16).ok()?)
}

impl Volume {
    /// Copies blocks from `from` until `limit` or until the volume is full.
    pub fn write(sled: &Path, mirror: &Mirror, from: Cursor, limit: Cursor) -> Result<Self> {
        let building = sled.join(format!("{}{:x}", disk::PARTIAL, from.offset));
        disk::remove(&building)?;
        let to = with_store(&building, |store| {
            let (mut run, mut run_start) = (Vec::new(), from);
            for block in mirror.blocks(from, limit) {
                let block = block?;
                frame::push_block(&mut run, &block);
                let last = block.end() == limit || block.end().offset - from.offset >= FULL;
                if last || run.len() >= RUN {
                    store.insert(run_start.offset.to_be_bytes(), run.as_slice()).map_err(failure)?;
                    run.clear();
                    run_start = block.end();
                }
                if last {
                    break;
                }
            }
            store.flush().map_err(failure)?;
            Ok(run_start)
        })?;
        let (size, seal) = seal(&building, |file| {
            let path = building.join(file);
            File::options().write(true).open(&path).and_then(|file| file.sync_all()).at("sync", &path)?;
            Ok(Box::new(io::sink()))
        })?;
        disk::sync_dir(&building.join("blobs"))?;
        disk::sync_dir(&building)?;
        let volume = Self { from, to, size, seal };
        let path = volume.path(sled);
        disk::remove(&path)?;
        fs::rename(&building, &path).at("write", &path)?;
        disk::sync_dir(sled)?;
        Ok(volume)
    }

    pub fn name(&self) -> String {
        name(self.from, self.to)
    }

    pub fn path(&self, sled: &Path) -> PathBuf {
        sled.join(self.name())
    }

    /// How many bytes of frames it holds.
    pub fn span(&self) -> u64 {
        self.to.offset.saturating_sub(self.from.offset)
    }

    pub fn events(&self) -> Events {
        Events(self.from.next_seq, self.to.next_seq.checked_sub(1))
    }

    fn require(&self, sound: bool, cause: &str) -> Result<()> {
        let (first, last) = (self.from.height, self.to.height.saturating_sub(1));
        let what = || format!("the sled copy of blocks {first} to {last} ({}) {cause}", self.events());
        if sound { Ok(()) } else { Err(LogError::damaged(what())) }
    }

    /// Notices lost and truncated files without reading them.
    pub fn check_size(&self, sled: &Path) -> Result<()> {
        let path = self.path(sled);
        let sizes = disk::walk(&path)?.into_iter().map(|file| Ok(path.join(file).metadata()?.len()));
        self.require(sizes.sum::<io::Result<u64>>().at("read", &path)? == self.size, "is missing or the wrong size")
    }

    pub fn check_seal(&self, sled: &Path) -> Result<()> {
        let found = seal(&self.path(sled), |_| Ok(Box::new(io::sink())))?;
        self.require(found == (self.size, self.seal), "does not match its seal")
    }

    pub fn check_ends(&self, mirror: &Mirror) -> Result<()> {
        self.require(mirror.reaches(self.to)?, "differs from the mirror")
    }

    /// Opens a temporary copy and compares every byte with the mirror.
    pub fn compare(&self, sled: &Path, mirror: &Mirror) -> Result<()> {
        let scratch = tempfile::tempdir().during("create a temporary directory")?;
        let found = seal(&self.path(sled), |file| {
            let path = scratch.path().join(file);
            let copy = fs::create_dir_all(disk::parent(&path)).and_then(|()| File::create(&path));
            Ok(Box::new(copy.at("write", &path)?))
        })?;
        self.require(found == (self.size, self.seal), "does not match its seal")?;
        with_store(scratch.path(), |store| {
            let mut offset = self.from.offset;
            for entry in store.iter() {
                let (key, run) = entry.map_err(failure)?;
                let end = offset.saturating_add(run.len() as u64);
                let mirrored = mirror.span(offset, end).bytes().during("read the mirror")?;
                self.require(key == offset.to_be_bytes() && run == mirrored, "differs from the mirror")?;
                offset = end;
            }
            self.require(offset == self.to.offset, "is incomplete")
        })
    }
}

/// The size and seal of the files under `root`, each of which is also written to what `tap` returns.
fn seal(root: &Path, tap: impl Fn(&Path) -> Result<Box<dyn io::Write>>) -> Result<(u64, Hash)> {
    let (mut total, mut hasher) = (0, blake3::Hasher::new());
    for file in disk::walk(root)? {
        let path = root.join(&file);
        // A writer may be retiring this volume; the seal then differs and the caller looks at the manifest again.
        let Some(mut content) = disk::found(File::open(&path)).at("open", &path)? else { continue };
        let (size, hash) = vault::transfer(&mut content, &mut tap(&file)?).at("copy", &path)?;
        hasher.update(file.to_string_lossy().replace('\\', "/").as_bytes()).update(&[0]).update(&hash.0);
        total += size;
    }
    Ok((total, Hash::finish(&hasher)))
}

/// Runs `work` on the store at `path`, and returns once sled has let go of its files.
fn with_store<T>(path: &Path, work: impl FnOnce(&sled::Db) -> Result<T>) -> Result<T> {
    // Small segments keep a small volume small: longer values go to files of their own.
    let config = sled::Config::new().path(path).segment_size(4096).cache_capacity(FULL).flush_every_ms(None);
    let outcome = work(&config.open().map_err(failure)?);
    let lock = path.join("db");
    let (file, started) = (File::open(&lock).at("open", &lock)?, Instant::now());
    while file.try_lock().is_err() {
        if started.elapsed() > Duration::from_secs(30) {
            return outcome.and(Err(LogError::Unavailable("sled did not release its files; try again".into())));
        }
        std::thread::sleep(Duration::from_micros(200));
    }
    outcome
}

fn failure(error: sled::Error) -> LogError {
    let cause = match error {
        sled::Error::Io(cause) => cause,
        _ => io::Error::other("sled could not read back its own files"),
    };
    LogError::Io { action: "use the sled copy".into(), cause }
}
