//! The Merkle tree of RFC 6962 over block hashes, and its proofs.

use sha2::{Digest, Sha256};

use crate::{Hash, LogError, Result};

/// Why a proof, a checkpoint or a key was not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProofError {
    #[error("{0}")]
    Malformed(&'static str),
    #[error("the proof leads to the root {computed}, not {expected}")]
    WrongRoot { computed: Hash, expected: Hash },
    #[error("the checkpoint is not signed by the key {0}")]
    NotSigned(String),
    #[error("the signature by the key {0} is not valid")]
    BadSignature(String),
    #[error("the checkpoint is of the log {found:?}, not {expected:?}")]
    WrongOrigin { found: String, expected: String },
    #[error("the log has {blocks} blocks but the checkpoint covers {size}: its end has been cut off")]
    Shortened { blocks: u64, size: u64 },
    #[error("the log's first {size} blocks are not the ones that the checkpoint covers: it has been rewritten")]
    Rewritten { size: u64 },
}

// RFC 6962, 2.1: the prefixes keep an inner node from passing as a leaf.
fn leaf_hash(block: Hash) -> Hash {
    Hash(Sha256::new().chain_update([0]).chain_update(block.0).finalize().into())
}

fn node_hash(left: Hash, right: Hash) -> Hash {
    Hash(Sha256::new().chain_update([1]).chain_update(left.0).chain_update(right.0).finalize().into())
}

/// The largest power of two below `size`, which is at least 2.
fn split(size: u64) -> u64 {
    1 << (size - 1).ilog2()
}

/// The siblings met on the way from the root to the subtree that a proof starts from.
struct Path {
    /// From the bottom up: the leaves under each sibling, and whether it is on the left.
    siblings: Vec<(u64, u64, bool)>,
    /// The leaves under the subtree at the bottom.
    bottom: (u64, u64),
}

impl Path {
    /// Descends towards leaf `last` until `arrived` accepts a subtree's leaves.
    fn down(last: u64, size: u64, arrived: impl Fn(u64, u64) -> bool) -> Self {
        let (mut from, mut to, mut siblings) = (0, size, Vec::new());
        while !arrived(from, to) {
            let middle = from + split(to - from);
            if last < middle {
                siblings.push((middle, to, false));
                to = middle;
            } else {
                siblings.push((from, middle, true));
                from = middle;
            }
        }
        siblings.reverse();
        Self { siblings, bottom: (from, to) }
    }

    /// RFC 6962, 2.1.1.
    fn inclusion(leaf: u64, size: u64) -> Option<Self> {
        (leaf < size).then(|| Self::down(leaf, size, |from, to| to - from == 1))
    }

    /// RFC 6962, 2.1.2.
    fn consistency(old: u64, size: u64) -> Option<Self> {
        (0 < old && old <= size).then(|| Self::down(old - 1, size, |_, to| to == old))
    }

    /// The root above `bottom`, and the root of the leaves up to and including it.
    fn climb(&self, bottom: Hash, proof: &[Hash]) -> Result<(Hash, Hash), ProofError> {
        if proof.len() != self.siblings.len() {
            return Err(WRONG_LENGTH);
        }
        Ok(self.siblings.iter().zip(proof).fold((bottom, bottom), |(all, prefix), (&(_, _, left), &sibling)| {
            if left { (node_hash(sibling, all), node_hash(sibling, prefix)) } else { (node_hash(all, sibling), prefix) }
        }))
    }
}

const WRONG_LENGTH: ProofError = ProofError::Malformed("the proof has the wrong number of hashes for its sizes");

/// A tree whose leaves are block hashes, in order of height. It also answers for each of its earlier sizes.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// `levels[k][i]` is the root of the `2^k` leaves from `i * 2^k`.
    levels: Vec<Vec<Hash>>,
}

impl Tree {
    /// Adds the next block.
    pub fn push(&mut self, block: Hash) {
        let mut hash = leaf_hash(block);
        for level in &mut self.levels {
            level.push(hash);
            match level[..] {
                [.., left, right] if level.len() % 2 == 0 => hash = node_hash(left, right),
                _ => return,
            }
        }
        self.levels.push(vec![hash]);
    }

