//! What a correction or a confirmation would do, to the levels that are published and to those that are next.

use super::impact::measure;
use crate::writing::append::unrecorded;
use crate::writing::correct::correction;
use crate::{Amendment, Error, Impact, Result};
use index_ledger_engine::{Prefix, Run, Start, When};
use index_ledger_events::{Actor, Event, IndexCode};
use index_ledger_finance::{Date, Instant, Number, TimeOfDay};
use schemars::JsonSchema;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// How many calendar days past its last close an index is looked at.
const DAYS_AHEAD: i32 = 31;

/// The effect of an event that is only supposed.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Foresight {
    /// What the event would say.
    pub summary: String,
    /// Its effect on published levels.
    #[serde(flatten)]
    pub impact: Impact,
    /// The levels not yet published that it would move, release or hold back.
    pub unpublished: Vec<Prospect>,
}

/// A level that is not published, without an event and with it.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Prospect {
    /// The index's code.
    pub index: IndexCode,
    /// The business day.
    pub date: Date,
    /// The local time of a snapshot. Absent for the close, which is on the inputs so far.
    pub time: Option<TimeOfDay>,
    /// The publication figure as things stand.
    pub before: Option<Number>,
    /// Whether it is held back as things stand.
    pub was_held: bool,
    /// The figure with the event.
    pub after: Option<Number>,
    /// What would hold it back then.
    pub held_by: Option<String>,
}

/// The correction that an amendment comes to. One that would change nothing is refused.
pub(crate) fn correction_event(prefix: &Prefix, amendment: &Amendment) -> Result<Event> {
    match correction(prefix, amendment)? {
        (correction, true) => Ok(correction.into()),
        (same, false) => {
            Err(Error::Invalid(format!("#{} says that already, so there is nothing to try", same.supersedes)))
        }
    }
}

pub(crate) fn foresee(prefix: &Prefix, event: Event, actor: Actor, time: Instant) -> Result<Foresight> {
    let summary = event.summary();
    let supposed = prefix.supposing([unrecorded(prefix.position().next(), actor, time, event)]);
    let (before, after) = (next_levels(prefix, time)?, next_levels(&supposed, time)?);
    let moments: BTreeSet<_> = before.keys().chain(after.keys()).collect();
    let prospect = |moment: &(IndexCode, When)| {
        let [(before, held_before), (after, held_by)] =
            [&before, &after].map(|all| all.get(moment).cloned().unwrap_or_default());
        let (index, When { date, slot: time }, was_held) = (moment.0.clone(), moment.1, held_before.is_some());
        (before != after || held_before != held_by).then_some(Prospect {
            index,
            date,
            time,
            before,
            was_held,
            after,
            held_by,
        })
    };
    let unpublished = moments.into_iter().filter_map(prospect).collect();
    Ok(Foresight { summary, impact: measure(&supposed, BTreeSet::new(), &[])?, unpublished })
}

/// A publication figure, and what holds it back.
type Outlook = (Option<Number>, Option<String>);

/// The unpublished levels that have inputs. A day that is held back is gone past, as if confirmed.
fn next_levels(prefix: &Prefix, now: Instant) -> Result<BTreeMap<(IndexCode, When), Outlook>> {
    let mut through = BTreeMap::new();
    for lineage in prefix.catalogue()?.all() {
        let last = prefix.reader().last_close(&lineage.code, Date::MAX)?.map_or(lineage.base_date(), |it| it.date);
        through.extend(
            prefix.horizon(lineage)?.map(|horizon| (lineage.code.clone(), horizon.min(last.plus_days(DAYS_AHEAD)))),
        );
    }
    let (mut run, mut levels) = (Run::of(prefix, &through, Start::Unpublished)?, BTreeMap::new());
    // With a clock, snapshots that are held back are shown too.
    (run.slots, run.clock) = (true, Some(Instant::MAX));
    run.run(|moment| {
        let (code, when) = (&moment.lineage.code, moment.when);
        let zone = moment.index.clock(prefix.facts())?.1;
        let is_to_come = when.slot.is_some_and(|slot| zone.instant(when.date, slot) > now);
        if !is_to_come && !prefix.reader().official(code, when.date, when.date)?.contains_key(&when) {
            let rounded = moment.step.level().map(|level| moment.index.rounded(level));
            levels.insert((code.clone(), when), (rounded, moment.step.why_doubtful()));
        }
        Ok(None)
    })?;
    for (chain, stop) in run.chains.iter().filter_map(|chain| Some((chain, chain.stop.as_ref()?))) {
        levels.insert(
            (chain.lineage.code.clone(), When { date: stop.date, slot: None }),
            (None, Some(stop.reason.clone())),
        );
    }
    Ok(levels)
}
