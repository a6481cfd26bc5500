//! A definition tried without recording it: as a back-test, and against the version in force.
//!
//! Both are recomputed from the base date with everything now known, so that they differ only by their methods.

use super::levels::levels;
use super::supposition::{Supposition, on_record, suppose};
use crate::recalculation::basis_points;
use crate::{LevelRow, LevelView, LevelsQuery, Result, Stopped};
use index_ledger_engine::Prefix;
use index_ledger_events::{Definition, Flags, IndexCode, Label, Scope, Seq};
use index_ledger_finance::{Date, Level, Number};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::BTreeMap;

/// By custom, for a figure of volatility.
const DAYS_A_YEAR: i32 = 252;

/// The levels that a definition would give.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Trial {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The definition's name.
    pub definition: Label,
    /// The day from which its last version was applied. Absent if that was from the base date.
    pub applied_from: Option<Date>,
    /// The latest version on record, which it is compared with. Absent if there is none.
    pub against_version: Option<u32>,
    /// Its indices, and those that are built on them.
    pub indices: Vec<TriedIndex>,
    /// By index, and then by date.
    pub levels: Vec<TriedLevel>,
    /// The indices that would have no inputs, or whose levels would end early.
    pub stopped: Vec<Stopped>,
}

/// One index under the method tried, and under the one in force.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct TriedIndex {
    pub index: IndexCode,
    /// Absent if it would have no level.
    pub tried: Option<Performance>,
    /// Absent if it has none.
    pub in_force: Option<Performance>,
    /// On how many days the publication figures differ, or only one of the two has a level.
    pub days_that_differ: u64,
    /// The largest difference, in basis points of the level in force.
    pub largest_difference_bp: Option<Number>,
    /// The day of that.
    pub largest_difference_on: Option<Date>,
}

/// A run of levels, in brief.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Performance {
    pub from: Date,
    pub to: Date,
    pub days: u64,
    /// The last publication figure.
    pub rounded: Number,
    /// From the first level to the last, in percent. Absent unless every level is above zero.
    pub return_percent: Option<Number>,
    /// The standard deviation of its daily returns times the root of 252, in percent.
    pub volatility_percent: Option<Number>,
}

/// One day of one index.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct TriedLevel {
    pub index: IndexCode,
    pub date: Date,
    /// Under the method tried.
    pub level: Option<Level>,
    pub rounded: Option<Number>,
    pub flags: Flags,
    /// Under the method in force.
    pub in_force: Option<Level>,
    /// The one less the other.
    pub difference: Option<Number>,
    pub difference_bp: Option<Number>,
}

/// The recomputed levels of a definition's indices and of those built on them, and where any stops.
fn recomputed(prefix: &Prefix, name: &Label) -> Result<(Vec<IndexCode>, Vec<LevelRow>, Vec<Stopped>)> {
    let catalogue = prefix.catalogue()?;
    let own = catalogue.all().iter().filter(|lineage| lineage.definition() == name).map(|lineage| &lineage.code);
    let codes: Vec<_> = catalogue.with_downstream(own).iter().map(|lineage| lineage.code.clone()).collect();
    if codes.is_empty() {
        return Ok(Default::default());
    }
    let indices = codes.iter().map(Scope::from).collect();
    let answer = levels(prefix, &LevelsQuery { indices, view: LevelView::Recomputed, ..LevelsQuery::default() })?;
    Ok((codes, answer.levels, answer.stopped))
}

