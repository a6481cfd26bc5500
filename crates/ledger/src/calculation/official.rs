//! Publications: which one stands, what it chains from, and how it is calculated again.

use super::Sight;
use crate::lookup::{Reader, Span, Track};
use crate::{Error, Result, View, error::level_or_reason};
use index_ledger_events::{Flag, Flags, IndexCode, Publication, Seq};
use index_ledger_finance::{Date, Instant, Level, TimeOfDay};
use index_ledger_indices::{Detail, Request, Shared, State, Step};
use std::collections::{BTreeMap, BTreeSet};
use std::{cmp::Ordering, ops::Deref, sync::Arc};

/// A publication in the log.
#[derive(Clone, Debug)]
pub(crate) struct Published {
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

    pub fn close(&self, state: Arc<State>) -> Close {
        Close { state, level: self.level, flags: self.flags, position: self.position, publication: Some(self.seq) }
    }
}

/// A day's close, or one of its snapshots, which come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct When {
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
pub(crate) struct Close {
    pub state: Arc<State>,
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
        self.range(Track::Publication, index.as_str(), Span::days(from, to), |page, row| page.publication(row).clone())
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
        self.last_close_until(index, Instant::end_of(by).nanos())
    }

    /// The official close that a date chains from.
    pub fn close_before(&self, index: &IndexCode, date: Date) -> Result<Option<Published>> {
        self.last_close_until(index, Instant::start_of(date).nanos() - 1)
    }

    fn last_close_until(&self, index: &IndexCode, mut max: i64) -> Result<Option<Published>> {
        loop {
            let span = Span { max, ..Span::ALL };
            let day =
                self.latest(Track::Publication, index.as_str(), span, |page, row| page.publication(row).clone())?;
            let Some(date) = day.first().map(|first| first.date) else { return Ok(None) };
            match day.into_iter().rfind(|published| published.slot.is_none()) {
                Some(close) if !close.is_withdrawn() => return Ok(Some(close)),
                _ => max = Instant::start_of(date).nanos() - 1,
            }
        }
    }
}

impl View {
    /// The log just before an event, which may be past the position: a publication's upstream levels follow its pin.
    pub(crate) fn reader_before(&self, seq: Seq) -> Reader<'_> {
        Reader { bound: seq.previous(), ..self.reader() }
    }

    /// The close that a publication chained from.
    pub(crate) fn predecessor(&self, published: &Published) -> Result<Option<Published>> {
        self.reader_before(published.seq).close_before(&published.index, published.date)
    }

    /// A published close with its state: from a snapshot, or else replayed from the nearest one before it.
    pub(crate) fn close_of(&self, wanted: &Published) -> Result<Close> {
        self.closes_of([wanted])?.remove(&wanted.index).ok_or_else(|| wanted.unreproducible())
    }

    /// Brings a close of each of several indices to hand at once, which shares the work of replaying them. One that
    /// does not follow from the log is left for whoever needs it to find.
    pub(crate) fn prepare<'p>(&self, wanted: impl IntoIterator<Item = &'p Published>) -> Result<()> {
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
            let close = published.close(Arc::new(state));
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
    pub(crate) fn recalculate(
        &self,
        published: &Published,
        previous: Option<&Close>,
        detail: Detail,
        shared: &Shared,
    ) -> Result<Step> {
        let pinned = View::new(self.store.clone(), self.lookup.clone(), published.position.min(published.seq));
        let undefined = || Error::NoLevel(format!("the index was not defined at position {}", published.position));
        let index = pinned.catalogue()?.get(published.index.as_str()).ok_or_else(undefined)?.on(published.date);
        let zone = index.clock(pinned.facts())?.1;
        let request = Request {
            instant: published.slot.map(|slot| zone.instant(published.date, slot)),
            detail,
            calculation_version: Some(published.calculation_version),
            ..Request::close(published.date, shared)
        };
        Sight::new(&pinned, self.reader_before(published.seq), None).step(index, previous, &request)
    }

    /// As [`View::recalculate`], from the state that the publication chained from.
    pub(crate) fn replay_one(&self, published: &Published, detail: Detail, shared: &Shared) -> Result<Step> {
        let previous = self.predecessor(published)?.map(|previous| self.close_of(&previous)).transpose()?;
        self.recalculate(published, previous.as_ref(), detail, shared)
    }
}

/// The state that a publication pins, if it is the one calculated. A migrated level stands in place of ours.
pub(crate) fn pinned_state(mut state: State, published: &Publication) -> Option<State> {
    if published.flags.has(Flag::Migrated) {
        state.level = published.level;
    }
    (state.digest() == published.state).then_some(state)
}
