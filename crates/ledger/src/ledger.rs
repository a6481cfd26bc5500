//! Opening a ledger, and the two things to do with one: take a view, or write.

use crate::append::{Stamp, Transaction};
use crate::calculation::States;
use crate::lookup::Lookup;
use crate::progress::{Progress, Reporter};
use crate::{AsOf, Error, Result, View, locked, store::Store};
use index_ledger_events::Seq;
use index_ledger_finance::Instant;
use index_ledger_log::{Cursor, Location, Log, Writer};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};
use std::{ffi::OsStr, fmt};

/// How long a write waits for another process's to end.
const LOCK_WAIT: Duration = Duration::from_secs(30);
/// Long enough for a process that is waiting for the right to append to see that it is free.
const HANDOVER: Duration = Duration::from_millis(30);
/// How often a commit that loses a race on PostgreSQL is made again.
const ATTEMPTS: u32 = 200;
/// The look-up index is saved once the log has grown by this much past it.
const UNSAVED_BYTES: u64 = 128 << 10;

/// The machine's time.
pub fn system_time() -> Instant {
    let nanos = SystemTime::UNIX_EPOCH.elapsed().ok().and_then(|since| since.as_micros().try_into().ok());
    nanos.and_then(|micros: i64| Instant::from_nanos(micros.checked_mul(1000)?)).unwrap_or(Instant::MIN)
}

/// What a ledger takes from its surroundings.
#[derive(Clone)]
pub struct Surroundings {
    clock: Arc<dyn Fn() -> Instant + Send + Sync>,
    reporter: Reporter,
}

impl Default for Surroundings {
    fn default() -> Self {
        Self { clock: Arc::new(system_time), reporter: Reporter::default() }
    }
}

impl Surroundings {
    /// Reads the time from this in place of the machine.
    pub fn clock(self, clock: impl Fn() -> Instant + Send + Sync + 'static) -> Self {
        Self { clock: Arc::new(clock), ..self }
    }

    /// Tells this how far long work has got.
    pub fn progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { reporter: Reporter(Some(Arc::new(listener))), ..self }
    }
}

/// The look-up index as of the last head seen, and how much of the log its file covers.
struct Indexed {
    lookup: Arc<Lookup>,
    saved: u64,
}

/// A ledger in a directory, an exported file or PostgreSQL. Threads may share it.
///
/// Its first write takes the right to append, which it keeps until it is dropped or [gives way](Self::give_way).
pub struct Ledger {
    pub(crate) store: Arc<Store>,
    clock: Arc<dyn Fn() -> Instant + Send + Sync>,
    indexed: Mutex<Option<Indexed>>,
    writer: Mutex<Option<Writer>>,
}

impl Ledger {
    /// Starts a ledger in a new directory or an empty database. `name` is what its checkpoints will call it.
    pub fn create(location: impl AsRef<OsStr>, name: &str) -> Result<Self> {
        let log = Log::create(&Location::parse(location.as_ref()), name, system_time().nanos())?;
        Ok(Self::over(log, Surroundings::default()))
    }

    /// Opens a directory, an exported file or a `postgres://` URL.
    pub fn open(location: impl AsRef<OsStr>) -> Result<Self> {
        Ok(Self::over(Log::open(&Location::parse(location.as_ref()))?, Surroundings::default()))
    }

    #[doc(hidden)]
    pub fn over(log: Log, surroundings: Surroundings) -> Self {
        let states = States::new(log.cache_dir().map(|folder| folder.join("states")));
        let store = Arc::new(Store::new(log, states, surroundings.reporter));
        Self { store, clock: surroundings.clock, indexed: Mutex::default(), writer: Mutex::default() }
    }

    #[doc(hidden)]
    pub fn log(&self) -> &Log {
        &self.store.log
    }

    /// What its checkpoints call it.
    pub fn name(&self) -> &str {
        &self.store.log.genesis().name
    }

    /// The ledger as it stood at a position or a knowledge time. Later appends do not change a view.
    pub fn view(&self, as_of: AsOf) -> Result<View> {
        let lookup = self.lookup(|| Ok(self.store.log.head()?))?;
        self.view_through(self.store.clone(), lookup, as_of)
    }

    /// A view that owes nothing to the look-up index on disk.
    pub(crate) fn uncached_view(&self, as_of: AsOf) -> Result<View> {
        let states = self.store.states.read_only(1);
        let (log, reporter) = (&self.store.log, &self.store.reporter);
        let mut lookup = Lookup::new(log);
        lookup.catch_up(log, log.head()?, reporter)?;
        self.view_through(Arc::new(Store::new(log.clone(), states, reporter.clone())), Arc::new(lookup), as_of)
    }

