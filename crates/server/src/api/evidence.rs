//! Checkpoints, proofs, reports and complaints' personal items.

use crate::reply::{self, Answer, Problem};
use crate::route::Call;
use index_ledger_core::{Proof, ReportQuery, SignedCheckpoint, View};
use index_ledger_events::{Seq, worded};

pub const BYTES: &str = "application/octet-stream";
pub const WORKBOOK: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

worded! {
    #[derive(Default)]
    pub enum ReportFormat {
        #[default]
        Json = "json",
        Html = "html",
        Xlsx = "xlsx",
    }
}

pub fn checkpoint(call: &Call, view: &View) -> Answer<SignedCheckpoint> {
    let keyless = || Problem::not_found("this server has no key to sign a checkpoint with: start it with --key");
    Ok(view.checkpoint(call.service.key.as_ref().ok_or_else(keyless)?)?)
}

/// A note from a parameter, with the line feed that it ends in.
fn note(call: &Call, name: &str) -> Answer<Option<String>> {
    Ok(call.parameters.optional::<String>(name)?.map(|note| note + "\n"))
}

/// The checkpoint that a proof leads to: the caller's, or else a new one.
fn target(call: &Call, view: &View) -> Answer<String> {
    match note(call, "checkpoint")? {
        Some(note) => Ok(note),
        None if call.service.key.is_some() => Ok(checkpoint(call, view)?.note),
        None => Err(Problem::bad("give a signed note as `checkpoint`, or start the server with --key")),
    }
}

/// A note that does not fit the log is the caller's news, and no fault of the server's.
fn against_a_note(proof: index_ledger_core::Result<Proof>) -> Answer<Proof> {
    proof.map_err(|error| match error {
        index_ledger_core::Error::Failed(cause) => Problem::new(hyper::StatusCode::CONFLICT, cause),
        other => other.into(),
    })
}

pub fn inclusion(call: &Call, view: &View) -> Answer<Proof> {
    against_a_note(view.prove_inclusion(call.parameters.required("seq")?, &target(call, view)?))
}

pub fn consistency(call: &Call, view: &View) -> Answer<Proof> {
    let earlier = note(call, "extends")?.ok_or_else(|| Problem::bad("parameter `extends` is missing"))?;
    against_a_note(view.prove_consistency(&earlier, &target(call, view)?))
}

pub fn report(call: &Call, view: &View) -> Answer {
    let (given, mut query) = (&call.parameters, ReportQuery::new(call.parameters.required("index")?));
    (query.from, query.to) = (given.optional("from")?, given.optional("to")?);
    let format: ReportFormat = given.or_default("format")?;
    let name = |to, position| format!("report-{}-{to}-position-{position}.{format}", query.index);
    if format == ReportFormat::Xlsx {
        let days = view.reperform(&query)?;
        let workbook = index_ledger_report::workbook(&days).map_err(Problem::internal)?;
        return Ok(reply::download(reply::whole(WORKBOOK, workbook), &name(days.to, days.position)));
    }
    let report =
        call.service.key.as_ref().map_or_else(|| view.report(&query), |key| view.signed_report(&query, key))?;
    let reply = match format {
        ReportFormat::Html => reply::whole(reply::HTML, index_ledger_report::report_html(&report)?),
        _ => reply::json(&report)?,
    };
    Ok(reply::download(reply, &name(report.to, report.position)))
}

/// Whatever a complainant sent is only ever saved, and never shown as a page of this site.
pub fn personal_item(call: &Call, view: &View) -> Answer {
    let (id, seq): (String, Seq) = (call.parameters.required("id")?, call.parameters.required("seq")?);
    let item = view.attachment(&id, seq)?;
    tracing::info!("{:?} fetched item #{seq} of complaint {id:?}", call.caller.as_ref().map(|grant| &grant.name));
    Ok(reply::download(reply::whole(BYTES, item.content), item.name.as_str()))
}
