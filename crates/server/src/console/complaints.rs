//! The register of complaints, and one complaint's file.

use super::link::Link;
use super::page::{Content, Page, time};
use super::sheet::{empty, message, tabs, tag};
use crate::api::questions;
use crate::operations::{ASSIGN_COMPLAINT, CLOSE_COMPLAINT, INVESTIGATE_COMPLAINT, OPEN_COMPLAINT, Operation};
use crate::reply::Answer;
use index_ledger_core::{ComplaintFile, LevelView, PersonalItem};
use index_ledger_report::{Part, Present, printable};
use maud::{Markup, html};

/// Details longer than this are only offered for download.
const SHOWN_BYTES: usize = 16 << 10;

pub fn register(page: &Page) -> Answer<Content> {
    let (register, all) = (questions::complaints(page.call, page.view)?, page.given.or_default::<bool>("all")?);
    let choices = [("open", page.here().without(&["all"])), ("all", page.here().with("all", true))];
    let body = html! {
        div.filters { (tabs("Which", if all { "all" } else { "open" }, choices)) }
        (page.parts(&register.sheet().parts))
        @if register.complaints.is_empty() {
            (empty(if all { "There has been no complaint. `index-ledger complaint open` records one." } else { "No complaint is open." }))
        }
    };
    Ok(Content::new("Complaints", body)
        .subtitle("The oldest first")
        .action("Open a complaint", page.offer(&OPEN_COMPLAINT))
        .action("CSV", page.csv("complaints").with("all", all)))
}

pub fn file(page: &Page) -> Answer<Content> {
    let shown = questions::complaint(page.call, page.view)?;
    let (file, investigation) = (&shown.complaint, page.view.investigation(shown.complaint.id.as_str()));
    let is_listing = |part: &&Part| !matches!(part, Part::Text(_));
    let body = html! {
        p.note { (printable(file.summary.as_str())) }
        (page.parts(&shown.sheet().parts))
        h2 { "The disputed days, as known then and now" }
        @match &investigation {
            Ok(investigation) => (page.parts(investigation.sheet().parts.iter().filter(is_listing))),
            Err(error) => p.alert { (message(&error.to_string())) },
        }
        @if !file.items.is_empty() {
            h2 { "The complainant's details and attachments" }
            @if page.call.caller.as_ref().is_some_and(|grant| grant.complaints) {
                @for item in &file.items { (personal(page, file, item)) }
            } @else {
                (empty("These are shown only to a token made with `token add NAME --complaints`."))
            }
        }
    };
    let step = |operation: &Operation| {
        page.offer(operation).filter(|_| file.outcome.is_none()).map(|form| form.with("id", &file.id))
    };
    let is_theirs = page.call.caller.as_ref().is_some_and(|grant| file.investigator.as_ref() == Some(&grant.name));
    let disputed = match investigation.ok().and_then(|it| it.sent?.explain_at) {
        Some(instant) => page.level(&file.index, instant, LevelView::First),
        None => page.level(&file.index, file.from, LevelView::Official),
    };
    Ok(Content::new(format!("Complaint {}", file.id), body)
        .subtitle(format!("About {} from {} to {} · opened {}", file.index, file.from, file.to, time(file.opened_at)))
        .action("Assign", step(&ASSIGN_COMPLAINT))
        .action("Record a finding", step(&INVESTIGATE_COMPLAINT).filter(|_| is_theirs))
        .action("Close", step(&CLOSE_COMPLAINT))
        .action("Explain", disputed)
        .action("Index", page.index(&file.index).with("at", file.from))
        .action("Compare", page.link("/compare").with("index", &file.index).with("at", file.from))
        .action("Report", page.report(&file.index, file.from, file.to))
        .action("Workbook", page.report(&file.index, file.from, file.to).with("format", "xlsx")))
}

fn personal(page: &Page, file: &ComplaintFile, item: &PersonalItem) -> Markup {
    let download = Link::to("/api/v1/complaints").under(&file.id).under("items").under(item.seq);
    let details = (item.seq == file.seq).then(|| page.view.attachment(file.id.as_str(), item.seq));
    html! {
        p {
            (if details.is_some() { "Details, given at " } else { "Attachment " }) (page.seq(item.seq)) ": "
            @match (item.erased_by, &details) {
                (Some(by), _) => { (tag("erased")) "by " (page.seq(by)) }
                (_, Some(Err(error))) => (message(&error.to_string())),
                _ => a href=(download) { "download" },
            }
        }
        @if let Some(Ok(details)) = details
            && let Some(text) = str::from_utf8(&details.content).ok().filter(|text| text.len() <= SHOWN_BYTES)
        {
            pre { (printable(&text.replace("\r\n", "\n").replace('\t', "    "))) }
        }
    }
}
