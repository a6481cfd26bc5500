//! Signed checkpoints: C2SP tlog-checkpoint inside C2SP signed-note, with Ed25519.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use sha2::{Digest, Sha256};

use crate::block::{check_name, random};
use crate::{Hash, ProofError, Result, Tree};

const ED25519: u8 = 1;
const PRIVATE: &str = "PRIVATE+KEY+";
const SIGNATURE_MARK: &str = "\u{2014} ";
const MAX_NOTE_LEN: usize = 1 << 20;

/// A named public key, written `name+id+base64`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VerifierKey {
    name: String,
    key: VerifyingKey,
}

impl VerifierKey {
    /// `None` if the name is not allowed, or the bytes are no usable Ed25519 key.
    pub fn new(name: &str, key: &[u8; 32]) -> Option<Self> {
        check_name(name).ok()?;
        Some(Self { name: name.into(), key: VerifyingKey::from_bytes(key).ok().filter(|key| !key.is_weak())? })
    }

    /// Whose key it is.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The Ed25519 public key.
    pub fn to_bytes(&self) -> [u8; 32] {
        self.key.to_bytes()
    }

    /// Checks a signature made by [`SignerKey::sign`].
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), ProofError> {
        Signature::from_slice(signature)
            .and_then(|signature| self.key.verify_strict(message, &signature))
            .map_err(|_| ProofError::BadSignature(self.label()))
    }

    fn id(&self) -> [u8; 4] {
        let hash =
            Sha256::new().chain_update(&self.name).chain_update([b'\n', ED25519]).chain_update(self.key).finalize();
        [hash[0], hash[1], hash[2], hash[3]]
    }

    fn label(&self) -> String {
        format!("{}+{}", self.name, hex::encode(self.id()))
    }

    fn text_with(&self, key: &[u8; 32]) -> String {
        format!("{}+{}", self.label(), STANDARD.encode([[ED25519].as_slice(), key].concat()))
    }
}

/// Splits `name+id+base64`.
fn key_parts(text: &str) -> Option<(String, [u8; 4], [u8; 32])> {
    let mut parts = text.splitn(3, '+');
    let name = parts.next().filter(|name| check_name(name).is_ok())?;
    let id = hex::decode(parts.next()?).ok()?.try_into().ok()?;
    let key = STANDARD.decode(parts.next()?).ok()?.strip_prefix(&[ED25519])?.try_into().ok()?;
    Some((name.into(), id, key))
}

impl FromStr for VerifierKey {
    type Err = ProofError;

    fn from_str(text: &str) -> Result<Self, ProofError> {
        if text.contains(PRIVATE) {
            return Err(ProofError::Malformed("this is a private key; keep it secret and give the public key"));
        }
        let parsed =
            key_parts(text.trim()).and_then(|(name, id, key)| Self::new(&name, &key).filter(|key| key.id() == id));
        parsed.ok_or(ProofError::Malformed("not a public key; copy the whole of name+id+base64"))
    }
}

impl fmt::Display for VerifierKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text_with(self.key.as_bytes()))
    }
}

/// A named private key. Only [`SignerKey::secret_text`] and [`SignerKey::seed`] reveal it.
#[derive(Clone)]
pub struct SignerKey {
    name: String,
    key: SigningKey,
}

impl SignerKey {
    /// A new random key.
    pub fn generate(name: &str) -> Result<Self> {
        Self::from_seed(name, random()?)
    }

    /// The key with this Ed25519 seed.
    pub fn from_seed(name: &str, seed: [u8; 32]) -> Result<Self> {
        check_name(name)?;
        Ok(Self { name: name.into(), key: SigningKey::from_bytes(&seed) })
    }

    /// Whose key it is.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its public half.
    pub fn verifier(&self) -> VerifierKey {
        VerifierKey { name: self.name.clone(), key: self.key.verifying_key() }
    }

    /// `PRIVATE+KEY+name+id+base64`, which `parse` reads back.
    pub fn secret_text(&self) -> String {
        format!("{PRIVATE}{}", self.verifier().text_with(self.key.as_bytes()))
    }

    /// Its Ed25519 seed, which is as secret as the key.
    pub fn seed(&self) -> [u8; 32] {
        self.key.to_bytes()
    }

    /// Signs raw bytes. Start them with a tag that no checkpoint could start with, such as one holding a zero byte.
    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.key.sign(message).to_bytes()
    }
}

