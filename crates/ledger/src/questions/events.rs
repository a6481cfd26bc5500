//! Reading the log itself: events by filter, one event, and the values of a series.

use crate::writers::authentication::Authenticator;
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::{EventClass, Segment, Summary};
use index_ledger_events::facts::Standing;
use index_ledger_events::wire::Body;
use index_ledger_events::{
    Actor, Authentication, Digest, Event, Kind, Label, Record, Scope, Seq, Series, Source, nearest,
};
use index_ledger_finance::Span;
use index_ledger_finance::{At, Instant, Number};
use index_ledger_indices::ObservationKind;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, VecDeque};
use std::{ops::ControlFlow, sync::Arc};

/// The most events or values that one answer holds.
const LONGEST_LIST: usize = 200_000;
/// The most segments that are searched at a time, on all cores.
const SEGMENTS_AT_ONCE: usize = 16;

/// Which events to list. Each filter that is set must hold.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EventQuery {
    /// Any of these kinds.
    pub kinds: Vec<Kind>,
    /// The series, instrument or index it is about, or a pattern.
    pub subject: Option<Scope>,
    /// Who recorded it.
    pub actor: Option<Actor>,
    /// Applying in the market no earlier than this.
    pub from: Option<At>,
    /// Applying in the market no later than this.
    pub to: Option<At>,
    /// Known no earlier than this.
    pub known_from: Option<At>,
    /// Later in the log than this.
    pub after: Option<Seq>,
    /// How many to give: 1,000 by default, and at most 200,000.
    pub limit: Option<usize>,
    /// Whether to give the last that match, and not the first.
    pub last: bool,
    /// Whether rounds of real-time levels are listed even though `kinds` is given. No kind stands for them.
    #[doc(hidden)]
    pub rounds: bool,
    /// Whether ticks are left out.
    #[doc(hidden)]
    pub without_ticks: bool,
}

/// Events, in log order.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Events {
    /// The prefix of the log that was searched.
    pub position: Seq,
    /// Those that match, up to the limit.
    pub events: Vec<Record>,
    /// Whether the limit left some out.
    pub more: bool,
    /// What each one's actor rests on, in the same order. Empty if the ledger has no writers, so that all are claimed.
    pub authentication: Vec<Authentication>,
}

/// One event, with its place in the chain and what became of it.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Shown {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    #[serde(flatten)]
    pub record: Record,
    /// The height of its block.
    pub block: u64,
    pub block_hash: Digest,
    /// Every correction of the event that its line starts from, oldest first.
    pub corrections: Vec<Seq>,
    /// The correction that stands in its place.
    pub superseded_by: Option<Seq>,
    /// How far it has got, if it is a decision.
    pub standing: Option<Standing>,
    /// The members whose signatures are valid.
    pub signers: Vec<Actor>,
    /// What its actor's name rests on.
    pub authentication: Authentication,
}

/// The values of one series, after corrections.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SeriesValues {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// Its name.
    pub series: Series,
    /// By time. A withdrawn value is left out.
    pub values: Vec<SeriesValue>,
}

/// One quote or fixing.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SeriesValue {
    /// When it applies in the market.
    pub at: At,
    /// The price, the rate in percent, or the mean of bid and offer.
    pub value: Number,
    /// The bid, if it has two sides.
    pub bid: Option<Number>,
    /// The offer, if it has two sides.
    pub offer: Option<Number>,
    /// `quote` or `fixing`.
    pub kind: Kind,
    /// Who supplied it.
    pub source: Source,
    /// The event that holds the value.
    pub seq: Seq,
    /// The event first recorded, if that has been corrected.
    pub corrects: Option<Seq>,
}

/// Every series with a quote or a fixing.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SeriesList {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    pub series: Vec<SeriesSummary>,
}

/// A series and its latest value.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SeriesSummary {
    pub series: Series,
    #[serde(flatten)]
    pub latest: SeriesValue,
}

fn span(from: Option<At>, to: Option<At>) -> Span {
    Span::between(from.map_or(Instant::MIN, At::start), to.map_or(Instant::MAX, At::end))
}

fn value(kind: ObservationKind, observation: index_ledger_indices::Observation) -> Option<SeriesValue> {
    let index_ledger_indices::Observation { seq, original, at, source, prices, withdrawn } = observation;
    let (bid, offer) = prices.fields().1.unzip();
    let kind = if kind == ObservationKind::Fixing { Kind::Fixing } else { Kind::Quote };
    let corrects = (seq != original).then_some(original);
    let value = prices.fields().0.unwrap_or_else(|| prices.mid().trimmed());
    (!withdrawn).then_some(SeriesValue { at, value, bid, offer, kind, source, seq, corrects })
}

impl EventQuery {
    fn admits_kind(&self, kind: Kind) -> bool {
        self.kinds.is_empty() || self.kinds.contains(&kind)
    }

    fn admits_rounds(&self) -> bool {
        self.kinds.is_empty() || self.rounds
    }

