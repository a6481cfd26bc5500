//! The first sheet: each level against the ledger's, and how to read the rest.

use super::SUMMARY;
use super::book::{Book, Content, Role};
use super::calculation::{Written, version_of};
use super::inputs::count;
use index_ledger_core::{Reperformance, Reperformed};
use index_ledger_finance::tape::{NOT_WORKED, Value};

const COLUMNS: [&str; 10] =
    ["date", "index", "version", "level", "published", "difference", "agrees", "conditions", "publication", "flags"];

const KEY: [(Role, &str, &str); 3] = [
    (Role::Input, "input", "A field of an event in the ledger. The sheet Inputs has them all, with their provenance."),
    (
        Role::Given,
        "given",
        "Taken as it is: the state at the previous close, or a date from a calendar. Its table says which.",
    ),
    (
        Role::Worked,
        "formula",
        "A step that the calculation took. It has our result as its value until it is recalculated.",
    ),
];

const LIMITS: &str = "Change an input and the level moves, along the course that the day took: the same quotes count, and \
                      the same members are held. No changed input is screened again, or held to the controls. \
                      `index-ledger correct --dry-run` does all that.";

pub fn write(book: &mut Book, days: &Reperformance, written: &[Written]) {
    let Reperformance { index, title, from, to, ledger, position, known_at, reproduce, .. } = days;
    book.line(SUMMARY, Role::Title, format!("{index}: {title}"));
    let period = if from == to { format!("The close of {from}") } else { format!("The closes from {from} to {to}") };
    book.line(
        SUMMARY,
        Role::Note,
        format!("{period}, worked again from the ledger {ledger} at position {position} ({known_at})."),
    );
    book.line(SUMMARY, Role::Note, format!("To write this workbook again: {reproduce}"));
    for reason in &days.stopped {
        book.line(SUMMARY, Role::Note, format!("There is no later level: {reason}."));
    }
    for Reperformed { figure, taped, replaced_by, is_withdrawn, .. } in &days.calculations {
        let (index, date) = (&figure.index, figure.date);
        if let Some(seq) = replaced_by.filter(|_| *is_withdrawn) {
            book.line(SUMMARY, Role::Note, format!("{index} has no official level for {date}: #{seq} withdrew it."));
        }
        if taped.tape.layout.grids.iter().any(|grid| grid.stage.ends_with(NOT_WORKED)) {
            let caution = "takes up a late change in too many steps to show. Their results are givens, so its tick does not cover that change";
            book.line(SUMMARY, Role::Note, format!("{index} on {date} {caution}."));
        }
    }

    let (own, upstream): (Vec<_>, Vec<_>) = written.iter().partition(|it| it.calculation.figure.index == *index);
    for (heading, levels) in [("Levels", &own), ("The levels that they are built on", &upstream)] {
        if !levels.is_empty() {
            book.heading(SUMMARY, heading);
            book.column_names(SUMMARY, COLUMNS);
            levels.iter().for_each(|level| line(book, level));
        }
    }
    name_levels(book, &own);

    book.heading(SUMMARY, "How to read it");
    for (role, word, meaning) in KEY {
        let row = book.next_row(SUMMARY);
        book.put(row, role, word);
        book.put(row.beside(1), Role::Note, meaning);
    }
    book.line(SUMMARY, Role::Note, LIMITS);
}

fn line(book: &mut Book, written: &Written) {
    let (row, figure) = (book.next_row(SUMMARY), &written.calculation.figure);
    book.put(row, Role::Plain, Content::Value(Value::Date(figure.date)));
    book.put(row.beside(1), Role::Plain, figure.index.as_str());
    book.put(row.beside(2), Role::Plain, version_of(written.calculation));
    book.put(row.beside(3), Role::Level, written.level.map_or("none".into(), |level| level.seen_from(SUMMARY)));
    match &written.comparison {
        Some(comparison) => {
            let (tick, verdict) = comparison.tick;
            book.put(row.beside(4), Role::Level, comparison.published.seen_from(SUMMARY));
            book.put(row.beside(5), Role::Difference, comparison.difference.seen_from(SUMMARY));
            book.put(row.beside(6), Role::Verdict, Content::WordedFormula(tick.seen_from(SUMMARY), verdict.to_owned()));
        }
        None => book.put(row.beside(4), Role::Level, "none"),
    }
    let conditions = written.conditions.map_or("none".into(), |(first, count)| {
        let formula = format!("IF(AND({}),\"hold\",\"one fails\")", first.range_seen_from(SUMMARY, count));
        Content::WordedFormula(formula, "hold".to_owned())
    });
    book.put(row.beside(7), Role::Verdict, conditions);
    book.put(row.beside(8), Role::Plain, figure.publication.map_or("".into(), |seq| count(seq.0)));
    let flags: Vec<_> = figure.flags.iter().map(|flag| flag.as_str().replace('_', " ")).collect();
    book.put(row.beside(9), Role::Wording, flags.join(", "));
}

/// `level` is the last that stands. Each day's has its date too, and one that was replaced its publication.
fn name_levels(book: &mut Book, own: &[&Written]) {
    let levels = own.iter().filter_map(|it| Some((it.calculation, it.level?.address)));
    let mut last = None;
    for (calculation, address) in levels {
        let (figure, is_replaced) = (&calculation.figure, calculation.replaced_by.is_some());
        let replaced = figure.publication.filter(|_| is_replaced).map(|seq| format!("_publication_{seq}"));
        book.names.push((format!("level_{}{}", figure.date, replaced.unwrap_or_default()).replace('-', "_"), address));
        last = Some(address).filter(|_| !is_replaced).or(last);
    }
    book.names.extend(last.map(|address| ("level".to_owned(), address)));
}
