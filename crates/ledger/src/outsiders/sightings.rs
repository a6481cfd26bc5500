//! The time stamps and cosignatures that go with a report, and how a verifier checks them.

use super::error_of;
use super::kept::{Listed, Word, read_stamp};
use crate::{Error, Result, Trust, system_time};
use index_ledger_events::listed;
use index_ledger_finance::Instant;
use index_ledger_log::{Checkpoint, Hash, Log, Tree, verify_consistency};
use index_ledger_outside::with_signatures_of;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// A checkpoint that outsiders have seen, and the proof that the report's log extends it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Sighting {
    /// How many blocks it covers.
    pub size: u64,
    /// The signed note, with any cosignatures.
    pub checkpoint: String,
    /// The RFC 3161 reply that stamps the note, in base64.
    pub timestamp: Option<String>,
    /// The time in that.
    pub time: Option<Instant>,
    /// The subject of the certificate that signed it.
    pub authority: Option<String>,
    /// The RFC 6962 consistency proof.
    #[schemars(with = "Vec<String>")]
    pub path: Vec<Hash>,
}

/// The first time stamp after each of some blocks, and each witness's last cosignature, within a tree.
pub(crate) fn sightings(log: &Log, tree: &Tree, heights: impl Iterator<Item = u64>) -> Result<Vec<Sighting>> {
    let within = Listed::all(log)?.into_iter().filter(|it| it.size <= tree.size());
    let (stamps, cosigned): (Vec<_>, Vec<_>) = within.partition(|it| it.word == Word::TimeStamp);
    let first_after = |height| stamps.get(stamps.partition_point(|it| it.size <= height)).map(|it| it.size);
    let sizes: BTreeSet<_> = heights.filter_map(first_after).collect();
    let plain = |size, checkpoint| {
        let path = tree.consistency(size, tree.size())?;
        Ok::<_, Error>(Sighting { size, checkpoint, timestamp: None, time: None, authority: None, path })
    };
    let mut sightings = Vec::new();
    for listed in stamps.iter().filter(|it| sizes.contains(&it.size)) {
        let kept = listed.read(log, tree)?;
        let stamp = kept.stamp(None, system_time()).map_err(|cause| listed.fault(cause))?;
        let (timestamp, time, authority) = (kept.timestamp, Some(stamp.time), Some(stamp.authority));
        sightings.push(Sighting { timestamp, time, authority, ..plain(listed.size, kept.checkpoint)? });
    }
    // A witness that was down for the last checkpoint may have cosigned one shortly before.
    const LAST_CHECKPOINTS: usize = 3;
    for together in cosigned.chunk_by(|a, b| a.size == b.size).rev().take(LAST_CHECKPOINTS) {
        let notes = together.iter().map(|it| Ok(it.read(log, tree)?.checkpoint)).collect::<Result<Vec<_>>>()?;
        let note = notes.into_iter().reduce(|all, next| with_signatures_of(&all, &next));
        sightings.push(plain(together[0].size, note.unwrap_or_default())?);
    }
    Ok(sightings)
}

/// The earliest time by which a block is shown to have existed.
pub(crate) fn existed_by(sightings: &[Sighting], height: u64) -> Option<Instant> {
    sightings.iter().filter(|it| height < it.size).filter_map(|it| it.time).min()
}

/// What outsiders were found to attest, and what was not checked.
#[derive(Default)]
pub(crate) struct Attestation {
    /// The time by which all that was checked existed.
    pub existed_by: Option<Instant>,
    /// The trusted witnesses who have cosigned all of it.
    pub witnesses: Vec<String>,
    pub notes: Vec<String>,
}

impl Trust {
    /// Checks a signed note against the time stamp and the quorum that the verifier gave.
    pub(crate) fn attestation_of(&self, note: &str) -> Result<Attestation> {
        let mut found = Attestation::default();
        if let Some((reply, trusted)) = self.timestamp.as_ref().zip(self.authorities.as_ref()) {
            let stamp =
                index_ledger_outside::TimeStamp::trusted(reply, note, trusted, system_time()).map_err(error_of)?;
            found.notes.push(format!(
                "All that the checkpoint covers existed by {}, on the word of {}. Whether its certificate has been revoked \
                 was not checked.",
                stamp.time, stamp.authority
            ));
            found.existed_by = Some(stamp.time);
        }
        self.add_witnesses(note, &mut found)?;
        Ok(found)
    }

