//! Reference data, and the levels of other indices.

use super::Day;
use crate::{Halt, InputUse, Upstream, Usage};
use index_ledger_events::facts::{Fact, Facts, History};
use index_ledger_events::{CalendarName, Event, Flag, IndexCode, Kind};
use index_ledger_finance::{Calendar, Date, Instant};

/// A dated fact that must be acted on today.
#[derive(Debug)]
pub struct Due<'a, T> {
    pub fact: &'a Fact<T>,
    /// Its date had been passed before it was known.
    pub late: bool,
    /// It was applied on an earlier day and has since been corrected or withdrawn, so it is to be undone.
    pub reversed: bool,
}

impl<'a> Day<'a> {
    /// Bond terms, ratings, actions and rebalances. Call [`Day::cite`] on those that count.
    pub fn facts(&self) -> &'a Facts {
        self.market.facts()
    }

    /// A calendar other than the index's own.
    pub fn calendar_named(&self, name: &CalendarName) -> Result<&'a Calendar, Halt> {
        let recorded = self.facts().calendar(name).filter(|calendar| calendar.covers(self.date()));
        let recorded = recorded.ok_or_else(|| {
            Halt::Missing(format!("the calendar `{name}` does not cover {}: append a `calendar` event", self.date()))
        })?;
        if self.explaining_in_full() {
            recorded.events().iter().for_each(|event| self.cite(event));
        }
        Ok(recorded.days())
    }

    /// Lists a fact among the inputs.
    pub fn cite<T: Clone + Into<Event>>(&self, fact: &Fact<T>) {
        self.cite_as(fact, Usage::Used, "");
    }

    /// Lists a fact among the inputs as late or disregarded, and flags the level.
    pub fn cite_as<T: Clone + Into<Event>>(&self, fact: &Fact<T>, usage: Usage, reason: &str) {
        match usage {
            Usage::Late => self.flag(Flag::Late),
            Usage::Disregarded => self.flag(Flag::Disregarded),
            _ => {}
        }
        self.input(|| {
            let event: Event = T::clone(fact).into();
            let (kind, subject) = (event.kind(), event.subject().unwrap_or_default().to_owned());
            InputUse {
                seq: Some(fact.seq),
                kind,
                subject,
                at: event.at(),
                value: event.summary(),
                usage,
                reason: reason.into(),
            }
        });
    }

    /// The facts whose day has come since the previous close, and those of earlier days that the previous
    /// close did not know as they now stand. `first_day` gives the first day on which one has effect.
    /// Reversals come first, latest first; then the rest by day. Nothing is due on the first day.
    pub fn due<T>(&self, history: &'a History<T>, first_day: impl Fn(&T) -> Date) -> Vec<Due<'a, T>> {
        self.due_from(self.index.spec.base_date.plus_days(1), history, first_day)
    }

    /// As [`Day::due`], for facts of any day from `earliest`, even before the base date.
    pub fn due_from<T>(
        &self,
        earliest: Date,
        history: &'a History<T>,
        first_day: impl Fn(&T) -> Date,
    ) -> Vec<Due<'a, T>> {
        let Some((previous, position)) = self.previous else { return Vec::new() };
        let mut due: Vec<_> = (history.all().iter())
            .filter_map(|fact| {
                let (day, stands) = (first_day(fact), fact.until.is_none());
                let late = day <= previous;
                let acts = if late { stands != fact.stood_at(position) } else { stands && day <= self.date() };
                (acts && day >= earliest).then_some(Due { fact, late, reversed: !stands })
            })
            .collect();
        due.sort_by_key(|it| (!it.reversed, if it.reversed { -1 } else { 1 } * first_day(it.fact).epoch_days()));
        due
    }

    /// The level of an index in the spec's `depends_on`, at this moment or its last close before.
    /// `None` before its first day.
    pub fn upstream(&self, index: &IndexCode) -> Result<Option<Upstream>, Halt> {
        let upstream = self.market.upstream(index, self.at())?;
        if let Some(upstream) = &upstream {
            if upstream.flags.has(Flag::Doubtful) {
                self.doubt(format!("it is built on {index}, whose level for {} is doubtful", upstream.at));
            }
            self.input(|| InputUse {
                seq: upstream.seq,
                kind: Kind::Publication,
                subject: index.to_string(),
                at: Some(upstream.at),
                value: upstream.level.map_or("no level".to_owned(), |level| level.to_string()),
                usage: Usage::Used,
                reason: if upstream.seq.is_none() { "not yet published".to_owned() } else { String::new() },
            });
        }
        Ok(upstream)
    }

    /// That index's level at each tick of its inputs today, up to an instant.
    pub fn upstream_path(&self, index: &IndexCode, until: Instant) -> Result<Vec<Upstream>, Halt> {
        Ok(self.market.upstream_path(index, self.zone.start_of(self.date()), until)?)
    }
}
