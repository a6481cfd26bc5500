//! Comparing what a report states with the events that its proven blocks hold.

use super::ProvenSeal;
use super::seals::{authenticate, signers};
use crate::outsiders::sightings::existed_by;
use crate::{ComplaintFile, Error, Result, Sighting};
use index_ledger_engine::lookup::decoder;
use index_ledger_events::{Authentication, Basis, Event, Record, Seq};
use index_ledger_log::{Block, Checkpoint};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

pub(super) fn field<T: DeserializeOwned>(document: &Value, name: &str) -> Result<T> {
    T::deserialize(&document[name]).map_err(|cause| Error::Failed(format!("field `{name}`: {cause}")))
}

pub(super) fn list<'a>(document: &'a Value, name: &str) -> Result<&'a [Value]> {
    let items = document[name].as_array().map(Vec::as_slice);
    items.ok_or_else(|| Error::Failed(format!("field `{name}` is missing, or is not a list")))
}

/// Fails unless each field of `held` is the same in `stated`.
pub(super) fn agree(what: &str, stated: &Value, held: &Value) -> Result<()> {
    let brief = |value: &Value| value.to_string().chars().take(300).collect::<String>();
    match held.as_object().into_iter().flatten().find(|(name, value)| stated[name.as_str()] != **value) {
        None => Ok(()),
        Some((name, value)) => Err(Error::Failed(format!(
            "{what}: its `{name}` is stated as {}, but the log has {}",
            brief(&stated[name.as_str()]),
            brief(value)
        ))),
    }
}

/// The events that a document cites, as its proven blocks hold them.
pub(super) struct Proven {
    pub records: BTreeMap<Seq, Record>,
    /// The height of each one's block.
    heights: BTreeMap<Seq, u64>,
    pub levels: u64,
    pub inputs: u64,
}

impl Proven {
    pub fn new(blocks: &[Block], cited: &[Value]) -> Result<Self> {
        let mut wanted: BTreeMap<Seq, Vec<&Value>> = BTreeMap::new();
        for stated in cited {
            wanted.entry(field(stated, "seq")?).or_default().push(stated);
        }
        let (mut records, mut heights) = (BTreeMap::new(), BTreeMap::new());
        for block in blocks.iter().filter(|block| block.height() > 0) {
            let held = decoder(block).and_then(|decoder| Ok(decoder.records()?));
            for record in held.map_err(|cause| Error::Failed(format!("block {}: {cause}", block.height())))? {
                let Some(statements) = wanted.remove(&record.seq) else { continue };
                statements.iter().try_for_each(|it| agree(&format!("event #{}", record.seq), it, &json!(record)))?;
                heights.insert(record.seq, block.height());
                records.insert(record.seq, record);
            }
        }
        match wanted.keys().next() {
            Some(seq) => Err(Error::Failed(format!("event #{seq} is in none of the proven blocks"))),
            None => Ok(Self { records, heights, levels: 0, inputs: 0 }),
        }
    }

    pub fn record(&self, seq: &Value) -> Result<&Record> {
        let found = seq.as_u64().and_then(|seq| self.records.get(&Seq(seq)));
        found.ok_or_else(|| Error::Failed(format!("event #{seq} is relied on, but is not among those proven")))
    }

