//! What a report opens with: what happened, what moved the level most, and what was irregular.

use crate::answers::{counted, stops};
use crate::chart::{Chart, Line, Mark, Point};
use index_ledger_core::{Citation, Explanation, LevelRow, LevelStatus, Report, ReportDay};
use index_ledger_events::{Event, Flag, Kind, listed};
use index_ledger_finance::{Date, Instant, Number};
use index_ledger_indices::Cell;
use maud::{Markup, html};
use std::collections::BTreeMap;

/// The columns in which a calculation gives each holding's part in a day's change, with their units.
const CONTRIBUTIONS: [(&str, &str); 4] =
    [("points", "points"), ("return_bp", "basis points"), ("change_today", "points"), ("contribution", "points")];
const MOST_NAMED: usize = 3;

pub(super) fn opening(report: &Report) -> Markup {
    let irregular = irregularities(report);
    html! {
        h3 { "What happened" }
        @for sentence in course(report) { p { (sentence) } }
        @if let Some(sentence) = movers(report) { h3 { "What moved the level most" } p { (sentence) } }
        h3 { "What was irregular" }
        @if irregular.is_empty() { p { "Nothing was carried, late, set aside or beyond a limit, and no correction, exception or complaint bears on these days." } }
        @else { ul { @for sentence in irregular { li { (sentence) } } } }
    }
}

fn official(report: &Report) -> Vec<&LevelRow> {
    report.days.iter().filter_map(|day| day.official.as_ref()).collect()
}

/// In points, and in percent where that means something.
fn change(from: &LevelRow, to: &LevelRow) -> String {
    let points = to.rounded - from.rounded;
    let percent = (points / from.rounded * Number::HUNDRED).round(2).abs();
    let has_percent = from.rounded.is_positive() && percent.is_defined();
    let size = if has_percent { format!("{} ({percent}%)", points.abs()) } else { points.abs().to_string() };
    match points {
        _ if points.is_zero() => "no change".to_owned(),
        _ if points.is_positive() => format!("a rise of {size}"),
        _ => format!("a fall of {size}"),
    }
}

fn course(report: &Report) -> Vec<String> {
    let (levels, index) = (official(report), &report.index);
    let mut sentences = match levels[..] {
        [] => vec![format!("{index} has no official level on these days.")],
        [only] => vec![format!("{index} closed at {} on {}.", only.rounded, only.date)],
        [first, .., last] => vec![format!(
            "{index} went from {} on {} to {} on {}, {}.",
            first.rounded,
            first.date,
            last.rounded,
            last.date,
            change(first, last)
        )],
    };
    let largest = levels.windows(2).max_by_key(|pair| (pair[1].rounded - pair[0].rounded).abs());
    if let Some([from, to]) = largest.filter(|_| levels.len() > 2) {
        sentences.push(format!("Its largest move was on {}: {}.", to.date, change(from, to)));
    }
    let unpublished = levels.iter().filter(|it| it.status == LevelStatus::Provisional).count();
    sentences.extend(
        (unpublished > 0)
            .then(|| format!("{} provisional, and not published.", counted(unpublished, "level is", "levels are"))),
    );
    sentences
}

