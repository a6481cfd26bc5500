//! A time zone as a table of offsets, so that no tz database takes part in a calculation.

use crate::{Date, Instant, TimeOfDay};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// From this instant the zone is this many seconds east of UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ZoneChange(pub Instant, pub i32);

/// A zone's offsets. The first also holds for all earlier time; an empty table is UTC.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Zone(Vec<ZoneChange>);

impl Zone {
    pub fn new(mut changes: Vec<ZoneChange>) -> Self {
        changes.sort_by_key(|change| change.0);
        Self(changes)
    }

    fn offset_at(&self, instant: Instant) -> i64 {
        let passed = self.0.partition_point(|change| change.0 <= instant);
        self.0.get(passed.saturating_sub(1)).map_or(0, |change| change.1.into())
    }

    /// The local date at an instant.
    pub fn date_at(&self, instant: Instant) -> Date {
        instant.plus_seconds(self.offset_at(instant)).utc_date()
    }

    /// The local time at an instant, to the second.
    pub fn time_at(&self, instant: Instant) -> TimeOfDay {
        instant.plus_seconds(self.offset_at(instant)).utc_time()
    }

    /// When the wall clock shows `time` on `date`. A repeated time is its first occurrence, and a
    /// skipped one is read on the clock that was in force before the change.
    pub fn instant(&self, date: Date, time: TimeOfDay) -> Instant {
        let wall = Instant::utc(date, time);
        let [before, after] = [-86_400, 86_400].map(|margin| self.offset_at(wall.plus_seconds(margin)));
        let holds = |offset: i64| self.offset_at(wall.plus_seconds(-offset)) == offset;
        wall.plus_seconds(if !holds(before) && holds(after) { -after } else { -before })
    }

    /// The first instant of a local day.
    pub fn start_of(&self, date: Date) -> Instant {
        self.instant(date, TimeOfDay::MIDNIGHT)
    }

    /// The last instant of a local day.
    pub fn end_of(&self, date: Date) -> Instant {
        self.start_of(date.plus_days(1)).plus_nanos(-1)
    }
}
