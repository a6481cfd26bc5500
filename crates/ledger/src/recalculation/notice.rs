//! The market notice of a restatement, derived from the log.

use super::{ChangeSummary, basis_points};
use crate::recalculation::restate::restated_ranges;
use crate::recalculation::weigh::weigh;
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::facts::Standing;
use index_ledger_events::{Actor, Event, IndexCode, Restatement, Seq, Text};
use index_ledger_finance::{Date, Instant, Level, Number, TimeOfDay};
use schemars::JsonSchema;
use serde::Serialize;

/// The most changes that a notice describes one by one.
const DESCRIBED: usize = 200;

/// What a restatement changed, for those who use the indices.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Notice {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The decision to restate.
    pub decision: Seq,
    /// On what authority it stands. While it is only proposed, the notice is a draft.
    pub standing: Standing,
    /// Who proposed it.
    pub actor: Actor,
    /// The committee members who signed it.
    pub signers: Vec<Actor>,
    /// When it took effect.
    pub effective_at: Option<Instant>,
    /// Whether that time was asserted by its writer, and not read from the clock.
    pub asserted: bool,
    /// The indices restated.
    pub indices: Vec<IndexCode>,
    /// The first date.
    pub from: Date,
    /// Why.
    pub reason: Text,
    /// What the recalculation policy said.
    pub policy_clause: Option<Text>,
    /// The corrections and late inputs that it takes in.
    pub changes: Vec<ChangeSummary>,
    /// Each level that changes.
    pub levels: Vec<NoticeRow>,
}

/// One level, before and after.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct NoticeRow {
    /// The index's code.
    pub index: IndexCode,
    /// The business day.
    pub date: Date,
    /// The local time of a snapshot. Absent for the close.
    pub time: Option<TimeOfDay>,
    /// The publication figure before. Absent if there was none.
    pub old: Option<Number>,
    /// The publication figure after. Absent if it is withdrawn.
    pub new: Option<Number>,
    /// Old less new, in basis points of the new level.
    pub error_bp: Option<Number>,
}

/// The notice of a restatement, or the draft for one that awaits signatures.
pub(crate) fn notice(prefix: &Prefix, seq: Seq) -> Result<Notice> {
    let not_one = || Error::NotFound(format!("#{seq} is not a restatement: `log --kind restatement` lists them"));
    let decision = prefix.facts().decisions().get(&seq).ok_or_else(not_one)?;
    let Some(Event::Restatement(restatement)) = decision.event() else { return Err(not_one()) };
    let (described, rest) = restatement.absorbs.split_at(restatement.absorbs.len().min(DESCRIBED));
    let mut changes: Vec<_> =
        prefix.records(described.iter().copied())?.iter().map(|it| ChangeSummary::of(it, it.seq, 1)).collect();
    if let Some((first, last)) = rest.first().zip(rest.last()) {
        changes.push(ChangeSummary::of(&prefix.record(*first)?, *last, rest.len()));
    }
    let enactment = decision.effective.map(|effective| prefix.record(effective)).transpose()?;
    Ok(Notice {
        position: prefix.position(),
        decision: seq,
        standing: decision.standing,
        actor: decision.proposal.actor.clone(),
        signers: decision.signed_by(),
        effective_at: enactment.as_ref().map(|it| it.known_at),
        asserted: enactment.is_some_and(|it| it.asserted),
        indices: restatement.indices.clone(),
        from: restatement.from,
        reason: restatement.reason.clone(),
        policy_clause: restatement.policy_clause.clone(),
        changes,
        levels: match decision.effective {
            Some(effective) => restated_levels(prefix, seq, restatement, effective)?,
            None => proposed_levels(prefix, restatement)?,
        },
    })
}

fn restated_levels(prefix: &Prefix, seq: Seq, restatement: &Restatement, effective: Seq) -> Result<Vec<NoticeRow>> {
    let mut rows = Vec::new();
    for index in &restatement.indices {
        let before = prefix.reader_before(effective).official(index, restatement.from, Date::MAX)?;
        let mut after = prefix.reader().publications(index, restatement.from, Date::MAX)?;
        after.retain(|published| published.restatement == Some(seq));
        after.sort_by_key(|published| published.when());
        for new in after {
            let old = before.get(&new.when());
            let levels = [old.and_then(|old| old.level), new.level];
            rows.extend(row(index, new.when(), levels, [old.and_then(|old| old.rounded), new.rounded]));
        }
    }
    Ok(rows)
}

fn proposed_levels(prefix: &Prefix, restatement: &Restatement) -> Result<Vec<NoticeRow>> {
    let mut weighed = weigh(prefix, &restated_ranges(prefix, &restatement.indices, restatement.from)?, &[])?;
    let mut rows = Vec::new();
    for index in &restatement.indices {
        let lineage = prefix.lineage(index.as_str())?;
        for (when, day) in weighed.remove(index).into_iter().flat_map(|weighed| weighed.days) {
            let levels = [day.official, day.recomputed];
            rows.extend(row(index, when, levels, levels.map(|level| Some(lineage.on(when.date).rounded(level?)))));
        }
    }
    Ok(rows)
}

fn row(
    index: &IndexCode,
    when: index_ledger_engine::When,
    levels: [Option<Level>; 2],
    [old, new]: [Option<Number>; 2],
) -> Option<NoticeRow> {
    let error_bp = levels[0].zip(levels[1]).and_then(|(old, new)| basis_points(old.value() - new.value(), new.value()));
    let error_bp = error_bp.map(|bp| bp.round(2));
    (levels[0] != levels[1]).then(|| NoticeRow {
        index: index.clone(),
        date: when.date,
        time: when.slot,
        old,
        new,
        error_bp,
    })
}
