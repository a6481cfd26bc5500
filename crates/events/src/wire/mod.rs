//! A block's payload, format 1. `docs/events.md` gives the bytes.
//!
//! A payload is a run of items, and stands alone: it names its own series and actors, and figures are
//! differences from earlier ones in the same payload. The types here are the format, so they never change.

mod decode;
mod encode;

pub use decode::{Body, Decoder, Observed, Undecodable};
pub use encode::Encoder;

use bincode::{BorrowDecode, Encode};

/// The most bytes that one event may take.
pub const LARGEST_EVENT: usize = 8 << 20;

type Config = bincode::config::Configuration<
    bincode::config::LittleEndian,
    bincode::config::Varint,
    bincode::config::Limit<{ 2 * LARGEST_EVENT }>,
>;
const CONFIG: Config = bincode::config::standard().with_limit();

/// A place in the payload's own list of names.
type NameId = u32;

#[derive(Encode, BorrowDecode)]
enum Item<'a> {
    Name(&'a str),
    Actor(NameId),
    Source(NameId),
    Origin(Option<WireOrigin<'a>>),
    Known { nanos: i64, asserted: bool },
    Row(Option<u64>),
    Close { series: NameId, days: i32, prices: WirePrices },
    Tick { series: NameId, nanos: i64, prices: WirePrices },
    Fixing { series: NameId, days: i32, rate: WireNumber },
    Publication(WirePublication),
    Document { kind: &'a str, fields: &'a str },
}

#[derive(Encode, BorrowDecode)]
struct WireOrigin<'a> {
    file: &'a str,
    hash: [u8; 32],
    mapping: Option<&'a str>,
}

/// A decimal's scale, and its mantissa less the last one for the same name.
#[derive(Clone, Copy, Encode, BorrowDecode)]
struct WireNumber(u8, i128);

#[derive(Clone, Copy, Encode, BorrowDecode)]
enum WirePrices {
    Single(WireNumber),
    TwoWay(WireNumber, WireNumber),
    Full(WireNumber, WireNumber, WireNumber),
}

#[derive(Encode, BorrowDecode)]
struct WirePublication {
    index: NameId,
    days: i32,
    slot: Option<u32>,
    level: Option<(u8, i128)>,
    rounded: Option<(u8, i128)>,
    flags: u32,
    position: u64,
    definition_version: u32,
    calculation_version: u32,
    state: [u8; 32],
    restatement: Option<u64>,
}

/// The values that the next differences are taken from. Differences wrap, so every pair has one.
#[derive(Default)]
struct Running {
    known_at: i64,
    day: i32,
    tick: i64,
    row: Option<u64>,
    mantissas: Vec<i128>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Actor, Digest, Entry, Origin, Seq, json::read_entry};
    use index_ledger_finance::Instant;
    use std::sync::Arc;

    fn sample() -> (Vec<Entry>, Vec<u8>) {
        let lines = [
            r#"{"type":"quote","series":"A","at":"2008-09-18","price":"4879.99358"}"#,
            r#"{"type":"quote","series":"A","at":"1801-09-17T16:00:00.000000001Z","bid":"1.4300","offer":"-1.5","source":"B"}"#,
            r#"{"type":"quote","series":"B","at":"2198-09-17T16:00:00Z","price":"79228162514264337593543950335","bid":1,"offer":2}"#,
            r#"{"type":"fixing","series":"A","at":"1960-01-04","rate":"-0.0000000000000000000000000001"}"#,
            r#"{"type":"calendar","name":"london","from":"2022-09-01","to":"2022-09-30","holidays":["2022-09-19"]}"#,
        ];
        let origin = Arc::new(Origin { file: "a.csv".into(), hash: Digest([7; 32]), mapping: None });
        let actor: Actor = "operations".parse().unwrap();
        let mut encoder = Encoder::default();
        let mut entries = Vec::new();
        for (line, row) in lines.iter().zip([Some(2), Some(3), None, Some(9), Some(9)]) {
            let entry = Entry { row, ..read_entry(line).unwrap() };
            encoder.push(&entry, &actor, Some(&origin), Instant::MAX, true).unwrap();
            entries.push(entry);
        }
        (entries, encoder.finish().1)
    }

    #[test]
    fn events_come_back_digit_for_digit_with_their_provenance() {
        let (entries, payload) = sample();
        let records = Decoder::new(&payload, Seq(1), 5, Instant::MAX).records().unwrap();
        for (entry, record) in entries.iter().zip(&records) {
            assert_eq!(format!("{:?}", entry.event), format!("{:?}", record.event));
            assert_eq!((entry.row, entry.source.clone().unwrap_or_default()), (record.row, record.source.clone()));
            assert_eq!((record.known_at, record.asserted), (Instant::MAX, true));
            assert_eq!(record.origin.as_ref().unwrap().file, "a.csv");
        }
        assert_eq!(records.len(), 5);
    }

    #[test]
    fn a_cut_payload_or_a_wrong_count_is_an_error() {
        let (_, payload) = sample();
        for length in 0..payload.len() {
            assert!(Decoder::new(&payload[..length], Seq(1), 5, Instant::MAX).records().is_err());
        }
        assert!(Decoder::new(&payload, Seq(1), 4, Instant::MAX).records().is_err());
    }

    #[test]
    fn a_length_that_claims_exabytes_is_an_error() {
        let payload = [0, 253, 255, 255, 255, 255, 255, 255, 255, 127];
        assert!(Decoder::new(&payload, Seq(1), 1, Instant::MAX).records().is_err());
    }
}
