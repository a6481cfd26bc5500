//! Days whose level was due, and was not published.

use crate::Result;
use index_ledger_engine::Prefix;
use index_ledger_events::IndexCode;
use index_ledger_finance::{Date, Instant};
use index_ledger_indices::Lineage;
use schemars::JsonSchema;
use serde::Serialize;

/// The days of one index that are past their cut-off, and have no close on record.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Overdue {
    /// The index's code.
    pub index: IndexCode,
    /// The first such day.
    pub from: Date,
    /// The last.
    pub to: Date,
    /// How many there are.
    pub days: u64,
}

/// An index's days in a range whose cut-off had come by an instant.
pub(crate) fn days_due(prefix: &Prefix, lineage: &Lineage, from: Date, to: Date, now: Instant) -> Result<Vec<Date>> {
    let mut days = Vec::new();
    let mut before = (from > lineage.base_date()).then(|| from.plus_days(-1));
    while let Some(date) = lineage.next_day(prefix.facts(), before)?.filter(|date| *date <= to && Some(*date) > before)
    {
        let index = lineage.on(date);
        if index.clock(prefix.facts())?.1.instant(date, index.spec.conventions.cut_off) > now {
            break;
        }
        days.push(date);
        before = Some(date);
    }
    Ok(days)
}

/// Those after its last close, by the time of the last event in sight. The clock is no part of any answer.
pub(crate) fn overdue(prefix: &Prefix, lineage: &Lineage, from: Date, to: Date) -> Result<Option<Overdue>> {
    let last = prefix.reader().last_close(&lineage.code, Date::MAX)?;
    if last.as_ref().is_some_and(|last| last.flags.has(index_ledger_events::Flag::Ceased)) {
        return Ok(None);
    }
    let from = last.map_or(from, |last| from.max(last.date.plus_days(1)));
    if from > to {
        return Ok(None);
    }
    let days = days_due(prefix, lineage, from, to, prefix.record(prefix.position())?.known_at)?;
    let ends = days.first().zip(days.last());
    Ok(ends.map(|(from, to)| Overdue { index: lineage.code.clone(), from: *from, to: *to, days: days.len() as u64 }))
}
