//! From a path or a pipe to bytes that can be read many times: unpacked, and as UTF-8 lines if they are text.

pub mod archive;
pub mod bytes;
pub mod encoding;
pub mod json_text;
pub mod lines;
pub mod toml_file;
mod toml_text;
