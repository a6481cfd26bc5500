//! What was sent in real time: at one moment, through one day, and why.

use super::calculation::{Instantly, round_time, span_of_days};
use super::check::discrepancies;
use crate::questions::citations::{cite_from_record, recorder_for};
use crate::questions::explain::{Traced, figure, traced};
use crate::{Error, Figure, LevelRow, LevelStatus, LevelView, Levels, Result, Stopped};
use index_ledger_engine::{Prefix, Sent, level_or_reason};
use index_ledger_events::{Flags, IndexCode, Label, Scope, Seq, counted};
use index_ledger_finance::{Date, Instant, Level, Number, Span, TimeOfDay};
use index_ledger_indices::{Detail, Hours, Lineage};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet, btree_map::Entry};
use std::{num::NonZeroU32, sync::Arc};

/// About how many of a definition's real-time levels a replay calculates again. `audit` does them all.
const MOST_REPLAYED: usize = 10_000;
/// The most rounds that they are spread over.
const MOST_REPLAYED_ROUNDS: usize = 100;
/// The most indices of which a replay says what their level is with all that is now known.
const MOST_REVISITED: usize = 20;
const MOST_PROBLEMS: usize = 20;

/// What an index last sent by a moment.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SentLevel {
    /// The index's code.
    pub index: IndexCode,
    /// The moment asked about.
    pub asked: Instant,
    /// The event that holds it. Absent if nothing had been sent that day.
    pub round: Option<Seq>,
    /// The instant that the level is for.
    pub at: Option<Instant>,
    /// When the round began to be recorded.
    pub known_at: Option<Instant>,
    /// The prefix that it was calculated from.
    pub calculated_at: Option<Seq>,
    /// The figure sent. Absent if it was withheld.
    pub rounded: Option<Number>,
    /// Its flags.
    pub flags: Flags,
    /// Why it was withheld.
    pub withheld: Option<String>,
    /// How it differs from what follows from that prefix, if it does.
    pub problem: Option<String>,
    /// The figure for the same instant with all that is now known. It is given for at most 20 indices at once.
    pub now: Option<Number>,
    /// The instant to give `explain`, in the view `first`, for this level. A snapshot has that of the round itself.
    pub explain_at: Option<Instant>,
}

/// One definition's rounds on a day.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RoundRun {
    /// Its name.
    pub definition: Label,
    /// How many rounds there were.
    pub rounds: u64,
    /// The instant of the first.
    pub first: Instant,
    /// The instant of the last.
    pub last: Instant,
    /// The longest time between two of them, in seconds.
    pub longest_gap: Option<u64>,
    /// How many levels they sent.
    pub levels: u64,
    /// How many they withheld.
    pub withheld: u64,
    /// How many of the rounds were calculated again: all, or an even spread of them.
    pub recomputed: u64,
    /// The first of the ways in which those differ from the record.
    pub problems: Vec<String>,
}

/// An instant whose last round is still that of another, and which is no snapshot's.
pub(crate) fn just_after(at: Instant) -> Instant {
    at.plus_nanos(1_000_000)
}

/// An index's last round by an instant, on the same day.
pub(crate) fn last_sent(prefix: &Prefix, lineage: &Lineage, instant: Instant) -> Result<Option<Sent>> {
    let (_, zone) = lineage.on(instant.utc_date()).clock(prefix.facts())?;
    let mut span = Span::between(zone.start_of(zone.date_at(instant)), instant);
    while let Some(place) = prefix.reader().last_round(lineage.definition(), span)? {
        // Others of its definition may keep other times.
        let then = prefix.earlier(place.seq);
        if round_time(&then, then.lineage(lineage.code.as_str()).map_or(lineage, |it| it), place.at)? == Some(place.at)
        {
            let sent = prefix.sent(place.seq)?;
            let has_it = sent.round.indices().any(|index| *index == lineage.code);
            return Ok(has_it.then_some(sent));
        }
        span.to = place.at.plus_nanos(-1);
    }
    Ok(None)
}

