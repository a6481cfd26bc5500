//! One event: where it came from, what became of it, and the proof that it is in the log.

use super::attention::signing_command;
use super::level::workings;
use super::page::{Content, Page};
use super::sheet::message;
use crate::api::questions;
use crate::operations::CORRECT;
use crate::reply::Answer;
use index_ledger_core::{LevelView, Shown};
use index_ledger_events::{Event, Kind, Seq, facts::Standing};
use index_ledger_indices::{Cell, Table, row};
use index_ledger_report::{Part, Present, SourceRow, label, printable};
use maud::{Markup, html};

pub fn event(page: &Page) -> Answer<Content> {
    let shown = questions::event(page.call, page.view)?;
    let (seq, event, sheet) = (shown.record.seq, &shown.record.event, shown.sheet());
    let (fields, content): (Vec<_>, Vec<_>) = sheet.parts.iter().partition(|part| matches!(part, Part::Fields(_)));
    let body = html! {
        (succession(page, &shown)?)
        @if matches!(shown.standing, Some(Standing::Proposed | Standing::Urgent)) { (signing_command(&[seq])) }
        @if matches!(event, Event::Restatement(_)) { section #notice { (page.sheet(&page.view.notice(seq)?.sheet())) } }
        @if shown.record.origin.is_some() { section #source { (source(page, seq)) } }
        div.columns { section { h2 { "Provenance" } (page.parts(fields)) } section { (page.parts(content)) } }
        @match event {
            Event::Publication(it) if it.level.is_some() => {
                h2 { "How it was calculated" }
                @match page.view.explain_publication(seq) {
                    Ok(explanation) => (workings(page, &explanation)),
                    Err(error) => p.alert { (error) },
                }
            }
            _ => {}
        }
    };
    let kind = if let Event::Correction(it) = event { it.was.kind() } else { event.kind() };
    let (subject, at) = (event.subject(), event.at());
    let series = subject.filter(|_| matches!(kind, Kind::Quote | Kind::Fixing));
    let index = subject.filter(|_| matches!(event, Event::Publication(_)));
    let about = [subject.map(str::to_owned), at.map(|at| at.to_string())].into_iter().flatten().collect::<Vec<_>>();
    Ok(Content::new(format!("{} #{seq}", label(event.word())), body)
        .subtitle(about.join(" · "))
        .action("Correct", page.offer(&CORRECT).filter(|_| kind.is_correctable()).map(|form| form.with("seq", seq)))
        .action("Series", series.map(|name| page.link("/series").with("series", name).maybe("at", at)))
        .action("Index", index.map(|code| page.index(code).maybe("at", at)))
        .action("Impact", kind.is_correctable().then(|| page.link("/impact").with("seq", seq)))
        .action("Replay the day", at.map(|at| page.link("/replay").with("at", at.utc_date())))
        .action("Complaint", subject.filter(|_| kind == Kind::Complaint).map(|id| page.link("/complaints").under(id)))
        .action("Proof", page.event(seq).under("proof"))
        .action("JSON", page.api(&format!("events/{seq}"))))
}

/// The row as the file has it. The rest of the page still stands if the file is gone or damaged.
fn source(page: &Page, seq: Seq) -> Markup {
    match SourceRow::of(page.view, seq) {
        Err(error) => html! { h2 { "Source row" } p.muted { (error) } },
        Ok(source) => html! {
            h2 { "Source row: line " (source.row) " of " (printable(&source.file)) }
            div.scroll tabindex="0" { table {
                thead { tr { @for cell in &source.cells { th { (printable(&cell.column)) } } } }
                tbody { tr { @for cell in &source.cells { td { code { (printable(&cell.text)) } } } } }
            } }
            p.muted { "Read just now from the kept file, which matches the hash in the log." }
        },
    }
}

/// What stands in its place, and what it stands in place of.
fn succession(page: &Page, shown: &Shown) -> Answer<Markup> {
    let (seq, event) = (shown.record.seq, &shown.record.event);
    let successor = match event {
        Event::Publication(it) => {
            let mut query = index_ledger_core::LevelsQuery::default();
            (query.indices, query.from, query.to) = (vec![(&it.index).into()], Some(it.date), Some(it.date));
            (query.view, query.snapshots) = (LevelView::Official, it.slot.is_some());
            let official =
                page.view.levels(&query)?.levels.into_iter().find(|row| row.index == it.index && row.time == it.slot);
            official.and_then(|row| row.publication).filter(|official| *official != seq)
        }
        _ => shown.superseded_by,
    };
    Ok(html! {
        @if let Some(by) = successor {
            p.alert { "Superseded by " (page.seq(by)) ": " (page.prose(&page.view.record(by)?.event.summary())) }
        }
        @if let Event::Correction(it) = event { p.note { "It supersedes " (page.seq(it.supersedes)) ", which stays on record." } }
    })
}

/// It has a page of its own, since making it reads the whole log.
pub fn proof(page: &Page) -> Answer<Content> {
    let seq: Seq = page.given.required("seq")?;
    let (statement, block) = page.view.audit_path(seq)?;
    let is_signed = page.call.service.key.is_some();
    let fields = [
        ("event", Cell::from(seq)),
        ("block", block.height.into()),
        ("block_hash", block.hash.to_string().into()),
        ("ledger", statement.origin.into()),
        ("blocks", statement.size.into()),
        ("root_hash", statement.root.to_string().into()),
    ];
    let path = (1_u32..).zip(&block.path).map(|(step, hash)| row![step, hash.to_string()]);
    let body = html! {
        (page.fields(&fields.map(|(name, value)| (name.to_owned(), value))))
        (page.table("The audit path, from the block up to the root", &Table::new("", &["step", "hash"], path)))
        p.note { (message(match is_signed {
            true => "The download has the block itself and a signed checkpoint. `index-ledger verify --proof` checks it with the public key alone.",
            false => "This server has no key, so the root is unsigned. For a proof that leads to a checkpoint you hold, run `index-ledger prove`.",
        })) }
    };
    Ok(Content::new(format!("Proof that the log holds #{seq}"), body)
        .subtitle("An RFC 6962 inclusion proof of the event's block")
        .action("Event", page.event(seq))
        .action("Download", is_signed.then(|| page.api(&format!("events/{seq}/proof")))))
}
