//! Publishing, restating and carrying forward.

use super::since::Since;
use super::{Outcome, Request};
use crate::console::Link;
use crate::reply::{Answer, Problem};
use index_ledger_core::{Decided, PublishRequest, Result, Transaction};
use index_ledger_events::{Kind, Scope};

pub fn publish(request: &Request) -> Answer<Outcome> {
    let indices: Vec<Scope> = request.given.lines("index")?;
    let mut asked = match request.given.optional("through")? {
        Some(date) => PublishRequest::new(indices, date),
        None => PublishRequest::due(indices),
    };
    asked.skip_absent = asked.indices.is_empty();
    // A close that has come meanwhile only makes the level the one that was waited for.
    let bearing = |since: &mut Since| {
        since.note_rules()?;
        since.note(&[Kind::Correction, Kind::Exception], |_| true)?;
        since.note_levels(&asked.indices)
    };
    let publish = |it: &mut Transaction| if request.is_dry_run { it.rehearse(&asked) } else { it.publish(&asked) };
    Outcome::of(&request.write(bearing, |transaction| Ok(publish(transaction)?))?, None)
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
    Outcome::of(&decided, decided.seq.map(|seq| Link::to("/events").under(seq)))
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
