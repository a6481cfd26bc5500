//! Putting levels on record.

use crate::calculation::{Close, Moment, Start};
use crate::lookup::{Span, Track};
use crate::{Ledger, Result, Stamp, Stopped, Transaction, View};
use index_ledger_events::{Event, Flag, Flags, IndexCode, Label, Publication, Scope, Selection, SelectionEntry, Seq};
use index_ledger_finance::{Date, Level, Number};
use schemars::JsonSchema;
use serde::Serialize;
use std::{collections::BTreeMap, sync::Arc};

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
}

impl PublishRequest {
    /// Every unpublished day of some indices, through a date.
    pub fn new(indices: Vec<Scope>, through: Date) -> Self {
        Self { indices, through, skip_absent: false }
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
    /// Those whose next cut-off has not been reached.
    pub waiting: Vec<Stopped>,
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
    /// Days on which a price moved beyond the definition's limit with no action to explain it.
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

impl Ledger {
    /// Publishes every day that is due and beyond doubt, in one commit. An index that stops holds up no other.
    pub fn publish(&self, stamp: &Stamp, request: &PublishRequest) -> Result<Publishing> {
        self.write(stamp, |transaction| transaction.publish(request))
    }
}

impl Transaction<'_> {
    /// As [`Ledger::publish`].
    pub fn publish(&mut self, request: &PublishRequest) -> Result<Publishing> {
        let view = self.view()?;
        let (mut through, mut absent) = (BTreeMap::new(), Vec::new());
        for lineage in view.lineages(&request.indices)? {
            if view.horizon(&lineage)?.is_some() {
                through.insert(lineage.code.clone(), request.through);
            } else if !request.skip_absent {
                absent.push(view.absent(&lineage));
            }
        }
        let mut publishing = self.publish_through(&view, &through, &MigratedLevels::new())?;
        publishing.stopped.extend(absent);
        Ok(publishing)
    }

    pub(crate) fn publish_through(
        &mut self,
        view: &View,
        through: &BTreeMap<IndexCode, Date>,
        migrated: &MigratedLevels,
    ) -> Result<Publishing> {
        let mut run = view.run_of(through, Start::Unpublished)?;
        (run.slots, run.clock) = (true, Some(self.known_at()));
        let mut press = Press::new(self, view, None);
        run.run(|moment| {
            let theirs = migrated.get(&moment.lineage.code).and_then(|levels| levels.get(&moment.when.date));
            press.print(moment, theirs.copied())
        })?;
        let mut printed = press.printed;
        let mut publishing = Publishing { position: self.position(), ..Publishing::default() };
        for chain in &run.chains {
            publishing.published.extend(printed.remove(&chain.lineage.code));
            if let Some(stop) = &chain.stop {
                let list = if stop.waiting { &mut publishing.waiting } else { &mut publishing.stopped };
                list.push(Stopped::at(&chain.lineage, stop));
            }
        }
        Ok(publishing)
    }
}

/// Records the levels of a run, and the selections made on the way.
pub(crate) struct Press<'t, 'a> {
    pub transaction: &'t mut Transaction<'a>,
    view: &'t View,
    restatement: Option<Seq>,
    /// Each portfolio's selections on the day last met, which its other indices give too.
    selections: BTreeMap<Label, (Date, Vec<Vec<SelectionEntry>>)>,
    printed: BTreeMap<IndexCode, PublishedIndex>,
}

impl<'t, 'a> Press<'t, 'a> {
    pub fn new(transaction: &'t mut Transaction<'a>, view: &'t View, restatement: Option<Seq>) -> Self {
        Self { transaction, view, restatement, selections: BTreeMap::new(), printed: BTreeMap::new() }
    }

    /// Publishes a level, or says why it may not be.
    pub fn print(&mut self, moment: Moment, migrated: Option<Number>) -> Result<Option<String>> {
        let Moment { lineage, index, when, step, previous } = moment;
        let (code, position) = (&lineage.code, self.view.position());
        if !step.doubts.is_empty() {
            return Ok(Some(step.doubts.join("; ")));
        }
        let migrated = migrated.filter(|_| when.slot.is_none() && step.level().is_some());
        if when.slot.is_some() && self.restatement.is_none() {
            if self.view.reader().official(code, when.date, when.date)?.contains_key(&when) {
                return Ok(None);
            }
        } else if let Some(level) = migrated {
            (step.state.level, step.flags) = (Level::new(level), step.flags.with(Flag::Migrated));
        }
        if let Some((portfolio, entries)) = step.selection.take().filter(|_| when.slot.is_none()) {
            self.select(Selection { portfolio, index: code.clone(), at: when.date, position, entries })?;
        }
        let (level, flags, state) = (step.level(), step.flags, step.state.digest());
        let rounded = migrated.or(level.map(|level| index.rounded(level)));
        let seq = self.transaction.record(Publication {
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
        })?;
        let is_close = when.slot.is_none();
        if is_close {
            let close = Close { state: Arc::new(step.state.clone()), level, flags, position, publication: Some(seq) };
            self.view.store.states.keep(code, state, &close, previous);
            self.view.store.states.keep_newest(code, &close.state);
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
    fn select(&mut self, selection: Selection) -> Result<()> {
        let Selection { portfolio, at, .. } = &selection;
        if self.selections.get(portfolio).is_none_or(|(date, _)| date != at) {
            let recorded = self.view.selection(portfolio, *at, *at)?.map(|(_, it)| it.entries.clone());
            self.selections.insert(portfolio.clone(), (*at, recorded.into_iter().collect()));
        }
        if let Some((_, known)) = self.selections.get_mut(portfolio).filter(|it| !it.1.contains(&selection.entries)) {
            known.push(selection.entries.clone());
            self.transaction.record(selection)?;
        }
        Ok(())
    }
}

impl View {
    /// The last selection recorded for a portfolio's latest date in a range.
    pub(crate) fn selection(&self, portfolio: &Label, from: Date, to: Date) -> Result<Option<(Seq, Arc<Selection>)>> {
        let span = Span::days(from, to);
        let latest = self.reader().latest(Track::Selection, portfolio.as_str(), span, |page, row| page.seq(row))?.pop();
        Ok(match latest.map(|seq| self.record(seq)).transpose()? {
            Some(index_ledger_events::Record { seq, event: Event::Selection(selection), .. }) => Some((seq, selection)),
            _ => None,
        })
    }
}
