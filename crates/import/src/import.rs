//! An open file, understood and ready to give its events.

use crate::batches::Batches;
use crate::error::{quoted, some_of};
use crate::file::archive::{self, Content, Signature};
use crate::file::{Bytes, encoding};
use crate::format::Rows;
use crate::json_lines::EventFile;
use crate::table::Table;
use crate::{Error, Input, Options, Problem, Tally, Understanding};
use index_ledger_events::{Entry, Kind, Origin};
use std::{cmp::Reverse, io::Read, sync::mpsc, thread};

enum Body {
    Table(Box<Table>),
    Events(EventFile),
}

/// A file of events or a table. It can be read any number of times, with the same result.
pub struct Import {
    shown: String,
    original: Bytes,
    origin: Origin,
    understanding: Understanding,
    body: Body,
}

impl Import {
    /// Opens a table in any format, and works out what its columns are and how they are written.
    pub fn table(input: Input, options: &Options) -> Result<Self, Error> {
        let options = options.resolved()?;
        let mapping = toml::to_string(&options).map_err(|error| Error::new(&input.shown(), Problem::new(error)))?;
        Self::open(&input, Some(mapping).filter(|text| !text.is_empty()), |original| {
            let content = archive::unpack(original, options.sheet.as_deref())?;
            if options == (Options { kind: options.kind, ..Options::default() }) && holds_events(&content)? {
                return events_in(content);
            }
            let (table, understanding) = only_table(&content, &options)?;
            Ok((Body::Table(Box::new(table)), Understanding { packing: content.packing, ..understanding }))
        })
    }

    /// Opens a file of events, one JSON object a line.
    pub fn events(input: Input) -> Result<Self, Error> {
        Self::open(&input, None, |original| events_in(archive::unpack(original, None)?))
    }

    fn open(
        input: &Input,
        mapping: Option<String>,
        understand: impl FnOnce(&Bytes) -> Result<(Body, Understanding), Problem>,
    ) -> Result<Self, Error> {
        let opened = input.open().and_then(|original| {
            let (body, understanding) = understand(&original)?;
            let origin = Origin { file: input.name(), hash: original.hash()?, mapping };
            Ok(Self { shown: input.shown(), original, origin, understanding, body })
        });
        opened.map_err(|problem| Error::new(&input.shown(), problem))
    }

    /// The file's name and hash, and the options it is read with.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// The bytes as they came.
    pub fn original(&self) -> impl Read + Send + use<> {
        self.original.reader()
    }

    /// The bytes that [`Import::read`] goes through: the file's, or more if it was packed.
    pub fn size(&self) -> u64 {
        match &self.body {
            Body::Table(table) => table.size(),
            Body::Events(events) => events.size(),
        }
    }

    pub fn understanding(&self) -> &Understanding {
        &self.understanding
    }

    /// Gives `sink` the events in file order, in bounded batches, each with the bytes done. A fault may be found
    /// after batches were given, so the caller must commit nothing until this returns.
    pub fn read<E: From<Error>>(&self, mut sink: impl FnMut(Vec<Entry>, u64) -> Result<(), E>) -> Result<Tally, E> {
        // The file is parsed on one core while the caller stores its events on another.
        let (sender, receiver) = mpsc::sync_channel(8);
        let parse = || {
            let mut batches = Batches::new(sender);
            let outcome = match &self.body {
                Body::Table(table) => table.read(&mut batches),
                Body::Events(events) => events.read(&mut batches),
            };
            batches.finish(self.original.check_unchanged().and(outcome), self.size())
        };
        thread::scope(|scope| {
            let parser =
                thread::Builder::new().spawn_scoped(scope, parse).map_err(|error| Error::new(&self.shown, error))?;
            receiver.into_iter().try_for_each(|(entries, done)| sink(entries, done))?;
            let tally = parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            Ok(tally.map_err(|problems| Error { file: self.shown.clone(), problems })?)
        })
    }
}

fn events_in(Content { bytes, signature, packing }: Content) -> Result<(Body, Understanding), Problem> {
    if signature != Signature::Text {
        return Err(Problem::new("is a table, not JSON events: load it with `import`"));
    }
    let (text, encoding) = encoding::decode(&bytes, None)?;
    let format = "JSON events".to_owned();
    let understanding = Understanding { format, packing, encoding: Some(encoding), ..Default::default() };
    Ok((Body::Events(EventFile::open(text)?), understanding))
}

/// Whether JSON starts with an event, whose own `type` and `known_at` a table's reading would pass over.
fn holds_events(content: &Content) -> Result<bool, Problem> {
    let head = content.bytes.head(1 << 16)?;
    let head: String = head.into_iter().filter(u8::is_ascii_graphic).map(char::from).collect();
    let is_event = |kind: &Kind| head.contains(&format!("\"type\":\"{kind}\""));
    Ok(content.signature == Signature::Text
        && head.starts_with(['{', '[', '/', '#', '`'])
        && Kind::ALL.iter().any(is_event))
}

/// The one sheet that holds such a table. Notes and cover sheets are passed over.
fn only_table(content: &Content, options: &Options) -> Result<(Table, Understanding), Problem> {
    let mut sheets = Rows::open(content, options)?;
    sheets.sort_by_key(|rows| Reverse(rows.size()));
    let several = sheets.len() > 1;
    let (mut tables, mut refusals, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for rows in sheets {
        let name = quoted(rows.name.as_deref().unwrap_or_default());
        let in_sheet = |problem: Problem| match several {
            true => Problem { cause: format!("{} (sheet {name})", problem.cause), ..problem },
            false => problem,
        };
        // A sheet of data that cannot be understood still counts, or a lesser one would be taken for it.
        let dated = several && Table::is_dated(&rows);
        let table = Table::open(rows, options).map_err(in_sheet);
        if dated || table.is_ok() {
            names.push(name);
        }
        match table {
            Ok(table) => tables.push(table),
            Err(problem) => refusals.push((!dated, problem)),
        }
    }
    if names.len() > 1 {
        return Err(Problem::new(format!("has several tables: choose one with --sheet, from {}", some_of(names))));
    }
    let refusal = refusals.into_iter().min_by_key(|refusal| refusal.0).map(|refusal| refusal.1);
    tables.pop().ok_or_else(|| refusal.unwrap_or_else(|| Problem::new("has no sheets")))
}
