//! From a request's parameters to the ledger's answer, within the limits on range.

use crate::reply::{Answer, Problem};
use crate::route::Call;
use index_ledger_core::{
    AsOf, Attention, Comparison, ComplaintShown, Complaints, EventQuery, Events, Explanation, Impact, ImpactQuery,
    IndexState, Indices, Levels, LevelsQuery, Notice, Replay, SeriesValues, Shown, View, system_time,
};
use index_ledger_events::{Scope, Seq};
use index_ledger_finance::{At, Date};
use index_ledger_report::SourceRow;
use std::num::NonZeroUsize;

/// The most that a request for levels may span, as indices times calendar days.
const MOST_INDEX_DAYS: i64 = 250_000;
const MOST_EVENTS: usize = 10_000;

fn scopes(call: &Call) -> Answer<Vec<Scope>> {
    call.parameters.all("index")
}

pub fn indices(call: &Call, view: &View) -> Answer<Indices> {
    Ok(view.indices(&scopes(call)?)?)
}

pub fn levels(call: &Call, view: &View) -> Answer<Levels> {
    let (given, mut query) = (&call.parameters, LevelsQuery::default());
    (query.indices, query.from, query.to) = (scopes(call)?, given.optional("from")?, given.optional("to")?);
    (query.view, query.snapshots) = (given.or_default("view")?, given.or_default("snapshots")?);
    query.analytics = given.or_default("analytics")?;
    if let Some(seconds) = given.optional("every")? {
        let date: Date = given.required("from")?;
        if query.to.is_some_and(|to| to != date) || query.snapshots || query.analytics {
            return Err(Problem::bad("`every` steps through one day: leave out `to`, `snapshots` and `analytics`"));
        }
        return Ok(view.intraday(&query.indices, date, seconds, query.view)?);
    }
    let span = |it: &index_ledger_core::IndexSummary| {
        let (first, last) = (query.from.max(Some(it.base_date))?, query.to.or(it.last_input.max(it.last_published))?);
        Some(i64::from(last - first + 1).max(0))
    };
    let days: i64 = view.indices(&query.indices)?.indices.iter().filter_map(span).sum();
    if days > MOST_INDEX_DAYS {
        return Err(Problem::bad(format!(
            "that spans {days} index-days, and the limit is {MOST_INDEX_DAYS}: name fewer indices, or narrow `from` and `to`"
        )));
    }
    Ok(view.levels(&query)?)
}

fn moment(call: &Call) -> Answer<(String, At)> {
    Ok((call.parameters.required("index")?, call.parameters.required("at")?))
}

pub fn state(call: &Call, view: &View) -> Answer<IndexState> {
    let (index, at) = moment(call)?;
    Ok(view.state(&index, at, call.parameters.or_default("view")?)?)
}

pub fn explain(call: &Call, view: &View) -> Answer<Explanation> {
    let (index, at) = moment(call)?;
    Ok(view.explain(&index, at, call.parameters.or_default("view")?)?)
}

pub fn compare(call: &Call, view: &View) -> Answer<Comparison> {
    let ((index, at), earlier) = (moment(call)?, call.parameters.prefix("earlier", "earlier_position")?);
    let earlier =
        earlier.ok_or_else(|| Problem::bad("give the other knowledge time, as `earlier` or `earlier_position`"))?;
    Ok(view.compare(call.service.ledger.view(earlier)?.position(), &index, at, call.parameters.or_default("view")?)?)
}

pub fn replay(call: &Call, view: &View) -> Answer<Replay> {
    Ok(view.replay_to(call.parameters.required("date")?, call.parameters.optional("time")?, &scopes(call)?)?)
}

pub fn status(call: &Call, view: &View) -> Answer<Attention> {
    Ok(view.attention(&scopes(call)?)?)
}

pub fn impact(call: &Call, view: &View) -> Answer<Impact> {
    let mut query = ImpactQuery::default();
    (query.changes, query.indices) = (call.parameters.all("seq")?, scopes(call)?);
    Ok(view.impact(&query)?)
}

pub fn series(call: &Call, view: &View) -> Answer<SeriesValues> {
    let given = &call.parameters;
    Ok(view.series(&given.required::<String>("series")?, given.optional("from")?, given.optional("to")?)?)
}

/// The filters that the API and the console share.
pub fn event_filter(call: &Call) -> Answer<EventQuery> {
    let (given, mut query) = (&call.parameters, EventQuery::default());
    (query.kinds, query.subject, query.actor) =
        (given.all("kind")?, given.optional("series")?, given.optional("actor")?);
    (query.from, query.to) = (given.optional("from")?, given.optional("to")?);
    (query.known_from, query.after) = (given.optional("known_from")?, given.optional("after")?);
    Ok(query)
}

pub fn events(call: &Call, view: &View) -> Answer<Events> {
    let mut query = event_filter(call)?;
    let (first, last) = (call.parameters.optional::<NonZeroUsize>("limit")?, call.parameters.optional("last")?);
    (query.limit, query.last) = (first.or(last).map(usize::from), last.is_some());
    if first.and(last).is_some() || query.limit > Some(MOST_EVENTS) {
        return Err(Problem::bad(format!("give `limit` or `last`, of at most {MOST_EVENTS}, and page with `after`")));
    }
    Ok(view.events(&query)?)
}

pub fn event(call: &Call, view: &View) -> Answer<Shown> {
    Ok(view.show(call.parameters.required("seq")?)?)
}

pub fn source(call: &Call, view: &View) -> Answer<SourceRow> {
    Ok(SourceRow::of(view, call.parameters.required("seq")?)?)
}

/// Ages are counted to the knowledge time asked for.
pub fn complaints(call: &Call, view: &View) -> Answer<Complaints> {
    let time = match call.parameters.prefix("known_at", "position")? {
        Some(AsOf::KnownAt(time)) => time.end(),
        Some(AsOf::Position(last)) if last != Seq::GENESIS => view.record(last)?.known_at,
        _ => system_time(),
    };
    Ok(view.complaints(time.utc_date(), call.parameters.or_default("all")?))
}

pub fn complaint(call: &Call, view: &View) -> Answer<ComplaintShown> {
    Ok(view.complaint(&call.parameters.required::<String>("id")?)?)
}

pub fn notice(call: &Call, view: &View) -> Answer<Notice> {
    Ok(view.notice(call.parameters.required("seq")?)?)
}
