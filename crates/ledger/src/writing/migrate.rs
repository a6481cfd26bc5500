//! Loading a history in the order that it became known, and publishing on the way.

use super::append::BATCH;
use super::spool::{Sorted, Spool, Spooled};
use crate::writing::publish::MigratedLevels;
use crate::{Error, PublishedIndex, Result, Stamp, Stopped, Transaction, writing::built_in};
use index_ledger_engine::Door;
use index_ledger_engine::{Prefix, placing};
use index_ledger_events::{CalendarName, Definition, Event, IndexCode, Origin, Scope, Seq, Series, ZoneName};
use index_ledger_finance::Span;
use index_ledger_finance::{At, Calendar, Date, Instant, Number, TimeOfDay, Zone};
use rustc_hash::FxHashMap;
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

/// One file, and the usual delay of its events.
#[derive(Clone, Debug)]
pub struct History {
    pub origin: Option<Arc<Origin>>,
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
#[derive(Debug, Default)]
pub struct Migration {
    /// Recorded first, as known with the earliest input.
    pub definitions: Vec<Definition>,
    pub files: Vec<History>,
    /// The events of all the files.
    pub events: Spool,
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
    fn new(delay: &Delay, prefix: &Prefix) -> Result<Self> {
        let calendar = match &delay.calendar {
            None => Calendar::default(),
            Some(name) => match (prefix.facts().calendar(name), built_in::calendar(name)) {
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

/// A history's events, in the order that they became known.
struct Arrivals {
    events: Sorted,
    known: Span,
    /// The last date of each series.
    last_quoted: FxHashMap<Series, Date>,
}

fn arrivals(migration: &Migration, prefix: &Prefix, now: Instant) -> Result<Arrivals> {
    let timetable = |history: &History| history.delay.as_ref().map(|delay| Timetable::new(delay, prefix)).transpose();
    let timetables = migration.files.iter().map(timetable).collect::<Result<Vec<_>>>()?;
    let mut known = Span::EMPTY;
    let mut last_quoted: FxHashMap<Series, Date> = FxHashMap::default();
    let events = migration.events.sorted(|Spooled { file, entry }| {
        let known_at = match (entry.known_at, entry.event.at(), timetables.get(*file).and_then(Option::as_ref)) {
            (Some(known_at), ..) => known_at,
            (None, Some(At::Instant(instant)), _) => instant.min(now),
            (None, Some(At::Date(date)), Some(timetable)) => timetable.known(date).min(now),
            (None, ..) => {
                let name = migration.files.get(*file).map(History::name).unwrap_or_default();
                let row = entry.row.unwrap_or_default();
                return Err(Error::Invalid(format!(
                    "{name}, line {row}: nothing says when this was known: give the file a `known` delay, or the event a `known_at`"
                )));
            }
        };
        entry.known_at = Some(known_at);
        known.include(known_at);
        if let Some((_, series, at)) = placing(&entry.event) {
            let last = last_quoted.entry(series.clone()).or_insert(Date::MIN);
            *last = at.utc_date().max(*last);
        }
        Ok(())
    })?;
    Ok(Arrivals { events, known, last_quoted })
}

impl History {
    fn name(&self) -> String {
        self.origin.as_ref().map(|origin| origin.file.clone()).unwrap_or_default()
    }
}

impl Transaction<'_> {
    /// Loads a history with asserted knowledge times. It is safe to run again.
    pub fn migrate(&mut self, migration: &Migration) -> Result<Migrated> {
        let (prefix, now) = (self.prefix()?, self.now());
        let Arrivals { mut events, known, last_quoted } = arrivals(migration, &prefix, now)?;
        if known.is_empty() {
            return Err(Error::Invalid("the plan's files hold no events between its dates".into()));
        }
        let stamp = Stamp::new(self.actor().clone());
        self.restamp(&stamp.clone().known_at(known.from.max(prefix.last_known()).into()))?;
        drop(prefix);
        self.append(migration.definitions.iter().map(|definition| Event::from(definition.clone()).into()))?;

        let files = migration.files.iter().map(|it| MigratedFile { file: it.name(), ..MigratedFile::default() });
        let mut migrated = Migrated { files: files.collect(), ..Migrated::default() };
        if let Some(schedule) = &migration.schedule {
            let timetable = Timetable::new(&schedule.delay, &self.prefix()?)?;
            let days: Vec<_> = known.from.utc_date().through(known.to.utc_date().plus_days(7)).collect();
            for (done, &day) in (0..).zip(&days) {
                let time = timetable.known(day).min(now);
                self.load(migration, &mut events, time, &mut migrated)?;
                let prefix = self.prefix()?;
                if time >= prefix.last_known() {
                    self.restamp(&stamp.clone().known_at(time.into()))?;
                    self.publish_day(&prefix, schedule, day, &last_quoted, &mut migrated)?;
                }
                prefix.store().reporter.report("migrating", done, days.len() as u64);
            }
            check_recorded(&self.prefix()?, &schedule.levels)?;
        }
        self.load(migration, &mut events, Instant::MAX, &mut migrated)?;
        Ok(Migrated { position: self.position(), ..migrated })
    }

    /// Records the events that were known by a time.
    fn load(&mut self, migration: &Migration, events: &mut Sorted, by: Instant, migrated: &mut Migrated) -> Result<()> {
        loop {
            let due = events.take(by, BATCH)?;
            if due.is_empty() {
                return Ok(());
            }
            let mut files = Vec::new();
            let mut runs = Vec::new();
            for run in due.chunk_by(|a, b| a.file == b.file) {
                let (file, tally) = (run[0].file, &mut migrated.files[run[0].file]);
                tally.first_known = tally.first_known.or(run[0].entry.known_at);
                tally.last_known = run[run.len() - 1].entry.known_at;
                files.push(file);
                runs.push((migration.files[file].origin.clone(), run.len()));
            }
            let batch: Vec<_> = due.into_iter().map(|event| event.entry).collect();
            for (file, outcome) in files.into_iter().zip(self.intake(None).take_runs(&batch, &runs)?) {
                migrated.files[file].appended += outcome.appended;
                migrated.files[file].already_present += outcome.already_present;
            }
        }
    }

    fn publish_day(
        &mut self,
        prefix: &Prefix,
        schedule: &Schedule,
        day: Date,
        last_quoted: &FxHashMap<Series, Date>,
        migrated: &mut Migrated,
    ) -> Result<()> {
        let mut through = BTreeMap::new();
        for lineage in prefix.lineages(&schedule.indices)? {
            let Some(horizon) = prefix.horizon(&lineage)? else { continue };
            // A gap in a file is carried and flagged as it would have been. The file's end is not a gap.
            let is_quoted_later = |series: &Series| last_quoted.get(series).is_some_and(|last| *last > day);
            let goes_on = horizon >= day || Door::on(prefix, None).quoted(&lineage, day)?.iter().any(is_quoted_later);
            through.insert(lineage.code.clone(), if goes_on { day } else { horizon });
        }
        let publishing = self.publish_through(prefix, &through, &schedule.levels)?;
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

/// A level that was published at the time, on a day among those now published, must not be dropped in silence.
fn check_recorded(prefix: &Prefix, levels: &MigratedLevels) -> Result<()> {
    for (index, theirs) in levels {
        prefix.lineage(index.as_str())?;
        let ours = prefix.reader().official(index, Date::MIN, Date::MAX)?;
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
