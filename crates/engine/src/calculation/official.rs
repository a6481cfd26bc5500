//! Publications: which one stands, what it chains from, and how it is calculated again.

use super::Door;
use crate::lookup::{EventClass, Reader};
use crate::{Error, Prefix, Result, level_or_reason};
use index_ledger_events::{Event, Flag, Flags, IndexCode, Label, Publication, Selection, Seq};
use index_ledger_finance::{Date, Instant, Level, Span, TimeOfDay};
use index_ledger_indices::reads::Recorder;
use index_ledger_indices::{CALCULATION_VERSION, Detail, Request, Shared, State, Step};
use std::collections::{BTreeMap, BTreeSet};
use std::{cmp::Ordering, ops::Deref, sync::Arc};

/// A publication in the log.
#[derive(Clone, Debug)]
pub struct Published {
    pub seq: Seq,
    pub known_at: Instant,
    pub asserted: bool,
    pub publication: Arc<Publication>,
}

impl Deref for Published {
    type Target = Publication;
    fn deref(&self) -> &Publication {
        &self.publication
    }
}

impl Published {
    pub fn when(&self) -> When {
        When { date: self.date, slot: self.slot }
    }

    pub fn is_withdrawn(&self) -> bool {
        self.flags.has(Flag::Withdrawn)
    }

    pub fn unreproducible(&self) -> Error {
        let (seq, index, date) = (self.seq, &self.index, self.date);
        Error::Failed(format!(
            "publication #{seq}, of {index} for {date}, or one that it chains from, does not follow from the log: run `audit`"
        ))
    }

    pub fn close(&self, state: State) -> Close {
        Close { state, level: self.level, flags: self.flags, position: self.position, publication: Some(self.seq) }
    }
}

/// A day's close, or one of its snapshots, which come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct When {
    pub date: Date,
    pub slot: Option<TimeOfDay>,
}

impl Ord for When {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |when: &Self| (when.date, when.slot.is_none(), when.slot);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for When {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A close that later levels can chain from.
#[derive(Clone, Debug)]
pub struct Close {
    pub state: State,
    /// Absent while the index is paused or suspended.
    pub level: Option<Level>,
    pub flags: Flags,
    /// The position it was calculated at.
    pub position: Seq,
    pub publication: Option<Seq>,
}

impl Reader<'_> {
    /// Every publication of an index for some dates, by date and then in log order.
    pub fn publications(&self, index: &IndexCode, from: Date, to: Date) -> Result<Vec<Published>> {
        self.range(EventClass::Publication, index.as_str(), Span::days(from, to), |page, row| {
            page.publication(row).clone()
        })
    }

    /// The publications that stand for some dates.
    pub fn official(&self, index: &IndexCode, from: Date, to: Date) -> Result<BTreeMap<When, Published>> {
        let mut official = BTreeMap::new();
        official.extend(self.publications(index, from, to)?.into_iter().map(|it| (it.when(), it)));
        official.retain(|_, published| !published.is_withdrawn());
        Ok(official)
    }

    /// The official close of the latest date on or before one.
    pub fn last_close(&self, index: &IndexCode, by: Date) -> Result<Option<Published>> {
        let mut span = Span::through(by);
        while !span.is_empty() {
            let day =
                self.latest(EventClass::Publication, index.as_str(), span, |it, row| it.publication(row).clone())?;
            let Some(date) = day.first().map(|first| first.date) else { break };
            match day.into_iter().rfind(|published| published.slot.is_none()) {
                Some(close) if !close.is_withdrawn() => return Ok(Some(close)),
                _ if date == Date::MIN => break,
                _ => span = Span::through(date.plus_days(-1)),
            }
        }
        Ok(None)
    }

    /// The last official close, or the last snapshot of a day after it.
    pub fn last_moment(&self, index: &IndexCode) -> Result<Option<When>> {
        let Some(close) = self.last_close(index, Date::MAX)? else { return Ok(None) };
        Ok(self.official(index, close.date, Date::MAX)?.into_keys().next_back())
    }

    /// The official close that a date chains from.
    pub fn close_before(&self, index: &IndexCode, date: Date) -> Result<Option<Published>> {
        if date == Date::MIN { Ok(None) } else { self.last_close(index, date.plus_days(-1)) }
    }
}

impl Prefix {
    /// The log just before an event, which may be past the position: a publication's upstream levels follow its pin.
    pub fn reader_before(&self, seq: Seq) -> Reader<'_> {
        Reader { bound: seq.previous(), ..self.reader() }
    }

