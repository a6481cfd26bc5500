//! What corrections and late inputs do to published levels, and which of them still await a decision.

use super::changes::{Episode, episodes, merged};
use super::foresight::correction_event;
use super::settled::Settled;
use super::weigh::{Group, Weighed};
use super::{ChangeSummary, Recommendation, basis_points};
use crate::questions::undefined::undefined_indices;
use crate::recalculation::policy::recommend;
use crate::recalculation::weigh::groups;
use crate::recalculation::weigh::weigh;
use crate::writing::append::unrecorded;
use crate::{Amendment, Result, Stopped};
use index_ledger_engine::Prefix;
use index_ledger_engine::{Door, LateEvent, Ranges};
use index_ledger_events::{Actor, IndexCode, Scope, Seq};
use index_ledger_finance::{Date, Instant, Level, Number, TimeOfDay};
use index_ledger_indices::Lineage;
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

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
    /// Whether a change is only supposed: a proposal, or a correction that is numbered as if it were recorded next.
    pub dry_run: bool,
    /// The changes that account for the differences.
    pub changes: Vec<ChangeSummary>,
    /// The indices affected.
    pub indices: Vec<IndexImpact>,
    /// Published indices that read a changed input, and do not move.
    pub unaffected: Vec<IndexCode>,
    /// Restatements that have already taken in a change that was asked about.
    pub absorbed_by: Vec<Seq>,
    /// Indices that were published and have lost their definition, so that no level of theirs can be recomputed.
    pub undefined: Vec<IndexCode>,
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

impl Weighed {
    /// An index's changes that move it, each from the first day that it does.
    pub(super) fn movers(&self, changes: &[LateEvent], groups: &[Group]) -> Vec<(usize, LateEvent)> {
        let moving = self.moved_by.iter().filter_map(|(place, first)| Some((*place, *first, groups.get(*place)?)));
        let places: BTreeMap<_, _> =
            moving.flat_map(|(place, first, group)| group.seqs.iter().map(move |seq| (*seq, (place, first)))).collect();
        let mover = |change: &LateEvent| {
            places
                .get(&change.seq)
                .map(|&(place, first)| (place, LateEvent { from: first.max(change.from), ..*change }))
        };
        changes.iter().filter_map(mover).collect()
    }

