//! C2SP tlog-cosignature, with Ed25519: a witness's signed word that a checkpoint extends all that it has seen.

use crate::{Fault, Result};
use base64::{Engine, engine::general_purpose::STANDARD};
use index_ledger_finance::Instant;
use index_ledger_log::{SignerKey, VerifierKey};
use ring::digest::{SHA256, digest};
use std::{collections::BTreeSet, fmt, str::FromStr};

const COSIGNATURE_V1: u8 = 4;
const MARK: &str = "\u{2014} ";
const NANOS: i64 = 1_000_000_000;

/// A witness's name and public key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WitnessKey(VerifierKey);

/// One that is valid.
#[derive(Clone, Debug)]
pub struct Cosignature {
    pub witness: String,
    /// By the witness's own clock.
    pub time: Instant,
    /// As a note holds it, with its line feed.
    pub(crate) line: String,
}

/// A note's text, with its last line feed, and its signature lines.
fn split(note: &str) -> (&str, &str) {
    note.rfind("\n\n").map_or((note, ""), |end| (&note[..=end], &note[end + 2..]))
}

fn message(note: &str, seconds: u64) -> String {
    format!("cosignature/v1\ntime {seconds}\n{}", split(note).0)
}

/// A note with the signatures that another of the same text has besides.
pub fn with_signatures_of(note: &str, other: &str) -> String {
    let ((text, own), (other_text, others)) = (split(note), split(other));
    let is_new = |line: &&str| text == other_text && !own.split_inclusive('\n').any(|held| held == *line);
    others.split_inclusive('\n').filter(is_new).fold(note.to_owned(), |note, line| note + line)
}

impl From<VerifierKey> for WitnessKey {
    fn from(key: VerifierKey) -> Self {
        Self(key)
    }
}

impl WitnessKey {
    fn typed_bytes(&self) -> Vec<u8> {
        [[COSIGNATURE_V1].as_slice(), &self.0.to_bytes()].concat()
    }

    fn id(&self) -> Vec<u8> {
        let hash = digest(&SHA256, &[self.name().as_bytes(), b"\n", &self.typed_bytes()].concat());
        hash.as_ref().iter().copied().take(4).collect()
    }

    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The signature line by which a witness cosigns a note.
    pub(crate) fn cosign(key: &SignerKey, note: &str, now: Instant) -> String {
        let seconds = u64::try_from(now.nanos() / NANOS).unwrap_or(0);
        let signature = key.sign(message(note, seconds).as_bytes());
        let bytes = [Self(key.verifier()).id().as_slice(), &seconds.to_be_bytes(), &signature].concat();
        format!("{MARK}{} {}\n", key.name(), STANDARD.encode(bytes))
    }

    /// This witness's first cosignature in a note. One under its name and id that is not valid is a failure.
    pub fn find_in(&self, note: &str) -> Result<Option<Cosignature>> {
        let mut found = None;
        for line in split(note).1.split_inclusive('\n') {
            let encoded = line
                .strip_prefix(MARK)
                .and_then(|line| line.strip_prefix(self.name())?.strip_prefix(' ')?.strip_suffix('\n'));
            let bytes = encoded.and_then(|encoded| STANDARD.decode(encoded).ok()).unwrap_or_default();
            let Some(timed) = bytes.strip_prefix(self.id().as_slice()) else { continue };
            let invalid = || Fault::Failed(format!("the cosignature of the witness {} is not valid", self.name()));
            let time = self.time_of(timed, note).ok_or_else(invalid)?;
            found.get_or_insert(Cosignature { witness: self.name().to_owned(), time, line: line.to_owned() });
        }
        Ok(found)
    }

    fn time_of(&self, timed: &[u8], note: &str) -> Option<Instant> {
        let (seconds, signature) = timed.split_first_chunk()?;
        let seconds = u64::from_be_bytes(*seconds);
        self.0.verify(message(note, seconds).as_bytes(), signature).ok()?;
        Instant::from_nanos(i64::try_from(seconds).ok()?.checked_mul(NANOS)?)
    }
}

impl fmt::Display for WitnessKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}+{}+{}", self.name(), hex::encode(self.id()), STANDARD.encode(self.typed_bytes()))
    }
}

impl FromStr for WitnessKey {
    type Err = Fault;

    /// As a witness publishes it, or as `key` writes the same key.
    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let of_a_witness = || {
            let (name, rest) = text.split_once('+')?;
            let bytes = STANDARD.decode(rest.split_once('+')?.1).ok()?;
            let key = Self(VerifierKey::new(name, bytes.strip_prefix(&[COSIGNATURE_V1])?.try_into().ok()?)?);
            (key.to_string() == text).then_some(key)
        };
        of_a_witness().map_or_else(|| text.parse().map(Self).map_err(|cause| Fault::Malformed(cause.to_string())), Ok)
    }
}

/// The witnesses that a verifier trusts, and how many of them must have cosigned.
#[derive(Clone, Debug)]
pub struct Quorum {
    witnesses: Vec<WitnessKey>,
    needed: usize,
}

impl Quorum {
    /// By default, all are needed.
    pub fn new(witnesses: Vec<WitnessKey>, needed: Option<usize>) -> Result<Self> {
        let (count, needed) = (witnesses.len(), needed.unwrap_or(witnesses.len()));
        // A cosignature does not sign its witness's name, so one key under two names would count twice.
        if witnesses.iter().map(|key| key.0.to_bytes()).collect::<BTreeSet<_>>().len() < count {
            return Err(Fault::Malformed("one witness's key is given twice: give each once".into()));
        }
        if !(1..=count).contains(&needed) {
            return Err(Fault::Malformed(format!("the quorum must be from 1 to the {count} witnesses given")));
        }
        Ok(Self { witnesses, needed })
    }

    /// Whether any two quorums share a witness, so that no two histories could each have one.
    pub fn is_a_majority(&self) -> bool {
        2 * self.needed > self.witnesses.len()
    }

    /// The cosignatures that a note has of these witnesses, if they are enough. `log` may not be its own witness.
    pub fn check(&self, note: &str, log: &VerifierKey) -> Result<Vec<Cosignature>> {
        if self.witnesses.iter().any(|key| key.0.to_bytes() == log.to_bytes()) {
            return Err(Fault::Malformed("the log's own key is no witness's".into()));
        }
        let (mut found, mut absent) = (Vec::new(), Vec::new());
        for key in &self.witnesses {
            match key.find_in(note)? {
                Some(cosignature) => found.push(cosignature),
                None => absent.push(key.name()),
            }
        }
        if found.len() < self.needed {
            let (count, needed, absent) = (found.len(), self.needed, absent.join(", "));
            return Err(Fault::Failed(format!(
                "the checkpoint has {count} of the {needed} cosignatures needed: none is by {absent}"
            )));
        }
        Ok(found)
    }
}
