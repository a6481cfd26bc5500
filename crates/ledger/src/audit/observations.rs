//! What an audit notes about the conduct of a period, although every level in it may follow from the log.

use index_ledger_engine::Published;
use index_ledger_events::{IndexCode, Seq, worded};
use index_ledger_finance::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

worded! {
    /// What an observation is of.
    #[non_exhaustive]
    pub enum Shortfall {
        /// Days were due, and were not published.
        Unpublished = "unpublished",
        /// Levels were published on an input carried from an earlier day.
        Stale = "stale",
        /// Levels were published on a price whose move nothing explains.
        UnexplainedMove = "unexplained_move",
        /// An index was published, never ceased, and has since lost its definition.
        Undefined = "undefined",
        /// Levels are as an earlier system published them.
        Migrated = "migrated",
        /// Levels were published at times that their writer asserted.
        Asserted = "asserted",
        /// A change moves a level, and the policy's window has passed with no decision.
        Undecided = "undecided",
        /// A decision took the urgent route, and has not been ratified.
        Unratified = "unratified",
        /// Days were published with no level, since the index was suspended.
        Suspended = "suspended",
        /// Closes were first published after the definition's deadline.
        Late = "late",
        /// Levels were published although an input had been set aside as doubtful.
        Disregarded = "disregarded",
        /// Inputs are known by times that their writer asserted.
        AssertedInputs = "asserted_inputs",
        /// Decisions, signatures or steps of a complaint are.
        AssertedDecisions = "asserted_decisions",
        /// One person changed something under a committee, and no second person has reviewed it.
        Unreviewed = "unreviewed",
        /// A complaint was open for longer than the policy allows.
        OverdueComplaint = "overdue_complaint",
        /// Snapshots were blocked, and their day closed with the value neither corrected nor confirmed.
        SnapshotWithheld = "snapshot_withheld",
        /// Levels were published on values beyond a limit, each of which a decision had confirmed. That is the control
        /// at work, so it fails no audit.
        Confirmed = "confirmed",
    }
}

/// Something that an auditor should know, and that fails only a strict audit.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Observation {
    /// What it is of.
    pub kind: Shortfall,
    /// The index.
    pub index: Option<IndexCode>,
    /// The first date concerned.
    pub from: Date,
    /// The last.
    pub to: Date,
    /// How many days, levels or events.
    pub count: u64,
    /// The first event concerned.
    pub seq: Option<Seq>,
    /// For an observation on levels, each unbroken run of them: its first and last date.
    #[serde(default)]
    pub runs: Vec<(Date, Date)>,
}

impl Observation {
    pub(super) fn of_event(kind: Shortfall, index: Option<IndexCode>, date: Date, seq: Seq) -> Self {
        Self { kind, index, from: date, to: date, count: 1, seq: Some(seq), runs: Vec::new() }
    }

    /// Those of an index's publications that pass a test, if any does. They are in order of date.
    pub(super) fn of_levels(kind: Shortfall, all: &[Published], test: impl Fn(&Published) -> bool) -> Option<Self> {
        let first = all.iter().find(|it| test(it))?;
        let mut observation =
            Self { count: 0, ..Self::of_event(kind, Some(first.index.clone()), first.date, first.seq) };
        let mut is_running = false;
        for day in all.chunk_by(|a, b| a.date == b.date) {
            let was_running = std::mem::take(&mut is_running);
            for published in day.iter().filter(|it| test(it)) {
                observation.count += 1;
                observation.to = published.date;
                match observation.runs.last_mut().filter(|_| was_running || is_running) {
                    Some((_, last)) => *last = published.date,
                    None => observation.runs.push((published.date, published.date)),
                }
                is_running = true;
            }
        }
        Some(observation)
    }
}
