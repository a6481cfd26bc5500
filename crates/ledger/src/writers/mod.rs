//! Who wrote an event: the registered writers, the seal on each commit, and what rests on those.

pub(crate) mod authentication;
pub(crate) mod list;
pub(crate) mod persons;
pub(crate) mod sealing;

pub use list::{WriterChange, WriterList};
pub use sealing::WriterKey;
