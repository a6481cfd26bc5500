//! A block's payload. `docs/events.md` gives the bytes.
//!
//! A payload is a run of items, and stands alone: it names its own series and actors, and figures are
//! differences from earlier ones in the same payload. The types here are the format, so they never change.

mod decode;
mod encode;
mod plain;
mod seal;
#[cfg(test)]
mod tests;

pub use decode::{Body, Decoder, Observed, Undecodable};
pub use encode::Encoder;
pub use plain::Plain;
pub use seal::Seal;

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
