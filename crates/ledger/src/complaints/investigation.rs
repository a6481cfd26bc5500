//! The disputed days as they were known then and as they are known now, and who had a hand in them.

use super::ComplaintFile;
use crate::complaints::complaint;
use crate::evidence::report::{ThreeLevels, three_levels};
use crate::governance::reviews::reviews_of;
use crate::questions::explain::explain_publication;
use crate::questions::explain::explanation;
use crate::real_time::sent::{last_sent, sent_at, traced_round};
use crate::recalculation::impact::impact;
use crate::{ChangeSummary, Error, ImpactQuery, Result, SentLevel, Stopped};
use index_ledger_engine::Prefix;
use index_ledger_events::{Actor, IndexCode, Label, Seq};
use index_ledger_finance::{Date, Number};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// What replaying the days of a complaint shows.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Investigation {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The complaint.
    pub id: Label,
    /// The index in dispute.
    pub index: IndexCode,
    /// Each day in dispute.
    pub days: Vec<DisputedDay>,
    /// The corrections and late inputs that account for the differences.
    pub changes: Vec<ChangeSummary>,
    /// Why the recomputed levels end early.
    pub stopped: Vec<Stopped>,
    /// The event that holds the investigator's finding. Absent if none was given.
    pub recorded: Option<Seq>,
    /// What was sent, if a real-time level is in dispute.
    pub sent: Option<SentLevel>,
}

/// One disputed day, in publication figures.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct DisputedDay {
    /// The business day.
    pub date: Date,
    /// As first published.
    pub first: Option<Number>,
    /// Whether that follows from what was known then.
    pub reproduced: Option<bool>,
    /// As it stands. Absent if it was never published.
    pub official: Option<Number>,
    /// With everything now known.
    pub recomputed: Option<Number>,
    /// What the complainant expected.
    pub expected: Option<Number>,
    /// First less recomputed.
    pub difference: Option<Number>,
    /// The changes that account for that.
    pub causes: Vec<Seq>,
}

/// Replays the days of a complaint as known then and as known now.
pub(crate) fn investigation(prefix: &Prefix, id: &str) -> Result<Investigation> {
    let ComplaintFile { id, index, from, to, time, expected, .. } = complaint(prefix, id)?.complaint;
    let ThreeLevels { days: levels, stopped, .. } = three_levels(prefix, &index, Some(from), Some(to))?;

    // A change that has been restated no longer shows as an impact, so it is weighed as it stood just before.
    let restated: BTreeSet<_> =
        prefix.reader().publications(&index, from, to)?.iter().filter_map(|it| it.restatement).collect();
    let decided = prefix.facts().restatements.current().filter(|it| restated.contains(&it.seq));
    let query = ImpactQuery { indices: vec![(&index).into()], changes: Vec::new() };
    let (mut causes, mut changes) = (BTreeMap::<_, BTreeSet<_>>::new(), BTreeMap::new());
    for position in decided.map(|it| it.since.previous()).chain([prefix.position()]) {
        let impact = impact(&prefix.earlier(position), &query)?;
        let days = impact.indices.iter().filter(|it| it.index == index).flat_map(|it| &it.days);
        for day in days.filter(|day| day.time.is_none() && (from..=to).contains(&day.date)) {
            let shares = day.causes.iter().map(|share| share.change);
            // A level that appears or disappears has no difference to share out.
            let all = impact.changes.iter().map(|change| change.seq).filter(|_| day.difference.is_none());
            causes.entry(day.date).or_default().extend(shares.chain(all));
        }
        changes.extend(impact.changes.into_iter().map(|change| (change.seq, change)));
    }
    changes.retain(|seq, _| causes.values().any(|named| named.contains(seq)));

    let mut days = Vec::new();
    for day in levels {
        let reproduced =
            match day.first.as_ref().and_then(|row| row.publication).map(|it| explain_publication(prefix, it)) {
                Some(Err(Error::Failed(_))) => Some(false),
                replayed => replayed.transpose()?.map(|_| true),
            };
        let official = day.official.filter(|row| row.publication.is_some());
        let [first, official, recomputed] = [day.first, official, day.recomputed].map(|row| Some(row?.rounded));
        days.push(DisputedDay {
            date: day.date,
            first,
            reproduced,
            official,
            recomputed,
            expected: expected.filter(|_| days.is_empty() && time.is_none()),
            difference: first.zip(recomputed).map(|(first, recomputed)| first - recomputed),
            causes: causes.remove(&day.date).into_iter().flatten().collect(),
        });
    }
    let sent = match time {
        Some(time) => sent_at(prefix, std::slice::from_ref(prefix.lineage(index.as_str())?), from, time)?.pop(),
        None => None,
    };
    let changes = changes.into_values().collect();
    Ok(Investigation { position: prefix.position(), id, index, days, changes, stopped, recorded: None, sent })
}

