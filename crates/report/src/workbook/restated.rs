//! What differs between the calculations of a day that has been restated.

use super::RESTATED;
use super::book::{Address, Book, Content, Role};
use super::calculation::{Held, Labelled, Written};
use super::inputs::count;
use index_ledger_core::Reperformance;
use index_ledger_events::Event;
use index_ledger_finance::tape::Value;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn write(book: &mut Book, days: &Reperformance, written: &[Written]) {
    for before in written {
        let Some(replacement) = before.calculation.replaced_by else { continue };
        let figure = &before.calculation.figure;
        let after = written.iter().find(|it| it.calculation.figure.publication == Some(replacement));
        // An index that this one is built on may have been restated alone.
        if after.is_none() && figure.index != days.index {
            continue;
        }
        book.start(
            RESTATED,
            "The inputs, givens and terms that differ between a publication and the one that replaced it.",
        );
        let first = figure.publication.map(|seq| seq.to_string()).unwrap_or_default();
        let fate = if after.is_some() { "replaced" } else { "withdrawn" };
        book.heading(RESTATED, format!("{} on {}: #{first}, {fate} by #{replacement}", figure.index, figure.date));
        let Some(after) = after else { continue };
        if let Some(record) = after.calculation.restatement.and_then(|seq| days.events.get(&seq))
            && let Event::Restatement(decision) = &record.event
        {
            book.line(
                RESTATED,
                Role::Note,
                format!("Restatement #{}, by {}: {}", record.seq, record.actor, decision.reason),
            );
        }
        book.column_names(RESTATED, ["figure", "before", "after", "difference", "event before", "event after"]);
        compare(book, before, after);
    }
}

fn compare(book: &mut Book, before: &Written, after: &Written) {
    let level = |it: &Written| it.level.map(|held| Labelled { label: "level".to_owned(), event: None, held });
    line(book, "level", [level(before).as_ref(), level(after).as_ref()]);
    let earlier: FxHashMap<_, _> = before.figures.iter().map(|it| (&it.label, it)).collect();
    let later: FxHashSet<_> = after.figures.iter().map(|it| &it.label).collect();
    let unchanged: FxHashSet<_> = before.figures.iter().map(|it| it.held.address).collect();
    for figure in after.figures.iter().filter(|it| !unchanged.contains(&it.held.address)) {
        let was = earlier.get(&figure.label).copied();
        if was.is_none_or(|was| was.held.value != figure.held.value) {
            line(book, &figure.label, [was, Some(figure)]);
        }
    }
    for figure in before.figures.iter().filter(|it| !later.contains(&it.label)) {
        line(book, &figure.label, [Some(figure), None]);
    }
}

fn line(book: &mut Book, label: &str, figures: [Option<&Labelled>; 2]) {
    let row = book.next_row(RESTATED);
    book.put(row, Role::Wording, label);
    for (place, figure) in figures.iter().enumerate() {
        book.put(row.beside(1 + place), Role::Worked, figure.map_or("none".into(), |it| it.held.seen_from(RESTATED)));
        if let Some(event) = figure.and_then(|it| it.event) {
            book.put(row.beside(4 + place), Role::Plain, count(event.0));
        }
    }
    if let Some(difference) = difference(row, figures.map(|figure| figure.map(|it| it.held))) {
        book.put(row.beside(3), Role::Worked, difference);
    }
}

fn difference(row: Address, [before, after]: [Option<Held>; 2]) -> Option<Content> {
    let (Value::Number(before), Value::Number(after)) = (before?.value, after?.value) else { return None };
    let formula = format!("{}-{}", row.beside(2).seen_from(RESTATED), row.beside(1).seen_from(RESTATED));
    Some(Content::Formula(formula, Value::Number(after - before)))
}
