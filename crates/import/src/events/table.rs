//! Reads every row of a table, and accounts for each.

use super::asides;
use super::batches::Batches;
use super::lists::Lists;
use super::observed::Seen;
use super::repeats::Repeats;
use super::sides::Sides;
use crate::binding::plan::{Plan, Reader};
use crate::binding::supply::Binding;
use crate::cells::class::Class;
use crate::error::{Problem, quoted};
use crate::layout::columns::Column;
use crate::layout::tables::{several_tables, several_tables_by};
use crate::options::TableKind;
use crate::rows::delimited::Separator;
use crate::rows::row::Row;
use crate::rows::source::Rows;
use crate::tally::SkipReason;
use std::ops::ControlFlow;

/// So many short rows make a habit.
const HABIT: usize = 3;

pub struct Table {
    rows: Rows,
    plan: Plan,
    /// The cells in a complete row of text. Other formats do not store empty ones, and blocks end where they will.
    full_width: usize,
}

/// What one reading of a table carries from row to row.
#[derive(Default)]
struct Progress {
    seen: Seen,
    sides: Sides,
    repeats: Repeats,
    lists: Lists,
    /// The first note since the last row of data. It is a footnote unless more data follows.
    note: Option<Problem>,
    /// Whether there was a blank row since the last row of data.
    follows_blank: bool,
    /// The lines of the first few rows of quotes or fixings that stop before the header does.
    short: Vec<u64>,
    /// Whether the header has come again.
    is_reheaded: bool,
}

impl Table {
    pub fn new(rows: Rows, plan: Plan) -> Self {
        let is_used = |column: &Column| !column.name.is_empty() || column.class != Class::Empty;
        let last_used = plan.layout.columns.iter().rposition(is_used).filter(|_| plan.layout.blocks.is_empty());
        let full_width = rows.separator().and(last_used).map_or(0, |last| last + 1);
        Self { rows, plan, full_width }
    }

    pub fn size(&self) -> u64 {
        self.rows.size()
    }

    pub fn read(&self, out: &mut Batches) -> Result<(), Problem> {
        let mut progress = Progress::default();
        let bindings = self.plan.reader.bindings();
        self.plan.warnings.iter().for_each(|warning| out.tally.warn(warning.clone()));
        let mut is_cut_short = false;
        self.rows.scan_all(|row, done| {
            let events = out.entries.len();
            match self.read_row(row, &bindings, &mut progress, out) {
                Some(reason) => out.tally.skip(reason, row.line),
                None => out.tally.use_row(),
            }
            let repeat = progress.repeats.first_among(&out.entries[events..]);
            let flow = match repeat.and_then(|repeat| repeat.explain(row, &self.rows, &self.plan)) {
                Some(problem) => {
                    out.problems.push(problem.on_line(row.line));
                    ControlFlow::Break(())
                }
                None => out.advance(done),
            };
            is_cut_short = flow.is_break();
            flow
        })?;
        if let Reader::Records(records) = &self.plan.reader {
            progress.lists.finish(records, out);
        }
        out.problems.extend(progress.sides.finish().filter(|_| !is_cut_short));
        // Some publishers leave off empty cells as a habit. One or two short rows are damage.
        if progress.short.len() < HABIT && out.tally.used > progress.short.len() as u64 {
            let cause = "has fewer cells than the other rows, so one is lost or the file was cut short: complete it";
            out.problems.extend(progress.short.iter().map(|line| Problem::new(cause).on_line(*line)));
        }
        if out.tally.used == 0 && out.problems.is_empty() {
            out.problems.push(self.nothing_to_read(out, &bindings));
        }
        // Unless each row names its own series, a second table would be given the first one's name.
        let is_named_once = |binding: &&Binding| binding.field.name == "series" && binding.columns().is_empty();
        if !out.problems.is_empty() {
            out.problems.splice(..0, several_tables(&self.rows));
        } else if progress.is_reheaded && bindings.iter().any(is_named_once) {
            out.problems.extend(several_tables_by(&self.rows, u64::MAX));
        }
        Ok(())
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
        if !self.rows.lines.contains(&row.line) {
            return Some(SkipReason::Filtered);
        } else if row.filled().next().is_none() {
            progress.follows_blank = true;
            let is_envelope = self.rows.grid().is_some_and(|grid| grid.has_envelope) && row.spans.is_empty();
            return Some(if is_envelope { SkipReason::Heading } else { SkipReason::Blank });
        } else if row.line < self.plan.layout.first_line {
            progress.follows_blank = false;
            return Some(SkipReason::Heading);
        }
        let faults = out.problems.len();
        let outcome = self.check_width(row).and_then(|()| self.read_cells(row, progress, out));
        match outcome {
            Ok(skipped) if out.problems.len() == faults => {
                if skipped.is_none() {
                    progress.follows_blank = false;
                    out.problems.extend(progress.note.take());
                }
                return skipped;
            }
            Ok(_) => {}
            Err(problem) => out.problems.push(problem.on_line(row.line)),
        }
        self.excuse(row, faults, bindings, progress, out)
    }

