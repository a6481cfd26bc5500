//! Putting levels on record.

use crate::governance::unsigned::unsigned_covering;
use crate::questions::breaches::{Breaches, ahead, source_rows};
use crate::questions::held::day_due;
use crate::questions::levels::absent;
use crate::questions::readiness::Awaited;
use crate::{BreachMet, Ledger, Result, Stamp, Stopped, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_engine::{Moment, Published, Run, Start};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Event, Flag, Flags, IndexCode, Label, Publication, Scope, Selection, SelectionEntry, Seq};
use index_ledger_finance::{Date, Instant, Level, Number};
use index_ledger_indices::reads::{Precision, Recorder};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// What to publish.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PublishRequest {
    /// Codes, patterns or definitions; every index, if empty. Any that they are built on are published first.
    pub indices: Vec<Scope>,
    /// The last date.
    pub through: Date,
    /// Whether to pass over indices none of whose inputs is recorded, and not report them as stopped.
    pub skip_absent: bool,
    /// Whether to say what would be published, held back and flagged, and record nothing.
    pub dry_run: bool,
    /// Whether each index stops at the last day that its inputs reach, if that is sooner.
    pub within_inputs: bool,
}

impl PublishRequest {
    /// Every unpublished day of some indices, through a date.
    pub fn new(indices: Vec<Scope>, through: Date) -> Self {
        Self { indices, through, skip_absent: false, dry_run: false, within_inputs: false }
    }

    /// Every day whose cut-off has passed, as far as each index has inputs.
    pub fn due(indices: Vec<Scope>) -> Self {
        Self { within_inputs: true, ..Self::new(indices, Date::MAX) }
    }

    fn last_day(&self, horizon: Date) -> Date {
        if self.within_inputs { self.through.min(horizon) } else { self.through }
    }
}

/// What was published, and what was not.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Publishing {
    /// The last event of the log, afterwards.
    pub position: Seq,
    /// The indices that have new publications.
    pub published: Vec<PublishedIndex>,
    /// Those held up by a missing or doubtful input.
    pub stopped: Vec<Stopped>,
    /// Those whose next cut-off has not been reached, or with no date given, whose next day has no input.
    pub waiting: Vec<Stopped>,
    /// Proposals that would have borne on a day just published, had they been signed.
    pub unsigned: Vec<Seq>,
    /// Values beyond a limit. A dry run goes on past a day that is held back, to list those of later days too.
    pub breaches: Vec<BreachMet>,
    /// Whether nothing was recorded.
    pub dry_run: bool,
}

/// The new publications of one index.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct PublishedIndex {
    /// The index's code.
    pub index: IndexCode,
    /// The first date.
    pub from: Date,
    /// The last date.
    pub to: Date,
    /// How many closes.
    pub days: u32,
    /// How many intraday snapshots.
    pub snapshots: u32,
    /// The last publication figure.
    pub rounded: Option<Number>,
    /// Every flag that any of them has.
    pub flags: Flags,
    /// Days on which an input or the level was beyond one of the definition's limits.
    pub unexplained_moves: Vec<Date>,
}

impl PublishedIndex {
    /// Counts later publications of the same index.
    pub(crate) fn absorb(&mut self, later: Self) {
        (self.to, self.rounded, self.flags) = (later.to, later.rounded, self.flags.union(later.flags));
        (self.days, self.snapshots) = (self.days + later.days, self.snapshots + later.snapshots);
        self.unexplained_moves.extend(later.unexplained_moves);
    }
}

/// Levels that an earlier system published, to be recorded in place of ours.
pub(crate) type MigratedLevels = BTreeMap<IndexCode, BTreeMap<Date, Number>>;

/// Publishes every day that is due and beyond doubt, in one commit. An index that stops holds up no other.
pub(crate) fn publish(ledger: &Ledger, stamp: &Stamp, request: &PublishRequest) -> Result<Publishing> {
    match request.dry_run {
        true => ledger.rehearse(stamp, |transaction| transaction.rehearse(request)),
        false => ledger.write(stamp, |transaction| transaction.publish(request)),
    }
}

