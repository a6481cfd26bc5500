//! Matching any event but a quote or fixing with what the log holds.

use super::Transaction;
use crate::{Error, Result, writing::built_in};
use index_ledger_engine::Prefix;
use index_ledger_engine::{Door, placing};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Event, ExceptionKind, Label, Rebalance, Seq};
use index_ledger_finance::{Instant, Span};
use index_ledger_indices::Lineage;
use index_ledger_indices::reads::{Place, Precision, Recorder, Topic};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A value that was recorded under some identity.
pub(super) struct Version {
    pub seq: Seq,
    pub original: Seq,
    pub event: Event,
    /// In effect, and not since corrected.
    pub stands: bool,
}

/// What the log holds under the identities of some events.
#[derive(Default)]
pub(super) struct Identities(FxHashMap<String, Vec<Version>>);

/// Events with no identity of their own are the same only if all their content is.
fn heading(event: &Event) -> String {
    event.identity().unwrap_or_else(|| format!("{} {:?} {:?}", event.kind(), event.subject(), event.at()))
}

impl Identities {
    /// Proposals after `own_after` count as standing, since one file may not give two values for one thing.
    pub fn of<'e>(prefix: &Prefix, events: impl IntoIterator<Item = &'e Event>, own_after: Seq) -> Result<Self> {
        let mut names_at: BTreeMap<(Topic, Instant), BTreeSet<Label>> = BTreeMap::new();
        let mut any_rule = false;
        for event in events.into_iter().filter(|event| placing(event).is_none()) {
            if !event.is_market_data() {
                any_rule = true;
            } else if let Some(Place { topic, name, span }) = Place::all_of(event).into_iter().next() {
                names_at.entry((topic, span.from)).or_default().insert(name);
            }
        }
        let mut identities = Self::default();
        for ((topic, at), names) in names_at {
            prefix.for_each_recorded(
                topic,
                Span::at(at),
                |name| names.contains(name),
                |seq, original, event| identities.note(prefix, seq, original, event, own_after),
            )?;
        }
        for record in prefix.rules().filter(|_| any_rule) {
            let (original, event) = match &record.event {
                Event::Correction(correction) => (correction.original, correction.now.as_ref()),
                event => (record.seq, Some(event)),
            };
            if let Some(event) = event.filter(|event| event.kind().is_appendable()) {
                identities.note(prefix, record.seq, original, event, own_after);
            }
        }
        Ok(identities)
    }

    fn note(&mut self, prefix: &Prefix, seq: Seq, original: Seq, event: &Event, own_after: Seq) {
        let standing = prefix.facts().decisions().get(&seq).map(|decision| decision.standing);
        if standing == Some(Standing::Displaced) {
            return;
        }
        let is_latest = prefix.correction_of(original).unwrap_or(original) == seq;
        let stands = seq > own_after || (is_latest && standing != Some(Standing::Proposed));
        self.insert(Version { seq, original, event: event.clone(), stands });
    }

    pub fn insert(&mut self, version: Version) {
        self.0.entry(heading(&version.event)).or_default().push(version);
    }

    fn versions(&self, event: &Event) -> &[Version] {
        self.0.get(&heading(event)).map_or(&[], Vec::as_slice)
    }

    /// Where this very value was recorded.
    pub fn same(&self, event: &Event) -> Option<Seq> {
        self.versions(event).iter().find(|version| version.event == *event).map(|version| version.seq)
    }

    /// The other value that stands under this event's identity.
    pub fn rival(&self, event: &Event) -> Option<&Version> {
        event.identity().and_then(|_| self.versions(event).iter().rfind(|version| version.stands))
    }
}

/// The first field in which two events differ, as each has it.
pub(super) fn difference(held: &Event, offered: &Event) -> (String, String) {
    use serde_json::Value;
    fn first(path: &str, held: &Value, offered: &Value) -> (String, String) {
        if let (Some(left), Some(right)) = (held.as_object(), offered.as_object())
            && let Some(key) = left.keys().chain(right.keys()).find(|key| left.get(*key) != right.get(*key))
        {
            return first(format!("{path}.{key}").trim_start_matches('.'), &held[key], &offered[key]);
        }
        let shown = |value: &Value| match value {
            Value::Null => format!("no {path}"),
            Value::String(text) => format!("{path} {text}"),
            other => format!("{path} {}", other.to_string().chars().take(200).collect::<String>()),
        };
        (shown(held), shown(offered))
    }
    let [held, offered] = [held, offered].map(|event| serde_json::to_value(event).unwrap_or_default());
    first("", &held, &offered)
}