    /// Checks what a report says of each event's block, actor and time stamp. Gives what a verifier should know of them.
    pub fn check_provenance(
        &self,
        report: &Value,
        blocks: &[Block],
        checkpoint: &Checkpoint,
        sightings: &[Sighting],
    ) -> Result<Vec<String>> {
        let seals: Vec<ProvenSeal> = field::<Option<_>>(&report["proofs"], "seals")?.unwrap_or_default();
        let signers = signers(&seals, blocks, checkpoint)?;
        let signer_of =
            |seq: &Seq| self.heights.get(seq).and_then(|height| signers.get(height)).cloned().unwrap_or(Ok(None));
        let records: Vec<_> = self.records.iter().map(|(seq, record)| (record, signer_of(seq))).collect();
        let effective = |it: &Value| Some((field(it, "seq").ok()?, field(it, "effective").ok()?));
        let (register, found) =
            authenticate(&records, &list(report, "decisions")?.iter().filter_map(effective).collect());
        let mut keys = BTreeSet::new();
        for stated in list(report, "events")? {
            let seq = self.record(&stated["seq"])?.seq;
            let (height, authentication) = (self.heights.get(&seq).copied().unwrap_or_default(), found.get(&seq));
            agree(
                &format!("event #{seq}"),
                stated,
                &json!({"block": height, "existed_by": existed_by(sightings, height)}),
            )?;
            // Reports from before there were writers say nothing of it.
            if !stated["authentication"].is_null() || authentication != Some(&Authentication::default()) {
                agree(&format!("event #{seq}"), stated, &json!({ "authentication": authentication }))?;
            }
            match (authentication, signer_of(&seq)) {
                (Some(Authentication { basis: Basis::Invalid, problem: Some(problem), .. }), _) => {
                    return Err(Error::Failed(format!("event #{seq} should not be in the log: {problem}")));
                }
                (_, Ok(Some(sealer))) => keys
                    .extend(register.past_holder(sealer.key, seq.next()).map(|name| format!("{name} {}", sealer.key))),
                _ => {}
            }
        }
        let claimed = found.values().filter(|it| !it.is_authenticated()).count();
        let mut notes = Vec::new();
        if !keys.is_empty() {
            let keys = Vec::from_iter(keys).join(", ");
            notes.push(format!(
                "Its writers' signatures are valid. That each key is its holder's is the log's own word: {keys}."
            ));
        }
        if claimed > 0 {
            notes.push(format!(
                "The actors of {claimed} of its {} events are only claimed, since nobody signed them.",
                found.len()
            ));
        }
        Ok(notes)
    }

