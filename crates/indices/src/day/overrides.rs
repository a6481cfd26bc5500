//! The committee's figure in place of a quote or fixing.

use super::observations::Search;
use super::{Day, Reading};
use crate::{InputUse, Usage};
use index_ledger_events::{Exception, ExceptionKind, Flag, Kind, facts::Fact};
use index_ledger_finance::Date;
use std::cmp::Reverse;

/// An override replaces a close. Unless it gives a time, a day's real-time levels meet it only where they would
/// have met that close: as the day before's, or after the cut-off and until the next tick.
pub(super) fn overridden_day(
    day: &Day,
    search: &Search,
    exception: &Fact<Exception>,
    found: Option<&Reading>,
) -> Option<Date> {
    let lookup = search.lookup;
    let last = exception.last_day().min(lookup.date);
    let has_started = |now| exception.time.is_some_and(|time| day.zone.instant(exception.from, time) <= now);
    let date = match lookup.instant.filter(|now| last == lookup.date && !has_started(*now)) {
        None => last,
        Some(now) if now < day.cut_off(lookup) => lookup.calendar.previous(lookup.date),
        Some(_) if found.is_some_and(|found| found.at.start() > day.cut_off(lookup)) => return None,
        Some(_) => last,
    };
    let earliest = found.map_or(lookup.not_before, |found| found.date);
    (date >= earliest.max(exception.from)).then_some(date)
}

impl Day<'_> {
    /// Puts the committee's figure in place of what was found, unless that is of a later day.
    pub(super) fn overridden(&self, search: &Search, found: Option<Reading>, kind: Kind) -> Option<Reading> {
        if self.exceptions.is_empty() {
            return found;
        }
        let wanted = search.lookup.date;
        if let Some(disruption) = self.disruption(search.series, wanted).filter(|_| search.on_record) {
            self.flag(Flag::Disrupted);
            self.apply(disruption);
        }
        if search.on_record && self.explaining_in_full() {
            let due = search.lookup.calendar.previous(wanted.plus_days(1));
            if found.as_ref().is_none_or(|it| it.date < due || it.is_old_tick) {
                self.explain(|trace| trace.unfound.push((search.series.clone(), due)));
            }
        }
        let started = self.exceptions_for(ExceptionKind::Override, search.series).filter(|it| it.from <= wanted);
        let dated =
            started.filter_map(|it| Some((it, (self.quoting().overridden_day)(self, search, it, found.as_ref())?)));
        let latest = dated.min_by_key(|(_, date)| Reverse(*date));
        let Some((exception, date)) = latest else { return found };
        let Ok(prices) = exception.prices() else { return found };
        if search.on_record {
            self.apply(exception);
            if let Some(found) = found {
                self.input(|| InputUse {
                    seq: Some(found.seq),
                    kind,
                    subject: found.series.to_string(),
                    at: Some(found.at),
                    value: found.prices.to_string(),
                    usage: Usage::Disregarded,
                    reason: format!("exception #{} (override)", exception.seq),
                });
            }
        }
        let prices = super::taping::as_inputs(prices, exception.seq, kind);
        let set = Reading::of_day(search.series, exception.seq, Kind::Exception, date, prices);
        Some(Reading { age: self.age(search, date), ..set })
    }
}
