//! The real-time levels of one instant. Sending, replaying and auditing all calculate them here.

use crate::Result;
use index_ledger_engine::{Door, Placement, Prefix, level_or_reason};
use index_ledger_events::{Flag, Flags, IndexCode, Label, Round, Withheld};
use index_ledger_finance::{Date, Instant, Span};
use index_ledger_indices::reads::Recorder;
use index_ledger_indices::{Detail, Lineage, Request, Shared, Step};
use std::{collections::BTreeMap, sync::Arc};

/// The most letters of a reason that a round keeps. `explain` gives it whole.
const LONGEST_REASON: usize = 400;

/// The time that an index's current real-time level is for. `None` outside its session, and at its cut-off, which the
/// close stands for.
pub(crate) fn round_time(prefix: &Prefix, lineage: &Lineage, now: Instant) -> Result<Option<Instant>> {
    let facts = prefix.facts();
    let date = lineage.on(now.utc_date()).clock(facts)?.1.date_at(now);
    let Some(at) = lineage.on(date).hours(facts)?.round_at(now) else { return Ok(None) };
    Ok(Placement::of(lineage, facts, at)?.stretch(at).map(|_| at))
}

/// The indices of one definition.
pub(crate) fn indices_of(prefix: &Prefix, definition: &Label) -> Result<Vec<Arc<Lineage>>> {
    Ok(prefix.catalogue()?.all().iter().filter(|it| it.definition() == definition).cloned().collect())
}

/// The time that some dates take up, on the clock of any of some indices.
pub(crate) fn span_of_days(prefix: &Prefix, lineages: &[Arc<Lineage>], from: Date, to: Date) -> Span {
    let mut span = Span::EMPTY;
    for (_, zone) in lineages.iter().filter_map(|it| it.on(to).clock(prefix.facts()).ok()) {
        span.merge(Span::between(zone.start_of(from), if to == Date::MAX { Instant::MAX } else { zone.end_of(to) }));
    }
    if lineages.is_empty() { Span::days(from, to) } else { span }
}

/// One instant, at one position. Its levels chain only from closes that are published.
pub(crate) struct Instantly<'a> {
    prefix: &'a Prefix,
    door: Door<'a>,
    shared: Shared,
    at: Instant,
    calculation_version: u32,
}

impl<'a> Instantly<'a> {
    pub fn new(prefix: &'a Prefix, at: Instant, calculation_version: u32, recorder: Option<&'a Recorder>) -> Self {
        let door = Door::on(prefix, recorder).under(Some(calculation_version));
        Self { prefix, door, shared: Shared::default(), at, calculation_version }
    }

    /// An index's level, or why it has none. `None` if it is due none: the instant is not one of its times, it has
    /// ceased, or none of its inputs has ticked since the open.
    pub fn step(&self, lineage: &Lineage, detail: Detail) -> Result<Option<Result<Step, String>>> {
        let (prefix, at) = (self.prefix, self.at);
        let is_its_time = round_time(prefix, lineage, at)? == Some(at);
        let stretch = Placement::of(lineage, prefix.facts(), at)?.stretch(at).filter(|_| is_its_time);
        let Some((date, after)) = stretch else { return Ok(None) };
        let since_the_open = Span::between(lineage.on(date).hours(prefix.facts())?.open(date), at);
        let last_close = prefix.reader().last_close(&lineage.code, after)?;
        if last_close.is_some_and(|it| it.flags.has(Flag::Ceased))
            || !self.door.has_ticks(lineage, date, since_the_open)?
        {
            return Ok(None);
        }
        let request = Request { instant: Some(at), detail, ..self.door.request(date, &self.shared) };
        level_or_reason(self.door.live(lineage, after, &request)).map(Some)
    }

    /// What some indices of a definition send.
    pub fn round(&self, definition: &Label, lineages: &[Arc<Lineage>]) -> Result<Round> {
        let mut closes = Vec::new();
        for lineage in lineages {
            closes.extend(self.prefix.reader().last_close(&lineage.code, Date::MAX)?);
        }
        self.prefix.prepare(&closes)?;

        let (mut levels, mut flags) = (BTreeMap::new(), BTreeMap::new());
        let mut withheld: BTreeMap<String, Vec<IndexCode>> = BTreeMap::new();
        for lineage in lineages {
            let Some(outcome) = self.step(lineage, Detail::None)? else { continue };
            let code = lineage.code.clone();
            let sendable = outcome.and_then(|step| match step.level() {
                Some(level) if step.doubts.is_empty() => Ok((lineage.on(step.state.date).rounded(level), step.flags)),
                _ => Err(why_withheld(&step)),
            });
            match sendable {
                Ok((rounded, own)) => {
                    flags.extend((own != Flags::default()).then(|| (code.clone(), own)));
                    levels.insert(code, rounded);
                }
                Err(reason) => withheld.entry(format!("{reason:.LONGEST_REASON$}")).or_default().push(code),
            }
        }
        Ok(Round {
            definition: definition.clone(),
            at: self.at,
            position: self.prefix.position(),
            calculation_version: self.calculation_version,
            levels,
            flags,
            withheld: withheld.into_iter().map(|(reason, indices)| Withheld { indices, reason }).collect(),
        })
    }
}

fn why_withheld(step: &Step) -> String {
    let without_level =
        if step.flags.has(Flag::Suspended) { "it is suspended" } else { "it is paused, and holds nothing" };
    step.why_doubtful().unwrap_or_else(|| without_level.to_owned())
}
