//! Running indices forward together: day by day, and within a day each after those it is built on.

use super::read_ahead::ReadAhead;
use super::{Close, Door, Published, When};
use crate::lookup::Reader;
use crate::{Prefix, Result, level_or_reason};
use index_ledger_events::{IndexCode, Seq};
use index_ledger_finance::{Date, Instant, TimeOfDay};
use index_ledger_indices::reads::Recorder;
use index_ledger_indices::{Detail, Index, Lineage, Request, Shared, Step, Upstream};
use rustc_hash::FxHashMap;
use std::{collections::BTreeMap, sync::Arc};

/// The first and last date to calculate, for each index.
pub type Ranges = BTreeMap<IndexCode, (Date, Date)>;

/// Where an index's run begins.
#[derive(Clone, Copy, Debug)]
pub enum Start {
    /// At the base date, whatever has been published.
    Base,
    /// After the last official close.
    Unpublished,
    /// After the last official close before this date.
    From(Date),
}

/// Why an index went no further.
#[derive(Clone, Debug)]
pub struct Stop {
    pub date: Date,
    pub reason: String,
    /// Only its cut-off has not come.
    pub waiting: bool,
}

impl Stop {
    /// Why an index has no level.
    pub fn explained(&self, index: &IndexCode) -> String {
        format!("{index} has no level for {}: {}", self.date, self.reason)
    }
}

/// One index in a run.
pub struct Chain {
    pub lineage: Arc<Lineage>,
    /// The publication that it started from.
    pub origin: Option<Published>,
    /// Its last two closes in this run, latest first.
    pub closes: [Option<Close>; 2],
    /// All its levels in this run, in order, if an index that is built on it looks back.
    pub(super) levels: Option<Vec<Upstream>>,
    pub stop: Option<Stop>,
    through: Date,
    /// For a run of what was published: the last snapshot of a day that has yet to close.
    last_snapshot: Option<When>,
    next: Option<Date>,
    /// The prefix that its next day is calculated from.
    prefix: Prefix,
    /// For a counterfactual: the position that each date's official level was calculated at.
    pins: BTreeMap<Date, Seq>,
}

/// A level just calculated. The visitor may change the step before the next day chains from it.
pub struct Moment<'a> {
    pub lineage: &'a Lineage,
    pub index: &'a Index,
    pub when: When,
    pub step: &'a mut Step,
    pub previous: Option<&'a Close>,
}

pub struct Run<'a> {
    prefix: &'a Prefix,
    official: Reader<'a>,
    pub chains: Vec<Chain>,
    places: FxHashMap<IndexCode, usize>,
    /// Whether intraday snapshots are calculated too.
    pub slots: bool,
    /// Whether a day that has snapshots and no close yet is calculated only as far as it was published.
    as_published: bool,
    /// Nothing later than this is calculated.
    pub clock: Option<Instant>,
    /// For a preview: inputs do not grow stale after this day.
    pub data_through: Option<Date>,
    /// An earlier version of the calculation, in place of the latest.
    pub calculation_version: Option<u32>,
    /// The one close to explain.
    pub explain: Option<(IndexCode, Date, Detail)>,
    /// The first date from which every close gives its holdings and analytics.
    pub holdings_from: Option<Date>,
    /// For a counterfactual: each date knows what its official level knew, or as far as this if that is more.
    pub hindsight: Option<Seq>,
    /// Takes down the questions. At each moment it holds those asked since the visitor last took them.
    pub recorder: Option<&'a Recorder>,
}

impl<'a> Run<'a> {
    pub fn new(prefix: &'a Prefix) -> Self {
        Self::over(prefix, prefix.reader())
    }

    /// A run that calculates published closes and snapshots again.
    pub fn of_published(prefix: &'a Prefix) -> Self {
        Self { slots: true, as_published: true, ..Self::new(prefix) }
    }

    /// A run whose inputs end before its publications do.
    pub fn over(prefix: &'a Prefix, official: Reader<'a>) -> Self {
        Self {
            prefix,
            official,
            chains: Vec::new(),
            places: FxHashMap::default(),
            slots: false,
            as_published: false,
            clock: None,
            data_through: None,
            calculation_version: None,
            explain: None,
            holdings_from: None,
            hindsight: None,
            recorder: None,
        }
    }

    /// A run of some indices, each to its own last day, and of those that they are built on.
    pub fn of(prefix: &'a Prefix, through: &BTreeMap<IndexCode, Date>, start: Start) -> Result<Self> {
        let mut run = Self::new(prefix);
        for lineage in prefix.catalogue()?.with_upstream(through.keys()) {
            run.add(&lineage, start, through.get(&lineage.code).copied().unwrap_or(Date::MIN))?;
        }
        Ok(run)
    }

