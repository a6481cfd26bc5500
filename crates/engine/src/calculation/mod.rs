//! Levels from the log: replaying a publication, and running indices forward day by day.

mod door;
mod official;
mod read_ahead;
mod rounds;
mod run;
mod states;
mod upstream;

pub use door::Door;
pub use official::{Close, Published, When, pinned_state};
pub use rounds::{RoundPlace, Sent};
pub use run::{Moment, Ranges, Run, Start, Stop};
pub(crate) use states::States;
pub use upstream::Placement;
