//! xlsx workbooks, and what all workbooks share.

use super::grid::{Grid, GridWriter};
use super::row::Cell;
use super::xml::Events;
use crate::error::{quoted, some_of};
use crate::file::{Bytes, archive};
use crate::{Problem, limits};
use calamine::{Data, Reader, SheetType, SheetVisible, Xlsx};
use index_ledger_finance::Number;
use std::io::{self, BufReader, Write};

/// Each sheet's name and rows.
pub type Sheets = Vec<(String, Grid)>;

/// More than these are not searched for a table unless one is named.
pub const MOST_SHEETS: usize = 100;

pub fn no_such_sheet<'a>(names: impl Iterator<Item = &'a str>) -> Problem {
    Problem::new(format!("needs --sheet with one of its sheets: {}", some_of(names.map(quoted))))
}

/// The named sheet, or else the visible ones, each with its index.
pub fn wanted_sheets(all: &[calamine::Sheet], wanted: Option<&str>) -> Result<Vec<(usize, String)>, Problem> {
    let is_wanted = |sheet: &calamine::Sheet| match wanted {
        Some(name) => sheet.name.trim().to_lowercase() == name.trim().to_lowercase(),
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    };
    let found = all.iter().enumerate().filter(|(_, sheet)| is_wanted(sheet));
    let found: Vec<_> = found.map(|(index, sheet)| (index, sheet.name.clone())).collect();
    if found.is_empty() || found.len() > MOST_SHEETS {
        return Err(no_such_sheet(all.iter().map(|sheet| sheet.name.as_str())));
    }
    Ok(found)
}

/// Whether a number format multiplies by 100: it has a `%` that is neither quoted nor escaped.
pub fn is_percent_format(code: &str) -> bool {
    let unquoted = code.split('"').step_by(2);
    unquoted.into_iter().any(|part| part.replace("\\%", "").replace("_%", "").contains('%'))
}

/// The shortest decimal that gives the float. A cell that stores 0.0425 and shows 4.25% is read as it shows.
pub fn float_text(value: f64, percent: bool) -> String {
    let text = value.to_string();
    match text.parse::<Number>() {
        Ok(fraction) if percent => format!("{}%", (fraction * Number::HUNDRED).trimmed()),
        _ => text,
    }
}

/// `place` is row and column from 0.
pub fn put(grid: &mut GridWriter, place: (u32, u32), data: Data, percent: bool) -> Result<(), Problem> {
    let typed = matches!(data, Data::Int(_) | Data::Float(_));
    let text = match data {
        Data::Empty => return Ok(()),
        Data::Int(value) if percent => format!("{}%", i128::from(value) * 100),
        Data::Float(value) => float_text(value, percent),
        Data::DateTime(serial) if !(0.0..200_000.0).contains(&serial.as_f64()) => serial.as_f64().to_string(),
        Data::DateTime(serial) => {
            let (year, month, day, hour, minute, second, milli) = serial.to_ymd_hms_milli();
            let time = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
            if serial.as_f64() < 1.0 { time } else { format!("{year:04}-{month:02}-{day:02}T{time}") }
        }
        Data::String(text) => text,
        other => other.to_string(),
    };
    grid.put(u64::from(place.0) + 1, place.1 as usize, Cell { text: &text, typed })
}

pub fn read_xlsx(bytes: &Bytes, wanted: Option<&str>) -> Result<Sheets, Problem> {
    check_parts(bytes)?;
    let damaged = |error| Problem::damaged("an xlsx workbook", error);
    let mut workbook = Xlsx::new(BufReader::new(bytes.reader())).map_err(damaged)?;
    let sheets = wanted_sheets(workbook.sheets_metadata(), wanted)?.into_iter().map(|(_, name)| {
        let grid = Grid::collect(bytes, |grid| {
            let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
            let formats = cells.styles().iter().map(|style| style.number_format.as_ref());
            let percent: Vec<_> = formats
                .map(|format| {
                    format.is_some_and(|it| matches!(it.format_id, Some(9 | 10)) || is_percent_format(&it.format_code))
                })
                .collect();
            while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
                put(grid, cell.get_position(), cell.get_value().clone().into(), percent.get(style) == Some(&true))?;
            }
            Ok(())
        })?;
        Ok((name, grid))
    });
    sheets.collect()
}

/// Counts the XML tags written to it.
struct Tags(usize);

impl Write for Tags {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += memchr::memchr_iter(b'<', bytes).count();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Sheets are streamed, but the library holds the shared text and the styles whole, and any one piece of text.
fn check_parts(bytes: &Bytes) -> Result<(), Problem> {
    let damaged = |error| Problem::damaged("an xlsx workbook", error);
    let (mut zip, mut allowance) = (archive::open_zip(bytes)?, limits::expanded(bytes.size()));
    for (index, name) in archive::members(&zip) {
        let (part, name, mut tags) = (zip.by_index(index).map_err(damaged)?, name.to_lowercase(), Tags(0));
        if part.size() > allowance {
            return Err(limits::expands_too_far());
        }
        let size = archive::expand(part, &mut tags, allowance, "an xlsx workbook")?;
        allowance -= size;
        let is_large = size > limits::WORKBOOK as u64;
        let most_tags = match name.rsplit('/').next() {
            Some("sharedstrings.xml") => Some(limits::SHARED_TEXT_TAGS),
            Some("styles.xml" | "workbook.xml" | "workbook.xml.rels") => Some(limits::STYLE_TAGS),
            _ => None,
        };
        if most_tags.is_some_and(|most| is_large || tags.0 > most) {
            return Err(Problem::new("has more shared text or styles than the limit: save it as CSV"));
        } else if is_large && name.ends_with(".xml") {
            let mut events = Events::new(BufReader::new(zip.by_index(index).map_err(damaged)?));
            while events.read()?.is_some() {}
        }
    }
    Ok(())
}
