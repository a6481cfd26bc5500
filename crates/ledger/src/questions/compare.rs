//! One level as known at two times, and the events that moved it from the one to the other.
//!
//! A level is a function of a prefix of the log, so those events are found by bisecting on the position. That needs
//! no knowledge of what an index reads, and the moves found add up to the whole difference.

use super::explain::state;
use crate::recalculation::basis_points;
use crate::{ChangeSummary, Error, Figure, LevelView, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::{Event, Seq};
use index_ledger_finance::{At, Level, Number};
use schemars::JsonSchema;
use serde::Serialize;

/// After this many moves, the rest are given as one.
const MOST_SHIFTS: usize = 12;
const MOST_CAUSES: usize = 50;

/// A level as known at two times.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Comparison {
    /// The later prefix of the log.
    pub position: Seq,
    /// The earlier prefix.
    pub earlier_position: Seq,
    /// The level at the earlier prefix. Absent if there was none.
    pub earlier: Option<Figure>,
    /// The level at the later prefix. Absent if there is none.
    pub later: Option<Figure>,
    /// Later less earlier, in points.
    pub difference: Option<Number>,
    /// The same in basis points of the earlier level.
    pub difference_bp: Option<Number>,
    /// The moves that lead from the one to the other, in log order. Moves that cancel out may be passed over.
    pub shifts: Vec<Shift>,
}

/// An event after which the level was another.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Shift {
    /// The event; or, if there were many moves, the run of events that holds the rest.
    pub event: ChangeSummary,
    /// The level before it.
    pub before: Option<Level>,
    /// The level after it.
    pub after: Option<Level>,
    /// After less before.
    pub points: Option<Number>,
    /// The decision that a publication restates under, or that a signature put into effect.
    pub decision: Option<Seq>,
    /// The first of the corrections and late inputs that the decision took in.
    pub causes: Vec<ChangeSummary>,
}

fn moved(before: Option<Level>, after: Option<Level>) -> Option<Number> {
    Some(after?.value() - before?.value())
}

/// Compares a level in this view with the same level at an earlier position.
pub(crate) fn compare(prefix: &Prefix, earlier: Seq, index: &str, at: At, view: LevelView) -> Result<Comparison> {
    prefix.lineage(index)?;
    if earlier > prefix.position() {
        let cause = format!("the earlier time is at position {earlier}, after the later at {}", prefix.position());
        return Err(Error::Invalid(format!("{cause}: swap them")));
    }
    let figure = |position: Seq| match state(&prefix.earlier(position), index, at, view) {
        Ok(state) => Ok(Some(state.figure)),
        Err(Error::NoLevel(_) | Error::NotFound(_) | Error::Invalid(_)) => Ok(None),
        Err(error) => Err(error),
    };
    let level = |figure: &Option<Figure>| figure.as_ref().and_then(|figure| figure.level);
    let (first, last) = (figure(earlier)?, figure(prefix.position())?);
    let (start, end) = (level(&first), level(&last));

    // Each span of positions has different levels at its two ends. The earliest is on top.
    let (mut spans, mut shifts) = (vec![((earlier, start), (prefix.position(), end))], Vec::new());
    while let Some(((low, before), (high, after))) = spans.pop() {
        if before == after {
            continue;
        } else if shifts.len() + 1 == MOST_SHIFTS {
            shifts.extend((before != end).then(|| shift(prefix, low, prefix.position(), before, end)).transpose()?);
            break;
        } else if low.next() == high {
            shifts.push(shift(prefix, low, high, before, after)?);
        } else {
            let middle = Seq(low.0.midpoint(high.0));
            let middle = (middle, level(&figure(middle)?));
            spans.extend([(middle, (high, after)), ((low, before), middle)]);
        }
    }
    let difference = moved(start, end);
    let difference_bp = difference.zip(start).and_then(|(points, start)| basis_points(points, start.value()));
    Ok(Comparison {
        position: prefix.position(),
        earlier_position: earlier,
        earlier: first,
        later: last,
        difference,
        difference_bp: difference_bp.map(|bp| bp.round(2)),
        shifts,
    })
}

fn shift(prefix: &Prefix, low: Seq, high: Seq, before: Option<Level>, after: Option<Level>) -> Result<Shift> {
    let (record, count) = (prefix.record(low.next())?, high.0 - low.0);
    let decision = match &record.event {
        Event::Publication(publication) => publication.restatement,
        Event::Signature(signature) => Some(signature.proposal),
        _ => None,
    };
    let decision = decision.filter(|_| count == 1);
    let causes = match decision.map(|seq| prefix.record(seq)).transpose()?.map(|record| record.event) {
        Some(Event::Restatement(it)) => prefix.records(it.absorbs.iter().copied().take(MOST_CAUSES))?,
        _ => Vec::new(),
    };
    Ok(Shift {
        event: ChangeSummary::of(&record, high, count.try_into().unwrap_or(usize::MAX)),
        before,
        after,
        points: moved(before, after),
        decision,
        causes: causes.iter().map(|cause| ChangeSummary::of(cause, cause.seq, 1)).collect(),
    })
}
