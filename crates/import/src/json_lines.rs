//! Events written as JSON, one object a line or all in one array.

use crate::batches::Batches;
use crate::file::{
    Bytes, Lines,
    encoding::{UNREADABLE, composed},
};
use crate::{Problem, SkipReason, limits};
use index_ledger_events::json::{entry_from_value, read_entry, read_value};
use index_ledger_events::{Entry, Invalid};
use serde::de::IgnoredAny;
use serde_json::Value;

/// A line's JSON, unless it is blank, a comment or a code fence.
pub fn content_of(line: &str) -> Option<&str> {
    let text = line.trim();
    (!text.is_empty() && !text.starts_with(['#', '`']) && !text.starts_with("//")).then_some(text)
}

/// The whole file as one value, if it is an array or an object that spans lines, or one line that holds a list.
pub fn read_document(text: &Bytes) -> Result<Option<Value>, Problem> {
    let (mut lines, mut first) = (Lines::new(text, limits::JSON_DOCUMENT), Vec::new());
    while first.len() < 2
        && let Some(line) = lines.read()?
    {
        if let Some(content) = content_of(line.text) {
            limits::check_json_nesting(content).map_err(|problem| problem.on_line(line.number))?;
            first.push(content.to_owned());
        }
    }
    let is_whole = |line: &str| line.starts_with('{') && serde_json::from_str::<IgnoredAny>(line).is_ok();
    let is_document = match first.as_slice() {
        [only] => only.starts_with('[') || is_whole(only) && only.contains('['),
        [one, two] => one.starts_with('[') || one.starts_with('{') && !is_whole(one) && !two.starts_with('{'),
        _ => false,
    };
    if !is_document {
        return Ok(None);
    } else if text.size() > limits::JSON_DOCUMENT as u64 {
        return Err(Problem::new("is one JSON document larger than the limit of 8 MiB: write one object a line"));
    }
    let (mut lines, mut whole) = (Lines::new(text, limits::JSON_DOCUMENT), String::new());
    while let Some(line) = lines.read()? {
        whole.extend([content_of(line.text).map_or("", |_| line.text), "\n"]);
    }
    limits::check_json_nesting(&whole)?;
    Ok(Some(read_value(&composed(&whole))?))
}

pub enum EventFile {
    Lines(Bytes),
    /// Rows are places in the array.
    Array(Vec<Value>),
}

impl EventFile {
    pub fn open(text: Bytes) -> Result<Self, Problem> {
        Ok(match read_document(&text)? {
            Some(Value::Array(events)) => Self::Array(events),
            Some(event) => Self::Array(vec![event]),
            None => Self::Lines(text),
        })
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Lines(text) => text.size(),
            Self::Array(events) => events.len() as u64,
        }
    }

    pub fn row(&self, number: u64) -> Result<Option<String>, Problem> {
        let mut lines = match self {
            Self::Array(events) => return Ok((1..).zip(events).find(|it| it.0 == number).map(|it| it.1.to_string())),
            Self::Lines(text) => Lines::new(text, limits::EVENT_LINE),
        };
        while let Some(line) = lines.read()? {
            if line.number == number {
                return Ok(Some(line.text.to_owned()));
            }
        }
        Ok(None)
    }

    pub fn read(&self, out: &mut Batches) -> Result<(), Problem> {
        match self {
            Self::Lines(text) => read_lines(text, out),
            Self::Array(events) => {
                let _ = (1..).zip(events).try_for_each(|(row, event)| {
                    let entry = check_readable(&event.to_string()).and_then(|()| Ok(entry_from_value(event.clone())?));
                    take(entry, row, out);
                    out.advance(row)
                });
                Ok(())
            }
        }
    }
}

fn read_lines(text: &Bytes, out: &mut Batches) -> Result<(), Problem> {
    let mut lines = Lines::new(text, limits::EVENT_LINE);
    while let Some(line) = lines.read()? {
        match content_of(line.text) {
            Some(content) if out.tally.used == 0 && !content.contains('{') && content.contains([',', ';', '\t']) => {
                return Err(Problem::new("is not JSON: load a table with `import`").on_line(line.number));
            }
            Some(content) => {
                let checked = limits::check_json_nesting(content).and_then(|()| check_readable(content));
                take(checked.and_then(|()| Ok(read_entry(&composed(content))?)), line.number, out);
            }
            None if line.text.trim().is_empty() => out.tally.skip(SkipReason::Blank, line.number),
            None => out.tally.skip(SkipReason::Note, line.number),
        }
        if out.advance(line.done).is_break() {
            break;
        }
    }
    Ok(())
}

fn check_readable(text: &str) -> Result<(), Problem> {
    let readable = text.is_ascii() || !text.contains(UNREADABLE);
    readable.then_some(()).ok_or_else(|| Problem::new("has text in an unknown encoding: save the file as UTF-8"))
}

fn take(entry: Result<Entry, Problem>, row: u64, out: &mut Batches) {
    out.tally.use_row();
    match entry {
        Ok(entry) if entry.event.kind().is_appendable() => out.entries.push(Entry { row: Some(row), ..entry }),
        Ok(entry) => {
            let cause =
                format!("a {} cannot be appended: it is written by the command that checks it", entry.event.kind());
            out.problems.push(Problem::from(Invalid::new("type", cause)).on_line(row));
        }
        Err(problem) => out.problems.push(problem.on_line(row)),
    }
}
