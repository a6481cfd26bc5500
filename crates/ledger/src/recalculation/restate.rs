//! The two decisions on an error: to publish again, or to leave the levels as they are.

use super::changes::{episodes, merged};
use super::departures::departures;
use super::{ImpactQuery, Notice};
use crate::governance::decisions::open_proposal;
use crate::recalculation::impact::impact;
use crate::recalculation::impact::undecided;
use crate::recalculation::notice::notice;
use crate::recalculation::weigh::groups;
use crate::recalculation::weigh::weigh;
use crate::writing::publish::Publisher;
use crate::{Error, Ledger, Result, Stamp, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_engine::Ranges;
use index_ledger_engine::{Run, Start};
use index_ledger_events::facts::Standing;
use index_ledger_events::{
    CarryForward, Event, Flag, Flags, IndexCode, Kind, Publication, Restatement, Scope, Seq, Text, counted, listed,
};
use index_ledger_finance::Date;
use index_ledger_indices::reads::{Precision, Recorder};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// A decision just put on record.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Decided {
    /// The last event of the log, afterwards.
    pub position: Seq,
    /// The decision. Absent if there was nothing to decide, so that nothing was recorded.
    pub seq: Option<Seq>,
    /// Whether it is in effect, or awaits signatures.
    pub standing: Option<Standing>,
    /// The indices that it covers, dependent ones among them.
    pub indices: Vec<IndexCode>,
    /// The changes that it settles.
    pub changes: Vec<Seq>,
    /// The market notice of a restatement. It is a draft until the decision is in effect.
    pub notice: Option<Notice>,
}

/// The days from a date of those indices that have published any.
pub(super) fn restated_ranges<'c>(
    prefix: &Prefix,
    indices: impl IntoIterator<Item = &'c IndexCode>,
    from: Date,
) -> Result<Ranges> {
    let mut ranges = Ranges::new();
    for lineage in prefix.catalogue()?.with_downstream(indices) {
        let last = prefix.reader().last_moment(&lineage.code)?.filter(|last| last.date >= from);
        ranges.extend(last.map(|last| (lineage.code.clone(), (from, last.date))));
    }
    Ok(ranges)
}

/// The changes that would move some days if they were published again, or `None` if nothing would move.
fn absorbed(prefix: &Prefix, ranges: &Ranges) -> Result<Option<Vec<Seq>>> {
    let episodes = episodes(prefix, &prefix.catalogue()?.with_upstream(ranges.keys()))?;
    let mut changes = merged(episodes.into_iter().map(|episode| episode.changes));
    changes.retain(|code, _| ranges.contains_key(code));
    let groups = groups(prefix, changes.values().flatten())?;
    let (mut absorbed, mut moved) = (BTreeSet::new(), false);
    for (code, weighed) in weigh(prefix, ranges, &groups)? {
        if let Some(stop) = &weighed.stop {
            return Err(cannot_restate(&code, stop));
        }
        moved |= !weighed.moved_by.is_empty();
        let own = changes.get(&code).map_or(&[][..], Vec::as_slice);
        absorbed.extend(weighed.movers(own, &groups).into_iter().map(|(_, change)| change.seq));
    }
    Ok(moved.then(|| absorbed.into_iter().collect()))
}

/// What the policy says of some indices, in as few words as cover them all.
fn policy_clause(prefix: &Prefix, indices: &BTreeSet<&IndexCode>) -> Result<Option<Text>> {
    const SHOWN: usize = 12;
    if prefix.facts().policies.current().next().is_none() {
        return Ok(None);
    }
    let query = ImpactQuery { indices: indices.iter().map(|code| (*code).into()).collect(), ..ImpactQuery::default() };
    let advice = impact(prefix, &query)?.indices.into_iter().filter_map(|it| Some((it.index, it.recommendation?)));
    let lines: Vec<_> = advice.map(|(index, it)| format!("{index}: {} ({})", it.treatment, it.reason)).collect();
    let more =
        (lines.len() > SHOWN).then(|| format!("and {}", counted(lines.len() - SHOWN, "more index", "more indices")));
    Ok(lines.into_iter().take(SHOWN).chain(more).collect::<Vec<_>>().join("\n").parse().ok())
}