/// Each holding's part in one day's change, and the unit of those.
fn contributions(calculation: &Explanation) -> Vec<(&'static str, String, Number)> {
    let mut found = parts_among_terms(calculation);
    for table in calculation.trace.workings.iter().filter(|table| ["contributions", "values"].contains(&&*table.name)) {
        let place_of =
            |(name, unit): &(&str, &'static str)| Some((table.columns.iter().position(|it| it == name)?, *unit));
        let Some((place, unit)) = CONTRIBUTIONS.iter().find_map(place_of) else { continue };
        for row in &table.rows {
            if let (Some(name), Some(Cell::Number(part))) = (row.first(), row.get(place)) {
                found.push((unit, name.to_string(), *part));
            }
        }
    }
    found
}

/// The same for a method with one holding and some interest, from its terms.
fn parts_among_terms(calculation: &Explanation) -> Vec<(&'static str, String, Number)> {
    let term =
        |name: &str| match calculation.trace.terms.iter().find(|it| it.name == name && it.formula.is_none())?.value {
            Cell::Number(value) => Some(value),
            _ => None,
        };
    let Some((previous, level)) = term("previous_level").zip(calculation.figure.level) else { return Vec::new() };
    let excess = term("excess_level").zip(term("previous_excess_level"));
    let holding = match (term("performance"), excess) {
        (Some(performance), _) => Some(("the underlying", performance - previous)),
        (_, Some((now, then))) => Some(("the excess return", previous * (now / then - Number::ONE))),
        _ if term("growth").is_some() => None,
        _ => return Vec::new(),
    };
    let rest = level.value() - previous - holding.map_or(Number::ZERO, |(_, points)| points);
    let interest = term("financing").map_or(("interest", rest), |cost| ("financing", -cost));
    holding.into_iter().chain([interest]).map(|(name, points)| ("points", name.to_owned(), points)).collect()
}

/// `None` for a method whose change is not the sum of its holdings'.
fn movers(report: &Report) -> Option<String> {
    // A range is measured from its first close, so that day's own change is no part of it.
    let (levels, is_a_range) = (official(report), report.days.len() > 1);
    let official: BTreeMap<_, _> =
        levels.iter().skip(is_a_range.into()).map(|it| (it.date, (it.status, it.publication))).collect();
    let is_official =
        |it: &&Explanation| official.get(&it.figure.date) == Some(&(it.figure.status, it.figure.publication));
    let mut totals = BTreeMap::<_, Number>::new();
    for (unit, name, part) in report.calculations.iter().filter(is_official).flat_map(contributions) {
        *totals.entry((name, unit)).or_default() += part;
    }
    let mut totals: Vec<_> = totals.into_iter().filter(|(_, total)| !total.is_zero()).collect();
    totals.sort_by_key(|(_, total)| std::cmp::Reverse(total.abs()));
    let named = totals.iter().take(MOST_NAMED).map(|((name, unit), total)| {
        format!("{name} {} {} {unit}", if total.is_positive() { "added" } else { "took away" }, total.abs().round(4))
    });
    let over = if is_a_range { "Summed over the daily changes" } else { "On the day" };
    (!totals.is_empty()).then(|| format!("{over}: {}.", named.collect::<Vec<_>>().join("; ")))
}

fn meaning(flag: Flag) -> Option<&'static str> {
    Some(match flag {
        Flag::Stale => "An input was carried from earlier",
        Flag::Late => "An event was applied after its date",
        Flag::Disregarded => "An input was set aside",
        Flag::Exception => "An exception was applied",
        Flag::UnexplainedMove => "A value was beyond a limit",
        Flag::Migrated => "The level is an earlier system's",
        Flag::Rebalanced => return None,
        _ => "The level is flagged",
    })
}

fn on(dates: Vec<Date>) -> String {
    match dates[..] {
        [first, _, _, .., last] => format!("on {} days from {first} to {last}", dates.len()),
        _ => format!("on {}", listed(dates)),
    }
}

