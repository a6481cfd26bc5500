//! Which quote or fixing counts, and what becomes of the others.

use super::Day;
use crate::{Halt, InputUse, Observation, ObservationKind, Usage};
use index_ledger_events::{ExceptionKind, Flag, Kind, Prices, Seq, Series};
use index_ledger_finance::{At, Calendar, Date, Instant, Percent, Span};
use std::{cmp::Reverse, collections::BTreeSet};

/// A family's own test of a quote. The error is the reason it is disregarded.
pub type Screen<'a> = &'a dyn Fn(Prices) -> Result<(), String>;

/// Which quote is wanted.
#[derive(Clone, Copy)]
pub struct Lookup<'a> {
    pub date: Date,
    /// An instant of that day, in place of its close.
    pub instant: Option<Instant>,
    /// The earliest day to carry from.
    pub not_before: Date,
    /// The quote's own business days.
    pub calendar: &'a Calendar,
    pub screen: Screen<'a>,
}

impl Lookup<'_> {
    /// A screen for prices and exchange rates.
    pub const POSITIVE: Screen<'static> = &|prices| {
        if is_above_zero(prices) { Ok(()) } else { Err("it is not above zero".to_owned()) }
    };
    /// A screen for interest rates.
    pub const ANY: Screen<'static> = &|_| Ok(());
}

#[inline(always)]
pub(super) fn is_above_zero(prices: Prices) -> bool {
    match prices {
        Prices::Single(price) => price.is_positive(),
        // The mean of two such sides is above zero too, unless their sum overflows.
        Prices::TwoWay { bid, offer } if offer >= bid => bid.is_positive() && (bid + offer).is_defined(),
        _ => prices.bid().is_positive() && prices.mid().is_positive(),
    }
}

/// The quote or fixing that counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reading {
    pub series: Series,
    /// The observation, its correction, or the exception that overrides it.
    pub seq: Seq,
    pub kind: Kind,
    pub at: At,
    /// The local day it belongs to.
    pub date: Date,
    pub prices: Prices,
    /// For how many business days it has been carried.
    pub age: u32,
}

impl Reading {
    /// A fixing's rate.
    pub fn rate(&self) -> Percent {
        Percent(self.prices.mid())
    }
}

/// One series being searched.
struct Search<'a> {
    series: &'a Series,
    lookup: &'a Lookup<'a>,
    /// Whether what is passed over flags the level and is listed.
    on_record: bool,
}

