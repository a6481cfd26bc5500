//! One level, with what the index held and how the level came about.

use super::citations::{cite_from_record, cite_previous_close, recorder_for};
use super::levels::status_of;
use crate::questions::levels::published;
use crate::real_time::sent::{just_after, last_sent, remark_on, traced_round};
use crate::{Error, LevelStatus, LevelView, Result};
use index_ledger_engine::Prefix;
use index_ledger_engine::Run;
use index_ledger_engine::{Placement, Published, pinned_state};
use index_ledger_events::{Event, Flags, IndexCode, Kind, Label, Seq};
use index_ledger_finance::{At, Date, Instant, Level, Number};
use index_ledger_indices::{Breach, Detail, Index, Lineage, Request, Shared, Step, Table, Taped, Term, Trace};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A level, and where it stands.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Figure {
    /// The prefix of the log that this answer was computed from.
    pub position: Seq,
    /// The index's code.
    pub index: IndexCode,
    /// What the index measures.
    pub title: String,
    /// The business day: the last on or before the one asked for.
    pub date: Date,
    /// The instant of a snapshot or a real-time level. Absent for the close.
    pub instant: Option<Instant>,
    /// To 15 decimals. Absent while the index is paused or suspended.
    pub level: Option<Level>,
    /// The publication figure.
    pub rounded: Option<Number>,
    /// Where the level comes from.
    pub status: LevelStatus,
    /// What there is to know about it.
    pub flags: Flags,
    /// Why it could not be published as it stands.
    pub doubts: Vec<String>,
    /// The values that are beyond a limit.
    pub breaches: Vec<Breach>,
    /// The event that published it.
    pub publication: Option<Seq>,
    /// The prefix that the level itself was calculated from. A publication's is the one it pins.
    pub calculated_at: Seq,
    /// The name of its definition.
    pub definition: Label,
    /// The version of the definition in force that day.
    pub definition_version: u32,
    /// The version of the family's calculation.
    pub calculation_version: u32,
}

/// An index at one moment.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct IndexState {
    /// The level.
    #[serde(flatten)]
    pub figure: Figure,
    /// Constituents and weights, a curve, or open contracts.
    pub holdings: Vec<Table>,
    /// Its statistics.
    pub analytics: Vec<Term>,
}

/// How a level came about, written by the calculation that gives it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Explanation {
    /// The level.
    #[serde(flatten)]
    pub figure: Figure,
    /// The formula, its terms, the workings and every input.
    #[serde(flatten)]
    pub trace: Trace,
    /// Inputs that have been corrected since the level was calculated.
    pub superseded: Vec<Superseded>,
    /// The same for each level of another index that it read.
    pub built_on: Vec<Explanation>,
}

/// An input that no longer stands.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Superseded {
    /// The input.
    pub seq: Seq,
    /// The correction that stands in its place.
    pub by: Seq,
}

/// A level, with as much of its explanation as was asked for.
pub(crate) struct Traced {
    pub figure: Figure,
    pub trace: Trace,
    pub tape: Option<Arc<Taped>>,
}

/// An index's level, holdings and analytics at a close or an instant.
pub(crate) fn state(prefix: &Prefix, index: &str, at: At, view: LevelView) -> Result<IndexState> {
    let Traced { figure, trace: Trace { holdings, analytics, .. }, .. } =
        traced(prefix, prefix.lineage(index)?, at, view, Detail::Holdings)?;
    Ok(IndexState { figure, holdings, analytics })
}

/// How an index's level at a close or an instant came about.
pub(crate) fn explain(prefix: &Prefix, index: &str, at: At, view: LevelView) -> Result<Explanation> {
    explanation(prefix, traced(prefix, prefix.lineage(index)?, at, view, Detail::Full)?, view)
}

/// How the level of one publication came about, whether or not it has since been restated.
pub(crate) fn explain_publication(prefix: &Prefix, seq: Seq) -> Result<Explanation> {
    explanation(prefix, traced_publication(prefix, &publication_at(prefix, seq)?, Detail::Full)?, LevelView::Official)
}

