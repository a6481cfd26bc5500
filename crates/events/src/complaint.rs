//! The steps of a complaint. Personal details are never here, only salted hashes of them.

use crate::{Actor, Digest, IndexCode, Label, Seq, Text, worded};
use index_ledger_finance::{Date, Number, TimeOfDay};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One step in the handling of a complaint.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Complaint {
    pub id: Label,
    pub step: ComplaintStep,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum ComplaintStep {
    Opened {
        index: IndexCode,
        from: Date,
        to: Date,
        /// The local time on `from`, if a real-time level is in dispute.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        time: Option<TimeOfDay>,
        /// The level that the complainant expected on `from`.
        expected: Option<Number>,
        summary: Text,
        /// The salted hash of the complainant's details.
        details: Option<Digest>,
    },
    Assigned {
        investigator: Actor,
    },
    /// The salted hash of a file and its name.
    Attached {
        commitment: Digest,
    },
    /// The disputed days were replayed at `position`, and `changes` account for the difference.
    Investigated {
        position: Seq,
        changes: Vec<Seq>,
        finding: Text,
    },
    Closed {
        outcome: ComplaintOutcome,
        reason: Text,
    },
    /// What these hashes stood for has been destroyed.
    Erased {
        commitments: Vec<Digest>,
        reason: Text,
    },
}

worded! {
    pub enum ComplaintOutcome {
        Upheld = "upheld",
        PartlyUpheld = "partly_upheld",
        Rejected = "rejected",
        Withdrawn = "withdrawn",
    }
}
