//! C2SP tlog-witness, as the witness: cosigning only a checkpoint that extends the last.
//!
//! Its folder has one folder for each log, named by the SHA-256 of the log's name. That holds `checkpoint`, the last
//! one cosigned, and under `evidence/` each signed checkpoint that was not shown to extend it.

use crate::{Fault, Result, WitnessKey};
use base64::{Engine, engine::general_purpose::STANDARD};
use index_ledger_finance::Instant;
use index_ledger_log::{Checkpoint, Hash, ProofError, SignerKey, VerifierKey, verify_consistency};
use ring::digest::{SHA256, digest};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

const MOST_PROOF_LINES: usize = 63;
/// Anyone who has a log's checkpoints can send them with false proofs. A fork itself takes the log's key.
const MOST_UNPROVEN: usize = 1000;
const FORK: &str = "fork";
const UNPROVEN: &str = "unproven";

/// What a witness answers.
#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    /// With the signature line.
    Cosigned(String),
    Malformed(String),
    UnknownLog,
    NotSigned,
    /// The request started from another size than this one, which was last cosigned.
    Conflict(u64),
    Inconsistent,
}

/// A running witness. It holds its folder's lock, since two of one key could each cosign a history.
pub struct Witness {
    key: SignerKey,
    /// Each log's name, with a key that it signs with.
    logs: Vec<(String, VerifierKey)>,
    state: WitnessState,
    /// Held from reading the last checkpoint until the next is durable.
    lock: Mutex<File>,
}

/// A witness's folder.
pub struct WitnessState(pub PathBuf);

/// What a witness holds of one log.
pub struct Followed {
    pub latest: Checkpoint,
    pub evidence: Vec<Evidence>,
}

/// A checkpoint that the log's key signed, and that the witness refused.
pub struct Evidence {
    /// Whether it has the size of one that was cosigned, and another root. Otherwise only its proof failed.
    pub is_conclusive: bool,
    /// It holds the checkpoint that was cosigned, a line of dashes, and the request.
    pub file: PathBuf,
}

fn hashed(text: &str) -> String {
    hex::encode(digest(&SHA256, text.as_bytes()))
}

fn trouble(path: &Path, cause: impl std::fmt::Display) -> Fault {
    Fault::Unavailable(format!("{}: {cause}", path.display()))
}

/// Replaces a file whole, and returns once that and its folders would survive a loss of power.
fn store(path: &Path, content: &str) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    let write = || {
        fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(content.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        folder.ancestors().take(2).filter(|it| it.is_dir()).try_for_each(|folder| File::open(folder)?.sync_all())
    };
    write().map_err(|cause: io::Error| trouble(path, cause))
}

fn read_if_there(path: &Path) -> Result<Option<String>> {
    match fs::read_to_string(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some).map_err(|cause| trouble(path, cause)),
    }
}

/// In order of name. A folder that is not there is empty.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()),
    };
    let mut files = entries.map_err(|cause| trouble(folder, cause))?;
    files.sort();
    Ok(files)
}

impl WitnessState {
    /// Every log that it has cosigned for.
    pub fn followed(&self) -> Result<Vec<Followed>> {
        if !self.0.join("key").is_file() {
            return Err(Fault::Malformed(format!("{} is no witness's folder", self.0.display())));
        }
        let mut followed = Vec::new();
        for folder in files_in(&self.0)?.iter().filter(|path| path.is_dir()) {
            let Some((latest, _)) = Self::latest_in(folder)? else { continue };
            followed.push(Followed { latest, evidence: Self::evidence_in(folder)? });
        }
        Ok(followed)
    }

    fn latest_in(folder: &Path) -> Result<Option<(Checkpoint, String)>> {
        let path = folder.join("checkpoint");
        let Some(note) = read_if_there(&path)? else { return Ok(None) };
        let checkpoint = Checkpoint::unverified(&note).map_err(|_| trouble(&path, "is damaged: restore it"))?;
        Ok(Some((checkpoint, note)))
    }

    fn evidence_in(folder: &Path) -> Result<Vec<Evidence>> {
        let evidence = |file: PathBuf| {
            let ending = file.extension()?.to_str().filter(|ending| [FORK, UNPROVEN].contains(ending))?;
            Some(Evidence { is_conclusive: ending == FORK, file })
        };
        Ok(files_in(&folder.join("evidence"))?.into_iter().filter_map(evidence).collect())
    }
}

/// The old size, the proof and the note.
fn parse(request: &str) -> Option<(u64, Vec<Hash>, &str)> {
    let (head, note) = request.split_once("\n\n")?;
    let mut lines = head.split('\n');
    let digits = lines.next()?.strip_prefix("old ")?;
    let old = digits.parse::<u64>().ok().filter(|old| old.to_string() == digits)?;
    let proof: Vec<_> =
        lines.map(|line| Some(Hash(STANDARD.decode(line).ok()?.try_into().ok()?))).collect::<Option<_>>()?;
    (proof.len() <= MOST_PROOF_LINES).then_some((old, proof, note))
}

