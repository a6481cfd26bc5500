//! An answer as JSON.

use crate::text::is_unprintable;
use serde::Serialize;
use std::io;

/// Escapes the characters that JSON allows in a string but a terminal would act on.
struct Inert<'a>(&'a mut dyn io::Write);

impl io::Write for Inert<'_> {
    /// The serialiser writes whole characters, and has escaped all those below a space that are within strings.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match std::str::from_utf8(bytes).ok().filter(|_| bytes.iter().any(|byte| *byte >= 0x7f)) {
            None => self.0.write_all(bytes)?,
            Some(text) => text.chars().try_for_each(|letter| match letter > ' ' && is_unprintable(letter) {
                true => write!(self.0, "\\u{:04x}", u32::from(letter)),
                false => write!(self.0, "{letter}"),
            })?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Writes an answer as one indented JSON document.
pub fn write_json(answer: &impl Serialize, out: &mut dyn io::Write) -> io::Result<()> {
    serde_json::to_writer_pretty(Inert(out), answer)?;
    writeln!(out)
}
