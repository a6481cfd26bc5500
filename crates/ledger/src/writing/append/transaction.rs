//! One commit in the making: events are encoded into blocks, and can be read back before they count.

use crate::writers::authentication::may_change_authority;
use crate::writers::sealing::{LastRegister, Pen};
use crate::writing::followed::Touched;
use crate::{Error, Result, Stamp, View, clocks};
use index_ledger_engine::lookup::Lookup;
use index_ledger_engine::{Prefix, PublishedBounds, Store};
use index_ledger_events::{Actor, Entry, Event, Origin, Record, Seq, Source, wire::Encoder};
use index_ledger_finance::Instant;
use index_ledger_log::{Draft, Rest, Writer};
use std::{io::Read, sync::Arc};

const BLOCK_EVENTS: u32 = 8192;
const BLOCK_BYTES: usize = 256 << 10;

/// How long a write waits for its commit.
#[derive(Clone, Copy)]
pub(crate) enum Wait {
    UntilDurable,
    /// Only until the next commit can be built on it.
    Briefly,
}

/// A commit that is not durable yet. Only its writer's next commit sees it.
pub(crate) struct Unconfirmed {
    rest: Rest,
    store: Arc<Store>,
    pub lookup: Arc<Lookup>,
    bounds: PublishedBounds,
}

impl Unconfirmed {
    pub fn confirm(self) -> Result<()> {
        (self.rest)()?;
        self.store.committed(self.lookup, self.bounds);
        Ok(())
    }
}

/// Events that will be committed together or not at all.
pub struct Transaction<'a> {
    store: Arc<Store>,
    writer: &'a mut Writer,
    /// Covers the blocks staged, but not what is still in the encoder.
    lookup: Arc<Lookup>,
    encoder: Encoder,
    clock: &'a dyn Fn() -> Instant,
    /// The clock's time when the transaction began.
    began: Instant,
    /// The same, unless that is a little behind the log.
    now: Instant,
    actor: Actor,
    pub(crate) pen: Pen,
    asserted: Option<Instant>,
    last_known: Instant,
    start: Seq,
    lost_race: bool,
    /// How far the questions of its publications reach.
    pub(crate) bounds: PublishedBounds,
    /// The dates of the values that no calendar has yet been brought up to date with.
    pub(in crate::writing) touched: Touched,
    /// Whether it has recorded a calendar, which may not be in a block yet.
    pub(in crate::writing) brings_a_calendar: bool,
}

impl<'a> Transaction<'a> {
    pub(crate) fn new(
        store: Arc<Store>,
        writer: &'a mut Writer,
        lookup: Arc<Lookup>,
        stamp: &Stamp,
        clock: &'a dyn Fn() -> Instant,
        register: &mut LastRegister,
    ) -> Result<Self> {
        let (last_known, start) = (lookup.last_known(), lookup.position());
        let began = clock();
        let before = Prefix::new(store.clone(), lookup.clone(), start);
        clocks::check_writer(&before, began)?;
        let (encoder, now, actor) = (Encoder::default(), began.max(last_known), stamp.actor.clone());
        let mut transaction = Self {
            store,
            writer,
            lookup,
            encoder,
            clock,
            began,
            now,
            actor,
            pen: Pen::new(stamp.key.clone(), register.of(&before)?),
            asserted: None,
            last_known,
            start,
            lost_race: false,
            bounds: PublishedBounds::default(),
            touched: Touched::default(),
            brings_a_calendar: false,
        };
        transaction.restamp(stamp)?;
        if let Some(writer) = transaction.pen.naming_key().and_then(|key| transaction.writers()?.with_key(key)) {
            transaction.act_as(writer.name.clone());
        }
        Ok(transaction)
    }

