//! The provenance report as a page.
//!
//! Its sections follow the record classes of Article 8(1) of Regulation (EU) 2016/1011.

use super::opening::{chart, opening};
use super::parts::{calculation, cell, folded, page, rows, table_or};
use super::rules::rules;
use crate::answers::breaches::breach_table;
use crate::answers::complaints::step_table;
use crate::answers::evidence::{citation_table, day_table};
use crate::answers::governance::decision_table;
use crate::answers::writers::writer_table;
use crate::answers::{counted, stops};
use crate::words;
use index_ledger_core::{Citation, Explanation, Report};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Basis, Event, Kind};
use index_ledger_indices::{Table, Usage, row};
use maud::{Markup, html};
use std::collections::{BTreeMap, BTreeSet};

struct Section {
    anchor: &'static str,
    title: &'static str,
    /// The record classes and principles that it serves.
    serves: &'static str,
    body: fn(&Report) -> Markup,
}

const SECTIONS: [Section; 10] = [
    Section { anchor: "levels", title: "Levels", serves: "IOSCO 9", body: levels },
    Section { anchor: "method", title: "Methodology", serves: "Article 8(1)(b) · IOSCO 18", body: method },
    Section { anchor: "judgement", title: "Judgement", serves: "Article 8(1)(c) · IOSCO 9, 18", body: judgement },
    Section {
        anchor: "disregarded",
        title: "Inputs disregarded",
        serves: "Article 8(1)(d) · IOSCO 18",
        body: disregarded,
    },
    Section {
        anchor: "changes",
        title: "Corrections and deviations",
        serves: "Article 8(1)(e) · IOSCO 18",
        body: changes,
    },
    Section { anchor: "people", title: "Who took part", serves: "Article 8(1)(f) · IOSCO 18", body: people },
    Section { anchor: "complaints", title: "Complaints", serves: "Article 8(1)(g) · IOSCO 16", body: complaints },
    Section { anchor: "inputs", title: "Input data", serves: "Article 8(1)(a) · IOSCO 18, 19", body: inputs },
    Section { anchor: "workings", title: "Worked calculations", serves: "Article 8(1)(a) · IOSCO 9", body: workings },
    Section { anchor: "proofs", title: "Proofs", serves: "IOSCO 19", body: proofs },
];

/// The whole page, which ends with the evidence.
pub(super) fn whole_page(report: &Report, evidence: &Markup) -> String {
    let dates =
        if report.from == report.to { report.from.to_string() } else { format!("{} to {}", report.from, report.to) };
    let body = html! {
        header {
            .quiet { "Provenance report" }
            h1 { (report.index) ", " (dates) }
            p { (report.title) }
            dl {
                dt { "Ledger" } dd { (report.ledger) ", at position " (report.position) }
                dt { "Actors" } dd { (actors(report)) }
                dt { "Times" } dd { (times(report)) }
                dt { "Reproduce" } dd { code { (report.reproduce) } }
            }
            (opening(report))
            nav { @for it in &SECTIONS { a href={ "#" (it.anchor) } { (it.title) } } }
        }
        @for it in &SECTIONS {
            section id=(it.anchor) { h2 { (it.title) " " small { (it.serves) } } ((it.body)(report)) }
        }
        footer { p.quiet {
            "Articles are of the EU Benchmarks Regulation (2016/1011). The IOSCO Principles for Financial "
            "Benchmarks are 9, transparency of determinations; 16, complaints; 18, audit trail; and 19, "
            "cooperation with authorities. The mapping is a guide to reading, and no claim of compliance. "
            "Telephone and electronic communications, Article 8(1)(h), are not kept in the ledger."
        } }
        (evidence)
    };
    page(&format!("{}, {dates}: provenance report", report.index), &body)
}

fn actors(report: &Report) -> String {
    let count = |basis| report.events.iter().filter(|it| it.authentication.basis == basis).count();
    let kinds = [
        (Basis::Invalid, "INVALID, and should not be in the log"),
        (Basis::Signed, "signed by the actor"),
        (Basis::Vouched, "vouched for by a server"),
        (Basis::Claimed, "with an actor that is only claimed"),
    ];
    let present = kinds.into_iter().filter(|(basis, _)| count(*basis) > 0);
    present
        .map(|(basis, meaning)| format!("{} {meaning}", counted(count(basis), "event", "events")))
        .collect::<Vec<_>>()
        .join("; ")
}

fn times(report: &Report) -> String {
    match report.events.iter().filter(|it| it.existed_by.is_some()).count() {
        0 => "When each event was known is its writer's word. No outsider's time stamp covers any.".to_owned(),
        stamped => format!(
            "When each event was known is its writer's word. An outsider's time stamp covers {stamped} of the {}.",
            report.events.len()
        ),
    }
}

