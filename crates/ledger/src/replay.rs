//! One day as an auditor's working paper: what arrived, what was decided, what was published, and whether it recomputes.

use crate::calculation::Published;
use crate::lookup::{Span, Track};
use crate::{Result, View, audit::disagreement, view::placing};
use index_ledger_events::facts::Standing;
use index_ledger_events::wire::Body;
use index_ledger_events::{
    Actor, Event, Flag, Flags, IndexCode, Kind, Label, Record, Scope, Seq, Series, Source, worded,
};
use index_ledger_finance::{At, Date, Instant, Level, Number, TimeOfDay};
use index_ledger_indices::{Detail, InputUse, Lane, Lineage, Shared, Usage};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::{ops::ControlFlow, sync::Arc};

/// The most closes and fixings of other dates that are listed.
const OTHER_DATES_LISTED: usize = 200;

/// A day's working paper. Days run in UTC.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Replay {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The day.
    pub date: Date,
    /// Whether every publication recomputes.
    pub reproduced: bool,
    /// Inputs for the day, whenever they came, and others that came during it.
    pub inputs: Vec<Arrival>,
    /// How many more inputs for other dates came during it.
    pub omitted: u64,
    /// The day's ticks, by series.
    pub ticks: Vec<TickRun>,
    /// Decisions, signatures, selections and complaints.
    pub decisions: Vec<Arrival>,
    /// Every publication for the day, first and restated.
    pub publications: Vec<Replayed>,
    /// Inputs that a publication carried, set aside or applied late, and exceptions.
    pub irregularities: Vec<Irregularity>,
    /// Indices that have inputs, and were due a close that they have not published.
    pub unpublished: Vec<IndexCode>,
}

worded! {
    /// When an event came, as against the day replayed.
    #[non_exhaustive]
    pub enum Timing {
        /// It bears on the day, and came before any level that reads it was published.
        InTime = "in_time",
        /// It bears on the day, and came after such a level was published.
        Late = "late",
        /// It came during the day, but is for another.
        OtherDate = "other_date",
    }
}

/// An event in a working paper.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Arrival {
    /// Its place in the log.
    pub seq: Seq,
    /// When the administrator had it.
    pub known_at: Instant,
    /// Whether that time was asserted, and not read from the clock.
    pub asserted: bool,
    /// Its kind.
    pub kind: Kind,
    /// What it is about.
    pub subject: Option<String>,
    /// When it applies in the market.
    pub at: Option<At>,
    /// What it says.
    pub summary: String,
    /// Who supplied it.
    pub source: Source,
    /// Who recorded it.
    pub actor: Actor,
    /// Whether it came in time.
    pub timing: Timing,
    /// The correction that stands in its place.
    pub superseded_by: Option<Seq>,
    /// How far it has got, if it is a decision.
    pub standing: Option<Standing>,
}

/// One series' ticks.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct TickRun {
    /// Its name.
    pub series: Series,
    /// How many there were.
    pub count: u64,
    /// How many came after a close that reads the series was published.
    pub late: u64,
    /// The time of the first.
    pub first: Instant,
    /// The time of the last.
    pub last: Instant,
}

impl TickRun {
    fn empty(series: Series) -> Self {
        Self { series, count: 0, late: 0, first: Instant::MAX, last: Instant::MIN }
    }
}

/// A publication, calculated again from the prefix it pins.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Replayed {
    /// Its place in the log.
    pub seq: Seq,
    /// When it was published.
    pub known_at: Instant,
    /// Whether that time was asserted, and not read from the clock.
    pub asserted: bool,
    /// The index's code.
    pub index: IndexCode,
    /// The local time of a snapshot. Absent for the close.
    pub time: Option<TimeOfDay>,
    /// The level on record.
    pub level: Option<Level>,
    /// The publication figure.
    pub rounded: Option<Number>,
    /// The level that follows from the pinned prefix.
    pub recomputed: Option<Level>,
    /// Its flags.
    pub flags: Flags,
    /// The prefix that it pins.
    pub calculated_at: Seq,
    /// The decision under which it replaced an earlier publication.
    pub restatement: Option<Seq>,
    /// How the two differ, if they do.
    pub problem: Option<String>,
}

/// An input that was not simply used.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Irregularity {
    /// The input, and what was made of it.
    #[serde(flatten)]
    pub input: InputUse,
    /// The indices that treated it so.
    pub indices: Vec<IndexCode>,
}

/// What the day's indices read, and when the first of them was published.
#[derive(Default)]
struct Readers {
    pins: BTreeMap<String, Option<Seq>>,
    /// Fixings that bear on the day although they are dated before it.
    lagged: BTreeMap<Seq, Option<Seq>>,
}

