//! People's files to events: read as they are, or refused with the cause.
//!
//! This crate never knows of ledgers or index formulae. A file passes through `file` (bytes and text), `format`
//! (rows of cells), `cell` (one number or date) and `table` (what the columns mean).

mod batches;
mod cell;
mod error;
mod file;
mod format;
mod import;
mod json_lines;
mod limits;
mod options;
mod table;
mod tally;
mod toml_file;
mod understanding;

pub use error::{Error, Problem};
pub use file::Input;
pub use import::Import;
pub use options::{Conventions, DateOrder, DecimalMark, Options, Setting, TableKind, Unit};
pub use tally::{SkipReason, Skipped, Tally};
pub use toml_file::{TomlFile, read_toml};
pub use understanding::{FieldSource, Understanding};