fn of_kinds<'a>(report: &'a Report, kinds: &'a [Kind]) -> impl Iterator<Item = &'a Citation> {
    report.events.iter().filter(|it| kinds.contains(&it.record.event.kind()))
}

fn levels(report: &Report) -> Markup {
    html! {
        (chart(report))
        @for seq in &report.awaiting {
            p.warning { (cell(&(*seq).into())) " moves these levels, and has been neither restated nor carried forward." }
        }
        @for stop in stops(&report.stopped, "no level") { p.warning { (stop) } }
        (rows(&day_table(report), false))
        p.quiet {
            "First is as first published. Official is as it stands after any restatement. Recomputed is from the base "
            "date, with everything known at this position."
        }
    }
}

fn inputs(report: &Report) -> Markup {
    let kinds = [Kind::Quote, Kind::Fixing, Kind::Bond, Kind::Rating, Kind::CorporateAction];
    let replaced = report.events.iter().filter_map(|it| match &it.record.event {
        Event::Correction(correction) => Some((correction.supersedes, it.record.seq)),
        _ => None,
    });
    let (replaced, mut table): (BTreeMap<_, _>, _) = (replaced.collect(), citation_table(of_kinds(report, &kinds)));
    table.columns.push("corrected_by".into());
    for (row, it) in table.rows.iter_mut().zip(of_kinds(report, &kinds)) {
        row.push(replaced.get(&it.record.seq).copied().into());
    }
    let origins: BTreeSet<_> =
        report.events.iter().filter_map(|it| it.record.origin.as_ref()).map(|it| (&it.file, it.hash)).collect();
    let files =
        Table::new("", &["file", "BLAKE3_hash"], origins.iter().map(|(file, hash)| row![*file, hash.to_string()]));
    html! {
        (table_or(&table, true, "No market data was read."))
        @if report.events.iter().any(|it| it.record.asserted) {
            p.quiet { "* The actor asserted this knowledge time. Proofs gives the time at which each block was written." }
        }
        @if !report.breaches.is_empty() { h3 { "Beyond a limit" } (rows(&breach_table(&report.breaches, usize::MAX), false)) }
        @if !files.rows.is_empty() { h3 { "Source files" } (rows(&files, false)) }
    }
}

fn method(report: &Report) -> Markup {
    let used: BTreeSet<_> = report
        .calculations
        .iter()
        .flat_map(Explanation::with_upstream)
        .flat_map(|it| &it.trace.inputs)
        .filter_map(|input| input.seq.filter(|_| input.kind == Kind::Definition))
        .collect();
    let definitions = report.events.iter().filter(|it| used.contains(&it.record.seq)).filter_map(|it| {
        let event = if let Event::Correction(fix) = &it.record.event { fix.now.as_ref()? } else { &it.record.event };
        let Event::Definition(definition) = event else { return None };
        Some(definition)
    });
    let kinds = [Kind::Definition, Kind::Calendar, Kind::TimeZone, Kind::Policy, Kind::Cessation];
    html! {
        (rows(&citation_table(of_kinds(report, &kinds)), true))
        @for definition in definitions {
            h3 { (definition.name) ", version " (definition.version) }
            (rules(definition))
        }
    }
}

fn judgement(report: &Report) -> Markup {
    let any = |standing| report.decisions.iter().any(|it| it.standing == standing);
    let kinds = [Kind::Exception, Kind::Rebalance, Kind::Selection];
    html! {
        (table_or(&decision_table(&report.decisions), false, "No decision bears on these days."))
        @if any(Standing::ActorsWord) {
            p { "A decision marked actors_word was taken on its actor's word alone: the ledger had no committee then." }
        }
        @if any(Standing::Urgent) { p.warning { "A decision marked urgent is in effect, and has yet to be ratified." } }
        @for seq in &report.unreviewed {
            p.warning { (cell(&(*seq).into())) " is in effect on one person's word, and no second person has reviewed it." }
        }
        @if any(Standing::Proposed) { p.warning { "A decision marked proposed awaits signatures, and has no effect." } }
        @if of_kinds(report, &kinds).next().is_some() {
            h3 { "Exceptions and reviews" }
            (rows(&citation_table(of_kinds(report, &kinds)), true))
        }
    }
}

/// The inputs that calculations made some use of, with the level that each bore on.
fn uses(report: &Report, usages: &[Usage]) -> Table {
    let rows = report.calculations.iter().flat_map(Explanation::with_upstream).flat_map(|it| {
        let level = format!("{} {}, {}", it.figure.index, it.figure.date, it.figure.status);
        let inputs = it.trace.inputs.iter().filter(|input| usages.contains(&input.usage));
        inputs.map(move |it| row![&level, it.seq, &it.subject, it.at, it.usage.as_str(), &it.value, &it.reason])
    });
    Table::new("", &["level", "seq", "subject", "at", "usage", "value", "reason"], rows)
}

