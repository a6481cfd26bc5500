//! What one calculation sees: a prefix's inputs, and the levels of the indices it is built on.

use super::{Close, Published, Run};
use crate::lookup::{Reader, Span, Track};
use crate::{Error, Result, View};
use index_ledger_events::{IndexCode, Seq, Series, facts::Facts};
use index_ledger_finance::{At, Date, Instant};
use index_ledger_indices::{Index, Lane, Lineage, Market, Observation, Request, Shared, Step, Unreadable, Upstream};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

/// Which level an index has at an instant.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Placement {
    /// That of its last close on or before this date.
    Close(Date),
    /// A real-time level, which chains from its last close on or before `after`.
    Live { date: Date, instant: Instant, after: Date },
}

impl Placement {
    pub fn of(lineage: &Lineage, facts: &Facts, instant: Instant) -> Result<Self> {
        let date = lineage.on(instant.utc_date()).clock(facts)?.1.date_at(instant);
        let index = lineage.on(date);
        let (conventions, zone) = (&index.spec.conventions, index.clock(facts)?.1);
        let (cut_off, before) = (zone.instant(date, conventions.cut_off), date.plus_days(-1));
        let last_close = Self::Close(if instant >= cut_off { date } else { before });
        let Some(session) = &conventions.session else { return Ok(last_close) };
        let (open, close) = (zone.instant(date, session.open), zone.instant(date, session.close));
        let closed = instant == cut_off || (instant > cut_off && close <= cut_off);
        if closed || instant < open || lineage.last_day(facts, date)? != Some(date) {
            return Ok(last_close);
        }
        Ok(Self::Live { date, instant: instant.min(close), after: if instant > cut_off { date } else { before } })
    }
}

enum Basis<'a> {
    Calculated(&'a Close),
    Published(Published),
}

pub(crate) struct Sight<'a> {
    view: &'a View,
    /// The publications that count.
    official: Reader<'a>,
    /// Indices being calculated alongside, whose new closes come before any publication.
    run: Option<&'a Run<'a>>,
    /// Real-time levels of other indices, which every later instant of the day asks for again.
    live: RefCell<BTreeMap<(IndexCode, Instant), Option<Upstream>>>,
}

impl<'a> Sight<'a> {
    pub fn new(view: &'a View, official: Reader<'a>, run: Option<&'a Run<'a>>) -> Self {
        Self { view, official, run, live: RefCell::default() }
    }

    pub fn step(&self, index: &Index, previous: Option<&Close>, request: &Request) -> Result<Step> {
        Ok(index.step(self, previous.map(|close| (&*close.state, close.position)), request)?)
    }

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

    /// An index's real-time level.
    pub fn live(&self, lineage: &Lineage, after: Date, request: &Request) -> Result<Step> {
        let previous = match self.basis(&lineage.code, after)? {
            Some(Basis::Calculated(close)) => Some(close.clone()),
            Some(Basis::Published(published)) => Some(self.view.close_of(&published)?),
            None => None,
        };
        let due = lineage.last_day(self.view.facts(), after)?;
        match previous.filter(|close| Some(close.state.date) >= due) {
            Some(previous) => self.step(lineage.on(request.date), Some(&previous), request),
            None => Err(Error::NoLevel(match due {
                Some(date) => format!("{} has no close for {date} to chain from", lineage.code),
                None => format!("{} has no level before its first close", lineage.code),
            })),
        }
    }

    fn level_at(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>> {
        let lineage = self.view.lineage(index.as_str())?;
        let placement = match at {
            At::Date(date) => Placement::Close(date),
            At::Instant(instant) => Placement::of(lineage, self.view.facts(), instant)?,
        };
        match placement {
            Placement::Close(date) => Ok(self.basis(index, date)?.map(|basis| match basis {
                Basis::Calculated(it) => {
                    Upstream { at: it.state.date.into(), level: it.level, flags: it.flags, seq: it.publication }
                }
                Basis::Published(it) => {
                    Upstream { at: it.date.into(), level: it.level, flags: it.flags, seq: Some(it.seq) }
                }
            })),
            Placement::Live { date, instant, after } => {
                if let Some(known) = self.live.borrow().get(&(index.clone(), instant)) {
                    return Ok(*known);
                }
                let shared = Shared::default();
                let step =
                    self.live(lineage, after, &Request { instant: Some(instant), ..Request::close(date, &shared) })?;
                let level = Some(Upstream { at: instant.into(), level: step.level(), flags: step.flags, seq: None });
                self.live.borrow_mut().insert((index.clone(), instant), level);
                Ok(level)
            }
        }
    }

    /// The series that an index reads on a date, itself or through others.
    fn quoted(&self, lineage: &Lineage, date: Date) -> Result<BTreeSet<Series>> {
        let closure = self.view.catalogue()?.with_upstream([&lineage.code]);
        Ok(closure.iter().flat_map(|lineage| lineage.on(date).inputs(self.view.facts()).quotes).collect())
    }

    /// Whether any of an index's inputs ticked in a span of a day.
    pub fn has_ticks(&self, lineage: &Lineage, date: Date, span: Span) -> Result<bool> {
        if self.view.reader().extents(|outline| outline.reaches(Track::Tick, span)).next().is_some() {
            for series in self.quoted(lineage, date)? {
                if !self.view.latest(Lane::Tick, &series, span)?.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn path(&self, index: &IndexCode, from: Instant, to: Instant) -> Result<Vec<Upstream>> {
        let (mut instants, span) = (BTreeSet::new(), Span::between(from, to));
        for series in self.quoted(self.view.lineage(index.as_str())?, to.utc_date())? {
            instants.extend(self.view.range(Lane::Tick, &series, span)?.iter().map(|tick| tick.at.start()));
        }
        let levels = instants.into_iter().filter_map(|at| self.level_at(index, at.into()).transpose());
        levels.filter(|level| !matches!(level, Ok(Upstream { at: At::Date(_), .. }))).collect()
    }
}

impl Market for Sight<'_> {
    fn position(&self) -> Seq {
        self.view.reach()
    }

    fn facts(&self) -> &Facts {
        self.view.facts()
    }

    fn latest(&self, lane: Lane, series: &Series, from: Instant, to: Instant) -> Result<Vec<Observation>, Unreadable> {
        Ok(self.view.latest(lane, series, Span::between(from, to))?)
    }

    fn range(&self, lane: Lane, series: &Series, from: Instant, to: Instant) -> Result<Vec<Observation>, Unreadable> {
        Ok(self.view.range(lane, series, Span::between(from, to))?)
    }

    fn upstream(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>, Unreadable> {
        Ok(self.level_at(index, at)?)
    }

    fn upstream_path(&self, index: &IndexCode, from: Instant, to: Instant) -> Result<Vec<Upstream>, Unreadable> {
        Ok(self.path(index, from, to)?)
    }
}
