//! Private keys that are kept under a passphrase. `docs/format.md` gives the bytes.

use crate::failure::{Failure, Outcome};
use argon2::{Algorithm, Argon2, Params, Version};
use base64::{Engine, engine::general_purpose::STANDARD};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};
use std::io::{self, IsTerminal};
use std::path::Path;

pub const ENCRYPTED: &str = "ENCRYPTED+PRIVATE+KEY+";
const VARIABLE: &str = "INDEX_LEDGER_PASSPHRASE";
const SALT_BYTES: usize = 16;
/// RFC 9106's second recommendation: 64 MiB, three passes and four lanes.
const COST: (u32, u32, u32) = (64 << 10, 3, 4);

fn cipher(passphrase: &str, salt: &[u8]) -> Option<LessSafeKey> {
    let (mut key, cost) = ([0; 32], Params::new(COST.0, COST.1, COST.2, None).ok()?);
    Argon2::new(Algorithm::Argon2id, Version::V0x13, cost)
        .hash_password_into(passphrase.as_bytes(), salt, &mut key)
        .ok()?;
    UnboundKey::new(&CHACHA20_POLY1305, &key).ok().map(LessSafeKey::new)
}

/// Every salt gives a new key, which is used once.
fn nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; 12])
}

fn from_environment() -> Option<String> {
    std::env::var(VARIABLE).ok().filter(|passphrase| !passphrase.is_empty())
}

fn typed(prompt: &str, path: &Path) -> Outcome<String> {
    let unasked =
        || Failure::usage(format!("{} needs a passphrase: set {VARIABLE}, or run this at a terminal", path.display()));
    if !io::stderr().is_terminal() {
        return Err(unasked());
    }
    let shown = index_ledger_report::printable(&path.to_string_lossy()).to_string();
    rpassword::prompt_password(format!("{prompt} for {shown}: ")).map_err(|_| unasked())
}

fn new_passphrase(path: &Path) -> Outcome<String> {
    if let Some(passphrase) = from_environment() {
        return Ok(passphrase);
    }
    let passphrase = typed("A new passphrase", path)?;
    if passphrase.is_empty() || passphrase != typed("The same again", path)? {
        return Err(Failure::usage("the passphrases are empty or differ, so no key was written"));
    }
    Ok(passphrase)
}

/// The text of a key file that is to be written at `path`.
pub fn encrypt(secret: &str, path: &Path) -> Outcome<String> {
    let (passphrase, mut salt, mut bytes) = (new_passphrase(path)?, [0; SALT_BYTES], secret.as_bytes().to_vec());
    getrandom::fill(&mut salt).map_err(|cause| Failure::usage(format!("the system gave no random bytes ({cause})")))?;
    let sealed =
        cipher(&passphrase, &salt).and_then(|key| key.seal_in_place_append_tag(nonce(), Aad::empty(), &mut bytes).ok());
    sealed.ok_or_else(|| Failure::usage("the key could not be encrypted"))?;
    Ok(format!("{ENCRYPTED}{}", STANDARD.encode([salt.as_slice(), &bytes].concat())))
}

/// The private key's own text, from what follows [`ENCRYPTED`] in its file.
pub fn decrypt(encoded: &str, path: &Path) -> Outcome<String> {
    let passphrase = from_environment().map_or_else(|| typed("The passphrase", path), Ok)?;
    let open = || {
        let mut bytes = STANDARD.decode(encoded.trim()).ok()?;
        let (salt, sealed) = bytes.split_at_mut_checked(SALT_BYTES)?;
        String::from_utf8(cipher(&passphrase, salt)?.open_in_place(nonce(), Aad::empty(), sealed).ok()?.to_vec()).ok()
    };
    open().ok_or_else(|| Failure::usage(format!("{}: the passphrase is wrong, or the file is damaged", path.display())))
}
