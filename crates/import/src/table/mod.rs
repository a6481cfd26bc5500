//! What the columns of a table mean, and the events in its rows.

mod asides;
mod binder;
mod binding;
mod bonds;
mod fields;
mod filter;
mod layout;
mod lists;
mod names;
mod observations;
mod records;
mod spelling;
mod vocabulary;

pub use fields::{check_field_names, is_usual_header};

use crate::batches::Batches;
use crate::cell::Class;
use crate::error::quoted;
use crate::format::{Row, Rows, Separator};
use crate::{FieldSource, Options, Problem, SkipReason, TableKind, Understanding};
use binder::Binder;
use binding::{Binding, Supply};
use filter::Filter;
use layout::{Column, Layout};
use lists::Lists;
use observations::{Observations, Seen};
use records::Records;
use spelling::Spelling;
use std::ops::ControlFlow;

/// So many short rows make a habit.
const HABIT: usize = 3;

enum Reader {
    Observations(Box<Observations>),
    Records(Records),
}

impl Reader {
    fn bindings(&self) -> Vec<&Binding> {
        match self {
            Self::Observations(observations) => observations.bindings(),
            Self::Records(records) => records.bindings(),
        }
    }
}

/// A table with all that is needed to read any row of it.
pub struct Table {
    rows: Rows,
    layout: Layout,
    filters: Vec<Filter>,
    reader: Reader,
    spelling: Spelling,
    /// The cells in a complete row of text. Other formats do not store empty ones.
    full_width: usize,
}

/// What one reading of a table carries from row to row.
#[derive(Default)]
struct Progress {
    seen: Seen,
    lists: Lists,
    /// The first note since the last row of data. It is a footnote unless more data follows.
    note: Option<Problem>,
    /// The lines of the first few rows of quotes or fixings that stop before the header does.
    short: Vec<u64>,
}

impl Table {
    /// Whether a sheet has several rows with dates or ISINs, as a sheet of notes does not.
    pub fn is_dated(rows: &Rows) -> bool {
        Layout::find(rows).is_ok_and(|layout| {
            let dated = layout.anchor.is_some_and(|(_, class)| class != Class::Number);
            dated && layout.sample.iter().filter(|row| layout.is_data(row.row())).count() > 2
        })
    }

    pub fn open(rows: Rows, options: &Options) -> Result<(Self, Understanding), Problem> {
        let kind = options.kind.unwrap_or(TableKind::Quote);
        check_field_names(kind, options)?;
        let layout = Layout::find(&rows)?;
        if layout.sample.iter().all(|row| row.row().width() == 0) {
            return Err(Problem::new("has no rows of data"));
        }
        let mut binder =
            Binder { rows: &rows, layout: &layout, options, kind, filters: Filter::all(&layout, options)? };
        let reader = match kind {
            TableKind::Quote | TableKind::Fixing => Reader::Observations(Box::new(Observations::bind(&mut binder)?)),
            _ => Reader::Records(Records::bind(&mut binder)?),
        };
        let filters = binder.filters;
        let spelling = Spelling::settle(&rows, &layout, &reader.bindings(), options)?;
        let last_used =
            layout.columns.iter().rposition(|column| !column.name.is_empty() || column.class != Class::Empty);
        let full_width = rows.separator().and(last_used).map_or(0, |last| last + 1);
        let table = Self { rows, layout, filters, reader, spelling, full_width };
        let understanding = Understanding { kind: Some(kind), zone: options.zone.clone(), ..table.understanding() };
        Ok((table, understanding))
    }