/// The round that a complaint disputes, if it names a time, and the events that its level rests on.
fn behind_real_time_level(prefix: &Prefix, file: &ComplaintFile) -> Result<Vec<Seq>> {
    let Some((time, lineage)) = file.time.zip(prefix.catalogue()?.get(file.index.as_str())) else {
        return Ok(Vec::new());
    };
    let instant = lineage.on(file.from).clock(prefix.facts())?.1.instant(file.from, time);
    let Some(sent) = last_sent(prefix, lineage, instant)? else { return Ok(Vec::new()) };
    let traced = traced_round(prefix, &file.index, &sent, index_ledger_indices::Detail::Full);
    match traced.and_then(|traced| explanation(prefix, traced, crate::LevelView::First)) {
        Ok(explained) => Ok(explained.cited().chain([sent.seq]).collect()),
        Err(Error::Failed(_) | Error::NoLevel(_)) => Ok(vec![sent.seq]),
        Err(error) => Err(error),
    }
}

/// Refuses whoever published a disputed level, proposed or signed a decision behind one, or made or reviewed a
/// change behind one under a committee (IOSCO Principles for
/// Financial Benchmarks, 16). What is done after the complaint, to put things right, is no bar.
pub(super) fn require_independent(prefix: &Prefix, file: &ComplaintFile, person: &Actor, verb: &str) -> Result<()> {
    let (then, id) = (prefix.earlier(file.seq), &file.id);
    let refuse =
        |part: String| Err(Error::Invalid(format!("{person} cannot {verb} {id}, having {part}: choose someone else")));
    let is_them = |actor: &Actor| actor.is_same_person(person);
    let mut behind = BTreeSet::new();
    for published in then.reader().publications(&file.index, file.from, file.to)? {
        behind.extend(published.restatement.into_iter().chain([published.seq]));
        match explain_publication(&then, published.seq) {
            Ok(explanation) => behind.extend(explanation.cited().filter(|seq| *seq <= published.seq)),
            // A level that does not replay is the more in need of an investigator.
            Err(Error::Failed(_) | Error::NoLevel(_)) => {}
            Err(error) => return Err(error),
        }
    }
    behind.extend(behind_real_time_level(&then, file)?);
    // A day with no level has no calculation to cite what removed it.
    if let Some(lineage) = then.catalogue()?.get(file.index.as_str()) {
        let calendar = then.facts().calendar(&lineage.on(file.from).spec.conventions.calendar);
        let events = calendar.into_iter().flat_map(|calendar| calendar.events());
        behind.extend(events.filter(|it| it.from <= file.to && file.from <= it.to).map(|it| it.seq));
    }
    let carried = then.facts().carry_forwards.current().filter(|it| it.indices.contains(&file.index));
    for decision in carried {
        let changes = then.records(decision.changes.iter().copied())?;
        let bears = changes.iter().any(|it| it.event.at().is_none_or(|at| at.utc_date() <= file.to));
        behind.extend(bears.then_some(decision.seq));
    }
    for record in then.records(behind)? {
        let (seq, kind) = (record.seq, record.event.kind());
        let is_unilateral = record.event.change_kind().is_some() && then.facts().needs_review(seq);
        match then.facts().decisions().get(&seq) {
            None if kind.is_output() && is_them(&record.actor) => return refuse(format!("published #{seq}")),
            Some(_) if is_them(&record.actor) => return refuse(format!("proposed the {kind} #{seq}")),
            Some(it) if it.signed_by().iter().any(is_them) => return refuse(format!("signed the {kind} #{seq}")),
            None if is_unilateral && is_them(&record.actor) => return refuse(format!("recorded the {kind} #{seq}")),
            None if reviews_of(&then, &record).any(|review| is_them(&review.reviewer)) => {
                return refuse(format!("reviewed the {kind} #{seq}"));
            }
            _ => {}
        }
    }
    Ok(())
}
