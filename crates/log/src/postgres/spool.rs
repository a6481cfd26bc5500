//! Bytes that wait on this host, so that a transaction is short and can be sent again.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;

use tempfile::SpooledTempFile;

use crate::{Medium, locked};

const IN_MEMORY: usize = 8 << 20;

pub(super) struct Spool(Mutex<SpooledTempFile>);

impl Spool {
    pub fn file() -> SpooledTempFile {
        SpooledTempFile::new(IN_MEMORY)
    }

    pub fn new() -> Self {
        Self(Mutex::new(Self::file()))
    }
}

impl Medium for Spool {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = locked(&self.0);
        file.seek(SeekFrom::Start(offset))?;
        file.read(buffer)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = locked(&self.0);
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn len(&self) -> io::Result<u64> {
        locked(&self.0).seek(SeekFrom::End(0))
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        locked(&self.0).set_len(len)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}
