//! Which ticks count: those in the session, from the best source that is live.

use super::observations::Search;
use super::{Day, Lookup, Reading};
use crate::{Halt, Observation, ObservationKind};
use index_ledger_events::{ExceptionKind, Series};
use index_ledger_finance::{Date, Instant, Span};
use std::collections::{BTreeMap, BTreeSet};

const USUAL_TICK_MINUTES: u16 = 60;

/// The earliest time of a tick that is still fresh at an instant.
pub(super) fn fresh_since(day: &Day, instant: Instant) -> Instant {
    let minutes = day.index.definition.tick_minutes.unwrap_or(USUAL_TICK_MINUTES);
    instant.plus_seconds(-60 * i64::from(minutes))
}

pub(super) fn is_in_hours(day: &Day, search: &Search, tick: &Observation) -> bool {
    let (hours, time) = (search.lookup.hours, tick.at.start());
    // Nearly every tick is of the index's own day, whose hours are worked out once.
    if day.is_own_day(search.lookup, search.lookup.date)
        && day.ticking.get_or_init(|| Span::between(hours.open(day.date()), hours.end(day.date()))).contains(time)
    {
        return true;
    }
    let date = hours.zone.date_at(time);
    (hours.open(date)..=hours.end(date)).contains(&time)
}

pub(super) fn is_old(day: &Day, tick: Instant, cut_off: Instant) -> bool {
    tick < fresh_since(day, cut_off)
}

/// A tick gives way to that of a better source which was still fresh when it came.
pub(super) fn prevailing_tick(day: &Day, search: &Search, mut tick: Reading) -> Result<Reading, Halt> {
    let quiet = Search { on_record: false, ..*search };
    while tick.rank > 0 {
        let time = tick.at.start();
        let recent =
            day.market.range(ObservationKind::Tick, search.series, Span::between(fresh_since(day, time), time))?;
        let is_better = |it: &&Observation| day.rank(it).0 < tick.rank && day.admit(&quiet, ObservationKind::Tick, it);
        let Some(better) = recent.iter().rfind(is_better) else { break };
        if search.on_record {
            day.list(&tick, crate::Usage::Disregarded, || {
                format!("the source `{}` was live, and outranks it", better.source)
            });
        }
        tick = day.reading(search, ObservationKind::Tick, better);
    }
    Ok(tick)
}

/// The same for a whole day's, in order.
pub(super) fn prevailing_ticks(day: &Day, mut ticks: Vec<Reading>) -> Vec<Reading> {
    let mut last_of_rank: BTreeMap<usize, Instant> = BTreeMap::new();
    ticks.retain(|tick| {
        let time = tick.at.start();
        last_of_rank.insert(tick.rank, time);
        last_of_rank.range(..tick.rank).all(|(_, last)| *last < fresh_since(day, time))
    });
    ticks
}

impl Day<'_> {
    /// The day's good ticks up to an instant, in order. Those passed over are flagged and listed.
    pub fn ticks(&self, series: &Series, lookup: &Lookup) -> Result<Vec<Reading>, Halt> {
        let search = Search { series, lookup, on_record: true };
        let mut until = lookup.instant.unwrap_or_else(|| self.cut_off(lookup));
        for exception in self.exceptions_for(ExceptionKind::Override, series).filter(|it| it.applies_on(lookup.date)) {
            if let Some(time) = exception.time {
                until = until.min(self.zone.instant(exception.from, time).plus_nanos(-1));
            }
        }
        let start = self.start_of(lookup, lookup.date);
        let ticks = self.market.range(ObservationKind::Tick, series, Span::between(start, until))?;
        let mut good = Vec::new();
        for together in ticks.chunk_by(|a, b| a.at == b.at) {
            let usable: Vec<_> =
                together.iter().filter(|tick| self.admit(&search, ObservationKind::Tick, tick)).collect();
            let best = usable.iter().min_by_key(|tick| self.rank(tick)).map(|tick| &tick.source);
            let of_best = usable.iter().filter(|tick| Some(&tick.source) == best);
            good.extend(of_best.map(|tick| self.reading(&search, ObservationKind::Tick, tick)));
        }
        Ok((self.quoting().prevailing_ticks)(self, good))
    }

    /// Whether a series has ticked on a day by an instant, well or badly, at a time that counts.
    pub(crate) fn has_tick(&self, series: &Series, date: Date, mut by: Instant) -> Result<bool, Halt> {
        let lookup = Lookup { date, ..self.lookup() };
        let (search, start) = (Search { series, lookup: &lookup, on_record: false }, self.start_of(&lookup, date));
        while let Some(last) = self.market.latest(ObservationKind::Tick, series, Span::between(start, by))?.first() {
            if (self.quoting().is_in_hours)(self, &search, last) {
                return Ok(true);
            } else if by <= lookup.hours.end(date) {
                break;
            }
            by = lookup.hours.end(date);
        }
        Ok(false)
    }

    /// How many sources quoted a series on a day.
    pub fn sources_quoting(&self, series: &Series, date: Date) -> Result<usize, Halt> {
        let lookup = Lookup { date, ..self.lookup() };
        let search = Search { series, lookup: &lookup, on_record: false };
        let until_the_close = Span::between(self.start_of(&lookup, date), self.cut_off(&lookup));
        let mut quotes = self.market.range(ObservationKind::Tick, series, until_the_close)?;
        quotes.retain(|tick| (self.quoting().is_in_hours)(self, &search, tick));
        quotes.extend(self.market.range(ObservationKind::Close, series, Span::days(date, date))?);
        Ok(quotes.iter().filter(|it| !it.withdrawn).map(|it| &it.source).collect::<BTreeSet<_>>().len())
    }
}
