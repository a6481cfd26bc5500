//! `scripts/verify_export.py` must agree with the library, on good exports and on tampered ones.

use std::fs;
use std::io::Write;
use std::process::Command;

use index_ledger_log::Checkpoint;

use crate::fixture::*;

#[test]
fn the_second_verifier_agrees() {
    let has_modules = Command::new("python3").args(["-c", "import blake3, cryptography"]).output();
    if !has_modules.is_ok_and(|done| done.status.success()) {
        let notice = b"SKIPPED: the second verifier needs python3 with the packages blake3 and cryptography\n";
        return std::io::stderr().write_all(notice).unwrap();
    }
    let (scratch, log) = Scratch::with(["a", "b", "c", "d"]);
    let earlier = checkpoint(&log);
    let mut open = writer(&log);
    let unfinished = open.stage(draft(2, "e"), 0, false).unwrap();
    open.stage(draft(2, "f"), 0, true).unwrap();
    open.commit().unwrap();
    open.put_file("sources/a.csv", &mut &b"date,value"[..]).unwrap();
    let (good, note, all) = (scratch.export(&log), earlier.sign(&key(1)), read_all(&log).unwrap());

    let accepts = |export: &[u8], note: &str| {
        fs::write(scratch.dir.path().join("export"), export).unwrap();
        fs::write(scratch.dir.path().join("note"), note).unwrap();
        let mut command = Command::new("python3");
        command
            .current_dir(scratch.dir.path())
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/verify_export.py"));
        command.args(["export", "--checkpoint", "note", "--name", NAME, "--key", &key(1).verifier().to_string()]);
        let done = command.output().unwrap();
        let said = String::from_utf8_lossy(&done.stderr);
        assert!(done.status.success() || said.starts_with("FAILED: "), "{said}");
        let ours = scratch.open_export(export).and_then(|log| log.tree(verify(&log)?.head));
        let signed = Checkpoint::open(note, &key(1).verifier(), NAME);
        assert_eq!(
            done.status.success(),
            ours.is_ok_and(|tree| signed.is_ok_and(|c| c.check(&tree).is_ok())),
            "{said}"
        );
        done.status.success()
    };
    assert!(accepts(&good, &note) && accepts(&good, &checkpoint(&log).sign(&key(1))));

    let (rewritten_in, rewritten) = Scratch::fork(&log, 3);
    append(&rewritten, ["x", "y", "z"]);
    let blocks = |heights: &[usize]| forge_export(&heights.iter().map(|&height| &all[height]).collect::<Vec<_>>());
    assert!(accepts(&blocks(&[0, 1, 2, 3, 4]), &note));
    let mut tampered = vec![
        rewritten_in.export(&rewritten),
        blocks(&[]),
        blocks(&[0, 1, 2, 3]),
        blocks(&[0, 2, 1, 3, 4]),
        blocks(&[0, 1, 2, 3, 4, unfinished.height() as usize]),
        good[..good.len() - 1].into(),
        [&good[..], &[0]].concat(),
    ];
    for at in [8, 20, 124, 330, good.len() - 50, good.len() - 1] {
        tampered.push(good.iter().enumerate().map(|(index, byte)| byte ^ u8::from(index == at)).collect());
    }
    assert!(!tampered.iter().any(|export| accepts(export, &note)));
    let elsewhere = Checkpoint { origin: "other".into(), ..earlier.clone() }.sign(&key(1));
    assert!(
        ![earlier.sign(&key(2)), elsewhere, note.replace("\n5\n", "\n4\n")].iter().any(|note| accepts(&good, note))
    );
}