impl Transaction<'_> {
    /// As [`Ledger::publish`].
    pub fn publish(&mut self, request: &PublishRequest) -> Result<Publishing> {
        let prefix = self.prefix()?;
        let (mut through, mut without_inputs) = (BTreeMap::new(), Vec::new());
        for lineage in prefix.lineages(&request.indices)? {
            if let Some(horizon) = prefix.horizon(&lineage)? {
                through.insert(lineage.code.clone(), request.last_day(horizon));
            } else if !request.skip_absent {
                without_inputs.push(absent(&prefix, &lineage)?);
            }
        }
        let mut publishing = self.publish_through(&prefix, &through, &MigratedLevels::new())?;
        publishing.stopped.extend(without_inputs);
        if request.within_inputs {
            publishing.waiting.extend(self.beyond_inputs(&through)?);
        }
        let has_proposals = prefix.facts().decisions().values().any(|it| it.standing == Standing::Proposed);
        if has_proposals && !publishing.published.is_empty() {
            publishing.unsigned = unsigned_covering(&self.prefix()?, &publishing.published)?;
        }
        Ok(publishing)
    }

    /// The indices that are published as far as their inputs reach, and have a later close due.
    fn beyond_inputs(&mut self, horizons: &BTreeMap<IndexCode, Date>) -> Result<Vec<Stopped>> {
        let (prefix, now, mut waiting) = (self.prefix()?, self.cut_off_time(), Vec::new());
        for (index, horizon) in horizons {
            let due = day_due(&prefix, prefix.lineage(index.as_str())?, now)?.filter(|date| date > horizon);
            let reason = format!("{}. To carry the last ones, give --through", Awaited::Everything.reason());
            waiting.extend(due.map(|date| Stopped { index: index.clone(), date: Some(date), reason }));
        }
        Ok(waiting)
    }

    /// Publishes, and answers as a dry run does. The transaction must then be given up.
    pub fn rehearse(&mut self, request: &PublishRequest) -> Result<Publishing> {
        let before = self.prefix()?;
        let mut publishing = self.publish(request)?;
        if publishing.stopped.iter().any(|stop| stop.date.is_some()) {
            let met = publishing.published.iter().map(|it| &it.index);
            let held = publishing.stopped.iter().filter(|stop| stop.date.is_some()).map(|stop| &stop.index);
            let mut through = BTreeMap::new();
            for index in met.chain(held) {
                let horizon = before.horizon(before.lineage(index.as_str())?)?;
                through.insert(index.clone(), request.last_day(horizon.unwrap_or(Date::MIN)));
            }
            let mut breaches = Breaches::default();
            ahead(&before, &through, self.cut_off_time(), &mut breaches)?;
            publishing.breaches = breaches.traced(&before)?;
        }
        Ok(Publishing { position: before.position(), dry_run: true, ..publishing })
    }

    pub(crate) fn publish_through(
        &mut self,
        prefix: &Prefix,
        through: &BTreeMap<IndexCode, Date>,
        migrated: &MigratedLevels,
    ) -> Result<Publishing> {
        self.publish_unless(prefix, through, migrated, self.cut_off_time(), &mut |_| Ok(None))
    }

    /// The same by a clock, where `waits` may give a reason to stop at a close.
    pub(crate) fn publish_unless(
        &mut self,
        prefix: &Prefix,
        through: &BTreeMap<IndexCode, Date>,
        migrated: &MigratedLevels,
        clock: Instant,
        waits: &mut dyn FnMut(&Moment) -> Result<Option<String>>,
    ) -> Result<Publishing> {
        let recorder = Recorder::new(Precision::Bounds);
        let mut run = Run::of(prefix, through, Start::Unpublished)?;
        run.slots = true;
        run.clock = Some(clock);
        run.recorder = Some(&recorder);
        let mut publisher = Publisher::new(self, prefix, &recorder, None);
        run.run(|moment| {
            if let Some(reason) = waits(&moment)? {
                return Ok(Some(reason));
            }
            let theirs = migrated.get(&moment.lineage.code).and_then(|levels| levels.get(&moment.when.date));
            publisher.print(moment, theirs.copied())
        })?;
        let Publisher { mut printed, breaches, .. } = publisher;
        let needed = needed_for(prefix, through.keys())?;
        let mut publishing =
            Publishing { position: self.position(), breaches: breaches.traced(prefix)?, ..Publishing::default() };
        for chain in &run.chains {
            publishing.published.extend(printed.remove(&chain.lineage.code));
            if let Some(stop) = chain.stop.as_ref().filter(|_| needed.contains(&chain.lineage.code)) {
                let list = if stop.waiting { &mut publishing.waiting } else { &mut publishing.stopped };
                list.push(Stopped::at(&chain.lineage, stop));
            }
        }
        Ok(publishing)
    }
}

