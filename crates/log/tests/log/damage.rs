//! Damage to a ledger directory or an export: noticed, named and, where a copy survives, repaired.

use std::fs;
use std::path::Path;

use index_ledger_log::{ErrorKind, Log, LogError, repair};

use crate::fixture::*;

/// Blocks 1 to 3, with events 1 to 30.
fn sound() -> (Scratch, Log, Snapshot) {
    let (scratch, log) = Scratch::with([noise(1, 200), noise(2, 3000), noise(3, 100)]);
    let files = snapshot(&scratch.root);
    (scratch, log, files)
}

fn changed(files: &Snapshot, change: impl Fn(&str, &mut Vec<u8>) -> bool) -> Scratch {
    let mut files = files.clone();
    files.retain(|name, bytes| change(name.to_str().unwrap(), bytes));
    Scratch::holding(&files)
}

fn spoil(bytes: &mut [u8], payload: &[u8]) {
    if let Some(at) = bytes.windows(16).position(|window| window == &payload[..16]) {
        bytes[at] ^= 1;
    }
}

fn refusal(scratch: &Scratch) -> String {
    let before = snapshot(&scratch.root);
    let error = scratch.open().and_then(|log| verify(&log)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Damaged, "{error}");
    assert!(snapshot(&scratch.root) == before, "verifying changed the disk");
    error.to_string()
}

fn assert_repairs(scratch: &Scratch, to: &Log) -> String {
    let actions = repair(&scratch.location).unwrap().actions;
    let log = scratch.open().unwrap();
    assert_eq!(read_all(&log).unwrap(), read_all(to).unwrap());
    assert_eq!(verify(&log).unwrap().notes, [""; 0]);
    assert_eq!(repair(&scratch.location).unwrap().actions, [""; 0]);
    actions.join("\n")
}

#[test]
fn repair_and_verify_leave_a_sound_ledger_alone() {
    let (scratch, log, files) = sound();
    assert_eq!(assert_repairs(&scratch, &log), "");
    assert!(snapshot(&scratch.root) == files);
}

#[test]
fn each_file_flipped_cut_or_lost_is_noticed_and_rebuilt() {
    let (_scratch, log, files) = sound();
    let mut rng = fastrand::Rng::with_seed(1);
    for (name, bytes) in files.iter().filter(|(_, bytes)| !bytes.is_empty()) {
        let (at, bit) = (rng.usize(..bytes.len()), 1 << rng.u8(..8));
        /// Changes a file, and says whether it is still there.
        type Harm<'a> = &'a dyn Fn(&mut Vec<u8>) -> bool;
        let harms: [Harm; 3] = [&|bytes| (bytes[at] ^= bit, true).1, &|bytes| (bytes.truncate(at), true).1, &|_| false];
        for harm in harms {
            let scratch = changed(&files, |other, bytes| Path::new(other) != name || harm(bytes));
            match scratch.open().and_then(|log| verify(&log)) {
                Ok(found) => assert!(name == Path::new("head") && found.notes[0].contains("repair"), "{name:?}"),
                Err(_) => assert!(refusal(&scratch).contains("repair")),
            }
            assert_ne!(assert_repairs(&scratch, &log), "", "{name:?}");
        }
    }
}

#[test]
fn copies_damaged_in_different_blocks_mend_each_other() {
    let (_scratch, log, files) = sound();
    let scratch =
        changed(&files, |name, bytes| (spoil(bytes, &noise(if name == "mirror" { 2 } else { 1 }, 16)), true).1);
    let mirror = fs::read(scratch.root.join("mirror")).unwrap();
    assert!(refusal(&scratch).starts_with("block 2 (events 11 to 20) is damaged"));
    assert!(assert_repairs(&scratch, &log).contains("restored blocks 2 to 2 (events 11 to 20)"));
    assert_eq!(fs::read(scratch.root.join("aside/repair-1/mirror")).unwrap(), mirror);
}

#[test]
fn either_copy_alone_rebuilds_everything() {
    let (_scratch, log, files) = sound();
    for kept in ["mirror", "sled/0"] {
        let scratch = changed(&files, |name, _| name.starts_with(kept));
        refusal(&scratch);
        assert_repairs(&scratch, &log);
    }
}

#[test]
fn a_block_that_no_copy_holds_is_named_and_nothing_is_changed() {
    let (_scratch, _log, files) = sound();
    for (block, events) in [(2, "events 11 to 20"), (3, "events 21 to 30")] {
        for keep_head in [true, false] {
            let scratch =
                changed(&files, |name, bytes| (spoil(bytes, &noise(block, 16)), keep_head || name != "head").1);
            let before = snapshot(&scratch.root);
            let error = repair(&scratch.location).unwrap_err();
            assert!(matches!(error, LogError::Gone { .. }) && error.to_string().contains(events), "{error}");
            assert!(snapshot(&scratch.root) == before);
        }
    }
}

