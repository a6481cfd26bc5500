//! Appending inputs: all or nothing, safe to retry, and in bounded memory.

pub(crate) mod group;
pub(crate) mod instruments;
mod observations;
mod references;
mod stamp;
mod transaction;

pub(crate) use references::standing_rival;
pub(crate) use transaction::{Unconfirmed, Wait, unrecorded};
pub use {stamp::Stamp, transaction::Transaction};

use crate::{Error, Ledger, Refusal, Result};
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::EventClass;
use index_ledger_engine::{figures, placing};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Cause, Correction, Entry, Event, Origin, Seq, Text};
use index_ledger_indices::reads::Place;
use instruments::Instruments;
use observations::{Held, Sieve, Sifted};
use references::{Identities, Version, difference};
use schemars::JsonSchema;
use serde::Serialize;
use std::sync::Arc;

/// How many events are matched with the log at a time.
pub(crate) const BATCH: usize = 1 << 17;
/// Every command checks every signature, so a whole revised history cannot be signed event by event.
const MOST_PROPOSALS: usize = 1000;

/// What an append did.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Appended {
    /// The last event of the log, afterwards.
    pub position: Seq,
    /// How many events were new.
    pub appended: u64,
    /// How many had been recorded before, and were skipped.
    pub already_present: u64,
    /// How many were recorded as corrections of other values.
    pub corrected: u64,
    /// Decisions among them that have no effect until the committee signs.
    pub awaiting_signatures: Vec<Seq>,
}

/// Records inputs in one durable commit, or refuses them all. Values recorded before are skipped.
///
/// The entries are gone through again only if a writer on another host commits first.
pub(crate) fn append(
    ledger: &Ledger,
    stamp: &Stamp,
    entries: impl IntoIterator<Item = Entry> + Clone,
) -> Result<Appended> {
    ledger.write(stamp, |transaction| transaction.append(entries.clone()))
}

impl<'a> Transaction<'a> {
    /// Records inputs that came from no file.
    pub fn append(&mut self, entries: impl IntoIterator<Item = Entry>) -> Result<Appended> {
        let mut intake = self.intake(None);
        intake.extend(entries)?;
        intake.finish()
    }

    /// Starts to take in inputs. The transaction must fail unless [`Intake::finish`] succeeds.
    pub fn intake(&mut self, origin: Option<Arc<Origin>>) -> Intake<'_, 'a> {
        Intake {
            refusal: Refusal::of_file(origin.as_ref().map(|origin| origin.file.clone())),
            own_after: self.position(),
            transaction: self,
            origin,
            revising: None,
            batch: Vec::new(),
            sieve: Sieve::default(),
            identities: Identities::default(),
            instruments: Instruments::default(),
            tally: Appended::default(),
        }
    }
}

/// Inputs on their way into a transaction.
pub struct Intake<'t, 'a> {
    transaction: &'t mut Transaction<'a>,
    origin: Option<Arc<Origin>>,
    revising: Option<Text>,
    batch: Vec<Entry>,
    sieve: Sieve,
    /// Those of the batch being taken in.
    identities: Identities,
    instruments: Instruments,
    /// The last event before those of this intake.
    own_after: Seq,
    tally: Appended,
    refusal: Refusal,
}

/// A value in the log that an entry contradicts.
struct Rival {
    original: Seq,
    latest: Seq,
    was: Event,
    withdrawn: bool,
}

/// The corrections of a quote or fixing at the same place as an event, oldest first.
fn corrections_of(held: &Held, event: &Event, prefix: Option<&Prefix>) -> Result<Vec<(Seq, Arc<Correction>)>> {
    let Some(prefix) = prefix else { return Ok(Vec::new()) };
    let mut corrections = Vec::new();
    for seq in prefix.corrections_of(held.seq) {
        for place in Place::all_of(event) {
            corrections.push((seq, prefix.correction_at(&place, seq)?));
        }
    }
    Ok(corrections)
}

impl Intake<'_, '_> {
    /// Records values that differ from the log's as corrections, for this reason, and does not refuse them.
    pub fn revising(self, reason: Option<Text>) -> Self {
        Self { revising: reason, ..self }
    }

    /// Takes in more entries, in order.
    pub fn extend(&mut self, entries: impl IntoIterator<Item = Entry>) -> Result<()> {
        for entry in entries {
            if self.batch.len() == BATCH {
                self.settle()?;
            }
            self.batch.push(entry);
        }
        Ok(())
    }

    /// What was recorded, or every reason why nothing may be.
    pub fn finish(mut self) -> Result<Appended> {
        self.settle()?;
        self.conclude()
    }

