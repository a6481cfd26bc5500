//! One prefix of the log. Every question is put to a view, so every answer has a position.

use crate::knowledge::Knowledge;
use crate::lookup::{Lookup, Page, Reader, Row, Span, Track};
use crate::{Error, Result, store::Store};
use index_ledger_events::{Event, Prices, Record, Scope, Seq, Series, facts::Facts, nearest};
use index_ledger_finance::{At, Instant};
use index_ledger_indices::{Catalogue, Lane, Lineage, Observation};
use std::{fmt, sync::Arc};

/// Which prefix of the log to look at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AsOf {
    /// All that has been acknowledged.
    #[default]
    Latest,
    /// Up to and including this event.
    Position(Seq),
    /// What was known by this instant, or by the end of this date in UTC.
    KnownAt(At),
}

/// The ledger as it stood at one position. Clones are cheap.
#[derive(Clone)]
pub struct View {
    pub(crate) store: Arc<Store>,
    pub(crate) lookup: Arc<Lookup>,
    position: Seq,
    knowledge: Arc<Knowledge>,
    /// Events treated as if they took effect just after the position, for a dry run.
    pub(crate) supposed: Arc<[Arc<Record>]>,
}

impl View {
    pub(crate) fn new(store: Arc<Store>, lookup: Arc<Lookup>, position: Seq) -> Self {
        let knowledge = store.folds.at(&lookup.references, position);
        Self { store, lookup, position, knowledge, supposed: Arc::default() }
    }

    /// The last event in sight.
    pub fn position(&self) -> Seq {
        self.position
    }

    /// The ledger as it stood earlier.
    #[doc(hidden)]
    pub fn earlier(&self, position: Seq) -> Self {
        if position >= self.reach() {
            return self.clone();
        }
        Self::new(self.store.clone(), self.lookup.clone(), position.min(self.position))
    }

    /// This view as it would be with some more reference events in effect. They are numbered on from the position.
    pub(crate) fn supposing(&self, records: impl IntoIterator<Item = Record>) -> Self {
        let numbered = (self.position.0 + 1..).zip(records).map(|(seq, record)| Record { seq: Seq(seq), ..record });
        let supposed: Arc<[_]> = numbered.map(Arc::new).collect();
        Self { knowledge: Arc::new(self.knowledge.supposing(&supposed)), supposed, ..self.clone() }
    }

    /// The position, counting supposed events.
    pub(crate) fn reach(&self) -> Seq {
        self.supposed.last().map_or(self.position, |record| record.seq)
    }

    #[doc(hidden)]
    pub fn facts(&self) -> &Facts {
        &self.knowledge.facts
    }

    #[doc(hidden)]
    pub fn catalogue(&self) -> Result<&Catalogue> {
        self.knowledge.catalogue()
    }

    pub(crate) fn reader(&self) -> Reader<'_> {
        self.store.reader(&self.lookup, self.position)
    }

    /// The events in sight other than observations and outputs, in log order.
    pub(crate) fn references(&self) -> &[Arc<Record>] {
        let references = &self.lookup.references;
        &references[..references.partition_point(|record| record.seq <= self.position)]
    }

    /// One event, with its provenance.
    pub fn record(&self, seq: Seq) -> Result<Record> {
        if let Some(supposed) = self.supposed.iter().find(|record| record.seq == seq) {
            return Ok(Record::clone(supposed));
        }
        let genesis = || Error::NotFound("#0 is the genesis block, which is not an event".into());
        let wanted = Some(seq).filter(|seq| *seq != Seq::GENESIS);
        self.reader().records(wanted)?.pop().ok_or_else(genesis)
    }

    /// Some events, in log order and each once.
    #[doc(hidden)]
    pub fn records(&self, seqs: impl IntoIterator<Item = Seq>) -> Result<Vec<Record>> {
        let (real, supposed): (Vec<_>, Vec<_>) = seqs.into_iter().partition(|seq| *seq <= self.position);
        let mut records = self.reader().records(real)?;
        for seq in supposed.into_iter().collect::<std::collections::BTreeSet<_>>() {
            records.push(self.record(seq)?);
        }
        Ok(records)
    }

    /// The index with this code.
    pub(crate) fn lineage(&self, code: &str) -> Result<&Arc<Lineage>> {
        self.catalogue()?.get(code).ok_or_else(|| self.unknown_index(code))
    }

    /// The indices in some scopes, or all of them if there is no scope. Each scope must have one.
    pub(crate) fn lineages(&self, scopes: &[Scope]) -> Result<Vec<Arc<Lineage>>> {
        let all = self.catalogue()?.all();
        if let Some(scope) = scopes.iter().find(|scope| !all.iter().any(|lineage| lineage.is_in(scope))) {
            return Err(self.unknown_index(scope.as_str()));
        }
        let chosen = |lineage: &&Arc<Lineage>| scopes.is_empty() || scopes.iter().any(|scope| lineage.is_in(scope));
        Ok(all.iter().filter(chosen).cloned().collect())
    }

    fn unknown_index(&self, typed: &str) -> Error {
        let codes = self.catalogue().map_or(&[][..], Catalogue::all).iter().map(|lineage| lineage.code.as_str());
        let advice = match nearest(typed, codes) {
            Some(code) => format!("the nearest is {code}, and `indices` lists them all"),
            None => "no index is defined yet: see `define`".to_owned(),
        };
        Error::NotFound(format!("there is no index {typed} at position {}: {advice}", self.position))
    }

    /// The observations that share the latest time in a span, after corrections.
    pub(crate) fn latest(&self, lane: Lane, series: &Series, span: Span) -> Result<Vec<Observation>> {
        self.reader().latest(lane.into(), series.as_str(), span, |page, row| self.observation(lane.into(), page, row))
    }

    /// All observations in a span, after corrections.
    pub(crate) fn range(&self, lane: Lane, series: &Series, span: Span) -> Result<Vec<Observation>> {
        self.reader().range(lane.into(), series.as_str(), span, |page, row| self.observation(lane.into(), page, row))
    }

    #[inline]
    pub(crate) fn observation(&self, track: Track, page: &Page, row: &Row) -> Observation {
        let instant = Instant::from_nanos(row.at).unwrap_or(Instant::MIN);
        let at = if track == Track::Tick { instant.into() } else { instant.utc_date().into() };
        let (original, source) = (page.seq(row), page.source(row).clone());
        let recorded = Observation { seq: original, original, at, source, prices: page.prices(row), withdrawn: false };
        let Some(correction) = self.facts().correction_of(original) else { return recorded };
        let prices = figures(correction.now.as_ref().unwrap_or(&correction.was)).unwrap_or(recorded.prices);
        Observation { seq: correction.seq, prices, withdrawn: correction.now.is_none(), ..recorded }
    }
}

/// The figures of a quote or a fixing.
#[inline]
pub(crate) fn figures(event: &Event) -> Option<Prices> {
    match event {
        Event::Quote(quote) => quote.prices().ok(),
        Event::Fixing(fixing) => Some(Prices::Single(fixing.rate.0)),
        _ => None,
    }
}

/// The track, series and time of a quote or a fixing.
#[inline]
pub(crate) fn placing(event: &Event) -> Option<(Track, &Series, At)> {
    match event {
        Event::Quote(quote) => Some((Track::of_quote(quote.at), &quote.series, quote.at)),
        Event::Fixing(fixing) => Some((Track::Fixing, &fixing.series, fixing.at.into())),
        _ => None,
    }
}

impl fmt::Debug for View {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "View(at {})", self.position)
    }
}
