//! How each of the ledger's answers is laid out. A main table's columns are the CSV's, and so stay for good.

mod attention;
pub(crate) mod audit;
pub(crate) mod breaches;
mod checks;
mod compare;
pub(crate) mod complaints;
pub(crate) mod evidence;
mod explain;
pub(crate) mod governance;
pub mod import;
pub(crate) mod levels;
mod log;
mod real_time;
mod recalculation;
mod replay;
mod trial;
mod upkeep;
pub(crate) mod writers;
mod writes;

use index_ledger_core::Stopped;
pub(crate) use index_ledger_events::counted;
use index_ledger_events::{Seq, listed};

/// What the first of some events says, and how many go with it.
fn with_more(summary: &str, count: u64, last: Seq) -> String {
    match count {
        0 | 1 => summary.to_owned(),
        count => format!("{summary} (and {} more, to #{last})", count - 1),
    }
}

/// One sentence for each reason that indices stopped.
pub(crate) fn stops(stopped: &[Stopped], verb: &str) -> Vec<String> {
    let mut reasons: Vec<(&Stopped, Vec<_>)> = Vec::new();
    for stop in stopped {
        match reasons.iter_mut().find(|(first, _)| (first.date, &first.reason) == (stop.date, &stop.reason)) {
            Some((_, indices)) => indices.push(&stop.index),
            None => reasons.push((stop, vec![&stop.index])),
        }
    }
    let sentence = |(stop, indices): (&Stopped, Vec<_>)| match stop.date {
        Some(date) => format!("{}: {verb} for {date}: {}.", listed(indices), stop.reason),
        None => format!("{}: {}.", listed(indices), stop.reason),
    };
    reasons.into_iter().map(sentence).collect()
}