#[test]
fn a_torn_tail_goes_by_itself_but_a_stale_head_does_not() {
    let (scratch, log, before) = sound();
    let head = log.head().unwrap();
    append(&log, [noise(4, 500)]);
    let after = snapshot(&scratch.root);
    let mirror = &after[Path::new("mirror")];
    for torn in [0, 1, 300] {
        let scratch = changed(&before, |name, bytes| {
            (name == "mirror").then(|| *bytes = mirror[..mirror.len() - torn].into());
            true
        });
        let log = scratch.open().unwrap();
        assert_eq!(verify(&log).unwrap().head, head);
        assert_eq!(append(&log, ["next"]).height, head.height + 1);
        assert_eq!((verify(&log).unwrap().notes.len(), scratch.root.join("aside/tail-1").exists()), (0, torn == 0));
    }
    let stale = changed(&after, |name, bytes| {
        (name == "head").then(|| bytes.clone_from(&before[Path::new("head")]));
        true
    });
    assert!(refusal(&stale).contains("sled holds events 31 to 40"));
    assert!(stale.open().and_then(|log| log.writer("a test", WAIT)).is_err());
    assert_repairs(&stale, &log);
}

#[test]
fn copies_that_diverge_are_an_error_and_the_head_decides() {
    let (_scratch, log, files) = sound();
    let (other, fork) = Scratch::fork(&log, 3);
    append(&fork, [noise(9, 100)]);
    for foreign in ["mirror", "sled"] {
        let mut mixed = snapshot(&other.root);
        mixed.retain(|name, _| name.starts_with(foreign));
        mixed.extend(files.clone().into_iter().filter(|(name, _)| !name.starts_with(foreign)));
        let scratch = Scratch::holding(&mixed);
        refusal(&scratch);
        assert_repairs(&scratch, &log);
    }
}

#[test]
fn a_log_of_several_volumes_is_mended_in_the_middle() {
    let (scratch, log) = Scratch::with((0..9).map(|seed| noise(seed, 4 << 20)));
    let mirror = fs::File::options().write(true).open(scratch.root.join("mirror")).unwrap();
    let head = log.head().unwrap();
    index_ledger_log::Medium::write_at(&mirror, 15 << 20, &[0; 3 << 20]).unwrap();
    assert!(verify(&log).unwrap_err().to_string().starts_with("block 4 "));
    assert!(repair(&scratch.location).unwrap().actions[0].contains("blocks 4 to 5"));
    assert_eq!(verify(&scratch.open().unwrap()).unwrap().head, head);
}

#[test]
fn every_flip_and_cut_of_an_export_is_damage() {
    let (scratch, log) = Scratch::with(["a", "b"]);
    writer(&log).put_file("sources/a.csv", &mut &b"date,value"[..]).unwrap();
    let export = scratch.export(&log);
    for at in 0..export.len() {
        let mut flipped = export.clone();
        flipped[at] ^= 1 << (at % 8);
        for bytes in [&flipped, &export[..at]] {
            let error = scratch.open_export(bytes).and_then(|log| verify(&log)).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Damaged, "{at}: {error}");
        }
    }
}

#[test]
fn lengths_that_claim_exabytes_are_errors() {
    let (scratch, log) = Scratch::with(["a"]);
    let export = scratch.export(&log);
    // Each number of the head in turn, under a hash that matches.
    for field in [0, 8, 16, 56, 64] {
        for claim in [1 << 62, u64::MAX] {
            let mut head = export[17..89].to_vec();
            head[field..field + 8].copy_from_slice(&claim.to_le_bytes());
            let forged = [&export[..12], &frame(b'H', &head), &export[121..]].concat();
            assert_eq!(
                scratch.open_export(&forged).and_then(|log| verify(&log)).unwrap_err().kind(),
                ErrorKind::Damaged
            );
        }
    }
    let mut forged = export.clone();
    forged[121 + log.genesis_block().end().offset as usize + 1..][..4].fill(0xff);
    let error = verify(&scratch.open_export(&forged).unwrap()).unwrap_err();
    assert!(error.to_string().contains("impossible length"), "{error}");

    fs::write(scratch.root.join("sled/manifest"), frame(b'M', &u64::MAX.to_le_bytes())).unwrap();
    refusal(&scratch);
}

#[test]
fn a_creation_cut_short_is_no_ledger_and_can_be_repeated() {
    let (scratch, _log, files) = sound();
    let unfinished = changed(&files, |name, bytes| (bytes.truncate(20), name == "mirror").1);
    fs::write(unfinished.root.join("creating"), "149").unwrap();
    assert!(matches!(unfinished.open(), Err(LogError::NoLedger(_))));
    verify(&Log::create(&unfinished.location, NAME, 1).unwrap()).unwrap();

    fs::write(scratch.root.join("creating"), "149").unwrap();
    assert!(matches!(Log::create(&scratch.location, NAME, 1), Err(LogError::Exists(_))));
}
