//! All that someone has yet to act on.

use crate::HeldBack;
use crate::clocks::{Ahead, ahead_of};
use crate::complaints::complaint_files;
use crate::governance::reviews::unreviewed;
use crate::outsiders::unseen::{Unseen, unseen};
use crate::questions::breaches::{Breaches, SHOWN_FOR_DAYS, ahead, lately_published};
use crate::questions::held::{day_due, snapshots_left_behind, survey, withheld};
use crate::questions::indices::indices;
use crate::questions::overdue::{expected_through, last_market_day, overdue};
use crate::questions::undefined::undefined_indices;
use crate::recalculation::departures::departures;
use crate::recalculation::impact::awaiting;
use crate::{Awaiting, BreachMet, Change, ComplaintFile, Departure, IndexStatus, IndexSummary, Overdue, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::facts::Standing;
use index_ledger_events::{Actor, Flag, IndexCode, Kind, Scope, Seq};
use index_ledger_finance::{Date, Instant};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::BTreeMap;

/// What needs attention.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Attention {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// Corrections and late inputs that move a published day, and are neither restated nor carried forward.
    pub awaiting: Vec<Awaiting>,
    /// Decisions that await signatures, and urgent ones that the committee has yet to ratify.
    pub decisions: Vec<Outstanding>,
    /// Complaints that have not been closed, oldest first.
    pub complaints: Vec<ComplaintFile>,
    /// Indices whose last publication carried an input forward.
    pub stale: Vec<IndexSummary>,
    /// Days whose cut-off has passed, and that are not published.
    pub overdue: Vec<Overdue>,
    /// Indices whose last publication has no level, since they are suspended or paused.
    pub without_level: Vec<IndexSummary>,
    /// Indices that were published and never ceased, and whose definition has been withdrawn or leaves them out.
    pub undefined: Vec<IndexCode>,
    /// Changes that one person made under a committee, and that no second person has reviewed.
    pub unreviewed: Vec<Change>,
    /// Values beyond a limit: on the first day that is overdue, in today's snapshots and real-time levels, and in the last week published.
    pub breaches: Vec<BreachMet>,
    /// Selections that differ from what was announced, with no decision on that.
    pub departures: Vec<Departure>,
    /// The last day of any close or fixing, if some index sets no deadline. Later days of such an index are not
    /// looked for, unless it has inputs for them.
    pub checked_through: Option<Date>,
    /// Present if the log's knowledge time is ahead of the clock. Nothing can be recorded meanwhile.
    pub ahead: Option<Ahead>,
    /// How much of the log no outsider has yet seen.
    pub unseen: Unseen,
    /// What keeps a level from going out unattended: each index's first close that is overdue, its snapshots of that day
    /// and of the last week published, and its current real-time level.
    pub held: Vec<HeldBack>,
}

/// A decision that the committee has yet to approve.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Outstanding {
    /// The proposal.
    pub seq: Seq,
    /// Its kind.
    pub kind: Kind,
    /// `proposed` has no effect yet; `urgent` is in effect, and awaits ratification.
    pub standing: Standing,
    /// When it was proposed.
    pub known_at: Instant,
    /// Whether that time was asserted, and not read from the clock.
    pub asserted: bool,
    /// Who proposed it.
    pub actor: Actor,
    /// Who has signed it.
    pub signers: Vec<Actor>,
    /// What it says.
    pub summary: String,
}

/// What needs attention, for some indices or for all.
pub(crate) fn attention(prefix: &Prefix, scopes: &[Scope], now: Instant) -> Result<Attention> {
    let open =
        prefix.facts().decisions().values().filter(|it| matches!(it.standing, Standing::Proposed | Standing::Urgent));
    let decisions = open.map(|it| Outstanding {
        seq: it.proposal.seq,
        kind: it.proposal.kind,
        standing: it.standing,
        known_at: it.proposal.known_at,
        asserted: it.proposal.asserted,
        actor: it.proposal.actor.clone(),
        signers: it.signed_by(),
        summary: it.proposal.summary.clone(),
    });
    let all = indices(prefix, scopes)?.indices;
    let mut unpublished = Vec::new();
    let market = last_market_day(prefix)?;
    let mut checked_through = None;
    for summary in &all {
        let lineage = prefix.lineage(summary.index.as_str())?;
        let Some(through) = expected_through(lineage, summary.last_input, market) else { continue };
        unpublished.extend(overdue(prefix, lineage, Date::MIN, through, now)?);
        if through < Date::MAX && summary.status != IndexStatus::Ceased {
            checked_through = market.or(Some(through));
        }
    }
    let is_stale = |index: &&IndexSummary| index.flags.has(Flag::Stale) && index.status != IndexStatus::Ceased;
    let stale = all.iter().filter(is_stale).cloned().collect();
    let mut undefined = undefined_indices(prefix)?;
    undefined.retain(|index| scopes.is_empty() || scopes.iter().any(|scope| scope.matches(index.as_str())));
    let has_no_level = |index: &IndexSummary| matches!(index.status, IndexStatus::Suspended | IndexStatus::Paused);
    let (chosen, mut complaints) = (prefix.lineages(scopes)?, complaint_files(prefix));
    complaints.retain(|it| {
        it.outcome.is_none() && (scopes.is_empty() || chosen.iter().any(|lineage| lineage.code == it.index))
    });
    let mut breaches = Breaches::default();
    lately_published(prefix, &chosen, &mut breaches)?;
    let mut due: BTreeMap<_, _> = unpublished.iter().map(|it| (it.index.clone(), it.from)).collect();
    for (lineage, summary) in chosen.iter().zip(&all).filter(|(it, _)| it.latest().spec.conventions.session.is_some()) {
        // A day with a snapshot due, ahead of its cut-off.
        let day = day_due(prefix, lineage, now)?.filter(|date| Some(*date) <= summary.last_input);
        due.extend(day.map(|date| (lineage.code.clone(), date)));
    }
    ahead(prefix, &due, now, &mut breaches)?;
    let mut held = survey(prefix, &due, now, &|_| false)?.held;
    for (lineage, last) in chosen.iter().zip(&all).filter_map(|(lineage, it)| Some((lineage, it.last_published?))) {
        held.extend(snapshots_left_behind(prefix, lineage, last.plus_days(1 - SHOWN_FOR_DAYS), last, &mut breaches)?);
    }
    for live in withheld(prefix, &chosen, now, &mut breaches)? {
        held.extend((!held.contains(&live)).then_some(live));
    }
    Ok(Attention {
        position: prefix.position(),
        awaiting: awaiting(prefix, scopes)?,
        decisions: decisions.collect(),
        complaints,
        stale,
        overdue: unpublished,
        undefined,
        unreviewed: unreviewed(prefix)?,
        breaches: breaches.traced(prefix)?,
        departures: departures(prefix, scopes)?,
        checked_through,
        held,
        ahead: ahead_of(prefix, now)?,
        unseen: unseen(prefix, now)?,
        without_level: all.into_iter().filter(has_no_level).collect(),
    })
}
