//! Loading a history in the order that it became known, and publishing on the way.

use crate::publish::MigratedLevels;
use crate::{Error, PublishedIndex, Result, Stamp, Stopped, Transaction, View, built_in, view::placing};
use index_ledger_events::{CalendarName, Definition, Entry, Event, IndexCode, Origin, Scope, Seq, Series, ZoneName};
use index_ledger_finance::{At, Calendar, Date, Instant, Number, TimeOfDay, Zone};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, sync::Arc};

/// When something dated on a day usually becomes known.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Delay {
    /// How many business days later. By default, the same day.
    #[serde(default)]
    pub days_later: u8,
    /// The local time.
    pub time: TimeOfDay,
    pub zone: ZoneName,
    /// Whose business days are counted. Weekdays, if absent.
    pub calendar: Option<CalendarName>,
}

/// One file's events, and their usual delay.
#[derive(Clone, Debug)]
pub struct History {
    pub origin: Option<Arc<Origin>>,
    pub entries: Vec<Entry>,
    /// A tick is known at its own time, and an event that gives its `known_at` at that.
    pub delay: Option<Delay>,
}

/// What to publish on the way, and when.
#[derive(Clone, Debug)]
pub struct Schedule {
    /// Every index that has inputs, if empty.
    pub indices: Vec<Scope>,
    pub delay: Delay,
    /// Levels published at the time, which are recorded in place of ours.
    pub levels: BTreeMap<IndexCode, BTreeMap<Date, Number>>,
}

/// A whole history to load.
#[derive(Clone, Debug, Default)]
pub struct Migration {
    /// Recorded first, as known with the earliest input.
    pub definitions: Vec<Definition>,
    pub files: Vec<History>,
    pub schedule: Option<Schedule>,
}

/// What a migration did.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Migrated {
    /// The last event of the log, afterwards.
    pub position: Seq,
    pub files: Vec<MigratedFile>,
    pub published: Vec<PublishedIndex>,
    /// Indices that were still held up at the end.
    pub stopped: Vec<Stopped>,
}

/// What became of one file's events.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct MigratedFile {
    pub file: String,
    pub appended: u64,
    pub already_present: u64,
    pub first_known: Option<Instant>,
    pub last_known: Option<Instant>,
}

/// A [`Delay`] with its calendar and zone looked up.
struct Timetable {
    days_later: i32,
    time: TimeOfDay,
    zone: Zone,
    calendar: Calendar,
}

impl Timetable {
    fn new(delay: &Delay, view: &View) -> Result<Self> {
        let calendar = match &delay.calendar {
            None => Calendar::default(),
            Some(name) => match (view.facts().calendar(name), built_in::calendar(name)) {
                (Some(recorded), _) => recorded.days().clone(),
                (None, Some(built_in)) => Calendar::with_holidays(built_in.holidays),
                (None, None) => return Err(built_in::unknown_calendar(name)),
            },
        };
        let zone = Zone::new(built_in::zone(&delay.zone)?.changes);
        Ok(Self { days_later: delay.days_later.into(), time: delay.time, zone, calendar })
    }

    fn known(&self, date: Date) -> Instant {
        self.zone
            .instant(if self.days_later == 0 { date } else { self.calendar.advance(date, self.days_later) }, self.time)
    }
}

/// An entry's knowledge time, its file and its place there.
type Arrival = (Instant, usize, usize);

fn arrivals(files: &[History], view: &View, now: Instant) -> Result<Vec<Arrival>> {
    let mut arrivals = Vec::new();
    for (file, history) in files.iter().enumerate() {
        let timetable = history.delay.as_ref().map(|delay| Timetable::new(delay, view)).transpose()?;
        for (place, entry) in history.entries.iter().enumerate() {
            let known = match (entry.known_at, entry.event.at(), &timetable) {
                (Some(known), ..) => known,
                (None, Some(At::Instant(instant)), _) => instant.min(now),
                (None, Some(At::Date(date)), Some(timetable)) => timetable.known(date).min(now),
                (None, ..) => {
                    let (name, row) =
                        (history.origin.as_ref().map_or("", |it| &it.file), entry.row.unwrap_or_default());
                    return Err(Error::Invalid(format!(
                        "{name}, line {row}: nothing says when this was known: give the file a `known` delay, or the event a `known_at`"
                    )));
                }
            };
            arrivals.push((known, file, place));
        }
    }
    arrivals.sort_unstable();
    Ok(arrivals)
}

