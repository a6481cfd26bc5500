//! What the recalculation policy says about an error.

use super::basis_points;
use super::weigh::{Group, Weighed};
use crate::Result;
use index_ledger_engine::LateEvent;
use index_ledger_engine::Prefix;
use index_ledger_events::{Policy, PolicyBasis, Seq, Treatment};
use index_ledger_finance::{Date, Instant, Number};
use index_ledger_indices::Lineage;
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::BTreeSet;

/// What to do about an index's undecided changes, and why.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Recommendation {
    /// Restate, carry forward, or refer to the committee.
    pub treatment: Treatment,
    /// The clause of the policy that gives it, with the figures.
    pub reason: String,
    /// The event that holds the policy. Absent if none covers the index.
    pub policy: Option<Seq>,
}

/// The largest error that some groups cause, and its date. `None` if a day gains or loses its level.
fn largest_error(weighed: &Weighed, groups: &BTreeSet<usize>, basis: PolicyBasis) -> Option<(Number, Option<Date>)> {
    let mut largest = (Number::ZERO, None);
    let mut previous = weighed.opening.map(|level| (level.value(), level.value()));
    for (when, day) in &weighed.days {
        if day.official.is_some() != day.recomputed.is_some() {
            return None;
        }
        let Some(right) = day.recomputed.map(|level| level.value()) else { continue };
        let error: Number =
            day.shares.iter().filter(|(group, _)| groups.contains(group)).map(|(_, points)| *points).sum();
        let size = match (basis, previous) {
            (PolicyBasis::Return, Some((wrong_before, right_before))) => {
                basis_points((right + error) / wrong_before - right / right_before, Number::ONE)
            }
            _ => basis_points(error, right),
        };
        // An error against a level of zero has no size, and is not one to pass over.
        let size = if error.is_zero() { size.unwrap_or(Number::ZERO) } else { size? };
        if size.abs() > largest.0 {
            largest = (size.abs(), Some(when.date));
        }
        if when.slot.is_none() {
            previous = Some((right + error, right));
        }
    }
    Some(largest)
}

pub(super) fn recommend(
    prefix: &Prefix,
    lineage: &Lineage,
    weighed: &Weighed,
    undecided: &[(usize, LateEvent)],
    groups: &[Group],
) -> Result<Option<Recommendation>> {
    let Some(first_day) = undecided.iter().map(|(_, change)| change.from).min() else { return Ok(None) };
    let covers = |policy: &Policy| policy.indices.is_empty() || policy.indices.iter().any(|scope| lineage.is_in(scope));
    let policies = &prefix.facts().policies;
    let is_latest =
        |policy: &Policy| policies.current().all(|other| other.name != policy.name || other.version <= policy.version);
    let Some(policy) = policies.current().rfind(|policy| is_latest(policy) && covers(policy)) else {
        let reason = "no recalculation policy covers this index: see `policy`".to_owned();
        return Ok(Some(Recommendation { treatment: Treatment::Refer, reason, policy: None }));
    };
    let recommend = |treatment, clause: &str, why: String| {
        let reason = format!("{} version {}, {clause}: {why}", policy.name, policy.version);
        Ok(Some(Recommendation { treatment, reason, policy: Some(policy.seq) }))
    };

    let places: BTreeSet<_> = undecided.iter().map(|(group, _)| *group).collect();
    let concerned = || places.iter().filter_map(|place| groups.get(*place));
    if let Some(cause) = concerned().flat_map(|group| &group.causes).find(|cause| policy.refer.contains(cause)) {
        return recommend(Treatment::Refer, "refer", format!("an error whose cause is {cause} goes to the committee"));
    }
    let Some((size, date)) = largest_error(weighed, &places, policy.basis) else {
        return recommend(
            Treatment::Refer,
            "threshold_bp",
            "a day gains or loses its level, which has no size in basis points".into(),
        );
    };
    let material = size > policy.threshold_bp || (policy.inclusive && size == policy.threshold_bp && date.is_some());
    let on = date.map(|date| format!(" on {date}")).unwrap_or_default();
    let error = format!("the largest error in the {} is {} bp{on}", policy.basis, size.round(2));
    let threshold = policy.threshold_bp;
    if !material {
        let short = if policy.inclusive { "below" } else { "not above" };
        return recommend(
            Treatment::CarryForward,
            "threshold_bp",
            format!("{error}, {short} the threshold of {threshold} bp"),
        );
    }

    let error = format!("{error}, {} the threshold of {threshold} bp", if size == threshold { "at" } else { "above" });
    let earliest =
        undecided.iter().filter(|(_, change)| change.from == first_day).filter_map(|(group, _)| groups.get(*group));
    let found = earliest.map(|group| group.summary.known_at).min().unwrap_or(Instant::MAX);
    let (calendar, zone) = lineage.on(first_day).clock(prefix.facts())?;
    let (in_time, clause, when) = match (policy.look_back_days, policy.same_day_cut_off) {
        (_, Some(cut_off)) => {
            let in_time = found <= zone.instant(first_day, cut_off);
            (in_time, "same_day_cut_off", format!("{} {cut_off} on {first_day}", if in_time { "by" } else { "after" }))
        }
        (limit, None) => {
            let (days, limit) =
                (calendar.business_days(first_day.plus_days(1), zone.date_at(found)).count(), limit.unwrap_or(0));
            let side = if days <= limit.into() { "within" } else { "beyond" };
            (
                days <= limit.into(),
                "look_back_days",
                format!("{days} business days after {first_day}, {side} the window of {limit}"),
            )
        }
    };
    let (treatment, clause) =
        if in_time { (Treatment::Restate, clause) } else { (policy.after_window, "after_window") };
    recommend(treatment, clause, format!("{error}, and it was found {when}"))
}
