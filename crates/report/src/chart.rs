//! An index's three levels as one SVG, which needs no script and no style sheet.

use index_ledger_core::{LevelRow, ReportDay};
use index_ledger_events::Flag;
use index_ledger_finance::Date;
use maud::html;

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 280.0;
/// The plot's edges.
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 40.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = HEIGHT - 28.0;
/// With more days than this, points would hide the line.
const MOST_POINTS: usize = 45;
const MARK_COLOUR: &str = "#b7791f";

/// A day worth pointing at.
#[derive(Clone, Debug)]
pub struct Mark {
    pub date: Date,
    pub label: String,
}

struct Line {
    name: &'static str,
    colour: &'static str,
    width: f64,
    /// The lines differ in pattern too, for print.
    dashes: &'static str,
    of: fn(&ReportDay) -> &Option<LevelRow>,
}

/// From the back to the front.
const LINES: [Line; 3] = [
    Line { name: "Recomputed", colour: "#9fd0c3", width: 6.0, dashes: "none", of: |day| &day.recomputed },
    Line { name: "First published", colour: "#c2452d", width: 1.5, dashes: "5 4", of: |day| &day.first },
    Line { name: "Official", colour: "#27548a", width: 1.75, dashes: "none", of: |day| &day.official },
];

/// The days whose official level was restated or is flagged.
pub fn marks(days: &[ReportDay]) -> Vec<Mark> {
    let mark = |day: &ReportDay| {
        let official = day.official.as_ref()?;
        let restated = day.first.as_ref().is_some_and(|first| first.level != official.level).then_some("restated");
        let flags = official.flags.iter().filter(|flag| *flag != Flag::Migrated).map(Flag::as_str);
        let label = restated.into_iter().chain(flags).collect::<Vec<_>>().join(", ");
        (!label.is_empty()).then_some(Mark { date: day.date, label })
    };
    days.iter().filter_map(mark).collect()
}

/// A round step that cuts a range into about four, and its decimals.
fn step(range: f64) -> (f64, usize) {
    let candidates = (-8..30).flat_map(|power: i32| [1.0, 2.0, 5.0].map(|digit| (digit * 10f64.powi(power), power)));
    let (size, power) = candidates.into_iter().find(|(size, _)| range / size <= 5.0).unwrap_or((range, 0));
    (size, usize::try_from(-power).unwrap_or(0))
}

/// The first, official and recomputed levels of some days, in order of date. Business days are evenly spaced.
pub fn level_chart(days: &[ReportDay], marks: &[Mark]) -> String {
    let value = |line: &Line, day: &ReportDay| (line.of)(day).as_ref().map(|row| row.level.value().to_f64());
    let all = || LINES.iter().flat_map(|line| days.iter().filter_map(move |day| value(line, day)));
    let (low, high) = all().reduce(f64::min).zip(all().reduce(f64::max)).unwrap_or((0.0, 1.0));
    let margin = ((high - low) * 0.06).max(high.abs() * 1e-5).max(1e-6);
    let (low, high) = (low - margin, high + margin);
    let (size, decimals) = step(high - low);
    let ticks = (0..=6).map(|count| ((low / size).ceil() + f64::from(count)) * size).filter(|tick| *tick <= high);
    let tenths = |length: f64| (length * 10.0).round() / 10.0;
    let y = |level: f64| tenths(BOTTOM - (level - low) / (high - low) * (BOTTOM - TOP));
    let x = |place: usize| match days.len() {
        0 | 1 => f64::midpoint(LEFT, RIGHT),
        count => tenths(LEFT + (RIGHT - LEFT) * place as f64 / (count - 1) as f64),
    };
    let path = |line: &Line| {
        let (mut path, mut joined) = (String::new(), false);
        for (place, level) in days.iter().map(|day| value(line, day)).enumerate() {
            let pen = if std::mem::replace(&mut joined, level.is_some()) { 'L' } else { 'M' };
            path.extend(level.map(|level| format!("{pen}{} {}", x(place), y(level))));
        }
        path
    };
    let triangle = |x: f64, y: f64| format!("M{x} {}l4 7h-8z", y - 4.0);
    html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox=(format!("0 0 {WIDTH} {HEIGHT}")) role="img"
            aria-label="First published, official and recomputed levels" font-size="12" fill="currentColor" {
            @for tick in ticks {
                line x1=(LEFT) x2=(RIGHT) y1=(y(tick)) y2=(y(tick)) stroke="currentColor" opacity="0.12" {}
                text x=(LEFT - 10.0) y=(y(tick) + 4.0) text-anchor="end" opacity="0.7" { (format!("{tick:.decimals$}")) }
            }
            @for (place, day) in days.iter().enumerate().step_by(days.len().div_ceil(8).max(1)) {
                text x=(x(place)) y=(HEIGHT - 4.0) text-anchor="middle" opacity="0.7" { (day.date) }
            }
            @for (line, left) in LINES.iter().zip([LEFT + 250.0, LEFT + 105.0, LEFT]) {
                g fill="none" stroke=(line.colour) stroke-width=(line.width) stroke-dasharray=(line.dashes)
                    stroke-linejoin="round" {
                    path d=(path(line)) {}
                    path d=(format!("M{left} 12h24")) {}
                }
                text x=(left + 30.0) y="16" { (line.name) }
                @for (place, day) in days.iter().enumerate().filter(|_| days.len() <= MOST_POINTS) {
                    @if let Some(row) = (line.of)(day) {
                        circle cx=(x(place)) cy=(y(row.level.value().to_f64())) r=(line.width / 2.0 + 1.75) fill=(line.colour) {
                            title { (line.name) ", " (day.date) ": " (row.rounded) }
                        }
                    }
                }
            }
            @if !marks.is_empty() {
                path d=(triangle(LEFT + 390.0, 12.0)) fill=(MARK_COLOUR) {}
                text x=(LEFT + 400.0) y="16" { "Restated or flagged" }
            }
            @for mark in marks {
                @if let Ok(place) = days.binary_search_by_key(&mark.date, |day| day.date) {
                    path d=(triangle(x(place), BOTTOM + 6.0)) fill=(MARK_COLOUR) { title { (mark.date) ": " (mark.label) } }
                }
            }
        }
    }
    .into_string()
}
