//! One level as known at two times, side by side.

use super::index::{moment, summary};
use super::level::when;
use super::page::{Content, Page, choice, text_field, time};
use super::sheet::{empty, headline};
use crate::reply::Answer;
use index_ledger_core::{Error, Explanation, Figure, LevelView, View};
use index_ledger_events::Seq;
use index_ledger_finance::At;
use index_ledger_indices::Cell;
use index_ledger_report::Present;
use maud::{Markup, html};

pub fn compare(page: &Page) -> Answer<Content> {
    let view: LevelView = page.given.or_default("view")?;
    let mut codes: Vec<_> = page.view.catalogue()?.all().iter().map(|lineage| lineage.code.as_str()).collect();
    codes.sort_unstable();
    let form = page.form(
        &["index", "view", "earlier", "earlier_position"],
        html! {
            (choice("Index", "index", page.given.text("index"), codes))
            (choice("Level", "view", Some(view.as_str()), LevelView::ALL.iter().map(|view| view.as_str())))
            (text_field("Against what was known at", "earlier", page.given, "its first publication"))
        },
    );
    let Some(code) = page.given.text("index") else {
        let advice = "Choose an index, and a date in Value at. The level as known at an earlier time is set beside the \
            level as known now, with the events that moved it.";
        return Ok(Content::new("Compare two knowledge times", html! { (form) (empty(advice)) }));
    };
    let at = moment(page, &summary(page.view, code)?);
    let earlier = match page.given.prefix("earlier", "earlier_position")? {
        Some(prefix) => page.call.service.ledger.view(prefix)?.position(),
        None => match page.view.state(code, at, LevelView::First) {
            Ok(first) => first.figure.publication.unwrap_or(page.view.position()),
            Err(Error::NotFound(_) | Error::NoLevel(_)) => page.view.position(),
            Err(error) => return Err(error.into()),
        },
    };
    let comparison = page.view.compare(earlier, code, at, view)?;
    let sides = [(page.view.earlier(earlier), &comparison.earlier), (page.view.clone(), &comparison.later)];
    let explained =
        |(side, figure): &(View, &Option<Figure>)| figure.as_ref().map(|_| side.explain(code, at, view)).transpose();
    let explanations = [explained(&sides[0])?, explained(&sides[1])?];
    let body = html! {
        (form)
        div.sides { @for (heading, (side, figure)) in ["Earlier", "Later"].iter().zip(&sides) {
            (card(page, heading, side, figure.as_ref(), (at, view))?)
        } }
        (page.sheet(&comparison.sheet()))
        (figures(page, &explanations))
    };
    let csv =
        page.csv("compare").with("index", code).with("at", at).with("view", view).with("earlier_position", earlier);
    let moment = comparison.later.as_ref().map_or(format!("at {at}"), when);
    Ok(Content::new(format!("{code} {moment}"), body)
        .subtitle("As known at two times")
        .action("Index", page.index(code))
        .action("CSV", csv))
}

fn card(
    page: &Page,
    heading: &str,
    side: &View,
    figure: Option<&Figure>,
    (at, view): (At, LevelView),
) -> Answer<Markup> {
    let position = side.position();
    Ok(html! {
        section {
            h2 { (heading) ": position " (position) @if position != Seq::GENESIS { ", known " (time(side.record(position)?.known_at)) } }
            @if let Some(figure) = figure {
                (headline(figure))
                @let link = page.level(&figure.index, at, view).without(&["known_at"]).with("position", position);
                p { @if let Some(level) = figure.level { (level) " · " } a href=(link) { "Calculation" } }
            } @else {
                p.muted { "There was no such level." }
            }
        }
    })
}

/// Every term, and each input that is not the same on both sides.
fn figures(page: &Page, sides: &[Option<Explanation>; 2]) -> Markup {
    let [Some(earlier), Some(later)] = sides else { return html! {} };
    let mut rows: Vec<(String, [Cell; 2])> = Vec::new();
    for (place, (own, other)) in [(earlier, later), (later, earlier)].into_iter().enumerate() {
        let terms = own.trace.terms.iter().map(|term| (format!("{}: {}", term.name, term.meaning), term.value.clone()));
        let inputs = own.trace.inputs.iter().filter(|input| !other.trace.inputs.contains(input)).map(|input| {
            let [seq, at] = [input.seq.map(|seq| format!(" (#{seq})")), input.at.map(|at| format!(" on {at}"))];
            let name = format!("Input: {} {}{}", input.kind, input.subject, at.unwrap_or_default());
            (name, Cell::from(format!("{}{}", input.value, seq.unwrap_or_default())))
        });
        for (name, value) in terms.chain(inputs) {
            let mut values = [Cell::Empty, Cell::Empty];
            match rows.iter_mut().find(|row| row.0 == name && row.1[place] == Cell::Empty) {
                Some((_, values)) => values[place] = value,
                None => {
                    values[place] = value;
                    rows.push((name, values));
                }
            }
        }
    }
    let (rows, pager) = page.paged(&rows, super::sheet::PAGE_ROWS);
    html! {
        @if !rows.is_empty() {
            h2 { "The two calculations" }
            div.scroll { table {
                thead { tr { th { "Term or input" } th.figure { "Earlier" } th.figure { "Later" } } }
                tbody { @for (name, values @ [before, after]) in rows { tr {
                    td.prose { (name) }
                    @for value in values { td class={"figure" @if before != after { " differs" }} { (page.value("", value)) } }
                } } }
            } }
            (pager)
        }
    }
}
