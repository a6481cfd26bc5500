//! Tables and worked calculations as HTML.

use crate::{label, printable};
use index_ledger_core::Explanation;
use index_ledger_indices::{Cell, Table, row};
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// Text longer than this may wrap.
const LONG: usize = 28;
/// A table with more rows than this is folded on screen. It prints in full.
const MANY_ROWS: usize = 25;

/// A printable page that loads nothing.
pub(super) fn page(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("report.css"))) (PreEscaped(crate::chart::STYLE)) }
            }
            body { (body) }
        }
    };
    page.into_string()
}

pub(super) fn cell(cell: &Cell) -> Markup {
    html! {
        @match cell {
            Cell::Event(seq) => a href={ "#e" (seq) } { "#" (seq) },
            other => (printable(&other.to_string())),
        }
    }
}

/// A table without its empty columns. If it is `anchored`, links to an event lead to the row that starts with it.
pub(super) fn rows(table: &Table, anchored: bool) -> Markup {
    let cells = |place: usize| table.rows.iter().filter_map(move |row| row.get(place));
    let shown =
        table.columns.iter().enumerate().filter(|(place, _)| cells(*place).any(|it| !it.to_string().is_empty()));
    let is_figure = |place| cells(place).all(|it| matches!(it, Cell::Empty | Cell::Number(_) | Cell::Count(_)));
    let shown: Vec<_> = shown.map(|(place, name)| (place, name, is_figure(place))).collect();
    let anchor = |row: &[Cell]| match row.first() {
        Some(Cell::Event(seq)) if anchored => Some(format!("e{seq}")),
        _ => None,
    };
    let whole = html! {
        .scroll { table {
            thead { tr { @for (_, name, is_figure) in &shown { th.figure[*is_figure] scope="col" { (label(name)) } } } }
            tbody { @for row in &table.rows { tr id=[anchor(row)] {
                @for (place, _, is_figure) in &shown {
                    @let value = row.get(*place).unwrap_or(&Cell::Empty);
                    @let is_long = matches!(value, Cell::Text(text) if text.len() > LONG);
                    td class=[is_figure.then_some("figure").or(is_long.then_some("long"))] { (cell(value)) }
                }
            } } }
        } }
    };
    if table.rows.len() > MANY_ROWS { folded(&format!("{} rows", table.rows.len()), &whole) } else { whole }
}

/// Something that a reader opens only if they want it.
pub(super) fn folded(summary: &str, content: &Markup) -> Markup {
    html! { details { summary { (summary) } (content) } }
}

/// A table, or a sentence if it has no rows.
pub(super) fn table_or(table: &Table, anchored: bool, none: &str) -> Markup {
    html! { @if table.rows.is_empty() { p.quiet { (none) } } @else { (rows(table, anchored)) } }
}

pub(super) fn calculation(it: &Explanation) -> Markup {
    let (figure, trace) = (&it.figure, &it.trace);
    let inputs = trace.inputs.iter().map(|input| {
        let by = it.superseded.iter().find(|it| Some(it.seq) == input.seq).map(|it| it.by);
        row![
            input.seq,
            input.kind.as_str(),
            &input.subject,
            input.at,
            input.usage.as_str(),
            by,
            &input.value,
            &input.reason
        ]
    });
    let columns = ["seq", "kind", "subject", "at", "usage", "superseded_by", "value", "reason"];
    let terms = Table::of_terms("terms", &trace.terms);
    let inputs = Table::new("inputs", &columns, inputs);
    html! {
        h3 {
            (figure.index) ", " (figure.date) ": "
            @match figure.rounded { Some(level) => (level), None => "no level" }
            " " small { (figure.status) }
        }
        p.quiet {
            @if let Some(seq) = figure.publication { "Publication " (cell(&seq.into())) ". " }
            @if let Some(level) = figure.level { "Unrounded, " (level) ". " }
            "Calculated at position " (figure.calculated_at) " under " (figure.definition) " version "
            (figure.definition_version) ", calculation version " (figure.calculation_version) "."
        }
        @for doubt in &figure.doubts { p.warning { "It cannot be published: " (doubt) "." } }
        @if !trace.formula.is_empty() { pre { (trace.formula) } }
        @for table in [&terms].into_iter().chain(&trace.workings).chain([&inputs]).filter(|it| !it.rows.is_empty()) {
            h4 { (label(&table.name)) }
            (rows(table, false))
        }
        @for note in &trace.notes { p { (note) } }
        @for upstream in &it.built_on { .upstream { (calculation(upstream)) } }
    }
}
