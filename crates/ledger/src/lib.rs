//! The library behind `index-ledger`: append, query, publish, audit, correct and govern.
//!
//! A [`Ledger`] writes, and gives [`View`]s; a view is one prefix of the log, and answers every question. This
//! crate never knows how people's files are laid out, nor how an answer is shown.

mod append;
mod attention;
mod audit;
mod built_in;
mod calculation;
mod compare;
mod complaints;
mod correct;
mod error;
mod events;
mod evidence;
mod explain;
mod governance;
mod indices;
mod knowledge;
mod ledger;
mod levels;
mod lookup;
mod migrate;
mod originals;
mod progress;
mod publish;
mod rebalance;
mod recalculation;
mod reconcile;
mod replay;
mod store;
mod upkeep;
mod verify;
mod view;

pub use append::{Appended, Intake, Stamp, Transaction};
pub use attention::{Attention, Outstanding};
pub use audit::{Audit, AuditQuery, Finding, Shard};
pub use compare::{Comparison, Shift};
pub use complaints::{
    AgedComplaint, Attachment, ComplaintFile, ComplaintShown, ComplaintStatus, Complaints, DisputedDay, Grievance,
    HandlingStep, Investigation, PersonalItem,
};
pub use correct::{Amendment, Corrected, Replacement, Target};
pub use error::{Error, ErrorKind, Fault, Refusal, Result};
pub use events::{EventQuery, Events, SeriesList, SeriesSummary, SeriesValue, SeriesValues, Shown};
pub use evidence::{
    Checked, Citation, Contents, Exported, Proof, ProvenBlock, Report, ReportDay, ReportProofs, ReportQuery,
    SignedCheckpoint, Trust,
};
pub use explain::{Explanation, Figure, IndexState, Superseded};
pub use governance::{CommitteeChange, DecisionDetail, DecisionSummary, Decisions, Signer, Sitting};
pub use indices::{IndexStatus, IndexSummary, Indices};
pub use ledger::{Ledger, Surroundings, system_time};
pub use levels::{LevelRow, LevelStatus, LevelView, Levels, LevelsQuery, Stopped};
pub use migrate::{Delay, History, Migrated, MigratedFile, Migration, Schedule};
pub use progress::Progress;
pub use publish::{PublishRequest, PublishedIndex, Publishing};
pub use rebalance::{Candidate, Movement, Preview, Previews};
pub use recalculation::{
    Awaiting, ChangeSummary, DayImpact, Decided, Impact, ImpactQuery, IndexImpact, Notice, NoticeRow, Recommendation,
    Share,
};
pub use reconcile::{Mismatch, Reconciliation, TheirLevel};
pub use replay::{Arrival, Irregularity, Replay, Replayed, TickRun, Timing};
pub use upkeep::{Copied, Repaired};
pub use verify::Verified;
pub use view::{AsOf, View};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// What these locks guard stays sound if a caller's own code panics while one is held.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
