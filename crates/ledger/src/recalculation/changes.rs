//! The events that came too late for an index's official publications, gathered into episodes.
//!
//! Which events those are is the engine's to say, from what each publication asked for. An index also takes on the
//! late events of those that it is built on.

use crate::Result;
use index_ledger_engine::{LateEvent, LateEvents, Prefix, Ranges};
use index_ledger_events::IndexCode;
use index_ledger_finance::Date;
use index_ledger_indices::Lineage;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Late events whose days adjoin or overlap, so that they must be weighed together.
#[derive(Default)]
pub(super) struct Episode {
    /// The days that asked for them. Any effect of theirs first shows on one of these, or follows from one upstream.
    pub ranges: Ranges,
    pub changes: LateEvents,
    /// The indices that differ on those days when calculated with everything now known.
    pub moved: BTreeSet<IndexCode>,
}

impl Episode {
    fn add(&mut self, index: &IndexCode, change: LateEvent) {
        let (from, through) = self.ranges.entry(index.clone()).or_insert((change.from, change.through));
        *from = change.from.min(*from);
        *through = change.through.max(*through);
        self.changes.entry(index.clone()).or_default().push(change);
    }

    fn add_all(&mut self, changes: &LateEvents) {
        for (index, own) in changes {
            own.iter().for_each(|change| self.add(index, *change));
        }
    }

    fn starts_by(&self, date: Date) -> bool {
        self.ranges.values().any(|(from, _)| *from <= date)
    }
}

/// Some indices that have been published, each after those it is built on, with the last date of any of its levels.
struct Published(Vec<(Arc<Lineage>, Date)>);

impl Published {
    fn among(prefix: &Prefix, lineages: &[Arc<Lineage>]) -> Result<Self> {
        let mut published = Vec::new();
        for lineage in lineages {
            if let Some(last) = prefix.reader().last_moment(&lineage.code)? {
                published.push((lineage.clone(), last.date));
            }
        }
        Ok(Self(published))
    }

    fn last_date(&self, index: &IndexCode) -> Option<Date> {
        self.0.iter().find(|(lineage, _)| lineage.code == *index).map(|(_, last)| *last)
    }

    /// Gives each index its upstream's changes too, and keeps to the days published.
    fn inherit(&self, mut own: LateEvents) -> LateEvents {
        let mut all = LateEvents::new();
        for (lineage, last) in &self.0 {
            let mut changes = own.remove(&lineage.code).unwrap_or_default();
            for inherited in lineage.depends_on().filter_map(|code| all.get(code)).flatten() {
                // A level that has moved may be read on any later day.
                let through = if lineage.looks_back() { *last } else { inherited.through };
                changes.push(LateEvent { through, ..*inherited });
            }
            changes.retain(|change| change.from <= *last);
            changes.iter_mut().for_each(|change| change.through = change.through.min(*last));
            LateEvent::consolidate(&mut changes);
            if !changes.is_empty() {
                all.insert(lineage.code.clone(), changes);
            }
        }
        all
    }
}

/// The episodes of some indices, which come each after those it is built on. Earliest first.
pub(super) fn episodes(prefix: &Prefix, lineages: &[Arc<Lineage>]) -> Result<Vec<Episode>> {
    let published = Published::among(prefix, lineages)?;
    if published.0.is_empty() {
        return Ok(Vec::new());
    }
    let codes = published.0.iter().map(|(lineage, _)| lineage.code.clone()).collect();
    let mut own = prefix.late_events(&codes)?;
    for (lineage, _) in &published.0 {
        if let Some(legacy) = prefix.legacy(lineage)? {
            own.entry(lineage.code.clone()).or_default().push(legacy.as_late_event());
        }
    }
    let changes = published.inherit(own);
    let mut by_day: Vec<_> =
        changes.iter().flat_map(|(code, own)| own.iter().map(move |change| (code, *change))).collect();
    by_day.sort_by_key(|(_, change)| change.from);

    let mut episodes: Vec<Episode> = Vec::new();
    let mut end: Option<Date> = None;
    for (code, change) in by_day {
        if end.is_none_or(|end| change.from > end.plus_days(1)) {
            episodes.push(Episode::default());
        }
        end = end.max(Some(change.through));
        if let Some(episode) = episodes.last_mut() {
            episode.add(code, change);
        }
    }
    for episode in &mut episodes {
        let rerun = prefix.rerun(&episode.ranges)?;
        episode.moved = rerun.moved;
        episode.changes = published.inherit(merged([std::mem::take(&mut episode.changes), rerun.late]));
    }
    let knock_on = knock_on_changes(prefix, &published, &episodes)?;
    Ok(joined_by(&knock_on, episodes))
}

