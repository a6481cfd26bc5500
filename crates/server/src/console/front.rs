//! The front page: how the ledger stands, and every index.

use super::page::{Content, Page, choice, time};
use super::sheet::{empty, flags, padding, tag};
use crate::reply::Answer;
use crate::watch::Verification;
use index_ledger_core::{IndexSummary, LevelView, LevelsQuery, Urgency};
use index_ledger_events::{Flags, Scope, listed};
use index_ledger_finance::{Date, Number};
use index_ledger_report::label;
use maud::{Markup, html};
use std::collections::BTreeSet;

const PAGE_INDICES: usize = 150;
/// How far back to look for the last level on or before a date. No run of holidays is longer.
const LOOK_BACK_DAYS: i32 = 14;

/// The level shown beside an index.
struct Latest {
    status: &'static str,
    level: Option<(Date, Number)>,
    flags: Flags,
}

pub fn indices(page: &Page) -> Answer<Content> {
    let mut all = page.view.indices(&[])?.indices;
    all.sort_by(|a, b| a.family.cmp(&b.family));
    let (search, family) = (page.given.text("search").unwrap_or_default().to_lowercase(), page.given.text("family"));
    let is_sought = |it: &&IndexSummary| {
        let text = format!("{} {} {}", it.index, it.title, it.definition).to_lowercase();
        family.is_none_or(|family| it.family.as_str() == family) && search.split(' ').all(|word| text.contains(word))
    };
    let found: Vec<_> = all.iter().filter(is_sought).collect();
    let (shown, pager) = page.paged(&found, PAGE_INDICES);
    let rows: Vec<_> = shown.iter().zip(latest(page, shown)?).collect();
    let decimals = rows.iter().filter_map(|(_, latest)| Some(latest.level?.1.decimals())).max().unwrap_or(0);
    let families: BTreeSet<_> = all.iter().map(|it| it.family.as_str()).chain([""]).collect();
    let body = html! {
        (tiles(page)?)
        @if all.is_empty() {
            (empty("No index is defined at this position. `index-ledger define` adds one, and `index-ledger demo` builds a ledger to explore."))
        } @else {
            (page.form(&["search", "family"], html! {
                label { "Search" input type="search" name="search" value=[page.given.text("search")] accesskey="/" placeholder="code or title"; }
                (choice("Family", "family", family, families))
            }))
            @if found.is_empty() { (empty("No index matches. Try fewer words, or another family.")) } @else {
                div.scroll { table.indices {
                    thead { tr { th { "Index" } th { "Title" } th.figure { "Level" } th { "Date" } th { "Status" } } }
                    @for group in rows.chunk_by(|a, b| a.0.family == b.0.family) { tbody {
                        @if let Some((first, _)) = group.first() {
                            @let count = found.iter().filter(|it| it.family == first.family).count();
                            tr.group { th colspan="5" scope="rowgroup" { (label(&first.family.as_str().replace('-', " "))) span { (count) } } }
                        }
                        @for (index, latest) in group { (row(page, index, latest, decimals)) }
                    } }
                } }
                (pager)
            }
        }
    };
    let subtitle = match page.at {
        Some(at) => format!("The official close of {}, or the last before it", at.utc_date()),
        None => "The last close published".to_owned(),
    };
    Ok(Content::new("Indices", body).subtitle(subtitle).action("CSV", page.csv("indices")))
}

fn latest(page: &Page, indices: &[&IndexSummary]) -> Answer<Vec<Latest>> {
    let Some(date) = page.at.map(|at| at.utc_date()).filter(|_| !indices.is_empty()) else {
        let last = |it: &&IndexSummary| Latest {
            status: it.status.as_str(),
            level: it.last_published.zip(it.rounded),
            flags: it.flags,
        };
        return Ok(indices.iter().map(last).collect());
    };
    let mut query = LevelsQuery::default();
    query.indices = indices.iter().map(|it| Scope::from(&it.index)).collect();
    (query.from, query.to) = (Some(date.plus_days(-LOOK_BACK_DAYS)), Some(date));
    let levels = page.view.levels(&query)?.levels;
    let on_date = |it: &&IndexSummary| match levels.iter().rfind(|row| row.index == it.index) {
        Some(row) => Latest { status: row.status.as_str(), level: Some((row.date, row.rounded)), flags: row.flags },
        None => Latest { status: "no_level", level: None, flags: Flags::default() },
    };
    Ok(indices.iter().map(on_date).collect())
}

fn row(page: &Page, index: &IndexSummary, latest: &Latest, decimals: u32) -> Markup {
    html! {
        tr {
            td.word { a href=(page.index(&index.index)) { (index.index) } }
            td.prose { (index.title) }
            td.figure { @if let Some((date, level)) = latest.level {
                a href=(page.level(&index.index, date, LevelView::Official)) { (level) } (padding(&level.into(), decimals))
            } }
            td.word { @if let Some((date, _)) = latest.level { (date) } }
            td.word { (tag(latest.status)) (flags(latest.flags)) }
        }
    }
}

fn tiles(page: &Page) -> Answer<Markup> {
    let attention = page.view.attention(&[])?;
    let matters = [
        (attention.stale.len(), "Indices on stale inputs", "/attention"),
        (attention.overdue.len() + attention.undefined.len(), "Indices overdue", "/attention"),
        (attention.held.len(), "Levels held back", "/attention"),
        (
            attention.breaches.iter().filter(|it| it.breach.confirmation.is_none()).count(),
            "Values beyond a limit",
            "/attention",
        ),
        (attention.awaiting.len() + attention.departures.len(), "Corrections undecided", "/attention"),
        (attention.decisions.len(), "Decisions to sign or ratify", "/attention"),
        (attention.unreviewed.len(), "Changes to review", "/attention"),
        (attention.complaints.len(), "Complaints open", "/complaints"),
    ];
    let verification = page.call.service.watch.verification();
    Ok(html! {
        div.tiles {
            @match &verification {
                None => div.tile { strong { "Verifying" } "The first check is under way" },
                Some(Verification { at, outcome: Ok(verified) }) => {
                    div.tile.good { strong { "Verified" } (time(*at)) ", to #" (verified.position) }
                }
                Some(Verification { at, .. }) => div.tile.bad { strong { "Does not verify" } (time(*at)) },
            }
            @for (count, what, path) in matters {
                a class={"tile" @if count > 0 { " warn" }} href=(page.link(path)) { strong { (count) } (what) }
            }
        }
        @let near = attention.overdue.iter().filter(|it| it.urgency == Some(Urgency::Near));
        @if let Some(deadline) = near.clone().filter_map(|it| it.deadline).min() {
            p.alert role="alert" { "Not published, and due by " (time(deadline)) ": " (listed(near.map(|it| &it.index))) "." }
        }
        @if let Some(ahead) = &attention.ahead { p.alert role="alert" { (ahead) } }
        @if let Some(Err(error)) = verification.map(|it| it.outcome) { p.alert role="alert" { (error) } }
    })
}
