//! The levels of the indices that another is built on: at a close, at an instant, and from tick to tick.

use super::{Close, Door, Published};
use crate::{Error, Result, level_or_reason};
use index_ledger_events::{IndexCode, Series, facts::Facts};
use index_ledger_finance::{At, Date, Instant, Number, Span};
use index_ledger_indices::{Lineage, Market, ObservationKind, PathPoint, Request, Shared, Step, Tick, Upstream};
use std::collections::{BTreeMap, BTreeSet};
use std::{cell::RefCell, rc::Rc};

/// Which level an index has at an instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// That of its last close on or before this date.
    Close(Date),
    /// A real-time level, which chains from its last close on or before `after`.
    Live { date: Date, instant: Instant, after: Date },
}

impl Placement {
    pub fn of(lineage: &Lineage, facts: &Facts, instant: Instant) -> Result<Self> {
        let (_, zone) = lineage.on(instant.utc_date()).clock(facts)?;
        let date = zone.date_at(instant);
        let hours = lineage.on(date).hours(facts)?;
        let cut_off = hours.cut_off(date);
        let day_before = date.plus_days(-1);
        let last_close = Self::Close(if instant >= cut_off { date } else { day_before });
        let Some(close) = hours.session_close(date) else { return Ok(last_close) };
        let (open, close) = (hours.open(date), hours.zone.instant(date, close));
        let closed = instant == cut_off || (instant > cut_off && close <= cut_off);
        if closed || instant < open || lineage.last_day(facts, date)? != Some(date) {
            return Ok(last_close);
        }
        Ok(Self::Live { date, instant: instant.min(close), after: if instant > cut_off { date } else { day_before } })
    }

    /// The day and the close before, if the level at an instant is a real-time one of that very instant.
    pub fn stretch(self, at: Instant) -> Option<(Date, Date)> {
        match self {
            Self::Live { date, instant, after } if instant == at => Some((date, after)),
            _ => None,
        }
    }
}

enum Basis<'a> {
    Calculated(&'a Close),
    Published(Published),
}

/// A path, and the end of the span that it covers.
struct KnownPath {
    through: Instant,
    points: Rc<[PathPoint]>,
}

/// Real-time levels of other indices, which every later instant of the day asks for again.
#[derive(Default)]
pub(super) struct LiveLevels {
    levels: RefCell<BTreeMap<(IndexCode, Instant), Upstream>>,
    /// By index, and the start of the span.
    paths: RefCell<BTreeMap<(IndexCode, Instant), KnownPath>>,
}

