//! Levels over a range of dates, in each of the three views, and through one day.

use super::analytics::analytics;
use super::batches::batches;
use super::no_level::DaysWithoutLevel;
use crate::{Error, NoLevel, Result};
use index_ledger_engine::Door;
use index_ledger_engine::{Moment, Placement, Published, Run, Start, Stop};
use index_ledger_engine::{Prefix, level_or_reason};
use index_ledger_events::Label;
use index_ledger_events::{Flags, IndexCode, Scope, Seq, listed, worded};
use index_ledger_finance::Span;
use index_ledger_finance::{Date, Instant, Level, Number, TimeOfDay};
use index_ledger_indices::reads::{Precision, Recorder, Topic};
use index_ledger_indices::{Index, Lineage, ObservationKind, Request, Shared, Step, Table};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, num::NonZeroU32, sync::Arc};

/// The most real-time levels that one request may ask for.
const MOST_INSTANTS: usize = 500_000;

worded! {
    /// Which of a date's three levels is wanted.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum LevelView {
        /// As it stands after any restatement, followed by the days not yet published.
        #[default]
        Official = "official",
        /// As first published.
        First = "first",
        /// From the base date, with everything now known.
        Recomputed = "recomputed",
    }
}

worded! {
    /// Where a level comes from.
    #[non_exhaustive]
    pub enum LevelStatus {
        Published = "published",
        /// Published again, under a decision to restate.
        Restated = "restated",
        /// Not published: it chains from the last official close.
        Provisional = "provisional",
        Recomputed = "recomputed",
    }
}

impl LevelView {
    pub(crate) fn unpublished(self) -> LevelStatus {
        if self == Self::Recomputed { LevelStatus::Recomputed } else { LevelStatus::Provisional }
    }

    pub(crate) fn start(self) -> Start {
        if self == Self::Recomputed { Start::Base } else { Start::Unpublished }
    }
}

/// Which levels to give. By default, the official ones of every index from its base date to its last input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LevelsQuery {
    /// Codes, patterns or definitions. Every index, if empty.
    pub indices: Vec<Scope>,
    /// The first date.
    pub from: Option<Date>,
    /// The last date. Past the last input, levels are carried for as long as they could be published.
    pub to: Option<Date>,
    /// Which of the three levels.
    pub view: LevelView,
    /// Whether intraday snapshots are listed as well as closes.
    pub snapshots: bool,
    /// Whether each close's analytics are given too.
    pub analytics: bool,
}

/// Levels, by index and then by date.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Levels {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// Which of the three levels these are.
    pub view: LevelView,
    /// A day on which an index was paused or suspended has no row.
    pub levels: Vec<LevelRow>,
    /// Indices that have no inputs, or whose levels end early.
    pub stopped: Vec<Stopped>,
    /// The days on which an index was paused or suspended.
    pub without_level: Vec<NoLevel>,
    /// If they were asked for: a row for each level, in the same order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub analytics: Option<Table>,
}

/// One level.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LevelRow {
    /// The index's code.
    pub index: IndexCode,
    /// The business day.
    pub date: Date,
    /// To 15 decimals.
    pub level: Level,
    /// The publication figure.
    pub rounded: Number,
    /// Where it comes from.
    pub status: LevelStatus,
    /// What there is to know about it.
    pub flags: Flags,
    /// The local time of a snapshot or a real-time level. Absent for the close.
    pub time: Option<TimeOfDay>,
    /// The event that published it.
    pub publication: Option<Seq>,
}

/// An index that went no further.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Stopped {
    /// The index's code.
    pub index: IndexCode,
    /// The first day without a level. Absent if none of the index's inputs is recorded.
    pub date: Option<Date>,
    /// Which input is at fault, and what to do.
    pub reason: String,
}

impl Stopped {
    #[doc(hidden)]
    pub fn new(index: IndexCode, date: Option<Date>, reason: String) -> Self {
        Self { index, date, reason }
    }

    pub(crate) fn at(lineage: &Lineage, stop: &Stop) -> Self {
        Self { index: lineage.code.clone(), date: Some(stop.date), reason: stop.reason.clone() }
    }
}

pub(crate) fn status_of(published: &Published) -> LevelStatus {
    if published.restatement.is_some() { LevelStatus::Restated } else { LevelStatus::Published }
}