    fn understanding(&self) -> Understanding {
        let mut read = vec![false; self.layout.columns.len()];
        self.filters.iter().for_each(|filter| read[filter.column] = true);
        let fields = self.reader.bindings().into_iter().map(|binding| {
            let mut describe = |supply: &Supply| match supply {
                Supply::Column(column) => {
                    read[*column] = true;
                    format!("column {}", self.layout.label(*column))
                }
                Supply::Fixed(text) => quoted(text),
                Supply::Joined(_) => String::new(),
            };
            let from = match &binding.supply {
                Supply::Joined(pieces) => pieces.iter().map(describe).collect::<Vec<_>>().join(" + "),
                supply => describe(supply),
            };
            FieldSource { field: binding.field.name, from, unit: binding.unit }
        });
        let fields = fields.collect();
        let ignored = self.layout.columns.iter().zip(read).filter(|(column, read)| !read && !column.name.is_empty());
        Understanding {
            format: self.rows.format.clone(),
            encoding: self.rows.encoding,
            sheet: self.rows.name.clone(),
            header_line: self.layout.header_line,
            date_order: self.spelling.order,
            decimal_mark: self.spelling.mark,
            fields,
            ignored: ignored.map(|(column, _)| column.name.clone()).collect(),
            ..Understanding::default()
        }
    }

    pub fn size(&self) -> u64 {
        self.rows.size()
    }

