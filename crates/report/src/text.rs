//! A sheet for a terminal.

use crate::{Part, Sheet, label};
use index_ledger_indices::{Cell, Table};
use std::{borrow::Cow, io};
use unicode_width::UnicodeWidthStr;

/// Whether a terminal would act on a character, or reorder text for it.
pub(crate) fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escaped(text: &str, keep: impl Fn(char) -> bool) -> Cow<'_, str> {
    let is_plain = |letter| !is_unprintable(letter) || keep(letter);
    if text.chars().all(is_plain) {
        return text.into();
    }
    text.chars()
        .map(|letter| if is_plain(letter) { letter.to_string() } else { letter.escape_default().to_string() })
        .collect()
}

/// Text with its control characters written out, apart from line ends.
pub fn printable(text: &str) -> Cow<'_, str> {
    escaped(text, |letter| letter == '\n')
}

/// Text that cannot pass for another line of output.
fn one_line(text: &str) -> Cow<'_, str> {
    escaped(text, |_| false)
}

fn shown(cell: &Cell) -> Cow<'_, str> {
    match cell {
        Cell::Text(text) => one_line(text),
        Cell::Event(seq) => format!("#{seq}").into(),
        other => other.to_string().into(),
    }
}

/// Writes a sheet as aligned text.
pub fn write_text(sheet: &Sheet, out: &mut dyn io::Write) -> io::Result<()> {
    let mut started = !sheet.title.is_empty();
    if started {
        writeln!(out, "{}", one_line(&sheet.title))?;
    }
    let mut after_prose = false;
    for part in sheet.parts.iter().filter(|part| !part.is_empty()) {
        let is_prose = matches!(part, Part::Text(_) | Part::Warning(_));
        let joined = std::mem::replace(&mut after_prose, is_prose) && is_prose;
        if std::mem::replace(&mut started, true) && !joined {
            writeln!(out)?;
        }
        match part {
            Part::Text(text) | Part::Warning(text) => writeln!(out, "{}", one_line(text))?,
            Part::Fields(fields) => {
                let fields = || fields.iter().filter(|(_, value)| !shown(value).is_empty());
                let width = fields().map(|(name, _)| name.len()).max().unwrap_or(0);
                fields().try_for_each(|(name, value)| writeln!(out, "{:width$}  {}", label(name), shown(value)))?;
            }
            Part::Table(heading, table) => {
                if !heading.is_empty() {
                    writeln!(out, "{}", one_line(heading))?;
                }
                write_table(table, if heading.is_empty() { "" } else { "  " }, out)?;
            }
        }
    }
    writeln!(out, "{}Log position {}.", if started && !after_prose { "\n" } else { "" }, sheet.position)
}

/// Figures are set to the right, and a column with nothing in it is left out.
fn write_table(table: &Table, indent: &str, out: &mut dyn io::Write) -> io::Result<()> {
    let mut layout = Vec::new();
    for (place, name) in table.columns.iter().enumerate() {
        let cells = || table.rows.iter().filter_map(|row| row.get(place));
        let widest = cells().map(|cell| shown(cell).width()).max().unwrap_or(0);
        let is_figure = cells().all(|cell| !matches!(cell, Cell::Text(_)));
        layout.extend((widest > 0).then_some((place, widest.max(name.width()), is_figure)));
    }
    let header: Vec<_> = table.columns.iter().map(Cell::from).collect();
    let mut line = String::new();
    for row in std::iter::once(&header).chain(&table.rows) {
        line.clear();
        for &(place, width, is_figure) in &layout {
            let text = row.get(place).map(shown).unwrap_or_default();
            let padding = " ".repeat(width.saturating_sub(text.width()));
            line.extend(if is_figure { [&padding, &*text, "  "] } else { [&*text, &padding, "  "] });
        }
        writeln!(out, "{indent}{}", line.trim_end())?;
    }
    Ok(())
}
