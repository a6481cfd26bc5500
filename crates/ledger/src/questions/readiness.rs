//! Whether a close's inputs have come.
//!
//! The rules give a level without some of them: a price is carried, or the last tick stands in for the close. A person
//! may choose to publish that. Nobody is there to choose when a server publishes, so it waits.

use super::explain::traced;
use crate::{LevelView, Result};
use index_ledger_engine::{Door, Moment, Prefix, level_or_reason};
use index_ledger_events::{ExceptionKind, Flag, IndexCode, Kind, Series, listed};
use index_ledger_finance::{Date, Span};
use index_ledger_indices::{Detail, Lineage, ObservationKind, Usage};
use std::collections::{BTreeMap, BTreeSet};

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

/// The values of one day that decisions make an index ignore, even if they come.
#[derive(Default)]
struct SetAside {
    is_everything: bool,
    series: BTreeSet<String>,
}

impl SetAside {
    fn on(prefix: &Prefix, moment: &Moment, date: Date) -> Result<Self> {
        let mut set_aside = Self::default();
        for exception in prefix.facts().exceptions.current() {
            let ignores = matches!(exception.action, ExceptionKind::Disruption | ExceptionKind::Disregard);
            if !ignores || !exception.applies_on(date) || !moment.index.is_in(&exception.indices) {
                continue;
            }
            match (exception.value.seq, &exception.series) {
                (None, None) => set_aside.is_everything = true,
                (None, Some(series)) => set_aside.series.extend([series.to_string()]),
                // It must name the day's own value, since a close may still follow a tick.
                (Some(seq), _) => {
                    let named = prefix.records([seq])?;
                    let of_the_day = named.iter().filter(|it| it.event.at() == Some(date.into()));
                    set_aside.series.extend(of_the_day.filter_map(|it| it.event.subject().map(str::to_owned)));
                }
            }
        }
        Ok(set_aside)
    }

    fn has(&self, series: &str) -> bool {
        self.is_everything || self.series.contains(series)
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
        let set_aside = SetAside::on(self.prefix, moment, date)?;
        if set_aside.is_everything {
            return Ok(None);
        } else if set_aside.series.is_empty() && self.horizon(lineage)? < Some(date) {
            return Ok(Some(Awaited::Everything));
        }
        let mut awaited = self.closes_to_come(moment)?;
        awaited.retain(|series, _| !set_aside.has(series));
        if moment.step.flags.has(Flag::Stale) {
            awaited.extend(self.carried(moment)?);
        }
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
    fn carried(&self, moment: &Moment) -> Result<Values> {
        let (prefix, date) = (self.prefix, moment.when.date);
        let explained =
            level_or_reason(traced(prefix, moment.lineage, date.into(), LevelView::Official, Detail::Full))?;
        let (trace, mut awaited) = (explained.map(|it| it.trace).unwrap_or_default(), Values::new());
        for input in trace.inputs.iter().filter(|it| it.usage == Usage::Stale && it.kind != Kind::Publication) {
            // A fixing is often that of an earlier day than the level.
            let unfound = trace.unfound.iter().filter(|(series, _)| series.as_str() == input.subject);
            let due = unfound.map(|(_, due)| *due).max().unwrap_or(date);
            if !SetAside::on(prefix, moment, due)?.has(&input.subject) {
                let after = input.at.map(|at| format!(" after {at}")).unwrap_or_default();
                awaited.insert(input.subject.clone(), format!("a value of {}{after}", input.subject));
            }
        }
        Ok(awaited)
    }
}
