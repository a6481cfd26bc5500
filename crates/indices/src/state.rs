//! What an index carries from one close to the next, and the bytes that a publication pins.

use index_ledger_events::Digest;
use index_ledger_finance::tape::{self, Heading};
use index_ledger_finance::{Date, Level, Number};
use serde::{Serialize, de::DeserializeOwned};
use std::{any::Any, fmt, sync::Arc};

const STATE_LIMIT: usize = 256 << 20;

const CHAINED: Heading =
    Heading { title: "Chained figures", key: "figure", note: "What one close hands on to the next, as it was used." };

/// Puts one of a state's figures in a column of the row in hand, and gives it back to be kept.
pub type Show = fn(Number, &str) -> Number;

/// Shows a figure that a state has only one of.
pub(crate) fn chained(name: &str, figure: &mut Number, show: Show) {
    *figure = tape::single(&CHAINED, name, *figure, show);
}

/// A family's part of a state. It stays in memory from day to day, and is written out only to be hashed or saved.
///
/// A calculation must give the same from a value as from that value written and read back.
pub trait Carried: Any + Send + Sync {
    /// Adds its bincode. `None` if it holds a figure that is undefined.
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()>;

    /// Lays out its figures for a workbook: as the givens that a day starts from, or as what it hands on.
    fn figures(&mut self, show: Show);

    /// The value that wrote some bytes.
    fn read(bytes: &[u8]) -> Option<Self>
    where
        Self: Sized + DeserializeOwned,
    {
        decode(bytes).map(|(value, _)| value)
    }

    /// Whether [`Carried::write`] would succeed.
    fn is_defined(&self) -> bool {
        self.write(&mut Vec::new()).is_some()
    }

    /// Roughly how many bytes it would write, if they are many.
    fn size(&self) -> usize {
        0
    }
}

struct Appender<'a>(&'a mut Vec<u8>);

impl bincode::enc::write::Writer for Appender<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> Result<(), bincode::error::EncodeError> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}

/// Adds a value's bincode. `None` if it holds a figure that is undefined.
#[inline]
pub(crate) fn encode(value: &impl Serialize, bytes: &mut Vec<u8>) -> Option<()> {
    bincode::serde::encode_into_writer(value, Appender(bytes), bincode::config::standard()).ok()
}

/// The value at the start of some bytes, and the rest of them.
///
/// What a setting adds to a released state is written after it, and only if that setting is used. So the bytes of every
/// other state stay as they were published.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<(T, &[u8])> {
    let config = bincode::config::standard().with_limit::<STATE_LIMIT>();
    let (value, length) = bincode::serde::decode_from_slice(bytes, config).ok()?;
    Some((value, bytes.get(length..)?))
}

#[derive(Clone)]
enum Body {
    Live(Arc<dyn Carried>),
    Written(Arc<[u8]>),
}

/// An index after a close: all that the next day chains from. Clones are cheap.
#[derive(Clone)]
pub struct State {
    pub date: Date,
    /// Absent while paused. It goes on being calculated through a suspension.
    pub level: Option<Level>,
    body: Body,
}

impl State {
    /// `None` if the family's part holds a figure that is undefined.
    pub(crate) fn new(date: Date, level: Option<Level>, carried: impl Carried) -> Option<Self> {
        carried.is_defined().then(|| Self { date, level, body: Body::Live(Arc::new(carried)) })
    }

    /// The family's part. `None` if it is another family's.
    pub(crate) fn carried<T: Carried + Clone + DeserializeOwned>(&self) -> Option<T> {
        match &self.body {
            Body::Live(carried) => (&**carried as &dyn Any).downcast_ref().cloned(),
            Body::Written(bytes) => T::read(bytes),
        }
    }

    /// The bytes that a snapshot keeps.
    pub fn to_bytes(&self) -> Vec<u8> {
        // Neither part can fail to be written: a level is defined, and so is a state that was let in by `new`.
        let mut bytes = Vec::with_capacity(self.size() + 64);
        encode(&(self.date, self.level), &mut bytes);
        match &self.body {
            Body::Live(carried) => _ = carried.write(&mut bytes),
            Body::Written(body) => bytes.extend_from_slice(body),
        }
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let ((date, level), length) = bincode::serde::decode_from_slice(bytes, bincode::config::standard()).ok()?;
        Some(Self { date, level, body: Body::Written(bytes.get(length..)?.into()) })
    }

    /// Roughly how many bytes a snapshot takes.
    pub fn size(&self) -> usize {
        match &self.body {
            Body::Live(carried) => carried.size(),
            Body::Written(bytes) => bytes.len(),
        }
    }

    /// What a publication pins.
    pub fn digest(&self) -> Digest {
        Digest::of(&self.to_bytes())
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        self.to_bytes() == other.to_bytes()
    }
}

impl fmt::Debug for State {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "State({}, {:?}, {})", self.date, self.level, self.digest())
    }
}
