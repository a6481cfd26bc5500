//! The conduct of a period: whether levels went out in time and on sound inputs, and whether people acted in time.

use super::confirmed::confirmed;
use super::{Audit, Coverage, Observation, Shortfall};
use crate::Result;
use crate::complaints::complaint_files;
use crate::governance::reviews::unreviewed;
use crate::questions::held::snapshots_left_behind;
use crate::questions::overdue::{deadline, expected_through, last_day_past_deadline, last_market_day, overdue};
use crate::questions::undefined::undefined_indices;
use crate::recalculation::impact::awaiting;
use crate::recalculation::policy::{policy_of, timing};
use index_ledger_engine::{Prefix, Published};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Flag, Kind, Seq};
use index_ledger_finance::{At, Date, Instant};
use index_ledger_indices::Lineage;
use std::collections::BTreeSet;

/// How long a complaint may take where no policy says.
const USUAL_COMPLAINT_DAYS: u16 = 30;

const FLAGGED: [(Shortfall, Flag); 5] = [
    (Shortfall::Suspended, Flag::Suspended),
    (Shortfall::Stale, Flag::Stale),
    (Shortfall::UnexplainedMove, Flag::UnexplainedMove),
    (Shortfall::Disregarded, Flag::Disregarded),
    (Shortfall::Migrated, Flag::Migrated),
];

pub(super) struct Period<'a> {
    pub prefix: &'a Prefix,
    pub from: Date,
    /// With no end given, each index's period ends where `status` would stop looking.
    pub to: Option<Date>,
    /// The time that the audit is made as of.
    pub now: Instant,
}