    /// An unquoted separator inside a number would otherwise shift a row's cells in silence.
    #[inline]
    fn check_width(&self, row: Row) -> Result<(), Problem> {
        let (cells, columns) = (row.spans.len(), self.plan.layout.columns.len());
        match self.rows.separator() {
            _ if cells == columns => Ok(()),
            Some(Separator::Mark(_)) if row.width() > columns => Err(Problem::new(format!(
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
        if let Some(filter) = self.plan.filters.iter().find(|filter| !filter.admits(row)) {
            return filter.check_dropped(row, &self.plan.layout).map(|()| Some(SkipReason::Filtered));
        }
        // With no date or ISIN to lack, a row of totals would pass for one more name.
        if self.plan.layout.anchor.is_some_and(|(_, class)| class == Class::Number)
            && let Some(total) = row.filled().next().filter(|cell| asides::is_sum(cell.text))
        {
            return Err(Problem::new(format!("{} is a total, yet more rows follow: remove it", quoted(total.text))));
        }
        let (events, faults) = (out.entries.len(), out.problems.len());
        let records = match &self.plan.reader {
            Reader::Observations(observations) => {
                observations.read(row, &self.plan.spelling, &mut progress.seen, out)?;
                let has_value = out.entries.len() > events;
                if !has_value
                    && row.spans.len() < self.full_width
                    && asides::is_prose(row, &self.plan.layout, progress.follows_blank)
                {
                    return Ok(Some(SkipReason::Note));
                } else if row.spans.len() < self.full_width
                    && progress.short.len() < HABIT
                    && out.problems.len() == faults
                {
                    progress.short.push(row.line);
                }
                if let Some(side_rows) = &observations.side_rows {
                    progress.sides.join(side_rows, row, &mut out.entries, events)?;
                }
                return Ok((!has_value).then_some(SkipReason::NoValue));
            }
            Reader::Records(records) => records,
        };
        // A list of members may have no figures, so a footer would pass for one more name.
        if records.kind == TableKind::Constituent
            && row.spans.len() < self.full_width
            && asides::is_prose(row, &self.plan.layout, progress.follows_blank)
        {
            return Err(Problem::new("has text where a member is expected: remove it, or give it all its cells"));
        }
        let found = records.fields(row, &self.plan.spelling, out);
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
        let is_record = !self.rows.keys().is_empty();
        let reason = match asides::classify(row, &self.plan.layout, bindings) {
            Ok(reason) => reason.filter(|_| !is_record)?,
            Err(problem) => {
                out.problems.truncate(faults);
                out.problems.push(problem.on_line(row.line));
                return None;
            }
        };
        let fault = out.problems.drain(faults..).next();
        let is_comment = row.filled().next().is_some_and(|cell| cell.text.starts_with(['#', '`']));
        let is_section = matches!(self.plan.reader, Reader::Records(_))
            && row.filled().count() == 1
            && self.plan.layout.columns.len() > 2;
        match reason {
            // The title of a second table.
            SkipReason::Heading => (progress.note, progress.is_reheaded) = (None, true),
            _ if progress.note.is_some() => {}
            SkipReason::Note if !is_comment && !is_section => progress.note = fault,
            // It may be a company of that name.
            SkipReason::Total if self.plan.layout.anchor.is_some_and(|it| it.1 == Class::Number) => {
                progress.note = fault
            }
            _ => {}
        }
        Some(reason)
    }

    fn nothing_to_read(&self, out: &Batches, bindings: &[&Binding]) -> Problem {
        let skipped = |reason| out.tally.skipped.iter().any(|skipped| skipped.reason == reason);
        let value = bindings.iter().find(|binding| binding.field.form.is_number());
        match value {
            Some(value) if skipped(SkipReason::NoValue) => {
                let filled =
                    self.plan.layout.labels(self.plan.layout.such_that(|column| column.class == Class::Number));
                let advice = if filled.is_empty() { filled } else { format!(": choose with --column, from {filled}") };
                value.problem(format!("has no values{advice}"))
            }
            _ if skipped(SkipReason::Filtered) => Problem::new("has no row that passes --only and --except"),
            _ => Problem::new("has no rows of data"),
        }
    }
}
