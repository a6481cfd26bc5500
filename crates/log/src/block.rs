//! Blocks, the places between them, and the first block of all.

use std::fmt;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Hash, LogError, Result, frame};

/// The version of the bytes that this release writes.
pub const FORMAT_VERSION: u32 = 1;
/// The largest payload of one block, in bytes.
pub const MAX_PAYLOAD: usize = 16 << 20;
pub(crate) const HEADER_LEN: usize = 61;
const MAX_NAME_LEN: usize = 255;

/// Encodes a record of fixed-width little-endian fields.
pub(crate) fn encode(record: &impl Serialize) -> Vec<u8> {
    // Integers, arrays and vectors of them cannot fail to encode into memory.
    bincode::serde::encode_to_vec(record, bincode::config::legacy()).unwrap_or_default()
}

/// Decodes a fixed-width record from the front of `bytes`, and returns what follows it.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<(T, &[u8])> {
    let config = bincode::config::legacy().with_limit::<MAX_PAYLOAD>();
    let (record, used) = bincode::serde::decode_from_slice(bytes, config).ok()?;
    Some((record, bytes.get(used..)?))
}

/// A place between two blocks. It is the same in every store that holds the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cursor {
    /// How many blocks come before it.
    pub height: u64,
    /// The total length of their frames.
    pub offset: u64,
    /// The sequence number of the first event after it.
    pub next_seq: u64,
    /// The hash of the block before it.
    pub previous: Hash,
}

impl Cursor {
    /// The place before genesis.
    pub const START: Self = Self { height: 0, offset: 0, next_seq: 0, previous: Hash::ZERO };
}

/// What a writer asks to have appended.
#[derive(Clone, Debug)]
pub struct Draft {
    /// How many sequence numbers the payload takes.
    pub count: u32,
    /// At most [`MAX_PAYLOAD`] bytes, which the log never looks into.
    pub payload: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Header {
    height: u64,
    first_seq: u64,
    count: u32,
    appended_at: i64,
    ends_commit: bool,
    previous: Hash,
}

/// One link of the chain, with exactly the bytes that were stored.
#[derive(Clone, PartialEq, Eq)]
pub struct Block {
    header: Header,
    offset: u64,
    hash: Hash,
    bytes: Vec<u8>,
}

impl Block {
    pub(crate) fn new(at: Cursor, draft: &Draft, appended_at: i64, ends_commit: bool) -> Result<Self> {
        if draft.payload.len() > MAX_PAYLOAD {
            let size = draft.payload.len();
            return Err(LogError::Invalid(format!("a block holds at most {MAX_PAYLOAD} bytes, not {size}; split it")));
        }
        let Cursor { height, offset, next_seq: first_seq, previous } = at;
        let header = Header { height, first_seq, count: draft.count, appended_at, ends_commit, previous };
        let mut bytes = encode(&header);
        bytes.extend_from_slice(&draft.payload);
        Ok(Self { header, offset, hash: Hash::of(&bytes), bytes })
    }

    /// Reads a block that came from outside a log, such as a report. Its cursors' offsets mean nothing.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        let hash = Hash::of(&bytes);
        Self::parse(bytes, hash, 0).ok_or_else(|| LogError::Invalid("these bytes are not a block".into()))
    }

    /// `hash` must be the hash of `bytes`.
    pub(crate) fn parse(bytes: Vec<u8>, hash: Hash, offset: u64) -> Option<Self> {
        let (header, payload) = decode::<Header>(&bytes)?;
        header.height.checked_add(1)?;
        header.first_seq.checked_add(header.count.into())?;
        (payload.len() <= MAX_PAYLOAD).then_some(())?;
        Some(Self { header, offset, hash, bytes })
    }

    /// The place before this block.
    pub fn start(&self) -> Cursor {
        let Header { height, first_seq, previous, .. } = self.header;
        Cursor { height, offset: self.offset, next_seq: first_seq, previous }
    }

    /// The place after this block.
    pub fn end(&self) -> Cursor {
        Cursor {
            height: self.header.height.saturating_add(1),
            offset: self.offset.saturating_add((self.bytes.len() + frame::OVERHEAD) as u64),
            next_seq: self.header.first_seq.saturating_add(self.header.count.into()),
            previous: self.hash,
        }
    }

    /// The BLAKE3 hash of [`Block::bytes`].
    pub fn hash(&self) -> Hash {
        self.hash
    }

    /// How many blocks come before this one.
    pub fn height(&self) -> u64 {
        self.header.height
    }

    /// The sequence number of its first event.
    pub fn first_seq(&self) -> u64 {
        self.header.first_seq
    }

    /// How many events it holds.
    pub fn count(&self) -> u32 {
        self.header.count
    }

    /// The writer's clock, in nanoseconds since 1970 UTC.
    pub fn appended_at(&self) -> i64 {
        self.header.appended_at
    }

    /// Whether it is the last block of its commit.
    pub fn ends_commit(&self) -> bool {
        self.header.ends_commit
    }

    /// The bytes after the header.
    pub fn payload(&self) -> &[u8] {
        self.bytes.get(HEADER_LEN..).unwrap_or_default()
    }

    /// Header and payload: exactly what is hashed.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl fmt::Debug for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Block({}, {})", self.height(), self.hash)
    }
}

/// What block 0 says. It takes sequence number 0, so the first event is number 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Genesis {
    /// The log's name, which is the origin of its checkpoints.
    pub name: String,
    /// Random, so that two logs of one name share no block.
    pub id: [u8; 16],
}

impl Genesis {
    pub(crate) fn first_block(name: &str, now: i64) -> Result<Block> {
        check_name(name)?;
        let mut payload = encode(&(FORMAT_VERSION, random::<16>()?));
        payload.extend_from_slice(name.as_bytes());
        Block::new(Cursor::START, &Draft { count: 1, payload }, now, true)
    }

    /// Reads block 0.
    pub fn from_block(block: &Block) -> Result<Self> {
        let malformed = || LogError::Damaged {
            what: "the first block is not a genesis block".into(),
            remedy: "restore a backup or a replica",
        };
        let ((version, id), name) = decode::<(u32, [u8; 16])>(block.payload()).ok_or_else(malformed)?;
        if version != FORMAT_VERSION {
            return Err(LogError::Unavailable(format!("this ledger is in format {version}; upgrade index-ledger")));
        }
        let well_placed = block.start() == Cursor::START && block.count() == 1 && block.ends_commit();
        match std::str::from_utf8(name) {
            Ok(name) if well_placed && check_name(name).is_ok() => Ok(Self { name: name.into(), id }),
            _ => Err(malformed()),
        }
    }
}

/// Names of logs and keys follow C2SP signed-note's rule for key names.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let forbidden = |c: char| c.is_whitespace() || c.is_control() || c == '+';
    if name.is_empty() || name.len() > MAX_NAME_LEN || name.contains(forbidden) {
        return Err(LogError::Invalid(format!(
            "a name has 1 to {MAX_NAME_LEN} bytes and no spaces or plus signs; use one like example.com/indices"
        )));
    }
    Ok(())
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|cause| LogError::Unavailable(format!("the system gave no random bytes ({cause}); try again")))?;
    Ok(bytes)
}
