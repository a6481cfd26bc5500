//! Publishing, restating and carrying forward.

use super::since::Since;
use super::{Outcome, Request};
use crate::console::Link;
use crate::reply::{Answer, Problem};
use hyper::StatusCode;
use index_ledger_core::{Decided, ImpactQuery, PublishRequest, Publishing, Result, Transaction};
use index_ledger_events::{Digest, Kind, Scope};
use index_ledger_report::{Present, Sheet};
use schemars::JsonSchema;
use serde::Serialize;

pub fn publish(request: &Request) -> Answer<Outcome> {
    let indices: Vec<Scope> = request.given.lines("index")?;
    let mut asked = match request.given.optional("through")? {
        Some(date) => PublishRequest::new(indices, date),
        None => PublishRequest::due(indices),
    };
    asked.skip_absent = asked.indices.is_empty();
    let shown = request.given.optional::<Digest>("shown")?;
    let bearing = |since: &mut Since| {
        since.note_rules()?;
        since.note_inputs(|_| true)?;
        // A tick can stand in for a close. Only the digest can show that it has changed nothing.
        if shown.is_none() {
            since.note(&[Kind::Quote], |_| true)?;
        }
        since.note_levels(&asked.indices)
    };
    let publishing = request.write(bearing, |transaction| {
        let publishing =
            if request.is_dry_run { transaction.rehearse(&asked)? } else { transaction.publish(&asked)? };
        // A tick, or just the time, can bring another level due.
        if shown.is_some_and(|shown| shown != digest_of(&publishing)) {
            let error = "nothing was recorded, since other levels are now due than those that were shown: look again";
            return Err(Problem::new(StatusCode::CONFLICT, error));
        }
        Ok(publishing)
    })?;
    let answer = Published { shown: digest_of(&publishing), publishing };
    let (expectations, is_empty) = (vec![("shown", answer.shown.to_string())], answer.publishing.published.is_empty());
    Ok(Outcome { expectations, is_empty, ..Outcome::of(&answer, None)? })
}

/// What was published, or would be.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "PublishingShown")]
pub struct Published {
    #[serde(flatten)]
    publishing: Publishing,
    /// A digest of `published`. Send a dry run's with the real thing, which is then refused if it would differ.
    shown: Digest,
}

impl Present for Published {
    fn sheet(&self) -> Sheet {
        self.publishing.sheet()
    }
}

fn digest_of(publishing: &Publishing) -> Digest {
    Digest::of(&serde_json::to_vec(&publishing.published).unwrap_or_default())
}

fn bearing_on(scopes: &[Scope]) -> impl Fn(&mut Since) -> Answer<()> {
    |since| {
        since.note_rules()?;
        since.note_levels(scopes)
    }
}

/// A dry run's events have the numbers that they would get, but its position is that of the log, which has not grown.
fn decide(request: &Request, scopes: &[Scope], work: impl Fn(&mut Transaction) -> Result<Decided>) -> Answer<Outcome> {
    let decided = request.write(bearing_on(scopes), |transaction| {
        let (before, mut decided) = (transaction.position(), work(transaction)?);
        decided.position = if request.is_dry_run { before } else { decided.position };
        Ok(decided)
    })?;
    let mut outcome = Outcome::of(&decided, decided.seq.map(|seq| Link::to("/events").under(seq)))?;
    outcome.is_empty = decided.seq.is_none();
    if request.is_dry_run && decided.notice.is_none() && !decided.changes.is_empty() {
        // The error that would stand.
        let mut query = ImpactQuery::default();
        (query.changes, query.indices) = (decided.changes, scopes.to_vec());
        outcome.sheet = outcome.sheet.then(request.view()?.impact(&query)?.sheet());
    }
    Ok(outcome)
}

pub fn restate(request: &Request) -> Answer<Outcome> {
    let given = request.given;
    let (indices, from, reason): (Vec<_>, _, _) =
        (given.lines("index")?, given.required("from")?, given.required("reason")?);
    if indices.is_empty() {
        return Err(Problem::bad("parameter `index` is missing"));
    }
    decide(request, &indices, |it| it.restate(&indices, from, &reason))
}

pub fn carry_forward(request: &Request) -> Answer<Outcome> {
    let given = request.given;
    let (indices, changes, reason): (Vec<_>, Vec<_>, _) =
        (given.lines("index")?, given.lines("changes")?, given.required("reason")?);
    decide(request, &indices, |it| it.carry_forward(&indices, &changes, &reason))
}
