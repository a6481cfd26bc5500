//! Logs to test with.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use index_ledger_log::{
    Block, Checkpoint, Cursor, Draft, Location, Log, Result, SignerKey, Verification, Writer, copy,
};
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

/// The frame of a block with these bytes, as someone who can rewrite the disk would make it.
pub fn frame(tag: u8, body: &[u8]) -> Vec<u8> {
    [&[tag], &(body.len() as u32).to_le_bytes()[..], body, blake3::hash(body).as_bytes()].concat()
}

/// An export of any blocks, built from `docs/format.md` and not by the library.
pub fn forge_export(blocks: &[&Block]) -> Vec<u8> {
    let frames: Vec<u8> = blocks.iter().flat_map(|block| frame(b'B', block.bytes())).collect();
    let (next_seq, last) = blocks.last().map_or((0, [0; 32]), |last| (last.end().next_seq, last.hash().0));
    let numbers = |numbers: &[u64]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>();
    let length = frames.len() as u64;
    let head = [numbers(&[blocks.len() as u64, length, next_seq]), last.into(), numbers(&[0, 121 + length])].concat();
    [b"IDXLEDGR\x01\0\0\0".as_slice(), &frame(b'H', &head), &frames].concat()
}

impl Scratch {
    pub fn open_export(&self, bytes: &[u8]) -> Result<Log> {
        let path = self.dir.path().join("given");
        fs::write(&path, bytes).unwrap();
        Log::open(&Location::Export(path))
    }

    pub fn export(&self, log: &Log) -> Vec<u8> {
        let path = self.dir.path().join("exported");
        log.export(&path, log.head().unwrap(), &|_| true).unwrap();
        let bytes = fs::read(&path).unwrap();
        fs::remove_file(path).unwrap();
        bytes
    }

    /// A ledger that shares the first `blocks` of `log`.
    pub fn fork(log: &Log, blocks: usize) -> (Self, Log) {
        let (scratch, all) = (Self::empty(), read_all(log).unwrap());
        let prefix = scratch.open_export(&forge_export(&all.iter().take(blocks).collect::<Vec<_>>())).unwrap();
        copy(&prefix, &scratch.location).unwrap();
        let fork = scratch.open().unwrap();
        (scratch, fork)
    }
}

pub fn checkpoint(log: &Log) -> Checkpoint {
    let tree = log.tree(log.head().unwrap()).unwrap();
    Checkpoint { origin: NAME.into(), size: tree.size(), root: tree.root(tree.size()).unwrap() }
}

pub fn key(seed: u8) -> SignerKey {
    SignerKey::from_seed(NAME, [seed; 32]).unwrap()
}
