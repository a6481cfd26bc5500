//! The library behind `index-ledger`: append, query, publish, audit, correct and govern.
//!
//! A [`Ledger`] writes, and gives [`View`]s; a view is one prefix of the log, and answers every question. Both
//! are thin fronts: each workflow is a module of plain functions over the engine's `Prefix`. This
//! crate never knows how people's files are laid out, nor how an answer is shown.

mod audit;
mod clocks;
mod complaints;
mod delivery;
mod evidence;
mod governance;
mod ledger;
mod outsiders;
mod questions;
mod real_time;
mod recalculation;
mod upkeep;
mod view;
mod writers;
mod writing;

pub use audit::{Audit, AuditQuery, Coverage, Finding, Observation, Shard, Shortfall};
pub use clocks::Ahead;
pub use complaints::{
    AgedComplaint, Attachment, ComplaintFile, ComplaintShown, ComplaintStatus, Complaints, DisputedDay, Grievance,
    HandlingStep, Investigation, PersonalItem,
};
pub use delivery::{Announced, ComingAction, DeliveredIndex, DeliveredLevel, Delivery, Replaced};
pub use evidence::{
    Checked, Citation, Contents, Covered, Exported, PreviousClose, Proof, ProvenBlock, ProvenSeal, Reperformance,
    Reperformed, Report, ReportDay, ReportProofs, ReportQuery, Sample, SampleQuery, SampledDay, SignedCheckpoint,
    Trust,
};
pub use governance::{Change, CommitteeChange, DecisionDetail, DecisionSummary, Decisions, Signer, Signing, Sitting};
pub use index_ledger_engine::{Error, ErrorKind, Fault, Progress, Refusal, Result};
pub use ledger::{Ledger, Surroundings, system_time};
pub use outsiders::{Attested, Outsiders, Sighting, Unseen, error_of};
pub use questions::analytics::{cells_under, names_in};
pub use questions::attention::{Attention, Outstanding};
pub use questions::breaches::BreachMet;
pub use questions::compare::{Comparison, Shift};
pub use questions::events::{EventQuery, Events, SeriesList, SeriesSummary, SeriesValue, SeriesValues, Shown};
pub use questions::explain::{Explanation, Figure, IndexState, Superseded};
pub use questions::held::{HeldBack, HoldCause};
pub use questions::indices::{IndexStatus, IndexSummary, Indices};
pub use questions::levels::{LevelRow, LevelStatus, LevelView, Levels, LevelsQuery, Stopped};
pub use questions::no_level::NoLevel;
pub use questions::overdue::{Overdue, Urgency};
pub use questions::reconcile::{Matching, Mismatch, Reconciliation, TheirLevel, Tolerance};
pub use questions::replay::{Arrival, Irregularity, Replay, Replayed, TickRun, Timing};
pub use questions::tenures::{Tenure, Tenures, Turn};
pub use questions::trial::{Performance, Trial, TriedIndex, TriedLevel};
pub use real_time::sent::{RoundRun, SentLevel};
pub use recalculation::foresight::{Foresight, Prospect};
pub use recalculation::{
    Awaiting, ChangeSummary, DayImpact, Decided, Departure, Impact, ImpactQuery, IndexImpact, Notice, NoticeRow,
    Recommendation, Share,
};
pub use upkeep::copies::{Copied, Repaired};
pub use upkeep::verify::Verified;
pub use view::{AsOf, View};
pub use writers::{WriterChange, WriterKey, WriterList};
#[doc(hidden)]
pub use writing::append::group::Outcomes;
pub use writing::append::{Appended, Intake, Stamp, Transaction};
pub use writing::correct::{Amendment, Corrected, Replacement, Target};
pub use writing::migrate::{Delay, History, Migrated, MigratedFile, Migration, Schedule};
pub use writing::publish::{PublishRequest, PublishedIndex, Publishing};
pub use writing::screening::{Screening, Suspect};
pub use writing::selections::{Candidate, Movement, Preview, Previews};
pub use writing::spool::{Spool, Spooled};
pub use writing::unattended::{Pass, Patience, Unattended};
