//! Files kept outside the chain, so that they can be large or be erased.

use std::io::{self, Read, Write};

use crate::{Hash, LogError, Result};

const MAX_NAME_LEN: usize = 200;

/// A file of the vault as its store has it, not yet checked.
pub struct VaultFile {
    /// The BLAKE3 hash recorded when it was stored.
    pub hash: Hash,
    pub content: Box<dyn Read + Send>,
}

impl VaultFile {
    pub(crate) fn checked(self, name: &str, remedy: &'static str) -> Box<dyn Read + Send> {
        Box::new(Checked { file: self, hasher: blake3::Hasher::new(), name: name.into(), remedy })
    }
}

struct Checked {
    file: VaultFile,
    hasher: blake3::Hasher,
    name: String,
    remedy: &'static str,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.file.content.read(buffer)?;
        self.hasher.update(&buffer[..read]);
        if read == 0 && !buffer.is_empty() && Hash::finish(&self.hasher) != self.file.hash {
            let what = format!("the stored file {} does not match its hash", self.name);
            return Err(io::Error::other(LogError::Damaged { what, remedy: self.remedy }));
        }
        Ok(read)
    }
}

/// Copies a stream, and returns its length and hash.
pub(crate) fn transfer(from: &mut dyn Read, to: &mut dyn Write) -> io::Result<(u64, Hash)> {
    let mut hasher = blake3::Hasher::new();
    let mut buffer = vec![0; 128 << 10];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return Ok((hasher.count(), Hash::finish(&hasher))),
            Ok(read) => {
                hasher.update(&buffer[..read]);
                to.write_all(&buffer[..read])?;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

/// A name is `folder/file`, in characters that mean the same on every file system.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let plain = |part: &str| {
        let allowed = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'_' | b'-');
        !part.is_empty() && !part.starts_with('.') && part.bytes().all(allowed)
    };
    match name.split_once('/') {
        Some((folder, file)) if name.len() <= MAX_NAME_LEN && plain(folder) && plain(file) => Ok(()),
        _ => Err(LogError::Invalid(format!(
            "a stored file is named folder/file, in at most {MAX_NAME_LEN} lower-case letters, digits, `.`, `_` and `-`"
        ))),
    }
}
