//! Reading the log itself: events by filter, one event, and the values of a series.

use crate::lookup::{Outline, Span, Track};
use crate::{Error, Result, View};
use index_ledger_events::facts::Standing;
use index_ledger_events::wire::Body;
use index_ledger_events::{Actor, Digest, Kind, Record, Scope, Seq, Series, Source, nearest};
use index_ledger_finance::{At, Instant, Number};
use index_ledger_indices::Lane;
use schemars::JsonSchema;
use serde::Serialize;
use std::{collections::BTreeMap, ops::ControlFlow};

/// The most events or values that one answer holds.
const LONGEST_LIST: usize = 200_000;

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

const LANES: [Lane; 3] = [Lane::Close, Lane::Tick, Lane::Fixing];

fn span(from: Option<At>, to: Option<At>) -> Span {
    Span::between(from.map_or(Instant::MIN, At::start), to.map_or(Instant::MAX, At::end))
}

fn value(lane: Lane, observation: index_ledger_indices::Observation) -> Option<SeriesValue> {
    let index_ledger_indices::Observation { seq, original, at, source, prices, withdrawn } = observation;
    let (bid, offer) = prices.fields().1.unzip();
    let kind = if lane == Lane::Fixing { Kind::Fixing } else { Kind::Quote };
    let corrects = (seq != original).then_some(original);
    let value = prices.fields().0.unwrap_or_else(|| prices.mid().trimmed());
    (!withdrawn).then_some(SeriesValue { at, value, bid, offer, kind, source, seq, corrects })
}

impl EventQuery {
    fn admits(&self, kind: Kind, subject: Option<&str>, at: Option<At>) -> bool {
        let timed = self.from.is_some() || self.to.is_some();
        (self.kinds.is_empty() || self.kinds.contains(&kind))
            && self.subject.as_ref().is_none_or(|wanted| subject.is_some_and(|subject| wanted.matches(subject)))
            && (!timed || at.is_some_and(|at| span(self.from, self.to).contains(at.start().nanos())))
    }

    fn admits_provenance(&self, seq: Seq, known_at: Instant, actor: Option<&Actor>) -> bool {
        self.after.is_none_or(|after| seq > after)
            && self.known_from.is_none_or(|from| known_at >= from.start())
            && (self.actor.is_none() || self.actor.as_ref() == actor)
    }
}

impl View {
    /// The events that pass a filter.
    pub fn events(&self, query: &EventQuery) -> Result<Events> {
        let limit = query.limit.unwrap_or(1000);
        if limit > LONGEST_LIST {
            return Err(Error::Invalid(format!("at most {LONGEST_LIST} events are listed at once: page with --after")));
        }
        let is_wanted = |record: &Record| {
            query.admits(record.event.kind(), record.event.subject(), record.event.at())
                && query.admits_provenance(record.seq, record.known_at, Some(&record.actor))
        };
        // Reference events are in memory. The rest are sought only in extents that could hold them.
        let mut found: BTreeMap<Seq, Record> = BTreeMap::new();
        let mut references: Vec<_> = self.references().iter().filter(|record| is_wanted(record)).collect();
        let kinds = [Kind::Quote, Kind::Quote, Kind::Fixing, Kind::Publication, Kind::Selection];
        let keys = self.lookup.keys.list.iter().filter(|(track, name)| {
            (query.kinds.is_empty() || query.kinds.contains(&kinds[*track as usize]))
                && query.subject.as_ref().is_none_or(|subject| subject.matches(name.as_str()))
        });
        let keys: Vec<_> =
            keys.filter_map(|(track, name)| Some((*track, self.lookup.keys.get(*track, name.as_str())?))).collect();
        let span = span(query.from, query.to);
        let fits =
            |outline: &Outline| keys.iter().any(|(track, key)| outline.has(*key) && outline.reaches(*track, span));
        let mut extents: Vec<_> = self.reader().extents(fits).collect();
        extents.retain(|it| {
            query.after.is_none_or(|after| it.last() > after)
                && query.known_from.is_none_or(|from| it.known.max >= from.start().nanos())
        });
        if query.last {
            extents.reverse();
            references.reverse();
        }
        for extent in extents {
            if found.len() > limit {
                break;
            }
            let _ = self.reader().scan(extent, |decoder, body| {
                let possible = match &body {
                    Body::Observation(it) => {
                        let name = decoder.names().get(it.series).map(|name| name.as_str());
                        query.admits(kinds[Track::of(it) as usize], name, Some(it.at))
                    }
                    Body::Publication(_) | Body::Document { kind: Kind::Selection, .. } => true,
                    Body::Document { .. } => false,
                };
                if possible && query.admits_provenance(decoder.seq(), decoder.known_at(), decoder.actor()) {
                    found.extend(Some(decoder.record(body)?).filter(is_wanted).map(|record| (record.seq, record)));
                }
                Ok(ControlFlow::Continue(()))
            })?;
        }
        found.extend(references.into_iter().take(limit + 1).map(|record| (record.seq, Record::clone(record))));
        let (more, skipped) = (found.len() > limit, if query.last { found.len().saturating_sub(limit) } else { 0 });
        Ok(Events { position: self.position(), events: found.into_values().skip(skipped).take(limit).collect(), more })
    }

