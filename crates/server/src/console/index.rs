//! One index: its three levels through time, what was corrected and decided, and what it holds.

use super::page::{Content, Page};
use super::sheet::{empty, flags, headline, tabs, tag};
use crate::reply::{Answer, Problem};
use index_ledger_core::{Error, EventQuery, IndexSummary, LevelRow, LevelView, LevelsQuery, View};
use index_ledger_events::{Event, Kind, Record, Scope, worded};
use index_ledger_finance::{At, Date, Instant};
use index_ledger_indices::{Table, row};
use index_ledger_report::chart::{Chart, Line, Mark, Point};
use index_ledger_report::{Part, Present};
use maud::{Markup, html};
use std::collections::{BTreeMap, BTreeSet};

const PAGE_DAYS: usize = 30;
/// The order in which the three levels are drawn and tabled.
const VIEWS: [(LevelView, &str); 3] =
    [(LevelView::First, "First published"), (LevelView::Official, "Official"), (LevelView::Recomputed, "Recomputed")];

worded! {
    /// How much history is shown, around the date chosen.
    #[derive(Default)]
    pub enum Span {
        Month = "month",
        Quarter = "quarter",
        #[default]
        Year = "year",
        All = "all",
    }
}

/// An index by its exact code.
pub fn summary(view: &View, code: &str) -> Answer<IndexSummary> {
    let scope: Scope = code.parse().map_err(Problem::bad)?;
    let found = view.indices(&[scope])?.indices.into_iter().find(|it| it.index.as_str() == code);
    found.ok_or_else(|| Problem::not_found(format!("{code} names several indices: choose one on the front page")))
}

/// The time chosen, or else the index's last day.
pub fn moment(page: &Page, index: &IndexSummary) -> At {
    page.at.unwrap_or(index.last_published.or(index.last_input).unwrap_or(index.base_date).max(index.base_date).into())
}

/// Sets having no level, which a page can show, apart from failing.
pub fn or_reason<T>(result: Result<T, Error>) -> Answer<Result<T, String>> {
    match result {
        Err(Error::NoLevel(reason) | Error::NotFound(reason)) => Ok(Err(reason)),
        other => Ok(Ok(other?)),
    }
}

pub fn index(page: &Page) -> Answer<Content> {
    let index = summary(page.view, &page.given.required::<String>("index")?)?;
    let (code, at) = (&index.index, moment(page, &index));
    let (view, span): (LevelView, Span) = (page.given.or_default("view")?, page.given.or_default("span")?);
    let (from, to) = range(&index, at.utc_date(), span);
    let mut query = LevelsQuery::default();
    (query.indices, query.from, query.to) = (vec![code.into()], Some(from), Some(to));
    let (mut days, mut stops) = (BTreeMap::<Date, [Option<LevelRow>; 3]>::new(), BTreeSet::new());
    let mut without_level = Vec::new();
    for (place, (shown, _)) in VIEWS.iter().enumerate() {
        query.view = *shown;
        let levels = page.view.levels(&query)?;
        stops.extend(levels.stopped.into_iter().map(|stop| (stop.date, stop.reason)));
        without_level.extend(levels.without_level.into_iter().filter(|it| it.index == *code && *shown == view));
        for level in levels.levels.into_iter().filter(|level| level.index == *code) {
            let date = level.date;
            days.entry(date).or_default()[place] = Some(level);
        }
    }
    let (state, events) = (or_reason(page.view.state(code.as_str(), at, view))?, bearing(page.view, &index, from, to)?);
    let listed = events.iter().rev().map(|it| {
        let event = &it.event;
        row![
            it.seq,
            it.known_at,
            it.asserted.then_some("asserted"),
            event.kind().as_str(),
            event.subject(),
            event.at(),
            it.actor.as_str(),
            event.summary()
        ]
    });
    let listed = Table::new("", &["seq", "known_at", "clock", "kind", "subject", "at", "actor", "summary"], listed);
    let body = html! {
        div.bar {
            @match &state {
                Ok(state) => { (headline(&state.figure)) span.muted { (super::level::when(&state.figure)) } }
                Err(reason) => p.alert { (reason) },
            }
            (page.view_tabs(view))
        }
        @if days.is_empty() { (empty("It has no levels in this period.")) } @else {
            div.bar {
                h2 { "Levels from " (from) " to " (to) }
                (tabs("Period", span.as_str(), Span::ALL.iter().map(|span| (span.as_str(), page.here().with("span", span)))))
            }
            (chart(page, &days, &events, at))
        }
        @for (date, reason) in &stops { p.alert { "No level" @if let Some(date) = date { " from " (date) } ": " (reason) "." } }
        @for it in &without_level { p.alert { "No level from " (it.from) " to " (it.to) ": it was " (it.reason) "." } }
        (page.table("Corrections and decisions", &listed))
        @if let Ok(state) = &state {
            (page.parts(state.sheet().parts.iter().filter(|part| !matches!(part, Part::Fields(_)))))
        }
        (history(page, &index, &days))
    };
    let asked = |name| page.csv(name).with("index", code).with("view", view);
    Ok(Content::new(code, body)
        .subtitle(format!(
            "{} · {} version {} · base date {}",
            index.title, index.definition, index.version, index.base_date
        ))
        .action("Calculation", state.is_ok().then(|| page.level(code, at, view)))
        .action("Replay the day", page.link("/replay").with("at", at.utc_date()).with("index", code))
        .action("Compare", page.link("/compare").with("at", at).with("index", code))
        .action("Report", state.as_ref().ok().map(|it| page.report(code, it.figure.date, it.figure.date)))
        .action(
            "Workbook",
            state.as_ref().ok().map(|it| page.report(code, it.figure.date, it.figure.date).with("format", "xlsx")),
        )
        .action("Levels CSV", asked("levels").with("from", from).with("to", to))
        .action("Holdings CSV", state.is_ok().then(|| asked("state").with("at", at))))
}

