//! Whether one publication, or one selection, follows from the log.

use super::Finding;
use crate::recalculation::policy::migration_tolerance;
use crate::writing::selections::follows_the_rules;
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_engine::{Published, pinned_state};
use index_ledger_events::{Flag, Selection, Seq};
use index_ledger_finance::{Level, Number};
use index_ledger_indices::{Detail, Shared, Step};

/// How far a migrated level may be from ours. The file that gave the level has no say in it.
pub(super) fn tolerance(
    prefix: &Prefix,
    published: &Published,
    ours: Level,
    previous: Option<Level>,
) -> Result<Number> {
    let pinned = prefix.earlier(published.position);
    let lineage = pinned.lineage(published.index.as_str())?;
    // Their level is rounded, and so was the one that it chains from.
    let unit = Number::new(1, lineage.on(published.date).spec.conventions.decimals.into());
    let growth = previous.map(|previous| ours.value() / previous.value()).filter(|growth| growth.is_defined());
    let rounding = unit * growth.unwrap_or(Number::ONE).max(Number::ONE);
    let inherited = prefix.inherited_rounding(lineage.on(published.date), published.date, ours)?;
    Ok(rounding + inherited + ours.value().abs() * migration_tolerance(prefix, lineage))
}

/// How a publication differs from its recalculation, if it does.
pub(crate) fn disagreement(
    prefix: &Prefix,
    published: &Published,
    step: &Step,
    previous: Option<Level>,
) -> Result<Option<String>> {
    if published.flags.has(Flag::Migrated) {
        let is_near = match step.level().zip(published.level) {
            Some((ours, theirs)) => {
                (ours.value() - theirs.value()).abs() <= tolerance(prefix, published, ours, previous)?
            }
            None => false,
        };
        if !is_near {
            let problem = "the level that an earlier system published differs by more than the definition's decimals, \
                           and any policy's `migration_tolerance_bp`, allow";
            return Ok(Some(problem.into()));
        }
    } else if published.level != step.level() {
        return Ok(Some("the level does not follow from the prefix that it pins".into()));
    }
    Ok(if published.flags.without(Flag::Migrated) != step.flags {
        Some(format!("its flags are [{}], but should be [{}]", published.flags, step.flags))
    } else if pinned_state(step.state.clone(), published).is_none() {
        Some("the state that it pins is not the one that follows".into())
    } else {
        step.why_doubtful().map(|doubts| format!("it was published although {doubts}"))
    })
}

/// Sets what is wrong with the log apart from a failure to read it.
pub(super) fn or_problem<T>(result: Result<T>) -> Result<Result<T, String>> {
    match result {
        Err(error) if error.kind() != crate::ErrorKind::Storage => Ok(Err(error.to_string())),
        other => other.map(Ok),
    }
}

fn misplaced_pin(pin: Seq, seq: Seq, last_input: Seq) -> Option<String> {
    (pin < last_input || pin >= seq)
        .then(|| format!("it pins position {pin}, but the last input before it was #{last_input}"))
}

pub(super) fn audit_publication(
    prefix: &Prefix,
    published: &Published,
    last_input: Seq,
    shared: &Shared,
) -> Result<Option<Finding>> {
    let mut finding = Finding {
        seq: Some(published.seq),
        index: Some(published.index.clone()),
        date: Some(published.date),
        published: published.level,
        ..Finding::default()
    };
    let before = prefix.predecessor(published)?;
    let mut problem = None;
    if !published.is_withdrawn() {
        problem = or_problem(recompute(prefix, published, before.as_ref(), shared, &mut finding))?.unwrap_or_else(Some);
    }
    problem = problem.or_else(|| misplaced_pin(published.position, published.seq, last_input));
    if problem.is_none() {
        problem = or_problem(irregularity(prefix, published, before.as_ref()))?.unwrap_or_else(Some);
    }
    let Some(mut problem) = problem else { return Ok(None) };
    let official = prefix.reader().official(&published.index, published.date, published.date)?;
    if let Some(decision) =
        official.get(&published.when()).filter(|it| it.seq > published.seq).and_then(|it| it.restatement)
    {
        problem += &format!(" (it has since been restated, by #{decision})");
    }
    Ok(Some(Finding { problem, ..finding }))
}

