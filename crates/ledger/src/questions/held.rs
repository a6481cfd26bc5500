//! Which levels are due, and what holds each back.

use super::breaches::Breaches;
use super::overdue::deadline;
use super::readiness::{Awaited, Readiness};
use crate::real_time::calculation::{Instantly, indices_of};
use crate::{ErrorKind, Result};
use index_ledger_engine::{Moment, Prefix, Published, Run, Start, When, level_or_reason};
use index_ledger_events::{Flag, IndexCode, worded};
use index_ledger_finance::{Date, Instant, Span, TimeOfDay};
use index_ledger_indices::{CALCULATION_VERSION, Detail, Lineage};
use schemars::JsonSchema;
use serde::Serialize;
use std::{collections::BTreeMap, sync::Arc};

worded! {
    /// Why a level is held back.
    #[non_exhaustive]
    pub enum HoldCause {
        /// An input has yet to come.
        Inputs = "inputs",
        /// A value is beyond a limit, or too stale, or there is no level without one that is missing.
        Blocked = "blocked",
        /// An index that it is built on is held back.
        Upstream = "upstream",
    }
}

/// A level that is due, and cannot go out unattended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct HeldBack {
    /// The index's code.
    pub index: IndexCode,
    /// The business day.
    pub date: Date,
    /// The local time of a snapshot or a real-time level. Absent for the close.
    pub time: Option<TimeOfDay>,
    /// What kind of thing holds it.
    pub cause: HoldCause,
    /// Which input, and what to do.
    pub reason: String,
    /// When a close is to be published by, if the definition says.
    pub deadline: Option<Instant>,
}

/// The next day of an index, if its close or one of its snapshots is due by a time and not published.
pub(crate) fn day_due(prefix: &Prefix, lineage: &Lineage, now: Instant) -> Result<Option<Date>> {
    let last = prefix.reader().last_close(&lineage.code, Date::MAX)?;
    if last.as_ref().is_some_and(|last| last.flags.has(Flag::Ceased)) {
        return Ok(None);
    }
    let Some(date) = lineage.next_day(prefix.facts(), last.map(|last| last.date))? else { return Ok(None) };
    let hours = lineage.on(date).hours(prefix.facts())?;
    if hours.cut_off(date) <= now {
        return Ok(Some(date));
    }
    let published = prefix.reader().official(&lineage.code, date, date)?;
    let is_due =
        |slot| hours.zone.instant(date, slot) <= now && !published.contains_key(&When { date, slot: Some(slot) });
    Ok(hours.snapshots(date).any(is_due).then_some(date))
}

/// Says whether a close may go out on carried inputs.
pub(crate) type MayCarry<'a> = &'a dyn Fn(&Moment) -> bool;

/// Why a close that is beyond doubt must still wait.
pub(crate) fn reason_to_wait(
    readiness: &mut Readiness,
    moment: &Moment,
    may_carry: MayCarry,
) -> Result<Option<String>> {
    if moment.when.slot.is_some() || !moment.step.doubts.is_empty() {
        return Ok(None);
    }
    let awaited = readiness.awaited(moment)?;
    Ok(awaited.filter(|it| matches!(it, Awaited::Everything) || !may_carry(moment)).map(|it| it.reason()))
}

/// What would come of publishing unattended.
#[derive(Default)]
pub(crate) struct Survey {
    /// Whether any level could go out.
    pub has_ready: bool,
    pub held: Vec<HeldBack>,
}

