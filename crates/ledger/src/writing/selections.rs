//! Previewing and recording the selection that the rules make.

use crate::{Error, Result, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_engine::{Moment, Run, Start};
use index_ledger_events::{IndexCode, Label, Scope, Selection, SelectionEntry, Seq, worded};
use index_ledger_finance::{Date, Number, Percent};
use schemars::JsonSchema;
use serde::Serialize;
use std::{collections::BTreeMap, sync::Arc};

/// How far past the last input the next selection is sought.
const LOOK_AHEAD_DAYS: i32 = 45;

/// The next selection of each portfolio.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Previews {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    pub selections: Vec<Preview>,
}

/// One portfolio's selection, beside the one before it.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Preview {
    pub portfolio: Label,
    /// The index whose calculation gave it.
    pub index: IndexCode,
    /// The day it takes effect.
    pub at: Date,
    /// The last day that there are inputs for. If it is before the selection's own data day, the selection may change.
    pub data_through: Date,
    pub additions: u32,
    pub deletions: u32,
    /// Half of all that is bought and sold, as a share of the mean of the holdings before and after.
    pub turnover_percent: Option<Percent>,
    /// The event that records it.
    pub recorded: Option<Seq>,
    pub candidates: Vec<Candidate>,
}

worded! {
    /// What a selection does with a candidate.
    #[non_exhaustive]
    pub enum Movement {
        Added = "added",
        Deleted = "deleted",
        Changed = "changed",
        Kept = "kept",
        Out = "out",
    }
}

/// One candidate, and why it is in or out.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Candidate {
    pub name: Label,
    pub movement: Movement,
    pub before: Option<Number>,
    pub after: Option<Number>,
    pub reason: String,
}

fn preview(selection: &Selection, before: &[SelectionEntry], data_through: Date, recorded: Option<Seq>) -> Preview {
    let mut held: BTreeMap<_, _> = before.iter().filter_map(|entry| Some((&entry.name, entry.holding?))).collect();
    let candidate = |name: &Label, before: Option<Number>, after: Option<Number>, reason: &str| {
        let movement = match (before, after) {
            (None, None) => Movement::Out,
            (None, Some(_)) => Movement::Added,
            (Some(_), None) => Movement::Deleted,
            _ if before == after => Movement::Kept,
            _ => Movement::Changed,
        };
        Candidate { name: name.clone(), movement, before, after, reason: reason.to_owned() }
    };
    let entries = selection.entries.iter();
    let mut candidates: Vec<_> =
        entries.map(|it| candidate(&it.name, held.remove(&it.name), it.holding, &it.reason)).collect();
    candidates
        .extend(held.into_iter().map(|(name, before)| candidate(name, Some(before), None, "no longer a candidate")));
    let sides = || candidates.iter().map(|it| (it.before.unwrap_or(Number::ZERO), it.after.unwrap_or(Number::ZERO)));
    let traded: Number = sides().map(|(before, after)| (after - before).abs()).sum();
    let turnover = traded / sides().map(|(before, after)| before.abs() + after.abs()).sum() * Number::HUNDRED;
    let count = |movement| candidates.iter().filter(|it| it.movement == movement).count() as u32;
    Preview {
        portfolio: selection.portfolio.clone(),
        index: selection.index.clone(),
        at: selection.at,
        data_through,
        additions: count(Movement::Added),
        deletions: count(Movement::Deleted),
        turnover_percent: turnover.is_defined().then(|| Percent(turnover.round(4))),
        recorded,
        candidates,
    }
}

/// The first selection of each portfolio on or after a date, or by default on or after its last input.
pub(crate) fn preview_selections(prefix: &Prefix, indices: &[Scope], from: Option<Date>) -> Result<Previews> {
    let selections = next_selections(prefix, indices, from)?.into_iter().map(|(_, preview)| preview).collect();
    Ok(Previews { position: prefix.position(), selections })
}