/// What each of some indices last sent by a time on its own clock, calculated again.
pub(crate) fn sent_at(
    prefix: &Prefix,
    lineages: &[Arc<Lineage>],
    date: Date,
    time: TimeOfDay,
) -> Result<Vec<SentLevel>> {
    let live: Vec<_> = lineages.iter().filter(|it| it.on(date).spec.conventions.session.is_some()).collect();
    let wanted: BTreeSet<_> = live.iter().map(|it| &it.code).collect();
    let (mut checked, mut levels) = (BTreeMap::new(), Vec::new());
    for lineage in &live {
        let (index, asked) = (lineage.code.clone(), lineage.on(date).clock(prefix.facts())?.1.instant(date, time));
        let sent = last_sent(prefix, lineage, asked)?;
        let (mut problem, mut now) = (None, None);
        if let Some(sent) = &sent {
            if let Entry::Vacant(place) = checked.entry(sent.seq) {
                place.insert(discrepancies(prefix, sent, |index| wanted.contains(index))?);
            }
            let mut found = checked.get(&sent.seq).into_iter().flatten();
            problem = found.find(|it| it.index.as_ref().is_none_or(|own| *own == index)).map(|it| it.problem.clone());
        }
        if live.len() <= MOST_REVISITED {
            let at = sent.as_ref().map_or(asked, |it| it.round.at);
            let revisited = level_or_reason(traced(prefix, lineage, at.into(), LevelView::Recomputed, Detail::None))?;
            now = revisited.ok().and_then(|it| it.figure.rounded.filter(|_| it.figure.instant.is_some()));
        }
        let (round, hours) = (sent.as_ref().map(|it| &it.round), lineage.on(date).hours(prefix.facts())?);
        let is_a_snapshots = |at: Instant| hours.snapshots(date).any(|slot| hours.zone.instant(date, slot) == at);
        levels.push(SentLevel {
            asked,
            explain_at: round.map(|it| if is_a_snapshots(it.at) { just_after(it.at) } else { it.at }),
            round: sent.as_ref().map(|it| it.seq),
            at: round.map(|it| it.at),
            known_at: sent.as_ref().map(|it| it.known_at),
            calculated_at: round.map(|it| it.position),
            rounded: round.and_then(|it| it.levels.get(&index).copied()),
            flags: round.map(|it| it.flags_of(&index)).unwrap_or_default(),
            withheld: round.and_then(|it| it.reason_for(&index)).map(str::to_owned),
            problem,
            now,
            index,
        });
    }
    Ok(levels)
}

/// The rounds of a day, as far as they are of some indices.
pub(crate) fn round_runs(prefix: &Prefix, lineages: &[Arc<Lineage>], date: Date) -> Result<Vec<RoundRun>> {
    let mut wanted = BTreeMap::<_, Vec<_>>::new();
    lineages.iter().for_each(|it| wanted.entry(it.definition()).or_default().push(it.clone()));
    let mut runs = Vec::new();
    for (definition, own) in wanted {
        let indices: BTreeSet<_> = own.iter().map(|it| &it.code).collect();
        let places = prefix.reader().rounds(definition, span_of_days(prefix, &own, date, date))?;
        let Some((first, last)) = places.first().zip(places.last()) else { continue };
        let gaps = places.windows(2).map(|pair| seconds_between(pair[0].at, pair[1].at));
        let mut run = RoundRun {
            definition: definition.clone(),
            rounds: places.len() as u64,
            first: first.at,
            last: last.at,
            longest_gap: gaps.max(),
            levels: 0,
            withheld: 0,
            recomputed: 0,
            problems: Vec::new(),
        };
        let stride = places.len().div_ceil((MOST_REPLAYED / indices.len()).clamp(1, MOST_REPLAYED_ROUNDS));
        for (number, place) in places.iter().enumerate() {
            let sent = prefix.sent(place.seq)?;
            run.levels += sent.round.levels.keys().filter(|index| indices.contains(index)).count() as u64;
            run.withheld += sent.round.withheld_indices().filter(|index| indices.contains(index)).count() as u64;
            if number % stride == 0 {
                run.recomputed += 1;
                let found = discrepancies(prefix, &sent, |index| indices.contains(index))?;
                run.problems.extend(found.into_iter().map(|it| match it.index {
                    Some(index) => format!("#{}, {index}: {}", sent.seq, it.problem),
                    None => format!("#{}: {}", sent.seq, it.problem),
                }));
                run.problems.truncate(MOST_PROBLEMS);
            }
        }
        runs.push(run);
    }
    Ok(runs)
}

/// How the level that an index sent in a round came about.
pub(crate) fn traced_round(prefix: &Prefix, code: &IndexCode, sent: &Sent, detail: Detail) -> Result<Traced> {
    let (seq, round) = (sent.seq, &sent.round);
    let Some(rounded) = round.levels.get(code).copied() else {
        let reason = round.reason_for(code).unwrap_or_default();
        return Err(Error::NoLevel(format!("{code} sent no level for {} (#{seq}): {reason}", round.at)));
    };
    let (pinned, recorder) = (prefix.earlier(round.position), recorder_for(detail));
    let lineage = pinned.lineage(code.as_str())?;
    let step = Instantly::new(&pinned, round.at, round.calculation_version, recorder.as_ref()).step(lineage, detail)?;
    let gives_it = |step: &index_ledger_indices::Step| {
        step.level().map(|level| lineage.on(step.state.date).rounded(level)) == Some(rounded)
    };
    let unreproducible =
        || Error::Failed(format!("the level of {code} in #{seq} does not follow from the log: run `audit`"));
    let mut step = step.and_then(Result::ok).filter(gives_it).ok_or_else(unreproducible)?;
    if let Some(recorder) = &recorder {
        cite_from_record(&pinned, &recorder.take(), &mut step)?;
    }
    let index = lineage.on(step.state.date);
    let traced = figure(prefix, index, step, Some(round.at), LevelStatus::Published);
    let (calculated_at, calculation_version) = (round.position, round.calculation_version);
    Ok(Traced {
        figure: Figure { publication: Some(seq), calculated_at, calculation_version, ..traced.figure },
        ..traced
    })
}