fn decided(prefix: &Prefix, seq: Option<Seq>, indices: Vec<IndexCode>, changes: Vec<Seq>) -> Decided {
    let standing = seq.and_then(|seq| prefix.facts().decisions().get(&seq)).map(|decision| decision.standing);
    Decided { position: prefix.position(), seq, standing, indices, changes, notice: None }
}

fn cannot_restate(code: &IndexCode, stop: &index_ledger_engine::Stop) -> Error {
    Error::Failed(format!("nothing was restated, since {code} would have no level for {}: {}", stop.date, stop.reason))
}

/// Decides to publish some indices again from a date, with those built on them. First publications are kept.
///
/// If there is a committee, the levels are published with the signature that completes the decision.
pub(crate) fn restate(ledger: &Ledger, stamp: &Stamp, indices: &[Scope], from: Date, reason: &Text) -> Result<Decided> {
    ledger.write(stamp, |transaction| transaction.restate(indices, from, reason))
}

/// Decides to leave published levels as they are, despite some changes or all that await a decision.
pub(crate) fn carry_forward(
    ledger: &Ledger,
    stamp: &Stamp,
    indices: &[Scope],
    changes: &[Seq],
    reason: &Text,
) -> Result<Decided> {
    ledger.write(stamp, |transaction| transaction.carry_forward(indices, changes, reason))
}

