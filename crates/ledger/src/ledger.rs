//! Opening a ledger, and the two things to do with one: take a view, or write.

use crate::writers::sealing::LastRegister;
use crate::writing::append::{Unconfirmed, Wait, group::Outcomes};
use crate::{
    Amendment, Appended, AsOf, Attested, Audit, AuditQuery, Copied, Corrected, Decided, Error, Outsiders, Progress,
    PublishRequest, Publishing, Repaired, Result, Stamp, Transaction, Trust, Verified, View,
};
use crate::{audit, clocks, evidence, outsiders, questions, recalculation, upkeep, writing};
use index_ledger_engine::lookup::Lookup;
use index_ledger_engine::{Prefix, Reporter, Store, locked};
use index_ledger_events::{Entry, Scope, Seq, Text};
use index_ledger_finance::{Date, Instant};
use index_ledger_log::{Location, Log, LogError, Writer};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};
use std::{ffi::OsStr, fmt};

/// How long a write waits for another process's to end.
const LOCK_WAIT: Duration = Duration::from_secs(30);
/// Long enough for a process that is waiting for the right to append to see that it is free.
const HANDOVER: Duration = Duration::from_millis(30);
/// How often a commit that loses a race on PostgreSQL is made again.
const ATTEMPTS: u32 = 200;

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

/// A ledger in a directory, an exported file or PostgreSQL. Threads may share it.
///
/// Its first write takes the right to append, which it keeps until it is dropped or [gives way](Self::give_way).
pub struct Ledger {
    pub(crate) store: Arc<Store>,
    clock: Arc<dyn Fn() -> Instant + Send + Sync>,
    writer: Mutex<Option<Holding>>,
}