    fn admits_record(&self, record: &Record) -> bool {
        let admits = |subject| self.admits(record.event.kind(), subject, record.event.at());
        let is_about_it = match &record.event {
            Event::Round(round) => {
                admits(record.event.subject()) || round.indices().any(|it| admits(Some(it.as_str())))
            }
            event => admits(event.subject()),
        };
        is_about_it && self.admits_provenance(record.seq, record.known_at, Some(&record.actor))
    }

    fn admits(&self, kind: Kind, subject: Option<&str>, at: Option<At>) -> bool {
        let timed = self.from.is_some() || self.to.is_some();
        self.admits_kind(kind)
            && self.subject.as_ref().is_none_or(|wanted| subject.is_some_and(|subject| wanted.matches(subject)))
            && (!timed || at.is_some_and(|at| span(self.from, self.to).contains(at.start())))
    }

    fn admits_provenance(&self, seq: Seq, known_at: Instant, actor: Option<&Actor>) -> bool {
        self.after.is_none_or(|after| seq > after)
            && self.known_from.is_none_or(|from| known_at >= from.start())
            && (self.actor.is_none() || self.actor.as_ref() == actor)
    }
}

/// The events that pass a filter.
pub(crate) fn events(prefix: &Prefix, query: &EventQuery) -> Result<Events> {
    let limit = query.limit.unwrap_or(1000);
    if limit > LONGEST_LIST {
        return Err(Error::Invalid(format!("at most {LONGEST_LIST} events are listed at once: page with --after")));
    }
    let mut rules: Vec<_> = prefix.rules().filter(|record| query.admits_record(record)).collect();
    let mut segments = segments_for(prefix, query);
    if query.last {
        rules.reverse();
        segments.reverse();
    }
    // The first segment often has enough, so more are read at a time only as they prove to be needed.
    let mut found: BTreeMap<Seq, Record> = BTreeMap::new();
    let mut rest = &segments[..];
    let mut at_once = 1;
    while !rest.is_empty() && found.len() <= limit {
        let (some, later) = rest.split_at(at_once.min(rest.len()));
        let search = |segment: &&Arc<Segment>| search(prefix, segment, query, limit + 1);
        let records: Result<Vec<_>> =
            if at_once == 1 { some.iter().map(search).collect() } else { some.par_iter().map(search).collect() };
        found.extend(records?.into_iter().flatten().map(|record| (record.seq, record)));
        rest = later;
        at_once = (2 * at_once).min(SEGMENTS_AT_ONCE);
    }
    found.extend(rules.into_iter().take(limit + 1).map(|record| (record.seq, Record::clone(record))));
    let more = found.len() > limit;
    let skipped = if query.last { found.len().saturating_sub(limit) } else { 0 };
    let events: Vec<_> = found.into_values().skip(skipped).take(limit).collect();
    let mut authenticator = Authenticator::new(prefix)?;
    let judged = if authenticator.is_idle() { &[] } else { &events[..] };
    let authentication = judged.iter().map(|record| authenticator.of(record)).collect::<Result<_>>()?;
    Ok(Events { position: prefix.position(), events, more, authentication })
}

/// The kinds of event in a class.
fn kinds_in(class: EventClass) -> &'static [Kind] {
    match class {
        EventClass::Close | EventClass::Tick => &[Kind::Quote],
        EventClass::Fixing => &[Kind::Fixing],
        EventClass::Publication => &[Kind::Publication],
        EventClass::Selection => &[Kind::Selection],
        EventClass::Round => &[],
        EventClass::Reference => &[Kind::Bond, Kind::Rating, Kind::CorporateAction],
    }
}

/// The segments that could hold market data or outputs that pass a filter, in log order.
fn segments_for<'a>(prefix: &'a Prefix, query: &EventQuery) -> Vec<&'a Arc<Segment>> {
    let reader = prefix.reader();
    let span = span(query.from, query.to);
    let is_named = |name: &Label| query.subject.as_ref().is_none_or(|subject| subject.matches(name.as_str()));
    let keys: Vec<_> =
        reader.keys().all().filter(|(_, class, name)| *class == EventClass::Round || is_named(name)).collect();
    let holds = |summary: &Summary, wanted: &dyn Fn(EventClass) -> bool| {
        keys.iter().any(|(key, class, _)| summary.has(*key) && summary.reaches(*class, span) && wanted(*class))
    };
    // Reviews and corrections are known by number, which rules out more than their names do.
    let mut numbered = if query.admits_kind(Kind::Correction) { prefix.all_corrections() } else { Vec::new() };
    if query.admits_kind(Kind::Rebalance) {
        let decisions = prefix.facts().decisions().values();
        numbered.extend(decisions.filter(|it| it.proposal.kind == Kind::Rebalance).map(|it| it.proposal.seq));
    }
    numbered.sort_unstable();
    let has_numbered = |segment: &Segment| {
        numbered.get(numbered.partition_point(|seq| *seq < segment.first())).is_some_and(|seq| *seq <= segment.last())
    };
    let is_wanted = |class| match class {
        EventClass::Round => query.admits_rounds(),
        EventClass::Tick if query.without_ticks => false,
        _ => kinds_in(class).iter().any(|kind| query.admits_kind(*kind)),
    };
    let segments = reader.segments(|_| true).filter(|segment| {
        query.after.is_none_or(|after| segment.last() > after)
            && query.known_from.is_none_or(|from| segment.known.to >= from.start())
            && holds(&segment.summary, &|class| {
                is_wanted(class) || (class == EventClass::Reference && has_numbered(segment))
            })
    });
    segments.collect()
}