    /// The outcome of all that has been taken in since the last one.
    fn conclude(&mut self) -> Result<Appended> {
        if self.refusal.count > 0 {
            self.tally = Appended::default();
            return Err(Error::Refused(std::mem::take(&mut self.refusal)));
        }
        self.transaction.update_followed_calendars()?;
        if !self.tally.awaiting_signatures.is_empty() {
            let prefix = self.transaction.prefix()?;
            let waits =
                |seq: &Seq| prefix.facts().decisions().get(seq).is_some_and(|it| it.standing == Standing::Proposed);
            self.tally.awaiting_signatures.retain(waits);
            let waits_for_changes = prefix.facts().committee().is_some_and(|it| !it.waits_for.is_empty());
            let count = self.tally.awaiting_signatures.len();
            if waits_for_changes && count > MOST_PROPOSALS {
                return Err(Error::Invalid(format!(
                    "{count} of these would each wait for signatures, and the limit is {MOST_PROPOSALS} at once: \
                     split the file, or have the committee stop waiting for them (`committee wait-for`)"
                )));
            }
        }
        Ok(Appended { position: self.transaction.position(), ..std::mem::take(&mut self.tally) })
    }

    /// Takes in a run of entries from each of several files, and gives the outcome of each run.
    pub(crate) fn take_runs(
        &mut self,
        batch: &[Entry],
        runs: &[(Option<Arc<Origin>>, usize)],
    ) -> Result<Vec<Appended>> {
        let (mut sifted, before) = self.sift(batch)?;
        let mut entries = batch.iter().enumerate();
        let mut outcomes = Vec::new();
        for (origin, count) in runs {
            self.origin = origin.clone();
            self.refusal = Refusal::of_file(origin.as_ref().map(|origin| origin.file.clone()));
            for (place, entry) in entries.by_ref().take(*count) {
                self.take(entry, place, &mut sifted, before.as_ref())?;
            }
            outcomes.push(self.conclude()?);
        }
        Ok(outcomes)
    }

    fn settle(&mut self) -> Result<()> {
        let mut batch = std::mem::take(&mut self.batch);
        let (mut sifted, before) = self.sift(&batch)?;
        for (place, entry) in batch.iter().enumerate() {
            self.take(entry, place, &mut sifted, before.as_ref())?;
        }
        batch.clear();
        self.batch = batch;
        Ok(())
    }

    /// What the log holds that a batch may repeat, and the prefix to read its corrections from.
    fn sift(&mut self, batch: &[Entry]) -> Result<(Sifted, Option<Prefix>)> {
        let (store, lookup) = self.transaction.indexed()?;
        let sifted = self.sieve.sift(store.reader(lookup, lookup.position()), batch)?;
        self.instruments.learn(&self.transaction.staged(), batch.iter().map(|entry| &entry.event))?;
        if sifted.places.contains(&None) {
            let events = batch.iter().map(|entry| &entry.event);
            self.identities = Identities::of(&self.transaction.prefix()?, events, self.own_after)?;
        }
        // Corrections are read as they stood before the batch; its own are among what is held.
        let before = if sifted.held.values().all(Vec::is_empty) { None } else { Some(self.transaction.prefix()?) };
        Ok((sifted, before))
    }

    /// Records, skips or refuses the entry at one place in a batch.
    #[inline]
    fn take(&mut self, entry: &Entry, place: usize, sifted: &mut Sifted, before: Option<&Prefix>) -> Result<()> {
        if let Err(fault) = entry.event.validate() {
            self.refusal.add(entry.row, || fault.to_string());
            return Ok(());
        }
        match sifted.places.get(place).copied().flatten().map(|place| sifted.held.get_mut(&place)) {
            Some(None) => self.record(entry).map(drop),
            Some(Some(held)) => self.observation(entry, held, before),
            None => self.reference(entry),
        }
    }

    #[inline]
    fn record(&mut self, entry: &Entry) -> Result<Option<Seq>> {
        if let Some(cause) = self.transaction.mistimed(entry).or_else(|| self.instruments.fault_in(&entry.event)) {
            self.refusal.add(entry.row, || cause);
            return Ok(None);
        }
        let seq = self.transaction.put(entry, self.origin.as_ref())?;
        match entry.event {
            Event::Correction(_) => self.tally.corrected += 1,
            _ => self.tally.appended += 1,
        }
        if entry.event.is_decision() || entry.event.change_kind().is_some() {
            self.tally.awaiting_signatures.push(seq);
        }
        Ok(Some(seq))
    }

