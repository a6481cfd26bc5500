//! An index's constituents at a published close, and as the next day will start.

use super::{DeliveredIndex, DeliveredLevel};
use crate::Result;
use index_ledger_engine::{Close, Door, Prefix, level_or_reason, pinned_state};
use index_ledger_events::Flag;
use index_ledger_finance::Date;
use index_ledger_indices::{Detail, Lineage, Listing, Member, Request, Shared};
use std::collections::BTreeMap;

pub(super) fn constituents(
    prefix: &Prefix,
    lineage: &Lineage,
    date: Date,
    levels: Vec<DeliveredLevel>,
) -> Result<DeliveredIndex> {
    let (index, title) = (lineage.code.clone(), lineage.on(date).spec.title.clone());
    let (analytics, closing, next) = Default::default();
    let mut delivered = DeliveredIndex { index, title, levels, analytics, closing, next_day: None, next, lack: None };
    let Some(published) = delivered.levels.last().map(|it| it.published.clone()).filter(|it| !it.is_withdrawn()) else {
        return Ok(delivered);
    };
    let step = prefix.replay_one(&published, Detail::Members, &Shared::default())?;
    let close = published.close(pinned_state(step.state, &published).ok_or_else(|| published.unreproducible())?);
    let mut trace = step.trace.unwrap_or_default();
    let (at_close, after_close) = (trace.members.remove(&Listing::AtClose), trace.members.remove(&Listing::AfterClose));
    let next_day = lineage.next_day(prefix.facts(), Some(date))?.filter(|_| !published.flags.has(Flag::Ceased));

    let (closing, next) = match (at_close, after_close) {
        // On an index's first day it has only what it starts with.
        (Some(closing), Some(next)) if closing.is_empty() => (next.clone(), Ok(next)),
        (Some(closing), Some(next)) => (closing, Ok(next)),
        (Some(closing), None) => {
            (closing, next_day.map_or(Ok(Ok(Vec::new())), |day| at_open(prefix, lineage, &close, day))?)
        }
        (None, _) => {
            let held = Member::from_holdings(&trace.holdings);
            (held.clone(), Ok(held))
        }
    };
    (delivered.analytics, delivered.closing, delivered.next_day) =
        (trace.analytics, Member::weighed(closing), next_day);
    match next {
        Ok(next) if next_day.is_some() => delivered.next = Member::weighed(next),
        Ok(_) => {}
        Err(reason) => delivered.lack = Some(reason),
    }
    date_prices(prefix, &mut delivered)?;
    Ok(delivered)
}

/// Gives each price the day of the event that it comes from, so that one which was carried shows.
fn date_prices(prefix: &Prefix, DeliveredIndex { closing, next, .. }: &mut DeliveredIndex) -> Result<()> {
    let records = prefix.records(closing.iter().chain(&*next).filter_map(|it| it.priced_by))?;
    let dates: BTreeMap<_, _> = records.iter().filter_map(|it| Some((it.seq, it.event.at()?.utc_date()))).collect();
    for member in closing.iter_mut().chain(next) {
        member.priced_on = member.priced_on.or(member.priced_by.and_then(|seq| dates.get(&seq).copied()));
    }
    Ok(())
}

/// What a day starts with, by all that is known at the position; or why it cannot start.
fn at_open(prefix: &Prefix, lineage: &Lineage, close: &Close, day: Date) -> Result<Result<Vec<Member>, String>> {
    let shared = Shared::default();
    let request =
        Request { detail: Detail::Members, data_through: Some(close.state.date), ..Request::close(day, &shared) };
    let step = level_or_reason(Door::on(prefix, None).step(lineage, Some(close), &request))?;
    Ok(step.map(|step| step.trace.and_then(|mut trace| trace.members.remove(&Listing::AtOpen)).unwrap_or_default()))
}
