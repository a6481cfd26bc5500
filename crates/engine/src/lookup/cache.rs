//! The look-up index on disk: one checksummed file, bound to the hash of the last block it covers, and the parts that
//! it names by their hashes.

use super::{BlockHashes, Changes, Commits, Corrections, EventClass, Keys, Lookup, Segment};
use crate::parts::{CacheFile, Parts};
use crate::references::Shelves;
use index_ledger_events::facts::{Folded, Proposal};
use index_ledger_events::wire::{Decoder, Encoder};
use index_ledger_events::{ChangeKind, Digest, Entry, Label, Record, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::Cursor;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use std::{borrow::Cow, collections::BTreeSet, io, path::Path, sync::Arc};

const FILE: CacheFile = CacheFile { name: "lookup", layout: "index-ledger look-up index 8" };
// The index notes which publications are of an earlier calculation, so its layout changes with that.
const _: () = assert!(index_ledger_indices::CALCULATION_VERSION == 2);

#[derive(Serialize, Deserialize)]
struct Stored<'a> {
    head: Cursor,
    last_known: Instant,
    last_input: Seq,
    keys: Vec<(EventClass, Label)>,
    segments: Vec<Cow<'a, Segment>>,
    rules: Vec<Rule>,
    waited_for: Option<BTreeSet<ChangeKind>>,
    changes: Arc<Changes>,
    last_commit: Seq,
    commits: Commits,
    shelves: Shelves,
    corrections: Arc<Corrections>,
    hashes: BlockHashes,
}

#[derive(Serialize, Deserialize)]
enum Rule {
    /// An event as a payload of its own.
    Whole {
        seq: Seq,
        appended_at: Instant,
        content: Option<Digest>,
        #[serde(with = "serde_bytes")]
        payload: Vec<u8>,
    },
    Heading(Arc<Proposal>),
}

impl Rule {
    fn of(folded: &Folded) -> Option<Self> {
        let record = match folded {
            Folded::Heading(proposal) => return Some(Self::Heading(proposal.clone())),
            Folded::Whole(record) => record,
        };
        let entry = Entry { source: Some(record.source.clone()), row: record.row, ..record.event.clone().into() };
        let mut encoder = Encoder::default();
        encoder.push(&entry, &record.actor, record.origin.as_ref(), record.known_at, record.asserted).ok()?;
        let (_, payload) = encoder.finish();
        Some(Self::Whole { seq: record.seq, appended_at: record.appended_at, content: record.content, payload })
    }

    fn into_folded(self) -> Option<Folded> {
        Some(match self {
            Self::Heading(proposal) => Folded::Heading(proposal),
            Self::Whole { seq, appended_at, content, payload } => {
                let record = Decoder::new(&payload, seq, 1, appended_at).records().ok()?.pop()?;
                Folded::Whole(Arc::new(Record { content, ..record }))
            }
        })
    }
}

impl Lookup {
    fn parts_named(&self) -> FxHashSet<Digest> {
        self.shelves.parts().chain(self.hashes.parts()).collect()
    }

    /// The index kept in a folder, if it is whole. The caller must check that its head is on the chain.
    pub(crate) fn load(folder: &Path, parts: Arc<Parts>) -> Option<Self> {
        let stored: Stored = FILE.load(folder)?;
        let mut keys = Keys::default();
        for (class, name) in stored.keys {
            keys.add(class, name);
        }
        let mut lookup = Self {
            groups: Vec::new(),
            keys: Arc::new(keys),
            rules: Arc::new(stored.rules.into_iter().map(Rule::into_folded).collect::<Option<_>>()?),
            waited_for: stored.waited_for,
            changes: stored.changes,
            last_commit: stored.last_commit,
            commits: stored.commits,
            shelves: stored.shelves,
            corrections: stored.corrections,
            hashes: stored.hashes,
            parts,
            head: stored.head,
            last_known: stored.last_known,
            last_input: stored.last_input,
        };
        stored.segments.into_iter().for_each(|segment| lookup.push(segment.into_owned()));
        // One pass over the log rebuilds them all, where each missing part would take a pass of its own.
        lookup.parts.has_all(&lookup.parts_named()).then_some(lookup)
    }

    /// Replaces the index kept in a folder.
    pub(crate) fn save(&self, folder: &Path) -> io::Result<()> {
        self.shelves.store(&self.parts);
        let stored = Stored {
            head: self.head,
            last_known: self.last_known,
            last_input: self.last_input,
            keys: self.keys.all().map(|(_, class, name)| (class, name.clone())).collect(),
            segments: self.segments(|_| true).map(|segment| Cow::Borrowed(segment.as_ref())).collect(),
            rules: self.rules.iter().map(Rule::of).collect::<Option<_>>().ok_or(io::ErrorKind::InvalidData)?,
            waited_for: self.waited_for.clone(),
            changes: self.changes.clone(),
            last_commit: self.last_commit,
            commits: self.commits.clone(),
            shelves: self.shelves.clone(),
            corrections: self.corrections.clone(),
            hashes: self.hashes.clone(),
        };
        FILE.save(folder, &stored)?;
        self.parts.sweep(&self.parts_named());
        Ok(())
    }
}