impl Transaction<'_> {
    /// Checks what can be checked only against the log, and first records any built-in calendar or zone that a
    /// definition needs. [`Error::Invalid`] and [`Error::NotFound`] are faults of the event.
    pub(crate) fn prepare_for(&mut self, event: &Event, known_at: Option<index_ledger_finance::Instant>) -> Result<()> {
        let subject = match event {
            Event::Correction(correction) => correction.latest(),
            event => event,
        };
        match subject {
            Event::Definition(_) => {
                let supposed = self.prefix()?.supposing([self.draft(event.clone())]);
                for missing in built_in::missing_from(&supposed)? {
                    self.put(&index_ledger_events::Entry { known_at, ..missing.into() }, None)?;
                }
            }
            Event::Calendar(_) | Event::TimeZone(_) if matches!(event, Event::Correction(_)) => {
                let supposed = self.prefix()?.supposing([self.draft(event.clone())]);
                for index in supposed.catalogue()?.all().iter().flat_map(|lineage| lineage.versions()) {
                    let (facts, spec) = (supposed.facts(), &index.spec);
                    if index.clock(facts).is_err()
                        || spec.other_calendars.iter().any(|name| facts.calendar(name).is_none())
                    {
                        let cause = format!(
                            "{} would be left without its calendar or time zone: append another first",
                            spec.code
                        );
                        return Err(Error::Invalid(cause));
                    }
                }
            }
            Event::Exception(exception) if !is_withdrawal(event) => {
                let prefix = self.prefix()?;
                let (chosen, action) = (prefix.lineages(&exception.indices)?, exception.action);
                let heeds = |lineage: &Arc<Lineage>| lineage.versions().any(|index| index.heeds(action));
                if matches!(action, ExceptionKind::Exclude | ExceptionKind::Retain) && !chosen.iter().any(heeds) {
                    return Err(Error::Invalid(format!(
                        "an `{action}` would have no effect, since no formula of these indices asks for one: see \
                         `excluded` and `retained` in docs/methods/formula.md"
                    )));
                }
                if let Some(seq) = exception.seq {
                    let named = prefix.record(seq)?.event;
                    let date = named.at().map(|at| at.utc_date());
                    let near = |date| exception.from.plus_days(-1) <= date && date <= exception.last_day().plus_days(1);
                    if named.subject() != event.subject() || !date.is_some_and(near) {
                        return Err(Error::Invalid(format!("field `seq`: #{seq} is of another series or other dates")));
                    }
                }
            }
            Event::Cessation(cessation) if !is_withdrawal(event) => drop(self.prefix()?.lineages(&cessation.indices)?),
            Event::Rebalance(review) if !is_withdrawal(event) => {
                let prefix = self.prefix()?;
                check_addressee(&prefix, &review.index)?;
                check_weighting(&prefix, review)?;
            }
            Event::Writers(writers) => self.check_writers(writers)?,
            Event::Committee(committee) => {
                self.check_members(committee)?;
                let next = self.prefix()?.facts().committee().map_or(1, |sitting| sitting.version.saturating_add(1));
                if committee.version != next {
                    return Err(Error::Invalid(format!(
                        "field `version`: the next version of the committee is {next}"
                    )));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// A review may come before its index is defined. But one that names an index or a definition, in place of the code
/// that its indices share, would never be read.
fn check_addressee(prefix: &Prefix, name: &Label) -> Result<()> {
    let all = prefix.catalogue()?.all();
    let Some(named) = all.iter().find(|lineage| lineage.is_in(&name.into())) else { return Ok(()) };
    let reviews_read = |lineage: &Lineage| -> Result<BTreeSet<Label>> {
        let recorder = Recorder::new(Precision::Exact);
        lineage.latest().quoted(&Door::on(prefix, Some(&recorder)))?;
        Ok(recorder.take().names_asked(Topic::Membership))
    };
    // An index's code starts with the one that it shares, so the others are not worth asking.
    for lineage in all.iter().filter(|lineage| lineage.code.as_str().starts_with(name.as_str())) {
        if reviews_read(lineage)?.contains(name) {
            return Ok(());
        }
    }
    let shared = reviews_read(named)?.pop_first();
    let advice = shared.map_or("give the `code` of an equity definition".to_owned(), |code| format!("write `{code}`"));
    Err(Error::Invalid(format!("field `index`: no index takes its members from `{name}`: {advice}")))
}

/// A review must give what the method in force weighs its members by.
fn check_weighting(prefix: &Prefix, review: &Rebalance) -> Result<()> {
    let mut lineages = prefix.catalogue()?.all().iter();
    match lineages.find_map(|lineage| lineage.on(review.at.plus_days(1)).check_review(review)) {
        Some(verdict) => Ok(verdict?),
        None if review.gives_shares() || review.gives_weights() => Ok(()),
        None => Err(Error::Invalid(format!(
            "field `shares`: is missing. If {} is to be weighted equally or by price, define it first",
            review.index
        ))),
    }
}

fn is_withdrawal(event: &Event) -> bool {
    matches!(event, Event::Correction(correction) if correction.now.is_none())
}

/// The event that stands under the identity of another.
pub(crate) fn standing_rival(prefix: &Prefix, event: &Event) -> Result<Option<Seq>> {
    Ok(Identities::of(prefix, [event], prefix.position())?.rival(event).map(|rival| rival.seq))
}
