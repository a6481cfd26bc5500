//! Putting events on record: inputs, corrections, publications and whole histories.

pub(crate) mod append;
pub(crate) mod built_in;
pub(crate) mod correct;
mod followed;
pub(crate) mod migrate;
pub(crate) mod originals;
pub(crate) mod publish;
pub(crate) mod screening;
pub(crate) mod selections;
pub(crate) mod spool;
pub(crate) mod unattended;