/// Some indices, and those that can hold them up.
fn needed_for<'a>(prefix: &Prefix, asked: impl Iterator<Item = &'a IndexCode>) -> Result<BTreeSet<IndexCode>> {
    let mut needed: BTreeSet<_> = asked.cloned().collect();
    for lineage in prefix.catalogue()?.with_upstream(&needed.clone()).iter().rev() {
        if needed.contains(&lineage.code) && !lineage.latest().spec.stands_alone {
            needed.extend(lineage.depends_on().cloned());
        }
    }
    Ok(needed)
}

type Entries = Arc<Vec<SelectionEntry>>;

/// Records the levels of a run, and the selections made on the way.
pub(crate) struct Publisher<'t, 'a> {
    pub transaction: &'t mut Transaction<'a>,
    prefix: &'t Prefix,
    /// The run's, which is noting how far its questions reach.
    recorder: &'t Recorder,
    restatement: Option<Seq>,
    /// Each portfolio's selections on the day last met, which its other indices give too.
    selections: BTreeMap<Label, (Date, Vec<Entries>)>,
    printed: BTreeMap<IndexCode, PublishedIndex>,
    breaches: Breaches,
}

impl<'t, 'a> Publisher<'t, 'a> {
    pub fn new(
        transaction: &'t mut Transaction<'a>,
        prefix: &'t Prefix,
        recorder: &'t Recorder,
        restatement: Option<Seq>,
    ) -> Self {
        let (selections, printed, breaches) = Default::default();
        Self { transaction, prefix, recorder, restatement, selections, printed, breaches }
    }

    /// Publishes a level, or says why it may not be.
    pub fn print(&mut self, moment: Moment, migrated: Option<Number>) -> Result<Option<String>> {
        let Moment { lineage, index, when, step, previous } = moment;
        let (code, position) = (&lineage.code, self.prefix.position());
        self.transaction.bounds.include(position, when.date, &self.recorder.take_bounds());
        self.breaches.add(code, when, &step.breaches);
        if let Some(doubts) = step.why_doubtful() {
            return Ok(Some(doubts + &source_rows(self.prefix, &step.breaches)?));
        }
        let migrated = migrated.filter(|_| when.slot.is_none() && step.level().is_some());
        if when.slot.is_some() && self.restatement.is_none() {
            if self.prefix.reader().official(code, when.date, when.date)?.contains_key(&when) {
                return Ok(None);
            }
        } else if let Some(level) = migrated {
            (step.state.level, step.flags) = (Level::new(level), step.flags.with(Flag::Migrated));
        }
        if let Some((portfolio, entries)) = step.selection.take().filter(|_| when.slot.is_none()) {
            self.select(portfolio, code, when.date, entries)?;
        }
        let (level, flags, state) = (step.level(), step.flags, step.state.digest());
        let rounded = migrated.or(level.map(|level| index.rounded(level)));
        let publication = Arc::new(Publication {
            index: code.clone(),
            date: when.date,
            slot: when.slot,
            level,
            rounded,
            flags,
            position,
            definition_version: index.definition.version,
            calculation_version: index.calculation_version(),
            state,
            restatement: self.restatement,
        });
        let seq = self.transaction.record(Event::Publication(publication.clone()))?;
        let is_close = when.slot.is_none();
        if is_close {
            let published = Published { seq, known_at: self.transaction.known_at(), asserted: false, publication };
            self.prefix.keep_newest_state(&published, step.state.clone(), previous);
        }
        let printed = PublishedIndex {
            index: code.clone(),
            from: when.date,
            to: when.date,
            days: is_close.into(),
            snapshots: (!is_close).into(),
            rounded,
            flags,
            unexplained_moves: (is_close && flags.has(Flag::UnexplainedMove))
                .then_some(when.date)
                .into_iter()
                .collect(),
        };
        match self.printed.get_mut(code) {
            Some(earlier) => earlier.absorb(printed),
            None => drop(self.printed.insert(code.clone(), printed)),
        }
        Ok(None)
    }

    /// Records a selection, unless it is the one on record.
    fn select(&mut self, portfolio: Label, index: &IndexCode, at: Date, entries: Entries) -> Result<()> {
        if self.selections.get(&portfolio).is_none_or(|(date, _)| *date != at) {
            let recorded = self.prefix.selection(&portfolio, at, at)?.map(|(_, it)| Arc::new(it.entries.clone()));
            self.selections.insert(portfolio.clone(), (at, recorded.into_iter().collect()));
        }
        if let Some((_, known)) = self.selections.get_mut(&portfolio).filter(|(_, known)| !known.contains(&entries)) {
            known.push(entries.clone());
            let (index, position) = (index.clone(), self.prefix.position());
            self.transaction.record(Selection { portfolio, index, at, position, entries: Vec::clone(&entries) })?;
        }
        Ok(())
    }
}
