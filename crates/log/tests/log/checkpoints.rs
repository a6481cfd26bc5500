//! Signed checkpoints, beside Cloudflare's `signed_note`, and what they show that a chain cannot.

use index_ledger_log::{Checkpoint, ErrorKind, Hash, Log, ProofError, SignerKey, Tree, VerifierKey};
use signed_note::{Note, StandardSigner, StandardVerifier, VerifierList};

use crate::fixture::*;

fn sample() -> Checkpoint {
    Checkpoint { origin: NAME.into(), size: 12, root: Hash::of(b"root") }
}

fn signed_by_peer(text: &str, keys: &[SignerKey]) -> String {
    let mut note = Note::new(text.as_bytes(), &[]).unwrap();
    for key in keys {
        note.add_sigs(&[&StandardSigner::new(&key.secret_text()).unwrap()]).unwrap();
    }
    String::from_utf8(note.to_bytes()).unwrap()
}

fn sample_text() -> String {
    sample().sign(&key(1)).split_once("\n\n").map(|(text, _)| format!("{text}\n")).unwrap()
}

#[test]
fn another_implementation_reads_our_notes_and_keys_and_we_read_its() {
    let (ours, public) = (sample().sign(&key(1)), key(1).verifier());
    let known = VerifierList::new(vec![Box::new(StandardVerifier::new(&public.to_string()).unwrap())]);
    let note = Note::from_bytes(ours.as_bytes()).unwrap();
    note.verify(&known).unwrap();
    let read = tlog_tiles::Checkpoint::from_bytes(note.text()).unwrap();
    assert_eq!((read.origin(), read.size(), read.hash().0), (NAME, 12, sample().root.0));

    assert_eq!(signed_by_peer(&sample_text(), &[key(1)]), ours);
    let witnessed = signed_by_peer(&format!("{}an extension\n", sample_text()), &[key(2), key(1)]);
    assert_eq!(Checkpoint::open(&witnessed, &public, NAME), Ok(sample()));
    assert_eq!(key(1).secret_text().parse::<SignerKey>().unwrap().verifier(), public.to_string().parse().unwrap());
}

#[test]
fn a_checkpoint_of_another_log_or_key_is_rejected() {
    let note = sample().sign(&key(1));
    assert!(matches!(Checkpoint::open(&note, &key(2).verifier(), NAME), Err(ProofError::NotSigned(_))));
    assert!(matches!(Checkpoint::open(&note, &key(1).verifier(), "other"), Err(ProofError::WrongOrigin { .. })));
    let renamed = SignerKey::from_seed("other", [1; 32]).unwrap().verifier();
    assert!(Checkpoint::open(&note, &renamed, NAME).is_err());

    let ((_a, log), (_b, namesake)) = (Scratch::with(["a"]), Scratch::with(["a"]));
    assert_eq!(checkpoint(&log).check(&tree(&namesake)), Err(ProofError::Rewritten { size: 2 }));
}

#[test]
fn no_altered_note_or_key_is_accepted() {
    let (note, public) = (sample().sign(&key(1)), key(1).verifier());
    let altered = |text: &str| {
        let cuts = (0..text.len()).map(|length| text.as_bytes()[..length].to_vec());
        let flips = (0..text.len() * 8).map(|bit| {
            let mut bytes = text.as_bytes().to_vec();
            bytes[bit / 8] ^= 1 << (bit % 8);
            bytes
        });
        cuts.chain(flips).filter_map(|bytes| String::from_utf8(bytes).ok()).collect::<Vec<_>>()
    };
    for text in altered(&note).into_iter().chain([note.replace('\n', "\r\n"), format!("{note}\n")]) {
        assert!(Checkpoint::open(&text, &public, NAME).is_err(), "{text}");
    }
    for text in altered(&public.to_string()) {
        // Only the case of a hexadecimal digit can change and leave the same key.
        assert!(text.parse::<VerifierKey>().ok().is_none_or(|key| key == public), "{text}");
    }
    let refusal = key(1).secret_text().parse::<VerifierKey>().unwrap_err().to_string();
    assert!(refusal.contains("private key") && !format!("{:?}", key(1)).contains("PRIVATE"));
}

#[test]
fn a_well_signed_note_that_is_no_checkpoint_is_rejected() {
    let text = sample_text();
    for size in ["012", "+12", "-1", "12 ", "0x0c", "18446744073709551616"] {
        let note = signed_by_peer(&text.replace("\n12\n", &format!("\n{size}\n")), &[key(1)]);
        assert!(Checkpoint::open(&note, &key(1).verifier(), NAME).is_err(), "{size}");
    }
    for text in [format!("{NAME}\n12\n"), format!("{NAME}\n12\nAAAA\n"), text.replace('=', "")] {
        assert!(Checkpoint::open(&signed_by_peer(&text, &[key(1)]), &key(1).verifier(), NAME).is_err(), "{text}");
    }
    let nothing = Checkpoint { size: 0, root: Tree::default().root(0).unwrap(), ..sample() };
    assert!(nothing.check(&Tree::default()).is_err());
}

fn tree(log: &Log) -> Tree {
    log.tree(log.head().unwrap()).unwrap()
}

#[test]
fn a_log_cut_emptied_or_rewritten_in_every_copy_fails_only_against_a_checkpoint() {
    let (_scratch, log) = Scratch::with(["a", "b", "c", "d"]);
    let earlier = checkpoint(&log);
    for kept in [1, 3] {
        let (_scratch, forged) = Scratch::fork(&log, kept);
        verify(&forged).unwrap();
        assert_eq!(earlier.check(&tree(&forged)), Err(ProofError::Shortened { blocks: kept as u64, size: 5 }));
        append(&forged, ["w", "x", "y", "z", "more"]);
        verify(&forged).unwrap();
        assert_eq!(earlier.check(&tree(&forged)), Err(ProofError::Rewritten { size: 5 }));
    }
    append(&log, ["e"]);
    assert_eq!(earlier.check(&tree(&log)), Ok(()));
}

#[test]
fn a_middle_block_swapped_is_rejected_even_with_a_tree_to_match() {
    let (scratch, log) = Scratch::with(["a", "b", "c"]);
    let (_other, fork) = Scratch::fork(&log, 2);
    append(&fork, ["B"]);
    let (all, swapped) = (read_all(&log).unwrap(), read_all(&fork).unwrap());
    for (blocks, first_bad) in
        [([&all[0], &all[1], &swapped[2], &all[3]], 3), ([&all[0], &all[2], &all[1], &all[3]], 1)]
    {
        let forged = scratch.open_export(&forge_export(&blocks)).unwrap();
        let error = verify(&forged).unwrap_err();
        assert!(error.to_string().starts_with(&format!("block {first_bad} ")), "{error}");
        assert_eq!(forged.tree(forged.head().unwrap()).unwrap_err().kind(), ErrorKind::Damaged);
    }
}
