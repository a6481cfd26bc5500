//! The rules of a prefix of the log: its definitions, calendars, exceptions and decisions, with corrections applied.
//!
//! Market data is no part of the fold, since there can be too much of it to hold.

mod authority;
mod calendars;
mod proposal;
mod reviews;
#[cfg(test)]
mod tests;

pub use authority::{Approval, Decision, Signed, Standing};
pub use calendars::RecordedCalendar;
pub use proposal::{Folded, Proposal};
pub use reviews::Review;

use crate::{
    CalendarName, CarryForward, Cessation, Committee, Complaint, Correction, Definition, Digest, Event, Exception,
    Holidays, Label, Policy, Record, Restatement, Seq, TimeZone, Writers, ZoneName,
};
use authority::Authority;
use index_ledger_finance::Zone;
use std::{collections::BTreeMap, collections::BTreeSet, ops::Deref, sync::Arc};

/// A value, and the stretch of the log in which it was in force.
#[derive(Debug)]
pub struct Fact<T> {
    /// The event that holds the value: the original, or a correction of it.
    pub seq: Seq,
    /// The event that the line of corrections starts from.
    pub original: Seq,
    /// Where it took effect: `seq`, or the signature that completed a decision.
    pub since: Seq,
    /// Where a correction of it took effect.
    pub until: Option<Seq>,
    pub value: Arc<T>,
}

impl<T> Clone for Fact<T> {
    fn clone(&self) -> Self {
        Self { value: self.value.clone(), ..*self }
    }
}

impl<T> Deref for Fact<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> Fact<T> {
    /// Whether it stands now.
    pub fn stands(&self) -> bool {
        self.until.is_none()
    }

    /// Whether it stood at an earlier position.
    pub fn stood_at(&self, position: Seq) -> bool {
        self.since <= position && self.until.is_none_or(|until| until > position)
    }
}

/// Every version of some facts, in the order they took effect.
#[derive(Debug)]
pub struct History<T>(Vec<Fact<T>>);

impl<T> Default for History<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Clone for History<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> History<T> {
    /// Those that stand now.
    pub fn current(&self) -> impl DoubleEndedIterator<Item = &Fact<T>> {
        self.0.iter().filter(|fact| fact.until.is_none())
    }

    /// Superseded ones too.
    pub fn all(&self) -> &[Fact<T>] {
        &self.0
    }

    fn apply(&mut self, change: Change, value: &Arc<T>) {
        let Change { seq, original, effective, retires } = change;
        if retires {
            let standing = self.0.iter_mut().filter(|fact| fact.original == original && fact.until.is_none());
            standing.for_each(|fact| fact.until = Some(effective));
        } else {
            self.0.push(Fact { seq, original, since: effective, until: None, value: value.clone() });
        }
    }
}

/// A value coming into force, or going out of it.
#[derive(Clone, Copy)]
struct Change {
    seq: Seq,
    original: Seq,
    effective: Seq,
    retires: bool,
}

/// The fold of a prefix's events. Feed it records in log order.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    authority: Authority,
    first_tables: BTreeSet<Seq>,
    corrections: BTreeMap<Seq, Vec<Fact<Correction>>>,
    holidays: BTreeMap<CalendarName, History<Holidays>>,
    calendars: BTreeMap<CalendarName, Arc<RecordedCalendar>>,
    offsets: BTreeMap<ZoneName, History<TimeZone>>,
    zones: BTreeMap<ZoneName, (Seq, Arc<Zone>)>,
    pub definitions: BTreeMap<Label, History<Definition>>,
    pub exceptions: History<Exception>,
    pub cessations: History<Cessation>,
    pub policies: History<Policy>,
    /// Whether or not each was rightly signed, which only the blocks can show.
    pub writers: History<Writers>,
    pub restatements: History<Restatement>,
    pub carry_forwards: History<CarryForward>,
    pub complaints: BTreeMap<Label, History<Complaint>>,
}

impl Facts {
    /// The facts of an empty ledger, whose genesis block has this hash.
    pub fn new(ledger: Digest) -> Self {
        Self { authority: Authority::new(ledger), ..Self::default() }
    }

    /// Takes in the next event.
    pub fn apply(&mut self, folded: &Folded) {
        if let Some(record) = folded.record().filter(|record| self.is_first_table(&record.event)) {
            self.first_tables.insert(record.seq);
            self.enact(record, record.seq);
        } else if let Some(record) = self.authority.admit(folded) {
            self.enact(&record, folded.seq());
        }
    }

    /// Whether an event is the built-in calendar, or the zone, that a new definition brings. No level has read it.
    fn is_first_table(&self, event: &Event) -> bool {
        match event {
            Event::Calendar(it) => it.built_in && !self.holidays.contains_key(&it.name),
            Event::TimeZone(it) => !self.offsets.contains_key(&it.name),
            _ => false,
        }
    }