/// The right to append.
struct Holding {
    writer: Writer,
    /// The look-up index of its last commit, if readers may not have been shown that yet.
    unconfirmed: Option<Arc<Lookup>>,
    register: LastRegister,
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
        let store = Arc::new(Store::new(log, surroundings.reporter));
        Self { store, clock: surroundings.clock, writer: Mutex::default() }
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
        Ok(self.view_of(prefix_of(&self.store, as_of)?, as_of))
    }

    /// The same, owing nothing to the look-up index on disk.
    pub(crate) fn uncached_view(&self, as_of: AsOf) -> Result<View> {
        Ok(self.view_of(uncached_prefix_of(&self.store, as_of)?, as_of))
    }

    /// The time by its clock.
    #[doc(hidden)]
    pub fn now(&self) -> Instant {
        (self.clock)()
    }

    fn view_of(&self, prefix: Prefix, as_of: AsOf) -> View {
        let clock = self.now();
        let now = match as_of {
            AsOf::Latest => Some(clock),
            AsOf::KnownAt(time) => Some(time.end().min(clock)),
            AsOf::Position(_) => None,
        };
        View { prefix, now }
    }

    /// Copies a preset into the log, with the calendars and time zones that it needs.
    pub fn define_preset(&self, stamp: &Stamp, preset: &str, base_date: Option<Date>) -> Result<Appended> {
        questions::indices::define_preset(self, stamp, preset, base_date)
    }

    /// Decides to publish some indices again from a date, with those built on them. First publications are kept.
    ///
    /// If there is a committee, the levels are published with the signature that completes the decision.
    pub fn restate(&self, stamp: &Stamp, indices: &[Scope], from: Date, reason: &Text) -> Result<Decided> {
        recalculation::restate::restate(self, stamp, indices, from, reason)
    }

    /// Decides to leave published levels as they are, despite some changes or all that await a decision.
    pub fn carry_forward(&self, stamp: &Stamp, indices: &[Scope], changes: &[Seq], reason: &Text) -> Result<Decided> {
        recalculation::restate::carry_forward(self, stamp, indices, changes, reason)
    }

    /// As [`Ledger::verify`], and checks that the log still starts with all that a signed checkpoint covers.
    #[doc(hidden)]
    pub fn verify_against(&self, as_of: AsOf, note: &str, trust: &Trust) -> Result<Verified> {
        evidence::proof::verify_against(self, as_of, note, trust)
    }

    /// Has outsiders cosign and stamp a checkpoint of this ledger, and keeps what they give. No write waits meanwhile.
    #[doc(hidden)]
    pub fn attest(&self, note: &str, outsiders: &Outsiders) -> Result<Attested> {
        outsiders::attesting::attest(self, note, outsiders)
    }

    /// Records inputs in one durable commit, or refuses them all. Values recorded before are skipped.
    ///
    /// The entries are gone through again only if a writer on another host commits first.
    pub fn append(&self, stamp: &Stamp, entries: impl IntoIterator<Item = Entry> + Clone) -> Result<Appended> {
        writing::append::append(self, stamp, entries)
    }

    /// Gives each request the outcome that [`append`](Self::append) would, had they come one after another.
    ///
    /// Those that can be recorded share one commit. Each of the rest is then tried alone, so that it is refused
    /// only for what is really in the log.
    #[doc(hidden)]
    pub fn append_each(&self, requests: &[(Stamp, Vec<Entry>)]) -> Vec<Result<Appended>> {
        self.start_appending_each(requests).confirm()
    }

    /// The same, but returns as soon as the next commit can be built, so that its wait for the disk overlaps this one's.
    #[doc(hidden)]
    pub fn start_appending_each(&self, requests: &[(Stamp, Vec<Entry>)]) -> Outcomes {
        writing::append::group::append_each(self, requests)
    }

    /// Records a correction. No published level changes until it is restated.
    pub fn correct(&self, stamp: &Stamp, amendment: &Amendment) -> Result<Corrected> {
        writing::correct::correct(self, stamp, amendment)
    }

    /// Publishes every day that is due and beyond doubt, in one commit. An index that stops holds up no other.
    pub fn publish(&self, stamp: &Stamp, request: &PublishRequest) -> Result<Publishing> {
        writing::publish::publish(self, stamp, request)
    }

    /// Reads the whole log afresh, and checks every publication, selection, correction and signature in it.
    pub fn audit(&self, as_of: AsOf, query: &AuditQuery) -> Result<Audit> {
        audit::audit(self, as_of, query)
    }

    /// Rebuilds whatever is damaged from what is sound, keeps the damaged files aside, and rebuilds the caches.
    ///
    /// It never shortens the log: if no copy has some block, it changes nothing and names the events.
    pub fn repair(location: impl AsRef<OsStr>) -> Result<Repaired> {
        upkeep::copies::repair(location)
    }

    /// Brings a directory or a database level with this ledger, byte for byte, starting one there if need be.
    ///
    /// Only what it lacks is sent, so a copy that was interrupted resumes.
    pub fn copy_to(&self, location: impl AsRef<OsStr>) -> Result<Copied> {
        upkeep::copies::copy_to(self, location)
    }

    /// Checks every byte that has been acknowledged, reading no cache and changing nothing.
    ///
    /// The whole log is checked whatever `as_of` says, since a prefix of a damaged log is no sound ledger.
    pub fn verify(&self, as_of: AsOf) -> Result<Verified> {
        upkeep::verify::verify(self, as_of)
    }

    /// Checks that the clocks would allow a write now, and that it would be confirmed. Gives the position.
    #[doc(hidden)]
    pub fn check_writable(&self) -> Result<Seq> {
        self.store.log.check_commits()?;
        let prefix = prefix_of(&self.store, AsOf::Latest)?;
        clocks::check_writer(&prefix, self.now())?;
        Ok(prefix.position())
    }

    /// Gives up the right to append, until the next write.
    pub fn release(&self) {
        *locked(&self.writer) = None;
    }

    /// Gives up the right to append if another process is waiting for it. A server calls this between commits.
    pub fn give_way(&self) {
        let mut writer = locked(&self.writer);
        if writer.take_if(|holding| holding.writer.is_wanted()).map(drop).is_some() {
            std::thread::sleep(HANDOVER);
        }
    }

    /// Runs `work` and commits all that it records, or nothing. It runs again if another host commits first.
    #[doc(hidden)]
    pub fn write<T, E: From<Error>>(
        &self,
        stamp: &Stamp,
        work: impl FnMut(&mut Transaction) -> Result<T, E>,
    ) -> Result<T, E> {
        self.write_and(Wait::UntilDurable, stamp, work).map(|(result, _)| result)
    }

    /// Does all that [`write`](Self::write) would, and then gives it up.
    #[doc(hidden)]
    pub fn rehearse<T, E: From<Error>>(
        &self,
        stamp: &Stamp,
        mut work: impl FnMut(&mut Transaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut rehearsal = None;
        let given_up = self.write(stamp, |transaction| {
            rehearsal = Some(work(transaction)?);
            Err(Error::Failed("only a rehearsal".into()).into())
        });
        rehearsal.map_or(given_up, Ok)
    }

    pub(crate) fn write_and<T, E: From<Error>>(
        &self,
        wait: Wait,
        stamp: &Stamp,
        mut work: impl FnMut(&mut Transaction) -> Result<T, E>,
    ) -> Result<(T, Option<Unconfirmed>), E> {
        let mut held = locked(&self.writer);
        let holding = match &mut *held {
            Some(holding) => holding,
            vacant => {
                let holder = format!("process {}", std::process::id());
                let writer = self.store.log.writer(&holder, LOCK_WAIT).map_err(Error::from)?;
                vacant.insert(Holding { writer, unconfirmed: None, register: LastRegister::default() })
            }
        };
        let mut attempt = 0;
        loop {
            let (outcome, lost_race) = match self.begin(holding, stamp) {
                Ok(mut transaction) => {
                    let outcome = work(&mut transaction).and_then(|result| Ok((result, transaction.commit(wait)?)));
                    (outcome, transaction.lost_race())
                }
                Err(error) => (Err(error.into()), false),
            };
            attempt += 1;
            match outcome {
                Ok((result, unconfirmed)) => {
                    holding.unconfirmed = unconfirmed.as_ref().map(|it| it.lookup.clone());
                    return Ok((result, unconfirmed));
                }
                Err(error) => {
                    holding.writer.abandon();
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

    fn begin<'a>(&'a self, holding: &'a mut Holding, stamp: &Stamp) -> Result<Transaction<'a>> {
        let Holding { writer, unconfirmed, register } = holding;
        // Apart from `begin`, so that readers are not kept from the look-up index meanwhile.
        writer.await_turn()?;
        let lookup = match unconfirmed {
            Some(lookup) if lookup.head() == writer.begin()? => lookup.clone(),
            _ => self.store.lookup(|| Ok(writer.begin()?))?,
        };
        Transaction::new(self.store.clone(), writer, lookup, stamp, &*self.clock, register)
    }
}

/// The prefix of a store's log that `as_of` chooses.
pub(crate) fn prefix_of(store: &Arc<Store>, as_of: AsOf) -> Result<Prefix> {
    let lookup = store.lookup(|| Ok(store.log.head()?))?;
    let last = lookup.position();
    let position = match as_of {
        AsOf::Latest => last,
        AsOf::Position(position) if position <= last => position,
        AsOf::Position(position) if store.log.is_standby()? => {
            let behind = format!("this standby is at position {last}, behind {position}; wait, or ask the primary");
            return Err(LogError::Unavailable(behind).into());
        }
        AsOf::Position(position) => {
            return Err(Error::NotFound(format!("there is no position {position}: the log ends at {last}")));
        }
        AsOf::KnownAt(time) => store.reader(&lookup, last).position_at(time.end())?,
    };
    Ok(Prefix::new(store.clone(), lookup, position))
}

/// The same, owing nothing to the look-up index on disk.
pub(crate) fn uncached_prefix_of(store: &Store, as_of: AsOf) -> Result<Prefix> {
    prefix_of(&Arc::new(store.uncached()), as_of)
}

impl Drop for Ledger {
    fn drop(&mut self) {
        self.store.flush();
    }
}

impl fmt::Debug for Ledger {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Ledger({})", self.store.log.location())
    }
}