impl View {
    /// Replays a day for some indices, or for all.
    pub fn replay(&self, date: Date, indices: &[Scope]) -> Result<Replay> {
        let (inputs, ticks, decisions, publications, irregularities, unpublished) = Default::default();
        let (position, reproduced, omitted) = (self.position(), true, 0);
        let mut replay = Replay {
            position,
            date,
            reproduced,
            inputs,
            omitted,
            ticks,
            decisions,
            publications,
            irregularities,
            unpublished,
        };
        let (mut readers, mut published) = (Readers::default(), Vec::new());
        let chosen = self.lineages(indices)?;
        for lineage in self.catalogue()?.with_upstream(chosen.iter().map(|lineage| &lineage.code)) {
            let own = self.reader().publications(&lineage.code, date, date)?;
            let pin = own.iter().find(|it| it.slot.is_none()).map(|close| close.position);
            if pin.is_none() && lineage.last_day(self.facts(), date)? == Some(date) && self.horizon(&lineage)?.is_some()
            {
                replay.unpublished.push(lineage.code.clone());
            }
            self.note_readers(&lineage, date, pin, &mut readers)?;
            published.extend(own);
        }
        published.sort_by_key(|published| published.seq);
        self.recompute_day(&published, &mut replay)?;
        self.gather(&readers, !indices.is_empty(), &mut replay)?;
        Ok(replay)
    }

    fn note_readers(&self, lineage: &Arc<Lineage>, date: Date, pin: Option<Seq>, readers: &mut Readers) -> Result<()> {
        let earliest = |held: &mut Option<Seq>| *held = [*held, pin].into_iter().flatten().min();
        let inputs = lineage.on(date).inputs(self.facts());
        let names = inputs
            .quotes
            .iter()
            .chain(&inputs.fixings)
            .map(Series::as_str)
            .chain(inputs.subjects.iter().map(|it| it.as_str()));
        names.for_each(|name| earliest(readers.pins.entry(name.to_owned()).or_default()));
        for series in inputs.lagged_fixings.iter().filter(|_| pin.is_some()) {
            for fixing in self.latest(Lane::Fixing, series, Span::days(Date::MIN, date.plus_days(-1)))? {
                [fixing.original, fixing.seq]
                    .into_iter()
                    .for_each(|seq| earliest(readers.lagged.entry(seq).or_default()));
            }
        }
        Ok(())
    }

    fn recompute_day(&self, published: &[Published], replay: &mut Replay) -> Result<()> {
        let mut first = BTreeMap::new();
        for it in published.iter().rev() {
            first.insert(&it.index, self.predecessor(it)?);
        }
        self.prepare(first.values().flatten())?;
        let mut shared = BTreeMap::<_, Shared>::new();
        for it in published {
            let irregular =
                [Flag::Stale, Flag::Disregarded, Flag::Late, Flag::Exception].iter().any(|flag| it.flags.has(*flag));
            let detail = if irregular { Detail::Full } else { Detail::None };
            let step = (!it.is_withdrawn()).then(|| self.replay_one(it, detail, shared.entry(it.slot).or_default()));
            let (recomputed, problem, trace) = match step.transpose() {
                Ok(None) => (None, None, None),
                Ok(Some(step)) => {
                    let previous = self.predecessor(it)?.and_then(|previous| previous.level);
                    (step.level(), disagreement(it, &step, previous), step.trace)
                }
                Err(error) if error.kind() == crate::ErrorKind::Storage => return Err(error),
                Err(error) => (None, Some(error.to_string()), None),
            };
            for input in trace.into_iter().flat_map(|trace| trace.inputs).filter(|input| input.usage != Usage::Used) {
                match replay.irregularities.iter_mut().find(|known| known.input == input) {
                    Some(known) if known.indices.contains(&it.index) => {}
                    Some(known) => known.indices.push(it.index.clone()),
                    None => replay.irregularities.push(Irregularity { input, indices: vec![it.index.clone()] }),
                }
            }
            replay.reproduced &= problem.is_none();
            replay.publications.push(Replayed {
                seq: it.seq,
                known_at: it.known_at,
                asserted: it.asserted,
                index: it.index.clone(),
                time: it.slot,
                level: it.level,
                rounded: it.rounded,
                recomputed,
                flags: it.flags,
                calculated_at: it.position,
                restatement: it.restatement,
                problem,
            });
        }
        Ok(())
    }

