//! Quotes and fixings as they stood at a position, after corrections.

use crate::lookup::{DayCloses, Details, EventClass, Key, Row};
use crate::{Prefix, Result};
use index_ledger_events::{Event, Prices, Series};
use index_ledger_finance::{At, Span};
use index_ledger_indices::reads::Place;
use index_ledger_indices::{Observation, ObservationKind, Roster, SoleClose};

/// How many days before a span's end are looked for among those in memory, before a search of the log.
const DAYS_AT_HAND: usize = 8;

#[inline]
fn as_recorded(kind: ObservationKind, details: &Details, row: &Row) -> Observation {
    Observation {
        seq: row.seq,
        original: row.seq,
        at: if kind == ObservationKind::Tick { row.at.into() } else { row.at.utc_date().into() },
        source: details.source(row).clone(),
        prices: details.prices(row),
        withdrawn: false,
    }
}

impl Prefix {
    /// The observations that share the latest time in a span, in log order.
    pub fn latest(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>> {
        if kind == ObservationKind::Close && self.reader().keys().get(EventClass::Close, series.as_str()).is_some() {
            // A close that is carried is nearly always of a day that the calculation has just been through.
            let dates = span.from.plus_nanos(-1).utc_date().plus_days(1).through(span.to.utc_date());
            for date in dates.rev().take(DAYS_AT_HAND) {
                let Some(day) = self.reader().closes_at_hand(date) else { break };
                let closes = self.closes_among(&day, series)?;
                if !closes.is_empty() {
                    return Ok(closes);
                }
            }
        }
        let found = self.reader().latest(kind.into(), series.as_str(), span, |it, row| as_recorded(kind, it, row))?;
        self.corrected(kind, series, found)
    }

    /// All observations in a span, by time and then in log order.
    pub fn range(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>> {
        let found = self.reader().range(kind.into(), series.as_str(), span, |it, row| as_recorded(kind, it, row))?;
        self.corrected(kind, series, found)
    }

    /// Shows the same in log order and a few at a time, for a span so long that its pages are not worth keeping.
    pub fn for_each_observation(
        &self,
        kind: ObservationKind,
        series: &Series,
        span: Span,
        mut each: impl FnMut(Vec<Observation>) -> Result<()>,
    ) -> Result<()> {
        let reader = self.reader();
        let Some(key) = reader.keys().get(kind.into(), series.as_str()) else { return Ok(()) };
        let segments: Vec<_> = reader.segments(|it| it.has(key) && it.reaches(kind.into(), span)).collect();
        reader.for_each_selected(
            &segments,
            |own, _, at| own == key && span.contains(at),
            |details, rows| {
                let in_sight = rows.iter().filter(|(_, row)| row.seq <= self.position());
                each(self.corrected(
                    kind,
                    series,
                    in_sight.map(|(_, row)| as_recorded(kind, &details, row)).collect(),
                )?)
            },
        )
    }

    /// A series' closes among those of a day, in log order.
    #[inline]
    pub(crate) fn closes_among(&self, day: &DayCloses, series: &Series) -> Result<Vec<Observation>> {
        let Some(key) = self.lookup.keys.get(EventClass::Close, series.as_str()) else { return Ok(Vec::new()) };
        let found =
            day.of(key, self.position()).map(|(details, row)| as_recorded(ObservationKind::Close, details, row));
        self.corrected(ObservationKind::Close, series, found.collect())
    }

    /// Each series' close among those of a day, if it has just one and that has never been corrected.
    pub(crate) fn sole_closes_among(&self, day: &DayCloses, roster: &Roster) -> Vec<Option<SoleClose>> {
        let keys = &self.lookup.keys;
        let numbers = roster.numbers(keys.edition(), |series| Some(keys.get(EventClass::Close, series.as_str())?.0));
        let any_recorded = day.events().is_some_and(|events| !self.lookup.corrections.within(events).is_empty());
        let may_be_corrected = any_recorded || !self.supposed.corrections.is_empty();
        let bound = self.position();
        let mut closes: Vec<_> = numbers.iter().map(|number| day.sole(Key((*number)?), bound)).collect();
        if may_be_corrected {
            for close in &mut closes {
                close.take_if(|close| self.correction_of(close.seq).is_some());
            }
        }
        closes
    }

    #[inline]
    fn corrected(
        &self,
        kind: ObservationKind,
        series: &Series,
        mut found: Vec<Observation>,
    ) -> Result<Vec<Observation>> {
        for observation in &mut found {
            let Some(seq) = self.correction_of(observation.original) else { continue };
            let place = Place { topic: kind.into(), name: series.into(), span: Span::at(observation.at.start()) };
            let correction = self.correction_at(&place, seq)?;
            observation.seq = seq;
            observation.prices = figures(correction.latest()).unwrap_or(observation.prices);
            observation.withdrawn = correction.now.is_none();
        }
        Ok(found)
    }
}

/// The figures of a quote or a fixing.
#[inline]
pub fn figures(event: &Event) -> Option<Prices> {
    match event {
        Event::Quote(quote) => quote.prices().ok(),
        Event::Fixing(fixing) => Some(Prices::Single(fixing.rate.0)),
        _ => None,
    }
}

/// The class, series and time of a quote or a fixing.
#[inline]
pub fn placing(event: &Event) -> Option<(EventClass, &Series, At)> {
    match event {
        Event::Quote(quote) => Some((EventClass::of_quote(quote.at), &quote.series, quote.at)),
        Event::Fixing(fixing) => Some((EventClass::Fixing, &fixing.series, fixing.at.into())),
        _ => None,
    }
}
