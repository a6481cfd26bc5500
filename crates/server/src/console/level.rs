//! How one level came about, and what corrections would do to published ones.

use super::index::{moment, summary};
use super::page::{Content, Page, time};
use super::sheet::headline;
use crate::api::questions;
use crate::operations::RESTATE;
use crate::reply::Answer;
use index_ledger_core::{Explanation, Figure, LevelStatus, LevelView};
use index_ledger_events::Event;
use index_ledger_report::{Part, Present};
use maud::{Markup, html};

pub fn when(figure: &Figure) -> String {
    figure.instant.map_or(format!("at the close of {}", figure.date), |instant| format!("at {} UTC", time(instant)))
}

/// A calculation, and under it those that it is built on.
pub fn workings(page: &Page, explanation: &Explanation) -> Markup {
    let mut own = explanation.clone();
    let (formula, built_on) = (std::mem::take(&mut own.trace.formula), std::mem::take(&mut own.built_on));
    let sheet = own.sheet();
    let (fields, rest): (Vec<_>, Vec<_>) = sheet.parts.iter().partition(|part| matches!(part, Part::Fields(_)));
    html! {
        (page.parts(fields))
        @for it in &own.superseded {
            p.alert { "The input " (page.seq(it.seq)) " has since been superseded by " (page.seq(it.by)) "." }
        }
        @if !formula.is_empty() { p.formula { (formula) } }
        (page.parts(rest))
        @for upstream in &built_on {
            section.upstream {
                h2 { "It is built on " a href=(page.index(&upstream.figure.index)) { (upstream.figure.index) } " " (when(&upstream.figure)) }
                (workings(page, upstream))
            }
        }
    }
}

pub fn explanation(page: &Page) -> Answer<Content> {
    let index = summary(page.view, &page.given.required::<String>("index")?)?;
    let (code, at, view) = (&index.index, moment(page, &index), page.given.or_default("view")?);
    let explanation = page.view.explain(code.as_str(), at, view)?;
    let figure = &explanation.figure;
    let restated = figure.publication.filter(|_| figure.status == LevelStatus::Restated);
    let decision = match restated.map(|seq| page.view.record(seq)).transpose()?.map(|record| record.event) {
        Some(Event::Publication(publication)) => publication.restatement,
        _ => None,
    };
    let body = html! {
        div.bar { (headline(figure)) (page.view_tabs(view)) }
        @if let Some(decision) = decision {
            p.note {
                "It was restated under " (page.seq(decision)) ". "
                a href=(page.level(code, at, LevelView::First)) { "See it as first published." }
            }
        }
        (workings(page, &explanation))
    };
    let asked = |link: super::link::Link| link.with("index", code).with("at", at).with("view", view);
    Ok(Content::new(format!("{code} {}", when(figure)), body)
        .subtitle(&index.title)
        .action("Index", page.index(code))
        .action("Replay the day", page.link("/replay").with("at", figure.date).with("index", code))
        .action("Compare", asked(page.link("/compare")))
        .action("CSV", asked(page.csv("explain")))
        .action("Report", page.report(code, figure.date, figure.date))
        .action("Workbook", page.report(code, figure.date, figure.date).with("format", "xlsx"))
        .action("Report JSON", page.report(code, figure.date, figure.date).with("format", "json")))
}

pub fn impact(page: &Page) -> Answer<Content> {
    let csv = ["seq", "index"].iter().fold(page.csv("impact"), |link, name| link.maybe(name, page.given.text(name)));
    let impact = questions::impact(page.call, page.view)?;
    let mut awaiting = if page.offer(&RESTATE).is_some() { page.view.awaiting(&[])? } else { Vec::new() };
    awaiting.retain(|it| impact.indices.iter().any(|index| index.awaiting.contains(&it.change.seq)));
    let body = html! { (page.task_list(awaiting.iter().map(|it| page.awaiting_task(it)).collect())) (page.sheet(&impact.sheet())) };
    Ok(Content::new("Impact", body)
        .subtitle("Where official levels differ from those recomputed with everything known")
        .action("CSV", csv))
}
