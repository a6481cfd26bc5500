//! Importing a file that was sent.

use super::{Outcome, Request};
use crate::parameters::Parameters;
use crate::reply::{Answer, Problem};
use hyper::StatusCode;
use index_ledger_core::Error;
use index_ledger_import::{Import, Input, Options, TomlFile};
use index_ledger_report::{Imported, Load};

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
    let (imported, taken) = request.write(
        |_| Ok(()),
        |transaction| {
            let (imported, taken) = load.append::<Problem>(transaction)?;
            if dry_run {
                return Ok((imported, taken.map_err(refusal)));
            }
            taken.map_err(refusal)?;
            require_as_shown(given, &imported)?;
            if keep {
                transaction.keep_original(import.origin(), &mut import.original())?;
            }
            Ok((Imported { kept: keep, ..imported }, Ok(())))
        },
    )?;
    let counts = [("appended", imported.appended), ("corrected", imported.corrected)];
    let expectations = counts.into_iter().filter_map(|(name, count)| Some((name, count?.to_string()))).collect();
    Ok(Outcome { expectations, refusal: taken.err(), ..Outcome::of(&imported, None)? })
}
