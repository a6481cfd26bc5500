//! Publishing with nobody there: each level when it is due, its inputs have come and it is beyond doubt.

use super::publish::MigratedLevels;
use crate::questions::held::{day_due, reason_to_wait, survey};
use crate::questions::readiness::Readiness;
use crate::{AsOf, HeldBack, HoldCause, Ledger, PublishedIndex, Result, Stamp, Transaction};
use index_ledger_engine::{Moment, Prefix, level_or_reason};
use index_ledger_events::{Event, IndexCode, Round, Seq};
use index_ledger_finance::{Date, Instant};
use index_ledger_indices::CALCULATION_VERSION;
use std::collections::BTreeMap;

/// The most calendar days of an index in one commit, so that catching up keeps no feed waiting for long.
const DAYS_AT_ONCE: i32 = 31;

/// How long to wait, in seconds.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Patience {
    /// After the time of a snapshot or a close, for ticks that are on their way.
    pub settle: u32,
    /// For the rest of a close's inputs, before it goes out without them. By default, for ever.
    pub carry_after: Option<u32>,
}

/// What one look at the ledger came to.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Pass {
    pub published: Vec<PublishedIndex>,
    pub held: Vec<HeldBack>,
}

/// A publisher. All that it has done is in the log, so a new one goes on where another stopped.
#[doc(hidden)]
pub struct Unattended {
    patience: Patience,
    /// Since when each index has been waiting for an input.
    waiting_since: BTreeMap<IndexCode, Instant>,
    /// What the last pass saw, if it had nothing to publish, and what it found held back.
    last: Option<(Situation, Vec<HeldBack>)>,
}

/// All that decides what may be published.
#[derive(PartialEq, Eq)]
struct Situation {
    position: Seq,
    /// The clock's, since more may come due within the same days.
    minute: i64,
    /// How many indices have waited their time.
    out_of_time: usize,
    through: BTreeMap<IndexCode, Date>,
}

impl Unattended {
    pub fn new(patience: Patience) -> Self {
        Self { patience, waiting_since: BTreeMap::new(), last: None }
    }

    /// Publishes whatever can be. It takes the right to append only if there is something.
    pub fn pass(&mut self, ledger: &Ledger, stamp: &Stamp) -> Result<Pass> {
        let now = ledger.now();
        let (prefix, settled) = (ledger.view(AsOf::Latest)?.prefix, now.plus_seconds(-i64::from(self.patience.settle)));
        let minute = settled.nanos().div_euclid(60_000_000_000);
        let out_of_time = self.waiting_since.values().filter(|since| self.is_over(**since, now)).count();
        let situation =
            Situation { position: prefix.position(), minute, out_of_time, through: days_due(&prefix, settled)? };
        if let Some((_, held)) = self.last.as_ref().filter(|(last, _)| *last == situation) {
            return Ok(Pass { published: Vec::new(), held: held.clone() });
        }
        let may_carry = |moment: &Moment| self.has_waited_enough(&prefix, moment, now);
        let found = survey(&prefix, &situation.through, settled, &may_carry)?;
        let mut published = Vec::new();
        if found.has_ready {
            published = ledger.write(stamp, |transaction| {
                // Another server may have published meanwhile, or an input may have come.
                let prefix = transaction.prefix()?;
                let (through, mut readiness) = (days_due(&prefix, settled)?, Readiness::new(&prefix));
                let waits = &mut |moment: &Moment| reason_to_wait(&mut readiness, moment, &may_carry);
                let clock = settled.min(transaction.cut_off_time());
                transaction
                    .publish_unless(&prefix, &through, &MigratedLevels::new(), clock, waits)
                    .map(|it| it.published)
            })?;
        }
        let waiting = found.held.iter().filter(|it| it.cause == HoldCause::Inputs && it.time.is_none());
        let since = |it: &HeldBack| {
            let has_moved_on = published.iter().any(|own| own.index == it.index && own.days > 0);
            let before = self.waiting_since.get(&it.index).filter(|_| !has_moved_on);
            (it.index.clone(), before.copied().filter(|_| has_inputs_for(&prefix, it)).unwrap_or(now))
        };
        self.waiting_since = waiting.map(since).collect();
        self.last = (!found.has_ready).then(|| (situation, found.held.clone()));
        Ok(Pass { published, held: found.held })
    }

    /// Whether the time for inputs has run out, counted both from a close's cut-off and from when its index was first
    /// seen waiting. So a feed that is catching up has that time too.
    fn has_waited_enough(&self, prefix: &Prefix, moment: &Moment, now: Instant) -> bool {
        let since = self.waiting_since.get(&moment.lineage.code);
        let cut_off = moment.index.hours(prefix.facts()).ok().map(|hours| hours.cut_off(moment.when.date));
        since.zip(cut_off).is_some_and(|(since, cut_off)| self.is_over(cut_off.max(*since), now))
    }

    fn is_over(&self, since: Instant, now: Instant) -> bool {
        self.patience.carry_after.is_some_and(|seconds| since.plus_seconds(seconds.into()) <= now)
    }
}

impl Transaction<'_> {
    /// Refuses a writer who may not publish every index, since one refusal would hold back all the levels of a commit.
    pub fn check_publisher(&mut self) -> Result<()> {
        let prefix = self.prefix()?;
        let Some(lineage) = prefix.catalogue()?.all().first() else { return Ok(()) };
        let (levels, flags, withheld) = Default::default();
        let round = Round {
            definition: lineage.definition().clone(),
            at: self.known_at(),
            position: prefix.position(),
            calculation_version: CALCULATION_VERSION,
            levels,
            flags,
            withheld,
        };
        self.check_writer(&Event::Round(round.into()).into())
    }
}

/// Whether any of a held close's inputs has come. Until then there is no rest to wait for.
fn has_inputs_for(prefix: &Prefix, held: &HeldBack) -> bool {
    let horizon = prefix.lineage(held.index.as_str()).and_then(|lineage| prefix.horizon(lineage));
    horizon.is_ok_and(|horizon| horizon >= Some(held.date))
}

/// For each index that has a level due, the last day to look at. One that has never had an input is left out.
fn days_due(prefix: &Prefix, now: Instant) -> Result<BTreeMap<IndexCode, Date>> {
    let mut through = BTreeMap::new();
    for lineage in prefix.catalogue()?.all() {
        let Ok(Some(date)) = level_or_reason(day_due(prefix, lineage, now))? else { continue };
        if prefix.reader().last_close(&lineage.code, Date::MAX)?.is_some() || prefix.horizon(lineage)?.is_some() {
            through.insert(lineage.code.clone(), date.plus_days(DAYS_AT_ONCE));
        }
    }
    Ok(through)
}
