//! Reference data, and the levels of other indices.

use super::Day;
use crate::{Halt, InputUse, Market, PathPoint, Upstream, Usage};
use index_ledger_events::facts::{Fact, RecordedCalendar};
use index_ledger_events::{CalendarName, Event, Flag, IndexCode, Kind, Series};
use index_ledger_finance::tape::Figure;
use index_ledger_finance::{At, Calendar, Date, Instant, Span};
use std::rc::Rc;

impl<'a> Day<'a> {
    /// Where bond terms, ratings, actions and reviews are found. Call [`Day::cite`] on those that count.
    pub fn market(&self) -> &'a dyn Market {
        self.market
    }

    /// A calendar other than the index's own.
    pub fn calendar_named(&self, name: &CalendarName) -> Result<&'a Calendar, Halt> {
        let recorded = self.covering(name, self.date())?;
        if self.explaining_in_full() {
            recorded.events().iter().for_each(|event| self.cite(event));
        }
        Ok(recorded.days())
    }

    fn covering(&self, name: &CalendarName, date: Date) -> Result<&'a RecordedCalendar, Halt> {
        let recorded = self.market.calendar(name).filter(|calendar| calendar.covers(date));
        recorded.ok_or_else(|| {
            Halt::Missing(format!("the calendar `{name}` does not cover {date}: append a `calendar` event"))
        })
    }

    /// Fails unless a calendar says which days around a date are holidays. One that has been asked for covers today.
    pub(crate) fn require_covered(&self, name: &CalendarName, date: Date) -> Result<(), Halt> {
        if date == self.date() { Ok(()) } else { self.covering(name, date).map(drop) }
    }

    pub(crate) fn calendar_name(&self) -> &'a CalendarName {
        &self.index.spec.conventions.calendar
    }

    /// A calendar that follows some series takes any weekday beyond their dates for a business day. No close is
    /// published on that supposition.
    pub(crate) fn confirm_business_day(&self, followed: &[Series]) -> Result<(), Halt> {
        let (name, date) = (&self.index.spec.conventions.calendar, self.date());
        if followed.is_empty() || self.market.calendar(name).is_some_and(|it| it.is_stated_for(date)) {
            return Ok(());
        }
        for series in followed {
            if self.market.dates_of(series, date, date)?.is_empty() {
                self.doubt(format!(
                    "its days are those on which {series} has a value, and there is none for {date}. Record one, or \
                     append a `calendar` event of `{name}` for that day"
                ));
                break;
            }
        }
        Ok(())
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

    /// The level of an index in the spec's `depends_on`, at this moment or its last close before.
    /// `None` before its first day.
    pub fn upstream(&self, index: &IndexCode) -> Result<Option<Upstream>, Halt> {
        self.upstream_at(index, self.at())
    }

    /// The same at another moment. One of an earlier day is only for an index whose spec `looks_back`.
    pub(crate) fn upstream_at(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>, Halt> {
        let mut upstream = self.market.upstream(index, at)?;
        if let Some(upstream) = &mut upstream {
            let publication = upstream.seq.map(|seq| seq.0);
            upstream.level = upstream.level.map(|level| level.level_of(index.as_str(), upstream.at, publication));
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

    /// Whether the spec's `depends_on` has an index.
    pub fn is_built_on(&self, index: &IndexCode) -> bool {
        self.index.spec.depends_on.contains(index)
    }

    /// The times at which that index's inputs ticked today, in order, up to an instant and perhaps beyond.
    pub fn upstream_path(&self, index: &IndexCode, until: Instant) -> Result<Rc<[PathPoint]>, Halt> {
        Ok(self.market.upstream_path(index, Span::between(self.start, until))?)
    }
}