    /// The close that a publication chained from.
    pub fn predecessor(&self, published: &Published) -> Result<Option<Published>> {
        self.reader_before(published.seq).close_before(&published.index, published.date)
    }

    /// A published close with its state: from a snapshot, or else replayed from the nearest one before it.
    pub fn close_of(&self, wanted: &Published) -> Result<Close> {
        self.closes_of([wanted])?.remove(&wanted.index).ok_or_else(|| wanted.unreproducible())
    }

    /// Brings a close of each of several indices to hand at once, which shares the work of replaying them. One that
    /// does not follow from the log is left for whoever needs it to find.
    pub fn prepare<'p>(&self, wanted: impl IntoIterator<Item = &'p Published>) -> Result<()> {
        self.closes_of(wanted).map(drop)
    }

    fn closes_of<'p>(&self, wanted: impl IntoIterator<Item = &'p Published>) -> Result<BTreeMap<IndexCode, Close>> {
        let (states, mut closes, mut pending) = (&self.store.states, BTreeMap::new(), Vec::new());
        for wanted in wanted {
            let mut next = Some(wanted.clone());
            while let Some(published) = next {
                if let Some(state) = states.find(&published.index, published.state, published.seq == wanted.seq) {
                    closes.insert(published.index.clone(), published.close(state));
                    break;
                }
                next = self.predecessor(&published)?;
                pending.push((published.seq == wanted.seq, published));
            }
        }
        pending.sort_by_key(|(_, published)| published.seq);
        let (shared, mut failed) = (Shared::default(), BTreeSet::new());
        for (done, (is_wanted, published)) in (0..).zip(&pending) {
            let (index, previous) = (&published.index, closes.remove(&published.index));
            if failed.contains(index) {
                continue;
            }
            let step = level_or_reason(self.recalculate(published, previous.as_ref(), Detail::None, &shared))?;
            let Some(state) = step.ok().and_then(|step| pinned_state(step.state, published)) else {
                failed.insert(index);
                continue;
            };
            let close = published.close(state);
            states.keep(index, published.state, &close, previous.as_ref());
            let whole_log = self.store.reader(&self.lookup, self.lookup.position());
            if *is_wanted && whole_log.last_close(index, Date::MAX)?.is_some_and(|last| last.seq == published.seq) {
                states.keep_newest(index, &close.state);
            }
            closes.insert(index.clone(), close);
            self.store.reporter.report("replaying", done, pending.len() as u64);
        }
        Ok(closes)
    }

    /// Calculates a publication again: from the prefix it pins, and the publications before it.
    pub fn recalculate(
        &self,
        published: &Published,
        previous: Option<&Close>,
        detail: Detail,
        shared: &Shared,
    ) -> Result<Step> {
        self.recalculate_on_record(published, previous, detail, shared, None)
    }

    fn pinned_by(&self, published: &Published) -> Self {
        Self::new(self.store.clone(), self.lookup.clone(), published.position.min(published.seq))
    }

    /// The same, taking down its questions.
    pub fn recalculate_on_record(
        &self,
        published: &Published,
        previous: Option<&Close>,
        detail: Detail,
        shared: &Shared,
        recorder: Option<&Recorder>,
    ) -> Result<Step> {
        let pinned = self.pinned_by(published);
        let undefined = || Error::NoLevel(format!("the index was not defined at position {}", published.position));
        let lineage = pinned.catalogue()?.get(published.index.as_str()).ok_or_else(undefined)?;
        let (_, zone) = lineage.on(published.date).clock(pinned.facts())?;
        let request = Request {
            instant: published.slot.map(|slot| zone.instant(published.date, slot)),
            detail,
            calculation_version: Some(published.calculation_version),
            ..Request::close(published.date, shared)
        };
        let door = Door::new(&pinned, self.reader_before(published.seq), None, recorder);
        let step = door.under(request.calculation_version).step(lineage, previous, &request)?;
        // A late event that only today's calculation asks about parts this level from the recomputed one all the same.
        if recorder.is_some() && published.calculation_version < CALCULATION_VERSION {
            let latest = Request { calculation_version: None, detail: Detail::None, ..request };
            let door = Door::new(&pinned, self.reader_before(published.seq), None, recorder);
            level_or_reason(door.step(lineage, previous, &latest))?.ok();
        }
        Ok(step)
    }

    /// Takes down the questions by which a published close's day came to lack some of its snapshots.
    pub(crate) fn record_absent_snapshots(
        &self,
        close: &Published,
        previous: Option<&Close>,
        recorder: &Recorder,
    ) -> Result<()> {
        let pinned = self.pinned_by(close);
        let lineage = pinned.lineage(close.index.as_str())?;
        let hours = lineage.on(close.date).hours(pinned.facts())?;
        let Some(previous) = previous.filter(|_| hours.conventions.session.is_some()) else { return Ok(()) };
        let official = self.reader_before(close.seq);
        let door = Door::new(&pinned, official, None, Some(recorder)).under(Some(close.calculation_version));
        for slot in hours.snapshots(close.date) {
            let when = When { date: close.date, slot: Some(slot) };
            if !official.official(&close.index, close.date, close.date)?.contains_key(&when) {
                door.snapshot(lineage, previous, close.date, slot, &Shared::default())?;
            }
        }
        Ok(())
    }

    /// The snapshots that a published close's day lacks, and that are doubtful by all that is now known.
    pub fn doubtful_snapshots(&self, close: &Published) -> Result<Vec<(TimeOfDay, Step)>> {
        let Some(lineage) = self.catalogue()?.get(close.index.as_str()) else { return Ok(Vec::new()) };
        let (date, hours) = (close.date, lineage.on(close.date).hours(self.facts())?);
        if hours.snapshots(date).next().is_none()
            || !self.reader().has_any_after(
                Seq::GENESIS,
                EventClass::Tick,
                Span::between(hours.open(date), hours.end(date)),
            )?
        {
            return Ok(Vec::new());
        }
        let official = self.reader().official(&close.index, date, date)?;
        let absent: Vec<_> =
            hours.snapshots(date).filter(|slot| !official.contains_key(&When { date, slot: Some(*slot) })).collect();
        let previous = if absent.is_empty() { None } else { self.predecessor(close)? };
        let Some(previous) = previous.map(|previous| self.close_of(&previous)).transpose()? else {
            return Ok(Vec::new());
        };
        let door = Door::new(self, self.reader_before(close.seq), None, None).under(Some(close.calculation_version));
        let mut doubtful = Vec::new();
        for slot in absent {
            let step = door.snapshot(lineage, &previous, date, slot, &Shared::default())?;
            doubtful.extend(step.filter(|step| !step.doubts.is_empty()).map(|step| (slot, step)));
        }
        Ok(doubtful)
    }

    /// Takes note of the state that a published close pins, for the days that chain from it.
    pub fn keep_state(&self, published: &Published, state: State, previous: Option<&Close>) {
        self.store.states.keep(&published.index, published.state, &published.close(state), previous);
    }

    /// The same for a close that is being published, which its index's next level will chain from.
    pub fn keep_newest_state(&self, published: &Published, state: State, previous: Option<&Close>) {
        self.store.states.keep_newest(&published.index, &state);
        self.keep_state(published, state, previous);
    }

    /// The last selection recorded for a portfolio's latest date in a range.
    pub fn selection(&self, portfolio: &Label, from: Date, to: Date) -> Result<Option<(Seq, Arc<Selection>)>> {
        let mut latest =
            self.reader().latest(EventClass::Selection, portfolio.as_str(), Span::days(from, to), |_, row| row.seq)?;
        let Some(seq) = latest.pop() else { return Ok(None) };
        Ok(match self.record(seq)?.event {
            Event::Selection(selection) => Some((seq, selection)),
            _ => None,
        })
    }

    /// As [`Prefix::recalculate`], from the state that the publication chained from.
    pub fn replay_one(&self, published: &Published, detail: Detail, shared: &Shared) -> Result<Step> {
        self.replay_one_on_record(published, detail, shared, None)
    }

    /// The same, taking down its questions.
    pub fn replay_one_on_record(
        &self,
        published: &Published,
        detail: Detail,
        shared: &Shared,
        recorder: Option<&Recorder>,
    ) -> Result<Step> {
        let previous = self.predecessor(published)?.map(|previous| self.close_of(&previous)).transpose()?;
        self.recalculate_on_record(published, previous.as_ref(), detail, shared, recorder)
    }
}

/// The state that a publication pins, if it is the one calculated. A migrated level stands in place of ours.
pub fn pinned_state(mut state: State, published: &Publication) -> Option<State> {
    if published.flags.has(Flag::Migrated) {
        state.level = published.level;
    }
    (state.digest() == published.state).then_some(state)
}