/// So many of a segment's events that pass a filter: the first, or the last if those are wanted.
fn search(prefix: &Prefix, segment: &Segment, query: &EventQuery, most: usize) -> Result<Vec<Record>> {
    let mut found = VecDeque::new();
    let _ = prefix.reader().scan(segment, |decoder, body| {
        let possible = match &body {
            Body::Observation(it) if query.without_ticks && EventClass::of(it) == EventClass::Tick => false,
            Body::Observation(it) => {
                let kind = if it.is_fixing { Kind::Fixing } else { Kind::Quote };
                query.admits(kind, decoder.names().get(it.series).copied(), Some(it.at))
            }
            Body::Publication(_) => query.admits_kind(Kind::Publication),
            Body::Round { .. } => query.admits_rounds(),
            Body::Document { kind, .. } => query.admits_kind(*kind),
        };
        if possible && query.admits_provenance(decoder.seq(), decoder.known_at(), decoder.actor()) {
            found.extend(Some(decoder.record(body)?).filter(|record| query.admits_record(record)));
        }
        if found.len() > most {
            found.pop_front();
        }
        Ok(if found.len() == most && !query.last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(found.into())
}

/// One event, with its block, its corrections and its signatures.
pub(crate) fn show(prefix: &Prefix, seq: Seq) -> Result<Shown> {
    let (record, block) = (prefix.record(seq)?, prefix.block_of(seq)?);
    let decision = prefix.facts().decisions().get(&seq);
    Ok(Shown {
        position: prefix.position(),
        authentication: Authenticator::new(prefix)?.of(&record)?,
        record,
        block: block.height(),
        block_hash: Digest(block.hash().0),
        corrections: prefix.corrections_of(prefix.original_of(seq)),
        superseded_by: prefix.superseded_by(seq),
        standing: decision.map(|decision| decision.standing),
        signers: decision.map(|decision| decision.signed_by()).unwrap_or_default(),
    })
}

/// The quotes and fixings of a series between two times, as they stand after corrections.
pub(crate) fn series(prefix: &Prefix, name: &str, from: Option<At>, to: Option<At>) -> Result<SeriesValues> {
    let series: Series = name.parse()?;
    let mut values = Vec::new();
    for kind in ObservationKind::ALL {
        prefix.for_each_observation(kind, &series, span(from, to), |observations| {
            values.extend(observations.into_iter().filter_map(|observation| value(kind, observation)));
            if values.len() > LONGEST_LIST {
                return Err(Error::Invalid(format!(
                    "{name} has over {LONGEST_LIST} values: narrow it with --from and --to"
                )));
            }
            Ok(())
        })?;
    }
    if values.is_empty() {
        require_series(prefix, &series)?;
    }
    values.sort_by_key(|value| (value.at.start(), value.corrects.unwrap_or(value.seq)));
    Ok(SeriesValues { position: prefix.position(), series, values })
}

pub(crate) fn require_series(prefix: &Prefix, series: &Series) -> Result<()> {
    for kind in ObservationKind::ALL {
        if !prefix.latest(kind, series, Span::ALL)?.is_empty() {
            return Ok(());
        }
    }
    let known = series_list(prefix)?.series;
    let advice = match nearest(series.as_str(), known.iter().map(|it| it.series.as_str())) {
        Some(name) => format!("the nearest is {name}, and `series` lists them all"),
        None => "no quote or fixing is recorded yet".to_owned(),
    };
    Err(Error::NotFound(format!("there is no series {series} at position {}: {advice}", prefix.position())))
}

/// Every series, with its latest value.
pub(crate) fn series_list(prefix: &Prefix) -> Result<SeriesList> {
    let mut latest: BTreeMap<Series, SeriesValue> = BTreeMap::new();
    for kind in ObservationKind::ALL {
        for (_, _, name) in prefix.reader().keys().all().filter(|(_, class, _)| *class == kind.into()) {
            let last =
                prefix.latest(kind, &name.into(), Span::ALL)?.into_iter().filter_map(|it| value(kind, it)).next_back();
            let is_later =
                |last: &SeriesValue| latest.get(name.as_str()).is_none_or(|held| held.at.end() < last.at.end());
            latest.extend(last.filter(is_later).map(|last| (name.into(), last)));
        }
    }
    let series = latest.into_iter().map(|(series, latest)| SeriesSummary { series, latest }).collect();
    Ok(SeriesList { position: prefix.position(), series })
}
