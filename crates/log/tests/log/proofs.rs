//! The tree and its proofs, beside Cloudflare's `tlog_tiles`.

use index_ledger_log::{Hash, Tree, verify_consistency, verify_inclusion};
use tlog_tiles as peer;

const LEAVES: u64 = 33;

fn block(number: u64) -> Hash {
    Hash::of(&number.to_le_bytes())
}

struct PeerTree(Vec<peer::Hash>);

impl peer::HashReader for PeerTree {
    fn read_hashes(&self, indexes: &[u64]) -> Result<Vec<peer::Hash>, peer::Error> {
        Ok(indexes.iter().map(|&index| self.0[index as usize]).collect())
    }
}

fn theirs(proof: &[Hash]) -> Vec<peer::Hash> {
    proof.iter().map(|hash| peer::Hash(hash.0)).collect()
}

#[test]
fn roots_and_proofs_are_those_of_another_implementation() {
    let tree: Tree = (0..LEAVES).map(block).collect();
    let mut other = PeerTree(Vec::new());
    for number in 0..LEAVES {
        let hashes = peer::stored_hashes(number, &block(number).0, &other).unwrap();
        other.0.extend(hashes);
    }
    for size in 0..=LEAVES {
        assert_eq!(tree.root(size).unwrap().0, peer::tree_hash(size, &other).unwrap().0);
        for leaf in 0..size {
            assert_eq!(theirs(&tree.inclusion(leaf, size).unwrap()), peer::prove_record(size, leaf, &other).unwrap());
            let old = leaf + 1;
            assert_eq!(theirs(&tree.consistency(old, size).unwrap()), peer::prove_tree(size, old, &other).unwrap());
        }
    }
    assert!(tree.root(LEAVES + 1).is_err() && tree.inclusion(3, 3).is_err() && tree.consistency(0, 3).is_err());
}

/// A claim about a leaf or an earlier tree: `subject` is its hash, and `number` its index or size.
#[derive(Clone, Debug, PartialEq)]
struct Vector {
    subject: Hash,
    number: u64,
    size: u64,
    root: Hash,
    proof: Vec<Hash>,
}

fn flipped(mut hash: Hash) -> Hash {
    hash.0[7] ^= 4;
    hash
}

impl Vector {
    fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut changed = self.clone();
        change(&mut changed);
        changed
    }

    /// Changes that no verifier may accept.
    fn broken(&self) -> Vec<Self> {
        let mut all = vec![
            self.with(|v| v.subject = flipped(v.subject)),
            self.with(|v| v.root = flipped(v.root)),
            self.with(|v| v.proof.clear()),
            self.with(|v| v.proof.reverse()),
            self.with(|v| v.proof.push(v.root)),
            self.with(|v| v.proof.insert(0, v.subject)),
            self.with(|v| v.size = 0),
            self.with(|v| v.size = u64::MAX),
            self.with(|v| v.number = u64::MAX),
            self.with(|v| v.number = v.size + 1),
        ];
        for index in 0..self.proof.len() {
            all.push(self.with(|v| v.proof[index] = flipped(v.proof[index])));
            all.push(self.with(|v| _ = v.proof.remove(index)));
        }
        all.retain(|vector| vector != self);
        all
    }

    /// A proof does not bind the sizes, only the path's shape, so these are compared with the peer's verdict.
    fn resized(&self) -> impl Iterator<Item = Self> {
        let sizes = [self.size - 1, self.size + 1, self.size * 2].map(|size| self.with(|v| v.size = size));
        sizes.into_iter().chain([self.number ^ 1, self.number + 2].map(|number| self.with(|v| v.number = number)))
    }
}

fn check(sound: impl Iterator<Item = Vector>, ours: impl Fn(&Vector) -> bool, peers: impl Fn(&Vector) -> bool) {
    let (mut accepted, mut refused) = (0, 0);
    for vector in sound {
        assert!(ours(&vector) && peers(&vector), "{vector:?}");
        vector.resized().for_each(|resized| assert_eq!(ours(&resized), peers(&resized), "{resized:?}"));
        accepted += 1;
        refused += vector.broken().iter().inspect(|broken| assert!(!ours(broken), "{broken:?}")).count();
    }
    assert!(refused > 10 * accepted);
}

fn pairs() -> impl Iterator<Item = (u64, u64)> {
    (1..=17).flat_map(|size| (0..size).map(move |leaf| (leaf, size)))
}

#[test]
fn altered_inclusion_proofs_fail() {
    let tree: Tree = (0..LEAVES).map(block).collect();
    let sound = pairs().map(|(number, size)| {
        let (root, proof) = (tree.root(size).unwrap(), tree.inclusion(number, size).unwrap());
        Vector { subject: block(number), number, size, root, proof }
    });
    check(
        sound,
        |v| verify_inclusion(v.subject, v.number, v.size, &v.proof, v.root).is_ok(),
        |v| {
            let leaf = peer::record_hash(&v.subject.0);
            peer::check_record(&theirs(&v.proof), v.size, peer::Hash(v.root.0), v.number, leaf).is_ok()
        },
    );
}

#[test]
fn altered_consistency_proofs_fail() {
    let tree: Tree = (0..LEAVES).map(block).collect();
    let sound = pairs().map(|(leaf, size)| {
        let (number, root) = (leaf + 1, tree.root(size).unwrap());
        Vector {
            subject: tree.root(number).unwrap(),
            number,
            size,
            root,
            proof: tree.consistency(number, size).unwrap(),
        }
    });
    check(
        sound,
        |v| verify_consistency(v.number, v.subject, v.size, v.root, &v.proof).is_ok(),
        |v| {
            peer::check_tree(&theirs(&v.proof), v.size, peer::Hash(v.root.0), v.number, peer::Hash(v.subject.0)).is_ok()
        },
    );
}

#[test]
fn a_repeated_last_leaf_changes_the_root() {
    let root = |leaves: &[u64]| leaves.iter().copied().map(block).collect::<Tree>().root(leaves.len() as u64).unwrap();
    assert_ne!(root(&[0, 1, 2]), root(&[0, 1, 2, 2]));
}

#[test]
fn an_inner_node_does_not_pass_as_a_leaf() {
    let tree: Tree = (0..4).map(block).collect();
    let (inner, root) = (tree.root(2).unwrap(), tree.root(4).unwrap());
    let sibling = tree.inclusion(0, 4).unwrap()[1];
    assert_eq!(peer::node_hash(peer::Hash(inner.0), peer::Hash(sibling.0)).0, root.0);
    assert!(verify_inclusion(inner, 0, 2, &[sibling], root).is_err());
    assert!(verify_inclusion(root, 0, 1, &[], root).is_err());
}

#[test]
fn an_empty_tree_is_consistent_with_nothing() {
    let tree: Tree = (0..4).map(block).collect();
    let (empty, root) = (tree.root(0).unwrap(), tree.root(4).unwrap());
    assert!(verify_consistency(0, empty, 4, root, &[]).is_err());
    assert!(verify_consistency(0, empty, 0, empty, &[]).is_err());
    assert!(verify_consistency(2, root, 4, root, &[]).is_err());
}
