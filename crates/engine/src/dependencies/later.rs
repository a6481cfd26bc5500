//! The events that took effect after a position, and which of them answer a question.

use crate::lookup::{EventClass, Key, KeySet, Segment};
use crate::{Prefix, Result};
use index_ledger_events::Seq;
use index_ledger_finance::Span;
use index_ledger_indices::ObservationKind;
use index_ledger_indices::reads::{Bounds, Names, Place, Read, Reads, Topic};
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

/// An event, and where it took effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Effect {
    pub effective: Seq,
    pub seq: Seq,
}

struct Placed {
    place: Place,
    effect: Effect,
}

/// The segments that may hold new observations of one kind, and all their names.
#[derive(Default)]
struct Observed<'a> {
    segments: Vec<&'a Arc<Segment>>,
    keys: KeySet,
}

/// The events within some bounds that took effect after a position.
pub(super) struct Later<'a> {
    prefix: &'a Prefix,
    after: Seq,
    /// Quotes and fixings as first recorded are too many to list, and stay in the log.
    observed: [Observed<'a>; ObservationKind::ALL.len()],
    /// All the rest, by topic and then by name.
    placed: [Vec<Placed>; Topic::COUNT],
}

impl<'a> Later<'a> {
    /// `None` if there are none.
    pub fn within(prefix: &'a Prefix, after: Seq, bounds: &Bounds) -> Result<Option<Self>> {
        if after >= prefix.reach() {
            return Ok(None);
        }
        let mut later = Self { prefix, after, observed: Default::default(), placed: Default::default() };
        let reader = prefix.reader();
        for kind in ObservationKind::ALL {
            let (class, span) = (EventClass::from(kind), bounds.of(kind.into()));
            if after < prefix.position() && reader.has_any_after(after, class, span)? {
                let observed = &mut later.observed[kind as usize];
                observed.segments.extend(reader.segments(|it| it.reaches(class, span)).filter(|it| it.last() > after));
                observed.segments.iter().for_each(|segment| observed.keys.merge(&segment.summary.keys));
            }
        }
        for topic in Topic::ALL {
            prefix.for_each_change(topic, None, bounds.of(topic), after, |name, entry, effective| {
                let place = Place { topic, name: name.clone(), span: Span::at(entry.at) };
                later.placed[topic as usize].push(Placed { place, effect: Effect { effective, seq: entry.seq } });
            })?;
        }
        let supposed_rules = prefix.supposed().iter().filter(|record| !record.event.is_market_data());
        for record in prefix.rules_after(prefix.recorded_before_effect_after(after)).chain(supposed_rules) {
            let Some(effective) = prefix.effective(record.seq).filter(|effective| *effective > after) else { continue };
            for place in Place::all_of(&record.event) {
                if place.span.overlaps(bounds.of(place.topic)) {
                    later.placed[place.topic as usize]
                        .push(Placed { place, effect: Effect { effective, seq: record.seq } });
                }
            }
        }
        later.placed.iter_mut().for_each(|placed| placed.sort_by(|a, b| a.place.name.cmp(&b.place.name)));
        let is_empty = later.observed.iter().all(|it| it.segments.is_empty()) && later.placed.iter().all(Vec::is_empty);
        Ok((!is_empty).then_some(later))
    }

    /// Those that answer any of some questions.
    pub fn answering(&self, reads: &Reads) -> Result<BTreeSet<Effect>> {
        let mut found = BTreeSet::new();
        let mut outcome = Ok(());
        reads.for_each(&mut |read| {
            if outcome.is_ok() {
                self.find_placed(read, &mut found);
                outcome = self.find_observed(read, &mut found);
            }
        });
        outcome.map(|()| found)
    }

    /// The same, apart from quotes and fixings as first recorded.
    pub fn placed_answering(&self, reads: &Reads) -> BTreeSet<Effect> {
        let mut found = BTreeSet::new();
        reads.for_each(&mut |read| self.find_placed(read, &mut found));
        found
    }

    fn find_placed(&self, read: &Read, found: &mut BTreeSet<Effect>) {
        let mut candidates = &self.placed[read.topic as usize][..];
        if let Names::One(name) = &read.names
            && !matches!(read.topic, Topic::Exception | Topic::Cessation)
        {
            candidates = &candidates[candidates.partition_point(|it| it.place.name < *name)..];
            candidates = &candidates[..candidates.partition_point(|it| it.place.name == *name)];
        }
        for Placed { place, effect } in candidates.iter().filter(|it| it.place.span.overlaps(read.span)) {
            let is_named = match &read.names {
                Names::Any => true,
                Names::One(name) => place.is_named(name.as_str()),
                Names::Roster(roster) => roster.place_of(place.name.as_str()).is_ok(),
            };
            if is_named {
                found.insert(*effect);
            }
        }
    }

    fn find_observed(&self, read: &Read, found: &mut BTreeSet<Effect>) -> Result<()> {
        let Some(kind) = ObservationKind::ALL.into_iter().find(|kind| Topic::from(*kind) == read.topic) else {
            return Ok(());
        };
        let (observed, class, reader) = (&self.observed[kind as usize], EventClass::from(kind), self.prefix.reader());
        if observed.segments.is_empty() {
            return Ok(());
        }
        let key_of = |name: &str| reader.keys().get(class, name).filter(|key| observed.keys.has(*key));
        let keys: Vec<Key> = match &read.names {
            Names::One(name) => key_of(name.as_str()).into_iter().collect(),
            Names::Roster(roster) => roster.names().iter().filter_map(|name| key_of(name.as_str())).collect(),
            Names::Any => {
                let _ = reader.for_each_after(self.after, class, read.span, |row| {
                    found.insert(Effect { effective: row.seq, seq: row.seq });
                    ControlFlow::Continue(())
                })?;
                return Ok(());
            }
        };
        if keys.is_empty() {
            return Ok(());
        }
        for segment in observed.segments.iter().filter(|segment| segment.summary.reaches(class, read.span)) {
            let mut held = keys.iter().filter(|key| segment.summary.has(**key)).peekable();
            if held.peek().is_some() {
                let page = reader.page(segment)?;
                let rows = held.flat_map(|key| reader.rows(&page, *key, read.span));
                found.extend(
                    rows.filter(|row| row.seq > self.after).map(|row| Effect { effective: row.seq, seq: row.seq }),
                );
            }
        }
        Ok(())
    }
}
