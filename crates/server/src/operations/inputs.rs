//! Confirming a value, correcting one, and reviewing another person's change.

use super::since::Since;
use super::{Outcome, Request};
use crate::console::Link;
use crate::reply::{Answer, Problem};
use index_ledger_core::{Amendment, Replacement, Target};
use index_ledger_events::{Event, Exception, ExceptionKind, Kind, Route, Seq};

pub fn confirm(request: &Request) -> Answer<Outcome> {
    let given = request.given;
    let (indices, from, seq) = (given.lines("index")?, given.required("from")?, given.optional::<Seq>("seq")?);
    let value = seq.map(|seq| Ok::<_, Problem>(request.view()?.record(seq)?.event)).transpose()?;
    let series = given.optional("series")?.or(value.as_ref().and_then(|event| event.subject()?.parse().ok()));
    let (action, rationale) = (ExceptionKind::Confirm, given.required("reason")?);
    let (to, price, bid, offer, time) = Default::default();
    let exception = Exception { action, indices, from, to, series, seq, price, bid, offer, time, rationale };
    let bearing = |since: &mut Since| {
        since.note_rules()?;
        since.note(&[Kind::Exception], |event| matches!(event, Event::Exception(it) if (it.action, it.from, &it.series) == (action, from, &exception.series)))?;
        match (&value, exception.series.as_ref().and_then(|series| series.as_str().parse().ok())) {
            (Some(value), _) => since.note_about(value),
            // It covers every value of the day that is on record, so also any that has not been seen.
            (None, Some(series)) => since.note_series(series, from),
            // It is the index's own move, which any input may have changed.
            (None, None) => since.note_inputs(|event| event.at().is_none_or(|at| at.utc_date() <= from)),
        }
    };
    let decided = request.write(bearing, |transaction| Ok(transaction.propose(exception.clone().into())?))?;
    match request.is_dry_run {
        true => Outcome::of(&request.view()?.foresee(exception.into(), request.stamp.actor.clone())?, None),
        false => Outcome::of(&decided, Some(Link::to("/events").under(decided.decision.seq))),
    }
}

pub fn correct(request: &Request) -> Answer<Outcome> {
    let (given, seq) = (request.given, request.given.required("seq")?);
    let (value, bid, offer) = (given.optional("value")?, given.optional("bid")?, given.optional("offer")?);
    let replacement = match (given.or_default("withdraw")?, value.or(bid).or(offer)) {
        (true, None) => Replacement::Withdrawn,
        (false, Some(_)) => Replacement::Figures { value, bid, offer },
        _ => return Err(Problem::bad("give the right value, bid or offer; or withdraw it, and give none")),
    };
    let mut amendment = Amendment::new(Target::Event(seq), replacement, given.required("reason")?);
    amendment.cause = given.optional("cause")?;
    let bearing = |since: &mut Since| {
        since.note_rules()?;
        since.note_about(&since.view.record(seq)?.event)
    };
    let corrected = request.write(bearing, |transaction| Ok(transaction.correct(&amendment)?))?;
    if request.is_dry_run {
        let view = request.view()?;
        return Outcome::of(&view.foresee(view.correction(&amendment)?, request.stamp.actor.clone())?, None);
    }
    Outcome::of(&corrected, corrected.seq.map(|seq| Link::to("/impact").with("seq", seq)))
}

pub fn review(request: &Request) -> Answer<Outcome> {
    let first: Seq = request.given.required("seq")?;
    let changes = first..=request.given.optional("last_seq")?.unwrap_or(first);
    let bearing = |since: &mut Since| {
        since.note(&[Kind::Correction, Kind::Signature], |event| match event {
            Event::Correction(it) => changes.contains(&it.supersedes),
            Event::Signature(it) => {
                it.reviewed.as_ref().is_some_and(|last| it.proposal <= *changes.end() && first <= last.through)
            }
            _ => false,
        })
    };
    let signing =
        request.write(bearing, |it| Ok(it.sign_all(std::slice::from_ref(&changes), None, Route::Committee)?))?;
    Outcome::of(&signing, None)
}