impl FromStr for SignerKey {
    type Err = ProofError;

    fn from_str(text: &str) -> Result<Self, ProofError> {
        let parsed = text.trim().strip_prefix(PRIVATE).and_then(key_parts).and_then(|(name, id, seed)| {
            Some(Self { name, key: SigningKey::from_bytes(&seed) }).filter(|key| key.verifier().id() == id)
        });
        parsed.ok_or(ProofError::Malformed("not a private key; give the whole of PRIVATE+KEY+name+id+base64"))
    }
}

impl fmt::Debug for SignerKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SignerKey({})", self.verifier().label())
    }
}

/// A statement of how long a log was and what it held.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Checkpoint {
    /// The log's name.
    pub origin: String,
    /// How many blocks it had, with genesis.
    pub size: u64,
    /// The root of the tree over them.
    pub root: Hash,
}

impl Checkpoint {
    /// The signed note, to be kept by someone else.
    pub fn sign(&self, key: &SignerKey) -> String {
        let text = format!("{}\n{}\n{}\n", self.origin, self.size, STANDARD.encode(self.root.0));
        let signature = [key.verifier().id().as_slice(), &key.sign(text.as_bytes())].concat();
        format!("{text}\n{SIGNATURE_MARK}{} {}\n", key.name, STANDARD.encode(signature))
    }

    /// Reads a note, which `key` must have signed for the log `expected_origin`. Other keys' signatures are ignored.
    pub fn open(note: &str, key: &VerifierKey, expected_origin: &str) -> Result<Self, ProofError> {
        let malformed = || ProofError::Malformed("not a signed checkpoint; give the file exactly as it was written");
        if note.contains('\r') {
            return Err(ProofError::Malformed("the checkpoint's line endings were changed; convert them back to LF"));
        }
        if note.len() > MAX_NOTE_LEN || note.contains(|c| c < ' ' && c != '\n') {
            return Err(malformed());
        }
        let (text, signatures) = note.split_at(note.rfind("\n\n").ok_or_else(malformed)? + 1);
        let mut signed = false;
        for line in signatures[1..].strip_suffix('\n').ok_or_else(malformed)?.split('\n') {
            let (name, encoded) =
                line.strip_prefix(SIGNATURE_MARK).and_then(|l| l.split_once(' ')).ok_or_else(malformed)?;
            let bytes = STANDARD.decode(encoded).map_err(|_| malformed())?;
            if let Some(signature) = bytes.strip_prefix(&key.id()).filter(|_| name == key.name) {
                key.verify(text.as_bytes(), signature)?;
                signed = true;
            }
        }
        if !signed {
            return Err(ProofError::NotSigned(key.label()));
        }
        let checkpoint = Self::parse(text).ok_or_else(malformed)?;
        if checkpoint.origin != expected_origin {
            return Err(ProofError::WrongOrigin { found: checkpoint.origin, expected: expected_origin.into() });
        }
        Ok(checkpoint)
    }

    /// What a note says, whoever signed it: enough to make a proof for it, never to accept one.
    pub fn unverified(note: &str) -> Result<Self, ProofError> {
        let parsed = note.rsplit_once("\n\n").and_then(|(text, _)| Self::parse(text));
        parsed.ok_or(ProofError::Malformed("not a signed checkpoint; give the file exactly as it was written"))
    }

    /// Lines after the third are extensions, which are signed but mean nothing here.
    fn parse(text: &str) -> Option<Self> {
        let mut lines = text.split_terminator('\n');
        let (origin, digits, root) = (lines.next()?, lines.next()?, lines.next()?);
        let size = digits.parse::<u64>().ok().filter(|size| size.to_string() == digits)?;
        let root = Hash(STANDARD.decode(root).ok()?.try_into().ok()?);
        (!origin.is_empty() && lines.all(|line| !line.is_empty())).then(|| Self { origin: origin.into(), size, root })
    }

    /// Checks that the log whose tree this is still starts with everything that the checkpoint covers.
    pub fn check(&self, tree: &Tree) -> Result<(), ProofError> {
        match tree.root(self.size) {
            _ if self.size == 0 => Err(ProofError::Malformed("a checkpoint of no blocks proves nothing")),
            Ok(root) if root == self.root => Ok(()),
            Ok(_) => Err(ProofError::Rewritten { size: self.size }),
            Err(_) => Err(ProofError::Shortened { blocks: tree.size(), size: self.size }),
        }
    }
}