    fn view_through(&self, store: Arc<Store>, lookup: Arc<Lookup>, as_of: AsOf) -> Result<View> {
        let last = lookup.position();
        let position = match as_of {
            AsOf::Latest => last,
            AsOf::Position(position) if position <= last => position,
            AsOf::Position(position) => return Err(self.beyond_the_end(position, last)?),
            AsOf::KnownAt(time) => store.reader(&lookup, last).position_at(time.end())?,
        };
        Ok(View::new(store, lookup, position))
    }

    fn beyond_the_end(&self, position: Seq, last: Seq) -> Result<Error> {
        if self.store.log.is_standby()? {
            let behind = format!("this standby is at position {last}, behind {position}; wait, or ask the primary");
            return Ok(index_ledger_log::LogError::Unavailable(behind).into());
        }
        Ok(Error::NotFound(format!("there is no position {position}: the log ends at {last}")))
    }

    /// The look-up index at the head. The head is read under the lock, so that it is never behind the index.
    fn lookup(&self, head: impl FnOnce() -> Result<Cursor>) -> Result<Arc<Lookup>> {
        let (log, mut indexed) = (&self.store.log, locked(&self.indexed));
        let kept = || Lookup::load(&log.cache_dir()?).map(|it| Indexed { saved: it.head.offset, lookup: Arc::new(it) });
        let known = indexed.take().or_else(kept);
        let head = head()?;
        let caught_up = |mut known: Indexed| -> Result<Indexed> {
            if known.lookup.head != head {
                Arc::make_mut(&mut known.lookup).catch_up(log, head, &self.store.reporter)?;
            }
            Ok(known)
        };
        // An index that does not lead to the head proves nothing about the log, which is then read from the start.
        let current = match known.and_then(|known| caught_up(known).ok()) {
            Some(current) => current,
            None => caught_up(Indexed { lookup: Arc::new(Lookup::new(log)), saved: 0 })?,
        };
        let current = indexed.insert(current);
        self.save(current, current.saved / 16);
        Ok(current.lookup.clone())
    }

    fn save(&self, indexed: &mut Indexed, slack: u64) {
        if indexed.lookup.head.offset.saturating_sub(indexed.saved) < UNSAVED_BYTES.max(slack) {
            return;
        }
        indexed.saved = indexed.lookup.head.offset;
        if let Some(Err(error)) = self.store.log.cache_dir().map(|folder| indexed.lookup.save(&folder)) {
            tracing::debug!("the look-up index was not saved: {error}");
        }
    }

    /// Gives up the right to append, until the next write.
    pub fn release(&self) {
        *locked(&self.writer) = None;
    }

    /// Gives up the right to append if another process is waiting for it. A server calls this between commits.
    pub fn give_way(&self) {
        let mut writer = locked(&self.writer);
        if writer.take_if(|writer| writer.is_wanted()).map(drop).is_some() {
            std::thread::sleep(HANDOVER);
        }
    }

    /// Runs `work` and commits all that it records, or nothing. It runs again if another host commits first.
    #[doc(hidden)]
    pub fn write<T, E: From<Error>>(
        &self,
        stamp: &Stamp,
        mut work: impl FnMut(&mut Transaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut held = locked(&self.writer);
        let writer = match &mut *held {
            Some(writer) => writer,
            vacant => {
                let holder = format!("process {}", std::process::id());
                vacant.insert(self.store.log.writer(&holder, LOCK_WAIT).map_err(Error::from)?)
            }
        };
        let mut attempt = 0;
        loop {
            let lookup = self.lookup(|| Ok(writer.begin()?))?;
            let mut transaction = Transaction::new(self.store.clone(), writer, lookup, stamp, &*self.clock)?;
            let outcome = work(&mut transaction).and_then(|result| Ok((result, transaction.commit()?)));
            let lost_race = transaction.lost_race();
            attempt += 1;
            match outcome {
                Ok((result, lookup)) => {
                    if let Some(indexed) = locked(&self.indexed).as_mut() {
                        indexed.lookup = lookup;
                    }
                    return Ok(result);
                }
                Err(error) => {
                    writer.abandon();
                    if !lost_race || attempt == ATTEMPTS {
                        return Err(error);
                    }
                }
            }
            // Uneven pauses keep two hosts from colliding in step.
            let jitter = u64::from(attempt.min(20)) * (system_time().nanos().unsigned_abs() / 1000 % 1000);
            std::thread::sleep(Duration::from_micros(jitter));
        }
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        if let Some(indexed) = locked(&self.indexed).as_mut() {
            self.save(indexed, 0);
        }
        self.store.states.flush();
    }
}

impl fmt::Debug for Ledger {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Ledger({})", self.store.log.location())
    }
}