fn range(index: &IndexSummary, date: Date, span: Span) -> (Date, Date) {
    let last = index.last_input.max(index.last_published).unwrap_or(index.base_date).max(index.base_date);
    let days = match span {
        Span::Month => 31,
        Span::Quarter => 92,
        Span::Year => 366,
        Span::All => return (index.base_date, last),
    };
    let to = date.max(index.base_date).plus_days(days / 2).min(last);
    (to.plus_days(-days).max(index.base_date), to)
}

/// The corrections of what an index reads, and the decisions on it, with those of the indices it is built on.
fn bearing(view: &View, index: &IndexSummary, from: Date, to: Date) -> Answer<Vec<Record>> {
    let lineages = view.catalogue()?.with_upstream([&index.index]);
    let mut read = view.names_read(index.index.as_str(), to)?;
    read.extend(lineages.iter().map(|lineage| lineage.definition().clone()));
    let covers = |scopes: &[Scope]| lineages.iter().any(|lineage| scopes.iter().any(|scope| lineage.is_in(scope)));
    let bears = |record: &Record| match &record.event {
        Event::Restatement(it) => it.indices.contains(&index.index),
        Event::CarryForward(it) => it.indices.contains(&index.index),
        Event::Exception(it) => covers(&it.indices),
        Event::Cessation(it) => covers(&it.indices),
        Event::Definition(it) if it.version == 1 => false,
        event => event.subject().is_some_and(|subject| read.contains(subject)),
    };
    let mut query = EventQuery::default();
    query.kinds = vec![Kind::Correction, Kind::Restatement, Kind::CarryForward, Kind::Exception];
    query.kinds.extend([Kind::Cessation, Kind::Rebalance, Kind::Definition]);
    (query.limit, query.last) = (Some(100_000), true);
    let mut events = view.events(&query)?.events;
    events.retain(|record| (from..=to).contains(&day_of(record)) && bears(record));
    Ok(events)
}

fn day_of(record: &Record) -> Date {
    record.event.at().map_or(record.known_at.utc_date(), At::utc_date)
}

fn chart(page: &Page, days: &BTreeMap<Date, [Option<LevelRow>; 3]>, events: &[Record], at: At) -> Markup {
    let line = |(place, (view, label)): (usize, &(LevelView, &str))| {
        let point = |level: &LevelRow| Point {
            at: Instant::start_of(level.date),
            value: level.rounded,
            link: Some(page.level(&level.index, level.date, *view).to_string()),
        };
        let points = days.values().filter_map(|day| day[place].as_ref()).map(point).collect();
        Line { label: label.to_string(), class: view.as_str(), points }
    };
    let mark = |record: &Record| Mark {
        at: Instant::start_of(day_of(record)),
        is_correction: record.event.kind() == Kind::Correction,
        label: format!("#{} {}: {:.200}", record.seq, record.event.kind(), record.event.summary()),
        link: page.event(record.seq).to_string(),
    };
    let (lines, marks) = (VIEWS.iter().enumerate().map(line).collect(), events.iter().map(mark).collect());
    Chart { lines, marks, chosen: Some(Instant::start_of(at.utc_date())), intraday: false }.draw()
}

fn history(page: &Page, index: &IndexSummary, days: &BTreeMap<Date, [Option<LevelRow>; 3]>) -> Markup {
    let days: Vec<_> = days.iter().rev().collect();
    let (shown, pager) = page.paged(&days, PAGE_DAYS);
    html! {
        @if !shown.is_empty() {
            h2 { "Levels by day" }
            div.scroll { table {
                thead { tr { th { "Date" } @for (_, label) in VIEWS { th.figure { (label) } } th { "Status" } th.figure { "Publication" } } }
                tbody { @for (date, levels @ [_, official, _]) in shown { tr {
                    td.word { a href=(page.here().with("at", date)) { (date) } }
                    @for ((view, _), level) in VIEWS.iter().zip(*levels) {
                        @let differs = level.as_ref().map(|it| it.rounded) != official.as_ref().map(|it| it.rounded);
                        td class={"figure" @if differs && level.is_some() { " differs" }} {
                            @if let Some(level) = level { a href=(page.level(&index.index, date, *view)) { (level.rounded) } }
                        }
                    }
                    td.word { @if let Some(level) = official { (tag(level.status.as_str())) (flags(level.flags)) } }
                    td.figure { @if let Some(seq) = official.as_ref().and_then(|it| it.publication) { (page.seq(seq)) } }
                } } }
            } }
            (pager)
        }
    }
}