impl Witness {
    /// Starts a folder, or takes up one that this key has used.
    pub fn open(state: WitnessState, key: SignerKey, logs: Vec<(String, VerifierKey)>) -> Result<Self> {
        if logs.iter().any(|(_, log)| log.to_bytes() == key.verifier().to_bytes()) {
            return Err(Fault::Malformed("a witness needs a key of its own, and not the log's: see `key`".into()));
        }
        let folder = &state.0;
        let lock = fs::create_dir_all(folder).and_then(|()| File::create(folder.join("lock")));
        let lock = lock.map_err(|cause| trouble(folder, cause))?;
        lock.try_lock().map_err(|_| trouble(folder, "another witness is running there"))?;
        let public = format!("{}\n", WitnessKey::from(key.verifier()));
        match read_if_there(&folder.join("key"))? {
            None => store(&folder.join("key"), &public)?,
            Some(held) if held == public => {}
            Some(_) => {
                return Err(Fault::Malformed(format!(
                    "{} is another key's: give that, or a new folder",
                    folder.display()
                )));
            }
        }
        state.followed()?;
        Ok(Self { key, logs, state, lock: Mutex::new(lock) })
    }

    pub fn public_key(&self) -> WitnessKey {
        self.key.verifier().into()
    }

    /// The last checkpoint cosigned for the log whose name has this SHA-256, in hexadecimal.
    pub fn latest(&self, name_hash: &str) -> Result<Option<String>> {
        if !self.logs.iter().any(|(name, _)| hashed(name) == name_hash) {
            return Ok(None);
        }
        Ok(WitnessState::latest_in(&self.state.0.join(name_hash))?.map(|(_, note)| note))
    }

    /// The checkpoint of a note that a trusted key has signed, or the answer to give.
    fn trusted(&self, note: &str) -> std::result::Result<Checkpoint, Verdict> {
        let origin = Checkpoint::unverified(note).map_err(|cause| Verdict::Malformed(cause.to_string()))?.origin;
        let mut refusal = Verdict::UnknownLog;
        for (_, key) in self.logs.iter().filter(|(name, _)| *name == origin) {
            match Checkpoint::open(note, key, &origin) {
                Ok(checkpoint) => return Ok(checkpoint),
                Err(ProofError::Malformed(cause)) => return Err(Verdict::Malformed(cause.into())),
                Err(_) => refusal = Verdict::NotSigned,
            }
        }
        Err(refusal)
    }

    /// Answers the body of an `add-checkpoint` request. A cosignature is given only once the checkpoint is durable.
    pub fn add_checkpoint(&self, request: &str, now: Instant) -> Result<Verdict> {
        let Some((old, proof, note)) = parse(request) else {
            return Ok(Verdict::Malformed(
                "send `old SIZE`, the proof's lines, an empty line and the checkpoint".into(),
            ));
        };
        let offered = match self.trusted(note) {
            Ok(checkpoint) => checkpoint,
            Err(verdict) => return Ok(verdict),
        };
        if old > offered.size || offered.size == 0 {
            return Ok(Verdict::Malformed("the checkpoint is empty, or smaller than the old size".into()));
        }
        let _alone = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        let folder = self.state.0.join(hashed(&offered.origin));
        let evidence = |kind: &str| folder.join("evidence").join(format!("{}-{}.{kind}", offered.size, offered.root));
        match WitnessState::latest_in(&folder)? {
            None if old != 0 => return Ok(Verdict::Conflict(0)),
            None if !proof.is_empty() => return Ok(Verdict::Inconsistent),
            None => {}
            Some((last, cosigned)) => {
                let both = format!("{cosigned}---\n{request}");
                let is_fork = offered.size == last.size && offered.root != last.root;
                if is_fork && !evidence(FORK).exists() {
                    store(&evidence(FORK), &both)?;
                }
                if old != last.size {
                    return Ok(Verdict::Conflict(last.size));
                }
                if verify_consistency(last.size, last.root, offered.size, offered.root, &proof).is_err() {
                    if offered.size > last.size && WitnessState::evidence_in(&folder)?.len() < MOST_UNPROVEN {
                        store(&evidence(UNPROVEN), &both)?;
                    }
                    return Ok(Verdict::Inconsistent);
                }
            }
        }
        let line = WitnessKey::cosign(&self.key, note, now);
        store(&folder.join("checkpoint"), &format!("{note}{line}"))?;
        // It has now been proven after all.
        let _ = fs::remove_file(evidence(UNPROVEN));
        Ok(Verdict::Cosigned(line))
    }
}
