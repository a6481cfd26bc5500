//! Framing: a tag, a length, a body and the body's hash. Mirrors, exports and sled values are runs of frames.

use std::io::{self, Read};

use crate::block::HEADER_LEN;
use crate::{Block, Cursor, Hash, MAX_PAYLOAD};

/// The magic and the format version that open a mirror or an export.
pub(crate) const PREAMBLE: &[u8; 12] = b"IDXLEDGR\x01\0\0\0";
pub(crate) const MAGIC_LEN: usize = 8;
pub(crate) const PREFIX_LEN: usize = 5;
pub(crate) const OVERHEAD: usize = PREFIX_LEN + 32;
pub(crate) const MAX_BODY: usize = HEADER_LEN + MAX_PAYLOAD;

pub(crate) const BLOCK: u8 = b'B';
pub(crate) const HEAD: u8 = b'H';
pub(crate) const FILE: u8 = b'F';
pub(crate) const MANIFEST: u8 = b'M';

pub(crate) const MISMATCH: &str = "its bytes do not match its hash";
const MALFORMED: &str = "its header is malformed";

/// Stored bytes and the hash stored beside them, neither yet checked.
#[derive(Clone, Debug)]
pub struct Frame {
    pub body: Vec<u8>,
    pub hash: Hash,
}

impl Frame {
    /// Malformed framing is `InvalidData` or `UnexpectedEof`: see [`is_damage`].
    pub(crate) fn read(reader: &mut impl Read, tag: u8) -> io::Result<Self> {
        let mut prefix = [0; PREFIX_LEN];
        reader.read_exact(&mut prefix)?;
        let [found, length @ ..] = prefix;
        let length = u32::from_le_bytes(length) as usize;
        if found != tag {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "its frame has the wrong tag"));
        }
        if length > MAX_BODY {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "its frame claims an impossible length"));
        }
        let mut frame = Self { body: vec![0; length], hash: Hash::ZERO };
        reader.read_exact(&mut frame.body)?;
        reader.read_exact(&mut frame.hash.0)?;
        Ok(frame)
    }

    /// The body, if it matches the hash.
    pub(crate) fn checked(self) -> Option<Vec<u8>> {
        (Hash::of(&self.body) == self.hash).then_some(self.body)
    }

    /// The block in this frame, wherever in the chain it claims to be.
    pub(crate) fn block(self, offset: u64) -> Result<Block, &'static str> {
        let hash = self.hash;
        let body = self.checked().ok_or(MISMATCH)?;
        Block::parse(body, hash, offset).ok_or(MALFORMED)
    }

    /// The block in this frame, if it is the one that follows `at`.
    pub(crate) fn block_at(self, at: Cursor) -> Result<Block, &'static str> {
        let hash = self.hash;
        Self { body: self.checked().ok_or(MISMATCH)?, hash }.unhashed_block_at(at)
    }

    /// The same, taking the stored hash on trust.
    pub(crate) fn unhashed_block_at(self, at: Cursor) -> Result<Block, &'static str> {
        let block = Block::parse(self.body, self.hash, at.offset).ok_or(MALFORMED)?;
        match block.start() {
            start if start == at => Ok(block),
            start if start.height != at.height => Err("another block is in its place"),
            start if start.previous != at.previous => Err("it does not link to the hash of the block before it"),
            _ => Err("its sequence numbers do not follow on"),
        }
    }
}

/// Whether a read failed because of the bytes, not the device.
pub(crate) fn is_damage(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof)
}

fn push(out: &mut Vec<u8>, tag: u8, body: &[u8], hash: Hash) {
    out.reserve(body.len() + OVERHEAD);
    out.push(tag);
    out.extend_from_slice(&(body.len() as u32).to_le_bytes());
    out.extend_from_slice(body);
    out.extend_from_slice(&hash.0);
}

pub(crate) fn push_block(out: &mut Vec<u8>, block: &Block) {
    push(out, BLOCK, block.bytes(), block.hash());
}

pub(crate) fn of_block(block: &Block) -> Vec<u8> {
    let mut out = Vec::new();
    push_block(&mut out, block);
    out
}

pub(crate) fn of_record(tag: u8, body: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    push(&mut out, tag, body, Hash::of(body));
    out
}
