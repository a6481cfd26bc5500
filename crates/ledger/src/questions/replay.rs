//! One day as an auditor's working paper: what arrived, what was decided, what was published, and whether it recomputes.

use super::citations::{cite_from_record, cite_previous_close, recorder_for};
use super::held::snapshots_left_behind;
use super::names_read::{Inquiry, NamesRead};
use crate::real_time::sent::{round_runs, sent_at};
use crate::writers::authentication::Authenticator;
use crate::{HeldBack, Result, RoundRun, SentLevel, audit::disagreement};
use index_ledger_engine::Published;
use index_ledger_engine::lookup::EventClass;
use index_ledger_engine::{Prefix, placing};
use index_ledger_events::facts::Standing;
use index_ledger_events::wire::Body;
use index_ledger_events::{
    Actor, Authentication, Event, Flag, Flags, IndexCode, Kind, Label, Record, Scope, Seq, Series, Source, worded,
};
use index_ledger_finance::Span;
use index_ledger_finance::{At, Date, Instant, Level, Number, TimeOfDay};
use index_ledger_indices::{Detail, InputUse, ObservationKind, Shared, Usage};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

/// The most closes and fixings of other dates that are listed.
const OTHER_DATES_LISTED: usize = 200;
/// The classes of event that are listed one by one.
const DATED: [EventClass; 4] = [EventClass::Close, EventClass::Fixing, EventClass::Selection, EventClass::Reference];

/// A day's working paper. Days run in UTC, but for publications and rounds, which are of each index's own day.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Replay {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The day.
    pub date: Date,
    /// Whether every publication recomputes, and every real-time level that was calculated again.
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
    /// Events from before the day that shaped its levels: definitions, calendars, reviews, terms and corrections.
    pub standing: Vec<Arrival>,
    /// The real-time levels sent, by definition.
    pub rounds: Vec<RoundRun>,
    /// If a time was asked about, what each index last sent by then.
    pub sent: Vec<SentLevel>,
    /// Snapshots that were blocked, and that the close went out without.
    pub withheld: Vec<HeldBack>,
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
    /// What that name rests on.
    pub authentication: Authentication,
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
    /// What the name of whoever published it rests on.
    pub authentication: Authentication,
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
    pins: BTreeMap<Label, Option<Seq>>,
    /// Fixings that bear on the day although they are dated before it.
    lagged: BTreeMap<Seq, Option<Seq>>,
}

/// Replays a day for some indices, or for all. With a time, it says what each had sent by then, on its own clock.
pub(crate) fn replay(prefix: &Prefix, date: Date, time: Option<TimeOfDay>, indices: &[Scope]) -> Result<Replay> {
    let (inputs, ticks, decisions, publications, irregularities, unpublished) = Default::default();
    let (position, reproduced, omitted) = (prefix.position(), true, 0);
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
        standing: Vec::new(),
        rounds: Vec::new(),
        sent: Vec::new(),
        withheld: Vec::new(),
    };
    let (mut readers, mut published) = (Readers::default(), Vec::new());
    let inquiry = Inquiry::new(!indices.is_empty());
    let chosen = prefix.lineages(indices)?;
    let lineages = prefix.catalogue()?.with_upstream(chosen.iter().map(|lineage| &lineage.code));
    let mut openings = Vec::new();
    for lineage in &lineages {
        if let Some(first) = prefix.reader().publications(&lineage.code, date, date)?.first() {
            openings.extend(prefix.predecessor(first)?);
        }
    }
    prefix.prepare(&openings)?;
    for lineage in lineages {
        let own = prefix.reader().publications(&lineage.code, date, date)?;
        let pin = own.iter().find(|it| it.slot.is_none()).map(|close| close.position);
        if pin.is_none() && lineage.last_day(prefix.facts(), date)? == Some(date) && prefix.horizon(&lineage)?.is_some()
        {
            replay.unpublished.push(lineage.code.clone());
        }
        note_readers(prefix, inquiry.names_read(prefix, &lineage, date)?, date, pin, &mut readers)?;
        published.extend(own);
        replay.withheld.extend(snapshots_left_behind(prefix, &lineage, date, date, &mut Default::default())?);
    }
    published.sort_by_key(|published| published.seq);
    let mut cited = recompute_day(prefix, &published, !indices.is_empty(), &mut replay)?;
    gather(prefix, &readers, !indices.is_empty(), &mut replay)?;
    for listed in replay.inputs.iter().chain(&replay.decisions) {
        cited.remove(&listed.seq);
    }
    for record in prefix.records(cited)?.iter().filter(|it| it.event.kind() != Kind::Publication) {
        let is_a_tick = placing(&record.event).is_some_and(|(class, ..)| class == EventClass::Tick);
        replay.standing.extend((!is_a_tick).then(|| arrival(prefix, record, Timing::InTime)));
    }
    authenticate(prefix, &mut replay)?;
    replay.rounds = round_runs(prefix, &chosen, date)?;
    if let Some(time) = time {
        replay.sent = sent_at(prefix, &chosen, date, time)?;
        if replay.sent.is_empty() {
            return Err(crate::Error::Invalid(
                "no index asked about has a session, so none sends real-time levels: leave out the time".into(),
            ));
        }
    }
    replay.reproduced &= replay.rounds.iter().all(|it| it.problems.is_empty());
    replay.reproduced &= replay.sent.iter().all(|it| it.problem.is_none());
    Ok(replay)
}

