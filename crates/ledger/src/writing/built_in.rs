//! The calendars and time zones that ship with the program, as events. Once copied, the log's are the ones that count.

use super::followed;
use crate::{Error, Result};
use chrono::{Offset, TimeZone as _};
use index_ledger_engine::Prefix;
use index_ledger_events::{CalendarName, Event, Holidays, TimeZone, ZoneName, nearest};
use index_ledger_finance::{Date, Instant, ZoneChange, holidays};
use std::collections::BTreeSet;

/// The years whose offsets are copied. The tz database's tables end with the last of them.
const ZONE_YEARS: (i32, i32) = (1950, 2099);

/// The events that a view's definitions need and its log lacks.
pub(crate) fn missing_from(prefix: &Prefix) -> Result<Vec<Event>> {
    let (mut calendars, mut zones) = (BTreeSet::new(), BTreeSet::new());
    for index in prefix.catalogue()?.all().iter().flat_map(|lineage| lineage.versions()) {
        calendars.extend(index.spec.other_calendars.iter().chain([&index.spec.conventions.calendar]));
        zones.extend(index.spec.other_zones.iter().chain([&index.spec.conventions.zone]));
    }
    let mut events = Vec::new();
    for name in calendars {
        let recorded = prefix.facts().calendar(name);
        match calendar(name) {
            Some(_) if recorded.is_some_and(|it| it.events().iter().any(|event| event.built_in)) => {}
            Some(built_in) => events.push(built_in.into()),
            None if recorded.is_some_and(|it| it.events().iter().any(|event| event.built_in)) => {}
            None if !name.followed_series().is_empty() => events.push(followed::first_event(prefix, name)?.into()),
            None if recorded.is_some() => {}
            None => return Err(unknown_calendar(name)),
        }
    }
    for name in zones.into_iter().filter(|name| prefix.facts().zone(name).is_none()) {
        events.push(zone(name)?.into());
    }
    Ok(events)
}

pub(crate) fn calendar(name: &CalendarName) -> Option<Holidays> {
    let holidays::BuiltIn { from, to, holidays } = holidays::built_in(name.as_str())?;
    Some(Holidays { built_in: true, ..Holidays::new(name.clone(), from, to, holidays) })
}

pub(crate) fn unknown_calendar(name: &CalendarName) -> Error {
    Error::Invalid(format!(
        "there is no calendar `{name}`: append its holidays first, write `dates:SERIES` for the days on which a series \
         has a value, or use a built-in one ({})",
        holidays::NAMES.join(", ")
    ))
}

pub(crate) fn zone(name: &ZoneName) -> Result<TimeZone> {
    let zone: chrono_tz::Tz = name.as_str().parse().map_err(|_| {
        let meant = nearest(name.as_str(), chrono_tz::TZ_VARIANTS.iter().map(|zone| zone.name())).unwrap_or_default();
        Error::Invalid(format!("there is no time zone `{name}`: the nearest is {meant}"))
    })?;
    let offset = |instant: Instant| {
        let utc = chrono::DateTime::from_timestamp_nanos(instant.nanos()).naive_utc();
        zone.offset_from_utc_datetime(&utc).fix().local_minus_utc()
    };
    let first = Date::from_ymd(ZONE_YEARS.0, 1, 1).unwrap_or(Date::MIN);
    let mut last = ZoneChange(Instant::start_of(first), offset(Instant::start_of(first)));
    let mut changes = vec![last];
    for day in first.through(Date::from_ymd(ZONE_YEARS.1, 12, 31).unwrap_or(Date::MAX)).map(Instant::start_of) {
        if offset(day) != last.1 {
            // The change was in the day just past: find its second.
            let (mut unchanged, mut changed) = (-86_400, 0);
            while changed - unchanged > 1 {
                let middle = (unchanged + changed) / 2;
                *if offset(day.plus_seconds(middle)) == last.1 { &mut unchanged } else { &mut changed } = middle;
            }
            last = ZoneChange(day.plus_seconds(changed), offset(day));
            changes.push(last);
        }
    }
    Ok(TimeZone { name: name.clone(), changes })
}
