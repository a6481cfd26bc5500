//! A new folder that appears whole or not at all.

use std::path::{Path, PathBuf};
use std::{fs, io};
use tempfile::TempDir;

/// The folder that another is in.
pub fn parent_of(folder: &Path) -> &Path {
    folder.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A folder being written, beside where it is to be. Unless it is put in place, it is removed when dropped.
pub struct Draft<'a> {
    destination: &'a Path,
    /// Within the temporary folder, which only its owner may read, so that it has the usual permissions.
    path: PathBuf,
    _temporary: TempDir,
}

impl<'a> Draft<'a> {
    pub fn of(destination: &'a Path) -> io::Result<Self> {
        let temporary = tempfile::Builder::new().prefix(".draft").tempdir_in(parent_of(destination))?;
        let path = temporary.path().join("draft");
        fs::create_dir(&path)?;
        Ok(Self { destination, path, _temporary: temporary })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn put_in_place(self) -> io::Result<()> {
        fs::rename(&self.path, self.destination)
    }
}