impl<'a> Door<'a> {
    fn basis(&self, index: &IndexCode, mut by: Date) -> Result<Option<Basis<'a>>> {
        if let Some(chain) = self.run.and_then(|run| run.chain(index)) {
            if let Some(close) = chain.closes.iter().flatten().find(|close| close.state.date <= by) {
                return Ok(Some(Basis::Calculated(close)));
            }
            let Some(origin) = &chain.origin else { return Ok(None) };
            by = by.min(origin.date);
        }
        Ok(self.official.last_close(index, by)?.map(Basis::Published))
    }

    /// The close that an index's real-time levels chain from.
    fn close_to_chain_from(&self, lineage: &Lineage, after: Date) -> Result<Close> {
        let previous = self.last_close(&lineage.code, after)?;
        let due = lineage.last_day(self.prefix.facts(), after)?;
        previous.filter(|close| Some(close.state.date) >= due).ok_or_else(|| {
            Error::NoLevel(match due {
                Some(date) => format!("{} has no close for {date} to chain from", lineage.code),
                None => format!("{} has no level before its first close", lineage.code),
            })
        })
    }

    /// An index's real-time level.
    pub fn live(&self, lineage: &Lineage, after: Date, request: &Request) -> Result<Step> {
        self.step(lineage, Some(&self.close_to_chain_from(lineage, after)?), request)
    }

    /// The level of an index's last close on or before a date.
    fn closing_level(&self, index: &IndexCode, by: Date) -> Result<Option<Upstream>> {
        let of_this_run = self.run.and_then(|run| run.chain(index)?.levels.as_deref()).unwrap_or_default();
        if let Some(level) = of_this_run[..of_this_run.partition_point(|it| it.at.utc_date() <= by)].last() {
            return Ok(Some(*level));
        }
        Ok(self.basis(index, by)?.map(|basis| match basis {
            Basis::Calculated(it) => {
                Upstream { at: it.state.date.into(), level: it.level, flags: it.flags, seq: it.publication }
            }
            Basis::Published(it) => {
                Upstream { at: it.date.into(), level: it.level, flags: it.flags, seq: Some(it.seq) }
            }
        }))
    }

    /// An index's last close on or before a date, with its state.
    pub(super) fn last_close(&self, index: &IndexCode, by: Date) -> Result<Option<Close>> {
        Ok(match self.basis(index, by)? {
            Some(Basis::Calculated(close)) => Some(close.clone()),
            Some(Basis::Published(published)) => Some(self.prefix.close_of(&published)?),
            None => None,
        })
    }

    pub(super) fn level_at(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>> {
        let lineage = self.prefix.lineage(index.as_str())?;
        let placement = match at {
            At::Date(date) => Placement::Close(date),
            At::Instant(instant) => {
                let placement = Placement::of(lineage, self.prefix.facts(), instant)?;
                let date = lineage.on(instant.utc_date()).clock(self.prefix.facts())?.1.date_at(instant);
                self.note_schedule(lineage, date, date);
                placement
            }
        };
        match placement {
            Placement::Close(date) => self.closing_level(index, date),
            Placement::Live { date, instant, after } => {
                let key = (index.clone(), instant);
                if let Some(known) = self.live.levels.borrow().get(&key) {
                    return Ok(Some(*known));
                }
                let shared = Shared::default();
                let request = Request { instant: Some(instant), ..self.request(date, &shared) };
                let step = self.live(lineage, after, &request)?;
                let level = Upstream { at: instant.into(), level: step.level(), flags: step.flags, seq: None };
                // Work that is being recorded must ask its questions again.
                if self.recorder.is_none() {
                    self.live.levels.borrow_mut().insert(key, level);
                }
                Ok(Some(level))
            }
        }
    }

    /// The series whose quotes make a day for an index, or for one that it is built on.
    pub fn quoted(&self, lineage: &Lineage, date: Date) -> Result<BTreeSet<Series>> {
        let mut quoted = BTreeSet::new();
        for member in self.prefix.catalogue()?.with_upstream([&lineage.code]) {
            quoted.extend(member.on(date).quoted(self)?);
        }
        Ok(quoted)
    }

    /// Whether any of an index's inputs ticked in a span of a day.
    pub fn has_ticks(&self, lineage: &Lineage, date: Date, span: Span) -> Result<bool> {
        // No later event can turn a yes into a no: neither a tick nor a member is ever taken off the record.
        if self.recorder.is_some()
            && Door::new(self.prefix, self.official, self.run, None).has_ticks(lineage, date, span)?
        {
            return Ok(true);
        }
        if self.has_any(ObservationKind::Tick, span)? {
            for series in self.quoted(lineage, date)? {
                if !self.latest(ObservationKind::Tick, &series, span)?.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    pub(super) fn path(&self, index: &IndexCode, span: Span) -> Result<Rc<[PathPoint]>> {
        let lineage = self.prefix.lineage(index.as_str())?;
        if self.recorder.is_some() {
            return self.follow(lineage, span);
        }
        let key = (index.clone(), span.from);
        let known = self.live.paths.borrow().get(&key).map(|known| (known.through, known.points.clone()));
        let path = match known {
            Some((through, points)) if through >= span.to => return Ok(points),
            // Whoever asks twice is going through the day, so the rest of it is followed at once.
            Some(_) => {
                let through = Instant::end_of(span.to.utc_date());
                KnownPath { through, points: self.follow(lineage, Span::between(span.from, through))? }
            }
            None => KnownPath { through: span.to, points: self.follow(lineage, span)? },
        };
        let points = path.points.clone();
        self.live.paths.borrow_mut().insert(key, path);
        Ok(points)
    }

    /// The times in a span at which an index's inputs ticked, with estimates of its level where there are any.
    fn follow(&self, lineage: &Lineage, span: Span) -> Result<Rc<[PathPoint]>> {
        let mut ticks = Vec::new();
        for series in self.quoted(lineage, span.to.utc_date())? {
            let times = self.range(ObservationKind::Tick, &series, span)?.into_iter().map(|tick| tick.at.start());
            ticks.extend(times.map(|at| Tick { at, series: series.clone() }));
        }
        ticks.sort_by_key(|tick| tick.at);

        let mut points: Vec<PathPoint> = Vec::with_capacity(ticks.len());
        let stretch_of = |tick: &Tick| Placement::of(lineage, self.prefix.facts(), tick.at).ok()?.stretch(tick.at);
        let mut rest = &ticks[..];
        while let Some(first) = rest.first() {
            let stretch = stretch_of(first);
            let length = if stretch.is_some() { rest.partition_point(|tick| stretch_of(tick) == stretch) } else { 1 };
            let (together, later) = rest.split_at(length.max(1));
            let estimates = match stretch {
                Some((date, after)) => self.estimates(lineage, date, after, together)?,
                None => Vec::new(),
            };
            for (place, tick) in together.iter().enumerate() {
                // Of ticks at one time, only the last gives that time's level.
                points.pop_if(|last| last.at == tick.at);
                points.push(PathPoint { at: tick.at, estimate: estimates.get(place).copied() });
            }
            rest = later;
        }
        Ok(points.into())
    }

    /// Empty if there are none. Whatever stops them stops the calculation in full too, which then says why.
    fn estimates(&self, lineage: &Lineage, date: Date, after: Date, ticks: &[Tick]) -> Result<Vec<Number>> {
        let estimate = || -> Result<_> {
            let previous = self.close_to_chain_from(lineage, after)?;
            self.note_schedule(lineage, previous.state.date, date);
            let shared = Shared::default();
            let request = Request { instant: ticks.first().map(|tick| tick.at), ..self.request(date, &shared) };
            Ok(lineage.on(date).estimates(self, (&previous.state, previous.position), &request, ticks)?)
        };
        Ok(level_or_reason(estimate())?.ok().flatten().unwrap_or_default())
    }
}