    fn observation(&mut self, entry: &Entry, held: &mut Vec<Held>, before: Option<&Prefix>) -> Result<()> {
        let (Some((class, ..)), Some(prices)) = (placing(&entry.event), figures(&entry.event)) else { return Ok(()) };
        let source = entry.source.clone().unwrap_or_default();
        let mut alike = held.iter().filter(|held| held.source == source);
        let mut was_ever = false;
        for held in alike.clone() {
            let gives_it = |(_, it): &(Seq, Arc<Correction>)| it.now.as_ref().and_then(figures) == Some(prices);
            was_ever =
                was_ever || held.prices == prices || corrections_of(held, &entry.event, before)?.iter().any(gives_it);
        }
        if was_ever {
            self.tally.already_present += 1;
            return Ok(());
        }
        let seq = match alike.next_back().filter(|_| class != EventClass::Tick) {
            None => self.record(entry)?,
            Some(rival) => {
                let (original, correction) = (rival.seq, corrections_of(rival, &entry.event, before)?.pop());
                let was = match &correction {
                    Some((_, correction)) => correction.latest().clone(),
                    None => crate::writing::correct::with_figures(&entry.event, rival.prices)?,
                };
                let latest = correction.as_ref().map_or(original, |(seq, _)| *seq);
                let withdrawn = correction.is_some_and(|(_, correction)| correction.now.is_none());
                self.contest(entry, Rival { original, latest, was, withdrawn })?
            }
        };
        held.extend(seq.map(|seq| Held { seq, source, prices }));
        Ok(())
    }

    fn reference(&mut self, entry: &Entry) -> Result<()> {
        let (event, kind) = (&entry.event, entry.event.kind());
        if !kind.is_appendable() {
            self.refusal.add(entry.row, || format!("field `type`: a `{kind}` is recorded only by its own command"));
            return Ok(());
        }
        let seq = if self.identities.same(event).is_some() {
            self.tally.already_present += 1;
            None
        } else if let Some(Version { seq, original, event: was, .. }) = self.identities.rival(event) {
            self.contest(entry, Rival { original: *original, latest: *seq, was: was.clone(), withdrawn: false })?
        } else {
            self.record_checked(entry)?
        };
        if let Some(seq) = seq {
            self.identities.insert(Version { seq, original: seq, event: event.clone(), stands: true });
        }
        Ok(())
    }

    fn record_checked(&mut self, entry: &Entry) -> Result<Option<Seq>> {
        match self.transaction.prepare_for(&entry.event, entry.known_at) {
            Err(Error::Invalid(cause) | Error::NotFound(cause)) => {
                self.refusal.add(entry.row, || cause);
                Ok(None)
            }
            checked => checked.and_then(|()| self.record(entry)),
        }
    }

    /// Records an entry as a correction of its rival if that was asked for, and otherwise refuses it.
    fn contest(&mut self, entry: &Entry, rival: Rival) -> Result<Option<Seq>> {
        let Rival { original, latest, was, withdrawn } = rival;
        let (event, own) = (&entry.event, latest > self.transaction.start());
        let correctable = !own && event.kind().is_correctable();
        if let Some(reason) = self.revising.clone().filter(|_| correctable) {
            let (cause, now) = (Cause::usual_for(event.kind()), Some(event.clone()));
            let correction = Correction { supersedes: latest, original, was, now, cause, reason };
            let event = Event::from(correction);
            if let Some(proposal) = self.transaction.proposed_already(&self.transaction.staged(), &event)? {
                self.tally.already_present += 1;
                self.tally.awaiting_signatures.push(proposal);
                return Ok(None);
            }
            return self.record_checked(&Entry { event, ..entry.clone() });
        }
        self.refusal.revisions += u64::from(correctable);
        self.refusal.add(entry.row, || {
            let (what, (held, offered)) = match placing(event) {
                Some((_, series, at)) => (format!("{series} on {at}"), (was.summary(), event.summary())),
                None => (event.identity().unwrap_or_default(), difference(&was, event)),
            };
            if own {
                return format!("{what} is given twice, with {held} and with {offered}: remove one of them");
            }
            let standing = if withdrawn { ", withdrawn" } else { "" };
            let remedy = match (correctable, placing(event)) {
                (false, _) => "give the new one the next `version`".to_owned(),
                (true, Some(_)) => format!("to replace it, run `correct --seq {latest}` with the value and a --reason"),
                (true, None) => format!("to replace it, run `correct --seq {latest} --with FILE` with a --reason"),
            };
            format!("{what} is already recorded with {held} (#{latest}{standing}), and this has {offered}: {remedy}")
        });
        Ok(None)
    }
}
