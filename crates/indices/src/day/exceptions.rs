//! Committee exceptions, as they bear on one index.

use super::Day;
use crate::{InputUse, Usage};
use index_ledger_events::{Event, Exception, ExceptionKind, Flag, Kind, Seq, Series, facts::Fact};
use index_ledger_finance::Date;

/// The exceptions that keep constituents in or out on one day.
pub(crate) struct Rulings<'a> {
    date: Date,
    exceptions: Vec<&'a Fact<Exception>>,
}

impl<'a> Rulings<'a> {
    /// The latest word on a constituent.
    pub fn on(&self, series: &Series) -> Option<&'a Fact<Exception>> {
        latest_ruling(&self.exceptions, series, self.date)
    }

    /// What tells them from other rulings, in the key of shared work.
    pub fn events(&self) -> Vec<Seq> {
        self.exceptions.iter().map(|exception| exception.seq).collect()
    }
}

fn is_ruling(exception: &Exception, date: Date) -> bool {
    matches!(exception.action, ExceptionKind::Exclude | ExceptionKind::Retain) && exception.applies_on(date)
}

fn latest_ruling<'a>(among: &[&'a Fact<Exception>], series: &Series, date: Date) -> Option<&'a Fact<Exception>> {
    among.iter().copied().rfind(|it| is_ruling(it, date) && it.series.as_ref() == Some(series))
}

impl<'a> Day<'a> {
    /// Those of a kind that name a series, or no series at all, latest first.
    pub(super) fn exceptions_for(
        &self,
        action: ExceptionKind,
        series: &Series,
    ) -> impl Iterator<Item = &'a Fact<Exception>> {
        let names_it = move |it: &&Fact<Exception>| it.series.as_ref().is_none_or(|named| named == series);
        self.exceptions.iter().rev().copied().filter(move |it| it.action == action).filter(names_it)
    }

    /// The exception that sets an observation aside.
    pub(super) fn disregarding(&self, series: &Series, date: Date, events: [Seq; 2]) -> Option<&'a Fact<Exception>> {
        self.exceptions_for(ExceptionKind::Disregard, series)
            .find(|it| it.applies_on(date) && it.value.seq.is_none_or(|seq| events.contains(&seq)))
    }

    pub(super) fn disruption(&self, series: &Series, date: Date) -> Option<&'a Fact<Exception>> {
        self.exceptions_for(ExceptionKind::Disruption, series).find(|it| it.applies_on(date))
    }

    /// Notes that an exception changed the calculation.
    pub(crate) fn apply(&self, exception: &Fact<Exception>) {
        self.flag(Flag::Exception);
        self.input(|| InputUse {
            seq: Some(exception.seq),
            kind: Kind::Exception,
            subject: exception.series.as_ref().map(Series::to_string).unwrap_or_default(),
            at: Some(exception.from.into()),
            value: Event::Exception(exception.value.clone()).summary(),
            usage: Usage::Exception,
            reason: exception.rationale.to_string(),
        });
    }

    /// Whether any constituent is kept in or out today.
    pub(crate) fn has_rulings(&self) -> bool {
        self.exceptions.iter().any(|it| is_ruling(it, self.date()))
    }

    /// The latest word on a constituent for today or an earlier day, leaving no mark on the level.
    pub(crate) fn ruling_on(&self, series: &Series, date: Date) -> Option<&'a Fact<Exception>> {
        latest_ruling(&self.exceptions, series, date)
    }

    /// The exceptions that keep a constituent in or out on a day, which may be still to come.
    pub(crate) fn rulings_for(&self, date: Date) -> Rulings<'a> {
        let mut exceptions = self.market.exceptions(self.index, date);
        exceptions.retain(|it| is_ruling(it, date));
        Rulings { date, exceptions }
    }

    /// The latest word on a constituent for today, if it is `action`.
    fn ruling(&self, series: &Series, action: ExceptionKind) -> Option<Seq> {
        let latest = self.ruling_on(series, self.date()).filter(|it| it.action == action)?;
        self.apply(latest);
        Some(latest.seq)
    }

    /// The exception that keeps a constituent out today, which is then shown as applied. Ask only about one
    /// that would otherwise be in.
    pub fn excluded(&self, series: &Series) -> Option<Seq> {
        self.ruling(series, ExceptionKind::Exclude)
    }

    /// The exception that keeps a constituent in today, which is then shown as applied. Ask only about one
    /// that the rules would drop.
    pub fn retained(&self, series: &Series) -> Option<Seq> {
        self.ruling(series, ExceptionKind::Retain)
    }

    /// Lists any resumption that first takes effect today.
    pub(crate) fn cite_resumption(&self) {
        let is_new = |from: Date| from <= self.date() && self.previous.is_none_or(|(last, _)| last < from);
        let resumptions = self.exceptions.iter().filter(|it| it.action == ExceptionKind::Resume && is_new(it.from));
        resumptions.for_each(|it| self.cite_as(it, Usage::Exception, "it ends the suspension"));
    }

    /// The suspension in force today.
    pub(crate) fn suspension(&self) -> Option<&'a Fact<Exception>> {
        let of_kind = |action| self.exceptions.iter().copied().filter(move |it| it.action == action);
        let lifted = |since: Date| of_kind(ExceptionKind::Resume).any(|it| (since..=self.date()).contains(&it.from));
        of_kind(ExceptionKind::Suspend).find(|it| it.applies_on(self.date()) && !lifted(it.from))
    }
}
