//! Importing a file that was sent.

use super::since::Since;
use super::{Outcome, Request};
use crate::parameters::Parameters;
use crate::reply::{Answer, Problem};
use hyper::StatusCode;
use index_ledger_core::{Error, EventQuery, ImpactQuery, Transaction, View};
use index_ledger_events::{Event, Kind, Record, Seq};
use index_ledger_import::{Import, Input, Options, TomlFile};
use index_ledger_indices::{Table, row};
use index_ledger_report::{Imported, Load, Present, Sheet};

/// The most that one file may record here. Each is shown first, and checked against what has come since.
const MOST_CORRECTIONS: usize = 50_000;

/// The fields, over what `options` says. That may name no file, which would be one of the server's.
fn options(given: &Parameters) -> Answer<Options> {
    let fields = Options {
        kind: given.optional("as")?,
        series: given.optional("series")?,
        source: given.optional("source")?,
        column: given.optional("column")?,
        sheet: given.optional("sheet")?,
        date_order: given.optional("date_order")?,
        decimal_mark: given.optional("decimal_mark")?,
        zone: given.optional("zone")?,
        ..Options::default()
    };
    let Some(others) = given.optional::<String>("options")? else { return Ok(fields) };
    Ok(fields.over(&TomlFile::parse("the other options", &others)?)?)
}

fn refusal(error: Error) -> Problem {
    let revisions = if let Error::Refused(refusal) = &error { refusal.revisions } else { 0 };
    let mut problem = Problem::from(error);
    if revisions > 0 {
        problem.error += "\nTo record values that differ from the ledger's, give a reason for corrections (`correct`). \
                          If they are another vendor's, give a source.";
    }
    problem
}

/// Refuses an import that would now do something other than its dry run showed.
fn require_as_shown(given: &Parameters, imported: &Imported) -> Answer<()> {
    let mut differences = Vec::new();
    for (name, verb, now) in [("appended", "add", imported.appended), ("corrected", "correct", imported.corrected)] {
        let shown = given.optional::<u64>(name)?.filter(|shown| Some(*shown) != now);
        differences.extend(shown.map(|shown| format!("{verb} {} where it was to {verb} {shown}", now.unwrap_or(0))));
    }
    if differences.is_empty() {
        return Ok(());
    }
    let error = format!(
        "nothing was recorded, since the ledger has changed: the file would now {}. If you sent it twice, the first went through",
        differences.join(", and ")
    );
    Err(Problem::new(StatusCode::CONFLICT, error))
}

fn corrections_after(view: &View, position: Seq) -> Answer<Vec<Record>> {
    let mut query = EventQuery::default();
    (query.kinds, query.after, query.limit) = (vec![Kind::Correction], Some(position), Some(MOST_CORRECTIONS));
    let found = view.events(&query)?;
    match found.more {
        true => Err(Problem::bad(format!("it corrects over {MOST_CORRECTIONS} values: use `index-ledger import`"))),
        false => Ok(found.events),
    }
}

/// What a file's corrections replace, and the published levels that they would move.
fn effect_of(view: &View, corrections: &[Record]) -> Answer<Option<Sheet>> {
    if corrections.is_empty() {
        return Ok(None);
    }
    let mut query = ImpactQuery::default();
    query.changes = corrections.iter().map(|it| it.seq).collect();
    let rows = corrections.iter().map(|it| row![it.event.subject(), it.event.at(), it.event.summary()]);
    let listed = Sheet::new("", view.position())
        .table("Corrections", Table::new("corrections", &["subject", "at", "summary"], rows));
    Ok(Some(listed.then(view.impact(&query)?.sheet().untitled())))
}

/// Notes the later values that a file would overwrite, and levels published since on any that it corrects.
fn note_rivals(since: &mut Since, corrections: &[Record]) -> Answer<()> {
    for record in corrections {
        if let Event::Correction(it) = &record.event {
            since.add(it.supersedes)?;
        }
    }
    let first = corrections.iter().filter_map(|it| it.event.at()).map(|at| at.utc_date()).min();
    let Some(first) = first else { return Ok(()) };
    since.note_readers(&corrections.iter().filter_map(|it| it.event.subject()).collect(), first)
}

pub fn import(request: &Request) -> Answer<Outcome> {
    let (given, dry_run) = (request.given, request.is_dry_run);
    let file = request.file.ok_or_else(|| Problem::bad("no file was sent: choose one, in the field `file`"))?;
    let (input, options) = (Input::Held { name: file.name.clone(), content: file.content.clone() }, options(given)?);
    let import = match options.kind {
        Some(_) => Import::table(input, &options)?,
        None if options == Options::default() => Import::events(input).map_err(|error| {
            Problem::new(
                StatusCode::UNPROCESSABLE_ENTITY,
                format!("{error}\nFor a table, say what its rows are (`as`)."),
            )
        })?,
        None => return Err(Problem::bad("say what the file's rows are (`as`)")),
    };
    let (load, keep) = (
        Load { import: &import, correct: given.optional("correct")?, dry_run, progress: &|_| () },
        given.or_default("keep")?,
    );
    let work = |transaction: &mut Transaction| {
        let before = transaction.position();
        let (imported, taken) = load.append::<Problem>(transaction)?;
        if let Err(error) = taken {
            return if dry_run { Ok((imported, Err(refusal(error)))) } else { Err(refusal(error)) };
        }
        let after = transaction.view()?;
        let corrections = corrections_after(&after, before)?;
        if dry_run {
            return Ok((imported, Ok(effect_of(&after, &corrections)?)));
        }
        request.require_fresh(after.earlier(before), |since| note_rivals(since, &corrections))?;
        require_as_shown(given, &imported)?;
        if keep {
            transaction.keep_original(import.origin(), &mut import.original())?;
        }
        Ok((Imported { kept: keep, ..imported }, Ok(None)))
    };
    let (imported, effect) = request.write(|_| Ok(()), work)?;
    let counts = [("appended", imported.appended), ("corrected", imported.corrected)];
    let expectations = counts.into_iter().filter_map(|(name, count)| Some((name, count?.to_string()))).collect();
    let is_empty = !keep && [imported.appended, imported.corrected] == [Some(0); 2];
    let outcome = Outcome { expectations, is_empty, ..Outcome::of(&imported, None)? };
    Ok(match effect {
        Ok(effect) => Outcome { sheet: effect.into_iter().fold(outcome.sheet, Sheet::then), ..outcome },
        Err(refusal) => Outcome { refusal: Some(refusal), ..outcome },
    })
}