fn authenticate(prefix: &Prefix, replay: &mut Replay) -> Result<()> {
    let arrivals = replay.inputs.iter_mut().chain(&mut replay.decisions).chain(&mut replay.standing);
    let mut listed: Vec<_> = arrivals.map(|it| (it.seq, &mut it.authentication)).collect();
    listed.extend(replay.publications.iter_mut().map(|it| (it.seq, &mut it.authentication)));
    let found = BTreeMap::from_iter(Authenticator::new(prefix)?.of_each(listed.iter().map(|(seq, _)| *seq).collect())?);
    listed.into_iter().for_each(|(seq, own)| *own = found.get(&seq).cloned().unwrap_or_default());
    Ok(())
}

fn note_readers(prefix: &Prefix, names: NamesRead, date: Date, pin: Option<Seq>, readers: &mut Readers) -> Result<()> {
    let earliest = |held: &mut Option<Seq>| *held = [*held, pin].into_iter().flatten().min();
    for name in names.of_the_day {
        earliest(readers.pins.entry(name).or_default());
    }
    for series in names.earlier_fixings.iter().filter(|_| pin.is_some()) {
        for fixing in prefix.latest(ObservationKind::Fixing, &series.into(), Span::through(date.plus_days(-1)))? {
            [fixing.original, fixing.seq].into_iter().for_each(|seq| earliest(readers.lagged.entry(seq).or_default()));
        }
    }
    Ok(())
}