    /// The header and text of each cell in the row that starts on a line.
    pub fn row(&self, line: u64) -> Result<Option<Vec<(String, String)>>, Problem> {
        let mut found = None;
        self.rows.scan(|row, _| {
            let cell = |(place, column): (usize, &Column)| {
                let name = if column.name.is_empty() { self.layout.label(place) } else { column.name.clone() };
                (name, row.cell(place).text.to_owned())
            };
            found = (row.line == line).then(|| self.layout.columns.iter().enumerate().map(cell).collect());
            if row.line < line { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(found)
    }

    pub fn read(&self, out: &mut Batches) -> Result<(), Problem> {
        let (mut progress, bindings) = (Progress::default(), self.reader.bindings());
        self.rows.scan(|row, done| {
            match self.read_row(row, &bindings, &mut progress, out) {
                Some(reason) => out.tally.skip(reason, row.line),
                None => out.tally.use_row(),
            }
            out.advance(done)
        })?;
        if let Reader::Records(records) = &self.reader {
            progress.lists.finish(records, out);
        }
        // Some publishers leave off empty cells as a habit. One or two short rows are damage.
        if progress.short.len() < HABIT && out.tally.used > progress.short.len() as u64 {
            let cause = "has fewer cells than the other rows, so one is lost or the file was cut short: complete it";
            out.problems.extend(progress.short.iter().map(|line| Problem::new(cause).on_line(*line)));
        }
        if out.tally.used == 0 && out.problems.is_empty() { Err(self.nothing_to_read(out, &bindings)) } else { Ok(()) }
    }

    /// Says why the row was skipped, if it was.
    #[inline]
    fn read_row(
        &self,
        row: Row,
        bindings: &[&Binding],
        progress: &mut Progress,
        out: &mut Batches,
    ) -> Option<SkipReason> {
        if row.line < self.layout.first_line {
            return Some(if row.width() == 0 { SkipReason::Blank } else { SkipReason::Heading });
        }
        let faults = out.problems.len();
        let outcome = self.check_width(row).and_then(|()| self.read_cells(row, progress, out));
        match outcome {
            Ok(skipped) if out.problems.len() == faults => {
                if skipped.is_none() && progress.note.is_some() {
                    out.problems.extend(progress.note.take());
                }
                return skipped.map(|reason| if row.width() == 0 { SkipReason::Blank } else { reason });
            }
            Ok(_) => {}
            Err(problem) => out.problems.push(problem.on_line(row.line)),
        }
        self.excuse(row, faults, bindings, progress, out)
    }

    /// An unquoted separator inside a number would otherwise shift a row's cells in silence.
    #[inline]
    fn check_width(&self, row: Row) -> Result<(), Problem> {
        let (cells, columns) = (row.spans.len(), self.layout.columns.len());
        match self.rows.separator() {
            _ if cells == columns => Ok(()),
            Some(Separator::Byte(_)) if row.width() > columns => Err(Problem::new(format!(
                "has {} cells, but the table has {columns} columns: put quotation marks round a value that holds the separator",
                row.width()
            ))),
            Some(Separator::Aligned(_)) if cells > 1 => Err(Problem::new(format!(
                "has {cells} cells, but the table has {columns} columns: in text aligned with spaces, write NA for no value"
            ))),
            _ => Ok(()),
        }
    }

    #[inline]
    fn read_cells(&self, row: Row, progress: &mut Progress, out: &mut Batches) -> Result<Option<SkipReason>, Problem> {
        if let Some(filter) = self.filters.iter().find(|filter| !filter.admits(row)) {
            return filter.check_named(row, &self.layout).map(|()| Some(SkipReason::Filtered));
        }
        // With no date or ISIN to lack, a row of totals would pass for one more name.
        if self.layout.anchor.is_some_and(|(_, class)| class == Class::Number)
            && let Some(total) = row.filled().next().filter(|cell| asides::is_sum(cell.text))
        {
            return Err(Problem::new(format!("{} is a total, yet more rows follow: remove it", quoted(total.text))));
        }
        let (events, faults) = (out.entries.len(), out.problems.len());
        let records = match &self.reader {
            Reader::Observations(observations) => {
                observations.read(row, &self.spelling, &mut progress.seen, out)?;
                if row.spans.len() < self.full_width && progress.short.len() < HABIT && out.problems.len() == faults {
                    progress.short.push(row.line);
                }
                return Ok((out.entries.len() == events).then_some(SkipReason::NoValue));
            }
            Reader::Records(records) => records,
        };
        let found = records.fields(row, &self.spelling, &mut out.problems);
        let skipped = found.is_empty().then_some(SkipReason::NoValue);
        if out.problems.len() > faults {
            return Ok(None);
        }
        for fields in found {
            match records.kind {
                TableKind::Constituent | TableKind::Holiday => progress.lists.add(records.kind, fields, row.line)?,
                _ => out.entries.push(records.entry(fields, row.line)?),
            }
        }
        Ok(skipped)
    }

    /// Withdraws a row's faults, from `faults` on, if it is not data at all.
    #[cold]
    fn excuse(
        &self,
        row: Row,
        faults: usize,
        bindings: &[&Binding],
        progress: &mut Progress,
        out: &mut Batches,
    ) -> Option<SkipReason> {
        let is_record = !self.rows.keys().is_empty() && row.width() > 0;
        let reason = match asides::classify(row, &self.layout, bindings) {
            Ok(reason) => reason.filter(|_| !is_record)?,
            Err(problem) => {
                out.problems.truncate(faults);
                out.problems.push(problem.on_line(row.line));
                return None;
            }
        };
        let fault = out.problems.drain(faults..).next();
        let is_comment = row.filled().next().is_some_and(|cell| cell.text.starts_with(['#', '`']));
        let is_section =
            matches!(self.reader, Reader::Records(_)) && row.filled().count() == 1 && self.layout.columns.len() > 2;
        match reason {
            // The title of a second table.
            SkipReason::Heading => progress.note = None,
            _ if progress.note.is_some() => {}
            SkipReason::Note if !is_comment && !is_section => progress.note = fault,
            // It may be a company of that name.
            SkipReason::Total if self.layout.anchor.is_some_and(|it| it.1 == Class::Number) => progress.note = fault,
            _ => {}
        }
        Some(reason)
    }

    fn nothing_to_read(&self, out: &Batches, bindings: &[&Binding]) -> Problem {
        let skipped = |reason| out.tally.skipped.iter().any(|skipped| skipped.reason == reason);
        let value = bindings.iter().find(|binding| binding.field.form.is_number());
        match value {
            Some(value) if skipped(SkipReason::NoValue) => {
                let filled = self.layout.labels(self.layout.such_that(|column| column.class == Class::Number));
                let advice = if filled.is_empty() { filled } else { format!(": choose with --column, from {filled}") };
                value.problem(format!("has no values{advice}"))
            }
            _ if skipped(SkipReason::Filtered) => Problem::new("has no row that passes --only and --except"),
            _ => Problem::new("has no rows of data"),
        }
    }
}
