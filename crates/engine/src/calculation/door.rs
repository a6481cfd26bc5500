//! The one door through which a calculation sees the log.
//!
//! Each method answers a question and, if anyone is recording, notes it. A family has no other way in, so the record
//! is complete: an event that answers none of a level's questions cannot change it.

use super::upstream::LiveLevels;
use super::{Close, Run};
use crate::lookup::{DayCloses, Reader};
use crate::{Prefix, Result, level_or_reason};
use index_ledger_events::facts::{Fact, History, RecordedCalendar};
use index_ledger_events::{CalendarName, Cessation, Definition, Exception, IndexCode, Label, Seq, Series, ZoneName};
use index_ledger_finance::{At, Date, Instant, Span, TimeOfDay, Zone};
use index_ledger_indices::reads::{Names, Recorder, Topic};
use index_ledger_indices::{
    Hours, Index, Lineage, Market, Membership, Observation, ObservationKind, PathPoint, Query, Request, Roster, Shared,
    SoleClose, State, Step, Unreadable, Upstream, Version,
};
use std::cell::{OnceCell, RefCell};
use std::{rc::Rc, sync::Arc};

/// A prefix's inputs, and the levels of the indices that others are built on.
pub struct Door<'a> {
    pub(super) prefix: &'a Prefix,
    /// The publications that count.
    pub(super) official: Reader<'a>,
    /// Indices being calculated alongside, whose new closes come before any publication.
    pub(super) run: Option<&'a Run<'a>>,
    pub(super) recorder: Option<&'a Recorder>,
    /// While recording: each calendar, made to note the dates that it is asked about.
    watched: Vec<(&'a CalendarName, OnceCell<RecordedCalendar>)>,
    /// The day whose closes were last asked for.
    last_closes: RefCell<Option<(Date, Arc<DayCloses>)>>,
    pub(super) live: LiveLevels,
    /// That of a publication being replayed, under which the real-time levels that it is built on are calculated too.
    calculation_version: Option<u32>,
}

impl<'a> Door<'a> {
    /// A door on a prefix and its own publications.
    pub fn on(prefix: &'a Prefix, recorder: Option<&'a Recorder>) -> Self {
        Self::new(prefix, prefix.reader(), None, recorder)
    }

    pub(super) fn new(
        prefix: &'a Prefix,
        official: Reader<'a>,
        run: Option<&'a Run<'a>>,
        recorder: Option<&'a Recorder>,
    ) -> Self {
        let watched = match recorder {
            Some(_) => prefix.facts().calendar_names().map(|name| (name, OnceCell::new())).collect(),
            None => Vec::new(),
        };
        let (last_closes, live) = Default::default();
        Self { prefix, official, run, recorder, watched, last_closes, live, calculation_version: None }
    }

    /// The same door for an earlier version of the calculation.
    pub fn under(self, calculation_version: Option<u32>) -> Self {
        Self { calculation_version, ..self }
    }