fn next_selections(prefix: &Prefix, indices: &[Scope], from: Option<Date>) -> Result<Vec<(Selection, Preview)>> {
    let mut found: BTreeMap<Label, (Selection, Preview)> = BTreeMap::new();
    for lineage in prefix.lineages(indices)? {
        let Some(horizon) = prefix.horizon(&lineage)? else { continue };
        let published = prefix.reader().last_close(&lineage.code, Date::MAX)?.map(|last| last.date.plus_days(1));
        let from = from.unwrap_or(horizon.max(published.unwrap_or(horizon)));
        let mut run =
            Run::of(prefix, &[(lineage.code.clone(), from.plus_days(LOOK_AHEAD_DAYS))].into(), Start::From(from))?;
        run.data_through = Some(horizon);
        let (mut before, mut next) = (None, None);
        run.run(|Moment { lineage: met, when, step, .. }| {
            let Some((portfolio, entries)) = step.selection.take().filter(|_| met.code == lineage.code) else {
                return Ok(None);
            };
            if when.date < from {
                before = Some(Vec::clone(&entries));
                return Ok(None);
            }
            next = Some(Selection {
                portfolio,
                index: met.code.clone(),
                at: when.date,
                position: prefix.position(),
                entries: Vec::clone(&entries),
            });
            Ok(Some("found".to_owned()))
        })?;
        match (next, run.stop_of(&lineage.code)) {
            (Some(next), _) if !found.contains_key(&next.portfolio) => {
                let on_record = prefix.selection(&next.portfolio, Date::MIN, next.at.plus_days(-1))?;
                let before = before.or(on_record.map(|(_, it)| it.entries.clone())).unwrap_or_default();
                let recorded =
                    prefix.selection(&next.portfolio, next.at, next.at)?.filter(|it| it.1.entries == next.entries);
                let preview = preview(&next, &before, horizon, recorded.map(|(seq, _)| seq));
                found.insert(next.portfolio.clone(), (next, preview));
            }
            (None, Some(stop)) => {
                return Err(Error::NoLevel(stop.explained(&lineage.code)));
            }
            _ => {}
        }
    }
    if found.is_empty() {
        return Err(Error::NotFound(format!(
            "none of those indices makes a selection within {LOOK_AHEAD_DAYS} days. Bond and carry indices do; \
             an equity review is a `rebalance` event, which is appended"
        )));
    }
    Ok(found.into_values().collect())
}

/// Whether a recorded selection is the one that the rules give at the position it names.
pub(crate) fn follows_the_rules(prefix: &Prefix, seq: Seq, selection: &Selection) -> Result<bool> {
    let pinned = prefix.earlier(selection.position);
    let Some(lineage) = pinned.catalogue()?.get(selection.index.as_str()) else { return Ok(false) };
    let gives_it = |data_through| {
        let mut run = Run::over(&pinned, prefix.reader_before(seq));
        for member in pinned.catalogue()?.with_upstream([&lineage.code]) {
            run.add(&member, Start::From(selection.at), selection.at)?;
        }
        run.data_through = data_through;
        let mut same = false;
        run.run(|moment| {
            let gives = |(portfolio, entries): &(Label, Arc<Vec<_>>)| {
                *portfolio == selection.portfolio && **entries == selection.entries
            };
            let is_due = moment.lineage.code == lineage.code && moment.when.date == selection.at;
            same |= is_due && moment.step.selection.as_ref().is_some_and(gives);
            Ok(None)
        })?;
        Ok::<_, Error>(same)
    };
    // It was recorded with a publication, or else ahead of its day.
    Ok(gives_it(None)? || gives_it(pinned.horizon(lineage)?)?)
}

impl Transaction<'_> {
    /// Records what [`crate::View::preview_selections`] gives, unless it is on record already.
    pub fn record_selections(&mut self, indices: &[Scope], from: Option<Date>) -> Result<Previews> {
        let mut selections = Vec::new();
        for (selection, mut preview) in next_selections(&self.prefix()?, indices, from)? {
            if preview.recorded.is_none() {
                preview.recorded = Some(self.record(selection)?);
            }
            selections.push(preview);
        }
        Ok(Previews { position: self.position(), selections })
    }
}
