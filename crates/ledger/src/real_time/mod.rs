//! Real-time levels: calculating a round, putting it on record, and asking what was sent.

pub(crate) mod calculation;
pub(crate) mod check;
pub(crate) mod sending;
pub(crate) mod sent;
