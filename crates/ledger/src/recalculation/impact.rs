//! What corrections and late inputs do to published levels, and which of them still await a decision.

use super::changes::{Change, Changes};
use super::weigh::{Group, Ranges, Weighed};
use super::{ChangeSummary, Recommendation, basis_points};
use crate::append::unrecorded;
use crate::{Amendment, Error, Result, Stopped, View};
use index_ledger_events::{Actor, IndexCode, Scope, Seq};
use index_ledger_finance::{Date, Instant, Level, Number, TimeOfDay};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// Which impact to measure. By default, that of every change on every index.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImpactQuery {
    /// Only the indices that these events move. A proposed decision is weighed as if it were signed.
    pub changes: Vec<Seq>,
    /// Only these indices, and those built on them.
    pub indices: Vec<Scope>,
}

/// Where official levels differ from those recomputed with everything now known.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Impact {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// Whether the last change is only supposed. It is numbered as if it were recorded next.
    pub dry_run: bool,
    /// The changes that account for the differences.
    pub changes: Vec<ChangeSummary>,
    /// The indices affected.
    pub indices: Vec<IndexImpact>,
    /// Published indices that read a changed input, and do not move.
    pub unaffected: Vec<IndexCode>,
    /// Restatements that have already taken in a change that was asked about.
    pub absorbed_by: Vec<Seq>,
}

/// The impact on one index.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct IndexImpact {
    /// The index's code.
    pub index: IndexCode,
    /// The first published day that a change bears on.
    pub from: Date,
    /// The difference furthest from zero, in basis points.
    pub largest_bp: Option<Number>,
    /// The changes that have been neither restated nor carried forward.
    pub awaiting: Vec<Seq>,
    /// What the recalculation policy says of those.
    pub recommendation: Option<Recommendation>,
    /// Each day that differs. If none does, only the state that the next level chains from has moved.
    pub days: Vec<DayImpact>,
    /// Why the recomputed levels end early.
    pub stopped: Option<Stopped>,
}

/// One level that differs.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct DayImpact {
    /// The business day.
    pub date: Date,
    /// The local time of a snapshot. Absent for the close.
    pub time: Option<TimeOfDay>,
    /// Absent if none was published.
    pub official: Option<Level>,
    /// Absent if there should be none.
    pub recomputed: Option<Level>,
    /// Official less recomputed, in points.
    pub difference: Option<Number>,
    /// The same in basis points of the recomputed level.
    pub difference_bp: Option<Number>,
    /// The difference, split among the changes in log order.
    pub causes: Vec<Share>,
}

/// The part of a difference that one change caused.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Share {
    /// The change, or the first of several weighed as one.
    pub change: Seq,
    /// In points.
    pub points: Number,
}

/// A change that moves a published day, and has been neither restated nor carried forward.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Awaiting {
    /// The change.
    #[serde(flatten)]
    pub change: ChangeSummary,
    /// The first published day that it bears on.
    pub from: Date,
    /// The indices for which it is undecided.
    pub indices: Vec<IndexCode>,
}

/// The pairs of index and change that have been carried forward.
pub(super) type Carried<'a> = BTreeSet<(&'a IndexCode, Seq)>;

impl Weighed {
    /// An index's changes that move it, each from the first day that it does.
    pub(super) fn movers(&self, changes: &[Change], groups: &[Group]) -> Vec<(usize, Change)> {
        let moving = self.moved_by.iter().filter_map(|(place, first)| Some((*place, *first, groups.get(*place)?)));
        let places: BTreeMap<_, _> =
            moving.flat_map(|(place, first, group)| group.seqs.iter().map(move |seq| (*seq, (place, first)))).collect();
        let mover = |change: &Change| {
            places.get(&change.seq).map(|&(place, first)| (place, Change { from: first.max(change.from), ..*change }))
        };
        changes.iter().filter_map(mover).collect()
    }

