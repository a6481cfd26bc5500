//! Comparing our levels with those that someone else published.

use crate::questions::levels::levels;
use crate::{Error, LevelView, LevelsQuery, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::{IndexCode, Seq};
use index_ledger_finance::{Date, Level, Number, Rounding};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::BTreeMap;

/// A level from someone else's file.
#[derive(Clone, Copy, Debug)]
pub struct TheirLevel {
    pub date: Date,
    pub level: Number,
    pub row: Option<u64>,
}

/// The result of a comparison.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Reconciliation {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    pub index: IndexCode,
    pub view: LevelView,
    /// The most decimals that any of their levels has. Ours are rounded to as many.
    pub decimals: u32,
    pub matched: u64,
    pub mismatches: Vec<Mismatch>,
    /// How many of their dates are before our first level or after our last.
    pub outside: u64,
    /// How many of our dates between their first and last they do not have.
    pub only_ours: u64,
}

/// A date on which we differ.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Mismatch {
    pub date: Date,
    pub theirs: Number,
    /// Absent if we have no level that day.
    pub ours: Option<Number>,
    /// Ours less theirs.
    pub difference: Option<Number>,
    /// The row of their file.
    pub row: Option<u64>,
}

/// Compares an index with someone else's levels, at their precision.
pub(crate) fn reconcile(
    prefix: &Prefix,
    index: &str,
    view: LevelView,
    mut theirs: Vec<TheirLevel>,
) -> Result<Reconciliation> {
    let lineage = prefix.lineage(index)?;
    let levels =
        levels(prefix, &LevelsQuery { indices: vec![(&lineage.code).into()], view, ..LevelsQuery::default() })?;
    let ours: BTreeMap<Date, Level> = levels.levels.iter().map(|row| (row.date, row.level)).collect();
    let decimals = theirs.iter().map(|it| it.level.decimals()).max().unwrap_or(0).min(Level::DECIMALS);
    let given = theirs.len();
    // Once we have stopped for want of an input, their later dates are ones that we fail to match.
    let last = if levels.stopped.is_empty() { ours.keys().next_back().copied() } else { Some(Date::MAX) };
    theirs.retain(|it| ours.keys().next().is_some_and(|first| *first <= it.date) && Some(it.date) <= last);
    theirs.sort_by_key(|it| it.date);
    let (Some(first), Some(last)) = (theirs.first(), theirs.last()) else {
        let why = levels.stopped.first().map_or("check the base date and the file's dates", |it| &it.reason);
        return Err(Error::Invalid(format!("{index} has no level on any of the file's dates: {why}")));
    };
    let is_theirs = |date: &Date| theirs.binary_search_by_key(date, |it| it.date).is_ok();
    let only_ours = ours.range(first.date..=last.date).filter(|(date, _)| !is_theirs(date)).count() as u64;
    let mismatch = |&TheirLevel { date, level, row }: &TheirLevel| {
        let conventions = &lineage.on(date).spec.conventions;
        let rounding =
            if decimals == u32::from(conventions.decimals) { conventions.rounding } else { Rounding::default() };
        let ours = ours.get(&date).map(|ours| ours.rounded(decimals, rounding));
        let difference = ours.map(|ours| ours - level.round(decimals));
        difference.is_none_or(|it| !it.is_zero()).then_some(Mismatch { date, theirs: level, ours, difference, row })
    };
    let mismatches: Vec<_> = theirs.iter().filter_map(mismatch).collect();
    let (matched, outside) = ((theirs.len() - mismatches.len()) as u64, (given - theirs.len()) as u64);
    let index = lineage.code.clone();
    Ok(Reconciliation { position: prefix.position(), index, view, decimals, matched, mismatches, outside, only_ours })
}
