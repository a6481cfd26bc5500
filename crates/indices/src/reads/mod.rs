//! The record of what a calculation asked the log for.
//!
//! Every question has a topic, some names and a span of market time. So has every event. An event that answers none of
//! a level's questions cannot change that level, and no other test decides whether an event matters.

mod place;
mod recorder;

pub use place::Place;
pub use recorder::{Bookmark, Precision, Reads, Recorder};

use crate::Roster;
use index_ledger_events::Label;
use index_ledger_finance::Span;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What a question is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Topic {
    Close,
    Tick,
    Fixing,
    /// A bond's terms.
    Terms,
    Rating,
    Review,
    /// Only the shares and currencies that a review names.
    Membership,
    /// An ordinary dividend.
    Dividend,
    /// Any other corporate action.
    Action,
    /// An action that can bring a share into an index: an addition, or one that names a second instrument.
    Entry,
    /// An action that names a currency.
    Denomination,
    Calendar,
    Zone,
    Definition,
    Exception,
    Cessation,
}

impl Topic {
    /// Whether its names are those of series and instruments, and not of rules.
    pub fn is_market_data(self) -> bool {
        self < Self::Calendar
    }

    pub const COUNT: usize = Self::Cessation as usize + 1;
    pub const ALL: [Self; Self::COUNT] = [
        Self::Close,
        Self::Tick,
        Self::Fixing,
        Self::Terms,
        Self::Rating,
        Self::Review,
        Self::Membership,
        Self::Dividend,
        Self::Action,
        Self::Entry,
        Self::Denomination,
        Self::Calendar,
        Self::Zone,
        Self::Definition,
        Self::Exception,
        Self::Cessation,
    ];
}

/// Whom a question is about.
#[derive(Clone, Debug)]
pub enum Names {
    Any,
    One(Label),
    Roster(Arc<Roster>),
}

/// One question, whether or not anything answered it.
#[derive(Clone, Debug)]
pub struct Read {
    pub topic: Topic,
    pub names: Names,
    pub span: Span,
}

/// For each topic, a span that holds all that was asked of it under any name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds([Span; Topic::COUNT]);

impl Bounds {
    /// Bounds that rule nothing out.
    pub const EVERYTHING: Self = Self([Span::ALL; Topic::COUNT]);

    pub fn of(&self, topic: Topic) -> Span {
        self.0[topic as usize]
    }

    #[inline]
    pub fn include(&mut self, topic: Topic, span: Span) {
        self.0[topic as usize].merge(span);
    }

    pub fn merge(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            own.merge(other);
        }
    }
}