    /// A request for a close, under this door's version of the calculation.
    pub fn request<'r>(&self, date: Date, shared: &'r Shared) -> Request<'r> {
        Request { calculation_version: self.calculation_version, ..Request::close(date, shared) }
    }

    #[inline]
    fn note(&self, topic: Topic, name: impl Into<Label>, span: Span) {
        if let Some(recorder) = self.recorder {
            recorder.note(topic, span, || Names::One(name.into()));
        }
    }

    #[inline]
    fn note_any(&self, topic: Topic, span: Span) {
        if let Some(recorder) = self.recorder {
            recorder.note(topic, span, || Names::Any);
        }
    }

    /// A scope may name an index by its code or by its definition.
    fn note_scoped(&self, topic: Topic, index: &Index, by: Date) {
        if self.recorder.is_none() {
            return;
        }
        self.note(topic, &index.spec.code, Span::through(by));
        self.note(topic, index.definition.name.clone(), Span::through(by));
    }

    /// Notes what decides which of some dates an index has a level for, and by which method.
    pub(super) fn note_schedule(&self, lineage: &Lineage, from: Date, to: Date) {
        if self.recorder.is_none() {
            return;
        }
        self.note(Topic::Definition, lineage.definition().clone(), Span::through(to));
        self.note_scoped(Topic::Cessation, lineage.on(to), to);
        for date in [from, to] {
            let conventions = &lineage.on(date).spec.conventions;
            self.note(Topic::Calendar, &conventions.calendar, Span::days(from, to));
            self.note(Topic::Zone, &conventions.zone, Span::ALL);
        }
    }

    /// Calculates an index from a close.
    pub fn step(&self, lineage: &Lineage, previous: Option<&Close>, request: &Request) -> Result<Step> {
        let first_since = previous.map_or(lineage.base_date(), |close| close.state.date.plus_days(1));
        self.note_schedule(lineage, first_since.min(request.date), request.date);
        let previous = previous.map(|close| (&close.state, close.position));
        Ok(lineage.on(request.date).step(self, previous, request)?)
    }

    /// An index's snapshot at a local time, if any of its inputs has ticked by then and a level follows. Whatever
    /// denies a snapshot its level is reported at the close, if it lasts.
    pub(super) fn snapshot(
        &self,
        lineage: &Lineage,
        previous: &Close,
        date: Date,
        slot: TimeOfDay,
        shared: &Shared,
    ) -> Result<Option<Step>> {
        let (calendar, zone) = lineage.on(date).clock_in(self)?;
        let instant = zone.instant(date, slot);
        let hours = Hours { zone, calendar, conventions: &lineage.on(date).spec.conventions };
        // Version 1 of the calculation counted ticks from midnight.
        let from = if self.calculation_version == Some(1) { zone.start_of(date) } else { hours.open(date) };
        if !self.has_ticks(lineage, date, Span::between(from, instant))? {
            return Ok(None);
        }
        let request = Request { instant: Some(instant), ..self.request(date, shared) };
        Ok(level_or_reason(self.step(lineage, Some(previous), &request))?.ok())
    }

    /// The last day that an index's inputs reach, its own or those of the indices it is built on.
    pub fn horizon(&self, lineage: &Lineage) -> Result<Option<Date>> {
        let mut last = lineage.latest().horizon(self)?;
        if last.is_none() && !lineage.latest().spec.stands_alone {
            for code in lineage.depends_on() {
                last = last.max(self.horizon(self.prefix.lineage(code.as_str())?)?);
            }
        }
        Ok(last)
    }

    #[inline]
    fn with_closes<T>(&self, date: Date, read: impl FnOnce(&DayCloses) -> T) -> Result<T> {
        let mut last = self.last_closes.borrow_mut();
        match &*last {
            Some((kept, closes)) if *kept == date => Ok(read(closes)),
            _ => {
                let (_, closes) = last.insert((date, self.prefix.reader().closes_of(date)?));
                Ok(read(closes))
            }
        }
    }

    /// A series' closes, if the span is one whole day.
    #[inline]
    fn closes_of_one_day(
        &self,
        kind: ObservationKind,
        series: &Series,
        span: Span,
    ) -> Option<Result<Vec<Observation>>> {
        let date = span.to.utc_date();
        if kind != ObservationKind::Close || span.from != Instant::start_of(date) {
            return None;
        }
        Some(self.with_closes(date, |closes| self.prefix.closes_among(closes, series)).and_then(|found| found))
    }
}

