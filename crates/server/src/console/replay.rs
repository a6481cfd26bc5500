//! A day as a timeline, with its real-time levels where there are ticks.

use super::index::or_reason;
use super::page::{Content, Page, text_field};
use super::sheet::{PAGE_ROWS, empty, flags, tag};
use crate::reply::Answer;
use index_ledger_core::{Arrival, Error, LevelView, Replay, Replayed, Timing};
use index_ledger_events::{Scope, Seq};
use index_ledger_finance::Instant;
use index_ledger_indices::Cell;
use index_ledger_report::chart::{Chart, Line, Point};
use index_ledger_report::{Part, Present};
use maud::{Markup, html};
use std::num::NonZeroU32;

/// The seconds between two points of the chart.
const STEP: NonZeroU32 = NonZeroU32::MIN.saturating_add(299);

enum Moment<'a> {
    Input(&'a Arrival),
    Decision(&'a Arrival),
    Publication(&'a Replayed),
}

impl Moment<'_> {
    fn place(&self) -> (Seq, Instant) {
        match self {
            Self::Input(it) | Self::Decision(it) => (it.seq, it.known_at),
            Self::Publication(it) => (it.seq, it.known_at),
        }
    }
}

pub fn replay(page: &Page) -> Answer<Content> {
    let scopes: Vec<Scope> = page.given.optional("index")?.into_iter().collect();
    let last = || Ok::<_, Error>(page.view.indices(&scopes)?.indices.iter().filter_map(|it| it.last_published).max());
    let Some(date) = page.at.map_or_else(last, |at| Ok(Some(at.utc_date())))? else {
        return Ok(Content::new(
            "Replay",
            empty("Nothing is published yet. Give a date in Value at to see what arrived that day."),
        ));
    };
    let replay = page.view.replay_to(date, page.given.optional("time")?, &scopes)?;
    let mut moments: Vec<_> = replay.inputs.iter().map(Moment::Input).collect();
    moments.extend(
        replay.decisions.iter().map(Moment::Decision).chain(replay.publications.iter().map(Moment::Publication)),
    );
    moments.sort_by_key(Moment::place);
    let (shown, pager) = page.paged(&moments, PAGE_ROWS);
    let sheet = replay.sheet();
    let (tables, remarks): (Vec<_>, Vec<_>) = sheet.parts.iter().partition(|part| matches!(part, Part::Table(..)));
    let is_extra = |part: &&Part| matches!(part, Part::Table(_, it) if ["held", "rounds", "standing", "ticks", "irregularities"].contains(&it.name.as_str()));
    let body = html! {
        (page.form(&["index", "time"], html! {
            (text_field("Indices", "index", page.given, "code or pattern; all"))
            @if !replay.rounds.is_empty() || !replay.sent.is_empty() { (text_field("What was sent at", "time", page.given, "local time, 10:42:30")) }
        }))
        div class={"verdict " (if replay.reproduced { "good" } else { "bad" })} { (page.parts(remarks.into_iter().rev())) }
        (page.parts(tables.iter().copied().filter(|part| matches!(part, Part::Table(_, it) if it.name == "sent"))))
        (intraday(page, &replay, &scopes)?)
        (page.parts(tables.into_iter().filter(is_extra)))
        h2 { "Timeline, in the order things were known" }
        @if moments.is_empty() { (empty("Nothing arrived, was decided or was published for this day.")) } @else {
            div.scroll { table.timeline { tbody {
                @for together in shown.chunk_by(|a, b| a.place().1 == b.place().1) {
                    @for (place, moment) in together.iter().enumerate() {
                        @let (seq, known_at) = moment.place();
                        tr class=[(place == 0).then_some("opens")] {
                            td.word.when { @if place == 0 { (page.value("", &known_at.into())) } }
                            (cells(page, &replay, moment))
                            td.figure { (page.seq(seq)) }
                        }
                    }
                }
            } } }
            (pager)
        }
    };
    Ok(Content::new(format!("Replay of {:?} {date}", date.weekday()), body)
        .subtitle("Each publication is calculated again from what was known when it was made")
        .action("Day before", page.here().with("at", date.plus_days(-1)))
        .action("Day after", page.here().with("at", date.plus_days(1)))
        .action("CSV", page.csv("replay").with("date", date).maybe("index", scopes.first())))
}

fn cells(page: &Page, replay: &Replay, moment: &Moment) -> Markup {
    match moment {
        Moment::Input(it) | Moment::Decision(it) => html! {
            td class={"word step " (if matches!(moment, Moment::Input(_)) { "input" } else { "decided" })} {
                (page.value("kind", &it.kind.as_str().into()))
            }
            td.word { (page.value("subject", &Cell::from(it.subject.as_ref()))) }
            td.prose {
                (page.prose(&it.summary))
                @if let Some(at) = it.at.filter(|at| *at != replay.date.into()) { span.muted { " for " (at) } }
            }
            td.word {
                span.muted { (index_ledger_report::printable(it.actor.as_str())) " " } (tag(it.authentication.basis.as_str()))
                @if it.asserted { (tag("asserted")) }
                @if it.timing != Timing::InTime { (tag(it.timing.as_str())) }
                @if let Some(standing) = it.standing { (tag(standing.as_str())) }
                @if let Some(by) = it.superseded_by { (tag("superseded")) "by " (page.seq(by)) }
            }
        },
        Moment::Publication(it) => html! {
            td.word.step.published { @if it.restatement.is_some() { "restated" } @else { "published" } }
            td.word { a href=(page.index(&it.index).with("at", replay.date)) { (it.index) } }
            td.prose {
                a href=(page.event(it.seq)) { @if let Some(rounded) = it.rounded { (rounded) } @else { "no level" } }
                @if let Some(time) = it.time { span.muted { " at " (time) " local time" } }
                @if let Some(problem) = &it.problem { " " strong { (problem) } }
            }
            td.word { (tag(if it.problem.is_none() { "recomputes" } else { "differs" })) (flags(it.flags)) (tag(it.authentication.basis.as_str())) @if it.asserted { (tag("asserted")) } }
        },
    }
}

/// The chart of the first index chosen that reads the day's ticks.
fn intraday(page: &Page, replay: &Replay, scopes: &[Scope]) -> Answer<Markup> {
    let (date, facts, catalogue) = (replay.date, page.view.facts(), page.view.catalogue()?);
    let mut readers = Vec::new();
    for lineage in catalogue.all().iter().filter(|_| !replay.ticks.is_empty()) {
        let quoted = page.view.quoted(lineage.on(date))?;
        if replay.ticks.iter().any(|run| quoted.contains(&run.series)) {
            readers.push(&lineage.code);
        }
    }
    let mut live = catalogue.with_downstream(readers);
    live.retain(|it| it.on(date).spec.conventions.session.is_some() && scopes.iter().all(|scope| it.is_in(scope)));
    let Some(lineage) = live.first() else { return Ok(html! {}) };
    let code = &lineage.code;
    let Ok(levels) = or_reason(page.view.intraday(&[code.into()], date, STEP, LevelView::Official))? else {
        return Ok(html! {});
    };
    let zone = lineage.on(date).clock(facts).map_err(Error::from)?.1;
    let points = levels.levels.iter().filter(|level| level.index == *code).filter_map(|level| {
        let at = zone.instant(date, level.time?);
        Some(Point { at, value: level.rounded, link: Some(page.level(code, at, LevelView::Official).to_string()) })
    });
    let lines = vec![Line { label: code.to_string(), class: "official", points: points.collect() }];
    let chosen = page.at.map(|at| at.start());
    Ok(html! {
        h2 { (code) " through the day, every five minutes" }
        (Chart { lines, marks: Vec::new(), chosen, intraday: true }.draw())
        @for stop in &levels.stopped { p.alert { (stop.reason) } }
        @if live.len() > 1 {
            p.muted { "Also real-time:" @for other in live.iter().skip(1).take(12) {
                " " a href=(page.here().with("at", date).with("index", &other.code)) { (other.code) }
            } }
        }
    })
}
