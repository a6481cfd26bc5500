//! Complaints: what each says, and how far it has got.

mod handling;
pub(crate) mod investigation;
pub(crate) mod personal;

pub use handling::Grievance;
pub use investigation::{DisputedDay, Investigation};
pub use personal::Attachment;
pub(crate) use personal::is_personal;

use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::{
    Actor, ComplaintOutcome, ComplaintStep, Digest, Event, IndexCode, Label, Record, Seq, Text, worded,
};
use index_ledger_finance::{Date, Instant, Number};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

worded! {
    /// How far a complaint has got.
    #[non_exhaustive]
    pub enum ComplaintStatus {
        Open = "open",
        Assigned = "assigned",
        Investigated = "investigated",
        Closed = "closed",
    }
}

/// A complaint, as the log has it. Personal details are never here.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ComplaintFile {
    /// Its reference.
    pub id: Label,
    /// The event that opened it.
    pub seq: Seq,
    /// When it was opened.
    pub opened_at: Instant,
    /// The index in dispute.
    pub index: IndexCode,
    /// The first day in dispute.
    pub from: Date,
    /// The last day in dispute.
    pub to: Date,
    /// The local time on that day, if a real-time level is in dispute.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<index_ledger_finance::TimeOfDay>,
    /// The level that the complainant expected on the first day.
    pub expected: Option<Number>,
    /// What is alleged.
    pub summary: Text,
    /// How far it has got.
    pub status: ComplaintStatus,
    /// Who it is assigned to.
    pub investigator: Option<Actor>,
    /// How it ended.
    pub outcome: Option<ComplaintOutcome>,
    /// When it ended.
    pub closed_at: Option<Instant>,
    /// What is kept outside the chain.
    pub items: Vec<PersonalItem>,
    /// All that has been done about it.
    pub steps: Vec<HandlingStep>,
}

/// The complainant's details, or an attachment.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PersonalItem {
    /// The event that added it.
    pub seq: Seq,
    /// Its salted hash.
    pub commitment: Digest,
    /// The event that erased it.
    pub erased_by: Option<Seq>,
}

/// One event of a complaint.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct HandlingStep {
    /// The event.
    pub seq: Seq,
    /// When.
    pub known_at: Instant,
    /// Whether that time was asserted, and not read from the clock.
    pub asserted: bool,
    /// Who.
    pub actor: Actor,
    /// What.
    pub summary: String,
}

/// One complaint.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ComplaintShown {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The complaint.
    #[serde(flatten)]
    pub complaint: ComplaintFile,
}

/// Complaints, oldest first.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Complaints {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The day to which open complaints are aged.
    pub today: Date,
    /// Those asked for.
    pub complaints: Vec<AgedComplaint>,
}

/// A complaint, and how long it has taken.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct AgedComplaint {
    /// The complaint.
    #[serde(flatten)]
    pub complaint: ComplaintFile,
    /// Calendar days from its opening to its closing, or to today.
    pub age_days: i32,
}

impl ComplaintFile {
    /// The fold of one complaint's events, of which the first must open it.
    pub(crate) fn of<'a>(records: impl IntoIterator<Item = &'a Record>) -> Option<Self> {
        let mut file: Option<Self> = None;
        for Record { seq, known_at, asserted, actor, event, .. } in records {
            let Event::Complaint(complaint) = event else { return None };
            if let (None, ComplaintStep::Opened { index, from, to, time, expected, summary, .. }) =
                (&file, &complaint.step)
            {
                file = Some(Self {
                    id: complaint.id.clone(),
                    seq: *seq,
                    opened_at: *known_at,
                    index: index.clone(),
                    from: *from,
                    to: *to,
                    time: *time,
                    expected: *expected,
                    summary: summary.clone(),
                    status: ComplaintStatus::Open,
                    investigator: None,
                    outcome: None,
                    closed_at: None,
                    items: Vec::new(),
                    steps: Vec::new(),
                });
            }
            let file = file.as_mut().filter(|file| file.id == complaint.id)?;
            file.take(*seq, *known_at, &complaint.step);
            file.steps.push(HandlingStep {
                seq: *seq,
                known_at: *known_at,
                asserted: *asserted,
                actor: actor.clone(),
                summary: event.summary(),
            });
        }
        file
    }

    /// Whether the time of any step was asserted.
    #[doc(hidden)]
    pub fn has_asserted_times(&self) -> bool {
        self.steps.iter().any(|step| step.asserted)
    }

    fn take(&mut self, seq: Seq, known_at: Instant, step: &ComplaintStep) {
        let item = |commitment: Digest| PersonalItem { seq, commitment, erased_by: None };
        match step {
            ComplaintStep::Opened { details, .. } => self.items.extend(details.map(item)),
            ComplaintStep::Attached { commitment } => self.items.push(item(*commitment)),
            ComplaintStep::Assigned { investigator } => {
                (self.status, self.investigator) = (ComplaintStatus::Assigned, Some(investigator.clone()));
            }
            ComplaintStep::Investigated { .. } => self.status = ComplaintStatus::Investigated,
            ComplaintStep::Closed { outcome, .. } => {
                (self.status, self.outcome, self.closed_at) = (ComplaintStatus::Closed, Some(*outcome), Some(known_at));
            }
            ComplaintStep::Erased { commitments, .. } => {
                let erased = self.items.iter_mut().filter(|item| commitments.contains(&item.commitment));
                erased.for_each(|item| item.erased_by = Some(seq));
            }
        }
    }
}

fn complaint_file(prefix: &Prefix, id: &str) -> Option<ComplaintFile> {
    let record = |seq: Seq| prefix.rules_after(seq.previous()).next().filter(|record| record.seq == seq);
    ComplaintFile::of(prefix.facts().complaints.get(id)?.all().iter().filter_map(|step| Some(&**record(step.seq)?)))
}

/// Every complaint, oldest first.
pub(crate) fn complaint_files(prefix: &Prefix) -> Vec<ComplaintFile> {
    let mut files: Vec<_> =
        prefix.facts().complaints.keys().filter_map(|id| complaint_file(prefix, id.as_str())).collect();
    files.sort_by_key(|file| file.seq);
    files
}

/// One complaint, with all that has been done about it.
pub(crate) fn complaint(prefix: &Prefix, id: &str) -> Result<ComplaintShown> {
    let missing = || Error::NotFound(format!("there is no complaint {id}: `complaint list --all` lists them"));
    Ok(ComplaintShown { position: prefix.position(), complaint: complaint_file(prefix, id).ok_or_else(missing)? })
}

/// The complaints not yet closed, or all of them, with their ages on a day.
pub(crate) fn complaints(prefix: &Prefix, today: Date, with_closed: bool) -> Complaints {
    let aged = |complaint: ComplaintFile| AgedComplaint {
        age_days: complaint.closed_at.map_or(today, Instant::utc_date) - complaint.opened_at.utc_date(),
        complaint,
    };
    let wanted = complaint_files(prefix).into_iter().filter(|it| with_closed || it.outcome.is_none());
    Complaints { position: prefix.position(), today, complaints: wanted.map(aged).collect() }
}