impl Transaction<'_> {
    /// As [`Ledger::restate`].
    pub fn restate(&mut self, scopes: &[Scope], from: Date, reason: &Text) -> Result<Decided> {
        let prefix = self.prefix()?;
        let named = prefix.lineages(scopes)?;
        let ranges = restated_ranges(&prefix, named.iter().map(|lineage| &lineage.code), from)?;
        if ranges.is_empty() {
            let named = listed(named.iter().map(|lineage| &lineage.code));
            return Err(Error::Invalid(format!(
                "nothing of {named} is published for {from} or later, so there is nothing to restate"
            )));
        }
        let Some(absorbs) = absorbed(&prefix, &ranges)? else {
            return Ok(decided(&prefix, None, Vec::new(), Vec::new()));
        };
        let indices: Vec<_> = prefix
            .catalogue()?
            .all()
            .iter()
            .map(|it| it.code.clone())
            .filter(|code| ranges.contains_key(code))
            .collect();
        let restatement = Restatement {
            indices: indices.clone(),
            from,
            reason: reason.clone(),
            absorbs: absorbs.clone(),
            policy_clause: policy_clause(&prefix, &ranges.keys().collect())?,
            position: prefix.position(),
        };
        let is_it = |event: &Event| matches!(event, Event::Restatement(it) if Restatement { position: prefix.position(), ..Restatement::clone(it) } == restatement);
        let seq = match open_proposal(&prefix, Kind::Restatement, is_it)? {
            Some(proposed) => proposed,
            None => self.record(restatement.clone())?,
        };
        if prefix.facts().committee().is_none() {
            self.republish(seq, &ranges)?;
        }
        let prefix = self.prefix()?;
        Ok(Decided { notice: Some(notice(&prefix, seq)?), ..decided(&prefix, Some(seq), indices, absorbs) })
    }

    /// Publishes under a restatement that the last event recorded has put into effect.
    ///
    /// The committee signed for certain changes to certain indices, so it fails if there are now others.
    #[doc(hidden)]
    pub fn enact_restatement(&mut self, seq: Seq, restatement: &Restatement) -> Result<()> {
        let prefix = self.prefix()?;
        let ranges = restated_ranges(&prefix, &restatement.indices, restatement.from)?;
        let same_indices = ranges.keys().eq(restatement.indices.iter().collect::<BTreeSet<_>>());
        if !same_indices || absorbed(&prefix, &ranges)?.as_ref() != Some(&restatement.absorbs) {
            return Err(Error::Invalid(format!(
                "the log has changed since #{seq} was proposed, so it would no longer do what was signed for: run `restate` again"
            )));
        }
        self.republish(seq, &ranges)
    }

    fn republish(&mut self, seq: Seq, ranges: &Ranges) -> Result<()> {
        let prefix = self.prefix()?;
        let recorder = Recorder::new(Precision::Bounds);
        let mut run = Run::of_published(&prefix);
        run.recorder = Some(&recorder);
        let mut official = BTreeMap::new();
        for lineage in prefix.catalogue()?.all() {
            let Some(&(from, through)) = ranges.get(&lineage.code) else { continue };
            let chains_from = prefix.reader().close_before(&lineage.code, from)?.map(|close| close.date);
            if let Some(skipped) = lineage.next_day(prefix.facts(), chains_from)?.filter(|next| *next < from) {
                return Err(Error::Invalid(format!(
                    "{} now has a day, {skipped}, that was never published: restate from it",
                    lineage.code
                )));
            }
            run.add(lineage, Start::From(from), through)?;
            // A day that is no longer one is withdrawn first, so that the next chains from the day before it.
            for (when, published) in prefix.reader().official(&lineage.code, from, through)? {
                if lineage.last_day(prefix.facts(), when.date)? == Some(when.date) {
                    official.insert((lineage.code.clone(), when), published);
                } else {
                    self.record(withdrawal(&published, seq, prefix.position()))?;
                }
            }
        }
        let mut publisher = Publisher::new(self, &prefix, &recorder, Some(seq));
        run.run(|moment| {
            let key = (moment.lineage.code.clone(), moment.when);
            let refusal = publisher.print(moment, None)?;
            if refusal.is_none() {
                official.remove(&key);
            }
            Ok(refusal)
        })?;
        if let Some((code, stop)) =
            run.chains.iter().find_map(|chain| Some((&chain.lineage.code, chain.stop.as_ref()?)))
        {
            return Err(cannot_restate(code, stop));
        }
        // What is left are snapshots whose ticks have gone.
        official.values().try_for_each(|published| self.record(withdrawal(published, seq, prefix.position())).map(drop))
    }

    /// As [`Ledger::carry_forward`].
    pub fn carry_forward(&mut self, scopes: &[Scope], named: &[Seq], reason: &Text) -> Result<Decided> {
        let prefix = self.prefix()?;
        prefix.records(named.iter().copied())?;
        let mut undecided = undecided(&prefix, scopes)?;
        undecided.retain(|(_, change, summary)| {
            named.is_empty() || named.contains(&change.seq) || named.contains(&summary.seq)
        });
        let mut departures = departures(&prefix, scopes)?;
        departures.retain(|it| named.is_empty() || it.events().any(|event| named.contains(&event)));
        let indices: BTreeSet<_> =
            undecided.iter().map(|(code, ..)| code).chain(departures.iter().map(|it| &it.index)).collect();
        let changes =
            undecided.iter().map(|(_, change, _)| change.seq).chain(departures.iter().flat_map(|it| it.events()));
        let changes: Vec<_> = changes.collect::<BTreeSet<_>>().into_iter().collect();
        if changes.is_empty() {
            return Ok(decided(&prefix, None, Vec::new(), changes));
        }
        let (policy_clause, indices) =
            (policy_clause(&prefix, &indices)?, indices.into_iter().cloned().collect::<Vec<_>>());
        let decision = Event::from(CarryForward {
            indices: indices.clone(),
            changes: changes.clone(),
            reason: reason.clone(),
            policy_clause,
        });
        let seq = match open_proposal(&prefix, Kind::CarryForward, |event| *event == decision)? {
            Some(proposed) => proposed,
            None => self.record(decision)?,
        };
        Ok(decided(&self.prefix()?, Some(seq), indices, changes))
    }
}

fn withdrawal(published: &Publication, restatement: Seq, position: Seq) -> Publication {
    let flags = Flags::default().with(Flag::Withdrawn);
    Publication { level: None, rounded: None, flags, position, restatement: Some(restatement), ..published.clone() }
}
