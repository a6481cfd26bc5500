//! Finding the events that came too late for a publication they could bear on.
//!
//! An index's official publications pin positions that never decrease with the date, since a restatement runs to the
//! last day published. So an event was missed by an unbroken run of days, and that run starts with the first day it
//! bears on, or does not exist.

use crate::lookup::{Key, Outline, Span, Track};
use crate::{Result, View, view::placing};
use index_ledger_events::{ActionKind, Event, IndexCode, Record, Seq};
use index_ledger_finance::{At, Date, Instant, Zone};
use index_ledger_indices::{Inputs, Lineage};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

const HOUR: i64 = 3_600_000_000_000;
/// A bond leaves on the trade date that settles on its redemption, which is never this far before.
const REDEMPTION_LEAD_DAYS: i32 = 21;

/// An event that some published days of an index did not know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change {
    /// Where it took effect: itself, or the signature that completed it.
    pub effective: Seq,
    pub seq: Seq,
    /// The days on which any effect of it must first show.
    pub from: Date,
    pub through: Date,
}

/// The changes of each index that has any, its upstream's among them.
pub(super) type Changes = BTreeMap<IndexCode, Vec<Change>>;

/// An event that an index reads, and the earliest moment it bears on.
struct Suspect {
    effective: Seq,
    seq: Seq,
    bears: Instant,
    /// An observation is soon too stale to count.
    fades: bool,
}

struct Reach<'a> {
    lineage: &'a Lineage,
    zone: &'a Zone,
    inputs: [BTreeSet<&'a str>; 4],
}

impl<'a> Reach<'a> {
    fn new(lineage: &'a Lineage, zone: &'a Zone, all: &'a [Inputs]) -> Self {
        let names = |list: fn(&Inputs) -> &Vec<index_ledger_events::Series>| {
            all.iter().flat_map(list).map(|it| it.as_str()).collect()
        };
        let subjects = all.iter().flat_map(|inputs| &inputs.subjects).map(|it| it.as_str()).collect();
        Self {
            lineage,
            zone,
            inputs: [names(|it| &it.quotes), names(|it| &it.fixings), names(|it| &it.lagged_fixings), subjects],
        }
    }

    fn observation(&self, track: Track, series: &str, at: At) -> Option<Instant> {
        let ([quotes, fixings, lagged, _], date) = (&self.inputs, at.utc_date());
        match track {
            Track::Tick if quotes.contains(series) => Some(at.start()),
            Track::Close if quotes.contains(series) => {
                Some(self.zone.instant(date, self.lineage.on(date).spec.conventions.cut_off))
            }
            Track::Fixing if fixings.contains(series) => Some(self.zone.start_of(date)),
            Track::Fixing if lagged.contains(series) => Some(self.zone.start_of(date.plus_days(1))),
            _ => None,
        }
    }

    fn event(&self, event: &Event) -> Option<Instant> {
        if let Some((track, series, at)) = placing(event) {
            return self.observation(track, series.as_str(), at);
        }
        let mut specs = self.lineage.versions().map(|index| &index.spec);
        let date = event.at().map_or(Date::MIN, At::utc_date);
        let date = match event {
            Event::Correction(it) => {
                return [Some(&it.was), it.now.as_ref()].into_iter().flatten().filter_map(|it| self.event(it)).min();
            }
            Event::Calendar(it) => specs
                .any(|spec| spec.conventions.calendar == it.name || spec.other_calendars.contains(&it.name))
                .then(|| self.lineage.latest().first_day_reading(date)),
            Event::TimeZone(it) => specs.any(|spec| spec.conventions.zone == it.name).then_some(date),
            Event::Definition(it) => (it.name == *self.lineage.definition()).then_some(date),
            Event::Exception(it) => it.indices.iter().any(|scope| self.lineage.is_in(scope)).then_some(date),
            Event::Cessation(it) => it.indices.iter().any(|scope| self.lineage.is_in(scope)).then_some(date),
            Event::Bond(_) | Event::Rating(_) | Event::CorporateAction(_) | Event::Rebalance(_) => event
                .subject()
                .filter(|name| self.inputs[0].contains(name) || self.inputs[3].contains(name))
                .map(|_| match event {
                    Event::CorporateAction(it) if it.action == ActionKind::Redemption => {
                        date.plus_days(-REDEMPTION_LEAD_DAYS)
                    }
                    _ => date,
                }),
            _ => None,
        };
        date.map(|date| self.zone.start_of(date))
    }
}

impl View {
    /// The changes of some indices, which come each after those it is built on.
    pub(super) fn changes(&self, lineages: &[Arc<Lineage>]) -> Result<Changes> {
        let took_effect = |record: &Arc<Record>| match self.facts().decisions().get(&record.seq) {
            Some(decision) => decision.effective,
            None => Some(record.seq),
        };
        let references = self.references().iter().chain(self.supposed.iter());
        let in_effect: Vec<_> = references.filter_map(|record| Some((took_effect(record)?, &**record))).collect();
        let mut changes = Changes::new();
        for lineage in lineages {
            let Some(last) = self.reader().last_close(&lineage.code, Date::MAX)? else { continue };
            let mut own = self.own_changes(lineage, last.position, &in_effect)?;
            let upstream = lineage.depends_on().filter_map(|code| changes.get(code)).flatten();
            own.extend(upstream.filter(|change| change.from <= last.date));
            own.sort_unstable();
            own.dedup_by_key(|change| change.seq);
            changes.extend((!own.is_empty()).then(|| (lineage.code.clone(), own)));
        }
        Ok(changes)
    }

