//! Checking a proof or a report with a public key, and no ledger.

use super::statements::{Proven, agree, field, list};
use super::{ProvenBlock, report::LIMITS};
use crate::outsiders::sightings::Attestation;
use crate::{Error, Result, Sighting};
use index_ledger_events::{Record, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::{Checkpoint, Hash, VerifierKey, verify_consistency};
use index_ledger_outside::{Authorities, Quorum};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

/// What a verifier brings: nothing in the document being checked is trusted.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Trust {
    pub key: VerifierKey,
    /// The log's name, if it is not the key's.
    pub name: Option<String>,
    /// Who may have signed a time stamp.
    pub authorities: Option<Authorities>,
    /// An authority's reply, which must stamp the checkpoint.
    pub timestamp: Option<Vec<u8>>,
    /// The witnesses that must have cosigned it.
    pub quorum: Option<Quorum>,
}

/// What a proof or a report was found to show.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Checked {
    /// The position that the document states.
    pub position: Seq,
    /// The ledger's name.
    pub name: String,
    /// How many blocks the checkpoint covers.
    pub checkpoint_blocks: u64,
    /// What has been shown.
    pub shown: String,
    /// How many events are as the proven blocks hold them.
    pub events: u64,
    /// How many statements of a published level agree with their publications.
    pub levels: u64,
    /// How many uses of an input agree with their events.
    pub inputs: u64,
    /// The time by which a trusted authority says that all of it existed.
    pub existed_by: Option<Instant>,
    /// The trusted witnesses that have cosigned a log which holds it.
    pub witnesses: Vec<String>,
    /// What has not been shown.
    pub notes: Vec<String>,
}

impl Checked {
    /// One that has compared no event, level or input.
    fn of(position: Seq, checkpoint: Checkpoint, shown: String, attestation: Attestation) -> Self {
        let Attestation { existed_by, witnesses, notes } = attestation;
        let (name, checkpoint_blocks) = (checkpoint.origin, checkpoint.size);
        Self { position, name, checkpoint_blocks, shown, events: 0, levels: 0, inputs: 0, existed_by, witnesses, notes }
    }
}

/// What a report's signature covers: its other fields, as compact JSON with sorted keys.
pub(super) fn signed_message(mut report: Value) -> Vec<u8> {
    report.as_object_mut().map(|fields| fields.remove("signature"));
    report.sort_all_objects();
    format!("index-ledger report v1\0{report}").into_bytes()
}

fn parse(text: &str, what: &str, marker: &str) -> Result<Value> {
    let wrong = |cause: String| Error::Invalid(format!("this is not a {what} in JSON: {cause}"));
    // A field given twice would show a reader one value while the other is checked.
    index_ledger_events::json::read_value(text).map_err(|cause| wrong(cause.to_string()))?;
    let document: Value = serde_json::from_str(text).map_err(|cause| wrong(cause.to_string()))?;
    if document.get(marker).is_none() { Err(wrong(format!("it has no `{marker}`"))) } else { Ok(document) }
}

impl Trust {
    fn open(&self, note: &str) -> Result<Checkpoint> {
        Ok(Checkpoint::open(note, &self.key, self.name.as_deref().unwrap_or(self.key.name()))?)
    }

    /// Checks a signed note by itself, with what outsiders say of it.
    pub fn check_checkpoint(&self, note: &str) -> Result<Checked> {
        let (checkpoint, mut attestation) = (self.open(note)?, self.attestation_of(note)?);
        attestation.notes.push("There is no ledger here, so no log was compared with it: see --ledger.".into());
        let shown = format!("the checkpoint is of {} blocks, with the root {}", checkpoint.size, checkpoint.root);
        Ok(Checked::of(Seq::GENESIS, checkpoint, shown, attestation))
    }