    /// Finds the events that are for the day or came during it. `narrow` keeps to what the chosen indices read.
    fn gather(&self, readers: &Readers, narrow: bool, replay: &mut Replay) -> Result<()> {
        let (date, day) = (replay.date, Span::days(replay.date, replay.date));
        let pin = |name: &str| readers.pins.get(name).copied().flatten();
        let is_read = |name: &str| !narrow || readers.pins.contains_key(name);
        let mut records: Vec<Record> = self.records(readers.lagged.keys().copied())?;
        let mut other_dates = 0;
        for extent in self.reader().extents(|_| true) {
            let holds = |track: Track, span| extent.outline.reaches(track, span);
            let dated =
                |span| [Track::Close, Track::Fixing, Track::Selection].into_iter().any(|track| holds(track, span));
            let ticks = extent.outline.spans[Track::Tick as usize];
            let other_ticks = holds(Track::Tick, Span::ALL) && !(day.contains(ticks.min) && day.contains(ticks.max));
            if !(dated(day) || (extent.known.overlaps(day) && (other_ticks || dated(Span::ALL)))) {
                continue;
            }
            let _ = self.reader().scan(extent, |decoder, body| {
                let wanted = match &body {
                    Body::Observation(it) => {
                        let is_of_the_day = it.at.utc_date() == date;
                        let listed = if is_of_the_day {
                            Track::of(it) != Track::Tick
                        } else {
                            day.contains(decoder.known_at().nanos())
                        } && decoder.names().get(it.series).is_some_and(|name| is_read(name.as_str()))
                            && !readers.lagged.contains_key(&decoder.seq());
                        other_dates += usize::from(listed && !is_of_the_day);
                        listed && (is_of_the_day || other_dates <= OTHER_DATES_LISTED)
                    }
                    Body::Document { kind, .. } => *kind == Kind::Selection && holds(Track::Selection, day),
                    Body::Publication(_) => false,
                };
                let is_due = |it: &Record| it.event.kind() != Kind::Selection || it.event.at() == Some(date.into());
                records.extend(wanted.then(|| decoder.record(body)).transpose()?.filter(is_due));
                Ok(ControlFlow::Continue(()))
            })?;
        }
        replay.omitted = other_dates.saturating_sub(OTHER_DATES_LISTED) as u64;
        replay.ticks = self.tick_runs(day, is_read, pin)?;

        let mut named: BTreeSet<_> = replay.publications.iter().filter_map(|it| it.restatement).collect();
        named.extend(
            replay.irregularities.iter().filter(|it| it.input.usage == Usage::Exception).filter_map(|it| it.input.seq),
        );
        let is_for_the_day = |record: &Record| {
            named.contains(&record.seq)
                || readers.lagged.contains_key(&record.seq)
                || record.event.at().is_some_and(|at| at.utc_date() == date)
        };
        for record in self.references().iter().filter(|record| !readers.lagged.contains_key(&record.seq)) {
            let about_a_series = match &record.event {
                Event::Correction(correction) => placing(&correction.was).is_some(),
                event => matches!(event.kind(), Kind::Bond | Kind::Rating | Kind::CorporateAction),
            };
            let relevant = !about_a_series || record.event.subject().is_some_and(is_read);
            if relevant && (is_for_the_day(record) || day.contains(record.known_at.nanos())) {
                records.push(Record::clone(record));
            }
        }
        records.sort_by_key(|record| record.seq);
        for record in &records {
            let pin = readers.lagged.get(&record.seq).copied().unwrap_or_else(|| record.event.subject().and_then(pin));
            let timing = match pin {
                _ if record.event.at().is_some() && !is_for_the_day(record) => Timing::OtherDate,
                Some(pin) if record.seq > pin => Timing::Late,
                _ => Timing::InTime,
            };
            let governs = matches!(record.event.kind(), Kind::Signature | Kind::Selection | Kind::Complaint);
            let list = if governs || record.event.is_decision() { &mut replay.decisions } else { &mut replay.inputs };
            list.push(self.arrival(record, timing));
        }
        Ok(())
    }

    fn tick_runs(
        &self,
        day: Span,
        is_read: impl Fn(&str) -> bool,
        pin: impl Fn(&str) -> Option<Seq>,
    ) -> Result<Vec<TickRun>> {
        let names =
            self.lookup.keys.list.iter().filter(|(track, name)| *track == Track::Tick && is_read(name.as_str()));
        let start = |name: &Label| {
            Some((self.lookup.keys.get(Track::Tick, name.as_str())?, pin(name.as_str()), TickRun::empty(name.into())))
        };
        let mut runs: Vec<_> = names.filter_map(|(_, name)| start(name)).collect();
        for extent in self.reader().extents(|outline| outline.reaches(Track::Tick, day)) {
            let page = self.reader().page(extent)?;
            for (key, pin, run) in &mut runs {
                for row in self.reader().rows(&page, *key, day) {
                    let (at, late) = (
                        Instant::from_nanos(row.at).unwrap_or(Instant::MIN),
                        pin.is_some_and(|pin| page.seq(row) > pin),
                    );
                    (run.count, run.late) = (run.count + 1, run.late + u64::from(late));
                    (run.first, run.last) = (run.first.min(at), run.last.max(at));
                }
            }
        }
        runs.sort_by(|a, b| a.2.series.cmp(&b.2.series));
        Ok(runs.into_iter().map(|(_, _, run)| run).filter(|run| run.count > 0).collect())
    }

    fn arrival(&self, record: &Record, timing: Timing) -> Arrival {
        let Record { seq, known_at, asserted, event, .. } = record;
        Arrival {
            seq: *seq,
            known_at: *known_at,
            asserted: *asserted,
            kind: event.kind(),
            subject: event.subject().map(str::to_owned),
            at: event.at(),
            summary: event.summary(),
            source: record.source.clone(),
            actor: record.actor.clone(),
            timing,
            superseded_by: self.superseded_by(*seq),
            standing: self.facts().decisions().get(seq).map(|decision| decision.standing),
        }
    }
}
