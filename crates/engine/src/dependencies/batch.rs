//! Publications that are replayed together to learn what they asked for.

use super::later::Later;
use super::{LateEvent, LateEvents};
use crate::lookup::EventClass;
use crate::{Error, Prefix, Published, Result, level_or_reason, pinned_state};
use index_ledger_events::{Digest, IndexCode, Seq};
use index_ledger_finance::{Date, Span};
use index_ledger_indices::reads::{Bounds, Names, Precision, Recorder, Topic};
use index_ledger_indices::{Detail, Shared};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What the publications of one batch share: the position that they pin, and the month that they are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct BatchId {
    pub pin: Seq,
    month: Date,
}

impl BatchId {
    pub fn of(pin: Seq, date: Date) -> Self {
        Self { pin, month: date.month_start() }
    }
}

/// The first and the last of some dates.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Dates {
    pub first: Date,
    pub last: Date,
}

impl Dates {
    pub fn include_in(map: &mut BTreeMap<IndexCode, Self>, index: &IndexCode, date: Date) {
        let dates = map.entry(index.clone()).or_insert(Self { first: date, last: date });
        dates.first = dates.first.min(date);
        dates.last = dates.last.max(date);
    }
}

/// An event that is late for some of one index's publications in a batch.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Finding {
    pub event: LateEvent,
    /// The date of the first of them.
    pub first: Date,
}

pub(super) type Findings = BTreeMap<IndexCode, Vec<Finding>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Batch {
    /// Its first and last publication.
    pub first: Seq,
    pub last: Seq,
    /// The dates that it publishes again, under a restatement.
    pub restates: BTreeMap<IndexCode, Dates>,
    /// The last publication that does so.
    pub last_restated: Option<Seq>,
    /// Absent until they are needed.
    pub bounds: Option<Box<Bounds>>,
    /// The dates of its publications that any event is late for.
    pub touched: BTreeMap<IndexCode, Dates>,
    /// The parts that hold its [`Findings`].
    pub findings: Vec<Digest>,
}

/// Adds the publications after a position to their batches.
pub(super) fn gather(prefix: &Prefix, after: Seq, batches: &mut BTreeMap<BatchId, Batch>) -> Result<()> {
    for_each_publication(prefix, after.next(), prefix.position(), |published| {
        let seq = published.seq;
        let batch = batches.entry(BatchId::of(published.position, published.date)).or_insert_with(|| Batch {
            first: seq,
            last: seq,
            restates: BTreeMap::new(),
            last_restated: None,
            bounds: None,
            touched: BTreeMap::new(),
            findings: Vec::new(),
        });
        batch.last = seq;
        if published.restatement.is_some() {
            Dates::include_in(&mut batch.restates, &published.index, published.date);
            batch.last_restated = Some(seq);
        }
        Ok(())
    })
}

fn for_each_publication(
    prefix: &Prefix,
    first: Seq,
    last: Seq,
    mut each: impl FnMut(&Published) -> Result<()>,
) -> Result<()> {
    let reader = prefix.reader_before(last.next());
    let segments = reader.segments(|summary| summary.reaches(EventClass::Publication, Span::ALL));
    for segment in segments.filter(|segment| segment.last() >= first) {
        let page = reader.page(segment)?;
        page.details.publications().iter().filter(|it| (first..=last).contains(&it.seq)).try_for_each(&mut each)?;
    }
    Ok(())
}

impl Batch {
    /// Its bounds, which are found by replaying it if they were not noted when it was published.
    pub fn bounds(&mut self, id: BatchId, prefix: &Prefix) -> Result<&Bounds> {
        if self.bounds.is_none() {
            let recorder = Recorder::new(Precision::Bounds);
            self.replay(id, prefix, &recorder, |_, _| Ok(()))?;
            self.bounds = Some(Box::new(recorder.take_bounds()));
        }
        Ok(self.bounds.as_deref().unwrap_or(&Bounds::EVERYTHING))
    }

    /// Which of some later events are late for which of its publications.
    pub fn findings(&self, id: BatchId, prefix: &Prefix, later: &Later) -> Result<Findings> {
        let recorder = Recorder::new(Precision::Exact);
        let mut found: BTreeMap<IndexCode, BTreeMap<Seq, Finding>> = BTreeMap::new();
        self.replay(id, prefix, &recorder, |published, from| {
            for effect in later.answering(&recorder.take())? {
                let event = LateEvent { effective: effect.effective, seq: effect.seq, from, through: published.date };
                let of_index = found.entry(published.index.clone()).or_default();
                let finding = of_index.entry(effect.seq).or_insert(Finding { event, first: published.date });
                finding.event.through = finding.event.through.max(published.date);
            }
            Ok(())
        })?;
        Ok(found.into_iter().map(|(index, findings)| (index, findings.into_values().collect())).collect())
    }

    /// Replays each publication on record, and then shows it with the day after the close that it chains from.
    fn replay(
        &self,
        id: BatchId,
        prefix: &Prefix,
        recorder: &Recorder,
        mut each: impl FnMut(&Published, Date) -> Result<()>,
    ) -> Result<()> {
        let mut publications = Vec::new();
        for_each_publication(prefix, self.first, self.last, |published| {
            if BatchId::of(published.position, published.date) == id && !published.is_withdrawn() {
                publications.push(published.clone());
            }
            Ok(())
        })?;
        let mut openings = BTreeMap::new();
        for published in &publications {
            if !openings.contains_key(&published.index) {
                openings.insert(&published.index, prefix.predecessor(published)?);
            }
        }
        prefix.prepare(openings.values().flatten())?;

        let mut shared: BTreeMap<_, Shared> = BTreeMap::new();
        for published in &publications {
            let before = prefix.predecessor(published)?;
            let shared = shared.entry(published.slot).or_default();
            match replay_on_record(prefix, published, before.as_ref(), shared, recorder) {
                // What it would have asked cannot be known, so it counts as having asked for all that is dated by then.
                Err(Error::Failed(_) | Error::NoLevel(_)) => {
                    Topic::ALL
                        .into_iter()
                        .for_each(|topic| recorder.note(topic, Span::through(published.date), || Names::Any));
                }
                outcome => outcome?,
            }
            each(published, before.map_or(Date::MIN, |before| before.date.plus_days(1)))?;
        }
        Ok(())
    }
}

fn replay_on_record(
    prefix: &Prefix,
    published: &Published,
    before: Option<&Published>,
    shared: &Shared,
    recorder: &Recorder,
) -> Result<()> {
    let previous = before.map(|before| prefix.close_of(before)).transpose()?;
    let step = prefix.recalculate_on_record(published, previous.as_ref(), Detail::None, shared, Some(recorder))?;
    if published.slot.is_none() {
        level_or_reason(prefix.record_absent_snapshots(published, previous.as_ref(), recorder))?.ok();
        if let Some(state) = pinned_state(step.state, published) {
            prefix.keep_state(published, state, previous.as_ref());
        }
    }
    Ok(())
}

/// The events of some findings.
pub(super) fn add_to(events: &mut LateEvents, index: &IndexCode, event: LateEvent) {
    match events.get_mut(index) {
        Some(list) => list.push(event),
        None => _ = events.insert(index.clone(), vec![event]),
    }
}