fn irregularities(report: &Report) -> Vec<String> {
    let mut sentences = Vec::new();
    let invalid = report.events.iter().filter(|it| it.authentication.problem.is_some()).count();
    sentences.extend(
        (invalid > 0).then(|| format!("{} not be in the log.", counted(invalid, "event should", "events should"))),
    );
    let pairs = report.days.iter().filter_map(|day| day.first.as_ref().zip(day.official.as_ref()));
    let restated: Vec<_> = pairs.filter(|(first, official)| first.level != official.level).collect();
    if let Some((first, official)) =
        restated.iter().max_by_key(|(first, official)| (official.rounded - first.rounded).abs())
    {
        let days = on(restated.iter().map(|(it, _)| it.date).collect());
        let (date, from, to) = (first.date, first.rounded, official.rounded);
        sentences.push(format!("The level was restated {days}. It changed most on {date}, from {from} to {to}."));
    }
    for it in &report.without_level {
        let days = if it.from == it.to { format!("on {}", it.from) } else { format!("from {} to {}", it.from, it.to) };
        sentences.push(format!("The index was {}, and has no level, {days}.", it.reason));
    }
    let dates_where = |test: fn(&ReportDay) -> bool| {
        report.days.iter().filter(|day| test(day)).map(|day| day.date).collect::<Vec<_>>()
    };
    let withdrawn = dates_where(|day| day.first.is_some() && day.official.is_none());
    sentences.extend((!withdrawn.is_empty()).then(|| format!("A published level was withdrawn {}.", on(withdrawn))));
    for Citation { record, .. } in &report.events {
        if let Event::Definition(it) = &record.event
            && let Some(date) = it.effective.filter(|date| (report.from..=report.to).contains(date))
        {
            sentences.push(format!("Version {} of the method {} is dated {date}.", it.version, it.name));
        }
    }
    if !report.awaiting.is_empty() {
        let changes = listed(report.awaiting.iter().map(|seq| format!("#{seq}")));
        sentences.push(format!("Neither restated nor carried forward, though these levels would move: {changes}."));
    }
    let level = |row: &Option<LevelRow>| row.as_ref().map(|it| it.rounded);
    let apart: Vec<_> =
        report.days.iter().filter(|day| level(&day.official) != level(&day.recomputed)).map(|it| it.date).collect();
    sentences.extend(
        (!apart.is_empty()).then(|| format!("The official level differs from the recomputed one {}.", on(apart))),
    );
    for (flag, meaning) in Flag::ALL.iter().filter_map(|flag| Some((*flag, meaning(*flag)?))) {
        let dates: Vec<_> = official(report).iter().filter(|it| it.flags.has(flag)).map(|it| it.date).collect();
        sentences.extend((!dates.is_empty()).then(|| format!("{meaning} ({flag}) {}.", on(dates))));
    }
    let count = |kind| report.events.iter().filter(|it| it.record.event.kind() == kind).count();
    for (count, one, many) in [
        (count(Kind::Correction), "correction bears on these days", "corrections bear on these days"),
        (count(Kind::Exception), "exception bears on these days", "exceptions bear on these days"),
        (
            count(Kind::CarryForward),
            "decision leaves an error in these levels",
            "decisions leave errors in these levels",
        ),
        (report.breaches.len(), "value is beyond a limit", "values are beyond a limit"),
        (report.unreviewed.len(), "change has not been reviewed", "changes have not been reviewed"),
        (report.complaints.len(), "complaint concerns these days", "complaints concern these days"),
    ] {
        sentences.extend((count > 0).then(|| counted(count, one, many) + "."));
    }
    sentences.extend(stops(&report.stopped, "no level"));
    sentences
}

/// The three levels, with the corrections and exceptions that are dated among them. One day makes no chart.
pub(super) fn chart(report: &Report) -> Markup {
    let line = |label: &str, class, of: fn(&ReportDay) -> &Option<LevelRow>| {
        let point = |it: &LevelRow| Point { at: Instant::start_of(it.date), value: it.rounded, link: None };
        Line {
            label: label.to_owned(),
            class,
            points: report.days.iter().filter_map(|day| of(day).as_ref()).map(point).collect(),
        }
    };
    let lines = vec![
        line("First published", "first", |day| &day.first),
        line("Official", "official", |day| &day.official),
        line("Recomputed", "recomputed", |day| &day.recomputed),
    ];
    let mark = |Citation { record, .. }: &Citation| {
        let (seq, kind) = (record.seq, record.event.kind());
        let date = record.event.at().map(|at| at.utc_date()).filter(|date| (report.from..=report.to).contains(date))?;
        matches!(kind, Kind::Correction | Kind::Exception | Kind::Restatement).then(|| Mark {
            at: Instant::start_of(date),
            is_correction: kind == Kind::Correction,
            label: format!("#{seq} {kind}: {:.200}", record.event.summary()),
            link: format!("#e{seq}"),
        })
    };
    let chart = Chart { lines, marks: report.events.iter().filter_map(mark).collect(), chosen: None, intraday: false };
    html! { @if report.days.len() > 1 { (chart.draw()) } }
}
