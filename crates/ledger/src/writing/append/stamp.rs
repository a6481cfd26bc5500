//! Who writes a commit, as of when, and with which key.

use crate::WriterKey;
use crate::writers::sealing::Capacity;
use index_ledger_events::Actor;
use index_ledger_finance::At;

/// Who is writing, and as of when.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stamp {
    /// Recorded with every event.
    pub actor: Actor,
    /// An asserted knowledge time in place of the clock's. A date stands for its end in UTC, or for now if it is today.
    pub known_at: Option<At>,
    pub(crate) key: Option<(WriterKey, Capacity)>,
}

impl Stamp {
    /// Events known as they are written.
    pub fn new(actor: Actor) -> Self {
        Self { actor, known_at: None, key: None }
    }

    /// Events asserted to have been known at an earlier time.
    pub fn known_at(self, time: At) -> Self {
        Self { known_at: Some(time), ..self }
    }

    /// Signs the commit. The key must be the one that is registered for the actor.
    pub fn signed_with(self, key: WriterKey) -> Self {
        Self { key: Some((key, Capacity::Actor)), ..self }
    }

    /// The same, with whoever the key is registered for in place of the actor.
    #[doc(hidden)]
    pub fn signed_by_holder_of(self, key: WriterKey) -> Self {
        Self { key: Some((key, Capacity::Holder)), ..self }
    }

    /// Signs as a server, which has admitted a token in the actor's name.
    #[doc(hidden)]
    pub fn vouched_for_with(self, key: WriterKey) -> Self {
        Self { key: Some((key, Capacity::Voucher)), ..self }
    }
}
