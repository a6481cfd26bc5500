//! The export reader never panics, and an export that verifies is exactly what exporting it would write.
#![no_main]

use std::fs;

use index_ledger_log::{Hash, Location, Log};

/// Makes the frames' hashes match, as a forger would, so that mutations reach the code behind them.
fn rehash(export: &mut [u8]) -> Option<()> {
    let number = |bytes: &[u8]| Some(u32::from_le_bytes(*bytes.first_chunk()?) as usize);
    let mut rest = export.get_mut(12..)?;
    loop {
        let (prefix, after) = rest.split_first_chunk_mut::<5>()?;
        let (body, after) = after.split_at_mut_checked(number(&prefix[1..])?)?;
        let (hash, after) = after.split_first_chunk_mut()?;
        *hash = Hash::of(body).0;
        rest = after.get_mut(if prefix[0] == b'F' { number(body)? } else { 0 }..)?;
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (dir, mut bytes) = (tempfile::tempdir().unwrap(), bytes.to_vec());
    let (given, again) = (dir.path().join("given"), dir.path().join("again"));
    rehash(&mut bytes);
    fs::write(&given, &bytes).unwrap();
    let Ok(log) = Log::open(&Location::Export(given)) else { return };
    if let Ok(verified) = log.verify(&|_| Ok(())) {
        log.export(&again, verified.head, &|_| true).unwrap();
        assert!(fs::read(again).unwrap() == bytes);
    }
});
