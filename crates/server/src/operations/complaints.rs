//! The steps of a complaint.

use super::since::Since;
use super::{Outcome, Request};
use crate::console::Link;
use crate::reply::{Answer, Problem};
use index_ledger_core::{Attachment, ComplaintShown, Grievance};
use index_ledger_events::{ComplaintStep, Event, Kind};

fn file_of(id: &str) -> Option<Link> {
    Some(Link::to("/complaints").under(id))
}

fn shown(shown: &ComplaintShown) -> Answer<Outcome> {
    Outcome::of(shown, file_of(shown.complaint.id.as_str()))
}

fn note_steps(since: &mut Since, id: &str) -> Answer<()> {
    since.note(&[Kind::Complaint], |event| event.subject() == Some(id))
}

/// The same, and changes that now account for the disputed levels, on which a finding or an outcome rests.
fn note_causes(since: &mut Since, id: &str) -> Answer<()> {
    note_steps(since, id)?;
    since.view.investigation(id)?.changes.iter().try_for_each(|change| since.add(change.last_seq))
}

pub fn open(request: &Request) -> Answer<Outcome> {
    let (given, name) = (request.given, "details.txt".parse().map_err(Problem::internal)?);
    let from = given.required("from")?;
    let grievance = Grievance {
        id: None,
        index: given.required("about")?,
        from,
        to: given.optional("to")?.unwrap_or(from),
        time: given.optional("time")?,
        expected: given.optional("expected")?,
        summary: given.required("summary")?,
        details: given.optional::<String>("details")?.map(|text| Attachment { name, content: text.into_bytes() }),
    };
    // Someone else may have taken down the same one.
    let is_alike = |step: &ComplaintStep| matches!(step, ComplaintStep::Opened { index, from: own, .. } if (index, *own) == (&grievance.index, from));
    let bearing = |since: &mut Since| {
        since.note(&[Kind::Complaint], |event| matches!(event, Event::Complaint(it) if is_alike(&it.step)))
    };
    shown(&request.write(bearing, |transaction| Ok(transaction.open_complaint(&grievance)?))?)
}

pub fn assign(request: &Request) -> Answer<Outcome> {
    let (id, investigator): (String, _) = (request.given.required("id")?, request.given.required("investigator")?);
    shown(&request.write(|since| note_steps(since, &id), |it| Ok(it.assign_complaint(&id, &investigator)?))?)
}

pub fn investigate(request: &Request) -> Answer<Outcome> {
    let (id, finding): (String, _) = (request.given.required("id")?, request.given.required("finding")?);
    Outcome::of(
        &request.write(|since| note_causes(since, &id), |it| Ok(it.investigate_complaint(&id, &finding)?))?,
        file_of(&id),
    )
}

pub fn close(request: &Request) -> Answer<Outcome> {
    let given = request.given;
    let (id, outcome, reason): (String, _, _) =
        (given.required("id")?, given.required("outcome")?, given.required("reason")?);
    shown(&request.write(|since| note_causes(since, &id), |it| Ok(it.close_complaint(&id, outcome, &reason)?))?)
}