impl Market for Door<'_> {
    fn position(&self) -> Seq {
        self.prefix.reach()
    }

    fn recorder(&self) -> Option<&Recorder> {
        self.recorder
    }

    fn calendar(&self, name: &CalendarName) -> Option<&RecordedCalendar> {
        let Some(recorded) = self.prefix.facts().calendar(name) else {
            self.note(Topic::Calendar, name, Span::ALL);
            return None;
        };
        let Some(recorder) = self.recorder else { return Some(recorded) };
        let (_, watched) = self.watched.iter().find(|(own, _)| *own == name)?;
        Some(watched.get_or_init(|| recorded.watched(recorder.dates_asked_of(name))))
    }

    fn zone(&self, name: &ZoneName) -> Option<&Zone> {
        self.note(Topic::Zone, name, Span::ALL);
        self.prefix.facts().zone(name).map(|(_, zone)| zone)
    }

    fn definitions(&self, name: &Label) -> Vec<&Fact<Definition>> {
        self.note(Topic::Definition, name.clone(), Span::ALL);
        self.prefix.facts().definitions.get(name).into_iter().flat_map(History::current).collect()
    }

    fn exceptions(&self, index: &Index, by: Date) -> Vec<&Fact<Exception>> {
        self.note_scoped(Topic::Exception, index, by);
        self.prefix.facts().exceptions.current().filter(|it| it.from <= by && index.is_in(&it.indices)).collect()
    }

    fn cessations(&self, index: &Index, by: Date) -> Vec<&Fact<Cessation>> {
        self.note_scoped(Topic::Cessation, index, by);
        self.prefix.facts().cessations.current().filter(|it| it.at <= by && index.is_in(&it.indices)).collect()
    }

    fn find(&self, query: &Query, each: &mut dyn FnMut(Version)) -> Result<(), Unreadable> {
        match (query.changed_since, query.name) {
            (Some(_), _) => {}
            (None, Some(name)) => self.note(query.topic, name, query.dates),
            (None, None) => self.note_any(query.topic, query.dates),
        }
        Ok(self.prefix.find(query, &mut |name, span, version| {
            if query.changed_since.is_some() {
                self.note(query.topic, name.clone(), span);
            }
            each(version);
        })?)
    }

    fn membership(&self, index: &Label) -> Result<Membership, Unreadable> {
        self.note(Topic::Membership, index.clone(), Span::ALL);
        Ok(self.prefix.membership(index)?)
    }

    fn latest(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>, Unreadable> {
        let found =
            self.closes_of_one_day(kind, series, span).unwrap_or_else(|| self.prefix.latest(kind, series, span))?;
        // Nothing earlier than what was found could have been the answer, since even a withdrawn value is found.
        let from = found.first().map_or(span.from, |found| found.at.start());
        self.note(kind.into(), series, Span::between(from, span.to));
        Ok(found)
    }

    fn range(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>, Unreadable> {
        self.note(kind.into(), series, span);
        Ok(self.closes_of_one_day(kind, series, span).unwrap_or_else(|| self.prefix.range(kind, series, span))?)
    }

    fn has_any(&self, kind: ObservationKind, span: Span) -> Result<bool, Unreadable> {
        let has_any = self.prefix.reader().has_any_after(Seq::GENESIS, kind.into(), span)?;
        // No later event can turn a yes into a no.
        if !has_any {
            self.note_any(kind.into(), span);
        }
        Ok(has_any)
    }

    fn sole_closes(&self, roster: &Arc<Roster>, date: Date) -> Result<Vec<Option<SoleClose>>, Unreadable> {
        if let Some(recorder) = self.recorder {
            recorder.note(Topic::Close, Span::days(date, date), || Names::Roster(roster.clone()));
        }
        Ok(self.with_closes(date, |closes| self.prefix.sole_closes_among(closes, roster))?)
    }

    fn upstream(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>, Unreadable> {
        Ok(self.level_at(index, at)?)
    }

    fn upstream_state(&self, index: &IndexCode, by: Date) -> Result<Option<State>, Unreadable> {
        Ok(self.last_close(index, by)?.map(|close| close.state))
    }

    fn upstream_path(&self, index: &IndexCode, span: Span) -> Result<Rc<[PathPoint]>, Unreadable> {
        Ok(self.path(index, span)?)
    }
}
