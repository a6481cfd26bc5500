//! The steps of a complaint, and who may take them.

use super::{Attachment, ComplaintFile, ComplaintShown, ComplaintStatus, Investigation};
use crate::{Error, Result, Transaction, View};
use index_ledger_events::{Actor, Complaint, ComplaintOutcome, ComplaintStep, Event, IndexCode, Label, Text};
use index_ledger_finance::{Date, Number};

/// A complaint to open.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Grievance {
    /// Its reference. By default, the next of C-1, C-2 and so on.
    pub id: Option<Label>,
    pub index: IndexCode,
    pub from: Date,
    pub to: Date,
    pub expected: Option<Number>,
    /// This goes in the chain for good, so it must name nobody.
    pub summary: Text,
    /// Who is complaining, and how to reach them.
    pub details: Option<Attachment>,
}

pub(super) fn event(id: &Label, step: ComplaintStep) -> Event {
    Complaint { id: id.clone(), step }.into()
}

impl View {
    fn unclosed(&self, id: &str) -> Result<ComplaintFile> {
        let file = self.complaint(id)?.complaint;
        match file.outcome {
            Some(outcome) => Err(Error::Invalid(format!("{id} was closed as {outcome}: open a new complaint"))),
            None => Ok(file),
        }
    }

    /// Whether an open complaint says just this, so that opening it again is a retry.
    fn says(&self, file: &ComplaintFile, grievance: &Grievance) -> bool {
        let Grievance { id, index, from, to, expected, summary, details } = grievance;
        (&file.index, &file.from, &file.to, &file.expected, &file.summary) == (index, from, to, expected, summary)
            && id.as_ref().map_or(file.outcome.is_none(), |id| *id == file.id)
            && self.attachment(file.id.as_str(), file.seq).ok() == *details
    }
}

impl Transaction<'_> {
    pub(super) fn step(&mut self, id: &Label, step: ComplaintStep) -> Result<ComplaintShown> {
        self.record(event(id, step))?;
        self.view()?.complaint(id.as_str())
    }

    /// Opens a complaint about published levels.
    pub fn open_complaint(&mut self, grievance: &Grievance) -> Result<ComplaintShown> {
        let (view, Grievance { id, index, from, to, expected, summary, details }) = (self.view()?, grievance.clone());
        view.lineage(index.as_str())?;
        if from > to {
            return Err(Error::Invalid(format!("the range runs backwards, from {from} to {to}: swap the dates")));
        } else if view.reader().publications(&index, from, to)?.is_empty() {
            return Err(Error::Invalid(format!("nothing of {index} is published from {from} to {to}: see `levels`")));
        } else if let Some(same) = view.complaint_files().iter().find(|file| view.says(file, grievance)) {
            return view.complaint(same.id.as_str());
        }
        let taken = &view.facts().complaints;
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
        self.step(&id, ComplaintStep::Opened { index, from, to, expected, summary, details })
    }

    /// Gives a complaint to someone who had no hand in the disputed levels.
    pub fn assign_complaint(&mut self, id: &str, investigator: &Actor) -> Result<ComplaintShown> {
        let view = self.view()?;
        let file = view.unclosed(id)?;
        view.require_independent(&file, investigator, "investigate")?;
        if file.investigator.as_ref() == Some(investigator) {
            return view.complaint(id);
        }
        self.step(&file.id, ComplaintStep::Assigned { investigator: investigator.clone() })
    }

    /// Keeps a file with a complaint, unless it has that file already.
    pub fn attach_to_complaint(&mut self, id: &str, attachment: &Attachment) -> Result<ComplaintShown> {
        let view = self.view()?;
        let shown = view.complaint(id)?;
        if shown.complaint.items.iter().any(|item| view.attachment(id, item.seq).is_ok_and(|held| held == *attachment))
        {
            return Ok(shown);
        }
        let commitment = self.keep_personal(&shown.complaint.id, attachment)?;
        self.step(&shown.complaint.id, ComplaintStep::Attached { commitment })
    }

    /// Replays the disputed days, and records what the assigned investigator found.
    pub fn investigate_complaint(&mut self, id: &str, finding: &Text) -> Result<Investigation> {
        let view = self.view()?;
        let file = view.unclosed(id)?;
        if file.investigator.as_ref() != Some(self.actor()) {
            let holder = file.investigator.as_ref().map_or("nobody", Actor::as_str);
            let actor = self.actor();
            return Err(Error::Invalid(format!("{id} is assigned to {holder}, not {actor}: see `complaint assign`")));
        }
        let investigation = view.investigation(id)?;
        let changes: Vec<_> = investigation.changes.iter().map(|change| change.seq).collect();
        let last = view.facts().complaints.get(id).and_then(|steps| steps.all().last());
        let is_retry = |step: &ComplaintStep| matches!(step, ComplaintStep::Investigated { changes: named, finding: said, .. } if *named == changes && said == finding);
        let seq = match last.filter(|last| is_retry(&last.step)) {
            Some(last) => last.seq,
            None => {
                let step = ComplaintStep::Investigated { position: view.position(), changes, finding: finding.clone() };
                self.record(event(&file.id, step))?
            }
        };
        Ok(Investigation { position: self.position(), recorded: Some(seq), ..investigation })
    }

    /// Ends a complaint. Unless it is withdrawn, it must have been investigated, and its judge be independent.
    pub fn close_complaint(&mut self, id: &str, outcome: ComplaintOutcome, reason: &Text) -> Result<ComplaintShown> {
        let (view, step) = (self.view()?, ComplaintStep::Closed { outcome, reason: reason.clone() });
        if view.facts().complaints.get(id).is_some_and(|steps| steps.all().iter().any(|it| it.step == step)) {
            return view.complaint(id);
        }
        let file = view.unclosed(id)?;
        if outcome != ComplaintOutcome::Withdrawn {
            if file.status != ComplaintStatus::Investigated {
                return Err(Error::Invalid(format!("{id} has no finding yet: see `complaint investigate`")));
            }
            view.require_independent(&file, self.actor(), "decide")?;
        }
        self.step(&file.id, step)
    }
}