    /// Takes in a record as if it needed no signature, to see what it would do.
    pub fn suppose(&mut self, record: &Record) {
        self.enact(record, record.seq);
    }

    fn enact(&mut self, record: &Record, effective: Seq) {
        let change = Change { seq: record.seq, original: record.seq, effective, retires: false };
        let Event::Correction(correction) = &record.event else { return self.change(change, &record.event) };
        if !correction.was.kind().is_correctable() || correction.was.is_market_data() {
            return;
        }
        let original = correction.original;
        let standing = self.correction_of(original).map_or(Some(correction.was.clone()), |last| last.now.clone());
        if let Some(standing) = standing {
            self.change(Change { original, retires: true, ..change }, &standing);
        }
        if let Some(now) = correction.now.as_ref().filter(|now| now.kind() == correction.was.kind()) {
            self.change(Change { original, ..change }, now);
        }
        let fact = Fact { seq: record.seq, original, since: effective, until: None, value: correction.clone() };
        self.corrections.entry(original).or_default().push(fact);
    }

    fn change(&mut self, change: Change, event: &Event) {
        fn keyed<K: Ord, T>(map: &mut BTreeMap<K, History<T>>, key: K, change: Change, value: &Arc<T>) {
            map.entry(key).or_default().apply(change, value);
        }
        match event {
            Event::Calendar(it) => {
                let history = self.holidays.entry(it.name.clone()).or_default();
                history.apply(change, it);
                self.calendars.insert(it.name.clone(), Arc::new(RecordedCalendar::new(history)));
            }
            Event::TimeZone(it) => {
                let history = self.offsets.entry(it.name.clone()).or_default();
                history.apply(change, it);
                match history.current().max_by_key(|fact| fact.original) {
                    Some(last) => {
                        self.zones.insert(it.name.clone(), (last.seq, Arc::new(Zone::new(last.changes.clone()))))
                    }
                    None => self.zones.remove(&it.name),
                };
            }
            Event::Definition(it) => keyed(&mut self.definitions, it.name.clone(), change, it),
            Event::Complaint(it) => keyed(&mut self.complaints, it.id.clone(), change, it),
            Event::Exception(it) => self.exceptions.apply(change, it),
            Event::Cessation(it) => self.cessations.apply(change, it),
            Event::Writers(it) => self.writers.apply(change, it),
            Event::Policy(it) => self.policies.apply(change, it),
            Event::Restatement(it) => self.restatements.apply(change, it),
            Event::CarryForward(it) => self.carry_forwards.apply(change, it),
            _ => {}
        }
    }

    /// The correction that now stands in place of an original event.
    fn correction_of(&self, original: Seq) -> Option<&Fact<Correction>> {
        self.corrections.get(&original)?.last()
    }

    /// Every calendar that has been recorded, in order of name.
    pub fn calendar_names(&self) -> impl Iterator<Item = &CalendarName> {
        self.calendars.keys()
    }

    pub fn calendar(&self, name: &CalendarName) -> Option<&RecordedCalendar> {
        self.calendars.get(name).map(Arc::as_ref).filter(|calendar| !calendar.events().is_empty())
    }

    /// A zone, and the event that gave it.
    pub fn zone(&self, name: &ZoneName) -> Option<(Seq, &Zone)> {
        self.zones.get(name).map(|(seq, zone)| (*seq, zone.as_ref()))
    }

    /// The committee in office.
    pub fn committee(&self) -> Option<&Arc<Committee>> {
        self.authority.committee.as_ref()
    }

    /// Every decision proposed, by its sequence number.
    pub fn decisions(&self) -> &BTreeMap<Seq, Decision> {
        &self.authority.decisions
    }

    /// The proposal that awaits signatures on the same matter as a record, which that would displace.
    pub fn open_rival(&self, record: &Record) -> Option<Seq> {
        self.committee()?;
        self.authority.open_rival(&Proposal::of(record)).map(|rival| rival.proposal.seq)
    }

    /// Where the first committee took office.
    pub fn governed_since(&self) -> Option<Seq> {
        self.authority.governed_since
    }

    /// Whether a change took effect on one person's word under a committee, so that a second must review it.
    pub fn needs_review(&self, change: Seq) -> bool {
        self.governed_since().is_some_and(|since| since < change)
            && !self.decisions().contains_key(&change)
            && !self.first_tables.contains(&change)
    }

    /// Every review, in log order.
    pub fn reviews(&self) -> &[Review] {
        &self.authority.reviews
    }

    /// The decisions that a signature after a position put into effect.
    pub fn signed_after(&self, position: Seq) -> &[Signed] {
        let signed = &self.authority.signed;
        &signed[signed.partition_point(|it| it.effective <= position)..]
    }

    /// Signatures in the log that count for nothing, each with the reason.
    pub fn void_signatures(&self) -> &[(Seq, &'static str)] {
        &self.authority.void
    }
}