fn recompute(
    prefix: &Prefix,
    published: &Published,
    before: Option<&Published>,
    shared: &Shared,
    finding: &mut Finding,
) -> Result<Option<String>> {
    let previous = before.map(|before| prefix.close_of(before)).transpose()?;
    let step = prefix.recalculate(published, previous.as_ref(), Detail::None, shared)?;
    finding.recomputed = step.level();
    finding.difference = published.level.zip(step.level()).map(|(theirs, ours)| theirs.value() - ours.value());
    let problem = disagreement(prefix, published, &step, before.and_then(|before| before.level))?;
    if published.slot.is_none() {
        // A wrong level is one finding, if the days after it chain honestly from it.
        let mut state = step.state;
        if problem.is_some() || published.flags.has(Flag::Migrated) {
            let ours = std::mem::replace(&mut state.level, published.level);
            if state.digest() != published.state {
                state.level = ours;
            }
        }
        prefix.keep_state(published, state, previous.as_ref());
    }
    Ok(problem)
}

/// What is wrong with a publication apart from its arithmetic.
fn irregularity(prefix: &Prefix, published: &Published, before: Option<&Published>) -> Result<Option<String>> {
    let pinned = prefix.earlier(published.position);
    let (facts, date) = (pinned.facts(), published.date);
    let lineage = pinned.lineage(published.index.as_str())?;
    let (index, earlier) = (lineage.on(date), prefix.reader_before(published.seq));
    let is_rerun = || -> Result<bool> {
        let later = earlier
            .last_close(&published.index, index_ledger_finance::Date::MAX)?
            .is_some_and(|last| last.date >= date);
        Ok(later
            || (published.slot.is_some()
                && earlier.official(&published.index, date, date)?.contains_key(&published.when())))
    };
    let covers = |seq: Seq| {
        let mut decisions = facts.restatements.current().filter(|it| it.seq == seq && it.since == published.position);
        decisions.any(|it| it.from <= date && it.indices.contains(&published.index))
    };
    match published.restatement {
        Some(seq) if !covers(seq) => {
            return Ok(Some(format!("#{seq} is not a restatement of it that had just taken effect")));
        }
        None if published.is_withdrawn() || is_rerun()? => {
            return Ok(Some("it replaces a published day, but names no restatement".into()));
        }
        _ if published.is_withdrawn() => {
            let is_day = published.slot.is_none() && lineage.last_day(facts, date)? == Some(date);
            return Ok(is_day.then(|| "it withdraws a day that should have a level".into()));
        }
        _ => {}
    }
    let (hours, due) = (index.hours(facts)?, lineage.next_day(facts, before.map(|before| before.date))?);
    let rounded = published
        .level
        .map(|level| if published.flags.has(Flag::Migrated) { level.value() } else { index.rounded(level) });
    let is_slot = |slot| hours.snapshots(date).any(|own| own == slot);
    let time = hours.zone.instant(date, published.slot.unwrap_or(hours.cut_off_time(date)));
    Ok(if due != Some(date) {
        Some(due.map_or("the index had ended".into(), |due| format!("the next day due was {due}")))
    } else if published.known_at < time {
        Some(format!("it was published at {}, before its cut-off", published.known_at))
    } else if published.rounded != rounded {
        Some("its publication figure is not its level, rounded".into())
    } else if let Some(before) = before.filter(|before| before.calculation_version > published.calculation_version) {
        Some(format!("it goes back from version {} of the calculation", before.calculation_version))
    } else if published.definition_version != index.definition.version {
        Some(format!("version {} of the definition was in force", index.definition.version))
    } else {
        published.slot.filter(|slot| !is_slot(*slot)).map(|slot| format!("the definition has no snapshot at {slot}"))
    })
}

pub(super) fn audit_selection(
    prefix: &Prefix,
    seq: Seq,
    selection: &Selection,
    last_input: Seq,
) -> Result<Option<Finding>> {
    let problem = match misplaced_pin(selection.position, seq, last_input) {
        Some(problem) => Some(problem),
        None => or_problem(follows_the_rules(prefix, seq, selection).and_then(|follows| {
            let wrong = || {
                Error::Failed(format!("the selection of {} is not the one that the rules give", selection.portfolio))
            };
            follows.then_some(()).ok_or_else(wrong)
        }))?
        .err(),
    };
    let (index, date) = (Some(selection.index.clone()), Some(selection.at));
    Ok(problem.map(|problem| Finding { seq: Some(seq), index, date, problem, ..Finding::default() }))
}