    /// Checks a [`Proof`](super::Proof), given as JSON.
    pub fn check_proof(&self, text: &str) -> Result<Checked> {
        let proof = parse(text, "proof", "proof")?;
        let note: String = field(&proof, "checkpoint")?;
        let (checkpoint, mut attestation) = (self.open(&note)?, self.attestation_of(&note)?);
        let (shown, event) = if proof["proof"] == "consistency" {
            let (earlier, path): (_, Vec<Hash>) =
                (self.open(&field::<String>(&proof, "earlier")?)?, field(&proof, "path")?);
            verify_consistency(earlier.size, earlier.root, checkpoint.size, checkpoint.root, &path)?;
            (format!("the log of {} blocks extends the log of {}", checkpoint.size, earlier.size), None)
        } else {
            let proven = Proven::new(
                &[field::<ProvenBlock>(&proof, "block")?.open(&checkpoint)?],
                std::slice::from_ref(&proof["event"]),
            )?;
            let Record { seq, event, .. } = proven.record(&proof["event"]["seq"])?;
            let subject = event.subject().map(|name| format!(" of {name}")).unwrap_or_default();
            let at = event.at().map(|at| format!(" at {at}")).unwrap_or_default();
            (format!("the log holds #{seq}, a {}{subject}{at}: {}", event.kind(), event.summary()), Some(*seq))
        };
        // A checkpoint counts blocks, so the only position that a proof vouches for is its event's.
        let (position, events) = (event.map_or_else(|| field(&proof, "position"), Ok)?, event.is_some().into());
        attestation
            .notes
            .extend(event.is_none().then(|| "The position is as the file states it, and is not proven.".to_owned()));
        attestation.notes.extend(
            event.map(|_| "Its actor is as the block names it. A report shows whether that was signed.".to_owned()),
        );
        Ok(Checked { events, ..Checked::of(position, checkpoint, shown, attestation) })
    }

    /// Checks a [`Report`](super::Report), given as JSON. One made without a key needs a checkpoint of its position.
    pub fn check_report(&self, text: &str, note: Option<&str>) -> Result<Checked> {
        let report = parse(text, "report", "proofs")?;
        let (proofs, own) = (&report["proofs"], report["proofs"]["checkpoint"].as_str());
        let unsigned = "this report was made without --key: give a --checkpoint made at its position";
        let note = note.or(own).ok_or_else(|| Error::Invalid(unsigned.into()))?;
        let checkpoint = self.open(note)?;
        agree("the report", &report, &json!({ "ledger": checkpoint.origin }))?;
        agree("the report", &report, &json!({ "limits": LIMITS }))?;
        agree("the report's tree", proofs, &json!({ "size": checkpoint.size, "root": checkpoint.root }))?;
        let blocks: Vec<ProvenBlock> = field(proofs, "blocks")?;
        let blocks = blocks.iter().map(|block| block.open(&checkpoint)).collect::<Result<Vec<_>>>()?;
        let mut proven = Proven::new(&blocks, list(&report, "events")?)?;
        proven.check_report(&report)?;
        let sightings: Vec<Sighting> = field::<Option<_>>(proofs, "outsiders")?.unwrap_or_default();
        let last_height = blocks.iter().map(|block| block.height()).max().unwrap_or_default();
        let mut attestation = self.check_sightings(&sightings, note, last_height)?;

        let mut unproven = "";
        let notes = &mut attestation.notes;
        notes.extend(proven.check_provenance(&report, &blocks, &checkpoint, &sightings)?);
        notes.extend(LIMITS.map(String::from));
        if own.is_some() || !report["signature"].is_null() {
            let signature =
                report["signature"].as_str().and_then(|digits| hex::decode(digits).ok()).unwrap_or_default();
            let altered = |_| Error::Failed("the report has been altered since it was signed".into());
            self.key.verify(&signed_message(report.clone()), &signature).map_err(altered)?;
        } else {
            unproven = ", but it is unsigned, so its workings and its provisional and recomputed levels are unproven";
            notes.push("The report itself is unsigned, so nothing vouches for what no block holds.".into());
        }
        let [index, from, to] = ["index", "from", "to"].map(|name| report[name].as_str().unwrap_or_default());
        let shown =
            format!("the log holds every event and published level in the report of {index}, {from} to {to}{unproven}");
        let (events, levels, inputs) = (proven.records.len() as u64, proven.levels, proven.inputs);
        Ok(Checked {
            events,
            levels,
            inputs,
            ..Checked::of(field(&report, "position")?, checkpoint, shown, attestation)
        })
    }
}