pub(crate) fn publication_at(prefix: &Prefix, seq: Seq) -> Result<Published> {
    let record = prefix.record(seq)?;
    let Event::Publication(publication) = record.event else {
        return Err(Error::Invalid(format!("#{seq} is a {}, not a publication", record.event.word())));
    };
    Ok(Published { seq, known_at: record.known_at, asserted: record.asserted, publication })
}

pub(crate) fn explanation(
    prefix: &Prefix,
    Traced { figure, trace, .. }: Traced,
    view: LevelView,
) -> Result<Explanation> {
    let (mut superseded, mut built_on) = (Vec::new(), Vec::new());
    for input in &trace.inputs {
        match (input.kind, input.seq, input.at) {
            (Kind::Publication, Some(seq), _) => built_on.push(explain_publication(prefix, seq)?),
            (Kind::Publication, None, Some(at)) => {
                let view = if view == LevelView::First { LevelView::Official } else { view };
                let then = figure.publication.map_or_else(|| prefix.clone(), |seq| prefix.earlier(seq));
                built_on.push(explain(&then, &input.subject, at, view)?);
            }
            (_, Some(seq), _) => superseded.extend(prefix.superseded_by(seq).map(|by| Superseded { seq, by })),
            _ => {}
        }
    }
    Ok(Explanation { figure, trace, superseded, built_on })
}

pub(crate) fn traced(prefix: &Prefix, lineage: &Lineage, at: At, view: LevelView, detail: Detail) -> Result<Traced> {
    let placement = match at {
        At::Date(date) => Placement::Close(date),
        At::Instant(instant) => Placement::of(lineage, prefix.facts(), instant)?,
    };
    let code = &lineage.code;
    let (date, instant) = match placement {
        Placement::Live { date, instant, .. } => (date, Some(instant)),
        Placement::Close(by) => {
            let before_base = || Error::NoLevel(format!("{code} starts with its close of {}", lineage.base_date()));
            // A published day stays one, even if it has since been declared a holiday.
            let published =
                published(prefix, code, view, by, by)?.iter().find(|it| it.slot.is_none()).map(|it| it.date);
            (published.or(lineage.last_day(prefix.facts(), by)?).ok_or_else(before_base)?, None)
        }
    };
    let (index, shared) = (lineage.on(date), Shared::default());
    let zone = index.clock(prefix.facts())?.1;
    let is_asked = |published: &&Published| published.slot.map(|slot| zone.instant(date, slot)) == instant;
    let sent = match instant {
        Some(instant) if view == LevelView::First || detail.is_full() => last_sent(prefix, lineage, instant)?,
        _ => None,
    };
    if let Some(published) = published(prefix, code, view, date, date)?.iter().find(is_asked) {
        let mut traced = traced_publication(prefix, published, detail)?;
        traced.trace.notes.extend(sent.filter(|it| Some(it.round.at) == instant).map(|sent| {
            let (remark, then) = (remark_on(&sent, code), just_after(sent.round.at));
            format!("This is the snapshot, which waits for ticks on their way. {remark} Ask for {then} to get it.")
        }));
        return Ok(traced);
    }
    if view == LevelView::First {
        let position = prefix.position();
        let unsent = || Error::NotFound(format!("{code} had not been published for {at} at position {position}"));
        return traced_round(prefix, code, &sent.ok_or_else(unsent)?, detail);
    }

    let step = match placement {
        Placement::Live { after, .. } => {
            let mut run = Run::new(prefix);
            for member in prefix.catalogue()?.with_upstream([code]) {
                run.add(&member, view.start(), if member.code == *code { after } else { date })?;
            }
            run.run(|_| Ok(None))?;
            if let Some(stop) = run.stop_of(code) {
                return Err(Error::NoLevel(stop.explained(code)));
            }
            let recorder = recorder_for(detail);
            let request = Request { instant, detail, ..Request::close(date, &shared) };
            let mut step = run.door_on_record(recorder.as_ref()).live(lineage, after, &request)?;
            if let Some(recorder) = &recorder {
                cite_from_record(prefix, &recorder.take(), &mut step)?;
            }
            step
        }
        Placement::Close(_) => explained_close(prefix, code, date, view, detail)?,
    };
    let mut traced = figure(prefix, index, step, instant, view.unpublished());
    traced.trace.notes.extend(sent.map(|sent| remark_on(&sent, code)));
    Ok(traced)
}

