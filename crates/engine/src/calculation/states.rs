//! Snapshots of published states. One is found by the digest that its publication pins, and is used only if it
//! hashes to that digest, so no snapshot can change an answer.

use super::Close;
use crate::locked;
use index_ledger_events::{Digest, IndexCode};
use index_ledger_indices::State;
use rustc_hash::FxHashMap;
use std::sync::Mutex;
use std::{fs, path::PathBuf};

/// A state is kept whenever about this many bytes of states have been passed through, counting `DAY_BYTES` a day.
const INTERVAL_BYTES: usize = 512 << 10;
const DAY_BYTES: usize = 2 << 10;
/// It is also kept after a day with this many events, which would be slow to read again.
const BUSY_DAY: u64 = 20_000;
/// The most that is kept in memory for want of a folder.
const MEMORY_BYTES: usize = 96 << 20;

pub(crate) struct States {
    folder: Option<PathBuf>,
    writable: bool,
    budget: usize,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    recent: FxHashMap<IndexCode, Recent>,
    kept: FxHashMap<Digest, State>,
    bytes: usize,
}

/// An index's states last met, latest first.
#[derive(Default)]
struct Recent {
    states: Vec<(Digest, State)>,
    /// Its newest published state, if that has yet to be written.
    unsaved: Option<State>,
}

impl States {
    const RECENT: usize = 4;

    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, writable: true, budget: MEMORY_BYTES, memory: Mutex::default() }
    }

    /// States that read the same folder, but start with nothing in memory and write nothing. `sharers` of
    /// them together keep to the budget of memory.
    pub fn read_only(&self, sharers: usize) -> Self {
        Self {
            folder: self.folder.clone(),
            writable: false,
            budget: MEMORY_BYTES / sharers.max(1),
            memory: Mutex::default(),
        }
    }

    pub fn any_on_disk(&self) -> bool {
        self.folder.as_ref().is_some_and(|folder| folder.is_dir())
    }

    /// The state with this digest. `newest` says that it may be the last one published.
    pub fn find(&self, index: &IndexCode, digest: Digest, newest: bool) -> Option<State> {
        let remembered = {
            let memory = locked(&self.memory);
            let recent = memory.recent.get(index).and_then(|it| it.states.iter().find(|state| state.0 == digest));
            recent.map(|state| &state.1).or_else(|| memory.kept.get(&digest)).cloned()
        };
        if remembered.is_some() {
            return remembered;
        }
        let folder = self.folder.as_ref()?;
        let read = |name: String| fs::read(folder.join(name)).ok().filter(|bytes| Digest::of(bytes) == digest);
        let bytes = read(digest.to_string()).or_else(|| newest.then(|| read(Self::newest_name(index)))?)?;
        let state = State::from_bytes(&bytes)?;
        self.remember(index, digest, &state);
        Some(state)
    }

    fn remember(&self, index: &IndexCode, digest: Digest, state: &State) {
        let mut memory = locked(&self.memory);
        let recent = &mut memory.recent.entry(index.clone()).or_default().states;
        recent.truncate(Self::RECENT - 1);
        recent.insert(0, (digest, state.clone()));
    }

    /// Takes note of a published close, and keeps its state if one is due.
    pub fn keep(&self, index: &IndexCode, digest: Digest, close: &Close, previous: Option<&Close>) {
        self.remember(index, digest, &close.state);
        let Some(previous) = previous else { return };
        let days = (INTERVAL_BYTES / (close.state.size() + DAY_BYTES)).clamp(8, 256).next_power_of_two() as i32;
        let period = |close: &Close| close.state.date.epoch_days().div_euclid(days);
        if period(close) == period(previous) && close.position.0.saturating_sub(previous.position.0) < BUSY_DAY {
            return;
        }
        if !self.write(digest.to_string(), &close.state) {
            let mut memory = locked(&self.memory);
            if memory.bytes < self.budget {
                // As bytes, which take a small part of the memory that a live state does.
                let bytes = close.state.to_bytes();
                memory.bytes += bytes.len() + 128;
                memory.kept.extend(State::from_bytes(&bytes).map(|state| (digest, state)));
            }
        }
    }

    /// Takes note of the state that an index's next level will chain from.
    pub fn keep_newest(&self, index: &IndexCode, state: &State) {
        locked(&self.memory).recent.entry(index.clone()).or_default().unsaved = Some(state.clone());
    }

    /// Writes the newest states.
    pub fn flush(&self) {
        for (index, recent) in &mut locked(&self.memory).recent {
            if let Some(state) = recent.unsaved.take() {
                self.write(Self::newest_name(index), &state);
            }
        }
    }

    fn newest_name(index: &IndexCode) -> String {
        format!("newest-{}", Digest::of(index.as_str().as_bytes()))
    }

    fn write(&self, name: String, state: &State) -> bool {
        let Some(folder) = self.folder.as_ref().filter(|_| self.writable) else { return false };
        fs::create_dir_all(folder).and_then(|()| fs::write(folder.join(name), state.to_bytes())).is_ok()
    }
}
