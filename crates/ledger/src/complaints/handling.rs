//! The steps of a complaint, and who may take them.

use super::personal::attachment;
use super::{Attachment, ComplaintFile, ComplaintShown, ComplaintStatus, Investigation};
use crate::complaints::complaint;
use crate::complaints::complaint_files;
use crate::complaints::investigation::investigation;
use crate::complaints::investigation::require_independent;
use crate::questions::overdue::days_due;
use crate::{Error, Result, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_events::{Actor, Complaint, ComplaintOutcome, ComplaintStep, Event, IndexCode, Label, Text};
use index_ledger_finance::{Date, Instant, Number, TimeOfDay};
use index_ledger_indices::Lineage;

/// A complaint to open.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Grievance {
    /// Its reference. By default, the next of C-1, C-2 and so on.
    pub id: Option<Label>,
    pub index: IndexCode,
    pub from: Date,
    pub to: Date,
    /// The local time on that one day, if a real-time level is in dispute.
    pub time: Option<TimeOfDay>,
    pub expected: Option<Number>,
    /// This goes in the chain for good, so it must name nobody.
    pub summary: Text,
    /// Who is complaining, and how to reach them.
    pub details: Option<Attachment>,
}

pub(super) fn event(id: &Label, step: ComplaintStep) -> Event {
    Complaint { id: id.clone(), step }.into()
}

fn unclosed(prefix: &Prefix, id: &str) -> Result<ComplaintFile> {
    let file = complaint(prefix, id)?.complaint;
    match file.outcome {
        Some(outcome) => Err(Error::Invalid(format!("{id} was closed as {outcome}: open a new complaint"))),
        None => Ok(file),
    }
}

/// Whether an open complaint says just this, so that opening it again is a retry.
fn says(prefix: &Prefix, file: &ComplaintFile, grievance: &Grievance) -> bool {
    let Grievance { id, index, from, to, time, expected, summary, details } = grievance;
    (&file.index, &file.from, &file.to, &file.expected, &file.summary) == (index, from, to, expected, summary)
        && file.time == *time
        && id.as_ref().map_or(file.outcome.is_none(), |id| *id == file.id)
        && attachment(prefix, file.id.as_str(), file.seq).ok() == *details
}

/// Whether anything was published for some dates, or should have been by now. A weekday that is a holiday counts,
/// since the holiday may be what is wrong.
fn had_a_level_due(prefix: &Prefix, lineage: &Lineage, from: Date, to: Date, now: Instant) -> Result<bool> {
    let is_published = !prefix.reader().publications(&lineage.code, from, to)?.is_empty();
    let mut past = from
        .max(lineage.base_date())
        .through(to.min(now.utc_date().plus_days(-1)).min(lineage.end_date(prefix.facts())));
    Ok(is_published || past.any(|date| !date.is_weekend()) || !days_due(prefix, lineage, from, to, now)?.is_empty())
}

/// Refuses a time at which an index can have sent no real-time level.
fn require_live(
    prefix: &Prefix,
    lineage: &Lineage,
    (from, to): (Date, Date),
    time: TimeOfDay,
    now: Instant,
) -> Result<()> {
    let (code, hours) = (&lineage.code, lineage.on(from).hours(prefix.facts())?);
    let cause = match &hours.conventions.session {
        _ if from != to => "a time is of one day: leave out the last day".to_owned(),
        None => format!("{code} is calculated only at the close: leave out the time"),
        Some(_) if hours.zone.instant(from, time) > now => format!("{time} on {from} has not come yet"),
        Some(session) if time < session.open => {
            format!("{code} opens at {} {}: give a later time", session.open, hours.conventions.zone)
        }
        Some(_) if from < lineage.base_date() => format!("{code} starts on {}", lineage.base_date()),
        Some(_) => return Ok(()),
    };
    Err(Error::Invalid(cause))
}

