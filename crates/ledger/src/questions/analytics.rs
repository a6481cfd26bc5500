//! The analytics that go with a list of closes.

use super::explain::publication_at;
use crate::{Error, LevelRow, LevelView, Result};
use index_ledger_engine::{Close, Prefix, Run, pinned_state};
use index_ledger_events::IndexCode;
use index_ledger_finance::Date;
use index_ledger_indices::{Cell, Detail, Shared, Table, Term, row};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Each is a calculation of every constituent's yield, so there are fewer than of levels alone.
const MOST_ROWS: usize = 100_000;

type Found = BTreeMap<(IndexCode, Date), Vec<Term>>;

/// A row for each level, in the same order, with a column for every name that any of them has.
pub(super) fn analytics(prefix: &Prefix, levels: &[LevelRow], view: LevelView) -> Result<Table> {
    if levels.len() > MOST_ROWS {
        let count = levels.len();
        return Err(Error::Invalid(format!(
            "analytics are given for at most {MOST_ROWS} levels, not {count}: narrow the range"
        )));
    }
    let closes: Vec<_> = levels.iter().filter(|it| it.time.is_none()).collect();
    let mut found = of_unpublished(prefix, &closes, view)?;
    let each = closes.par_chunk_by(|a, b| a.index == b.index).map(|own| of_published(prefix, own));
    found.extend(each.collect::<Result<Vec<_>>>()?.into_iter().flatten());

    let terms_of = |it: &LevelRow| found.get(&(it.index.clone(), it.date)).filter(|_| it.time.is_none());
    let names = names_in(levels.iter().filter_map(terms_of).map(Vec::as_slice));
    let rows = levels
        .iter()
        .map(|it| [row![&it.index, it.date], cells_under(&names, terms_of(it).map_or(&[], Vec::as_slice))].concat());
    Ok(Table::new("analytics", &[&["index", "date"], &names[..]].concat(), rows))
}

/// Every name among some lists of analytics, in the order first met.
pub fn names_in<'a>(lists: impl Iterator<Item = &'a [Term]>) -> Vec<&'a str> {
    let mut names = Vec::new();
    for term in lists.flatten() {
        if !names.contains(&term.name.as_str()) {
            names.push(&term.name);
        }
    }
    names
}

/// One list's values, under those names.
pub fn cells_under(names: &[&str], terms: &[Term]) -> Vec<Cell> {
    let value =
        |name: &&str| terms.iter().find(|term| term.name == *name).map_or(Cell::Empty, |term| term.value.clone());
    names.iter().map(value).collect()
}

/// Each of one index's publications, from the prefix that it pins.
fn of_published(prefix: &Prefix, closes: &[&LevelRow]) -> Result<Found> {
    let (mut found, mut last): (_, Option<Close>) = (Found::new(), None);
    for seq in closes.iter().filter_map(|it| it.publication) {
        let published = publication_at(prefix, seq)?;
        let previous = match prefix.predecessor(&published)? {
            Some(before) if last.as_ref().is_some_and(|last| last.publication == Some(before.seq)) => last.take(),
            before => before.map(|before| prefix.close_of(&before)).transpose()?,
        };
        let step = prefix.recalculate(&published, previous.as_ref(), Detail::Holdings, &Shared::default())?;
        last = Some(published.close(pinned_state(step.state, &published).ok_or_else(|| published.unreproducible())?));
        found.insert((published.index.clone(), published.date), step.trace.unwrap_or_default().analytics);
    }
    Ok(found)
}

fn of_unpublished(prefix: &Prefix, closes: &[&LevelRow], view: LevelView) -> Result<Found> {
    let unpublished = || closes.iter().filter(|it| it.publication.is_none());
    let through: BTreeMap<_, _> = unpublished().map(|it| (it.index.clone(), it.date)).collect();
    let (mut run, mut found) = (Run::of(prefix, &through, view.start())?, Found::new());
    run.holdings_from = unpublished().map(|it| it.date).min();
    run.run(|moment| {
        let analytics = moment.step.trace.take().map(|trace| trace.analytics);
        found.extend(analytics.map(|terms| ((moment.lineage.code.clone(), moment.when.date), terms)));
        Ok(None)
    })?;
    Ok(found)
}
