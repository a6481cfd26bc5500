//! Levels from the log: replaying a publication, and running indices forward day by day.

mod official;
mod run;
mod sight;
mod states;

pub(crate) use official::{Close, Published, When, pinned_state};
pub(crate) use run::{Moment, Run, Start, Stop};
pub(crate) use sight::{Placement, Sight};
pub(crate) use states::States;
