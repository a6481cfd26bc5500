//! C2SP tlog-witness, as the log: submitting a checkpoint for a cosignature.

use crate::http::{Address, excerpt};
use crate::{Fault, Result, WitnessKey};
use base64::{Engine, engine::general_purpose::STANDARD};
use index_ledger_log::{Checkpoint, Tree};

/// The first asks what the witness has seen. Another host's submission may come between two.
const ATTEMPTS: usize = 4;

/// A witness that someone else runs.
#[derive(Clone)]
pub struct RemoteWitness {
    /// Its submission prefix.
    pub address: Address,
    pub key: WitnessKey,
}

impl RemoteWitness {
    /// The note with this witness's cosignature added. `tree` is of the whole log, which may have grown since.
    pub fn submit(&self, note: &str, tree: &Tree) -> Result<String> {
        let size = Checkpoint::unverified(note).map_err(|cause| Fault::Malformed(cause.to_string()))?.size;
        let (address, name) = (self.address.under("add-checkpoint")?, self.key.name());
        let failed = |cause: String| Fault::Failed(format!("the witness {name} {cause}"));
        let fork = |seen: u64| {
            failed(format!(
                "has cosigned {seen} blocks that this log does not start with: it was shown another history"
            ))
        };
        let mut seen = 0;
        for _ in 0..ATTEMPTS {
            let (status, body) =
                address.post("text/plain; charset=utf-8", request(note, seen, size, tree)?.as_bytes())?;
            let text = String::from_utf8_lossy(&body);
            match (status, text.trim().parse::<u64>()) {
                (200, _) => {
                    // Only signature lines may follow, or they would move the end of the note's text.
                    let lines: String = text.split_inclusive('\n').filter(|line| *line != "\n").collect();
                    let cosignature = self.key.find_in(&format!("{note}{lines}"))?;
                    let cosignature =
                        cosignature.ok_or_else(|| failed(format!("at {address} did not cosign with the key given")))?;
                    return Ok(format!("{note}{}", cosignature.line));
                }
                (409, Ok(theirs)) if theirs > tree.size() => {
                    let causes = "this copy is behind, or has been cut off, or the witness was shown another history";
                    return Err(failed(format!(
                        "has cosigned {theirs} blocks, and this log has {}: {causes}",
                        tree.size()
                    )));
                }
                (409, Ok(theirs)) if theirs == seen => return Err(fork(theirs)),
                (409, Ok(theirs)) if theirs > size => {
                    return Err(Fault::Unavailable(format!(
                        "the witness {name} has cosigned a later checkpoint: submit a new one"
                    )));
                }
                (409, Ok(theirs)) => seen = theirs,
                (409 | 422, _) if seen > 0 => return Err(fork(seen)),
                (403, _) => {
                    return Err(failed("does not trust this key for the log: give its operator the public key".into()));
                }
                (404, _) => {
                    return Err(failed(format!("does not know this log, or is not at {address}: ask its operator")));
                }
                _ => return Err(Fault::Unavailable(format!("{address} answered {status}: {}", excerpt(&body)))),
            }
        }
        Err(Fault::Unavailable(format!("the witness {name} is being sent other checkpoints: try again")))
    }
}

fn request(note: &str, old: u64, size: u64, tree: &Tree) -> Result<String> {
    let proof = if old == 0 { Ok(Vec::new()) } else { tree.consistency(old, size) };
    let proof = proof.map_err(|cause| Fault::Failed(cause.to_string()))?;
    let lines: String = proof.iter().map(|hash| STANDARD.encode(hash.0) + "\n").collect();
    Ok(format!("old {old}\n{lines}\n{note}"))
}