fn disregarded(report: &Report) -> Markup {
    table_or(&uses(report, &[Usage::Disregarded]), false, "No input was disregarded.")
}

fn changes(report: &Report) -> Markup {
    let kinds = [Kind::Correction, Kind::Restatement, Kind::CarryForward];
    let clauses = report.events.iter().filter_map(|it| match &it.record.event {
        Event::Restatement(decision) => Some((it.record.seq, decision.policy_clause.as_ref()?)),
        Event::CarryForward(decision) => Some((it.record.seq, decision.policy_clause.as_ref()?)),
        _ => None,
    });
    html! {
        (table_or(&citation_table(of_kinds(report, &kinds)), true, "Nothing was corrected or restated."))
        @for (seq, clause) in clauses {
            h4 { "What the policy said, for " (cell(&seq.into())) }
            @for line in clause.as_str().lines() { p { (line) } }
        }
        h3 { "Inputs carried forward, applied late or set by exception" }
        (table_or(&uses(report, &[Usage::Stale, Usage::Late, Usage::Exception]), false, "None."))
    }
}

fn people(report: &Report) -> Markup {
    let mut parts: BTreeMap<_, BTreeMap<_, u64>> = BTreeMap::new();
    for Citation { record, authentication, .. } in &report.events {
        *parts
            .entry((&record.actor, authentication.to_string()))
            .or_default()
            .entry(record.event.word())
            .or_default() += 1;
    }
    let parts = parts.iter().map(|((actor, authentication), kinds)| {
        row![
            actor.as_str(),
            authentication,
            kinds.iter().map(|(kind, count)| format!("{kind} ({count})")).collect::<Vec<_>>().join(", ")
        ]
    });
    let authority = citation_table(of_kinds(report, &[Kind::Committee, Kind::Signature]));
    html! {
        (rows(&Table::new("", &["actor", "authentication", "recorded"], parts), false))
        @if !authority.rows.is_empty() { h3 { "Writers, committee and signatures" } (rows(&authority, true)) }
        @for it in &report.events {
            @if let Event::Writers(version) = &it.record.event {
                h4 { "Writers, by " (cell(&it.record.seq.into())) }
                (rows(&writer_table(&version.writers), false))
            }
        }
        h3 { "Publications" }
        (table_or(&citation_table(of_kinds(report, &[Kind::Publication])), true, "Nothing has been published."))
    }
}

fn complaints(report: &Report) -> Markup {
    html! {
        @if report.complaints.is_empty() { p.quiet { "No complaint concerns these days." } }
        @for it in &report.complaints {
            h3 { (it.id) " " small { (it.status) @if let Some(outcome) = it.outcome { ", " (outcome) } } }
            @if let Some(expected) = it.expected { p { "The complainant expected " (expected) " on " (it.from) "." } }
            (rows(&step_table(it), true))
        }
    }
}

fn workings(report: &Report) -> Markup {
    const SHOWN_AT_ONCE: usize = 3;
    let all = html! { @for it in &report.calculations { (calculation(it)) } };
    let count = report.calculations.len();
    if count > SHOWN_AT_ONCE { folded(&format!("{count} calculations"), &all) } else { all }
}

fn proofs(report: &Report) -> Markup {
    let proofs = &report.proofs;
    let seen = proofs.outsiders.iter().map(|it| {
        let signers = it.checkpoint.lines().filter_map(|line| line.strip_prefix("\u{2014} ")?.split(' ').next());
        row![it.size, it.time, it.authority.as_ref(), words(signers)]
    });
    let seen = Table::new("", &["blocks", "stamped_at", "authority", "signature_lines"], seen);
    let written: BTreeMap<_, _> = report.events.iter().map(|it| (it.block, it.record.appended_at)).collect();
    let blocks = proofs
        .blocks
        .iter()
        .map(|it| row![it.height, written.get(&it.height).copied(), it.hash.to_string(), it.path.len()]);
    html! {
        p {
            "Each event above is in one of these blocks, and each block has an RFC 6962 path to the root "
            code { (proofs.root) } " of the log's first " (proofs.size) " blocks."
        }
        @match &proofs.checkpoint {
            Some(note) => pre { (note) },
            None => p.warning { "This report was made without a key, so nobody has signed that root." },
        }
        p { "This file carries the blocks and their paths. To check them, and that the page shows just what they say:" }
        pre { "index-ledger verify --report REPORT.html --key PUBLIC_KEY" }
        @if !seen.rows.is_empty() {
            p { "Outsiders have seen these checkpoints. Only the same command, with --authority and --witness, shows who they are." }
            (rows(&seen, false))
        }
        @for limit in &report.limits { p { (limit) } }
        (rows(&Table::new("", &["block", "written_at", "BLAKE3_hash", "path_length"], blocks), false))
    }
}