impl<'a> Day<'a> {
    /// The lookup for this moment: the index's calendar, prices above zero, carried from any earlier day.
    pub fn lookup(&self) -> Lookup<'a> {
        let (date, instant) = (self.date(), self.instant());
        Lookup { date, instant, not_before: Date::MIN, calendar: self.calendar, screen: Lookup::POSITIVE }
    }

    /// The quote for this moment, relied on.
    pub fn quote(&self, series: &Series) -> Result<Reading, Halt> {
        self.quote_by(series, &self.lookup())
    }

    /// The quote for a lookup, relied on.
    pub fn quote_by(&self, series: &Series, lookup: &Lookup) -> Result<Reading, Halt> {
        let reading = self.find_quote(series, lookup)?.ok_or_else(|| {
            Halt::Missing(format!("there is no usable quote of {series} on or before {}: import it", lookup.date))
        })?;
        self.rely_on(&reading);
        Ok(reading)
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
        let Reading { series, date, age, .. } = reading;
        if *age > 0 {
            self.flag(Flag::Stale);
        }
        if *age > self.stale_limit() {
            self.doubt(format!(
                "{series} is stale: its last good value is of {date}, {age} business days back, and the limit is {}. \
                 Record a later value, or an exception",
                self.stale_limit()
            ));
        }
        self.input(|| InputUse {
            seq: Some(reading.seq),
            kind: reading.kind,
            subject: series.to_string(),
            at: Some(reading.at),
            value: reading.prices.to_string(),
            usage: if *age > 0 { Usage::Stale } else { Usage::Used },
            reason: if *age > 0 { format!("carried from {date}, {age} business days back") } else { String::new() },
        });
    }

    /// The latest fixing dated on or before a day, relied on. It is stale only if its publisher has fixed since.
    pub fn fixing(&self, series: &Series, date: Date, publisher: &Calendar) -> Result<Reading, Halt> {
        let reading = self
            .find_fixing(series, date, publisher)?
            .ok_or_else(|| Halt::Missing(format!("there is no fixing of {series} on or before {date}: import it")))?;
        self.rely_on(&reading);
        Ok(reading)
    }

    /// As [`Day::fixing`], without relying on it.
    pub fn find_fixing(&self, series: &Series, date: Date, publisher: &Calendar) -> Result<Option<Reading>, Halt> {
        let lookup = Lookup { date, instant: None, not_before: Date::MIN, calendar: publisher, screen: Lookup::ANY };
        let search = Search { series, lookup: &lookup, on_record: true };
        let found = self.walk_back(&search, ObservationKind::Fixing, Instant::MIN, Instant::start_of(date))?;
        Ok(self.overridden(&search, found, Kind::Fixing))
    }

    /// The day's good ticks up to an instant, in order. Those passed over are flagged and listed.
    pub fn ticks(&self, series: &Series, lookup: &Lookup) -> Result<Vec<Reading>, Halt> {
        let search = Search { series, lookup, on_record: true };
        let until = lookup.instant.unwrap_or_else(|| self.cut_off(lookup.date));
        let ticks =
            self.market.range(ObservationKind::Tick, series, Span::between(self.start_of(lookup.date), until))?;
        let mut good = Vec::new();
        for together in ticks.chunk_by(|a, b| a.at == b.at) {
            let usable: Vec<_> =
                together.iter().filter(|tick| self.admit(&search, ObservationKind::Tick, tick)).collect();
            let best = usable.iter().min_by_key(|tick| self.rank(tick)).map(|tick| &tick.source);
            let of_best = usable.iter().filter(|tick| Some(&tick.source) == best);
            good.extend(of_best.map(|tick| self.reading(&search, ObservationKind::Tick, tick)));
        }
        Ok(good)
    }

    /// Whether a series has ticked on a day by an instant, well or badly.
    pub(crate) fn has_tick(&self, series: &Series, date: Date, by: Instant) -> Result<bool, Halt> {
        Ok(!self.market.latest(ObservationKind::Tick, series, Span::between(self.start_of(date), by))?.is_empty())
    }

    /// How many sources quoted a series on a day.
    pub fn sources_quoting(&self, series: &Series, date: Date) -> Result<usize, Halt> {
        let mut quotes = self.market.range(ObservationKind::Close, series, Span::days(date, date))?;
        quotes.extend(self.market.range(
            ObservationKind::Tick,
            series,
            Span::between(self.start_of(date), self.cut_off(date)),
        )?);
        Ok(quotes.iter().filter(|it| !it.withdrawn).map(|it| &it.source).collect::<BTreeSet<_>>().len())
    }

    fn start_of(&self, date: Date) -> Instant {
        if date == self.date() { self.start } else { self.zone.start_of(date) }
    }

    fn cut_off(&self, date: Date) -> Instant {
        if date == self.date() { self.cut_off } else { self.zone.instant(date, self.index.spec.conventions.cut_off) }
    }

    /// A close stands at its day's cut-off, so only a later tick can displace it.
    fn search_quotes(&self, search: &Search) -> Result<Option<Reading>, Halt> {
        let Lookup { date, instant, not_before, .. } = *search.lookup;
        if instant.is_none() {
            let closes = self.market.latest(ObservationKind::Close, search.series, Span::days(date, date))?;
            if let Some(close) = self.best(search, ObservationKind::Close, &closes) {
                return Ok(self.overridden(search, Some(close), Kind::Quote));
            }
        }
        // Today's ticks come next, so that older closes are read only if they are needed.
        let cut_off = self.cut_off(date);
        let after_the_close = instant.is_some_and(|instant| instant >= cut_off);
        let today = if after_the_close { self.start_of(date).max(cut_off.plus_nanos(1)) } else { self.start_of(date) };
        let mut found = self.walk_back(search, ObservationKind::Tick, today, instant.unwrap_or(cut_off))?;
        if found.is_none() {
            let last_close = if after_the_close { date } else { date.plus_days(-1) };
            let close = self.walk_back(
                search,
                ObservationKind::Close,
                Instant::start_of(not_before),
                Instant::start_of(last_close),
            )?;
            let after = match &close {
                Some(close) => self.cut_off(close.date).plus_nanos(1),
                None => self.start_of(not_before),
            };
            found = self.walk_back(search, ObservationKind::Tick, after, today.plus_nanos(-1))?.or(close);
        }
        Ok(self.overridden(search, found, Kind::Quote))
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
    fn rank(&self, observation: &Observation) -> (usize, Seq) {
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
        for outranked in usable.iter().filter(|it| it.source != *source) {
            self.list_disregarded(search, observed, outranked, || {
                format!("the source `{source}` outranks `{}`", outranked.source)
            });
        }
        Some(self.reading(search, observed, best))
    }

    fn local_date(&self, at: At) -> Date {
        match at {
            At::Date(date) => date,
            At::Instant(instant) => self.zone.date_at(instant),
        }
    }

    /// Whether an observation may be used.
    fn admit(&self, search: &Search, observed: ObservationKind, observation: &Observation) -> bool {
        let date = self.local_date(observation.at);
        let session = self.index.spec.conventions.session.as_ref();
        let last_time =
            session.map_or(self.index.spec.conventions.cut_off, |it| it.close.max(self.index.spec.conventions.cut_off));
        if observed == ObservationKind::Tick
            && date < search.lookup.date
            && observation.at.start() > self.zone.instant(date, last_time)
        {
            return false;
        }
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
    fn age(&self, search: &Search, date: Date) -> u32 {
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

    fn reading(&self, search: &Search, observed: ObservationKind, observation: &Observation) -> Reading {
        let Observation { seq, at, prices, .. } = *observation;
        let (date, kind) =
            (self.local_date(at), if observed == ObservationKind::Fixing { Kind::Fixing } else { Kind::Quote });
        Reading { series: search.series.clone(), seq, kind, at, date, prices, age: self.age(search, date) }
    }

    /// Puts the committee's figure in place of what was found, unless that is of a later day.
    fn overridden(&self, search: &Search, found: Option<Reading>, kind: Kind) -> Option<Reading> {
        if self.exceptions.is_empty() {
            return found;
        }
        let wanted = search.lookup.date;
        if let Some(disruption) = self.disruption(search.series, wanted).filter(|_| search.on_record) {
            self.flag(Flag::Disrupted);
            self.apply(disruption);
        }
        let earliest = found.as_ref().map_or(search.lookup.not_before, |found| found.date);
        let overrides = self.exceptions_for(ExceptionKind::Override, search.series);
        let in_reach = overrides.filter(|it| it.from <= wanted && it.last_day() >= earliest);
        let latest = in_reach.min_by_key(|it| Reverse(it.last_day().min(wanted)));
        let Some((exception, prices)) = latest.and_then(|it| Some((it, it.prices().ok()?))) else { return found };
        if search.on_record {
            self.apply(exception);
            if let Some(found) = found {
                self.input(|| InputUse {
                    seq: Some(found.seq),
                    kind,
                    subject: found.series.to_string(),
                    at: Some(found.at),
                    value: found.prices.to_string(),
                    usage: Usage::Disregarded,
                    reason: format!("exception #{} (override)", exception.seq),
                });
            }
        }
        let date = exception.last_day().min(wanted);
        let (series, age) = (search.series.clone(), self.age(search, date));
        Some(Reading { series, seq: exception.seq, kind: Kind::Exception, at: date.into(), date, prices, age })
    }
}