impl Period<'_> {
    fn last_day(&self) -> Date {
        self.to.unwrap_or(Date::MAX)
    }

    /// Adds the coverage, and every observation but those on undecided changes.
    pub fn observe(&self, audit: &mut Audit) -> Result<()> {
        let market = last_market_day(self.prefix)?;
        for lineage in self.prefix.catalogue()?.all() {
            let published = self.prefix.reader().publications(&lineage.code, self.from, self.last_day())?;
            let has_deadline = lineage.on(self.last_day()).definition.deadline.is_some();
            audit.coverage.push(Coverage::of(&lineage.code, &published, has_deadline));
            audit.observations.extend(self.unpublished(lineage, market)?);
            audit.observations.extend(self.late(lineage, &published)?);
            audit.observations.extend(self.withheld_snapshots(lineage, &published)?);
            let confirmed = confirmed(self.prefix, &published);
            for (kind, flag) in FLAGGED {
                let is_explained = |it: &Published| flag == Flag::UnexplainedMove && confirmed.contains(&it.seq);
                audit
                    .observations
                    .extend(Observation::of_levels(kind, &published, |it| it.flags.has(flag) && !is_explained(it)));
            }
            audit
                .observations
                .extend(Observation::of_levels(Shortfall::Confirmed, &published, |it| confirmed.contains(&it.seq)));
            audit.observations.extend(Observation::of_levels(Shortfall::Asserted, &published, |it| it.asserted));
        }
        for index in undefined_indices(self.prefix)? {
            let published = self.prefix.reader().publications(&index, self.from, self.last_day())?;
            audit.coverage.push(Coverage::of(&index, &published, false));
            audit.observations.extend(Observation::of_levels(Shortfall::Undefined, &published, |_| true));
        }
        audit.accepted = self.accepted()?;
        audit.observations.extend(self.asserted_inputs()?);
        audit.observations.extend(self.asserted_decisions());
        audit.observations.extend(self.unratified());
        audit.observations.extend(self.unreviewed()?);
        audit.observations.extend(self.overdue_complaints()?);
        Ok(())
    }

    fn unpublished(&self, lineage: &Lineage, market: Option<Date>) -> Result<Option<Observation>> {
        let Some(end) = self.to.or(expected_through(lineage, self.prefix.horizon(lineage)?, market)) else {
            return Ok(None);
        };
        let end = last_day_past_deadline(self.prefix, lineage, end, self.now)?;
        Ok(overdue(self.prefix, lineage, self.from, end, self.now)?.map(|it| Observation {
            kind: Shortfall::Unpublished,
            index: Some(it.index),
            from: it.from,
            to: it.to,
            count: it.days,
            seq: None,
            runs: vec![(it.from, it.to)],
        }))
    }

    fn withheld_snapshots(&self, lineage: &Lineage, published: &[Published]) -> Result<Option<Observation>> {
        let held = snapshots_left_behind(self.prefix, lineage, self.from, self.last_day(), &mut Default::default())?;
        let lacks_one = |it: &Published| it.slot.is_none() && held.iter().any(|own| own.date == it.date);
        let observation = Observation::of_levels(Shortfall::SnapshotWithheld, published, lacks_one);
        Ok(observation.map(|it| Observation { count: held.len() as u64, ..it }))
    }

    /// Each close is held to the deadline that stood when it was published, so a later correction excuses none.
    fn late(&self, lineage: &Lineage, published: &[Published]) -> Result<Option<Observation>> {
        let versions = self.prefix.facts().definitions.get(lineage.definition());
        if !versions.is_some_and(|history| history.all().iter().any(|version| version.deadline.is_some())) {
            return Ok(None);
        }
        let mut late: BTreeSet<Seq> = BTreeSet::new();
        for close in published.iter().filter(|it| it.slot.is_none() && it.restatement.is_none()) {
            let pinned = self.prefix.earlier(close.position);
            let due = deadline(&pinned, pinned.lineage(lineage.code.as_str())?, close.date)?;
            late.extend(due.filter(|due| close.known_at > *due).map(|_| close.seq));
        }
        Ok(Observation::of_levels(Shortfall::Late, published, |it| late.contains(&it.seq)))
    }

    /// The decisions by which official levels of the period may differ from the recomputed ones.
    fn accepted(&self) -> Result<Vec<Seq>> {
        let mut accepted = BTreeSet::new();
        for decision in self.prefix.facts().carry_forwards.current() {
            let first = self.prefix.records(decision.changes.first().copied())?;
            let is_after = |at: At| at.utc_date() > self.last_day();
            if decision.changes.len() > 1 || !first.iter().any(|change| change.event.at().is_some_and(is_after)) {
                accepted.insert(decision.seq);
            }
        }
        for run in self.prefix.migrated_runs() {
            let lineage = self.prefix.catalogue()?.get(run.index.as_str());
            let policy = lineage.and_then(|lineage| policy_of(self.prefix, lineage));
            accepted.extend(policy.filter(|it| it.migration_tolerance_bp.is_some()).map(|it| it.seq));
        }
        Ok(accepted.into_iter().collect())
    }

    fn asserted_inputs(&self) -> Result<Option<Observation>> {
        let tally = self.prefix.asserted_inputs(self.from, self.last_day())?;
        Ok(tally.first.map(|first| Observation {
            to: tally.span.to.utc_date(),
            count: tally.count,
            ..Observation::of_event(Shortfall::AssertedInputs, None, tally.span.from.utc_date(), first)
        }))
    }

    /// Those said to have been made in the period, or to apply in it.
    fn asserted_decisions(&self) -> Option<Observation> {
        let decisions = self.prefix.facts().decisions().values().map(|it| &it.proposal);
        let decisions = decisions.filter(|it| it.asserted).map(|it| (it.seq, it.at, it.known_at));
        let steps = self.prefix.rules().filter(|it| matches!(it.event.kind(), Kind::Signature | Kind::Complaint));
        let steps = steps.filter(|it| it.asserted).map(|it| (it.seq, None, it.known_at));
        let each = decisions.chain(steps).filter_map(|(seq, at, known_at)| {
            let mut dates = at.map(At::utc_date).into_iter().chain([known_at.utc_date()]);
            let date = dates.find(|date| (self.from..=self.last_day()).contains(date))?;
            Some(Observation::of_event(Shortfall::AssertedDecisions, None, date, seq))
        });
        each.reduce(|all, next| Observation {
            from: all.from.min(next.from),
            to: all.to.max(next.to),
            count: all.count + 1,
            seq: all.seq.min(next.seq),
            ..all
        })
    }

    /// The urgent decisions that apply by the end of the period, and still await ratification.
    fn unratified(&self) -> Vec<Observation> {
        let urgent = self.prefix.facts().decisions().values().filter(|it| it.standing == Standing::Urgent);
        let observations = urgent.map(|it| {
            let date = first_day(it.proposal.at, it.proposal.known_at);
            Observation::of_event(Shortfall::Unratified, None, date, it.proposal.seq)
        });
        observations.filter(|it| it.from <= self.last_day()).collect()
    }

    /// The changes that apply by the end of the period, and still await a second person.
    fn unreviewed(&self) -> Result<Vec<Observation>> {
        let observations = unreviewed(self.prefix)?.into_iter().map(|it| {
            let first = Observation::of_event(Shortfall::Unreviewed, None, first_day(it.at, it.known_at), it.seq);
            Observation { count: it.count, ..first }
        });
        // The first of several need not be the earliest.
        Ok(observations.filter(|it| it.count > 1 || it.from <= self.last_day()).collect())
    }

    /// The complaints that took too long, among those that were about the period or were open during it.
    fn overdue_complaints(&self) -> Result<Vec<Observation>> {
        let mut observations = Vec::new();
        for file in complaint_files(self.prefix) {
            let (opened, ended) = (file.opened_at.utc_date(), file.closed_at.unwrap_or(self.now).utc_date());
            let meets_period = |first: Date, last: Date| first <= self.last_day() && self.from <= last;
            // A policy that came after the complaint gives it no more time.
            let then = self.prefix.earlier(file.seq);
            let policy = policy_of(&then, then.lineage(file.index.as_str())?);
            let limit = policy.and_then(|policy| policy.complaint_days).unwrap_or(USUAL_COMPLAINT_DAYS);
            if ended - opened > limit.into() && (meets_period(opened, ended) || meets_period(file.from, file.to)) {
                let first = Observation::of_event(Shortfall::OverdueComplaint, Some(file.index), opened, file.seq);
                observations.push(Observation { to: ended, ..first });
            }
        }
        Ok(observations)
    }

    /// Adds the changes that move a level by the end of the period, and are undecided. Each is an observation, unless
    /// a policy still gives it time.
    pub fn observe_changes(&self, audit: &mut Audit) -> Result<()> {
        for waiting in awaiting(self.prefix, &[])?.into_iter().filter(|it| it.from <= self.last_day()) {
            audit.pending.push(waiting.change.seq);
            for index in waiting.indices {
                let lineage = self.prefix.lineage(index.as_str())?;
                let has_time = match policy_of(self.prefix, lineage) {
                    Some(policy) => timing(self.prefix, lineage, policy, waiting.from, self.now)?.0,
                    None => false,
                };
                if !has_time {
                    let first =
                        Observation::of_event(Shortfall::Undecided, Some(index), waiting.from, waiting.change.seq);
                    audit.observations.push(Observation { count: waiting.change.count, ..first });
                }
            }
        }
        Ok(())
    }
}

fn first_day(at: Option<At>, known_at: Instant) -> Date {
    at.map_or(known_at.utc_date(), At::utc_date)
}