impl Transaction<'_> {
    /// Loads a history with asserted knowledge times. It is safe to run again.
    pub fn migrate(&mut self, migration: &Migration) -> Result<Migrated> {
        let (view, now) = (self.view()?, self.now());
        let arrivals = arrivals(&migration.files, &view, now)?;
        let (Some(first), Some(last)) = (arrivals.first(), arrivals.last()) else {
            return Err(Error::Invalid("the plan's files hold no events between its dates".into()));
        };
        let stamp = Stamp::new(self.actor().clone());
        self.restamp(&stamp.clone().known_at(first.0.max(view.lookup.last_known).into()))?;
        drop(view);
        self.append(migration.definitions.iter().map(|definition| Event::from(definition.clone()).into()))?;

        let name = |history: &History| history.origin.as_ref().map(|origin| origin.file.clone()).unwrap_or_default();
        let files =
            migration.files.iter().map(|it| MigratedFile { file: name(it), ..MigratedFile::default() }).collect();
        let (mut migrated, mut rest) = (Migrated { files, ..Migrated::default() }, &arrivals[..]);
        if let Some(schedule) = &migration.schedule {
            let (timetable, last_quoted) =
                (Timetable::new(&schedule.delay, &self.view()?)?, last_quoted(&migration.files));
            let days: Vec<_> = first.0.utc_date().through(last.0.utc_date().plus_days(7)).collect();
            for (done, &day) in (0..).zip(&days) {
                let time = timetable.known(day).min(now);
                let due;
                (due, rest) = rest.split_at(rest.partition_point(|arrival| arrival.0 <= time));
                self.load(migration, due, &mut migrated)?;
                let view = self.view()?;
                if time >= view.lookup.last_known {
                    self.restamp(&stamp.clone().known_at(time.into()))?;
                    self.publish_day(&view, schedule, day, &last_quoted, &mut migrated)?;
                }
                view.store.reporter.report("migrating", done, days.len() as u64);
            }
            check_recorded(&self.view()?, &schedule.levels)?;
        }
        self.load(migration, rest, &mut migrated)?;
        Ok(Migrated { position: self.position(), ..migrated })
    }

    fn load(&mut self, migration: &Migration, due: &[Arrival], migrated: &mut Migrated) -> Result<()> {
        for run in due.chunk_by(|a, b| a.1 == b.1) {
            let (history, tally) = (&migration.files[run[0].1], &mut migrated.files[run[0].1]);
            let mut intake = self.intake(history.origin.clone());
            intake.extend(
                run.iter().map(|&(known, _, place)| Entry { known_at: Some(known), ..history.entries[place].clone() }),
            )?;
            let appended = intake.finish()?;
            (tally.appended, tally.already_present) =
                (tally.appended + appended.appended, tally.already_present + appended.already_present);
            (tally.first_known, tally.last_known) =
                (tally.first_known.or(Some(run[0].0)), run.last().map(|last| last.0));
        }
        Ok(())
    }

    fn publish_day(
        &mut self,
        view: &View,
        schedule: &Schedule,
        day: Date,
        last_quoted: &BTreeMap<Series, Date>,
        migrated: &mut Migrated,
    ) -> Result<()> {
        let mut through = BTreeMap::new();
        for lineage in view.lineages(&schedule.indices)? {
            let Some(horizon) = view.horizon(&lineage)? else { continue };
            // A gap in a file is carried and flagged as it would have been. The file's end is not a gap.
            let closure = view.catalogue()?.with_upstream([&lineage.code]);
            let mut quotes = closure.iter().flat_map(|member| member.on(day).inputs(view.facts()).quotes);
            let goes_on =
                horizon >= day || quotes.any(|series| last_quoted.get(&series).is_some_and(|last| *last > day));
            through.insert(lineage.code.clone(), if goes_on { day } else { horizon });
        }
        let publishing = self.publish_through(view, &through, &schedule.levels)?;
        for later in publishing.published {
            match migrated.published.iter_mut().find(|earlier| earlier.index == later.index) {
                Some(earlier) => earlier.absorb(later),
                None => migrated.published.push(later),
            }
        }
        migrated.stopped = publishing.stopped;
        Ok(())
    }
}

/// The last date of each series in the files.
fn last_quoted(files: &[History]) -> BTreeMap<Series, Date> {
    let mut last = BTreeMap::new();
    for (_, series, at) in files.iter().flat_map(|file| &file.entries).filter_map(|entry| placing(&entry.event)) {
        let date = last.entry(series.clone()).or_insert(Date::MIN);
        *date = at.utc_date().max(*date);
    }
    last
}

/// A level that was published at the time, on a day among those now published, must not be dropped in silence.
fn check_recorded(view: &View, levels: &MigratedLevels) -> Result<()> {
    for (index, theirs) in levels {
        view.lineage(index.as_str())?;
        let ours = view.reader().official(index, Date::MIN, Date::MAX)?;
        let ours: std::collections::BTreeSet<_> = ours.keys().map(|when| when.date).collect();
        let Some((first, last)) = ours.first().zip(ours.last()) else {
            return Err(Error::Invalid(format!(
                "none of the levels of {index} could be recorded: give the plan its inputs"
            )));
        };
        if let Some((date, _)) = theirs.range(first..=last).find(|(date, _)| !ours.contains(date)) {
            return Err(Error::Invalid(format!(
                "{index} was published for {date}, which is not one of its days: check its calendar"
            )));
        }
    }
    Ok(())
}