    /// Changes the actor and knowledge time of what is recorded next. The key stays, since a commit has one seal.
    pub fn restamp(&mut self, stamp: &Stamp) -> Result<()> {
        if let Some(time) = stamp.known_at.filter(|time| time.start() > self.now) {
            return Err(Error::Invalid(format!("the knowledge time {time} is in the future: it is now {}", self.now)));
        }
        self.act_as(stamp.actor.clone());
        self.asserted = stamp.known_at.map(|time| time.end().min(self.now));
        Ok(())
    }

    pub(crate) fn act_as(&mut self, actor: Actor) {
        if self.actor != actor {
            self.actor = actor;
            self.pen.change_actor();
        }
    }

    /// Who is writing.
    pub fn actor(&self) -> &Actor {
        &self.actor
    }

    /// The knowledge time of what is recorded next.
    pub fn known_at(&self) -> Instant {
        self.asserted.unwrap_or(self.now)
    }

    /// The time by which to judge whether a cut-off has passed. It is never later than the clock's.
    pub(crate) fn cut_off_time(&self) -> Instant {
        self.known_at().min(self.began)
    }

    /// The last event recorded so far.
    pub fn position(&self) -> Seq {
        Seq(self.lookup.position().0 + u64::from(self.encoder.count()))
    }

    /// The last event before this transaction.
    pub(crate) fn start(&self) -> Seq {
        self.start
    }

    pub(crate) fn now(&self) -> Instant {
        self.now
    }

    /// The ledger with all that has been recorded so far.
    pub fn view(&mut self) -> Result<View> {
        Ok(View { prefix: self.prefix()?, now: Some(self.cut_off_time()) })
    }

    pub(crate) fn prefix(&mut self) -> Result<Prefix> {
        self.stage_pending()?;
        Ok(self.staged())
    }

    /// The ledger without the latest events, which are not yet in a block.
    pub(in crate::writing) fn staged(&self) -> Prefix {
        Prefix::new(self.store.clone(), self.lookup.clone(), self.lookup.position())
    }

    /// The store, and a look-up index of all that has been recorded so far.
    pub(crate) fn indexed(&mut self) -> Result<(&Store, &Lookup)> {
        self.stage_pending()?;
        Ok((&self.store, &self.lookup))
    }

    /// An event as it would be recorded next, to try it out.
    pub(crate) fn draft(&self, event: Event) -> Record {
        unrecorded(self.position().next(), self.actor.clone(), self.known_at(), event)
    }

    /// Records an event that the caller has checked against the log.
    pub(crate) fn record(&mut self, event: impl Into<Event>) -> Result<Seq> {
        let event = event.into();
        event.validate()?;
        self.put(&event.into(), None)
    }

    /// Records an event that follows from the last, and was known when that was.
    pub(in crate::writing) fn record_as_known_last(&mut self, event: Event) -> Result<Seq> {
        let known_at = Some(self.last_known).filter(|last| *last != self.known_at());
        self.put(&Entry { known_at, ..event.into() }, None)
    }

    /// Why an entry's knowledge time cannot follow the log's.
    #[inline]
    pub(crate) fn mistimed(&self, entry: &Entry) -> Option<String> {
        let (time, last) = (entry.known_at.unwrap_or(self.known_at()), self.last_known);
        if time < last {
            return Some(format!(
                "field `known_at`: {time} is before {last}, which the log has reached. Knowledge time never goes \
                 back: load a history in order into a new ledger, with `migrate` or with --known-at on every command"
            ));
        }
        (time > self.now).then(|| format!("field `known_at`: {time} is in the future: it is now {}", self.now))
    }

    /// Refuses an entry that this commit's writer may not record next.
    #[inline]
    pub(crate) fn check_writer(&mut self, entry: &Entry) -> Result<()> {
        if self.pen.is_idle() {
            return Ok(());
        }
        let (seq, store, lookup) = (self.position().next(), &self.store, &self.lookup);
        self.pen.check(seq, &self.actor, entry, || Prefix::new(store.clone(), lookup.clone(), lookup.position()))
    }

