//! Logs to test with.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use index_ledger_log::{Block, Cursor, Draft, Location, Log, Result, Verification, Writer};
use tempfile::TempDir;

pub const NAME: &str = "example.com/indices";
pub const WAIT: Duration = Duration::from_secs(20);

pub fn draft(count: u32, payload: impl Into<Vec<u8>>) -> Draft {
    Draft { count, payload: payload.into() }
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof().fill(&mut bytes);
    bytes
}

pub fn writer(log: &Log) -> Writer {
    log.writer("a test", WAIT).unwrap()
}

/// One commit of ten events for each payload, all by one writer.
pub fn append<P: Into<Vec<u8>>>(log: &Log, payloads: impl IntoIterator<Item = P>) -> Cursor {
    let mut writer = writer(log);
    for payload in payloads {
        writer.stage(draft(10, payload), 7, true).unwrap();
        writer.commit().unwrap();
    }
    writer.close().unwrap();
    log.head().unwrap()
}

pub fn read_all(log: &Log) -> Result<Vec<Block>> {
    log.blocks(Cursor::START, log.head()?).collect()
}

pub fn verify(log: &Log) -> Result<Verification> {
    log.verify(&|_| Ok(()))
}

pub fn read_file(log: &Log, name: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    log.file(name).unwrap()?.read_to_end(&mut bytes).unwrap();
    Some(bytes)
}

pub type Snapshot = BTreeMap<PathBuf, Vec<u8>>;

/// Every file under `root`.
pub fn snapshot(root: &Path) -> Snapshot {
    let mut files = Snapshot::new();
    for entry in fs::read_dir(root).unwrap() {
        let (path, name) = entry.map(|entry| (entry.path(), PathBuf::from(entry.file_name()))).unwrap();
        if path.is_dir() {
            files.extend(snapshot(&path).into_iter().map(|(inner, bytes)| (name.join(inner), bytes)));
        } else {
            files.insert(name, fs::read(path).unwrap());
        }
    }
    files
}

/// A ledger directory, and room beside it.
pub struct Scratch {
    pub dir: TempDir,
    pub root: PathBuf,
    pub location: Location,
}

impl Scratch {
    pub fn empty() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let root = dir.path().join("ledger");
        Self { dir, location: Location::Directory(root.clone()), root }
    }

    pub fn with<P: Into<Vec<u8>>>(payloads: impl IntoIterator<Item = P>) -> (Self, Log) {
        let scratch = Self::empty();
        let log = Log::create(&scratch.location, NAME, 1).unwrap();
        append(&log, payloads);
        (scratch, log)
    }

    pub fn holding(files: &Snapshot) -> Self {
        let scratch = Self::empty();
        for (name, bytes) in files {
            let path = scratch.root.join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        scratch
    }

    pub fn open(&self) -> Result<Log> {
        Log::open(&self.location)
    }
}