pub(super) fn published_row(published: &Published) -> Option<LevelRow> {
    Some(LevelRow {
        index: published.index.clone(),
        date: published.date,
        level: published.level?,
        rounded: published.rounded?,
        status: status_of(published),
        flags: published.flags,
        time: published.slot,
        publication: Some(published.seq),
    })
}

pub(super) fn calculated(index: &Index, step: &Step, time: Option<TimeOfDay>, status: LevelStatus) -> Option<LevelRow> {
    let (level, date, flags) = (step.level()?, step.state.date, step.flags);
    let rounded = index.rounded(level);
    Some(LevelRow { index: index.spec.code.clone(), date, level, rounded, status, flags, time, publication: None })
}

/// An index with no inputs, and which it needs.
pub(crate) fn absent(prefix: &Prefix, lineage: &Lineage) -> Result<Stopped> {
    let stopped = |reason: String| Stopped { index: lineage.code.clone(), date: None, reason };
    if let Some(upstream) = lineage.depends_on().next().filter(|_| !lineage.latest().spec.stands_alone) {
        let parent = prefix.lineage(upstream.as_str())?;
        // A sub-index gives its parent's reason, so that hundreds of them are listed on one line.
        if parent.definition() == lineage.definition() {
            return Ok(stopped(absent(prefix, parent)?.reason));
        }
        return Ok(stopped(format!("it is built on {upstream}, whose inputs are absent")));
    }
    let quoted = lineage.latest().quoted(&Door::on(prefix, None))?;
    let mut lacking = Vec::new();
    for series in &quoted {
        if prefix.latest(ObservationKind::Close, series, Span::ALL)?.is_empty()
            && prefix.latest(ObservationKind::Tick, series, Span::ALL)?.is_empty()
        {
            lacking.push(Label::from(series));
        }
    }
    if quoted.is_empty() {
        let recorder = Recorder::new(Precision::Exact);
        Door::on(prefix, Some(&recorder)).horizon(lineage)?;
        lacking.extend(recorder.take().names_asked(Topic::Fixing));
    }
    Ok(stopped(match listed(lacking) {
        series if !series.is_empty() => format!("its inputs are absent: nothing is recorded of {series}"),
        _ if quoted.is_empty() => "its inputs are absent: it has no constituents on record".into(),
        _ => "its inputs are absent: too few of its markets have constituents on record".into(),
    }))
}

/// Levels over a range of dates.
pub(crate) fn levels(prefix: &Prefix, query: &LevelsQuery) -> Result<Levels> {
    let (from, to) = (query.from.unwrap_or(Date::MIN), query.to.unwrap_or(Date::MAX));
    if from > to {
        return Err(Error::Invalid(format!("the range runs backwards, from {from} to {to}: swap the dates")));
    }
    let lineages = prefix.lineages(&query.indices)?;
    let mut rows = BTreeMap::new();
    let mut blank = DaysWithoutLevel::default();
    for lineage in &lineages {
        let published = published(prefix, &lineage.code, query.view, from, to)?;
        for close in published.iter().filter(|it| it.slot.is_none()) {
            blank.note(&lineage.code, close.date, close.flags, status_of(close));
        }
        let wanted = published.iter().filter(|it| query.snapshots || it.slot.is_none());
        rows.insert(lineage.code.clone(), wanted.filter_map(published_row).collect());
    }
    let stopped = if query.view == LevelView::First {
        Vec::new()
    } else {
        calculate(prefix, &lineages, query, &mut rows, &mut blank)?
    };
    let levels: Vec<_> = lineages.iter().filter_map(|lineage| rows.remove(&lineage.code)).flatten().collect();
    Ok(Levels {
        analytics: query.analytics.then(|| analytics(prefix, &levels, query.view)).transpose()?,
        position: prefix.position(),
        view: query.view,
        levels,
        stopped,
        without_level: blank.in_order_of(&lineages),
    })
}

/// The publications that a view shows, in order of time.
pub(crate) fn published(
    prefix: &Prefix,
    index: &IndexCode,
    view: LevelView,
    from: Date,
    to: Date,
) -> Result<Vec<Published>> {
    Ok(match view {
        LevelView::Recomputed => Vec::new(),
        LevelView::Official => prefix.reader().official(index, from, to)?.into_values().collect(),
        LevelView::First => {
            let mut all = prefix.reader().publications(index, from, to)?;
            all.sort_by_key(Published::when);
            all.dedup_by_key(|published| published.when());
            all
        }
    })
}