/// Gives every event that the publications cite. `narrow` is for a few chosen indices, which are all explained.
fn recompute_day(prefix: &Prefix, published: &[Published], narrow: bool, replay: &mut Replay) -> Result<BTreeSet<Seq>> {
    let mut shared = BTreeMap::<_, Shared>::new();
    let mut cited = BTreeSet::new();
    for it in published {
        let irregular =
            [Flag::Stale, Flag::Disregarded, Flag::Late, Flag::Exception].iter().any(|flag| it.flags.has(*flag));
        let catalogue = prefix.catalogue()?;
        let is_a_sub_index = catalogue.get(it.index.as_str()).is_some_and(|lineage| lineage.is_a_sub_index(catalogue));
        let is_explained = irregular || narrow || !is_a_sub_index;
        let detail = if is_explained { Detail::Full } else { Detail::None };
        let step = (!it.is_withdrawn()).then(|| {
            let (recorder, shared) = (recorder_for(detail), shared.entry(it.slot).or_default());
            let mut step = prefix.replay_one_on_record(it, detail, shared, recorder.as_ref())?;
            if let Some(recorder) = recorder {
                cite_from_record(&prefix.earlier(it.position), &recorder.take(), &mut step)?;
                cite_previous_close(prefix, it, &mut step)?;
            }
            Ok::<_, crate::Error>(step)
        });
        let (recomputed, problem, trace) = match step.transpose() {
            Ok(None) => (None, None, None),
            Ok(Some(step)) => {
                let previous = prefix.predecessor(it)?.and_then(|previous| previous.level);
                (step.level(), disagreement(prefix, it, &step, previous)?, step.trace)
            }
            Err(error) if error.kind() == crate::ErrorKind::Storage => return Err(error),
            Err(error) => (None, Some(error.to_string()), None),
        };
        let inputs = trace.map(|trace| trace.inputs).unwrap_or_default();
        cited.extend(inputs.iter().filter(|input| input.usage == Usage::Used).filter_map(|input| input.seq));
        for input in inputs.into_iter().filter(|input| input.usage != Usage::Used) {
            match replay.irregularities.iter_mut().find(|known| known.input == input) {
                Some(known) if known.indices.contains(&it.index) => {}
                Some(known) => known.indices.push(it.index.clone()),
                None => replay.irregularities.push(Irregularity { input, indices: vec![it.index.clone()] }),
            }
        }
        replay.reproduced &= problem.is_none();
        replay.publications.push(Replayed {
            authentication: Authentication::default(),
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
    Ok(cited)
}

/// Finds the events that are for the day or came during it. `narrow` keeps to what the chosen indices read.
fn gather(prefix: &Prefix, readers: &Readers, narrow: bool, replay: &mut Replay) -> Result<()> {
    let (date, day) = (replay.date, Span::days(replay.date, replay.date));
    let pin = |name: &str| readers.pins.get(name).copied().flatten();
    let is_read = |name: &str| !narrow || readers.pins.contains_key(name);
    let mut records: Vec<Record> = prefix.records(readers.lagged.keys().copied())?;
    let mut other_dates = 0;
    let mut documents = Vec::new();
    for segment in prefix.reader().segments(|_| true) {
        let holds = |class: EventClass, span| segment.summary.reaches(class, span);
        let dated = |span| DATED.into_iter().any(|class| holds(class, span));
        let ticks = segment.summary.span(EventClass::Tick);
        let other_ticks = !ticks.is_empty() && (ticks.from < day.from || ticks.to > day.to);
        if !(dated(day) || (segment.known.overlaps(day) && (other_ticks || dated(Span::ALL)))) {
            continue;
        }
        let _ = prefix.reader().scan(segment, |decoder, body| {
            let wanted = match &body {
                Body::Observation(it) => {
                    let is_of_the_day = it.at.utc_date() == date;
                    let listed = if is_of_the_day {
                        EventClass::of(it) != EventClass::Tick
                    } else {
                        day.contains(decoder.known_at())
                    } && decoder.names().get(it.series).is_some_and(|name| is_read(name))
                        && !readers.lagged.contains_key(&decoder.seq());
                    other_dates += usize::from(listed && !is_of_the_day);
                    listed && (is_of_the_day || other_dates <= OTHER_DATES_LISTED)
                }
                Body::Document { kind: Kind::Selection, .. } => holds(EventClass::Selection, day),
                Body::Document { .. } => {
                    let record = decoder.record(body)?;
                    let is_dated_today = record.event.at().is_some_and(|at| at.utc_date() == date);
                    if record.event.is_market_data() && (is_dated_today || day.contains(record.known_at)) {
                        documents.push(record);
                    }
                    return Ok(ControlFlow::Continue(()));
                }
                Body::Publication(_) | Body::Round { .. } => false,
            };
            let is_due = |it: &Record| it.event.kind() != Kind::Selection || it.event.at() == Some(date.into());
            records.extend(wanted.then(|| decoder.record(body)).transpose()?.filter(is_due));
            Ok(ControlFlow::Continue(()))
        })?;
    }
    replay.omitted = other_dates.saturating_sub(OTHER_DATES_LISTED) as u64;
    replay.ticks = tick_runs(prefix, day, is_read, pin)?;

    let mut named: BTreeSet<_> = replay.publications.iter().filter_map(|it| it.restatement).collect();
    named.extend(
        replay.irregularities.iter().filter(|it| it.input.usage == Usage::Exception).filter_map(|it| it.input.seq),
    );
    let is_for_the_day = |record: &Record| {
        named.contains(&record.seq)
            || readers.lagged.contains_key(&record.seq)
            || record.event.at().is_some_and(|at| at.utc_date() == date)
    };
    let documents = prefix.rules().map(|record| &**record).chain(&documents);
    for record in documents.filter(|record| !readers.lagged.contains_key(&record.seq)) {
        let about_a_series = match &record.event {
            Event::Correction(correction) => placing(&correction.was).is_some(),
            event => matches!(event.kind(), Kind::Bond | Kind::Rating | Kind::CorporateAction),
        };
        let relevant = !about_a_series || record.event.subject().is_some_and(is_read);
        if relevant && (is_for_the_day(record) || day.contains(record.known_at)) {
            records.push(record.clone());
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
        let is_decision = prefix.facts().decisions().contains_key(&record.seq);
        let list = if governs || is_decision { &mut replay.decisions } else { &mut replay.inputs };
        list.push(arrival(prefix, record, timing));
    }
    Ok(())
}

fn tick_runs(
    prefix: &Prefix,
    day: Span,
    is_read: impl Fn(&str) -> bool,
    pin: impl Fn(&str) -> Option<Seq>,
) -> Result<Vec<TickRun>> {
    let reader = prefix.reader();
    let ticking = reader.keys().all().filter(|(_, class, name)| *class == EventClass::Tick && is_read(name.as_str()));
    let mut runs: Vec<_> =
        ticking.map(|(key, _, name)| (key, pin(name.as_str()), TickRun::empty(name.into()))).collect();
    for segment in reader.segments(|summary| summary.reaches(EventClass::Tick, day)) {
        let page = reader.page(segment)?;
        for (key, pin, run) in &mut runs {
            for row in reader.rows(&page, *key, day) {
                run.count += 1;
                run.late += u64::from(pin.is_some_and(|pin| row.seq > pin));
                run.first = run.first.min(row.at);
                run.last = run.last.max(row.at);
            }
        }
    }
    let mut runs: Vec<_> = runs.into_iter().map(|(_, _, run)| run).filter(|run| run.count > 0).collect();
    runs.sort_by(|a, b| a.series.cmp(&b.series));
    Ok(runs)
}

fn arrival(prefix: &Prefix, record: &Record, timing: Timing) -> Arrival {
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
        authentication: Authentication::default(),
        timing,
        superseded_by: prefix.superseded_by(*seq),
        standing: prefix.facts().decisions().get(seq).map(|decision| decision.standing),
    }
}
