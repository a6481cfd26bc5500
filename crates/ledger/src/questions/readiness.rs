//! Whether a close's inputs have come.
//!
//! The rules give a level without some of them: a price is carried, or the last tick stands in for the close. A person
//! may choose to publish that. Nobody is there to choose when a server publishes, so it waits.

use super::explain::traced;
use crate::{LevelView, Result};
use index_ledger_engine::{Door, Moment, Prefix, level_or_reason};
use index_ledger_events::{Flag, IndexCode, Kind, Series, listed};
use index_ledger_finance::{Date, Span};
use index_ledger_indices::{Detail, Lineage, ObservationKind, Usage};
use std::collections::{BTreeMap, BTreeSet};

/// What a close is waiting for.
pub(crate) enum Awaited {
    /// No input of the index reaches its day.
    Everything,
    /// These series, which would be carried or taken from a tick.
    Some(BTreeSet<String>),
}

impl Awaited {
    pub fn reason(&self) -> String {
        match self {
            Self::Everything => "none of its inputs has come".to_owned(),
            Self::Some(names) => format!("it waits for the day's value of {}", listed(names)),
        }
    }
}

pub(crate) struct Readiness<'a> {
    prefix: &'a Prefix,
    horizons: BTreeMap<IndexCode, Option<Date>>,
}

impl<'a> Readiness<'a> {
    pub fn new(prefix: &'a Prefix) -> Self {
        Self { prefix, horizons: BTreeMap::new() }
    }

    /// The last day that an index's inputs reach.
    pub fn horizon(&mut self, lineage: &Lineage) -> Result<Option<Date>> {
        if !self.horizons.contains_key(&lineage.code) {
            self.horizons.insert(lineage.code.clone(), self.prefix.horizon(lineage)?);
        }
        Ok(self.horizons.get(&lineage.code).copied().flatten())
    }

    /// What a close that has just been calculated is waiting for, if anything.
    pub fn awaited(&mut self, moment: &Moment) -> Result<Option<Awaited>> {
        let (lineage, date) = (moment.lineage, moment.when.date);
        // A sub-index has no input that its parent has not, and is held up with it. A suspended index needs none.
        if lineage.is_a_sub_index(self.prefix.catalogue()?) || moment.step.flags.has(Flag::Suspended) {
            return Ok(None);
        }
        if self.horizon(lineage)? < Some(date) {
            return Ok(Some(Awaited::Everything));
        }
        let mut names = self.closes_to_come(moment)?;
        if moment.step.flags.has(Flag::Stale) {
            names.extend(self.carried(lineage, date)?);
        }
        Ok((!names.is_empty()).then_some(Awaited::Some(names)))
    }

    /// The series that have ticked today and have no closing quote, although they had one for the close before.
    fn closes_to_come(&self, Moment { index, when, previous, .. }: &Moment) -> Result<BTreeSet<String>> {
        let (prefix, hours) = (self.prefix, index.hours(self.prefix.facts())?);
        let session = Span::between(hours.open(when.date), hours.cut_off(when.date));
        let (Some(previous), door) = (previous, Door::on(prefix, None)) else { return Ok(BTreeSet::new()) };
        if !index_ledger_indices::Market::has_any(&door, ObservationKind::Tick, session)? {
            return Ok(BTreeSet::new());
        }
        let has = |kind, series: &Series, span| prefix.latest(kind, series, span).map(|found| !found.is_empty());
        let has_close = |series: &Series, date| has(ObservationKind::Close, series, Span::days(date, date));
        let mut names = BTreeSet::new();
        for series in index.quoted(&door)? {
            if !has_close(&series, when.date)?
                && has_close(&series, previous.state.date)?
                && has(ObservationKind::Tick, &series, session)?
            {
                names.insert(series.to_string());
            }
        }
        Ok(names)
    }

    /// The inputs that a close would carry from an earlier day. The level of another index is not waited for twice.
    fn carried(&self, lineage: &Lineage, date: Date) -> Result<Vec<String>> {
        let explained = level_or_reason(traced(self.prefix, lineage, date.into(), LevelView::Official, Detail::Full))?;
        let inputs = explained.map(|it| it.trace.inputs).unwrap_or_default().into_iter();
        Ok(inputs.filter(|it| it.usage == Usage::Stale && it.kind != Kind::Publication).map(|it| it.subject).collect())
    }
}