    pub(super) fn differences(&self, groups: &[Group]) -> Vec<DayImpact> {
        let differing = self.days.iter().filter(|(_, day)| day.official != day.recomputed);
        let row = |(when, day): (&index_ledger_engine::When, &super::weigh::Day)| {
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

/// Some indices with those built on them, and the episodes of these and of all that they are built on.
fn episodes_around(prefix: &Prefix, scopes: &[Scope]) -> Result<(BTreeSet<IndexCode>, Vec<Episode>)> {
    let (catalogue, named) = (prefix.catalogue()?, prefix.lineages(scopes)?);
    let wanted = codes(&catalogue.with_downstream(named.iter().map(|lineage| &lineage.code)));
    let episodes = episodes(prefix, &catalogue.with_upstream(&wanted))?;
    Ok((wanted, episodes))
}

fn codes(lineages: &[Arc<Lineage>]) -> BTreeSet<IndexCode> {
    lineages.iter().map(|lineage| lineage.code.clone()).collect()
}

/// What recorded changes do to published levels.
pub(crate) fn impact(prefix: &Prefix, query: &ImpactQuery) -> Result<Impact> {
    let mut proposals = Vec::new();
    let mut asked = BTreeSet::new();
    for record in prefix.records(query.changes.iter().copied())? {
        if prefix.facts().decisions().get(&record.seq).is_some_and(|decision| decision.effective.is_none()) {
            proposals.push(record);
        } else {
            asked.insert(record.seq);
        }
    }
    if proposals.is_empty() {
        return measure(prefix, asked, &query.indices);
    }
    let as_if_signed = prefix.supposing(proposals.clone());
    let mut impact = measure(&as_if_signed, asked, &query.indices)?;
    let numbers = as_if_signed.supposed().iter().zip(&proposals).map(|(supposed, real)| (supposed.seq, real.seq));
    impact.renumber(&numbers.collect());
    Ok(impact)
}

impl Impact {
    /// Gives supposed events their real numbers.
    fn renumber(&mut self, real: &BTreeMap<Seq, Seq>) {
        let renumber = |seq: &mut Seq| *seq = real.get(seq).copied().unwrap_or(*seq);
        for change in &mut self.changes {
            renumber(&mut change.seq);
            renumber(&mut change.last_seq);
        }
        for index in &mut self.indices {
            index.awaiting.iter_mut().for_each(renumber);
            let shares = index.days.iter_mut().flat_map(|day| &mut day.causes);
            shares.for_each(|share| renumber(&mut share.change));
        }
    }
}

/// What a correction would do to published levels, if this actor recorded it at this time.
pub(crate) fn impact_of(
    prefix: &Prefix,
    amendment: &Amendment,
    actor: Actor,
    time: Instant,
    indices: &[Scope],
) -> Result<Impact> {
    let correction = correction_event(prefix, amendment)?;
    let supposed = prefix.supposing([unrecorded(prefix.position().next(), actor, time, correction)]);
    measure(&supposed, BTreeSet::new(), indices)
}

pub(super) fn measure(prefix: &Prefix, mut asked: BTreeSet<Seq>, scopes: &[Scope]) -> Result<Impact> {
    asked.extend(prefix.supposed().iter().map(|record| record.seq));
    let is_asked = |change: &LateEvent| asked.is_empty() || asked.contains(&change.seq);
    let (in_scope, episodes) = episodes_around(prefix, scopes)?;
    let mut wanted = in_scope.clone();
    wanted.retain(|code| episodes.iter().filter_map(|episode| episode.changes.get(code)).flatten().any(is_asked));
    let needed = codes(&prefix.catalogue()?.with_upstream(&wanted));

    // Most late events change nothing. Leaving them out keeps the long run to the days since a real error.
    let mut moving = Vec::new();
    for Episode { mut changes, moved, .. } in episodes {
        // An index that reads a moved one may show it only later.
        let may_move = codes(&prefix.catalogue()?.with_downstream(&moved));
        changes.retain(|code, _| needed.contains(code) && may_move.contains(code));
        moving.push(changes);
    }
    let effective = merged(moving);
    let start = |changes: &Vec<LateEvent>| changes.iter().map(|change| change.from).min();
    let ranges: Ranges =
        effective.iter().filter_map(|(code, changes)| Some((code.clone(), (start(changes)?, Date::MAX)))).collect();
    let groups = groups(prefix, effective.values().flatten())?;
    let (weighed, settled) = (weigh(prefix, &ranges, &groups)?, Settled::at(prefix)?);

    let absorbs = |it: &&index_ledger_events::facts::Fact<index_ledger_events::Restatement>| {
        it.absorbs.iter().any(|seq| asked.contains(seq))
    };
    let absorbed_by = prefix.facts().restatements.current().filter(absorbs).map(|it| it.seq).collect();
    let (mut indices, mut unaffected, mut causes) = (Vec::new(), Vec::new(), BTreeSet::<usize>::new());
    let subjects = groups.iter().filter(|group| asked.is_empty() || group.seqs.iter().any(|seq| asked.contains(seq)));
    let subjects: BTreeSet<_> = subjects.filter_map(|group| group.summary.subject.as_deref()).collect();
    for lineage in prefix.catalogue()?.all().iter().filter(|lineage| in_scope.contains(&lineage.code)) {
        if !wanted.contains(&lineage.code) {
            if follows_any(prefix, lineage, &subjects)? {
                unaffected.push(lineage.code.clone());
            }
            continue;
        }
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
        let undecided: Vec<_> = movers.iter().filter(|(_, change)| !settled.has(code, change.seq)).copied().collect();
        let days = weighed.differences(&groups);
        indices.push(IndexImpact {
            index: code.clone(),
            from: movers.iter().map(|(_, change)| change.from).min().unwrap_or(lineage.base_date()),
            largest_bp: days.iter().filter_map(|day| day.difference_bp).max_by_key(|bp| bp.abs()),
            awaiting: undecided.iter().map(|(_, change)| change.seq).collect(),
            recommendation: recommend(prefix, lineage, weighed, &undecided, &groups)?,
            days,
            stopped: weighed.stop.as_ref().map(|stop| Stopped::at(lineage, stop)),
        });
    }
    let changes = causes.into_iter().filter_map(|group| Some(groups.get(group)?.summary.clone())).collect();
    Ok(Impact {
        position: prefix.position(),
        dry_run: !prefix.supposed().is_empty(),
        changes,
        indices,
        unaffected,
        absorbed_by,
        undefined: undefined_indices(prefix)?,
    })
}

/// Whether a published index follows one of some series, although it never asked for what changed: a price index
/// whose member's dividend was late, say.
fn follows_any(prefix: &Prefix, lineage: &Lineage, series: &BTreeSet<&str>) -> Result<bool> {
    if series.is_empty() {
        return Ok(false);
    }
    let Some(last) = prefix.reader().last_close(&lineage.code, Date::MAX)? else { return Ok(false) };
    Ok(Door::on(prefix, None).quoted(lineage, last.date)?.iter().any(|quoted| series.contains(quoted.as_str())))
}

/// The corrections and late inputs that await a decision, oldest first.
pub(crate) fn awaiting(prefix: &Prefix, scopes: &[Scope]) -> Result<Vec<Awaiting>> {
    let mut awaiting: BTreeMap<Seq, Awaiting> = BTreeMap::new();
    for (code, change, summary) in undecided(prefix, scopes)? {
        let entry = awaiting.entry(summary.seq).or_insert_with(|| Awaiting {
            change: summary,
            from: change.from,
            indices: Vec::new(),
        });
        entry.from = entry.from.min(change.from);
        if !entry.indices.contains(&code) {
            entry.indices.push(code);
        }
    }
    Ok(awaiting.into_values().collect())
}

/// Each index with each change that moves it and is undecided, and what that change is weighed as.
pub(super) fn undecided(prefix: &Prefix, scopes: &[Scope]) -> Result<Vec<(IndexCode, LateEvent, ChangeSummary)>> {
    let (wanted, episodes) = episodes_around(prefix, scopes)?;
    let settled = Settled::at(prefix)?;
    let is_open = |code: &IndexCode, change: &LateEvent| wanted.contains(code) && !settled.has(code, change.seq);
    let mut undecided = Vec::new();
    for Episode { mut ranges, mut changes, moved } in episodes {
        let may_move = codes(&prefix.catalogue()?.with_downstream(&moved));
        changes.retain(|code, _| may_move.contains(code));
        if !changes.iter().any(|(code, changes)| changes.iter().any(|change| is_open(code, change))) {
            continue;
        }
        // An index that reads a moved one, and has not moved yet, may show it on any later day.
        let unmoved = may_move.iter().filter(|code| changes.contains_key(*code) && !moved.contains(*code));
        let to_the_end = codes(&prefix.catalogue()?.with_upstream(unmoved));
        ranges.retain(|code, _| may_move.contains(code));
        for (code, own) in changes.iter().filter(|(code, _)| to_the_end.contains(*code)) {
            let from = own.iter().map(|change| change.from).min().unwrap_or(Date::MIN);
            ranges.insert(code.clone(), (from, Date::MAX));
        }
        let groups = groups(prefix, changes.values().flatten())?;
        for (code, weighed) in weigh(prefix, &ranges, &groups)? {
            let own = changes.get(&code).map_or(&[][..], Vec::as_slice);
            for (group, change) in weighed.movers(own, &groups) {
                if is_open(&code, &change) {
                    undecided.push((code.clone(), change, groups[group].summary.clone()));
                }
            }
        }
    }
    Ok(undecided)
}