    /// Adds an index, after any that it is built on. Those then run at least as far.
    pub fn add(&mut self, lineage: &Arc<Lineage>, start: Start, through: Date) -> Result<()> {
        let origin = match start {
            Start::Base => None,
            Start::Unpublished => self.official.last_close(&lineage.code, Date::MAX)?,
            Start::From(date) => self.official.close_before(&lineage.code, date)?,
        };
        let mut pins = BTreeMap::new();
        if self.hindsight.is_some() {
            let official =
                self.official.official(&lineage.code, origin.as_ref().map_or(Date::MIN, |it| it.date), through)?;
            pins.extend(official.values().map(|published| (published.date, published.position)));
        }
        let last = if self.as_published { self.official.last_moment(&lineage.code)? } else { None };
        let last_snapshot = last.filter(|when| when.slot.is_some());
        let last_close = last_snapshot.map_or(through, |when| through.min(when.date.plus_days(-1)));
        for upstream in self.prefix.catalogue()?.with_upstream(lineage.depends_on()) {
            if let Some(chain) = self.places.get(&upstream.code).map(|place| &mut self.chains[*place]) {
                chain.through = chain.through.max(last_close);
                if lineage.looks_back() {
                    chain.levels.get_or_insert_default();
                }
            }
        }
        self.places.insert(lineage.code.clone(), self.chains.len());
        let (lineage, prefix, closes) = (lineage.clone(), self.prefix.clone(), [None, None]);
        self.chains.push(Chain {
            lineage,
            origin,
            closes,
            levels: None,
            stop: None,
            through,
            last_snapshot,
            next: None,
            prefix,
            pins,
        });
        Ok(())
    }