/// Adds the levels that are not read from publications.
fn calculate(
    prefix: &Prefix,
    lineages: &[Arc<Lineage>],
    query: &LevelsQuery,
    rows: &mut BTreeMap<IndexCode, Vec<LevelRow>>,
    blank: &mut DaysWithoutLevel,
) -> Result<Vec<Stopped>> {
    let (mut horizons, mut through, mut stopped) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
    for lineage in lineages {
        let published = prefix.reader().last_close(&lineage.code, Date::MAX)?.map(|last| last.date);
        match prefix.horizon(lineage)?.max(published) {
            None => stopped.push(absent(prefix, lineage)?),
            Some(horizon) => {
                horizons.insert(lineage.code.clone(), horizon);
                through.insert(lineage.code.clone(), query.to.unwrap_or(horizon));
                if query.to.is_none() && horizon < lineage.base_date() {
                    let reason = format!("its inputs end on {horizon}, before its base date");
                    stopped.push(Stopped { index: lineage.code.clone(), date: Some(lineage.base_date()), reason });
                }
            }
        }
    }
    let batch_of = |indices: Vec<IndexCode>| Batch {
        through: indices.iter().filter_map(|code| through.remove_entry(code)).collect(),
        rows: indices.iter().filter_map(|code| rows.remove_entry(code)).collect(),
        blank: blank.split_off(&indices),
    };
    let mut batches: Vec<Batch> = batches(prefix.catalogue()?, horizons.keys()).into_iter().map(batch_of).collect();
    let run = |batch: &mut Batch| batch.run(prefix, query, &horizons);
    // A run that is on no thread of the pool reads ahead.
    let stops: Vec<_> = if batches.len() > 1 {
        batches.par_iter_mut().map(run).collect()
    } else {
        batches.iter_mut().map(run).collect()
    };
    let mut stop_of = BTreeMap::new();
    for (batch, stops) in batches.into_iter().zip(stops) {
        stop_of.extend(stops?);
        rows.extend(batch.rows);
        blank.join(batch.blank);
    }
    stopped.extend(lineages.iter().filter_map(|it| Some(Stopped::at(it, stop_of.get(&it.code)?))));
    Ok(stopped)
}

/// Indices that are run together, each to its last day, with what is known of their levels.
struct Batch {
    through: BTreeMap<IndexCode, Date>,
    rows: BTreeMap<IndexCode, Vec<LevelRow>>,
    blank: DaysWithoutLevel,
}

impl Batch {
    /// Adds the calculated levels, and says which indices stopped.
    fn run(
        &mut self,
        prefix: &Prefix,
        query: &LevelsQuery,
        horizons: &BTreeMap<IndexCode, Date>,
    ) -> Result<Vec<(IndexCode, Stop)>> {
        let Self { through, rows, blank } = self;
        let mut run = Run::of(prefix, through, query.view.start())?;
        run.slots = query.snapshots;
        run.run(|Moment { lineage, index, when, step, .. }| {
            let Some(rows) = rows.get_mut(&lineage.code) else { return Ok(None) };
            if !step.doubts.is_empty() && horizons.get(&lineage.code).is_some_and(|horizon| when.date > *horizon) {
                return Ok(step.why_doubtful());
            }
            // Today's snapshots can be published ahead of its close.
            let mut of_the_day = rows.iter().rev().take_while(|row| row.date == when.date);
            let in_range =
                query.from.is_none_or(|from| from <= when.date) && Some(&when.date) <= through.get(&lineage.code);
            if in_range && when.slot.is_none() {
                blank.note(&lineage.code, when.date, step.flags, query.view.unpublished());
            }
            if in_range && !of_the_day.any(|row| row.time == when.slot) {
                rows.extend(calculated(index, step, when.slot, query.view.unpublished()));
            }
            Ok(None)
        })?;
        Ok(run.chains.into_iter().filter_map(|chain| Some((chain.lineage.code.clone(), chain.stop?))).collect())
    }
}

