//! The registered writers, and what outsiders have seen.

use super::counted;
use crate::{Present, Sheet, words};
use index_ledger_core::{Unseen, WriterList};
use index_ledger_events::Writer;
use index_ledger_indices::{Table, row};

pub(crate) fn writer_table(writers: &[Writer]) -> Table {
    let rows = writers.iter().map(|it| {
        row![
            it.name.as_str(),
            words(&it.kinds),
            words(&it.series),
            words(it.vouches.then_some("yes")),
            it.key.to_string()
        ]
    });
    Table::new("writers", &["name", "kinds", "series", "vouches", "key"], rows)
}

pub(crate) fn requirement(is_required: bool) -> &'static str {
    match is_required {
        true => "Every write must be signed by one of these writers.",
        false => "These writers can sign. An unsigned write is still taken, on its actor's word: see `writer require`.",
    }
}

impl Present for WriterList {
    fn sheet(&self) -> Sheet {
        let none = "No writer is registered, so every actor's name is only claimed: see `writer add`.";
        Sheet::new(if self.writers.is_empty() { none } else { requirement(self.required) }, self.position)
            .main("", writer_table(&self.writers))
            .warnings(self.proposed.map(|seq| format!("A change awaits signatures: see `decisions {seq}`.")))
    }
}

/// How much of the log no outsider has seen, in a sentence or two.
pub(crate) fn unseen(it: &Unseen) -> String {
    let stamped = it.stamped_through.map(|seq| format!("time-stamped through #{seq}"));
    let cosigned = it.cosigned_through.map(|seq| format!("cosigned through #{seq}"));
    let seen = [stamped, cosigned].into_iter().flatten().collect::<Vec<_>>().join(" and ");
    match it.since {
        _ if seen.is_empty() => "No time stamp or witness covers any of the log: see `checkpoint`.".to_owned(),
        None => format!("An outsider has seen the whole log: it is {seen}."),
        Some(since) => {
            let events = counted(it.events, "event", "events");
            format!("No outsider has yet seen the last {events}, written since {since}. The log is {seen}.")
        }
    }
}
