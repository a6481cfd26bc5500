//! The index families, each behind [`Family`], and the day-by-day calculation that they share.
//!
//! Pure: this crate never knows of blocks, files, publications or the clock. It sees the log only
//! through [`Market`].

mod catalogue;
pub mod controls;
mod day;
#[cfg(test)]
mod fake;
mod family;
mod index;
mod market;
mod members;
pub mod presets;
pub mod reads;
mod roster;
mod state;
mod taped;
mod terms_as_inputs;
mod trace;

mod bonds;
mod carry;
mod compounded;
mod equity;
mod formula;
mod leveraged;
mod swaps;

pub use catalogue::{Catalogue, Lineage};
pub use controls::{Breach, Effect};
pub use day::{Day, Hours, LastGood, Lookup, Marks, Reading, Shared};
pub use family::{CALCULATION_VERSION, Conventions, Family, Halt, Outcome, Previous, Session, Spec, last_quote_date};
pub use index::{Detail, Index, Part, Request, Step};
pub use market::{
    Market, Membership, Observation, ObservationKind, PathPoint, Query, SoleClose, Tick, Unreadable, Upstream, Version,
};
pub use members::{Listing, Member};
pub use roster::Roster;
pub use state::{Carried, Show, State};
pub use taped::Taped;
pub use trace::{Cell, InputUse, Table, Term, Trace, Usage};

/// Every family. A new one is a module, a line here, a preset and a fixture.
const FAMILIES: &[index::Registration] = &[
    index::register::<carry::Carry>(),
    index::register::<compounded::Compounded>(),
    index::register::<bonds::euro::EuroGovernment>(),
    index::register::<bonds::global::GlobalBond>(),
    index::register::<equity::Equity>(),
    index::register::<formula::Formula>(),
    index::register::<leveraged::Leveraged>(),
    index::register::<swaps::Swaps>(),
];

/// The name of each family, with the JSON Schema of its settings.
pub fn settings_schemas() -> impl Iterator<Item = (&'static str, schemars::Schema)> {
    FAMILIES.iter().map(|family| (family.name, (family.schema)()))
}