/// Real-time levels through each index's session on one day, a number of seconds apart.
pub(crate) fn intraday(
    prefix: &Prefix,
    indices: &[Scope],
    date: Date,
    seconds: NonZeroU32,
    view: LevelView,
) -> Result<Levels> {
    if view == LevelView::First {
        return crate::real_time::sent::sent_through(prefix, indices, date, seconds);
    }
    let (lineages, mut stopped) = (prefix.lineages(indices)?, Vec::new());
    let mut schedule: BTreeMap<Instant, Vec<(usize, TimeOfDay)>> = BTreeMap::new();
    let (mut through, mut count) = (BTreeMap::new(), 0);
    for (place, lineage) in lineages.iter().enumerate() {
        let (index, open) = (lineage.on(date), lineage.last_day(prefix.facts(), date)? == Some(date));
        let Some(session) = index.spec.conventions.session.as_ref().filter(|_| open) else {
            let reason = if open { "it is calculated only at the close" } else { "that is not one of its days" };
            stopped.push(Stopped { index: lineage.code.clone(), date: Some(date), reason: reason.into() });
            continue;
        };
        if prefix.horizon(lineage)?.is_none() {
            stopped.push(absent(prefix, lineage)?);
            continue;
        }
        through.insert(lineage.code.clone(), date);
        let close = index.hours(prefix.facts())?.session_close(date).unwrap_or(session.close);
        let steps = (session.open.seconds()..=close.seconds()).step_by(seconds.get() as usize);
        for time in steps.filter_map(TimeOfDay::from_seconds) {
            schedule.entry(index.clock(prefix.facts())?.1.instant(date, time)).or_default().push((place, time));
            count += 1;
        }
        if count > MOST_INSTANTS {
            return Err(Error::Invalid(format!(
                "that is over {MOST_INSTANTS} levels: name fewer indices, or a longer step"
            )));
        }
    }
    let mut run = Run::of(prefix, &through, view.start())?;
    run.run(|_| Ok(None))?;
    let (door, shared, mut rows) = (run.door(), Shared::default(), vec![Vec::new(); lineages.len()]);
    let mut blank = DaysWithoutLevel::default();
    for (done, (instant, due)) in (0..).zip(&schedule) {
        for &(place, time) in due {
            let (lineage, index) = (&lineages[place], lineages[place].on(date));
            let row = match Placement::of(lineage, prefix.facts(), *instant)? {
                Placement::Live { date, instant, after } => {
                    let request = Request { instant: Some(instant), ..Request::close(date, &shared) };
                    door.live(lineage, after, &request).map(|step| {
                        blank.note(&lineage.code, date, step.flags, view.unpublished());
                        calculated(index, &step, Some(time), view.unpublished())
                    })
                }
                Placement::Close(_) => closing_row(prefix, &run, index, date, view)
                    .map(|row| row.map(|row| LevelRow { time: Some(time), ..row })),
            };
            match level_or_reason(row)? {
                Ok(row) => rows[place].extend(row),
                Err(_) if stopped.iter().any(|it| it.index == lineage.code) => {}
                Err(reason) => stopped.push(Stopped { index: lineage.code.clone(), date: Some(date), reason }),
            }
        }
        prefix.store().reporter.report("calculating", done, schedule.len() as u64);
    }
    Ok(Levels {
        position: prefix.position(),
        view,
        levels: rows.concat(),
        analytics: None,
        stopped,
        without_level: blank.in_order_of(&lineages),
    })
}

/// The close that a run ended on, or else the one published.
fn closing_row(prefix: &Prefix, run: &Run, index: &Index, date: Date, view: LevelView) -> Result<Option<LevelRow>> {
    let code = &index.spec.code;
    let chain = run.chain(code);
    let Some(close) = chain.and_then(|chain| chain.closes[0].as_ref()).filter(|close| close.state.date == date) else {
        return Ok(published(prefix, code, view, date, date)?
            .iter()
            .find(|it| it.slot.is_none())
            .and_then(published_row));
    };
    let (status, flags) = (view.unpublished(), close.flags);
    Ok(close.level.map(|level| {
        let rounded = index.rounded(level);
        LevelRow { index: code.clone(), date, level, rounded, status, flags, time: None, publication: None }
    }))
}
