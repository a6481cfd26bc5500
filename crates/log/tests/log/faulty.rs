//! A disk that fails as real ones do. The simulation of the whole ledger uses it too.
#![allow(dead_code)]

use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};

use index_ledger_log::{Media, Medium};

const SECTOR: usize = 512;

/// What becomes of one write, truncation or sync.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// It fails. A failed sync forgets what was dirty, as on Linux, so that a later sync does not write it.
    Error,
    /// It fails after doing part of its work.
    Short,
    /// From here on no file can grow, until [`Disk::heal`].
    Full,
    /// The process dies after it, and what it wrote stays unsynced in the system's cache.
    Kill,
    /// Power is lost during it, and any mixture of unsynced sectors survives.
    PowerLoss,
}

pub const FAULTS: [Fault; 5] = [Fault::Error, Fault::Short, Fault::Full, Fault::Kill, Fault::PowerLoss];

#[derive(Clone, Default)]
struct File {
    cached: Vec<u8>,
    durable: Vec<u8>,
    dirty: BTreeSet<usize>,
}

impl File {
    /// Writes back as many of the first bytes of each dirty sector as `reach` says.
    fn write_back(&mut self, length: usize, mut reach: impl FnMut() -> usize) {
        self.durable.resize(length, 0);
        for sector in std::mem::take(&mut self.dirty) {
            let start = sector * SECTOR;
            let end = (start + reach()).min(length).min(self.cached.len());
            if start < end {
                self.durable[start..end].copy_from_slice(&self.cached[start..end]);
            }
        }
    }

    fn write_back_some(&mut self, rng: &mut fastrand::Rng) {
        let lengths = [self.durable.len(), self.cached.len()];
        let length = [lengths[0], lengths[1], rng.usize(lengths[0].min(lengths[1])..=lengths[0].max(lengths[1]))];
        self.write_back(length[rng.usize(..3)], || [0, SECTOR, SECTOR, rng.usize(..200)][rng.usize(..4)]);
    }
}

struct State {
    rng: fastrand::Rng,
    files: [File; 2],
    /// The fault, and how many operations succeed before it.
    planned: Option<(Fault, usize)>,
    struck: Option<Fault>,
    /// Handles of an earlier process do nothing.
    process: u64,
}

impl State {
    fn lose_power(&mut self) {
        self.process += 1;
        for file in &mut self.files {
            file.write_back_some(&mut self.rng);
            file.cached.clone_from(&file.durable);
        }
    }
}

/// A mirror and a head record.
#[derive(Clone)]
pub struct Disk(Arc<Mutex<State>>);

impl Disk {
    pub fn new(seed: u64) -> Self {
        let rng = fastrand::Rng::with_seed(seed);
        Self(Arc::new(Mutex::new(State { rng, files: Default::default(), planned: None, struck: None, process: 0 })))
    }

    /// Another disk with the same contents.
    pub fn duplicate(&self) -> Self {
        let other = Self::new(0);
        other.state().files.clone_from(&self.state().files);
        other
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// The store as a new process sees it.
    pub fn media(&self) -> Media {
        let process = self.state().process;
        let handle = |file| Arc::new(Handle { disk: self.clone(), file, process });
        Media::new(handle(0), handle(1))
    }

    pub fn plan(&self, fault: Fault, after: usize) {
        self.state().planned = Some((fault, after));
    }

    /// Stops failing, and says which fault struck since the last call.
    pub fn heal(&self) -> Option<Fault> {
        let mut state = self.state();
        state.planned = None;
        state.struck.take()
    }

    pub fn lose_power(&self) {
        self.state().lose_power();
    }
}

struct Handle {
    disk: Disk,
    file: usize,
    process: u64,
}

impl Handle {
    fn alive(&self) -> io::Result<MutexGuard<'_, State>> {
        let state = self.disk.state();
        if state.process == self.process { Ok(state) } else { Err(io::Error::other("the process is dead")) }
    }

    fn change(&self, work: impl FnOnce(&mut File, &mut fastrand::Rng, Option<Fault>) -> bool) -> io::Result<()> {
        let state = &mut *self.alive()?;
        let due = state.planned.take_if(|(_, after)| *after == 0).map(|(fault, _)| fault);
        if let Some((_, after)) = &mut state.planned {
            *after -= 1;
        }
        state.struck = due.or(state.struck);
        let fault = due.or(state.struck.filter(|&fault| fault == Fault::Full));
        let done = work(&mut state.files[self.file], &mut state.rng, fault);
        match fault {
            Some(Fault::Full) if !done => return Err(io::ErrorKind::StorageFull.into()),
            None | Some(Fault::Full) => return Ok(()),
            Some(Fault::Kill) => state.process += 1,
            Some(Fault::PowerLoss) => state.lose_power(),
            Some(Fault::Error | Fault::Short) => {}
        }
        Err(io::Error::other("injected fault"))
    }
}

impl Medium for Handle {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let state = self.alive()?;
        io::Read::read(&mut state.files[self.file].cached.get(offset as usize..).unwrap_or_default(), buffer)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let start = offset as usize;
        self.change(|file, rng, fault| {
            let length = match fault {
                Some(Fault::Error) => 0,
                Some(Fault::Short) => rng.usize(..=bytes.len()),
                Some(Fault::Full) => file.cached.len().next_multiple_of(SECTOR).saturating_sub(start).min(bytes.len()),
                _ => bytes.len(),
            };
            if length > 0 {
                let missing = (start + length).saturating_sub(file.cached.len());
                file.cached.extend_from_slice(&vec![0; missing]);
                file.cached[start..start + length].copy_from_slice(&bytes[..length]);
                file.dirty.extend(start / SECTOR..(start + length).div_ceil(SECTOR));
            }
            length == bytes.len()
        })
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.alive()?.files[self.file].cached.len() as u64)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.change(|file, _, fault| {
            if fault != Some(Fault::Error) {
                file.cached.resize(len as usize, 0);
            }
            true
        })
    }

    fn sync(&self) -> io::Result<()> {
        self.change(|file, rng, fault| {
            match fault {
                Some(Fault::Error) => file.dirty.clear(),
                Some(Fault::Short) => file.write_back_some(rng),
                Some(Fault::PowerLoss) => {}
                _ => file.write_back(file.cached.len(), || SECTOR),
            }
            true
        })
    }
}
