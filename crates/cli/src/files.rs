//! The small files that commands read and write: keys, checkpoints, proofs, reports and attachments.

use crate::failure::{Failure, Outcome};
use crate::passphrase;
use index_ledger_events::PublicKey;
use index_ledger_log::{SignerKey, VerifierKey};
use std::io::{self, Read, Write};
use std::{fmt::Display, fs::File, path::Path, str::FromStr};

/// The most bytes of a key or a checkpoint.
pub const SMALL: usize = 1 << 20;
/// The most bytes of a proof or a report.
pub const LARGE: usize = 1 << 30;

pub fn read(path: &Path, limit: usize) -> Outcome<Vec<u8>> {
    let fault = |cause: io::Error| Failure::usage(format!("cannot read {}: {cause}", path.display()));
    let (file, mut bytes, most) = (File::open(path).map_err(fault)?, Vec::new(), limit as u64);
    if file.metadata().map_err(fault)?.len() > most
        || file.take(most + 1).read_to_end(&mut bytes).map_err(fault)? > limit
    {
        return Err(Failure::usage(format!("{} is over the limit of {} MiB", path.display(), limit >> 20)));
    }
    Ok(bytes)
}

/// Text as it was written, though a shell or an editor may since have made it UTF-16 or changed its line ends.
pub fn read_text(path: &Path, limit: usize) -> Outcome<String> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        String::from_utf16(&pairs.iter().map(|pair| unit(*pair)).collect::<Vec<_>>()).ok().filter(|_| odd.is_empty())
    };
    let bytes = read(path, limit)?;
    let text = match &bytes[..] {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => String::from_utf8(bytes).ok(),
    };
    let text = text.ok_or_else(|| Failure::usage(format!("{} is not text in UTF-8 or UTF-16", path.display())))?;
    Ok(text.trim_start_matches('\u{feff}').trim().replace("\r\n", "\n") + "\n")
}

/// Certificates in DER, or in PEM as any editor may have saved it.
pub fn read_certificates(path: &Path) -> Outcome<Vec<u8>> {
    let text = read_text(path, SMALL).ok().filter(|text| text.contains("-----BEGIN"));
    text.map_or_else(|| read(path, SMALL), |text| Ok(text.replace('\r', "\n").into_bytes()))
}

/// Who may read a new file.
#[derive(Clone, Copy)]
pub enum Readers {
    Owner,
    Usual,
}

/// Writes a file whole or not at all, and never in place of another.
pub fn create(path: &Path, content: &[u8], readers: Readers) -> Outcome {
    create_with(path, readers, |file| file.write_all(content).map_err(|cause| unwritable(path, &cause)))
}

/// The same for content that is made as it is written.
pub fn create_with(path: &Path, readers: Readers, write: impl FnOnce(&mut File) -> Outcome) -> Outcome {
    require_new(path)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(match readers {
        Readers::Owner => 0o600,
        Readers::Usual => 0o666,
    }));
    let folder = path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
    let mut file = builder.tempfile_in(folder).map_err(|cause| unwritable(path, &cause))?;
    write(file.as_file_mut())?;
    let saved = file.as_file().sync_all().and_then(|()| file.persist_noclobber(path).map_err(|failure| failure.error));
    saved.map(drop).map_err(|cause| unwritable(path, &cause))
}

pub fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    let cause = if cause.kind() == io::ErrorKind::Other { cause.to_string() } else { cause.kind().to_string() };
    Failure::usage(format!("cannot write {}: {cause}", path.display()))
}

pub fn require_new(path: &Path) -> Outcome {
    match path.symlink_metadata() {
        Ok(_) => Err(Failure::usage(format!("{} exists already: give a new name, or remove it", path.display()))),
        Err(_) => Ok(()),
    }
}

pub fn json(answer: &impl serde::Serialize) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    index_ledger_report::write_json(answer, &mut bytes).map_err(Failure::usage)?;
    Ok(bytes)
}

const PRIVATE: &str = "PRIVATE+KEY+";

pub fn private_key(path: &Path) -> Outcome<SignerKey> {
    if path.to_string_lossy().contains(PRIVATE) {
        return Err(Failure::usage("give the private key's file, never the key itself"));
    }
    let text = read_text(path, SMALL)?;
    let text =
        text.strip_prefix(passphrase::ENCRYPTED).map_or(Ok(text.clone()), |rest| passphrase::decrypt(rest, path))?;
    text.parse().map_err(|cause| Failure::usage(format!("{}: {cause}", path.display())))
}

/// A public key, given as itself or as its file.
pub fn public_key<Key: FromStr<Err: Display>>(given: &str) -> Outcome<Key> {
    if given.matches('+').count() >= 2 && !Path::new(given).exists() {
        return given.parse().map_err(Failure::usage);
    }
    read_text(given.as_ref(), SMALL)?.parse().map_err(|cause| Failure::usage(format!("{given}: {cause}")))
}

/// The same as the log records it, in which form it may be given too.
pub fn recorded_key(given: &str) -> Outcome<PublicKey> {
    given.parse().or_else(|_| Ok(PublicKey(public_key::<VerifierKey>(given)?.to_bytes())))
}
