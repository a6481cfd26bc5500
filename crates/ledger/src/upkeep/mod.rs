//! Looking after the store: checking it, mending it and copying it.

pub(crate) mod copies;
pub(crate) mod verify;