    /// One event, with its block, its corrections and its signatures.
    pub fn show(&self, seq: Seq) -> Result<Shown> {
        let (record, block) = (self.record(seq)?, self.block_of(seq)?);
        let decision = self.facts().decisions().get(&seq);
        Ok(Shown {
            position: self.position(),
            record,
            block: block.height(),
            block_hash: Digest(block.hash().0),
            corrections: self.facts().corrections_of(self.original_of(seq)).iter().map(|it| it.seq).collect(),
            superseded_by: self.superseded_by(seq),
            standing: decision.map(|decision| decision.standing),
            signers: decision.map(|decision| decision.signed_by()).unwrap_or_default(),
        })
    }

    /// The quotes and fixings of a series between two times, as they stand after corrections.
    pub fn series(&self, name: &str, from: Option<At>, to: Option<At>) -> Result<SeriesValues> {
        let series: Series = name.parse()?;
        let mut values = Vec::new();
        for lane in LANES {
            let Some(key) = self.lookup.keys.get(lane.into(), name) else { continue };
            let (track, span) = (Track::from(lane), span(from, to));
            for extent in self.reader().extents(|outline| outline.has(key) && outline.reaches(track, span)) {
                let page = self.reader().page(extent)?;
                values.extend(
                    self.reader()
                        .rows(&page, key, span)
                        .filter_map(|row| value(lane, self.observation(track, &page, row))),
                );
                if values.len() > LONGEST_LIST {
                    return Err(Error::Invalid(format!(
                        "{name} has over {LONGEST_LIST} values: narrow it with --from and --to"
                    )));
                }
            }
        }
        if values.is_empty() {
            self.require_series(&series)?;
        }
        values.sort_by_key(|value| (value.at.start(), value.corrects.unwrap_or(value.seq)));
        Ok(SeriesValues { position: self.position(), series, values })
    }

    pub(crate) fn require_series(&self, series: &Series) -> Result<()> {
        for lane in LANES {
            if !self.latest(lane, series, Span::ALL)?.is_empty() {
                return Ok(());
            }
        }
        let known = self.series_list()?.series;
        let advice = match nearest(series.as_str(), known.iter().map(|it| it.series.as_str())) {
            Some(name) => format!("the nearest is {name}, and `series` lists them all"),
            None => "no quote or fixing is recorded yet".to_owned(),
        };
        Err(Error::NotFound(format!("there is no series {series} at position {}: {advice}", self.position())))
    }

    /// Every series, with its latest value.
    pub fn series_list(&self) -> Result<SeriesList> {
        let mut latest: BTreeMap<Series, SeriesValue> = BTreeMap::new();
        for lane in LANES {
            for (_, name) in self.lookup.keys.list.iter().filter(|(track, _)| *track == lane.into()) {
                let last = self
                    .latest(lane, &name.into(), Span::ALL)?
                    .into_iter()
                    .filter_map(|it| value(lane, it))
                    .next_back();
                let is_later =
                    |last: &SeriesValue| latest.get(name.as_str()).is_none_or(|held| held.at.end() < last.at.end());
                latest.extend(last.filter(is_later).map(|last| (name.into(), last)));
            }
        }
        let series = latest.into_iter().map(|(series, latest)| SeriesSummary { series, latest }).collect();
        Ok(SeriesList { position: self.position(), series })
    }
}
