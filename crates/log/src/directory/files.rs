//! The vault of a ledger directory. Each file is the hash of its content, then the content.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::{ASIDE, VAULT};
use crate::error::{During, REPAIR};
use crate::{ErrorKind, Hash, LogError, Medium, Result, VaultFile, disk, vault};

pub(super) fn open(root: &Path, name: &str) -> Result<Option<VaultFile>> {
    let path = root.join(VAULT).join(name);
    let Some(mut file) = disk::found(File::open(&path)).at("open", &path)? else { return Ok(None) };
    let mut hash = Hash::ZERO;
    match file.read_exact(&mut hash.0) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Err(LogError::damaged(format!("the stored file {name} is cut short")))
        }
        outcome => outcome.at("read", &path).map(|()| Some(VaultFile { hash, content: Box::new(file) })),
    }
}

pub(super) fn list(root: &Path) -> Result<Vec<String>> {
    let names = disk::walk(&root.join(VAULT))?.into_iter().map(|path| path.to_string_lossy().replace('\\', "/"));
    Ok(names.filter(|name| vault::check_name(name).is_ok()).collect())
}

pub(super) fn put(root: &Path, name: &str, content: &mut dyn Read) -> Result<()> {
    let path = root.join(VAULT).join(name);
    disk::create_dirs(disk::parent(&path))?;
    let mut file = disk::partial(&root.join(VAULT))?;
    file.write_all(&Hash::ZERO.0).at("write", &path)?;
    let (_, hash) = vault::transfer(content, &mut file).at("store", &path)?;
    file.as_file().write_at(0, &hash.0).at("write", &path)?;
    disk::install(file, &path)
}

/// Erasure also reaches a damaged copy that repair kept.
pub(super) fn erase(root: &Path, name: &str) -> Result<()> {
    for path in [root.join(VAULT).join(name), root.join(ASIDE).join(VAULT).join(name)] {
        if disk::remove(&path)? {
            disk::sync_dir(disk::parent(&path))?;
        }
    }
    Ok(())
}

/// Removes what an interrupted `put` left, which nobody could name to erase.
pub(super) fn sweep(root: &Path) -> Result<()> {
    let vault = root.join(VAULT);
    let names = disk::list(&vault)?;
    names.iter().filter(|name| name.starts_with(disk::PARTIAL)).try_for_each(|n| disk::remove(&vault.join(n)).map(drop))
}

/// Moves every damaged file out of the vault, and says what it did.
pub(super) fn set_damaged_aside(root: &Path) -> Result<Vec<String>> {
    let mut actions = Vec::new();
    for name in list(root)? {
        let read = open(root, &name).and_then(|file| match file {
            Some(file) => io::copy(&mut file.checked(&name, REPAIR), &mut io::sink()).during("read a stored file"),
            None => Ok(0),
        });
        match read {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                let aside = root.join(ASIDE).join(VAULT).join(&name);
                disk::create_dirs(disk::parent(&aside))?;
                fs::rename(root.join(VAULT).join(&name), &aside).at("write", &aside)?;
                let aside = aside.display();
                actions.push(format!("moved the damaged file {name} to {aside}; only a backup can restore it"));
            }
            other => drop(other?),
        }
    }
    Ok(actions)
}
