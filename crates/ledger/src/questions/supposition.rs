//! The ledger as it would be under a definition that is not recorded.

use crate::writing::append::unrecorded;
use crate::writing::built_in;
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::facts::{Fact, History};
use index_ledger_events::{Actor, Cause, Correction, Definition, Event, Label, Seq, Text};
use index_ledger_finance::Date;

/// A prefix as it would be under a definition.
pub(crate) struct Supposition {
    pub prefix: Prefix,
    /// The day from which the last version applies, if not from the base date.
    pub applied_from: Option<Date>,
    /// The definition.
    pub name: Label,
}

/// The versions of a definition that stand, in order.
pub(super) fn on_record<'p>(prefix: &'p Prefix, name: &Label) -> Vec<&'p Fact<Definition>> {
    let mut versions: Vec<_> = prefix.facts().definitions.get(name).into_iter().flat_map(History::current).collect();
    versions.sort_by_key(|version| version.version);
    versions
}

/// The prefix with some versions in place of all that it has of their definition.
fn in_place_of_the_record(prefix: &Prefix, name: &Label, versions: &[Definition]) -> Result<Prefix> {
    let (actor, reason): (Actor, Text) = ("trial".parse()?, "It is being tried.".parse()?);
    let withdrawal = |fact: &Fact<Definition>| {
        let (was, cause, reason) = (Event::Definition(fact.value.clone()), Cause::Methodology, reason.clone());
        Event::from(Correction { supersedes: fact.seq, original: fact.original, was, now: None, cause, reason })
    };
    let mut events: Vec<Event> = on_record(prefix, name).into_iter().map(withdrawal).collect();
    events.extend(versions.iter().cloned().map(Event::from));
    let supposing = |events: &[Event]| {
        prefix.supposing(
            events.iter().map(|event| unrecorded(Seq::GENESIS, actor.clone(), prefix.last_known(), event.clone())),
        )
    };
    events.extend(built_in::missing_from(&supposing(&events))?);
    Ok(supposing(&events))
}

/// The last version applies from `from`; or else from its effective date, if the inputs reach that; or else from the
/// base date, since a change that is still to come would show nothing.
pub(crate) fn suppose(prefix: &Prefix, versions: &[Definition], from: Option<Date>) -> Result<Supposition> {
    let Some((tried, in_the_file)) = versions.split_last() else {
        return Err(Error::Invalid("there is no definition to try".into()));
    };
    let name = &tried.name;
    let first_in_the_file = in_the_file.first().unwrap_or(tried).version;
    let is_kept = |version: &Definition| version.version < first_in_the_file || tried.version == 1;
    let recorded = on_record(prefix, name).into_iter().map(|fact| Definition::clone(fact)).filter(is_kept);
    let earlier: Vec<Definition> = recorded.chain(in_the_file.iter().cloned()).collect();

    let applying_from = |from: Option<Date>| {
        let from = from.filter(|from| *from > tried.base_date && !earlier.is_empty());
        let mut versions: Vec<_> = earlier.iter().filter(|it| from.is_some() && it.effective < from).cloned().collect();
        let version = versions.last().map_or(1, |last| last.version.saturating_add(1));
        versions.push(Definition { version, effective: from, ..tried.clone() });
        Ok::<_, Error>(Supposition {
            prefix: in_place_of_the_record(prefix, name, &versions)?,
            applied_from: from,
            name: name.clone(),
        })
    };
    if from.is_some() && earlier.is_empty() {
        return Err(Error::Invalid(format!(
            "`{name}` has no earlier version to change from: for another first day, give --base-date"
        )));
    }
    let as_asked = applying_from(from.or(tried.effective))?;
    if from.is_some() || as_asked.applied_from.is_none() {
        return Ok(as_asked);
    }
    for lineage in as_asked.prefix.catalogue()?.all().iter().filter(|lineage| lineage.definition() == name) {
        if as_asked.prefix.horizon(lineage)? >= as_asked.applied_from {
            return Ok(as_asked);
        }
    }
    applying_from(None)
}