    fn add_witnesses(&self, note: &str, found: &mut Attestation) -> Result<()> {
        let Some(quorum) = &self.quorum else { return Ok(()) };
        let cosignatures = quorum.check(note, &self.key).map_err(error_of)?;
        let each = listed(cosignatures.iter().map(|it| format!("{} at {}", it.witness, it.time)));
        found.notes.push(format!("It was cosigned by {each}."));
        if !quorum.is_a_majority() {
            found
                .notes
                .push("The quorum is no majority of the witnesses, so another history could have one too.".into());
        }
        found.witnesses = cosignatures.into_iter().map(|it| it.witness).collect();
        Ok(())
    }

    /// Checks a report's sightings against its checkpoint. The verifier's witnesses must have seen the last
    /// block that it relies on.
    pub(crate) fn check_sightings(&self, sightings: &[Sighting], note: &str, last_height: u64) -> Result<Attestation> {
        let whole = Checkpoint::unverified(note)?;
        for sighting in sightings {
            let seen = Checkpoint::unverified(&sighting.checkpoint)?;
            verify_consistency(seen.size, seen.root, whole.size, whole.root, &sighting.path)?;
            let read = |reply: &String| read_stamp(reply, &sighting.checkpoint, None, system_time());
            let (time, authority) =
                sighting.timestamp.as_ref().map(read).transpose()?.map(|it| (it.time, it.authority)).unzip();
            if (seen.size, &seen.origin, time, &authority)
                != (sighting.size, &whole.origin, sighting.time, &sighting.authority)
            {
                return Err(Error::Failed(format!("the report misstates what outsiders saw of {} blocks", seen.size)));
            }
        }
        let mut found = Attestation::default();
        if self.timestamp.is_some() {
            found = Self { quorum: None, ..self.clone() }.attestation_of(note)?;
        }
        if self.authorities.is_none() && sightings.iter().any(|it| it.time.is_some()) {
            found.notes.push("Anyone could have made its time stamps: --authority checks who did.".into());
        } else if self.authorities.is_some() && found.existed_by.is_none() {
            self.add_stamps(sightings, last_height, &mut found)?;
        }
        let covering = sightings.iter().filter(|it| last_height < it.size).map(|it| it.checkpoint.as_str());
        let mut refusal = None;
        for note in covering.chain([note]) {
            match self.add_witnesses(note, &mut found) {
                Ok(()) => return Ok(found),
                Err(error) => _ = refusal.get_or_insert(error),
            }
        }
        match refusal {
            Some(Error::Failed(cause)) => Err(Error::Failed(format!(
                "{cause}. Witnesses must have seen all that the report cites: ask for one made after their next checkpoint"
            ))),
            other => other.map_or(Ok(found), Err),
        }
    }

    /// Goes by the stamps of the verifier's own authorities, of which there must be some.
    fn add_stamps(&self, sightings: &[Sighting], last_height: u64, found: &mut Attestation) -> Result<()> {
        let (mut trusted, mut refusals) = (Vec::new(), Vec::new());
        for (sighting, reply) in sightings.iter().filter_map(|it| Some((it, it.timestamp.as_ref()?))) {
            match read_stamp(reply, &sighting.checkpoint, self.authorities.as_ref(), system_time()) {
                Ok(_) => trusted.push(sighting.clone()),
                Err(refusal) => refusals.push(refusal),
            }
        }
        let Some(stamped) = trusted.iter().map(|it| it.size).max() else {
            return Err(refusals
                .pop()
                .unwrap_or(Error::Failed("the report has no time stamp: ask for a later one".into())));
        };
        found.existed_by = existed_by(&trusted, last_height);
        found.notes.push(match found.existed_by {
            Some(time) => {
                format!("All its events existed by {time}. Whether a certificate has been revoked was not checked.")
            }
            None => format!("No trusted time stamp covers its events from block {stamped} on."),
        });
        if let Some(first) = refusals.first() {
            let count = refusals.len();
            found.notes.push(format!("Do not rely on the times that it takes from {count} of its stamps: {first}."));
        }
        Ok(())
    }
}
