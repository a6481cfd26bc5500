//! Reference data by name and date: terms, ratings, actions and reviews, and the corrections of any market data.
//!
//! Such events lie scattered among the quotes, so the look-up index keeps a copy of each on a shelf for its topic,
//! sorted into periods of about a month. A question loads only the periods that it asks about.

mod filing;
mod search;
mod shelves;

pub(crate) use filing::{Entry, Filing};
pub(crate) use shelves::Shelves;
