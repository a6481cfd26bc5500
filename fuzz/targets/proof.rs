//! The proof and checkpoint checkers never panic, and accept nothing but the truth.
#![no_main]

use std::sync::LazyLock;

use index_ledger_log::{Checkpoint, Hash, SignerKey, Tree, VerifierKey, verify_consistency, verify_inclusion};

const LEAVES: u64 = 40;

fn block(height: u64) -> Hash {
    Hash::of(&height.to_le_bytes())
}

static TREE: LazyLock<Tree> = LazyLock::new(|| (0..LEAVES).map(block).collect());
static SIGNED: LazyLock<(Checkpoint, String, VerifierKey)> = LazyLock::new(|| {
    let key = SignerKey::from_seed("log", [1; 32]).unwrap();
    let checkpoint = Checkpoint { origin: "log".into(), size: LEAVES, root: TREE.root(LEAVES).unwrap() };
    (checkpoint.clone(), checkpoint.sign(&key), key.verifier())
});

/// Hashes cannot be guessed, so each edit puts a real node of the tree into a real proof.
fn edited(mut proof: Vec<Hash>, edits: &[(u8, u8)]) -> Vec<Hash> {
    for &(place, node) in edits {
        let nodes = TREE.inclusion(u64::from(node) % LEAVES, LEAVES).unwrap();
        let at = usize::from(place / 2) % (proof.len() + 1);
        let removed = usize::from(place % 2 == 1 && at < proof.len());
        proof.splice(at..at + removed, nodes.get(usize::from(node / 40)).copied());
    }
    proof
}

libfuzzer_sys::fuzz_target!(|input: (u64, u64, Vec<(u8, u8)>, u8, u8, &str)| {
    let (number, claimed, edits, from, length, text) = input;
    let size = claimed % LEAVES + 1;
    let (leaf, root) = (number % size, TREE.root(size).unwrap());

    let sound = TREE.inclusion(leaf, size).unwrap();
    let proof = edited(sound.clone(), &edits);
    assert_eq!(verify_inclusion(block(leaf), leaf, size, &proof, root).is_ok(), proof == sound);
    assert!(verify_inclusion(block(LEAVES), number, claimed, &proof, root).is_err());

    let (old, sound) = (TREE.root(leaf + 1).unwrap(), TREE.consistency(leaf + 1, size).unwrap());
    let proof = edited(sound.clone(), &edits);
    assert_eq!(verify_consistency(leaf + 1, old, size, root, &proof).is_ok(), proof == sound);
    assert!(verify_consistency(number, block(0), claimed, root, &proof).is_err());

    let (checkpoint, note, key) = &*SIGNED;
    let (before, after) = (note.chars().take(from.into()), note.chars().skip(usize::from(from) + usize::from(length)));
    let note: String = before.chain(text.chars()).chain(after).collect();
    assert!(Checkpoint::open(&note, key, "log").ok().is_none_or(|opened| opened == *checkpoint));
    let _ = (text.parse::<VerifierKey>(), text.parse::<SignerKey>(), text.parse::<Hash>());
});
