//! Levels against time as SVG, for the console and for reports. It is coloured by [`STYLE`].

use index_ledger_finance::{Instant, Number};
use maud::{Markup, html};
use std::collections::BTreeMap;

/// The rules that a page with a chart must have.
pub const STYLE: &str = include_str!("chart.css");

const WIDTH: f64 = 1200.0;
const HEIGHT: f64 = 290.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 40.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = HEIGHT - 26.0;
/// The narrowest strip that is a link of its own.
const STRIP: f64 = 3.0;

pub struct Point {
    pub at: Instant,
    pub value: Number,
    pub link: Option<String>,
}

pub struct Line {
    pub label: String,
    pub class: &'static str,
    pub points: Vec<Point>,
}

/// A correction or a decision.
pub struct Mark {
    pub at: Instant,
    pub is_correction: bool,
    pub label: String,
    pub link: String,
}

pub struct Chart {
    pub lines: Vec<Line>,
    pub marks: Vec<Mark>,
    /// The time that the page is about.
    pub chosen: Option<Instant>,
    pub intraday: bool,
}

/// Round values that span a range, and the decimals to write them with.
fn rungs(low: f64, high: f64) -> (Vec<f64>, usize) {
    let rough = (high - low).max(high.abs() * 1e-6).max(1e-9) / 5.0;
    // A report's page must come out the same on every platform, which logarithms do not promise.
    let steps = (-9..30_i32)
        .flat_map(|power| [1, 2, 5].map(|digit| (format!("{digit}e{power}").parse().unwrap_or(1.0), power)));
    let (step, power): (f64, _) = steps.into_iter().find(|(step, _)| *step >= rough).unwrap_or((rough, 0));
    let (first, last) = ((low / step).floor() as i64, (high / step).ceil() as i64);
    let values = (first..=last.max(first + 1)).map(|rung| rung as f64 * step).collect();
    (values, usize::try_from(-power).unwrap_or(0))
}

fn tenths(place: f64) -> String {
    format!("{place:.1}")
}

impl Chart {
    pub fn draw(&self) -> Markup {
        let points = || self.lines.iter().flat_map(|line| &line.points);
        let Some((start, end)) = points().map(|it| it.at).min().zip(points().map(|it| it.at).max()) else {
            return html! {};
        };
        let values = || points().map(|point| point.value.to_f64());
        let (rungs, decimals) = rungs(values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        let (low, high) = (rungs.first().copied().unwrap_or(0.0), rungs.last().copied().unwrap_or(1.0));
        let since = |at: Instant| at.clamp(start, end).nanos() as f64 - start.nanos() as f64;
        let x = |at: Instant| LEFT + (RIGHT - LEFT) * if start < end { since(at) / since(end) } else { 0.5 };
        let y = |value: f64| tenths(BOTTOM - (BOTTOM - TOP) * (value - low) / (high - low));
        let name = |at: Instant| {
            if self.intraday { format!("{:.5}", at.utc_time().to_string()) } else { at.utc_date().to_string() }
        };

        let mut moments = BTreeMap::<Instant, Vec<(&Line, &Point)>>::new();
        for line in &self.lines {
            line.points.iter().for_each(|point| moments.entry(point.at).or_default().push((line, point)));
        }
        let strips: Vec<_> =
            moments.iter().step_by((moments.len() as f64 * STRIP / WIDTH).ceil().max(1.0) as usize).collect();
        let (mut labelled, mut free) = (Vec::new(), 0.0);
        for at in moments.keys().filter(|at| !self.intraday || at.utc_time().seconds().is_multiple_of(3600)) {
            if x(*at) >= free {
                labelled.push(*at);
                free = x(*at) + if self.intraday { 60.0 } else { 130.0 };
            }
        }
        // Marks that would be drawn over each other are drawn once.
        let marks: BTreeMap<_, _> =
            self.marks.iter().map(|it| ((it.is_correction, (x(it.at) / STRIP) as i64), it)).collect();
        html! {
            figure.chart {
                svg viewBox={"0 0 " (WIDTH) " " (HEIGHT)} role="group" aria-label={"Levels from " (name(start)) " to " (name(end))} {
                    @for rung in &rungs {
                        line.grid x1=(LEFT) x2=(RIGHT) y1=(y(*rung)) y2=(y(*rung)) {}
                        text x=(LEFT - 8.0) y=(y(*rung)) dy="4" text-anchor="end" { (format!("{rung:.decimals$}")) }
                    }
                    @for at in labelled { text x=(tenths(x(at))) y=(HEIGHT - 6.0) text-anchor="middle" { (name(at)) } }
                    @if let Some(at) = self.chosen.filter(|at| (start..=end).contains(at)) {
                        line.chosen x1=(tenths(x(at))) x2=(tenths(x(at))) y1=(TOP) y2=(BOTTOM) {}
                    }
                    @for line in &self.lines {
                        @let path: Vec<_> = line.points.iter().map(|it| format!("{:.1} {}", x(it.at), y(it.value.to_f64()))).collect();
                        @if !path.is_empty() { path class={"line " (line.class)} d={"M" (path.join("L")) "h0"} {} }
                    }
                    @for (place, (at, there)) in strips.iter().enumerate() {
                        @let edge = |next: Option<usize>, side| next.and_then(|next| strips.get(next)).map_or(side, |next| x(*next.0).midpoint(x(**at)));
                        @let (left, right) = (edge(place.checked_sub(1), LEFT), edge(Some(place + 1), RIGHT));
                        @if let Some((_, point)) = there.iter().find(|it| it.0.class == "official").or(there.first()) {
                            a href=[&point.link] tabindex="-1" {
                                title { (name(**at)) @for (line, point) in *there { "\n" (line.label) ": " (point.value) } }
                                rect.strip x=(tenths(left)) y=(TOP) width=(tenths(right - left)) height=(BOTTOM - TOP) {}
                            }
                        }
                    }
                    @for mark in marks.values() {
                        a href=(mark.link) {
                            title { (mark.label) }
                            @if mark.is_correction {
                                path.correction d={"M" (tenths(x(mark.at))) " 31l-6 -11h12z"} {}
                            } @else {
                                path.decision d={"M" (tenths(x(mark.at))) " 3l6 7l-6 7l-6 -7z"} {}
                            }
                        }
                    }
                }
                figcaption {
                    @for line in self.lines.iter().filter(|line| !line.points.is_empty()) { span class={"key " (line.class)} { (line.label) } }
                    @if marks.keys().any(|key| key.0) { span.correction { "▼" } " Correction" }
                    @if marks.keys().any(|key| !key.0) { span.decision { "◆" } " Decision" }
                }
            }
        }
    }
}
