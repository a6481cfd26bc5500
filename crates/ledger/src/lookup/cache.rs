//! The look-up index on disk: one checksummed file, bound to the hash of the last block it covers.

use super::{Extent, Keys, Lookup, Track};
use index_ledger_events::wire::{Decoder, Encoder};
use index_ledger_events::{Digest, Entry, Label, Record, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::{Cursor, Hash};
use serde::{Deserialize, Serialize};
use std::{borrow::Cow, fs, io, io::Write, path::Path, sync::Arc};

const FILE: &str = "lookup";
/// Another release's file is rebuilt, never read.
const LAYOUT: &str = concat!("index-ledger look-up index 1, ", env!("CARGO_PKG_VERSION"));
const LARGEST: usize = 1 << 30;

#[derive(Serialize, Deserialize)]
struct Stored<'a> {
    head: Cursor,
    last_known: i64,
    last_input: Seq,
    published: Option<i64>,
    keys: Cow<'a, [(Track, Label)]>,
    extents: Vec<Cow<'a, Extent>>,
    references: Vec<Reference>,
}

/// An event as a payload of its own.
#[derive(Serialize, Deserialize)]
struct Reference {
    seq: Seq,
    appended_at: i64,
    content: Option<[u8; 32]>,
    #[serde(with = "serde_bytes")]
    payload: Vec<u8>,
}

impl Reference {
    fn of(record: &Record) -> Option<Self> {
        let entry = Entry { source: Some(record.source.clone()), row: record.row, ..record.event.clone().into() };
        let mut encoder = Encoder::default();
        encoder.push(&entry, &record.actor, record.origin.as_ref(), record.known_at, record.asserted).ok()?;
        let content = record.content.map(|digest| digest.0);
        Some(Self { seq: record.seq, appended_at: record.appended_at.nanos(), content, payload: encoder.finish().1 })
    }

    fn record(&self) -> Option<Arc<Record>> {
        let decoder = Decoder::new(&self.payload, self.seq, 1, Instant::from_nanos(self.appended_at)?);
        Some(Arc::new(Record { content: self.content.map(Digest), ..decoder.records().ok()?.pop()? }))
    }
}

fn checksum(bytes: &[u8]) -> Hash {
    Hash(blake3::Hasher::new().update(LAYOUT.as_bytes()).update(bytes).finalize().into())
}

impl Lookup {
    /// The index kept in a folder, if it is whole. The caller must check that its head is on the chain.
    pub fn load(folder: &Path) -> Option<Self> {
        let file = fs::read(folder.join(FILE)).ok()?;
        let (bytes, _) = file.split_last_chunk().filter(|(bytes, sum)| checksum(bytes).0 == **sum)?;
        let config = bincode::config::legacy().with_limit::<LARGEST>();
        let (stored, _): (Stored, _) = bincode::serde::decode_from_slice(bytes, config).ok()?;
        let mut keys = Keys::default();
        for (track, name) in stored.keys.into_owned() {
            keys.add(track, name);
        }
        let mut lookup = Self {
            groups: Vec::new(),
            keys: Arc::new(keys),
            references: Arc::new(stored.references.iter().map(Reference::record).collect::<Option<_>>()?),
            head: stored.head,
            last_known: Instant::from_nanos(stored.last_known)?,
            last_input: stored.last_input,
            published: stored.published,
        };
        stored.extents.into_iter().for_each(|extent| lookup.push(extent.into_owned()));
        Some(lookup)
    }

    /// Replaces the index kept in a folder. It is not synced: a torn file fails its checksum.
    pub fn save(&self, folder: &Path) -> io::Result<()> {
        let references = self.references.iter().map(|record| Reference::of(record)).collect::<Option<_>>();
        let stored = Stored {
            head: self.head,
            last_known: self.last_known.nanos(),
            last_input: self.last_input,
            published: self.published,
            keys: Cow::Borrowed(&self.keys.list),
            extents: self.extents(|_| true).map(|extent| Cow::Borrowed(extent.as_ref())).collect(),
            references: references.ok_or(io::ErrorKind::InvalidData)?,
        };
        let mut bytes = bincode::serde::encode_to_vec(&stored, bincode::config::legacy()).map_err(io::Error::other)?;
        bytes.extend_from_slice(&checksum(&bytes).0);
        fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
        file.write_all(&bytes)?;
        file.persist(folder.join(FILE)).map(drop).map_err(|failure| failure.error)
    }
}
