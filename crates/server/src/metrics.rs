//! Counters, in Prometheus's text format.

use crate::publisher::Standing;
use crate::{Service, locked};
use hyper::StatusCode;
use index_ledger_core::HoldCause;
use index_ledger_finance::Instant;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::{fmt::Write, time::Duration};

pub const MEDIA_TYPE: &str = "text/plain; version=0.0.4";
/// The upper bounds of the histogram of response times, in seconds.
const BOUNDS: [f64; 8] = [0.001, 0.005, 0.025, 0.1, 0.5, 2.0, 10.0, f64::INFINITY];

/// A method and a path.
type RouteName = (&'static str, &'static str);

fn labels((method, path): &RouteName) -> String {
    format!(r#"method="{method}",route="{path}""#)
}

#[derive(Clone, Default)]
struct Counts {
    requests: BTreeMap<(RouteName, u16), u64>,
    /// By route: how many took no longer than each bound, and the time that all took.
    times: BTreeMap<RouteName, ([u64; BOUNDS.len()], Duration)>,
    commits: u64,
    appended: u64,
}

#[derive(Default)]
pub struct Metrics(Mutex<Counts>);

impl Metrics {
    pub fn count_request(&self, route: RouteName, status: StatusCode, took: Duration) {
        let mut counts = locked(&self.0);
        *counts.requests.entry((route, status.as_u16())).or_default() += 1;
        let (buckets, total) = counts.times.entry(route).or_default();
        buckets.iter_mut().zip(BOUNDS).for_each(|(count, bound)| *count += u64::from(took.as_secs_f64() <= bound));
        *total += took;
    }

    pub fn count_commit(&self, appended: u64) {
        let mut counts = locked(&self.0);
        counts.commits += u64::from(appended > 0);
        counts.appended += appended;
    }
}

fn plain(value: Option<u64>) -> Vec<String> {
    value.iter().map(|value| format!(" {value}")).collect()
}

fn unix_seconds(instant: Instant) -> u64 {
    instant.nanos().unsigned_abs() / 1_000_000_000
}

/// A metric's name, its type, its meaning and its samples.
type Family = (&'static str, &'static str, &'static str, Vec<String>);

fn of_publishing(standing: &Standing) -> [Family; 9] {
    let quoted = |index: &str| index.replace('\\', "\\\\").replace('"', "\\\"");
    let (mut held, mut deadlines) = (BTreeMap::<_, u64>::new(), Vec::new());
    for it in &standing.held {
        let (index, level) = (quoted(it.index.as_str()), if it.time.is_some() { "snapshot" } else { "close" });
        deadlines.extend(it.deadline.map(|due| format!(r#"{{index="{index}"}} {}"#, unix_seconds(due))));
        // One line stands for an index and the hundreds that may be built on it.
        let index = if it.cause == HoldCause::Upstream { String::new() } else { index };
        *held.entry((index, level, it.cause.as_str())).or_default() += 1;
    }
    let held = held.iter().map(|((index, level, cause), count)| {
        format!(r#"{{index="{index}",level="{level}",cause="{cause}"}} {count}"#)
    });
    let delay = standing.round_delay.iter().map(|delay| format!(" {}", delay.as_secs_f64()));
    [
        (
            "publishing",
            "gauge",
            "Whether the publisher's last attempts went without a failure.",
            plain(Some(standing.failures.is_empty().into())),
        ),
        (
            "publisher_timestamp_seconds",
            "gauge",
            "When it last looked for snapshots and closes.",
            plain(standing.looked_at.map(unix_seconds)),
        ),
        ("held_back", "gauge", "Snapshots and closes that are due and cannot go out.", held.collect()),
        ("held_deadline_timestamp_seconds", "gauge", "The deadline of each close that is held back.", deadlines),
        (
            "publications_total",
            "counter",
            "Snapshots and closes that this server has published.",
            plain(Some(standing.publications)),
        ),
        ("rounds_total", "counter", "Rounds of real-time levels that it has recorded.", plain(Some(standing.rounds))),
        ("real_time_levels_total", "counter", "The levels that they sent.", plain(Some(standing.real_time_levels))),
        ("withheld_levels_total", "counter", "The levels that they withheld.", plain(Some(standing.withheld_levels))),
        ("round_delay_seconds", "gauge", "From the time of the last round until it was durable.", delay.collect()),
    ]
}

pub fn exposition(service: &Arc<Service>) -> String {
    let (counts, verification) = (locked(&service.metrics.0).clone(), service.watch.verification());
    let mut text = String::new();
    let mut family = |name: &str, kind: &str, help: &str, samples: Vec<String>| {
        let _ = writeln!(text, "# HELP index_ledger_{name} {help}\n# TYPE index_ledger_{name} {kind}");
        samples.iter().for_each(|sample| _ = writeln!(text, "index_ledger_{name}{sample}"));
    };

    let position = service.reading.ask(service).map(|position| position.0);
    family("readable", "gauge", "Whether the ledger could be read just now.", plain(Some(position.is_some().into())));
    family("position", "gauge", "The last event of the log.", plain(position));
    let passed = verification.as_ref().map(|it| it.outcome.is_ok().into());
    family("verified", "gauge", "Whether the last verification passed.", plain(passed));
    let time = verification.map(|it| unix_seconds(it.at));
    family("verification_timestamp_seconds", "gauge", "When the last verification ended.", plain(time));
    family("appended_events_total", "counter", "Events that this server has recorded.", plain(Some(counts.appended)));
    family("commits_total", "counter", "The groups of appends that they came in.", plain(Some(counts.commits)));
    for (name, kind, help, samples) in service.publisher.iter().flat_map(|it| of_publishing(&it.standing())) {
        family(name, kind, help, samples);
    }

    let requests = counts.requests.iter();
    let requests =
        requests.map(|((route, status), count)| format!(r#"{{{},status="{status}"}} {count}"#, labels(route)));
    family("requests_total", "counter", "Requests answered.", requests.collect());
    let mut times = Vec::new();
    for (route, (buckets @ [.., all], total)) in &counts.times {
        let route = labels(route);
        for (count, bound) in buckets.iter().zip(BOUNDS) {
            let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
            times.push(format!(r#"_bucket{{{route},le="{bound}"}} {count}"#));
        }
        times.push(format!(r#"_sum{{{route}}} {}"#, total.as_secs_f64()));
        times.push(format!(r#"_count{{{route}}} {all}"#));
    }
    family("request_duration_seconds", "histogram", "The time until a response began.", times);
    text
}
