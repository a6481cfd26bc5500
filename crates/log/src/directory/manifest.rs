//! The list of sealed volumes that make up the sled copy. Replacing it is what adds or retires a volume.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::volume::{self, FULL, Volume};
use crate::block::{decode, encode};
use crate::error::{During, Events};
use crate::frame::{self, Frame};
use crate::mirror::Mirror;
use crate::{Cursor, LogError, Result, disk};

pub(super) const MANIFEST: &str = "manifest";
/// A last volume below this size is rewritten with the new blocks rather than followed by another.
const TINY: u64 = 256 << 10;

#[derive(Clone, PartialEq)]
pub(super) struct Manifest {
    pub sled: PathBuf,
    pub volumes: Vec<Volume>,
}

impl Manifest {
    pub fn empty(root: &Path) -> Self {
        Self { sled: root.join(super::SLED), volumes: Vec::new() }
    }

    pub fn load(root: &Path) -> Result<Self> {
        let sled = root.join(super::SLED);
        let path = sled.join(MANIFEST);
        let damaged = || LogError::damaged("the list of sled's volumes is missing or unreadable");
        let mut file = disk::found(File::open(&path)).at("open", &path)?.ok_or_else(damaged)?;
        let body = match Frame::read(&mut file, frame::MANIFEST) {
            Err(error) if frame::is_damage(&error) => None,
            frame => frame.at("read", &path)?.checked(),
        };
        let (volumes, _) = body.as_deref().and_then(decode::<Vec<Volume>>).ok_or_else(damaged)?;
        let joined = volumes.iter().try_fold(Cursor::START, |at, volume| (volume.from == at).then_some(volume.to));
        joined.map(|_| Self { sled, volumes }).ok_or_else(damaged)
    }

    pub fn save(&self) -> Result<()> {
        let bytes = frame::of_record(frame::MANIFEST, &encode(&self.volumes));
        disk::replace(&self.sled.join(MANIFEST), &mut bytes.as_slice())
    }

    /// How far the copy reaches.
    pub fn end(&self) -> Cursor {
        self.volumes.last().map_or(Cursor::START, |volume| volume.to)
    }

    /// Extends the copy to `head`. Small volumes at the end are merged as they double, so there are only a few.
    pub fn fill(&mut self, mirror: &Mirror, head: Cursor) -> Result<()> {
        disk::create_dirs(&self.sled)?;
        while self.end().height < head.height {
            let mut next = self.clone();
            while let Some(last) = next.volumes.last() {
                let new = head.offset.saturating_sub(last.to.offset);
                if last.span() >= FULL || last.span() >= TINY.max(new.saturating_mul(2)) {
                    break;
                }
                next.volumes.pop();
            }
            next.volumes.push(Volume::write(&self.sled, mirror, next.end(), head)?);
            next.save()?;
            *self = next;
            self.sweep()?;
        }
        Ok(())
    }

    /// Removes retired volumes, and any that a crash left unlisted.
    pub fn sweep(&self) -> Result<()> {
        let listed: HashSet<String> = self.volumes.iter().map(Volume::name).collect();
        for name in disk::list(&self.sled)? {
            if (name.starts_with(disk::PARTIAL) || volume::offsets(&name).is_some()) && !listed.contains(&name) {
                disk::remove(&self.sled.join(name))?;
            }
        }
        Ok(())
    }

    /// A copy that is ahead shows that the head is stale. The head must have been read after the manifest.
    pub fn check_head(&self, head: Cursor) -> Result<()> {
        if self.end().height > head.height {
            let events = Events(head.next_seq, self.end().next_seq.checked_sub(1));
            return Err(LogError::damaged(format!("sled holds {events}, past where the head record ends the log")));
        }
        Ok(())
    }

    fn check_against(&self, mirror: &Mirror, head: Cursor) -> Result<()> {
        self.check_head(head)?;
        self.volumes.iter().try_for_each(|volume| volume.check_ends(mirror))
    }

    /// What a writer checks: every volume's ends and size, and the contents of the last.
    pub fn check_quickly(&self, mirror: &Mirror, head: Cursor) -> Result<()> {
        self.check_against(mirror, head)?;
        self.volumes.iter().try_for_each(|volume| volume.check_size(&self.sled))?;
        self.volumes.last().map_or(Ok(()), |volume| volume.compare(&self.sled, mirror))
    }

    /// Compares the whole copy with the mirror, while a writer may be changing it, and returns how far it reaches.
    pub fn verify(root: &Path, mirror: &Mirror) -> Result<Cursor> {
        let mut sound = HashSet::new();
        let mut manifest = Self::load(root)?;
        for _ in 0..100 {
            // Read after the manifest, the head can be behind it only through damage.
            manifest.check_against(mirror, mirror.read_head()?.0)?;
            let mut unchecked: Vec<_> = manifest.volumes.iter().filter(|v| !sound.contains(*v)).copied().collect();
            // The last volumes are the ones a writer retires, so they go first.
            unchecked.reverse();
            // Reading through sled is many times slower and adds no evidence, so it is a spot check of the newest.
            let check = |volume: &Volume| match manifest.volumes.last() {
                Some(last) if last == volume => volume.read_back(&manifest.sled, mirror),
                _ => volume.compare(&manifest.sled, mirror),
            };
            let mut failure = None;
            for (&volume, outcome) in unchecked.iter().zip(unchecked.par_iter().map(check).collect::<Vec<_>>()) {
                match outcome {
                    Ok(()) => drop(sound.insert(volume)),
                    Err(error) => failure = Some((volume, error)),
                }
            }
            let Some((volume, error)) = failure else { return Ok(manifest.end()) };
            manifest = Self::load(root)?;
            if manifest.volumes.contains(&volume) {
                return Err(error);
            }
        }
        Err(LogError::Unavailable("writers kept replacing the sled copy while it was checked; try again".into()))
    }
}
