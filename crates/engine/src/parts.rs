//! The files of a cache. None is synced, and none is believed unless it matches its hash.

use crate::locked;
use index_ledger_events::Digest;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Serialize, de::DeserializeOwned};
use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

const LARGEST_FILE: usize = 1 << 30;
/// A part this young may belong to a list that another process has yet to save.
const GRACE: Duration = Duration::from_secs(3600);

pub(crate) fn encode(value: &impl Serialize, bytes: &mut Vec<u8>) -> io::Result<()> {
    bincode::serde::encode_into_std_write(value, bytes, bincode::config::legacy()).map(drop).map_err(io::Error::other)
}

/// A value, and the bytes after it.
pub(crate) fn decode<'a, T: serde::Deserialize<'a>>(bytes: &'a [u8]) -> Option<(T, &'a [u8])> {
    let config = bincode::config::legacy().with_limit::<LARGEST_FILE>();
    let (value, length) = bincode::serde::borrow_decode_from_slice(bytes, config).ok()?;
    Some((value, bytes.get(length..)?))
}

fn replace(folder: &Path, name: &str, bytes: &[u8]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let mut file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    file.write_all(bytes)?;
    file.persist(folder.join(name)).map(drop).map_err(|failure| failure.error)
}

/// A file with a name of its own, and a checksum at its end.
pub(crate) struct CacheFile {
    pub name: &'static str,
    /// Part of the checksum, so that a file of another layout or release is rebuilt and never read.
    pub layout: &'static str,
}

impl CacheFile {
    fn checksum(&self, bytes: &[u8]) -> [u8; 32] {
        let mut hasher = blake3::Hasher::new();
        hasher.update(self.layout.as_bytes()).update(env!("CARGO_PKG_VERSION").as_bytes());
        hasher.update(bytes).finalize().into()
    }

    pub fn load<T: DeserializeOwned>(&self, folder: &Path) -> Option<T> {
        let file = fs::read(folder.join(self.name)).ok()?;
        let (bytes, checksum) = file.split_last_chunk()?;
        if self.checksum(bytes) != *checksum {
            return None;
        }
        decode(bytes).map(|(value, _)| value)
    }

    pub fn save(&self, folder: &Path, value: &impl Serialize) -> io::Result<()> {
        let mut bytes = Vec::new();
        encode(value, &mut bytes)?;
        bytes.extend_from_slice(&self.checksum(&bytes));
        replace(folder, self.name, &bytes)
    }
}

/// A file with no name, which goes when the process does.
#[derive(Default)]
struct Scratch {
    file: Option<File>,
    length: u64,
    places: FxHashMap<Digest, Range<u64>>,
}

/// Runs of bytes, each found by its hash. They go to a folder if one can be written, and otherwise to a scratch file.
pub(crate) struct Parts {
    folder: Option<PathBuf>,
    scratch: Mutex<Scratch>,
}

impl Parts {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, scratch: Mutex::default() }
    }

    /// `None` if the bytes could be written nowhere.
    pub fn put(&self, bytes: &[u8]) -> Option<Digest> {
        let digest = Digest::of(bytes);
        if self.folder.as_ref().is_some_and(|folder| replace(folder, &digest.to_string(), bytes).is_ok()) {
            return Some(digest);
        }
        let scratch = &mut *locked(&self.scratch);
        if scratch.file.is_none() {
            scratch.file = tempfile::tempfile().ok();
        }
        let start = scratch.length;
        scratch.file.as_ref()?.write_all_at(bytes, start).ok()?;
        scratch.length += bytes.len() as u64;
        scratch.places.insert(digest, start..scratch.length);
        Some(digest)
    }

    /// `None` if the part is missing or damaged.
    pub fn get(&self, digest: Digest) -> Option<Vec<u8>> {
        let is_sound = |bytes: &Vec<u8>| Digest::of(bytes) == digest;
        let kept = self.folder.as_ref().and_then(|folder| fs::read(folder.join(digest.to_string())).ok());
        kept.filter(is_sound).or_else(|| self.get_from_scratch(digest).filter(is_sound))
    }

    fn get_from_scratch(&self, digest: Digest) -> Option<Vec<u8>> {
        let scratch = locked(&self.scratch);
        let place = scratch.places.get(&digest)?;
        let mut bytes = vec![0; usize::try_from(place.end - place.start).ok()?];
        scratch.file.as_ref()?.read_exact_at(&mut bytes, place.start).ok()?;
        Some(bytes)
    }

    fn files(&self) -> impl Iterator<Item = fs::DirEntry> {
        self.folder.iter().flat_map(fs::read_dir).flatten().flatten()
    }

    /// Whether the folder has a file for each of some parts.
    pub fn has_all(&self, wanted: &FxHashSet<Digest>) -> bool {
        let present = self.files().filter_map(|file| file.file_name().to_str()?.parse::<Digest>().ok());
        present.filter(|digest| wanted.contains(digest)).count() == wanted.len()
    }

    /// Removes the old files that are none of some parts. Whoever still wants one reads the log for it.
    pub fn sweep(&self, wanted: &FxHashSet<Digest>) {
        for file in self.files() {
            let digest = file.file_name().to_str().and_then(|name| name.parse::<Digest>().ok());
            if digest.is_some_and(|digest| wanted.contains(&digest)) {
                continue;
            }
            let age = file.metadata().and_then(|it| it.modified()).ok().and_then(|time| time.elapsed().ok());
            if age.is_some_and(|age| age > GRACE) {
                let _ = fs::remove_file(file.path());
            }
        }
    }
}
