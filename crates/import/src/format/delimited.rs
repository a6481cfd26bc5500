//! CSV and its relatives, and text aligned with spaces.
//!
//! Not the `csv` crate: that reads an unclosed quotation mark as one long cell, which would drop rows in silence,
//! and it neither bounds a row nor allows a space before an opening quotation mark.

use super::row::{Row, RowBuffer, Span};
use crate::cell::Class;
use crate::file::{Bytes, Lines};
use crate::{Problem, limits};
use std::ops::ControlFlow;

/// What parts the cells of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Spaces, making this many columns.
    Aligned(usize),
}

impl Separator {
    /// The separator that brings out the most dates, ISINs and numbers in the first lines.
    pub fn detect(text: &Bytes) -> Result<Self, Problem> {
        let (mut lines, mut sample) = (Lines::new(text, limits::LINE), Vec::new());
        while let Some(line) = lines.read()?.filter(|line| line.number <= 300) {
            sample.push(line.text.to_owned());
            if line.done > 1 << 17 {
                break;
            }
        }
        let declared = sample.first().and_then(|first| first.trim_matches('"').strip_prefix("sep="));
        if let Some(&[byte]) = declared.map(str::as_bytes) {
            return Ok(Self::Byte(byte));
        }
        let aligned = [1, 2].map(|gap| {
            let mut widths: Vec<_> = sample.iter().map(|line| split_at_spaces(line, gap).count()).collect();
            widths.retain(|width| *width > 0);
            widths.sort_unstable();
            Self::Aligned(widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(1, |run| run[0]))
        });
        let mut best = (Self::Byte(b','), 0);
        for separator in [b',', b';', b'\t', b'|'].map(Self::Byte).into_iter().chain(aligned) {
            let score = sample.iter().map(|line| separator.score(line)).sum::<usize>();
            // Spaces also split dates and names into numbers and words, so they must win clearly.
            let score = if matches!(separator, Self::Aligned(_)) { score * 2 / 3 } else { score };
            if score > best.1 {
                best = (separator, score);
            }
        }
        Ok(best.0)
    }

    fn score(self, line: &str) -> usize {
        let mut buffer = RowBuffer::default();
        let split = match self {
            Self::Byte(byte) => Quoting::default().split(line, byte, &mut buffer).is_ok(),
            Self::Aligned(width) => {
                buffer.text.push_str(line);
                align(line, width, &mut buffer.spans);
                buffer.spans.len() == width && width > 1
            }
        };
        let worth = |class| match class {
            Class::Date | Class::Isin => 12,
            Class::Number => 3,
            Class::Empty | Class::Text => 0,
        };
        let cells = buffer.row().cells().take(if split { 64 } else { 0 });
        cells.map(|cell| worth(Class::of(cell)) + usize::from(crate::table::is_usual_header(cell.text))).sum()
    }

    pub fn describe(self) -> String {
        match self {
            Self::Byte(b',') => "text separated by commas".to_owned(),
            Self::Byte(b';') => "text separated by semicolons".to_owned(),
            Self::Byte(b'\t') => "text separated by tabs".to_owned(),
            Self::Byte(other) => format!("text separated by `{}`", char::from(other)),
            Self::Aligned(_) => "text aligned with spaces".to_owned(),
        }
    }

    /// Shows each row, with the bytes read so far.
    #[inline]
    pub fn scan(self, text: &Bytes, mut visit: impl FnMut(Row, u64) -> ControlFlow<()>) -> Result<(), Problem> {
        let mut lines = Lines::new(text, limits::LINE);
        let (mut buffer, mut quoting) = (RowBuffer::default(), Quoting::default());
        while let Some(line) = lines.read()? {
            if !quoting.open {
                buffer.start(line.number);
            }
            let in_place = match self {
                Self::Aligned(width) => {
                    align(line.text, width, &mut buffer.spans);
                    true
                }
                Self::Byte(byte) if !quoting.open && split_plain(line.text, byte, &mut buffer.spans) => true,
                Self::Byte(byte) => {
                    quoting.split(line.text, byte, &mut buffer).map_err(|problem| problem.on_line(buffer.line))?;
                    false
                }
            };
            let row = if in_place { Row { text: line.text, ..buffer.row() } } else { buffer.row() };
            if row.text.len() > limits::CELL || row.spans.len() > limits::COLUMNS {
                check_size(row).map_err(|problem| problem.on_line(row.line))?;
            }
            if !quoting.open && visit(row, line.done).is_break() {
                return Ok(());
            }
        }
        if quoting.open { Err(unclosed().on_line(buffer.line)) } else { Ok(()) }
    }
}

