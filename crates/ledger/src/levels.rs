//! Levels over a range of dates, in each of the three views, and through one day.

use crate::calculation::{Moment, Placement, Published, Run, Start, Stop};
use crate::lookup::Span;
use crate::{Error, Result, View, error::level_or_reason};
use index_ledger_events::{Flags, IndexCode, Scope, Seq, listed, worded};
use index_ledger_finance::{Date, Instant, Level, Number, TimeOfDay};
use index_ledger_indices::{Index, Lane, Lineage, Request, Shared, Step};
use schemars::JsonSchema;
use serde::Serialize;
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
}

/// One level.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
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
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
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
    pub(crate) fn at(lineage: &Lineage, stop: &Stop) -> Self {
        Self { index: lineage.code.clone(), date: Some(stop.date), reason: stop.reason.clone() }
    }
}

impl Published {
    pub(crate) fn status(&self) -> LevelStatus {
        if self.restatement.is_some() { LevelStatus::Restated } else { LevelStatus::Published }
    }

    fn row(&self) -> Option<LevelRow> {
        let (index, date, flags, time) = (self.index.clone(), self.date, self.flags, self.slot);
        let (level, rounded) = (self.level?, self.rounded?);
        Some(LevelRow { index, date, level, rounded, status: self.status(), flags, time, publication: Some(self.seq) })
    }
}

fn calculated(index: &Index, step: &Step, time: Option<TimeOfDay>, status: LevelStatus) -> Option<LevelRow> {
    let (level, date, flags) = (step.level()?, step.state.date, step.flags);
    let rounded = index.rounded(level);
    Some(LevelRow { index: index.spec.code.clone(), date, level, rounded, status, flags, time, publication: None })
}

impl View {
    /// The last day that an index's inputs reach, its own or those of the indices it is built on.
    pub(crate) fn horizon(&self, lineage: &Lineage) -> Result<Option<Date>> {
        let own = lineage.latest().horizon(&crate::calculation::Sight::new(self, self.reader(), None))?;
        let mut upstream = lineage.depends_on().filter(|_| own.is_none());
        upstream.try_fold(own, |last, code| Ok(last.max(self.horizon(self.lineage(code.as_str())?)?)))
    }

    /// An index with no inputs, and which it needs.
    pub(crate) fn absent(&self, lineage: &Lineage) -> Stopped {
        let upstream = lineage.depends_on().next();
        // A sub-index gives its parent's reason, so that hundreds of them are listed on one line.
        let parent = upstream.and_then(|code| self.lineage(code.as_str()).ok());
        if let Some(parent) = parent.filter(|parent| parent.definition() == lineage.definition()) {
            return Stopped { index: lineage.code.clone(), ..self.absent(parent) };
        }
        let inputs = lineage.latest().inputs(self.facts());
        let fixings = inputs.fixings.iter().chain(&inputs.lagged_fixings).filter(|_| inputs.quotes.is_empty());
        let ever = Span::between(Instant::MIN, Instant::MAX);
        let lacks = |lane, series| self.latest(lane, series, ever).is_ok_and(|found| found.is_empty());
        let unquoted = inputs.quotes.iter().filter(|series| lacks(Lane::Close, series) && lacks(Lane::Tick, series));
        let reason = match (upstream, listed(unquoted.chain(fixings))) {
            (Some(upstream), _) => format!("it is built on {upstream}, whose inputs are absent"),
            (None, series) if !series.is_empty() => format!("its inputs are absent: nothing is recorded of {series}"),
            (None, _) if inputs.quotes.is_empty() => "its inputs are absent: it has no constituents on record".into(),
            (None, _) => "its inputs are absent: too few of its markets have constituents on record".into(),
        };
        Stopped { index: lineage.code.clone(), date: None, reason }
    }