    fn own_changes(&self, lineage: &Lineage, last_pin: Seq, in_effect: &[(Seq, &Record)]) -> Result<Vec<Change>> {
        let (code, zone, base) = (&lineage.code, lineage.latest().clock(self.facts())?.1, lineage.base_date());
        // What it read when last published counts too, since a withdrawal takes an instrument off the list.
        let then = self.earlier(last_pin);
        let inputs: Vec<_> =
            lineage.versions().flat_map(|index| [index.inputs(self.facts()), index.inputs(then.facts())]).collect();
        let reach = Reach::new(lineage, zone, &inputs);
        let opening = self.reader().official(code, base, base.plus_days(31))?;
        let first_pin = opening.values().map(|published| published.position).min().unwrap_or(Seq::GENESIS);

        let mut suspects = self.late_observations(&reach, first_pin)?;
        for &(effective, record) in in_effect.iter().filter(|(effective, _)| *effective > first_pin) {
            let fades = matches!(&record.event, Event::Correction(it) if placing(&it.was).is_some());
            suspects.extend(reach.event(&record.event).map(|bears| Suspect {
                effective,
                seq: record.seq,
                bears,
                fades,
            }));
        }
        let mut changes = Vec::new();
        suspects.sort_unstable_by_key(|suspect| suspect.bears);
        // Suspects far apart in time are looked up apart, so that the days between them are never read.
        for near in suspects.chunk_by(|a, b| b.bears.utc_date() - a.bears.utc_date() < 31) {
            let (Some(first), Some(last)) = (near.first(), near.last()) else { continue };
            let days = self.reader().official(
                code,
                first.bears.utc_date().plus_days(-1),
                last.bears.utc_date().max(base).plus_days(31),
            )?;
            let time =
                |date, slot: Option<_>| zone.instant(date, slot.unwrap_or(lineage.on(date).spec.conventions.cut_off));
            let days: Vec<_> = days.values().map(|it| (time(it.date, it.slot), it.date, it.position)).collect();
            let mut published_by = BTreeMap::new();
            for &Suspect { effective, seq, bears, fades } in near {
                let next = days.get(days.partition_point(|day| day.0 < bears));
                let Some(&(_, from, _)) = next.filter(|(.., pin)| *pin < effective) else { continue };
                let through = if fades {
                    bears.utc_date().plus_days(31 + 2 * i32::from(lineage.on(from).definition.stale_limit))
                } else {
                    match published_by.get(&effective) {
                        Some(date) => *date,
                        None => {
                            let last = self.reader_before(effective).last_close(code, Date::MAX)?;
                            *published_by.entry(effective).or_insert(last.map_or(from, |last| last.date.max(from)))
                        }
                    }
                };
                changes.extend((from <= through).then_some(Change { effective, seq, from, through }));
            }
        }
        Ok(changes)
    }

    /// The observations that an index reads, in extents where something came for a date already published.
    fn late_observations(&self, reach: &Reach, first_pin: Seq) -> Result<Vec<Suspect>> {
        let [quotes, fixings, lagged, _] = &reach.inputs;
        let cut_off = reach.lineage.versions().map(|index| index.spec.conventions.cut_off).max();
        let date = self.lookup.last_known.utc_date();
        // Two hours cover any change of the clocks.
        let tick_lead = cut_off
            .map_or(0, |time| reach.zone.instant(date, time).nanos() - Instant::start_of(date).nanos())
            + 2 * HOUR;
        let mut suspects = Vec::new();
        for (track, names, lead) in [
            (Track::Close, quotes, 0),
            (Track::Tick, quotes, tick_lead),
            (Track::Fixing, fixings, 0),
            (Track::Fixing, lagged, -1),
        ] {
            let keys: Vec<(&str, Key)> =
                names.iter().filter_map(|name| Some((*name, self.lookup.keys.get(track, name)?))).collect();
            let fits = |outline: &Outline| {
                outline.lead[track as usize] <= lead && keys.iter().any(|(_, key)| outline.has(*key))
            };
            for extent in self.reader().extents(fits).filter(|extent| extent.last() > first_pin) {
                let published = self
                    .reader_before(extent.last().min(self.position()).next())
                    .last_close(&reach.lineage.code, Date::MAX)?;
                let Some(published) = published else { continue };
                // The day after the last close may have had snapshots published.
                let span = Span {
                    max: Instant::end_of(published.date.plus_days(if track == Track::Tick { 5 } else { 0 })).nanos(),
                    ..Span::ALL
                };
                let page = self.reader().page(extent)?;
                for (name, key) in &keys {
                    for row in self.reader().rows(&page, *key, span) {
                        let (seq, at) = (page.seq(row), Instant::from_nanos(row.at).unwrap_or(Instant::MIN));
                        let bears = reach.observation(track, name, at.into());
                        suspects.extend(bears.map(|bears| Suspect { effective: seq, seq, bears, fades: true }));
                    }
                }
            }
        }
        Ok(suspects)
    }
}