fn explained_close(prefix: &Prefix, code: &IndexCode, date: Date, view: LevelView, detail: Detail) -> Result<Step> {
    let recorder = recorder_for(detail);
    let mut run = Run::of(prefix, &[(code.clone(), date)].into(), view.start())?;
    run.explain = Some((code.clone(), date, detail));
    run.recorder = recorder.as_ref();
    let mut explained = None;
    run.run(|moment| {
        let reads = recorder.as_ref().map(|recorder| recorder.take());
        if moment.step.trace.is_some() {
            if let Some(reads) = reads {
                cite_from_record(prefix, &reads, moment.step)?;
            }
            let trace = moment.step.trace.take();
            explained = Some(Step { trace, ..moment.step.clone() });
        }
        Ok(None)
    })?;
    explained.ok_or_else(|| {
        Error::NoLevel(match run.stop_of(code) {
            Some(stop) => stop.explained(code),
            None => format!("{code} was not published for {date}, though later days were: see `impact`"),
        })
    })
}

pub(crate) fn traced_publication(prefix: &Prefix, published: &Published, detail: Detail) -> Result<Traced> {
    let recorder = recorder_for(detail);
    let mut step = prefix.replay_one_on_record(published, detail, &Shared::default(), recorder.as_ref())?;
    let migrated = published.flags.has(index_ledger_events::Flag::Migrated);
    if pinned_state(step.state.clone(), published).is_none() || (step.level() != published.level && !migrated) {
        return Err(published.unreproducible());
    }
    let pinned = prefix.earlier(published.position);
    if let Some(recorder) = &recorder {
        cite_from_record(&pinned, &recorder.take(), &mut step)?;
        cite_previous_close(prefix, published, &mut step)?;
    }
    let index = pinned.lineage(published.index.as_str())?.on(published.date);
    let zone = index.clock(pinned.facts())?.1;
    let (ours, instant) = (step.level(), published.slot.map(|slot| zone.instant(published.date, slot)));
    let Traced { figure, mut trace, tape } = figure(prefix, index, step, instant, status_of(published));
    if let Some(ours) = ours.filter(|_| migrated) {
        trace.notes.push(format!("The level is as an earlier system published it. This calculation gives {ours}."));
    }
    let figure = Figure {
        level: published.level,
        rounded: published.rounded,
        flags: published.flags,
        publication: Some(published.seq),
        calculated_at: published.position,
        calculation_version: published.calculation_version,
        ..figure
    };
    Ok(Traced { figure, trace, tape })
}

pub(crate) fn figure(
    prefix: &Prefix,
    index: &Index,
    step: Step,
    instant: Option<Instant>,
    status: LevelStatus,
) -> Traced {
    let figure = Figure {
        position: prefix.position(),
        index: index.spec.code.clone(),
        title: index.spec.title.clone(),
        date: step.state.date,
        instant,
        level: step.level(),
        rounded: step.level().map(|level| index.rounded(level)),
        status,
        flags: step.flags,
        doubts: step.doubts,
        breaches: step.breaches,
        publication: None,
        calculated_at: prefix.position(),
        definition: index.definition.name.clone(),
        definition_version: index.definition.version,
        calculation_version: index.calculation_version(),
    };
    Traced { figure, trace: step.trace.unwrap_or_default(), tape: step.tape }
}