pub(crate) fn trial(prefix: &Prefix, versions: &[Definition], from: Option<Date>) -> Result<Trial> {
    let Supposition { prefix: supposed, applied_from, name: definition } = suppose(prefix, versions, from)?;
    let (mut codes, tried, stopped) = recomputed(&supposed, &definition)?;
    let (codes_in_force, in_force, _) = recomputed(prefix, &definition)?;
    let dropped: Vec<_> = codes_in_force.into_iter().filter(|code| !codes.contains(code)).collect();
    codes.extend(dropped);

    let (tried, in_force) = (by_index(&tried), by_index(&in_force));
    let against_version = on_record(prefix, &definition).last().map(|last| last.version);
    let (mut indices, mut levels) = (Vec::new(), Vec::new());
    for code in codes {
        let [tried, in_force] = [&tried, &in_force].map(|rows| rows.get(&code).copied().unwrap_or_default());
        let (days, days_that_differ) = side_by_side(&code, tried, in_force);
        let largest =
            days.iter().filter_map(|day| Some((day.difference_bp?, day.date))).filter(|(size, _)| !size.is_zero());
        let (largest_difference_bp, largest_difference_on) = largest.max_by_key(|(size, _)| size.abs()).unzip();
        indices.push(TriedIndex {
            index: code,
            tried: performance(tried),
            in_force: performance(in_force),
            days_that_differ: if against_version.is_some() { days_that_differ } else { 0 },
            largest_difference_bp,
            largest_difference_on,
        });
        levels.extend(days);
    }
    Ok(Trial { position: prefix.position(), definition, applied_from, against_version, indices, levels, stopped })
}

fn by_index(rows: &[LevelRow]) -> BTreeMap<&IndexCode, &[LevelRow]> {
    rows.chunk_by(|one, next| one.index == next.index).map(|own| (&own[0].index, own)).collect()
}

/// Every day that either has, and on how many their publication figures differ.
fn side_by_side(index: &IndexCode, tried: &[LevelRow], in_force: &[LevelRow]) -> (Vec<TriedLevel>, u64) {
    let mut pairs: BTreeMap<Date, [Option<&LevelRow>; 2]> =
        tried.iter().map(|row| (row.date, [Some(row), None])).collect();
    in_force.iter().for_each(|row| pairs.entry(row.date).or_default()[1] = Some(row));
    let differing =
        pairs.values().filter(|[tried, in_force]| tried.map(|it| it.rounded) != in_force.map(|it| it.rounded)).count();
    let day = |(date, [tried, in_force]): (Date, [Option<&LevelRow>; 2])| {
        let (level, in_force) = (tried.map(|row| row.level), in_force.map(|row| row.level));
        let difference =
            level.zip(in_force).map(|(level, in_force)| level.value() - in_force.value()).filter(|it| it.is_defined());
        let difference_bp = difference.zip(in_force).and_then(|(points, of)| basis_points(points, of.value().abs()));
        TriedLevel {
            index: index.clone(),
            date,
            level,
            rounded: tried.map(|row| row.rounded),
            flags: tried.map(|row| row.flags).unwrap_or_default(),
            in_force,
            difference,
            difference_bp: difference_bp.map(|size| size.round(4)),
        }
    };
    (pairs.into_iter().map(day).collect(), differing as u64)
}

fn performance(rows: &[LevelRow]) -> Option<Performance> {
    let (first, last) = (rows.first()?, rows.last()?);
    let has_returns = rows.iter().all(|row| row.level.value().is_positive());
    let in_percent =
        |fraction: Number| Some((fraction * Number::HUNDRED).round(2)).filter(|it| has_returns && it.is_defined());
    let returns: Vec<_> =
        rows.array_windows().map(|[before, row]| row.level.value() / before.level.value() - Number::ONE).collect();
    let mean = returns.iter().copied().sum::<Number>() / Number::from(returns.len());
    let squares: Number = returns.iter().map(|own| (*own - mean) * (*own - mean)).sum();
    let variance = squares * Number::from(DAYS_A_YEAR) / Number::from(returns.len().saturating_sub(1));
    Some(Performance {
        from: first.date,
        to: last.date,
        days: rows.len() as u64,
        rounded: last.rounded,
        return_percent: in_percent(last.level.value() / first.level.value() - Number::ONE),
        volatility_percent: in_percent(variance.pow(Number::new(5, 1))),
    })
}