    pub(super) fn differences(&self, groups: &[Group]) -> Vec<DayImpact> {
        let differing = self.days.iter().filter(|(_, day)| day.official != day.recomputed);
        let row = |(when, day): (&crate::calculation::When, &super::weigh::Day)| {
            let both = day
                .official
                .zip(day.recomputed)
                .map(|(official, right)| (official.value() - right.value(), right.value()));
            let share = |(group, points): (&usize, &Number)| {
                Some(Share { change: groups.get(*group)?.summary.seq, points: *points })
            };
            DayImpact {
                date: when.date,
                time: when.slot,
                official: day.official,
                recomputed: day.recomputed,
                difference: both.map(|(difference, _)| difference),
                difference_bp: both
                    .and_then(|(difference, right)| basis_points(difference, right))
                    .map(|bp| bp.round(2)),
                causes: day.shares.iter().filter_map(share).collect(),
            }
        };
        differing.map(row).collect()
    }
}

impl View {
    pub(super) fn carried(&self) -> Carried<'_> {
        let decisions = self.facts().carry_forwards.current();
        decisions
            .flat_map(|it| it.indices.iter().flat_map(|index| it.changes.iter().map(move |seq| (index, *seq))))
            .collect()
    }

    /// The changes of some indices, of those built on them, and of all that either are built on.
    pub(super) fn changes_around(&self, scopes: &[Scope]) -> Result<(BTreeSet<IndexCode>, Changes)> {
        let (catalogue, named) = (self.catalogue()?, self.lineages(scopes)?);
        let wanted: BTreeSet<_> =
            catalogue.with_downstream(named.iter().map(|it| &it.code)).iter().map(|it| it.code.clone()).collect();
        let changes = self.changes(&catalogue.with_upstream(&wanted))?;
        Ok((wanted, changes))
    }

    /// What recorded changes do to published levels.
    pub fn impact(&self, query: &ImpactQuery) -> Result<Impact> {
        let mut proposals = Vec::new();
        let mut asked = BTreeSet::new();
        for record in self.records(query.changes.iter().copied())? {
            if self.facts().decisions().get(&record.seq).is_some_and(|decision| decision.effective.is_none()) {
                proposals.push(record);
            } else {
                asked.insert(record.seq);
            }
        }
        let supposed = if proposals.is_empty() { self.clone() } else { self.supposing(proposals) };
        supposed.measure(asked, &query.indices)
    }

    /// What a correction would do to published levels, if this actor recorded it at this time.
    pub fn impact_of(&self, amendment: &Amendment, actor: Actor, time: Instant, indices: &[Scope]) -> Result<Impact> {
        let (correction, changes) = self.correction(amendment)?;
        if !changes {
            return Err(Error::Invalid(format!(
                "#{} says that already, so there is nothing to try",
                correction.supersedes
            )));
        }
        self.supposing([unrecorded(self.position().next(), actor, time, correction.into())])
            .measure(BTreeSet::new(), indices)
    }

    fn measure(&self, mut asked: BTreeSet<Seq>, scopes: &[Scope]) -> Result<Impact> {
        asked.extend(self.supposed.iter().map(|record| record.seq));
        let is_asked = |change: &Change| asked.is_empty() || asked.contains(&change.seq);
        let (mut wanted, mut changes) = self.changes_around(scopes)?;
        wanted.retain(|code| changes.get(code).is_some_and(|changes| changes.iter().any(is_asked)));
        let needed: BTreeSet<_> = self.catalogue()?.with_upstream(&wanted).iter().map(|it| it.code.clone()).collect();
        changes.retain(|code, _| needed.contains(code));

        // Most late events change nothing. Ruling them out first keeps the long run to the days since a real error.
        let mut effective = Changes::new();
        for (ranges, mut changes) in Self::episodes(&changes) {
            let moved: BTreeSet<_> =
                self.weigh(&ranges, &[])?.into_iter().filter(|it| !it.1.moved_by.is_empty()).map(|it| it.0).collect();
            // An index that reads a moved one may show it only later.
            for lineage in self.catalogue()?.with_downstream(&moved) {
                effective
                    .entry(lineage.code.clone())
                    .or_default()
                    .extend(changes.remove(&lineage.code).unwrap_or_default());
            }
        }
        let start = |changes: &Vec<Change>| changes.iter().map(|change| change.from).min();
        let ranges: Ranges =
            effective.iter().filter_map(|(code, changes)| Some((code.clone(), (start(changes)?, Date::MAX)))).collect();
        let groups = self.groups(effective.values().flatten())?;
        let (weighed, carried) = (self.weigh(&ranges, &groups)?, self.carried());

        let absorbs = |it: &&index_ledger_events::facts::Fact<index_ledger_events::Restatement>| {
            it.absorbs.iter().any(|seq| asked.contains(seq))
        };
        let absorbed_by = self.facts().restatements.current().filter(absorbs).map(|it| it.seq).collect();
        let (mut indices, mut unaffected, mut causes) = (Vec::new(), Vec::new(), BTreeSet::<usize>::new());
        for lineage in self.catalogue()?.all().iter().filter(|lineage| wanted.contains(&lineage.code)) {
            let (code, weighed) = (&lineage.code, weighed.get(&lineage.code));
            let movers = weighed
                .zip(effective.get(code))
                .map(|(weighed, changes)| weighed.movers(changes, &groups))
                .unwrap_or_default();
            let Some(weighed) = weighed.filter(|_| movers.iter().any(|(_, change)| is_asked(change))) else {
                unaffected.push(code.clone());
                continue;
            };
            causes.extend(weighed.moved_by.keys());
            let undecided: Vec<_> =
                movers.iter().filter(|(_, change)| !carried.contains(&(code, change.seq))).copied().collect();
            let days = weighed.differences(&groups);
            indices.push(IndexImpact {
                index: code.clone(),
                from: movers.iter().map(|(_, change)| change.from).min().unwrap_or(lineage.base_date()),
                largest_bp: days.iter().filter_map(|day| day.difference_bp).max_by_key(|bp| bp.abs()),
                awaiting: undecided.iter().map(|(_, change)| change.seq).collect(),
                recommendation: self.recommend(lineage, weighed, &undecided, &groups)?,
                days,
                stopped: weighed.stop.as_ref().map(|stop| Stopped::at(lineage, stop)),
            });
        }
        let changes = causes.into_iter().filter_map(|group| Some(groups.get(group)?.summary.clone())).collect();
        Ok(Impact {
            position: self.position(),
            dry_run: !self.supposed.is_empty(),
            changes,
            indices,
            unaffected,
            absorbed_by,
        })
    }

    /// The corrections and late inputs that await a decision, oldest first.
    pub fn awaiting(&self, scopes: &[Scope]) -> Result<Vec<Awaiting>> {
        let mut awaiting: BTreeMap<Seq, Awaiting> = BTreeMap::new();
        for (code, change, summary) in self.undecided(scopes)? {
            let entry = awaiting.entry(summary.seq).or_insert_with(|| Awaiting {
                change: summary,
                from: change.from,
                indices: Vec::new(),
            });
            entry.from = entry.from.min(change.from);
            if entry.indices.last() != Some(&code) {
                entry.indices.push(code);
            }
        }
        Ok(awaiting.into_values().collect())
    }

    /// Each index with each change that moves it and is undecided, and what that change is weighed as.
    pub(super) fn undecided(&self, scopes: &[Scope]) -> Result<Vec<(IndexCode, Change, ChangeSummary)>> {
        let ((wanted, changes), carried) = (self.changes_around(scopes)?, self.carried());
        let is_open =
            |code: &IndexCode, change: &Change| wanted.contains(code) && !carried.contains(&(code, change.seq));
        let mut undecided = Vec::new();
        for (ranges, changes) in Self::episodes(&changes) {
            let any_open = changes.iter().any(|(code, changes)| changes.iter().any(|change| is_open(code, change)));
            if !any_open || self.weigh(&ranges, &[])?.values().all(|weighed| weighed.moved_by.is_empty()) {
                continue;
            }
            let groups = self.groups(changes.values().flatten())?;
            for ((code, weighed), changes) in self.weigh(&ranges, &groups)?.into_iter().zip(changes.values()) {
                let movers = weighed.movers(changes, &groups).into_iter().filter(|(_, change)| is_open(&code, change));
                undecided.extend(movers.map(|(group, change)| (code.clone(), change, groups[group].summary.clone())));
            }
        }
        Ok(undecided)
    }
}
