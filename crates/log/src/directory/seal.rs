//! Compares sled's files with the mirror byte for byte, without opening them.
//!
//! sled stores a value as it is, so each run of frames can be found by the label before it. The seal is a hash of all
//! the other bytes. Together they cover every byte, and hash no block twice.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::salvage::SEARCH_LIMIT;
use crate::block::{decode, encode};
use crate::error::During;
use crate::mirror::Mirror;
use crate::{Hash, Result, disk};

const MARK: [u8; 8] = *b"IDXRUN\0\x01";
pub(super) const LABEL_LEN: usize = 24;
const PIECE: usize = 128 << 10;

/// What goes before the frames between two offsets.
pub(super) fn label(run: Range<u64>) -> Vec<u8> {
    encode(&(MARK, run.start, run.end))
}

/// What a volume's files hold.
pub(super) struct Contents {
    /// The total length of the files.
    pub size: u64,
    pub seal: Hash,
    /// The stretches that are just as the mirror has them.
    runs: Vec<Range<u64>>,
}

impl Contents {
    pub fn read(volume: &Path, mirror: &Mirror) -> Result<Self> {
        let (mut size, mut hasher, mut runs) = (0, blake3::Hasher::new(), Vec::new());
        let (mut bytes, mut piece) = (Vec::new(), vec![0; PIECE]);
        for name in disk::walk(volume)? {
            let path = volume.join(&name);
            // A writer may be retiring this volume; the seal then differs and the caller looks at the manifest again.
            let Some(file) = disk::found(File::open(&path)).at("open", &path)? else { continue };
            let length = file.metadata().at("read", &path)?.len();
            bytes.clear();
            bytes.reserve(length.min(SEARCH_LIMIT) as usize);
            file.take(SEARCH_LIMIT).read_to_end(&mut bytes).at("read", &path)?;
            size += length;
            hasher.update(name.to_string_lossy().replace('\\', "/").as_bytes()).update(&encode(&(0u8, length)));
            let mut rest = bytes.as_slice();
            while let Some(at) = rest.windows(LABEL_LEN).position(|window| window.starts_with(&MARK)) {
                let Some(((_, from, to), after)) = decode::<([u8; 8], u64, u64)>(&rest[at..]) else { break };
                hasher.update(&rest[..at + LABEL_LEN]);
                rest = after;
                if let Some((run, after)) = rest.split_at_checked(to.saturating_sub(from) as usize)
                    && same(run, &mut mirror.span(from, to), &mut piece)?
                {
                    runs.push(from..to);
                    rest = after;
                }
            }
            hasher.update(rest);
        }
        runs.sort_by_key(|run| run.start);
        runs.dedup();
        Ok(Self { size, seal: Hash::finish(&hasher), runs })
    }

    /// Whether its runs are exactly this stretch of the mirror.
    pub fn covers(&self, stretch: Range<u64>) -> bool {
        self.runs.iter().try_fold(stretch.start, |at, run| (run.start == at).then_some(run.end)) == Some(stretch.end)
    }
}

fn same(mut run: &[u8], mirrored: &mut impl Read, piece: &mut [u8]) -> Result<bool> {
    loop {
        let read = mirrored.read(piece).during("read the mirror")?;
        match run.strip_prefix(&piece[..read]) {
            Some(rest) if read > 0 => run = rest,
            _ => return Ok(run.is_empty()),
        }
    }
}