/// The late events that no publication asked for, but that a level does once an earlier change has moved its index:
/// the corrected price of a share whose addition was itself late, say. Any later day may ask for one.
fn knock_on_changes(prefix: &Prefix, published: &Published, episodes: &[Episode]) -> Result<LateEvents> {
    let mut ranges = Ranges::new();
    for (code, from) in first_days_moved_by(prefix, episodes)? {
        if let Some(last) = published.last_date(&code) {
            ranges.insert(code, (from, last));
        }
    }
    if ranges.is_empty() {
        return Ok(LateEvents::new());
    }
    let mut changes = published.inherit(prefix.rerun(&ranges)?.late);
    for (code, own) in &mut changes {
        let listed = episodes.iter().filter_map(|episode| episode.changes.get(code)).flatten();
        let listed: BTreeSet<_> = listed.map(|change| change.seq).collect();
        own.retain(|change| !listed.contains(&change.seq));
    }
    Ok(changes)
}

/// Makes one episode of the first that moves an index, some changes that follow from it, and all that lie between.
fn joined_by(knock_on: &LateEvents, mut episodes: Vec<Episode>) -> Vec<Episode> {
    let end = knock_on.values().flatten().map(|change| change.through).max();
    let first = episodes.iter().position(|episode| !episode.moved.is_empty());
    let Some((first, end)) = first.zip(end) else { return episodes };
    let count = 1 + episodes.iter().skip(first + 1).take_while(|episode| episode.starts_by(end)).count();
    let mut joined = Episode::default();
    for episode in episodes.drain(first..first + count) {
        joined.add_all(&episode.changes);
        joined.moved.extend(episode.moved);
    }
    joined.add_all(knock_on);
    joined.changes.values_mut().for_each(LateEvent::consolidate);
    episodes.insert(first, joined);
    episodes
}

/// For each index that a pending or carried-forward change moves, the first day that such a change bears on.
pub(crate) fn first_moved_days(prefix: &Prefix) -> Result<BTreeMap<IndexCode, Date>> {
    first_days_moved_by(prefix, &episodes(prefix, prefix.catalogue()?.all())?)
}

/// The first day of the first episode that moves each index, or one that it is built on. Legacy levels do not count.
fn first_days_moved_by(prefix: &Prefix, episodes: &[Episode]) -> Result<BTreeMap<IndexCode, Date>> {
    let catalogue = prefix.catalogue()?;
    let mut first = BTreeMap::new();
    for episode in episodes {
        for lineage in catalogue.with_downstream(&episode.moved) {
            let inputs = episode.changes.get(&lineage.code).into_iter().flatten().filter(|it| !it.is_legacy());
            if let Some(from) = inputs.map(|change| change.from).min() {
                first.entry(lineage.code.clone()).or_insert(from);
            }
        }
    }
    Ok(first)
}

/// Each index's changes in several lists, as one.
pub(super) fn merged(lists: impl IntoIterator<Item = LateEvents>) -> LateEvents {
    let mut all: LateEvents = BTreeMap::new();
    for (code, changes) in lists.into_iter().flatten() {
        all.entry(code).or_default().extend(changes);
    }
    all.values_mut().for_each(LateEvent::consolidate);
    all
}
