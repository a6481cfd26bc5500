//! Matching any event but a quote or fixing with what the log holds.

use super::Transaction;
use crate::{Error, Result, View, built_in};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Event, Label, Seq};
use index_ledger_indices::Lineage;
use rustc_hash::FxHashMap;

/// A value that was recorded under some identity.
pub(super) struct Version {
    pub seq: Seq,
    pub original: Seq,
    pub event: Event,
    /// In effect, and not since corrected.
    pub stands: bool,
}

/// Every reference event that people supply, by identity.
pub(super) struct Identities(FxHashMap<String, Vec<Version>>);

/// Events with no identity of their own are the same only if all their content is.
fn heading(event: &Event) -> String {
    event.identity().unwrap_or_else(|| format!("{} {:?} {:?}", event.kind(), event.subject(), event.at()))
}

impl Identities {
    pub fn of(view: &View) -> Self {
        let (mut identities, facts) = (Self(FxHashMap::default()), view.facts());
        for record in view.references() {
            let (original, event) = match &record.event {
                Event::Correction(correction) => (correction.original, correction.now.as_ref()),
                event => (record.seq, Some(event)),
            };
            let standing = facts.decisions().get(&record.seq).map(|decision| decision.standing);
            let Some(event) = event.filter(|event| event.kind().is_appendable()) else { continue };
            if standing != Some(Standing::Displaced) && crate::view::placing(event).is_none() {
                let latest = facts.correction_of(original).map_or(original, |correction| correction.seq);
                let stands = latest == record.seq && standing != Some(Standing::Proposed);
                identities.insert(Version { seq: record.seq, original, event: event.clone(), stands });
            }
        }
        identities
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
            Event::Correction(correction) => correction.now.as_ref().unwrap_or(&correction.was),
            event => event,
        };
        match subject {
            Event::Definition(_) => {
                let supposed = self.view()?.supposing([self.draft(event.clone())]);
                for missing in built_in::missing_from(&supposed)? {
                    self.put(&index_ledger_events::Entry { known_at, ..missing.into() }, None)?;
                }
            }
            Event::Calendar(_) | Event::TimeZone(_) if matches!(event, Event::Correction(_)) => {
                let supposed = self.view()?.supposing([self.draft(event.clone())]);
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
                let view = self.view()?;
                view.lineages(&exception.indices)?;
                if let Some(seq) = exception.seq {
                    let named = view.record(seq)?.event;
                    let date = named.at().map(|at| at.utc_date());
                    let near = |date| exception.from.plus_days(-1) <= date && date <= exception.last_day().plus_days(1);
                    if named.subject() != event.subject() || !date.is_some_and(near) {
                        return Err(Error::Invalid(format!("field `seq`: #{seq} is of another series or other dates")));
                    }
                }
            }
            Event::Cessation(cessation) if !is_withdrawal(event) => drop(self.view()?.lineages(&cessation.indices)?),
            Event::Rebalance(review) if !is_withdrawal(event) => check_addressee(&self.view()?, &review.index)?,
            Event::Committee(committee) => {
                let next = self.view()?.facts().committee().map_or(1, |sitting| sitting.version.saturating_add(1));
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
fn check_addressee(view: &View, name: &Label) -> Result<()> {
    let all = view.catalogue()?.all();
    let Some(named) = all.iter().find(|lineage| lineage.is_in(&name.into())) else { return Ok(()) };
    let subjects = |lineage: &Lineage| lineage.latest().inputs(view.facts()).subjects;
    if all.iter().any(|lineage| subjects(lineage).contains(name)) {
        return Ok(());
    }
    let shared = subjects(named).into_iter().find(|code| named.code.as_str().starts_with(code.as_str()));
    let advice = shared.map_or("give the `code` of an equity definition".to_owned(), |code| format!("write `{code}`"));
    Err(Error::Invalid(format!("field `index`: no index takes its members from `{name}`: {advice}")))
}

fn is_withdrawal(event: &Event) -> bool {
    matches!(event, Event::Correction(correction) if correction.now.is_none())
}

/// The event that stands under the identity of another.
pub(crate) fn standing_rival(view: &View, event: &Event) -> Option<Seq> {
    event.identity().and_then(|_| Some(Identities::of(view).rival(event)?.seq))
}
