//! The values that are beyond a definition's limits: where each came from, and who has confirmed it.

use crate::Result;
use index_ledger_engine::{Prefix, Run, Start, When, level_or_reason};
use index_ledger_events::{Actor, Flag, IndexCode, Seq};
use index_ledger_finance::{Date, Instant, TimeOfDay};
use index_ledger_indices::{Breach, Detail, Effect, Lineage, Shared};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, sync::Arc};

/// For how many calendar days of an index's publications `status` goes on showing a breach. `audit` has them all.
pub(crate) const SHOWN_FOR_DAYS: i32 = 7;

/// A breach, as one or more indices met it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct BreachMet {
    /// The value and the limit.
    #[serde(flatten)]
    pub breach: Breach,
    /// The first day whose level met it.
    pub date: Date,
    /// The local time, if that level is a snapshot.
    pub time: Option<TimeOfDay>,
    /// The indices that met it.
    pub indices: Vec<IndexCode>,
    /// The file that the value came from.
    pub file: Option<String>,
    /// Its line or row there.
    pub row: Option<u64>,
    /// Who proposed its confirmation, and then who signed that.
    pub confirmed_by: Vec<Actor>,
}

/// Breaches being gathered, each once however many levels meet it.
#[derive(Default)]
pub(crate) struct Breaches(BTreeMap<(Date, Seq, String, Effect), BreachMet>);

impl Breaches {
    pub fn add(&mut self, index: &IndexCode, when: When, breaches: &[Breach]) {
        for breach in breaches {
            // A level comes after the inputs that moved it.
            let key =
                (breach.at.utc_date(), breach.seq.unwrap_or(Seq(u64::MAX)), breach.subject.clone(), breach.effect);
            let met = self.0.entry(key).or_insert_with(|| BreachMet {
                breach: breach.clone(),
                date: when.date,
                time: when.slot,
                indices: Vec::new(),
                file: None,
                row: None,
                confirmed_by: Vec::new(),
            });
            if !met.indices.contains(index) {
                met.indices.push(index.clone());
            }
        }
    }

    /// In order of date. One that was published with a warning may have been confirmed since.
    pub fn traced(self, prefix: &Prefix) -> Result<Vec<BreachMet>> {
        let records = prefix.records(self.0.values().filter_map(|it| it.breach.seq))?;
        let records: BTreeMap<_, _> = records.iter().map(|record| (record.seq, record)).collect();
        let mut all: Vec<_> = self.0.into_values().collect();
        for met in &mut all {
            if let Some(record) = met.breach.seq.and_then(|seq| records.get(&seq)) {
                met.file = record.origin.as_ref().map(|origin| origin.file.clone());
                met.row = record.row;
            }
            if met.breach.effect == Effect::Warned {
                met.breach.confirmation = confirmation_of(prefix, met);
                met.breach.effect = met.breach.confirmation.map_or(Effect::Warned, |_| Effect::Confirmed);
            }
            if let Some(decision) = met.breach.confirmation.and_then(|seq| prefix.facts().decisions().get(&seq)) {
                met.confirmed_by = [decision.proposal.actor.clone()].into_iter().chain(decision.signed_by()).collect();
            }
        }
        Ok(all)
    }
}

fn confirmation_of(prefix: &Prefix, met: &BreachMet) -> Option<Seq> {
    let lineages: Vec<_> = met.indices.iter().filter_map(|index| prefix.lineage(index.as_str()).ok()).collect();
    let mut confirmations = prefix.facts().exceptions.current().filter(|it| met.breach.is_confirmed_by(it, met.date));
    let covers_all = |scopes: &[_]| lineages.iter().all(|lineage| lineage.latest().is_in(scopes));
    confirmations.find(|it| covers_all(&it.indices)).map(|it| it.seq)
}

/// Where the values that hold a level back came from, as a sentence to follow the reason.
pub(crate) fn source_rows(prefix: &Prefix, breaches: &[Breach]) -> Result<String> {
    let blocked = breaches.iter().filter(|breach| breach.effect == Effect::Blocked).filter_map(|breach| breach.seq);
    let mut sentences = String::new();
    for record in prefix.records(blocked.take(Breach::MOST_NAMED))? {
        if let Some((origin, row)) = record.origin.as_ref().zip(record.row) {
            sentences += &format!(". #{} is row {row} of {}", record.seq, origin.file);
        }
    }
    Ok(sentences)
}

/// Adds those of the unpublished days up to some dates. A day that would be held back is gone past, as if confirmed.
pub(crate) fn ahead(
    prefix: &Prefix,
    through: &BTreeMap<IndexCode, Date>,
    now: Instant,
    found: &mut Breaches,
) -> Result<()> {
    let mut run = Run::of(prefix, through, Start::Unpublished)?;
    run.slots = true;
    run.clock = Some(now);
    run.run(|moment| {
        if through.contains_key(&moment.lineage.code) {
            found.add(&moment.lineage.code, moment.when, &moment.step.breaches);
        }
        Ok(None)
    })
}

/// Adds those that some indices have lately published with.
pub(crate) fn lately_published(prefix: &Prefix, lineages: &[Arc<Lineage>], found: &mut Breaches) -> Result<()> {
    let catalogue = prefix.catalogue()?;
    let is_alone =
        |lineage: &Lineage| lineages.iter().all(|other| lineage.depends_on().all(|code| *code != other.code));
    let mut flagged = Vec::new();
    for lineage in lineages.iter().filter(|lineage| !lineage.is_a_sub_index(catalogue) || is_alone(lineage)) {
        let Some(last) = prefix.reader().last_close(&lineage.code, Date::MAX)? else { continue };
        let recent = prefix.reader().official(&lineage.code, last.date.plus_days(1 - SHOWN_FOR_DAYS), Date::MAX)?;
        flagged.extend(recent.into_values().filter(|it| it.flags.has(Flag::UnexplainedMove)));
    }
    flagged.sort_by_key(|published| published.seq);
    let shared = Shared::default();
    for published in &flagged {
        // One that does not replay is for `audit` to report.
        match level_or_reason(prefix.replay_one(published, Detail::None, &shared)) {
            Ok(Ok(step)) => found.add(&published.index, published.when(), &step.breaches),
            Err(error) if error.kind() == crate::ErrorKind::Storage => return Err(error),
            _ => {}
        }
    }
    Ok(())
}
