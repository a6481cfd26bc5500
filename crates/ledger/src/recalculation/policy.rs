//! What the recalculation policy says about an error.

use super::basis_points;
use super::weigh::{Group, Weighed};
use crate::Result;
use index_ledger_engine::LateEvent;
use index_ledger_engine::Prefix;
use index_ledger_events::facts::Fact;
use index_ledger_events::{Policy, PolicyBasis, Seq, Treatment, business_days};
use index_ledger_finance::{Date, Instant, Number};
use index_ledger_indices::Lineage;
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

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

/// How large an error is, in basis points, and the day on which it is so. There is no day if it is nil.
#[derive(Clone, Copy)]
struct Size {
    bp: Number,
    date: Option<Date>,
}

impl Size {
    fn is_material(self, policy: &Policy) -> bool {
        self.bp > policy.threshold_bp || (policy.inclusive && self.bp == policy.threshold_bp && self.date.is_some())
    }

    fn described(self, policy: &Policy) -> String {
        let (threshold, on) = (policy.threshold_bp, self.date.map(|date| format!(" on {date}")).unwrap_or_default());
        let side = match self.is_material(policy) {
            true if self.bp == threshold => "at",
            true => "above",
            false if policy.inclusive => "below",
            false => "not above",
        };
        let (basis, size) = (policy.basis, self.bp.round(2));
        format!("the largest error in the {basis} is {size} bp{on}, {side} the threshold of {threshold} bp")
    }
}

/// The largest error that some groups cause. `None` if a day gains or loses its level.
fn largest_error(weighed: &Weighed, groups: &BTreeSet<usize>, basis: PolicyBasis) -> Option<Size> {
    let mut largest = Size { bp: Number::ZERO, date: None };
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
        if size.abs() > largest.bp {
            largest = Size { bp: size.abs(), date: Some(when.date) };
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
    if undecided.is_empty() {
        return Ok(None);
    }
    let Some(policy) = policy_of(prefix, lineage) else {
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
    let Some(whole) = largest_error(weighed, &places, policy.basis) else {
        return recommend(
            Treatment::Refer,
            "threshold_bp",
            "a day gains or loses its level, which has no size in basis points".into(),
        );
    };
    let mut advice = None;
    for MaterialError { first_day, found, size } in material_errors(policy, weighed, undecided, groups) {
        let (in_time, clause, when) = timing(prefix, lineage, policy, first_day, found)?;
        let why = format!("{}, and it was found {when}", size.described(policy));
        if in_time {
            return recommend(Treatment::Restate, clause, why);
        }
        advice.get_or_insert(why);
    }
    match advice {
        Some(why) => recommend(policy.after_window, "after_window", why),
        None => recommend(Treatment::CarryForward, "threshold_bp", whole.described(policy)),
    }
}

/// An error that the policy must time.
struct MaterialError {
    first_day: Date,
    found: Instant,
    size: Size,
}

/// The errors that reach the threshold, oldest first. Changes are added up backwards in time, so a small old one is
/// timed only if the later ones are not material without it.
fn material_errors(
    policy: &Policy,
    weighed: &Weighed,
    undecided: &[(usize, LateEvent)],
    groups: &[Group],
) -> Vec<MaterialError> {
    let mut first_days: BTreeMap<usize, Date> = BTreeMap::new();
    for (group, change) in undecided {
        first_days.entry(*group).and_modify(|day| *day = change.from.min(*day)).or_insert(change.from);
    }
    let days: BTreeSet<Date> = first_days.values().copied().collect();
    let material =
        |places: &BTreeSet<usize>| largest_error(weighed, places, policy.basis).filter(|size| size.is_material(policy));
    let mut errors = Vec::new();
    let mut since = BTreeSet::new();
    for first_day in days.into_iter().rev() {
        let own: BTreeSet<_> = first_days.iter().filter(|(_, day)| **day == first_day).map(|(it, _)| *it).collect();
        since.extend(own.iter().copied());
        let together = material(&since);
        if let Some(size) = if errors.is_empty() { together } else { material(&own) } {
            let size = together.unwrap_or(size);
            let times = own.iter().filter_map(|place| groups.get(*place)).map(|group| group.found);
            errors.push(MaterialError { first_day, found: times.min().unwrap_or(Instant::MAX), size });
        }
    }
    errors.reverse();
    errors
}

/// Whether an error of a day was found within the policy's window, the clause that says so, and when it was found.
pub(crate) fn timing(
    prefix: &Prefix,
    lineage: &Lineage,
    policy: &Policy,
    first_day: Date,
    found: Instant,
) -> Result<(bool, &'static str, String)> {
    let (calendar, zone) = lineage.on(first_day).clock(prefix.facts())?;
    if let Some(cut_off) = policy.same_day_cut_off {
        let in_time = found <= zone.instant(first_day, cut_off);
        let side = if in_time { "by" } else { "after" };
        return Ok((in_time, "same_day_cut_off", format!("{side} {cut_off} on {first_day}")));
    }
    let days = calendar.business_days(first_day.plus_days(1), zone.date_at(found)).count();
    let limit = policy.look_back_days.unwrap_or(0);
    let in_time = days <= limit.into();
    let side = if in_time { "within" } else { "beyond" };
    Ok((in_time, "look_back_days", format!("{} after {first_day}, {side} the window of {limit}", business_days(days))))
}

/// The latest version of the last policy that covers an index.
pub(crate) fn policy_of<'a>(prefix: &'a Prefix, lineage: &Lineage) -> Option<&'a Fact<Policy>> {
    let covers = |policy: &Policy| policy.indices.is_empty() || policy.indices.iter().any(|scope| lineage.is_in(scope));
    let policies = &prefix.facts().policies;
    let is_latest =
        |policy: &Policy| policies.current().all(|other| other.name != policy.name || other.version <= policy.version);
    policies.current().rfind(|policy| is_latest(policy) && covers(policy))
}

/// How far a migrated level may be from ours beyond the definition's decimals, as a fraction of it.
pub(crate) fn migration_tolerance(prefix: &Prefix, lineage: &Lineage) -> Number {
    let basis_points = policy_of(prefix, lineage).and_then(|policy| policy.migration_tolerance_bp);
    basis_points.unwrap_or_default() * Number::new(1, 4)
}
