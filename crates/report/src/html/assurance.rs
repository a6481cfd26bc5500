//! An audit of a period as a page to print and sign.

use super::parts::{page, rows, table_or};
use crate::answers::audit::{audited, covered, findings, limits, meaning, reservations, verdict};
use crate::label;
use index_ledger_core::{Audit, Observation, Shortfall};
use index_ledger_indices::{Cell, Table, row};
use maud::{Markup, html};

/// The whole page. `command` is the one that gives this audit again.
pub fn assurance_html(audit: &Audit, command: &str) -> String {
    let period = match (audit.from, audit.to) {
        (Some(from), Some(to)) => format!("{from} to {to}"),
        (Some(from), None) => format!("from {from}"),
        (None, Some(to)) => format!("through {to}"),
        (None, None) => "every day".to_owned(),
    };
    let is_clean = audit.passed && audit.has_levels() && audit.observations.is_empty();
    let body = html! {
        header {
            .quiet { "Assurance report" }
            h1 { (audit.ledger) ", " (period) }
            p.warning[!is_clean] { strong { (verdict(audit)) } }
            @for sentence in reservations(audit) { p.warning { (sentence) } }
            dl {
                dt { "Covered" } dd { (covered(audit).unwrap_or("no level".to_owned())) }
                dt { "Position" } dd { (audit.position) ", in block " code { (audit.head) } }
                dt { "Reproduce" } dd { code { (command) } }
            }
        }
        section { h2 { "What was checked" } (rows(&checks(audit), false)) }
        section { h2 { "What was not" } @for sentence in limits(audit) { p { (sentence) } } }
        section {
            h2 { "Findings " small { "what does not follow from the log" } }
            (table_or(&unlinked(findings(audit)), false, "None."))
        }
        section { h2 { "Observations " small { "on the conduct of the period" } } (observations(audit)) }
        section { h2 { "Indices" } (table_or(&indices(audit), false, "Nothing is published in the period.")) }
        footer {
            p { "Auditor: ______________________________   Date: ______________" }
            p.quiet {
                "This is the program's own re-performance, and no opinion or claim of compliance. It supports "
                "principles 17, audits, and 18, audit trail, of the IOSCO Principles for Financial Benchmarks."
            }
        }
    };
    page(&format!("{}, {period}: assurance report", audit.ledger), &body)
}

fn checks(audit: &Audit) -> Table {
    let compared = if audit.compared { audited(audit).len() } else { 0 };
    let rows = [
        row![audit.publications, "publications, each recomputed from the prefix of the log that it pins"],
        row![
            compared,
            "indices, whose official levels were compared with those that follow from all that is now known"
        ],
        row![audit.selections, "selections, each against the rules"],
        row![audit.corrections, "corrections in the whole log, each against the event that it supersedes"],
        row![audit.signatures, "signatures and reviews in the whole log, each against what it covers"],
        row![audit.authenticated, "events that a registered writer signed, each against the seal of its commit"],
        row![audit.timestamps, "time stamps, each against the tree and the times of the blocks"],
    ];
    Table::new("checks", &["count", "check"], rows)
}

fn indices(audit: &Audit) -> Table {
    let rows = audited(audit)
        .into_iter()
        .map(|it| row![&it.index, it.from, it.to, it.closes, it.snapshots, it.restated, it.without_level]);
    Table::new("indices", &["index", "from", "to", "closes", "snapshots", "restated", "without_level"], rows)
}

/// The count of every kind that was looked for, and then each observation.
fn observations(audit: &Audit) -> Markup {
    let of_kind = |kind: Shortfall| audit.observations.iter().filter(move |it| it.kind == kind);
    let counts = Shortfall::ALL
        .iter()
        .map(|&kind| row![label(kind.as_str()), of_kind(kind).map(|it| it.count).sum::<u64>(), meaning(kind)]);
    html! {
        (rows(&Table::new("counts", &["kind", "count", "meaning"], counts), false))
        @for &kind in Shortfall::ALL.iter().filter(|kind| of_kind(**kind).next().is_some()) {
            h3 { (label(kind.as_str())) }
            @let each = of_kind(kind).map(|it| row![it.index.as_ref(), it.count, it.seq, dates(it)]);
            (rows(&unlinked(Table::new("", &["index", "count", "first_event", "dates"], each)), false))
        }
    }
}

fn dates(observation: &Observation) -> String {
    let whole = [(observation.from, observation.to)];
    let runs = if observation.runs.is_empty() { &whole[..] } else { &observation.runs };
    let each = runs.iter().map(|(from, to)| if from == to { from.to_string() } else { format!("{from} to {to}") });
    each.collect::<Vec<_>>().join(", ")
}

/// This page holds no events to link to.
fn unlinked(mut table: Table) -> Table {
    for cell in table.rows.iter_mut().flatten() {
        if let Cell::Event(seq) = cell {
            *cell = format!("#{seq}").into();
        }
    }
    table
}
