//! An open file, understood and ready to give its events.

use crate::batches::Batches;
use crate::error::{quoted, some_of};
use crate::file::archive::{self, Content, Signature};
use crate::file::{Bytes, encoding};
use crate::format::Rows;
use crate::json_lines::EventFile;
use crate::table::Table;
use crate::{Error, Input, Options, Problem, Tally, TomlFile, Understanding};
use index_ledger_events::{Entry, Kind, Origin};
use std::{cmp::Reverse, io::Read, sync::mpsc, thread};

/// A ledger gathers about this many batches before it stores them. With fewer, the two cores would take turns.
const BATCHES_AHEAD: usize = 64;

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
        Self::open(input.shown(), input.name(), input.open(), Some(&options))
    }

    /// Opens a file of events, one JSON object a line.
    pub fn events(input: Input) -> Result<Self, Error> {
        Self::open(input.shown(), input.name(), input.open(), None)
    }

    /// Opens a kept copy of the file that some events came from, as it was opened then.
    pub fn kept(content: impl Read, origin: &Origin) -> Result<Self, Error> {
        let mapping = origin.mapping.as_ref().map(|text| TomlFile::parse("the stored mapping", text)?.read());
        let (name, options) = (origin.file.clone(), mapping.transpose()?);
        let import = Self::open(name.clone(), name, Bytes::of_pipe(content), options.as_ref())?;
        if import.origin.hash != origin.hash {
            return Err(Error::new(&origin.file, Problem::new("is not the file that was imported: its hash differs")));
        }
        Ok(import)
    }

    fn open(
        shown: String,
        file: String,
        original: Result<Bytes, Problem>,
        options: Option<&Options>,
    ) -> Result<Self, Error> {
        let opened = original.and_then(|original| {
            let content = archive::unpack(&original, options.and_then(|options| options.sheet.as_deref()))?;
            let says_little = |options: &Options| *options == Options { kind: options.kind, ..Options::default() };
            let (body, understanding, mapping) = match options {
                Some(options) if !(says_little(options) && holds_events(&content)?) => {
                    let (table, understanding) = only_table(&content, options)?;
                    let stored = toml::to_string(&Options { kind: understanding.kind, ..options.clone() });
                    (Body::Table(Box::new(table)), understanding, Some(stored.map_err(Problem::new)?))
                }
                _ if content.signature != Signature::Text => {
                    return Err(Problem::new("is a table, not JSON events: load it with `import`"));
                }
                _ => {
                    let (text, encoding) = encoding::decode(&content.bytes, None)?;
                    let (format, encoding) = ("JSON events".to_owned(), Some(encoding));
                    (
                        Body::Events(EventFile::open(text)?),
                        Understanding { format, encoding, ..Default::default() },
                        None,
                    )
                }
            };
            let origin = Origin { file, hash: original.hash()?, mapping };
            let understanding = Understanding { packing: content.packing, ..understanding };
            Ok(Self { shown: shown.clone(), original, origin, understanding, body })
        });
        opened.map_err(|problem| Error::new(&shown, problem))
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

    /// The row that an event names, as the header and text of each cell. A line of JSON is one cell.
    pub fn row(&self, line: u64) -> Result<Vec<(String, String)>, Error> {
        let cells = match &self.body {
            Body::Table(table) => table.row(line),
            Body::Events(events) => events.row(line).map(|text| text.map(|text| vec![("event".to_owned(), text)])),
        };
        let found = cells.and_then(|cells| cells.ok_or_else(|| Problem::new(format!("has no line {line}"))));
        found.map_err(|problem| Error::new(&self.shown, problem))
    }

    /// Gives `sink` the events in file order, in bounded batches, each with the bytes done. A fault may be found
    /// after batches were given, so the caller must commit nothing until this returns.
    pub fn read<E: From<Error>>(&self, mut sink: impl FnMut(Vec<Entry>, u64) -> Result<(), E>) -> Result<Tally, E> {
        // The file is parsed on one core while the caller stores its events on another.
        let (sender, receiver) = mpsc::sync_channel(BATCHES_AHEAD);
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