    #[inline]
    pub(crate) fn put(&mut self, entry: &Entry, origin: Option<&Arc<Origin>>) -> Result<Seq> {
        if let Some(cause) = self.mistimed(entry) {
            return Err(Error::Invalid(cause));
        }
        self.check_writer(entry)?;
        if self.encoder.count() >= BLOCK_EVENTS || self.encoder.size() >= BLOCK_BYTES {
            self.stage(false)?;
        }
        let asserted = entry.known_at.or(self.asserted);
        self.last_known = asserted.unwrap_or(self.now);
        self.encoder.push(entry, &self.actor, origin, self.last_known, asserted.is_some())?;
        self.touched.note(&entry.event);
        self.brings_a_calendar |= matches!(entry.event, Event::Calendar(_));
        if may_change_authority(&entry.event) {
            let prefix = self.prefix()?;
            self.pen.follow(&prefix);
        }
        Ok(self.position())
    }

    /// Keeps a file beside the log. It stays even if the transaction fails.
    pub fn put_file(&mut self, name: &str, content: &mut dyn Read) -> Result<()> {
        Ok(self.writer.put_file(name, content)?)
    }

    /// Destroys a file kept beside the log, at once.
    pub fn erase_file(&mut self, name: &str) -> Result<()> {
        Ok(self.writer.erase_file(name)?)
    }

    fn stage_pending(&mut self) -> Result<()> {
        if self.encoder.count() > 0 { self.stage(false) } else { Ok(()) }
    }

    fn stage(&mut self, ends_commit: bool) -> Result<()> {
        let (count, payload) = self.encoder.finish();
        self.stage_block(Draft { count, payload }, ends_commit)
    }

    fn stage_block(&mut self, draft: Draft, ends_commit: bool) -> Result<()> {
        let now = (self.clock)();
        clocks::check_block(self.last_known, now)?;
        let staged = self.writer.stage(draft, now.nanos(), ends_commit);
        let block = staged.map_err(|error| self.note(error.into()))?;
        self.pen.note(&block);
        Arc::make_mut(&mut self.lookup).absorb(&block)
    }

    /// A seal ends a signed commit. Otherwise its last events do, or if those were staged to be read back, an empty block.
    fn stage_last(&mut self) -> Result<()> {
        if self.pen.sealer().is_none() {
            return self.stage(true);
        }
        let prefix = self.prefix()?;
        let payload = self.pen.seal(&prefix)?.unwrap_or_default();
        drop(prefix);
        self.stage_block(Draft { count: 0, payload }, true)
    }

    /// Makes everything durable, now or by what it returns.
    pub(crate) fn commit(&mut self, wait: Wait) -> Result<Option<Unconfirmed>> {
        self.update_followed_calendars()?;
        if self.position() > self.start {
            self.stage_last()?;
        }
        let rest = match wait {
            Wait::UntilDurable => self.writer.commit().map(|_| None),
            Wait::Briefly => self.writer.start_commit(),
        };
        let rest = rest.map_err(|error| self.note(error.into()))?;
        let (store, lookup, bounds) = (self.store.clone(), self.lookup.clone(), std::mem::take(&mut self.bounds));
        match rest {
            Some(rest) => Ok(Some(Unconfirmed { rest, store, lookup, bounds })),
            None => {
                store.committed(lookup, bounds);
                Ok(None)
            }
        }
    }

    fn note(&mut self, error: Error) -> Error {
        self.lost_race |= error.is_lost_race();
        error
    }

    pub(crate) fn lost_race(self) -> bool {
        self.lost_race
    }
}

/// A record that is in no block.
pub(crate) fn unrecorded(seq: Seq, actor: Actor, known_at: Instant, event: Event) -> Record {
    let (source, appended_at) = (Source::default(), known_at);
    Record { seq, known_at, asserted: false, appended_at, actor, source, origin: None, row: None, content: None, event }
}
