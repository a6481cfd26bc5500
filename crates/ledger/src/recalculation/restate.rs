//! The two decisions on an error: to publish again, or to leave the levels as they are.

use super::weigh::Ranges;
use super::{ImpactQuery, Notice};
use crate::calculation::{Run, Start};
use crate::publish::Press;
use crate::{Error, Ledger, Result, Stamp, Transaction, View};
use index_ledger_events::facts::Standing;
use index_ledger_events::{
    CarryForward, Event, Flag, Flags, IndexCode, Publication, Restatement, Scope, Seq, Text, listed,
};
use index_ledger_finance::Date;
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

impl View {
    /// The days from a date of those indices that have published any.
    pub(super) fn restated_ranges<'c>(
        &self,
        indices: impl IntoIterator<Item = &'c IndexCode>,
        from: Date,
    ) -> Result<Ranges> {
        let mut ranges = Ranges::new();
        for lineage in self.catalogue()?.with_downstream(indices) {
            let last = self.reader().last_close(&lineage.code, Date::MAX)?.filter(|last| last.date >= from);
            ranges.extend(last.map(|last| (lineage.code.clone(), (from, last.date))));
        }
        Ok(ranges)
    }

    /// The changes that would move some days if they were published again, or `None` if nothing would move.
    fn absorbed(&self, ranges: &Ranges) -> Result<Option<Vec<Seq>>> {
        let mut changes = self.changes(&self.catalogue()?.with_upstream(ranges.keys()))?;
        changes.retain(|code, _| ranges.contains_key(code));
        let groups = self.groups(changes.values().flatten())?;
        let (mut absorbed, mut moved) = (BTreeSet::new(), false);
        for (code, weighed) in self.weigh(ranges, &groups)? {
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
    fn policy_clause(&self, indices: &BTreeSet<&IndexCode>) -> Result<Option<Text>> {
        const SHOWN: usize = 12;
        if self.facts().policies.current().next().is_none() {
            return Ok(None);
        }
        let query =
            ImpactQuery { indices: indices.iter().map(|code| (*code).into()).collect(), ..ImpactQuery::default() };
        let advice = self.impact(&query)?.indices.into_iter().filter_map(|it| Some((it.index, it.recommendation?)));
        let lines: Vec<_> = advice.map(|(index, it)| format!("{index}: {} ({})", it.treatment, it.reason)).collect();
        let more = (lines.len() > SHOWN).then(|| format!("and {} more indices", lines.len() - SHOWN));
        Ok(lines.into_iter().take(SHOWN).chain(more).collect::<Vec<_>>().join("\n").parse().ok())
    }

    fn proposal(&self, is_it: impl Fn(&Event) -> bool) -> Option<Seq> {
        let mut open = self.facts().decisions().values().filter(|decision| decision.standing == Standing::Proposed);
        open.rfind(|decision| is_it(&decision.record.event)).map(|decision| decision.record.seq)
    }

    fn decided(&self, seq: Option<Seq>, indices: Vec<IndexCode>, changes: Vec<Seq>) -> Decided {
        let standing = seq.and_then(|seq| self.facts().decisions().get(&seq)).map(|decision| decision.standing);
        Decided { position: self.position(), seq, standing, indices, changes, notice: None }
    }
}

fn cannot_restate(code: &IndexCode, stop: &crate::calculation::Stop) -> Error {
    Error::Failed(format!("nothing was restated, since {code} would have no level for {}: {}", stop.date, stop.reason))
}

impl Ledger {
    /// Decides to publish some indices again from a date, with those built on them. First publications are kept.
    ///
    /// If there is a committee, the levels are published with the signature that completes the decision.
    pub fn restate(&self, stamp: &Stamp, indices: &[Scope], from: Date, reason: &Text) -> Result<Decided> {
        self.write(stamp, |transaction| transaction.restate(indices, from, reason))
    }

    /// Decides to leave published levels as they are, despite some changes or all that await a decision.
    pub fn carry_forward(&self, stamp: &Stamp, indices: &[Scope], changes: &[Seq], reason: &Text) -> Result<Decided> {
        self.write(stamp, |transaction| transaction.carry_forward(indices, changes, reason))
    }
}

impl Transaction<'_> {
    /// As [`Ledger::restate`].
    pub fn restate(&mut self, scopes: &[Scope], from: Date, reason: &Text) -> Result<Decided> {
        let view = self.view()?;
        let named = view.lineages(scopes)?;
        let ranges = view.restated_ranges(named.iter().map(|lineage| &lineage.code), from)?;
        if ranges.is_empty() {
            let named = listed(named.iter().map(|lineage| &lineage.code));
            return Err(Error::Invalid(format!(
                "nothing of {named} is published for {from} or later, so there is nothing to restate"
            )));
        }
        let Some(absorbs) = view.absorbed(&ranges)? else { return Ok(view.decided(None, Vec::new(), Vec::new())) };
        let indices: Vec<_> =
            view.catalogue()?.all().iter().map(|it| it.code.clone()).filter(|code| ranges.contains_key(code)).collect();
        let restatement = Restatement {
            indices: indices.clone(),
            from,
            reason: reason.clone(),
            absorbs: absorbs.clone(),
            policy_clause: view.policy_clause(&ranges.keys().collect())?,
            position: view.position(),
        };
        let is_it = |event: &Event| matches!(event, Event::Restatement(it) if Restatement { position: view.position(), ..Restatement::clone(it) } == restatement);
        let seq = match view.proposal(is_it) {
            Some(proposed) => proposed,
            None => self.record(restatement.clone())?,
        };
        if view.facts().committee().is_none() {
            self.republish(seq, &ranges)?;
        }
        let view = self.view()?;
        Ok(Decided { notice: Some(view.notice(seq)?), ..view.decided(Some(seq), indices, absorbs) })
    }

    /// Publishes under a restatement that the last event recorded has put into effect.
    ///
    /// The committee signed for certain changes to certain indices, so it fails if there are now others.
    #[doc(hidden)]
    pub fn enact_restatement(&mut self, seq: Seq, restatement: &Restatement) -> Result<()> {
        let view = self.view()?;
        let ranges = view.restated_ranges(&restatement.indices, restatement.from)?;
        let same_indices = ranges.keys().eq(restatement.indices.iter().collect::<BTreeSet<_>>());
        if !same_indices || view.absorbed(&ranges)?.as_ref() != Some(&restatement.absorbs) {
            return Err(Error::Invalid(format!(
                "the log has changed since #{seq} was proposed, so it would no longer do what was signed for: run `restate` again"
            )));
        }
        self.republish(seq, &ranges)
    }

    fn republish(&mut self, seq: Seq, ranges: &Ranges) -> Result<()> {
        let view = self.view()?;
        let mut run = Run::new(&view);
        run.slots = true;
        let mut official = BTreeMap::new();
        for lineage in view.catalogue()?.all() {
            let Some(&(from, through)) = ranges.get(&lineage.code) else { continue };
            let chains_from = view.reader().close_before(&lineage.code, from)?.map(|close| close.date);
            if let Some(skipped) = lineage.next_day(view.facts(), chains_from)?.filter(|next| *next < from) {
                return Err(Error::Invalid(format!(
                    "{} now has a day, {skipped}, that was never published: restate from it",
                    lineage.code
                )));
            }
            run.add(lineage, Start::From(from), through)?;
            // A day that is no longer one is withdrawn first, so that the next chains from the day before it.
            for (when, published) in view.reader().official(&lineage.code, from, through)? {
                if lineage.last_day(view.facts(), when.date)? == Some(when.date) {
                    official.insert((lineage.code.clone(), when), published);
                } else {
                    self.record(withdrawal(&published, seq, view.position()))?;
                }
            }
        }
        let mut press = Press::new(self, &view, Some(seq));
        run.run(|moment| {
            let key = (moment.lineage.code.clone(), moment.when);
            let refusal = press.print(moment, None)?;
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
        official.values().try_for_each(|published| self.record(withdrawal(published, seq, view.position())).map(drop))
    }

    /// As [`Ledger::carry_forward`].
    pub fn carry_forward(&mut self, scopes: &[Scope], named: &[Seq], reason: &Text) -> Result<Decided> {
        let view = self.view()?;
        view.records(named.iter().copied())?;
        let mut undecided = view.undecided(scopes)?;
        undecided.retain(|(_, change, summary)| {
            named.is_empty() || named.contains(&change.seq) || named.contains(&summary.seq)
        });
        let indices: BTreeSet<_> = undecided.iter().map(|(code, ..)| code).collect();
        let changes: Vec<_> =
            undecided.iter().map(|(_, change, _)| change.seq).collect::<BTreeSet<_>>().into_iter().collect();
        if changes.is_empty() {
            return Ok(view.decided(None, Vec::new(), changes));
        }
        let (policy_clause, indices) =
            (view.policy_clause(&indices)?, indices.into_iter().cloned().collect::<Vec<_>>());
        let decision = Event::from(CarryForward {
            indices: indices.clone(),
            changes: changes.clone(),
            reason: reason.clone(),
            policy_clause,
        });
        let seq = match view.proposal(|event| *event == decision) {
            Some(proposed) => proposed,
            None => self.record(decision)?,
        };
        Ok(self.view()?.decided(Some(seq), indices, changes))
    }
}

fn withdrawal(published: &Publication, restatement: Seq, position: Seq) -> Publication {
    let flags = Flags::default().with(Flag::Withdrawn);
    Publication { level: None, rounded: None, flags, position, restatement: Some(restatement), ..published.clone() }
}