    /// A run of some indices, each to its own last day, and of those that they are built on.
    pub(crate) fn run_of(&self, through: &BTreeMap<IndexCode, Date>, start: Start) -> Result<Run<'_>> {
        let mut run = Run::new(self);
        for lineage in self.catalogue()?.with_upstream(through.keys()) {
            run.add(&lineage, start, through.get(&lineage.code).copied().unwrap_or(Date::MIN))?;
        }
        Ok(run)
    }

    /// Levels over a range of dates.
    pub fn levels(&self, query: &LevelsQuery) -> Result<Levels> {
        let (from, to) = (query.from.unwrap_or(Date::MIN), query.to.unwrap_or(Date::MAX));
        if from > to {
            return Err(Error::Invalid(format!("the range runs backwards, from {from} to {to}: swap the dates")));
        }
        let lineages = self.lineages(&query.indices)?;
        let mut rows = BTreeMap::new();
        for lineage in &lineages {
            let published = self.published(&lineage.code, query.view, from, to)?;
            let wanted = published.iter().filter(|it| query.snapshots || it.slot.is_none());
            rows.insert(lineage.code.clone(), wanted.filter_map(Published::row).collect());
        }
        let stopped =
            if query.view == LevelView::First { Vec::new() } else { self.calculate(&lineages, query, &mut rows)? };
        let levels = lineages.iter().filter_map(|lineage| rows.remove(&lineage.code)).flatten().collect();
        Ok(Levels { position: self.position(), view: query.view, levels, stopped })
    }

    /// The publications that a view shows, in order of time.
    pub(crate) fn published(&self, index: &IndexCode, view: LevelView, from: Date, to: Date) -> Result<Vec<Published>> {
        Ok(match view {
            LevelView::Recomputed => Vec::new(),
            LevelView::Official => self.reader().official(index, from, to)?.into_values().collect(),
            LevelView::First => {
                let mut all = self.reader().publications(index, from, to)?;
                all.sort_by_key(Published::when);
                all.dedup_by_key(|published| published.when());
                all
            }
        })
    }

    /// Adds the levels that are not read from publications.
    fn calculate(
        &self,
        lineages: &[Arc<Lineage>],
        query: &LevelsQuery,
        rows: &mut BTreeMap<IndexCode, Vec<LevelRow>>,
    ) -> Result<Vec<Stopped>> {
        let (mut horizons, mut through, mut stopped) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for lineage in lineages {
            let published = self.reader().last_close(&lineage.code, Date::MAX)?.map(|last| last.date);
            match self.horizon(lineage)?.max(published) {
                None => stopped.push(self.absent(lineage)),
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
        let mut run = self.run_of(&through, query.view.start())?;
        run.slots = query.snapshots;
        run.run(|Moment { lineage, index, when, step, .. }| {
            let (Some(horizon), Some(rows)) = (horizons.get(&lineage.code), rows.get_mut(&lineage.code)) else {
                return Ok(None);
            };
            if when.date > *horizon && !step.doubts.is_empty() {
                return Ok(Some(step.doubts.join("; ")));
            }
            // Today's snapshots can be published ahead of its close.
            let mut of_the_day = rows.iter().rev().take_while(|row| row.date == when.date);
            let in_range =
                query.from.is_none_or(|from| from <= when.date) && Some(&when.date) <= through.get(&lineage.code);
            if in_range && !of_the_day.any(|row| row.time == when.slot) {
                rows.extend(calculated(index, step, when.slot, query.view.unpublished()));
            }
            Ok(None)
        })?;
        stopped.extend(lineages.iter().filter_map(|it| Some(Stopped::at(it, run.stop_of(&it.code)?))));
        Ok(stopped)
    }

    /// Real-time levels through each index's session on one day, a number of seconds apart.
    pub fn intraday(&self, indices: &[Scope], date: Date, seconds: NonZeroU32, view: LevelView) -> Result<Levels> {
        if view == LevelView::First {
            return Err(Error::Invalid("real-time levels are not published: choose another view".into()));
        }
        let (lineages, mut stopped) = (self.lineages(indices)?, Vec::new());
        let mut schedule: BTreeMap<Instant, Vec<(usize, TimeOfDay)>> = BTreeMap::new();
        let (mut through, mut count) = (BTreeMap::new(), 0);
        for (place, lineage) in lineages.iter().enumerate() {
            let (index, open) = (lineage.on(date), lineage.last_day(self.facts(), date)? == Some(date));
            let Some(session) = index.spec.conventions.session.as_ref().filter(|_| open) else {
                let reason = if open { "it is calculated only at the close" } else { "that is not one of its days" };
                stopped.push(Stopped { index: lineage.code.clone(), date: Some(date), reason: reason.into() });
                continue;
            };
            if self.horizon(lineage)?.is_none() {
                stopped.push(self.absent(lineage));
                continue;
            }
            through.insert(lineage.code.clone(), date);
            let steps = (session.open.seconds()..=session.close.seconds()).step_by(seconds.get() as usize);
            for time in steps.filter_map(TimeOfDay::from_seconds) {
                schedule.entry(index.clock(self.facts())?.1.instant(date, time)).or_default().push((place, time));
                count += 1;
            }
            if count > MOST_INSTANTS {
                return Err(Error::Invalid(format!(
                    "that is over {MOST_INSTANTS} levels: name fewer indices, or a longer step"
                )));
            }
        }
        let mut run = self.run_of(&through, view.start())?;
        run.run(|_| Ok(None))?;
        let (sight, shared, mut rows) = (run.sight(), Shared::default(), vec![Vec::new(); lineages.len()]);
        for (done, (instant, due)) in (0..).zip(&schedule) {
            for &(place, time) in due {
                let (lineage, index) = (&lineages[place], lineages[place].on(date));
                let row = match Placement::of(lineage, self.facts(), *instant)? {
                    Placement::Live { date, instant, after } => {
                        let request = Request { instant: Some(instant), ..Request::close(date, &shared) };
                        sight
                            .live(lineage, after, &request)
                            .map(|step| calculated(index, &step, Some(time), view.unpublished()))
                    }
                    Placement::Close(_) => self
                        .closing_row(&run, index, date, view)
                        .map(|row| row.map(|row| LevelRow { time: Some(time), ..row })),
                };
                match level_or_reason(row)? {
                    Ok(row) => rows[place].extend(row),
                    Err(_) if stopped.iter().any(|it| it.index == lineage.code) => {}
                    Err(reason) => stopped.push(Stopped { index: lineage.code.clone(), date: Some(date), reason }),
                }
            }
            self.store.reporter.report("calculating", done, schedule.len() as u64);
        }
        Ok(Levels { position: self.position(), view, levels: rows.concat(), stopped })
    }

    /// The close that a run ended on, or else the one published.
    fn closing_row(&self, run: &Run, index: &Index, date: Date, view: LevelView) -> Result<Option<LevelRow>> {
        let code = &index.spec.code;
        let chain = run.chain(code);
        let Some(close) = chain.and_then(|chain| chain.closes[0].as_ref()).filter(|close| close.state.date == date)
        else {
            return Ok(self
                .published(code, view, date, date)?
                .iter()
                .find(|it| it.slot.is_none())
                .and_then(Published::row));
        };
        let (status, flags) = (view.unpublished(), close.flags);
        Ok(close.level.map(|level| {
            let rounded = index.rounded(level);
            LevelRow { index: code.clone(), date, level, rounded, status, flags, time: None, publication: None }
        }))
    }
}