/// A sentence on what was sent, to set beside a real-time level that is calculated now.
pub(crate) fn remark_on(sent: &Sent, code: &IndexCode) -> String {
    let (seq, at) = (sent.seq, sent.round.at);
    match sent.round.levels.get(code) {
        Some(level) => format!("The level sent for {at} was {level}, in #{seq}. The view `first` explains that one."),
        None => format!("No level was sent for {at} (#{seq}): {}.", sent.round.reason_for(code).unwrap_or_default()),
    }
}

/// What some indices had last sent at each of some times, so many seconds apart from the open. Each level is listed
/// once, under its own time.
pub(crate) fn sent_through(prefix: &Prefix, scopes: &[Scope], date: Date, seconds: NonZeroU32) -> Result<Levels> {
    let (mut levels, mut stopped, mut read) = (Vec::new(), Vec::new(), BTreeMap::new());
    for lineage in prefix.lineages(scopes)? {
        let (code, hours) = (&lineage.code, lineage.on(date).hours(prefix.facts())?);
        let mut own: Vec<Sent> = Vec::new();
        for place in prefix.reader().rounds(lineage.definition(), Span::between(hours.open(date), hours.end(date)))? {
            let sent: &Sent = match read.entry(place.seq) {
                Entry::Vacant(entry) => entry.insert(prefix.sent(place.seq)?),
                Entry::Occupied(entry) => entry.into_mut(),
            };
            let is_in_it = sent.round.levels.contains_key(code) || sent.round.reason_for(code).is_some();
            own.extend(is_in_it.then(|| sent.clone()));
        }
        let step_of = |sent: &Sent| seconds_between(hours.open(date), sent.round.at).div_ceil(seconds.get().into());
        for sent in own.chunk_by(|a, b| step_of(a) == step_of(b)).filter_map(<[Sent]>::last) {
            let Some((&rounded, level)) = sent.round.levels.get(code).and_then(|it| Some((it, Level::new(*it)?)))
            else {
                continue;
            };
            let (flags, time, status) =
                (sent.round.flags_of(code), Some(hours.zone.time_at(sent.round.at)), LevelStatus::Published);
            levels.push(LevelRow {
                index: code.clone(),
                date,
                level,
                rounded,
                status,
                flags,
                time,
                publication: Some(sent.seq),
            });
        }
        let remarks = shortcomings(code, &own, hours).into_iter();
        stopped.extend(remarks.map(|reason| Stopped { index: code.clone(), date: None, reason }));
    }
    let (position, view) = (prefix.position(), LevelView::First);
    Ok(Levels { position, view, levels, stopped, without_level: Vec::new(), analytics: None })
}

fn seconds_between(earlier: Instant, later: Instant) -> u64 {
    later.nanos().abs_diff(earlier.nanos()) / 1_000_000_000
}

/// What a list of an index's rounds on a day does not show.
fn shortcomings(code: &IndexCode, own: &[Sent], hours: Hours) -> Vec<String> {
    let interval = hours.conventions.session.as_ref().map_or(1, |session| session.interval().unsigned_abs());
    let time = |sent: &Sent| hours.zone.time_at(sent.round.at);
    let mut remarks = Vec::from_iter(own.is_empty().then(|| "it sent no real-time level that day".to_owned()));
    let withheld: Vec<_> = own.iter().filter_map(|sent| Some((sent, sent.round.reason_for(code)?))).collect();
    if let Some((first, reason)) = withheld.first() {
        let count = counted(withheld.len(), "level was", "levels were");
        remarks.push(format!("{count} withheld, the first at {}: {reason}", time(first)));
    }
    let missed = |pair: &[Sent]| (seconds_between(pair[0].round.at, pair[1].round.at) / interval).saturating_sub(1);
    if let Some(first) = own.windows(2).find(|pair| missed(pair) > 0) {
        let count = counted(own.windows(2).map(missed).sum::<u64>(), "round was", "rounds were");
        remarks.push(format!("{count} missed, the first after {}", time(&first[0])));
    }
    remarks
}
