//! What can be asked of a prefix of the log. Nothing here writes.

pub(crate) mod analytics;
pub(crate) mod attention;
mod batches;
pub(crate) mod breaches;
pub(crate) mod citations;
pub(crate) mod compare;
pub(crate) mod events;
pub(crate) mod explain;
pub(crate) mod held;
pub(crate) mod indices;
pub(crate) mod levels;
pub(crate) mod names_read;
pub(crate) mod no_level;
pub(crate) mod overdue;
pub(crate) mod readiness;
pub(crate) mod reconcile;
pub(crate) mod replay;
pub(crate) mod supposition;
pub(crate) mod tenures;
pub(crate) mod trial;
pub(crate) mod undefined;
