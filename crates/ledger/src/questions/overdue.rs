//! Days whose level was due, and was not published, or was published late.

use crate::Result;
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::EventClass;
use index_ledger_events::{Flag, IndexCode, Seq, worded};
use index_ledger_finance::{Date, Instant, Span};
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
    /// When the first of them is to be published by, if the definition says.
    pub deadline: Option<Instant>,
    /// How that stands against the time asked about.
    pub urgency: Option<Urgency>,
}

worded! {
    /// How near a deadline is.
    #[non_exhaustive]
    pub enum Urgency {
        InTime = "in_time",
        /// It is at most half an hour away.
        Near = "near",
        Missed = "missed",
    }
}

impl Urgency {
    const NEAR_SECONDS: i64 = 30 * 60;

    fn of(deadline: Instant, now: Instant) -> Self {
        if deadline < now {
            Self::Missed
        } else if deadline <= now.plus_seconds(Self::NEAR_SECONDS) {
            Self::Near
        } else {
            Self::InTime
        }
    }
}

/// An index's days in a range whose cut-off had come by an instant.
pub(crate) fn days_due(prefix: &Prefix, lineage: &Lineage, from: Date, to: Date, now: Instant) -> Result<Vec<Date>> {
    let mut days = Vec::new();
    let mut before = (from > lineage.base_date()).then(|| from.plus_days(-1));
    while let Some(date) = lineage.next_day(prefix.facts(), before)?.filter(|date| *date <= to && Some(*date) > before)
    {
        if lineage.on(date).hours(prefix.facts())?.cut_off(date) > now {
            break;
        }
        days.push(date);
        before = Some(date);
    }
    Ok(days)
}

/// The instant by which the definition has a day's close published, if it sets one.
pub(crate) fn deadline(prefix: &Prefix, lineage: &Lineage, date: Date) -> Result<Option<Instant>> {
    let index = lineage.on(date);
    let Some(deadline) = index.definition.deadline else { return Ok(None) };
    let (calendar, zone) = index.clock(prefix.facts())?;
    Ok(Some(zone.instant(calendar.advance(date, deadline.days_later.into()), deadline.time)))
}

/// The last date, up to one, that has no deadline still to come.
pub(crate) fn last_day_past_deadline(prefix: &Prefix, lineage: &Lineage, by: Date, now: Instant) -> Result<Date> {
    let mut date = by.min(now.utc_date().plus_days(1));
    while date >= lineage.base_date() && deadline(prefix, lineage, date)?.is_some_and(|due| due >= now) {
        date = date.plus_days(-1);
    }
    Ok(date)
}

/// The last date of any close or fixing, of whatever series.
pub(crate) fn last_market_day(prefix: &Prefix) -> Result<Option<Date>> {
    let has_any_from = |date: Date| -> Result<bool> {
        let has = |class| prefix.reader().has_any_after(Seq::GENESIS, class, Span::days(date, Date::MAX));
        Ok(has(EventClass::Close)? || has(EventClass::Fixing)?)
    };
    if !has_any_from(Date::MIN)? {
        return Ok(None);
    }
    let (mut earliest, mut latest) = (Date::MIN, Date::MAX);
    while earliest < latest {
        let middle = earliest.plus_days((latest - earliest + 1) / 2);
        if has_any_from(middle)? {
            earliest = middle;
        } else {
            latest = middle.plus_days(-1);
        }
    }
    Ok(Some(earliest))
}

/// The last day that an index is expected to publish for. A deadline promises every day. Without one, a ledger may be
/// a closed history, so the index is held to its own inputs and to the last day of anyone's: one feed that has died
/// then shows against the others.
pub(crate) fn expected_through(lineage: &Lineage, last_input: Option<Date>, market: Option<Date>) -> Option<Date> {
    match lineage.latest().definition.deadline {
        Some(_) => Some(Date::MAX),
        None => last_input.map(|own| market.map_or(own, |market| market.max(own))),
    }
}

/// Those in a range that come after its last close.
pub(crate) fn overdue(
    prefix: &Prefix,
    lineage: &Lineage,
    from: Date,
    to: Date,
    now: Instant,
) -> Result<Option<Overdue>> {
    let last = prefix.reader().last_close(&lineage.code, Date::MAX)?;
    if last.as_ref().is_some_and(|last| last.flags.has(Flag::Ceased)) {
        return Ok(None);
    }
    let from = last.map_or(from, |last| from.max(last.date.plus_days(1)));
    if from > to {
        return Ok(None);
    }
    let days = days_due(prefix, lineage, from, to, now)?;
    let Some((&from, &to)) = days.first().zip(days.last()) else { return Ok(None) };
    let (index, deadline) = (lineage.code.clone(), deadline(prefix, lineage, from)?);
    let urgency = deadline.map(|deadline| Urgency::of(deadline, now));
    Ok(Some(Overdue { index, from, to, days: days.len() as u64, deadline, urgency }))
}
