//! Whether a close's inputs have come.
//!
//! The rules give a level without some of them: a price is carried, or the last tick stands in for the close. A person
//! may choose to publish that. Nobody is there to choose when a server publishes, so it waits.

use super::explain::traced;
use crate::{LevelView, Result};
use index_ledger_engine::{Door, Moment, Prefix, level_or_reason};
use index_ledger_events::{Exception, ExceptionKind, Flag, IndexCode, Kind, Series, listed};
use index_ledger_finance::{Date, Span};
use index_ledger_indices::{Detail, InputUse, Lineage, ObservationKind, Usage};
use std::collections::BTreeMap;

/// What a close is waiting for.
pub(crate) enum Awaited {
    /// No input of the index reaches its day.
    Everything,
    /// These values, in place of which one would be carried or a tick taken.
    Some(Vec<String>),
}

impl Awaited {
    pub fn reason(&self) -> String {
        match self {
            Self::Everything => "none of its inputs has come".to_owned(),
            Self::Some(values) => format!("it waits for {}", listed(values)),
        }
    }
}

/// By series, the value that is awaited, in words.
type Values = BTreeMap<String, String>;

fn is_of_no_one_event(exception: &Exception) -> bool {
    exception.seq.is_none()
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
        // What a decision has set aside would be ignored if it came.
        let exceptions = self.prefix.facts().exceptions.current();
        let rulings =
            exceptions.filter(|it| it.applies_on(date) && is_of_no_one_event(it) && moment.index.is_in(&it.indices));
        let rulings: Vec<_> =
            rulings.filter(|it| matches!(it.action, ExceptionKind::Disruption | ExceptionKind::Disregard)).collect();
        if rulings.iter().any(|it| it.series.is_none()) {
            return Ok(None);
        } else if rulings.is_empty() && self.horizon(lineage)? < Some(date) {
            return Ok(Some(Awaited::Everything));
        }
        let mut awaited = self.closes_to_come(moment)?;
        if moment.step.flags.has(Flag::Stale) {
            awaited.extend(self.carried(lineage, date)?);
        }
        awaited
            .retain(|series, _| rulings.iter().all(|it| it.series.as_ref().is_none_or(|own| own.as_str() != series)));
        Ok((!awaited.is_empty()).then(|| Awaited::Some(awaited.into_values().collect())))
    }

    /// The series that have ticked today and have no closing quote, although they had one for the close before.
    fn closes_to_come(&self, Moment { index, when, previous, .. }: &Moment) -> Result<Values> {
        let (prefix, hours) = (self.prefix, index.hours(self.prefix.facts())?);
        let session = Span::between(hours.open(when.date), hours.cut_off(when.date));
        let (Some(previous), door) = (previous, Door::on(prefix, None)) else { return Ok(Values::new()) };
        if !index_ledger_indices::Market::has_any(&door, ObservationKind::Tick, session)? {
            return Ok(Values::new());
        }
        let has = |kind, series: &Series, span| prefix.latest(kind, series, span).map(|found| !found.is_empty());
        let has_close = |series: &Series, date| has(ObservationKind::Close, series, Span::days(date, date));
        let mut names = Values::new();
        for series in index.quoted(&door)? {
            if !has_close(&series, when.date)?
                && has_close(&series, previous.state.date)?
                && has(ObservationKind::Tick, &series, session)?
            {
                names.insert(series.to_string(), format!("the close of {series}"));
            }
        }
        Ok(names)
    }

    /// The inputs that a close would carry from an earlier day. The level of another index is not waited for twice.
    fn carried(&self, lineage: &Lineage, date: Date) -> Result<Values> {
        let explained = level_or_reason(traced(self.prefix, lineage, date.into(), LevelView::Official, Detail::Full))?;
        let inputs = explained.map(|it| it.trace.inputs).unwrap_or_default().into_iter();
        let awaited = |it: InputUse| {
            let after = it.at.map(|at| format!(" after {at}")).unwrap_or_default();
            (it.subject.clone(), format!("a value of {}{after}", it.subject))
        };
        Ok(inputs.filter(|it| it.usage == Usage::Stale && it.kind != Kind::Publication).map(awaited).collect())
    }
}