    /// How many leaves it has.
    pub fn size(&self) -> u64 {
        self.levels.first().map_or(0, |leaves| leaves.len() as u64)
    }

    /// The root of the first `size` leaves.
    pub fn root(&self, size: u64) -> Result<Hash> {
        self.require(size)?;
        Ok(if size == 0 { Hash(Sha256::digest([]).into()) } else { self.subtree(0, size) })
    }

    /// The proof that the block at height `leaf` is under the root of the first `size`.
    pub fn inclusion(&self, leaf: u64, size: u64) -> Result<Vec<Hash>> {
        self.require(size)?;
        let path = Path::inclusion(leaf, size)
            .ok_or_else(|| LogError::Invalid(format!("block {leaf} is not among the first {size}")))?;
        Ok(self.siblings(&path).collect())
    }

    /// The proof that the first `size` leaves extend the first `old`.
    pub fn consistency(&self, old: u64, size: u64) -> Result<Vec<Hash>> {
        self.require(size)?;
        let path = Path::consistency(old, size)
            .ok_or_else(|| LogError::Invalid(format!("the earlier size must be from 1 to {size}, not {old}")))?;
        // When the bottom subtree is the whole old tree, the verifier has its root already.
        let bottom = (path.bottom.0 > 0).then(|| self.subtree(path.bottom.0, path.bottom.1));
        Ok(bottom.into_iter().chain(self.siblings(&path)).collect())
    }

    fn require(&self, size: u64) -> Result<()> {
        match self.size() {
            have if have < size => Err(LogError::Invalid(format!("the log has {have} blocks, not {size}"))),
            _ => Ok(()),
        }
    }

    fn siblings(&self, path: &Path) -> impl Iterator<Item = Hash> {
        path.siblings.iter().map(|&(from, to, _)| self.subtree(from, to))
    }

    /// `from..to` is a node of some tree no larger than this one, so a full one is aligned and present.
    fn subtree(&self, from: u64, to: u64) -> Hash {
        let size = to - from;
        if size.is_power_of_two() {
            return self.levels[size.ilog2() as usize][(from / size) as usize];
        }
        let middle = from + split(size);
        node_hash(self.subtree(from, middle), self.subtree(middle, to))
    }
}

impl FromIterator<Hash> for Tree {
    fn from_iter<I: IntoIterator<Item = Hash>>(blocks: I) -> Self {
        let mut tree = Self::default();
        blocks.into_iter().for_each(|block| tree.push(block));
        tree
    }
}

fn same_root(computed: Hash, expected: Hash) -> Result<(), ProofError> {
    if computed == expected { Ok(()) } else { Err(ProofError::WrongRoot { computed, expected }) }
}

/// Checks that the block with hash `block` is at height `leaf` in the tree of `size` leaves with this `root`.
pub fn verify_inclusion(block: Hash, leaf: u64, size: u64, proof: &[Hash], root: Hash) -> Result<(), ProofError> {
    let path = Path::inclusion(leaf, size).ok_or(ProofError::Malformed("the block lies beyond the tree's size"))?;
    same_root(path.climb(leaf_hash(block), proof)?.0, root)
}

/// Checks that the tree of `size` leaves extends the tree of `old` leaves. An empty tree proves nothing, and is refused.
pub fn verify_consistency(old: u64, old_root: Hash, size: u64, root: Hash, proof: &[Hash]) -> Result<(), ProofError> {
    let path = Path::consistency(old, size)
        .ok_or(ProofError::Malformed("the earlier tree is empty, or larger than the later one"))?;
    let (&bottom, proof) =
        if path.bottom.0 == 0 { (&old_root, proof) } else { proof.split_first().ok_or(WRONG_LENGTH)? };
    let (all, prefix) = path.climb(bottom, proof)?;
    same_root(prefix, old_root).and(same_root(all, root))
}
