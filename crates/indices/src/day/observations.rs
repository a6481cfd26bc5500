//! Which quote or fixing counts, and what becomes of the others.

use super::{Day, Hours, LastGood, Lookup, Reading};
use crate::{Halt, InputUse, Observation, ObservationKind, Usage};
use index_ledger_events::{Check, Controlled, Flag, Kind, Seq, Series, business_days};
use index_ledger_finance::{At, Calendar, Date, Instant, Number, Span};
use std::cmp::Reverse;

/// One series being searched.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub series: &'a Series,
    pub lookup: &'a Lookup<'a>,
    /// Whether what is passed over flags the level and is listed.
    pub on_record: bool,
}

impl<'a> Day<'a> {
    /// The lookup for this moment: the index's calendar, prices above zero, carried from any earlier day.
    pub fn lookup(&self) -> Lookup<'a> {
        Lookup {
            date: self.date(),
            instant: self.instant(),
            not_before: Date::MIN,
            calendar: self.calendar,
            hours: Hours { zone: self.zone, calendar: self.calendar, conventions: &self.index.spec.conventions },
            screen: Lookup::POSITIVE,
            controlled: Controlled::Price,
        }
    }

    /// The quote for a lookup, relied on and held to the controls.
    pub fn quote(&self, series: &Series, lookup: &Lookup) -> Result<Reading, Halt> {
        let reading = self.require_quote(series, lookup)?;
        self.rely_on(&reading);
        self.inspect(&reading, lookup, LastGood::InTheLog)?;
        Ok(reading)
    }

    /// As [`Day::find_quote`], where there is no level without one.
    pub fn require_quote(&self, series: &Series, lookup: &Lookup) -> Result<Reading, Halt> {
        self.find_quote(series, lookup)?.ok_or_else(|| {
            Halt::Missing(format!("there is no usable quote of {series} on or before {}: import it", lookup.date))
        })
    }

    /// The last good quote. Those passed over are flagged and listed; call [`Day::rely_on`] if the result is used.
    pub fn find_quote(&self, series: &Series, lookup: &Lookup) -> Result<Option<Reading>, Halt> {
        let search = Search { series, lookup, on_record: true };
        let found = self.search_quotes(&search)?;
        if self.explaining_in_full() {
            self.list_closed_days(series, lookup)?;
        }
        Ok(found)
    }

    /// As [`Day::find_quote`], leaving no mark on the level or its explanation.
    pub fn peek_quote(&self, series: &Series, lookup: &Lookup) -> Result<Option<Reading>, Halt> {
        self.search_quotes(&Search { series, lookup, on_record: false })
    }

    /// Lists a reading among the inputs. One that was carried flags the level, and past the limit makes it doubtful.
    pub fn rely_on(&self, reading: &Reading) {
        self.rely_on_however_old(reading);
        let Reading { series, date, age, .. } = reading;
        if *age > self.stale_limit() {
            self.doubt(format!(
                "{series} is stale: its last good value is of {date}, {} back, and the limit is {}. \
                 Record a later value, or an exception",
                business_days(age),
                self.stale_limit()
            ));
        }
    }

    /// The same, for a family that has a rule of its own on when too much is stale.
    pub fn rely_on_however_old(&self, reading: &Reading) {
        let Reading { date, age, is_old_tick, .. } = *reading;
        let is_carried = age > 0 || is_old_tick;
        if is_carried {
            self.flag(Flag::Stale);
        }
        self.list(reading, if is_carried { Usage::Stale } else { Usage::Used }, || match age {
            0 if is_old_tick => "there is no close, and this tick is too old to pass for one".to_owned(),
            0 => String::new(),
            _ => format!("carried from {date}, {} back", business_days(age)),
        });
    }

    /// The latest fixing dated on or before a day, relied on and held to the controls. It is stale only if its
    /// publisher has fixed since.
    pub fn fixing(&self, series: &Series, date: Date, publisher: &Calendar) -> Result<Reading, Halt> {
        let lookup = self.fixing_lookup(date, publisher);
        let reading = self
            .search_fixings(&Search { series, lookup: &lookup, on_record: true })?
            .ok_or_else(|| Halt::Missing(format!("there is no fixing of {series} on or before {date}: import it")))?;
        self.rely_on(&reading);
        self.inspect(&reading, &lookup, LastGood::InTheLog)?;
        Ok(reading)
    }

    /// Whether there is a good fixing dated on a day. Asking leaves no mark on the level.
    pub(crate) fn has_fixing(&self, series: &Series, date: Date) -> Result<bool, Halt> {
        let lookup = self.fixing_lookup(date, self.calendar);
        Ok(self
            .search_fixings(&Search { series, lookup: &lookup, on_record: false })?
            .is_some_and(|it| it.date == date))
    }

    /// The same, where the answer decides a level. A fixing of that day which is passed over is flagged and listed.
    pub(crate) fn finds_fixing(&self, series: &Series, date: Date) -> Result<bool, Halt> {
        let (lookup, start) = (self.fixing_lookup(date, self.calendar), Instant::start_of(date));
        let search = Search { series, lookup: &lookup, on_record: true };
        let found = self.walk_back(&search, ObservationKind::Fixing, start, start)?;
        Ok(self.overridden(&search, found, Kind::Fixing).is_some_and(|it| it.date == date))
    }

    fn fixing_lookup<'l>(&'l self, date: Date, publisher: &'l Calendar) -> Lookup<'l> {
        let (screen, controlled) = (Lookup::ANY, Controlled::Rate);
        Lookup { date, instant: None, calendar: publisher, screen, controlled, ..self.lookup() }
    }

    pub(super) fn search_fixings(&self, search: &Search) -> Result<Option<Reading>, Halt> {
        let found =
            self.walk_back(search, ObservationKind::Fixing, Instant::MIN, Instant::start_of(search.lookup.date))?;
        Ok(self.overridden(search, found, Kind::Fixing))
    }

    /// Whether a lookup is of this index's own day, whose times are to hand.
    pub(super) fn is_own_day(&self, lookup: &Lookup, date: Date) -> bool {
        date == self.date() && std::ptr::eq(lookup.hours.conventions, &self.index.spec.conventions)
    }

    pub(super) fn start_of(&self, lookup: &Lookup, date: Date) -> Instant {
        if self.is_own_day(lookup, date) { self.start } else { lookup.hours.zone.start_of(date) }
    }

    /// That of the day wanted.
    pub(super) fn cut_off(&self, lookup: &Lookup) -> Instant {
        if self.is_own_day(lookup, lookup.date) { self.cut_off } else { lookup.hours.cut_off(lookup.date) }
    }

    /// A close stands at its day's cut-off, so only a later tick can displace it.
    fn search_quotes(&self, search: &Search) -> Result<Option<Reading>, Halt> {
        let Lookup { date, instant, not_before, .. } = *search.lookup;
        if instant.is_none() {
            let closes = self.market.latest(ObservationKind::Close, search.series, Span::days(date, date))?;
            if let Some(mut close) = self.best(search, ObservationKind::Close, &closes) {
                if close.rank > 0 && close.rival.is_none() {
                    close.rival = self.closing_tick_of_a_better_source(search, close.rank)?;
                }
                return Ok(self.overridden(search, Some(close), Kind::Quote));
            }
        }
        // Today's ticks come next, so that older closes are read only if they are needed.
        let cut_off = self.cut_off(search.lookup);
        let after_the_close = instant.is_some_and(|instant| instant >= cut_off);
        let start = self.start_of(search.lookup, date);
        let today = if after_the_close { start.max(cut_off.plus_nanos(1)) } else { start };
        let mut found = self.last_tick(search, today, instant.unwrap_or(cut_off))?;
        if let Some(tick) = found.as_mut().filter(|_| instant.is_none()) {
            tick.is_old_tick = (self.quoting().is_old)(self, tick.at.start(), cut_off);
        }
        if found.is_none() {
            let last_close = if after_the_close { date } else { date.plus_days(-1) };
            let close = self.walk_back(
                search,
                ObservationKind::Close,
                Instant::start_of(not_before),
                Instant::start_of(last_close),
            )?;
            let after = match &close {
                Some(close) => search.lookup.hours.cut_off(close.date).plus_nanos(1),
                None => self.start_of(search.lookup, not_before),
            };
            found = self.last_tick(search, after, today.plus_nanos(-1))?.or(close);
        }
        Ok(self.overridden(search, found, Kind::Quote))
    }

    /// A backup source's close outranks any tick, but should agree with the main source's last.
    fn closing_tick_of_a_better_source(&self, search: &Search, rank: usize) -> Result<Option<Number>, Halt> {
        let mut controls = self.controls(search.lookup.controlled, search.series.as_str());
        if !search.on_record || !controls.any(|control| control.check == Check::Sources) {
            return Ok(None);
        }
        let cut_off = self.cut_off(search.lookup);
        let quiet = Search { on_record: false, ..*search };
        let tick = self.last_tick(&quiet, super::ticks::fresh_since(self, cut_off), cut_off)?;
        Ok(tick.filter(|tick| tick.rank < rank).map(|tick| tick.prices.mid()))
    }

    /// The tick in a span that counts at its end.
    fn last_tick(&self, search: &Search, from: Instant, to: Instant) -> Result<Option<Reading>, Halt> {
        let latest = self.walk_back(search, ObservationKind::Tick, from, to)?;
        latest.map(|tick| (self.quoting().prevailing_tick)(self, search, tick)).transpose()
    }

    /// The latest good observation in a span.
    fn walk_back(
        &self,
        search: &Search,
        observed: ObservationKind,
        from: Instant,
        mut to: Instant,
    ) -> Result<Option<Reading>, Halt> {
        while from <= to {
            let together = self.market.latest(observed, search.series, Span::between(from, to))?;
            let Some(time) = together.first().map(|first| first.at.start()) else { break };
            let best = self.best(search, observed, &together);
            if best.is_some() || time == Instant::MIN {
                return Ok(best);
            }
            to = time.plus_nanos(-1);
        }
        Ok(None)
    }

    /// The source's place in the definition, then the order of recording.
    pub(super) fn rank(&self, observation: &Observation) -> (usize, Seq) {
        let sources = &self.index.definition.sources;
        (sources.iter().position(|source| *source == observation.source).unwrap_or(sources.len()), observation.original)
    }

    /// Of observations at one time, the best source's last.
    fn best(&self, search: &Search, observed: ObservationKind, together: &[Observation]) -> Option<Reading> {
        if let [only] = together {
            return self.admit(search, observed, only).then(|| self.reading(search, observed, only));
        }
        let usable: Vec<_> = together.iter().filter(|it| self.admit(search, observed, it)).collect();
        let source = &usable.iter().min_by_key(|it| self.rank(it))?.source;
        let best = usable.iter().min_by_key(|it| (it.source != *source, Reverse(it.original)))?;
        let mut reading = self.reading(search, observed, best);
        for outranked in usable.iter().filter(|it| it.source != *source) {
            self.list_disregarded(search, observed, outranked, || {
                format!("the source `{source}` outranks `{}`", outranked.source)
            });
            let rivals = reading.rival.into_iter().chain([outranked.prices.mid()]);
            reading.rival = rivals.max_by_key(|other| (*other - best.prices.mid()).abs());
        }
        Some(reading)
    }

    fn local_date(&self, search: &Search, at: At) -> Date {
        match at {
            At::Date(date) => date,
            At::Instant(instant) => search.lookup.hours.zone.date_at(instant),
        }
    }

    /// Whether an observation may be used.
    pub(super) fn admit(&self, search: &Search, observed: ObservationKind, observation: &Observation) -> bool {
        if observed == ObservationKind::Tick && !(self.quoting().is_in_hours)(self, search, observation) {
            return false;
        }
        let date = self.local_date(search, observation.at);
        let disruption = if observed == ObservationKind::Tick { None } else { self.disruption(search.series, date) };
        let exception = self.disregarding(search.series, date, [observation.seq, observation.original]).or(disruption);
        let verdict = if observation.withdrawn {
            Err("it was withdrawn".to_owned())
        } else if let Some(exception) = exception {
            Err(format!("exception #{} ({})", exception.seq, exception.action))
        } else if observed != ObservationKind::Fixing && !search.lookup.calendar.is_business_day(date) {
            Err(format!("{date} is not a business day"))
        } else if observation.prices.is_crossed() {
            Err("its bid is above its offer".to_owned())
        } else {
            (search.lookup.screen)(observation.prices)
        };
        let Err(reason) = verdict else { return true };
        if search.on_record {
            self.flag(Flag::Disregarded);
            exception.into_iter().for_each(|exception| self.apply(exception));
            self.list_disregarded(search, observed, observation, || reason);
        }
        false
    }

    fn list_disregarded(
        &self,
        search: &Search,
        observed: ObservationKind,
        observation: &Observation,
        reason: impl FnOnce() -> String,
    ) {
        if search.on_record {
            self.input(|| InputUse {
                seq: Some(observation.seq),
                kind: if observed == ObservationKind::Fixing { Kind::Fixing } else { Kind::Quote },
                subject: search.series.to_string(),
                at: Some(observation.at),
                value: observation.prices.to_string(),
                usage: Usage::Disregarded,
                reason: reason(),
            });
        }
    }

    /// Closes dated on the holidays just past. No search reaches them when today has its own.
    pub(super) fn list_closed_days(&self, series: &Series, lookup: &Lookup) -> Result<(), Halt> {
        let search = Search { series, lookup, on_record: true };
        let closed = Span::days(lookup.calendar.previous(lookup.date).plus_days(1), lookup.date.plus_days(-1));
        if !closed.is_empty() {
            for close in self.market.range(ObservationKind::Close, series, closed)? {
                self.list_disregarded(&search, ObservationKind::Close, &close, || {
                    format!("{} is not a business day", close.at)
                });
            }
        }
        Ok(())
    }

    /// Business days from a value's date to the day wanted. Declared disruption days do not count.
    pub(super) fn age(&self, search: &Search, date: Date) -> u32 {
        let wanted = search.lookup.date.min(self.request.data_through.unwrap_or(Date::MAX));
        let days = search.lookup.calendar.business_days(date.plus_days(1), wanted);
        let (mut age, mut disrupted) = (0, 0);
        for day in days {
            match self.disruption(search.series, day) {
                Some(_) => disrupted = 1,
                None => age += 1,
            }
        }
        age.max(disrupted)
    }

    pub(super) fn reading(&self, search: &Search, observed: ObservationKind, observation: &Observation) -> Reading {
        let Observation { seq, at, prices, .. } = *observation;
        let date = self.local_date(search, at);
        let kind = if observed == ObservationKind::Fixing { Kind::Fixing } else { Kind::Quote };
        let prices = super::taping::as_inputs(prices, seq, kind);
        let (age, (rank, _)) = (self.age(search, date), self.rank(observation));
        Reading { at, age, rank, ..Reading::of_day(search.series, seq, kind, date, prices) }
    }
}