/// Looks at some indices' unpublished days, each as far as its own date or the first that is held back.
pub(crate) fn survey(
    prefix: &Prefix,
    through: &BTreeMap<IndexCode, Date>,
    now: Instant,
    may_carry: MayCarry,
) -> Result<Survey> {
    let (mut survey, mut readiness, mut causes) = (Survey::default(), Readiness::new(prefix), BTreeMap::new());
    let mut run = Run::of(prefix, through, Start::Unpublished)?;
    (run.slots, run.clock) = (true, Some(now));
    run.run(|moment| {
        let (index, When { date, slot }) = (&moment.lineage.code, moment.when);
        if slot.is_some() && prefix.reader().official(index, date, date)?.contains_key(&moment.when) {
            return Ok(None);
        }
        let doubts = moment.step.why_doubtful();
        let waits = reason_to_wait(&mut readiness, &moment, may_carry)?;
        let cause = if waits.is_some() { HoldCause::Inputs } else { HoldCause::Blocked };
        let reason = doubts.or(waits);
        match (&reason, slot) {
            (None, _) => survey.has_ready = true,
            (Some(_), None) => drop(causes.insert(index.clone(), cause)),
            (Some(reason), time) => {
                survey.held.push(HeldBack {
                    index: index.clone(),
                    date,
                    time,
                    cause,
                    reason: reason.clone(),
                    deadline: None,
                });
            }
        }
        Ok(reason)
    })?;
    for chain in &run.chains {
        let (lineage, Some(stop)) = (&chain.lineage, chain.stop.as_ref().filter(|stop| !stop.waiting)) else {
            continue;
        };
        let is_held_up = lineage.depends_on().any(|code| run.stop_of(code).is_some_and(|it| it.date <= stop.date));
        let otherwise = if is_held_up { HoldCause::Upstream } else { HoldCause::Blocked };
        survey.held.push(HeldBack {
            index: lineage.code.clone(),
            date: stop.date,
            time: None,
            cause: causes.remove(&lineage.code).unwrap_or(otherwise),
            reason: stop.reason.clone(),
            deadline: level_or_reason(deadline(prefix, lineage, stop.date))?.ok().flatten(),
        });
    }
    Ok(survey)
}

/// The snapshots that were still blocked when a day's close went out, and are so now. Adds their breaches.
fn left_behind(prefix: &Prefix, close: &Published, breaches: &mut Breaches) -> Result<Vec<HeldBack>> {
    // A close that does not replay is for `audit` to report.
    let doubtful = match prefix.doubtful_snapshots(close) {
        Err(error) if error.kind() != ErrorKind::Storage => Vec::new(),
        found => found?,
    };
    let held = doubtful.into_iter().map(|(slot, step)| {
        let (index, date, time) = (close.index.clone(), close.date, Some(slot));
        breaches.add(&index, When { date, slot: time }, &step.breaches);
        let reason = format!(
            "{}. The close has gone out, so only `restate` can then publish it",
            step.why_doubtful().unwrap_or_default()
        );
        HeldBack { index, date, time, cause: HoldCause::Blocked, reason, deadline: None }
    });
    Ok(held.collect())
}

/// Those of an index's closes in a range.
pub(crate) fn snapshots_left_behind(
    prefix: &Prefix,
    lineage: &Lineage,
    from: Date,
    to: Date,
    breaches: &mut Breaches,
) -> Result<Vec<HeldBack>> {
    let mut held = Vec::new();
    if lineage.versions().any(|it| it.spec.conventions.session.as_ref().is_some_and(|it| !it.snapshots.is_empty())) {
        for close in prefix.reader().official(&lineage.code, from, to)?.values().filter(|it| it.slot.is_none()) {
            held.extend(left_behind(prefix, close, breaches)?);
        }
    }
    Ok(held)
}

/// The real-time levels that today's last round withheld, and that would be withheld still. Adds their breaches.
pub(crate) fn withheld(
    prefix: &Prefix,
    chosen: &[Arc<Lineage>],
    now: Instant,
    breaches: &mut Breaches,
) -> Result<Vec<HeldBack>> {
    let mut held = Vec::new();
    for definition in prefix.reader().real_time_definitions() {
        let Some(place) = prefix.reader().last_round(&definition, Span::between(Instant::MIN, now))? else { continue };
        let round = prefix.sent(place.seq)?.round;
        let instantly = Instantly::new(prefix, round.at, CALCULATION_VERSION, None);
        for lineage in indices_of(prefix, &definition)? {
            let index = lineage.code.clone();
            if round.reason_for(&index).is_none() || chosen.iter().all(|it| it.code != index) {
                continue;
            }
            let hours = lineage.on(round.at.utc_date()).hours(prefix.facts())?;
            let (date, time) = (hours.zone.date_at(round.at), Some(hours.zone.time_at(round.at)));
            let (cause, reason) = match instantly.step(&lineage, Detail::None)?.filter(|_| now <= hours.end(date)) {
                Some(Ok(step)) if !step.doubts.is_empty() => {
                    breaches.add(&index, When { date, slot: time }, &step.breaches);
                    (HoldCause::Blocked, step.why_doubtful().unwrap_or_default())
                }
                Some(Err(reason)) => (HoldCause::Inputs, reason),
                _ => continue,
            };
            held.push(HeldBack { index, date, time, cause, reason, deadline: None });
        }
    }
    Ok(held)
}