fn unclosed() -> Problem {
    Problem::new("opens a quotation mark that is not closed: close or remove it")
}

fn check_size(row: Row) -> Result<(), Problem> {
    if row.spans.len() > limits::COLUMNS {
        Err(limits::too_many_columns())
    } else if row.text.len() > limits::LINE || row.spans.iter().any(|span| span.end - span.start > limits::CELL) {
        Err(limits::cell_too_long())
    } else {
        Ok(())
    }
}

/// Splits a line that has no quotation mark, or gives up.
#[inline]
fn split_plain(line: &str, separator: u8, spans: &mut Vec<Span>) -> bool {
    let (bytes, mut start) = (line.as_bytes(), 0);
    for end in memchr::memchr2_iter(separator, b'"', bytes).take(limits::COLUMNS) {
        if bytes[end] == b'"' {
            spans.clear();
            return false;
        }
        spans.push(Span { start, end, typed: false });
        start = end + 1;
    }
    spans.push(Span { start, end: bytes.len(), typed: false });
    true
}

/// Whether a quoted cell runs on from the line before.
#[derive(Default)]
struct Quoting {
    open: bool,
}

impl Quoting {
    fn split(&mut self, line: &str, separator: u8, row: &mut RowBuffer) -> Result<(), Problem> {
        let (separator, mut rest) = (char::from(separator), line);
        let mut continued = self.open;
        while row.spans.len() <= limits::COLUMNS {
            let mut start = row.text.len();
            if continued {
                start = row.spans.pop().map_or(start, |span| span.start);
                row.text.push('\n');
            } else if let Some(inside) = rest.trim_start_matches(' ').strip_prefix('"') {
                (self.open, rest) = (true, inside);
            }
            while self.open {
                let Some((inside, after)) = rest.split_once('"') else {
                    row.text.push_str(rest);
                    row.spans.push(Span { start, end: row.text.len(), typed: false });
                    return Ok(());
                };
                row.text.push_str(inside);
                self.open = after.starts_with('"');
                rest = if self.open { &after[1..] } else { after };
                row.text.push_str(if self.open { "\"" } else { "" });
            }
            let (tail, next) = rest.split_once(separator).map_or((rest, None), |(tail, next)| (tail, Some(next)));
            if continued && !tail.trim().is_empty() {
                return Err(unclosed());
            }
            // Digits after a closing mark must not join those before it.
            if row.text.len() > start && !tail.trim().is_empty() {
                row.text.push('"');
            }
            row.text.push_str(tail);
            row.spans.push(Span { start, end: row.text.len(), typed: false });
            let Some(next) = next else { break };
            (rest, continued) = (next, false);
        }
        Ok(())
    }
}

/// Splits at wide gaps, so that a date or a name can hold a space; or at every space, if that gives the columns.
fn align(line: &str, width: usize, spans: &mut Vec<Span>) {
    let gap =
        if split_at_spaces(line, 2).count() != width && split_at_spaces(line, 1).count() == width { 1 } else { 2 };
    spans.extend(split_at_spaces(line, gap).take(limits::COLUMNS + 1));
}

fn split_at_spaces(line: &str, gap: usize) -> impl Iterator<Item = Span> {
    let (bytes, mut place) = (line.as_bytes(), 0);
    std::iter::from_fn(move || {
        let start = place + bytes[place..].iter().position(|byte| !matches!(byte, b' ' | b'\t'))?;
        let is_gap = |at: &usize| bytes[*at] == b'\t' || bytes[*at..].iter().take(gap).all(|byte| *byte == b' ');
        place = (start..bytes.len()).find(is_gap).unwrap_or(bytes.len());
        Some(Span { start, end: place, typed: false })
    })
}
