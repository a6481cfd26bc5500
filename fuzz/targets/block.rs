//! The block and payload decoders never panic, and what they accept survives being encoded again.
#![no_main]

use index_ledger_events::wire::{Decoder, Encoder};
use index_ledger_events::{Entry, Record, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::{Block, Genesis};

fn round_trip(record: &Record) {
    let _ = record.event.summary();
    if record.event.validate().is_err() {
        return;
    }
    let entry = Entry { source: Some(record.source.clone()), row: record.row, ..record.event.clone().into() };
    let mut encoder = Encoder::default();
    encoder.push(&entry, &record.actor, record.origin.as_ref(), record.known_at, record.asserted).unwrap();
    let again = Decoder::new(&encoder.finish().1, record.seq, 1, record.appended_at).records().unwrap().remove(0);
    assert_eq!((&again.event, again.known_at, again.row), (&record.event, record.known_at, record.row));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(block) = Block::from_bytes(bytes.into()) else { return };
    let _ = (block.end(), Genesis::from_block(&block));
    let _ = index_ledger_events::wire::Seal::from_payload(block.payload()).map(|seal| seal.is_valid(Default::default()));
    let appended_at = Instant::from_nanos(block.appended_at()).unwrap_or(Instant::MIN);
    // Events before a fault count too, or nearly every mutation would end at a wrong count.
    let mut decoder = Decoder::new(block.payload(), Seq(block.first_seq()), block.count(), appended_at);
    while let Ok(Some(body)) = decoder.next_body() {
        decoder.record(body).iter().for_each(round_trip);
    }
});