impl Transaction<'_> {
    pub(super) fn step(&mut self, id: &Label, step: ComplaintStep) -> Result<ComplaintShown> {
        self.record(event(id, step))?;
        complaint(&self.prefix()?, id.as_str())
    }

    /// Opens a complaint about levels that were published, or were due and were not.
    pub fn open_complaint(&mut self, grievance: &Grievance) -> Result<ComplaintShown> {
        let (prefix, Grievance { id, index, from, to, time, expected, summary, details }) =
            (self.prefix()?, grievance.clone());
        let lineage = prefix.lineage(index.as_str())?;
        if from > to {
            return Err(Error::Invalid(format!("the range runs backwards, from {from} to {to}: swap the dates")));
        } else if let Some(time) = time {
            require_live(&prefix, lineage, (from, to), time, self.cut_off_time())?;
        } else if !had_a_level_due(&prefix, lineage, from, to, self.cut_off_time())? {
            return Err(Error::Invalid(format!(
                "nothing of {index} is published from {from} to {to}, and nothing has been due: see `levels`"
            )));
        }
        if let Some(same) = complaint_files(&prefix).iter().find(|file| says(&prefix, file, grievance)) {
            return complaint(&prefix, same.id.as_str());
        }
        let taken = &prefix.facts().complaints;
        let id = match id {
            Some(id) if taken.contains_key(&id) => {
                return Err(Error::Invalid(format!("{id} is another complaint: give a new --id, or none")));
            }
            Some(id) => id,
            None => {
                let mut names = (1..=taken.len() + 1).map(|number| format!("C-{number}"));
                names.find(|name| !taken.contains_key(name.as_str())).unwrap_or_default().parse()?
            }
        };
        let details = details.map(|details| self.keep_personal(&id, &details)).transpose()?;
        self.step(&id, ComplaintStep::Opened { index, from, to, time, expected, summary, details })
    }

    /// Gives a complaint to someone who had no hand in the disputed levels.
    pub fn assign_complaint(&mut self, id: &str, investigator: &Actor) -> Result<ComplaintShown> {
        let prefix = self.prefix()?;
        let file = unclosed(&prefix, id)?;
        require_independent(&prefix, &file, investigator, "investigate")?;
        if file.investigator.as_ref() == Some(investigator) {
            return complaint(&prefix, id);
        }
        self.step(&file.id, ComplaintStep::Assigned { investigator: investigator.clone() })
    }

    /// Keeps a file with a complaint, unless it has that file already.
    pub fn attach_to_complaint(&mut self, id: &str, attachment: &Attachment) -> Result<ComplaintShown> {
        let prefix = self.prefix()?;
        let shown = complaint(&prefix, id)?;
        if shown
            .complaint
            .items
            .iter()
            .any(|item| super::personal::attachment(&prefix, id, item.seq).is_ok_and(|held| held == *attachment))
        {
            return Ok(shown);
        }
        let commitment = self.keep_personal(&shown.complaint.id, attachment)?;
        self.step(&shown.complaint.id, ComplaintStep::Attached { commitment })
    }

    /// Replays the disputed days, and records what the assigned investigator found.
    pub fn investigate_complaint(&mut self, id: &str, finding: &Text) -> Result<Investigation> {
        let prefix = self.prefix()?;
        let file = unclosed(&prefix, id)?;
        if file.investigator.as_ref() != Some(self.actor()) {
            let (holder, actor) = (file.investigator.as_ref().map_or("nobody", Actor::as_str), self.actor());
            return Err(Error::Invalid(format!(
                "{id} is assigned to {holder}, so {actor} can record no finding: see `complaint assign`"
            )));
        }
        let investigation = investigation(&prefix, id)?;
        let changes: Vec<_> = investigation.changes.iter().map(|change| change.seq).collect();
        let last = prefix.facts().complaints.get(id).and_then(|steps| steps.all().last());
        let is_retry = |step: &ComplaintStep| matches!(step, ComplaintStep::Investigated { changes: named, finding: said, .. } if *named == changes && said == finding);
        let seq = match last.filter(|last| is_retry(&last.step)) {
            Some(last) => last.seq,
            None => {
                let step =
                    ComplaintStep::Investigated { position: prefix.position(), changes, finding: finding.clone() };
                self.record(event(&file.id, step))?
            }
        };
        Ok(Investigation { position: self.position(), recorded: Some(seq), ..investigation })
    }

    /// Ends a complaint. Whoever does so must be independent, and unless it is withdrawn it must have been investigated.
    pub fn close_complaint(&mut self, id: &str, outcome: ComplaintOutcome, reason: &Text) -> Result<ComplaintShown> {
        let (prefix, step) = (self.prefix()?, ComplaintStep::Closed { outcome, reason: reason.clone() });
        if prefix.facts().complaints.get(id).is_some_and(|steps| steps.all().iter().any(|it| it.step == step)) {
            return complaint(&prefix, id);
        }
        let file = unclosed(&prefix, id)?;
        if outcome != ComplaintOutcome::Withdrawn && file.status != ComplaintStatus::Investigated {
            return Err(Error::Invalid(format!("{id} has no finding yet: see `complaint investigate`")));
        }
        require_independent(&prefix, &file, self.actor(), "decide")?;
        self.step(&file.id, step)
    }
}