    pub fn check_report(&mut self, report: &Value) -> Result<()> {
        for day in list(report, "days")? {
            for view in ["first", "official"].into_iter().filter(|view| !day[view].is_null()) {
                let what = format!("the {view} level of {}", day["date"].as_str().unwrap_or_default());
                agree(&what, &day[view], &json!({ "index": report["index"], "date": day["date"] }))?;
                self.check_level(&what, &day[view])?;
                self.check_rank(&what, &day[view], view == "first")?;
            }
        }
        list(report, "calculations")?.iter().try_for_each(|it| self.check_calculation(it))?;
        list(report, "awaiting")?.iter().try_for_each(|seq| self.record(seq).map(drop))?;
        for decision in list(report, "decisions")? {
            let Record { seq, event, actor, known_at, asserted, .. } = self.record(&decision["seq"])?;
            let held = json!({
                "kind": event.kind(), "subject": event.subject(), "at": event.at(), "summary": event.summary(),
                "actor": actor, "known_at": known_at,
            });
            agree(&format!("decision #{seq}"), decision, &held)?;
            if !decision["asserted"].is_null() {
                agree(&format!("decision #{seq}"), decision, &json!({ "asserted": asserted }))?;
            }
            let signatures = list(decision, "signatures")?;
            let effective = &decision["effective"];
            if !effective.is_null()
                && *effective != decision["seq"]
                && !signatures.iter().any(|it| it["seq"] == *effective)
            {
                return Err(Error::Failed(format!(
                    "decision #{seq} is said to take effect at an event that is not its own"
                )));
            }
            for stated in signatures {
                match &self.record(&stated["seq"])?.event {
                    Event::Signature(it) if it.proposal == *seq => {
                        agree(
                            &format!("a signature of #{seq}"),
                            stated,
                            &json!({"member": it.member, "route": it.route}),
                        )?;
                    }
                    _ => return Err(Error::Failed(format!("event #{} is no signature of #{seq}", stated["seq"]))),
                }
            }
        }
        for complaint in list(report, "complaints")? {
            let steps = list(complaint, "steps")?.iter().map(|step| self.record(&step["seq"]));
            let held = ComplaintFile::of(steps.collect::<Result<Vec<_>>>()?);
            let held = held.ok_or_else(|| Error::Failed(format!("complaint {} was never opened", complaint["id"])))?;
            let what = format!("complaint {}", held.id);
            let mut held = json!(held);
            // Reports of format 1's first release do not say which times were asserted.
            if list(complaint, "steps")?.iter().all(|step| step["asserted"].is_null()) {
                for step in held["steps"].as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut) {
                    step.remove("asserted");
                }
            }
            agree(&what, complaint, &held)?;
        }
        Ok(())
    }

    /// A level that is said to be published must be that of its publication.
    fn check_level(&mut self, what: &str, stated: &Value) -> Result<()> {
        if stated["publication"].is_null() && (stated["status"] == "provisional" || stated["status"] == "recomputed") {
            return Ok(());
        }
        let Event::Publication(it) = &self.record(&stated["publication"])?.event else {
            return Err(Error::Failed(format!("{what}: event #{} is not a publication", stated["publication"])));
        };
        let status = if it.restatement.is_some() { "restated" } else { "published" };
        let held = json!({
            "index": it.index, "date": it.date, "level": it.level, "rounded": it.rounded, "flags": it.flags,
            "status": status,
        });
        agree(what, stated, &held)?;
        self.levels += 1;
        Ok(())
    }

    /// Of a day's proven closes, the first level must be the earliest and the official level the latest.
    fn check_rank(&self, what: &str, stated: &Value, is_first: bool) -> Result<()> {
        let is_of_the_day = |record: &&Record| {
            matches!(&record.event, Event::Publication(it)
                if it.slot.is_none() && stated["index"] == it.index.as_str() && stated["date"] == it.date.to_string())
        };
        let mut closes = self.records.values().filter(is_of_the_day).map(|record| record.seq);
        agree(what, stated, &json!({ "publication": if is_first { closes.next() } else { closes.next_back() } }))
    }

    fn check_calculation(&mut self, stated: &Value) -> Result<()> {
        let [index, date] = ["index", "date"].map(|name| stated[name].as_str().unwrap_or_default());
        let what = format!("the calculation of {index} for {date}");
        self.check_level(&what, stated)?;
        if let Ok(Record { event: Event::Publication(it), .. }) = self.record(&stated["publication"]) {
            let held = json!({
                "calculated_at": it.position, "definition_version": it.definition_version,
                "calculation_version": it.calculation_version,
            });
            agree(&what, stated, &held)?;
        }
        for input in list(stated, "inputs")?.iter().filter(|input| !input["seq"].is_null()) {
            let record = self.record(&input["seq"])?;
            agree(&format!("input #{} of {what}", record.seq), input, &as_input(&record.event, input))?;
            self.inputs += 1;
        }
        list(stated, "built_on")?.iter().try_for_each(|upstream| self.check_calculation(upstream))
    }
}

/// What an explanation must say of an event that it lists. A correction is listed as the value that it gives.
fn as_input(event: &Event, stated: &Value) -> Value {
    let event = match event {
        Event::Correction(it) => it.latest(),
        event => event,
    };
    let (kind, subject) = (event.kind(), event.subject().unwrap_or_default());
    let value = match event {
        // An override that is carried forward is listed by its figures, under the last of its days that was read.
        Event::Exception(it) if it.prices().is_ok_and(|prices| stated["value"] == prices.to_string()) => {
            let date = field(stated, "at").ok().filter(|date| it.applies_on(*date)).unwrap_or(it.from);
            return json!({ "kind": kind, "subject": subject, "at": date });
        }
        Event::Publication(it) => {
            let level = it.level.map_or("no level".to_owned(), |level| level.to_string());
            // A snapshot is listed by its instant, which only its zone could give.
            if it.slot.is_some() {
                return json!({ "kind": kind, "subject": subject, "value": level });
            }
            level
        }
        other => index_ledger_engine::figures(other).map_or_else(|| other.summary(), |prices| prices.to_string()),
    };
    json!({ "kind": kind, "subject": subject, "at": event.at(), "value": value })
}
