//! Lists from the log itself: events by filter, and the values of a series.

use super::page::{Content, Page, choice, text_field};
use super::sheet::{PAGE_ROWS, empty};
use crate::api::questions::event_filter;
use crate::reply::Answer;
use index_ledger_events::{Kind, Seq};
use index_ledger_finance::At;
use index_ledger_indices::Table;
use index_ledger_report::{Part, Present, Sheet};
use maud::{Markup, html};

/// A sheet's tables, with the latest row first.
fn latest_first(page: &Page, sheet: Sheet) -> Markup {
    html! { @for part in sheet.parts { @if let Part::Table(_, table) = part {
        (page.table("", &Table { rows: table.rows.into_iter().rev().collect(), ..table }))
    } } }
}

pub fn events(page: &Page) -> Answer<Content> {
    let (mut query, before) = (event_filter(page.call)?, page.given.optional::<Seq>("before")?);
    let day = page.at.map(|at| At::from(at.utc_date()));
    (query.from, query.to, query.limit, query.last) = (day, page.at, Some(PAGE_ROWS), query.after.is_none());
    let view = before.map_or_else(|| page.view.clone(), |before| page.view.earlier(before.previous()));
    let found = view.events(&query)?;
    let start = page.here().without(&["after", "before"]);
    let older =
        found.events.first().filter(|_| found.more || !query.last).map(|it| start.clone().with("before", it.seq));
    let has_newer = before.is_some() || (found.more && !query.last);
    let newer = found.events.last().filter(|_| has_newer).map(|it| start.clone().with("after", it.seq));
    let kinds = [""].into_iter().chain(Kind::ALL.iter().map(|kind| kind.as_str()));
    let body = html! {
        (page.form(&["kind", "series", "actor"], html! {
            (choice("Kind", "kind", page.given.text("kind"), kinds))
            (text_field("Subject", "series", page.given, "name or pattern"))
            (text_field("Actor", "actor", page.given, "anyone"))
        }))
        @if found.events.is_empty() { (empty("No event matches. Clear a filter, or the date in Value at.")) }
        (latest_first(page, found.sheet()))
        nav.pager aria-label="Pages" {
            @if let Some(newer) = newer { a href=(start) { "Newest" } a rel="prev" href=(newer) { "Newer" } }
            @if let Some(older) = older { a rel="next" href=(older) { "Older" } }
        }
    };
    let csv = page.csv("events").maybe("from", day).maybe("to", page.at).with("position", view.position());
    let csv =
        ["kind", "series", "actor", "after"].iter().fold(csv, |link, name| link.maybe(name, page.given.text(name)));
    Ok(Content::new("Log", body)
        .subtitle(
            day.map_or("The latest first".to_owned(), |day| format!("Events that apply on {day}, the latest first")),
        )
        .action("Every date", day.map(|_| page.here().without(&["at"])))
        .action("This page as CSV", csv.with(if query.last { "last" } else { "limit" }, PAGE_ROWS)))
}

pub fn series(page: &Page) -> Answer<Content> {
    let all = page.view.series_list()?.series;
    let Some(name) = page.given.text("series") else {
        let (shown, pager) = page.paged(&all, PAGE_ROWS);
        let body = html! {
            (page.form(&["series"], text_field("Series", "series", page.given, "its name")))
            @if all.is_empty() { (empty("No quote or fixing is recorded at this position. `index-ledger import` loads a file.")) } @else {
                div.scroll { table {
                    thead { tr { th { "Series" } th { "Kind" } th { "Latest" } th.figure { "Value" } th.figure { "Event" } } }
                    tbody { @for it in shown { tr {
                        td.word { a href=(page.here().with("series", &it.series)) { (index_ledger_report::printable(it.series.as_str())) } }
                        td.word { (it.latest.kind) }
                        td.word { (page.value("", &it.latest.at.into())) }
                        td.figure { (it.latest.value) }
                        td.figure { (page.seq(it.latest.seq)) }
                    } } }
                } }
                (pager)
            }
        };
        return Ok(Content::new("Series", body).subtitle("Quotes and fixings, each with its latest value"));
    };
    // A year of closes is a short list, but a year of ticks is past the limit.
    let to = page.at.or(all.iter().find(|it| it.series.as_str() == name).map(|it| it.latest.at.utc_date().into()));
    let since = |days: i32| {
        let from = to.map(|to| At::from(to.utc_date().plus_days(-days)));
        page.view.series(name, from, to).map(|values| (from, values))
    };
    let (from, values) = since(365).or_else(|_| since(0))?;
    let body = html! {
        @if values.values.is_empty() { (empty("It has no values in this period. Try another date in Value at.")) }
        (latest_first(page, values.sheet()))
    };
    Ok(Content::new(name, body)
        .subtitle(from.zip(to).map(|(from, to)| format!("From {from} to {to}, after corrections")).unwrap_or_default())
        .action("Earlier", from.map(|from| page.here().with("at", from.utc_date().plus_days(-1))))
        .action("Its events", page.link("/events").without(&["at"]).with("series", name))
        .action("CSV", page.csv("series").with("series", name).maybe("from", from).maybe("to", to)))
}
