//! From a path or a pipe to bytes that can be read many times: unpacked, and as UTF-8 lines if they are text.

pub mod archive;
mod bytes;
pub mod encoding;
mod lines;

pub use bytes::{Bytes, BytesReader, Input};
pub use lines::Lines;