    /// What the indices see once they have run.
    pub fn door(&self) -> Door<'_> {
        self.door_on_record(self.recorder)
    }

    /// The same, with its questions taken down by another recorder than the run's.
    pub fn door_on_record<'d>(&'d self, recorder: Option<&'d Recorder>) -> Door<'d> {
        Door::new(self.prefix, self.official, Some(self), recorder)
    }

    /// Why an index stopped.
    pub fn stop_of(&self, index: &IndexCode) -> Option<&Stop> {
        self.chain(index)?.stop.as_ref()
    }

    pub fn chain(&self, index: &IndexCode) -> Option<&Chain> {
        self.chains.get(*self.places.get(index)?)
    }

    /// Runs every index to its end. `visit` stops one by giving a reason at a close, which is then dropped.
    pub fn run(&mut self, mut visit: impl FnMut(Moment) -> Result<Option<String>>) -> Result<()> {
        for place in 0..self.chains.len() {
            self.schedule(place, self.chains[place].origin.as_ref().map(|origin| origin.date))?;
        }
        let Some(first) = self.next_day() else { return Ok(()) };
        let last = self.chains.iter().map(|chain| chain.through).max().unwrap_or(first);
        let prefix = self.prefix;
        prefix.prepare(self.chains.iter().filter(|chain| chain.next.is_some()).flat_map(|chain| &chain.origin))?;
        let mut shared = BTreeMap::new();
        std::thread::scope(|scope| {
            let mut read_ahead = ReadAhead::new(scope, prefix.reader(), last);
            while let Some(date) = self.next_day() {
                read_ahead.arrive_at(date);
                self.run_day(date, &mut shared, &mut visit)?;
                let days = |date: Date| (date - first).unsigned_abs().into();
                prefix.store.reporter.report("calculating", days(date), days(last));
            }
            Ok(())
        })
    }

    fn next_day(&self) -> Option<Date> {
        self.chains.iter().filter_map(|chain| chain.next).min()
    }

    /// Calculates each index that has this day next.
    fn run_day(
        &mut self,
        date: Date,
        shared: &mut BTreeMap<Option<TimeOfDay>, Shared>,
        visit: &mut impl FnMut(Moment) -> Result<Option<String>>,
    ) -> Result<()> {
        for place in 0..self.chains.len() {
            if self.chains[place].next != Some(date) {
                continue;
            }
            match level_or_reason(self.step(place, date, shared, visit))? {
                Ok(None) => self.schedule(place, Some(date))?,
                Ok(Some(stop)) => self.halt(place, stop),
                Err(reason) => self.halt(place, Stop { date, reason, waiting: false }),
            }
        }
        Ok(())
    }

    fn halt(&mut self, place: usize, stop: Stop) {
        (self.chains[place].next, self.chains[place].stop) = (None, Some(stop));
    }

    /// Stops an index that cannot go on from a close, or cannot start.
    fn halt_after(&mut self, place: usize, close: Option<Date>, reason: String) {
        let date = close.map_or(self.chains[place].lineage.base_date(), |date| date.plus_days(1));
        self.halt(place, Stop { date, reason, waiting: false });
    }

    fn schedule(&mut self, place: usize, after: Option<Date>) -> Result<()> {
        let chain = &mut self.chains[place];
        if let Some(hindsight) = self.hindsight {
            let pin = chain.pins.range(after.map_or(Date::MIN, |date| date.plus_days(1))..).next();
            let position = pin.map_or(self.prefix.reach(), |(_, pin)| hindsight.max(*pin));
            if position != chain.prefix.reach() {
                chain.prefix = self.prefix.earlier(position);
                let Some(lineage) = chain.prefix.catalogue()?.get(chain.lineage.code.as_str()) else {
                    self.halt_after(place, after, "its definition had been withdrawn".into());
                    return Ok(());
                };
                chain.lineage = lineage.clone();
            }
        }
        match level_or_reason(chain.lineage.next_day(chain.prefix.facts(), after).map_err(Into::into))? {
            Ok(next) => chain.next = next.filter(|date| *date <= chain.through),
            Err(reason) => self.halt_after(place, after, reason),
        }
        Ok(())
    }

    /// The stop of an index that this one needs on a date.
    fn held_up(&self, lineage: &Lineage, date: Date) -> Option<Stop> {
        let spec = &lineage.on(date).spec;
        let stops =
            spec.depends_on.iter().filter(|_| !spec.stands_alone).filter_map(|code| Some((code, self.stop_of(code)?)));
        let (code, stop) = stops.filter(|(_, stop)| stop.date <= date).min_by_key(|(_, stop)| stop.waiting)?;
        let reason = format!("it is built on {code}, which has no level for {}: {}", stop.date, stop.reason);
        Some(Stop { date, reason, waiting: stop.waiting })
    }

    fn step(
        &mut self,
        place: usize,
        date: Date,
        shared: &mut BTreeMap<Option<TimeOfDay>, Shared>,
        visit: &mut impl FnMut(Moment) -> Result<Option<String>>,
    ) -> Result<Option<Stop>> {
        let chain = &self.chains[place];
        let (lineage, held_up) = (&*chain.lineage, self.held_up(&chain.lineage, date));
        let is_stopped = held_up.as_ref().is_some_and(|stop| !stop.waiting);
        // A close that is held back keeps a publisher from no snapshot of that day, which rests on the close before.
        let is_only_today = || lineage.depends_on().filter_map(|code| self.stop_of(code)).all(|stop| stop.date >= date);
        if is_stopped && !(self.clock.is_some() && is_only_today()) {
            return Ok(held_up);
        }
        let loaded = match (&chain.closes[0], &chain.origin) {
            (None, Some(origin)) => Some(self.prefix.close_of(origin)?),
            _ => None,
        };
        let (index, previous) = (lineage.on(date), chain.closes[0].as_ref().or(loaded.as_ref()));
        let hours = index.hours(chain.prefix.facts())?;
        let door = Door::new(&chain.prefix, self.official, Some(self), self.recorder).under(self.calculation_version);
        let has_come = |time| self.clock.is_none_or(|now| hours.zone.instant(date, time) <= now);

        let is_wanted = |slot| chain.last_snapshot.is_none_or(|last| When { date, slot } <= last);
        for slot in hours.snapshots(date).filter(|slot| self.slots && has_come(*slot) && is_wanted(Some(*slot))) {
            if let Some(close) = previous
                && let Some(step) =
                    &mut door.snapshot(lineage, close, date, slot, shared.entry(Some(slot)).or_default())?
                // A doubtful snapshot is never published, and holds nothing up. Only a publisher is told of it.
                && (step.doubts.is_empty() || self.clock.is_some())
            {
                visit(Moment { lineage, index, when: When { date, slot: Some(slot) }, step, previous })?;
            }
        }
        if is_stopped {
            return Ok(held_up);
        } else if !is_wanted(None) {
            return Ok(None);
        } else if !has_come(hours.cut_off_time(date)) {
            let (time, zone) = (hours.cut_off_time(date), &hours.conventions.zone);
            let reason = format!("its cut-off, {time} {zone}, has not been reached");
            return Ok(Some(Stop { date, reason, waiting: true }));
        } else if held_up.is_some() {
            return Ok(held_up);
        }

        let explain = self.explain.as_ref().filter(|wanted| wanted.1 == date && wanted.0 == lineage.code);
        let usual = if self.holdings_from.is_some_and(|from| from <= date) { Detail::Holdings } else { Detail::None };
        let request = Request {
            detail: explain.map_or(usual, |wanted| wanted.2),
            data_through: self.data_through,
            ..door.request(date, shared.entry(None).or_default())
        };
        let mut step = door.step(lineage, previous, &request)?;
        if let Some(reason) =
            visit(Moment { lineage, index, when: When { date, slot: None }, step: &mut step, previous })?
        {
            return Ok(Some(Stop { date, reason, waiting: false }));
        }
        let (level, position) = (step.level(), chain.prefix.reach());
        let close = Close { level, flags: step.flags, state: step.state, position, publication: None };
        let Chain { closes, levels, .. } = &mut self.chains[place];
        if let Some(levels) = levels {
            levels.push(Upstream { at: date.into(), level, flags: close.flags, seq: None });
        }
        *closes = [Some(close), closes[0].take()];
        Ok(None)
    }
}
