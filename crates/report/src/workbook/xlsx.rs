//! Saving the sheets, with their looks and their page set-up.

use super::book::{Address, Book, Cell, Content, Role, Sheet};
use index_ledger_core::Reperformance;
use index_ledger_finance::tape::Value;
use rust_xlsxwriter::{
    DocProperties, ExcelDateTime, Format, FormatAlign, FormatBorder, Formula, Workbook, Worksheet, XlsxError,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use unicode_width::UnicodeWidthStr;

/// A spreadsheet's number for 1970-01-01.
const EPOCH: f64 = 25_569.0;
const LONGEST_TEXT: usize = 2000;
/// In letters.
const WIDTH_OF_A_FIGURE: usize = 17;
const WIDEST_COLUMN: usize = 56;
const NARROWEST_SHEET: usize = 110;
const LINE_HEIGHT: f64 = 15.0;
const A4: u8 = 9;

pub fn save(sheets: &[&Sheet], book: &Book, days: &Reperformance) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    // The file's own date would be the clock's, and its bytes never the same twice.
    let made = ExcelDateTime::from_timestamp((days.known_at.nanos() / 1_000_000_000).max(0))?;
    workbook.set_properties(&DocProperties::new().set_title(text(days.index.as_str())).set_creation_datetime(&made));
    let mut looks = Looks {
        formats: FxHashMap::default(),
        levels: book.levels.iter().copied().collect(),
        columns_of_figures: FxHashSet::default(),
    };
    for sheet in sheets {
        let page = workbook.add_worksheet().set_name(sheet.name)?;
        write_sheet(page, sheet, &mut looks)?;
        set_up_page(page, sheet, days)?;
    }
    for (name, Address { sheet, row, column }) in &book.names {
        let cell = rust_xlsxwriter::utility::row_col_to_cell_absolute(*row, *column);
        workbook.define_name(name, &format!("={sheet}!{cell}"))?;
    }
    workbook.save_to_buffer()
}

/// Users' words, as a cell can hold them.
fn text(words: &str) -> String {
    let words = crate::printable(words);
    words.char_indices().nth(LONGEST_TEXT).map_or_else(|| words.to_string(), |(end, _)| format!("{}…", &words[..end]))
}

fn write_sheet(page: &mut Worksheet, sheet: &Sheet, looks: &mut Looks) -> Result<(), XlsxError> {
    let widths = widths_of(sheet);
    let last_column = u16::try_from(widths.len().saturating_sub(1)).unwrap_or(u16::MAX);
    for (column, width) in (0..).zip(&widths) {
        page.set_column_width(column, *width as f64)?;
    }
    let figures = sheet.cells.iter().filter(|cell| !matches!(cell.content, Content::Text(_)));
    looks.columns_of_figures = figures.map(|cell| cell.column).collect();
    let mut lines = BTreeMap::new();
    for cell @ Cell { row, column, role, content } in &sheet.cells {
        let (row, column, format) = (*row, *column, looks.of(sheet, cell));
        match content {
            Content::Text(words) if words.is_empty() => drop(page.write_blank(row, column, format)?),
            Content::Text(words) => {
                let (words, is_across) = (text(words), *role == Role::Note && column < last_column);
                let room =
                    if is_across { widths[usize::from(column)..].iter().sum() } else { widths[usize::from(column)] };
                if matches!(role, Role::Note | Role::Wording | Role::ColumnName) && words.width() > room {
                    let most: &mut usize = lines.entry(row).or_default();
                    *most = (words.width() * 11 / 10).div_ceil(room).max(*most);
                }
                match is_across {
                    true => page.merge_range(row, column, row, last_column, &words, format)?,
                    false => page.write_string_with_format(row, column, words, format)?,
                };
            }
            Content::Value(value) => match (*value, number_of(*value)) {
                (Value::Truth(truth), _) => drop(page.write_boolean_with_format(row, column, truth, format)?),
                (_, Some(number)) => drop(page.write_number_with_format(row, column, number, format)?),
                (_, None) => drop(page.write_formula_with_format(
                    row,
                    column,
                    Formula::new("NA()").set_result("#N/A"),
                    format,
                )?),
            },
            Content::Formula(formula, value) => {
                page.write_formula_with_format(row, column, Formula::new(formula).set_result(stored(*value)), format)?;
            }
            Content::WordedFormula(formula, words) => {
                page.write_formula_with_format(row, column, Formula::new(formula).set_result(words), format)?;
            }
        }
    }
    lines
        .into_iter()
        .try_for_each(|(row, lines)| page.set_row_height(row, LINE_HEIGHT * lines.min(26) as f64).map(drop))
}

fn number_of(value: Value) -> Option<f64> {
    match value {
        Value::Number(number) => Some(number).filter(|number| number.is_finite()),
        Value::Date(date) => Some(EPOCH + f64::from(date.epoch_days())),
        Value::Truth(_) | Value::Absent => None,
    }
}

fn stored(value: Value) -> String {
    match value {
        Value::Truth(truth) => if truth { "TRUE" } else { "FALSE" }.to_owned(),
        _ => number_of(value).map_or("#N/A".to_owned(), |number| number.to_string()),
    }
}

/// Each column is as wide as its contents, within limits. The last takes up what a narrow sheet lacks for its notes.
fn widths_of(sheet: &Sheet) -> Vec<usize> {
    let mut widths = Vec::new();
    for Cell { column, role, content, .. } in &sheet.cells {
        let needed = match (role, content) {
            (Role::Title | Role::Heading | Role::Note, _) => 0,
            (Role::ColumnName, Content::Text(name)) => name.split(' ').map(UnicodeWidthStr::width).max().unwrap_or(0),
            (_, Content::Text(words) | Content::WordedFormula(_, words)) => words.width(),
            (Role::Level, _) => WIDTH_OF_A_FIGURE + 4,
            (_, Content::Value(value) | Content::Formula(_, value)) => match value {
                Value::Number(number) if number.abs() >= 1e6 => {
                    WIDTH_OF_A_FIGURE.max(number.abs().log10() as usize * 4 / 3 + 6)
                }
                Value::Number(number) if *role == Role::Plain => number.to_string().len(),
                Value::Number(_) => WIDTH_OF_A_FIGURE - 4,
                _ => 10,
            },
        };
        widths.resize(widths.len().max(usize::from(*column) + 1), 2);
        widths[usize::from(*column)] = widths[usize::from(*column)].max((needed + 3).min(WIDEST_COLUMN));
    }
    let lacking = NARROWEST_SHEET.saturating_sub(widths.iter().sum());
    widths.extend((lacking > 0).then_some(lacking));
    widths
}

fn set_up_page(page: &mut Worksheet, sheet: &Sheet, days: &Reperformance) -> Result<(), XlsxError> {
    // In a header or a footer, an ampersand starts a command.
    let index: String = text(days.index.as_str()).chars().take(60).collect::<String>().replace('&', "&&");
    let dates = if days.from == days.to { days.from.to_string() } else { format!("{} to {}", days.from, days.to) };
    page.set_landscape().set_paper_size(A4).set_print_fit_to_pages(1, 0).set_screen_gridlines(false);
    page.set_margins(0.5, 0.5, 0.75, 0.75, 0.3, 0.3);
    page.set_header(format!("&L {index}, {dates}&R&A"))
        .set_footer(format!("&LPosition {}&RPage &P of &N", days.position));
    if let [only] = sheet.header_rows[..]
        && sheet.name != super::SUMMARY
    {
        page.set_repeat_rows(only, only)?.set_freeze_panes(only + 1, 0)?;
    }
    Ok(())
}

/// How a cell's figure is written.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Digits {
    Words,
    Usual,
    /// One that is worked out, and has more digits than a column has room for.
    Long,
    Large,
    Date,
}

struct Looks {
    formats: FxHashMap<(Role, Digits), Format>,
    levels: FxHashSet<Address>,
    /// Those of the sheet in hand.
    columns_of_figures: FxHashSet<u16>,
}

impl Looks {
    fn of(&mut self, sheet: &Sheet, Cell { row, column, role, content }: &Cell) -> &Format {
        let is_a_level = self.levels.contains(&Address { sheet: sheet.name, row: *row, column: *column });
        let role = if is_a_level { Role::Level } else { *role };
        let digits = match content {
            // A column's name is on the side that its figures are.
            _ if role == Role::ColumnName && self.columns_of_figures.contains(column) => Digits::Usual,
            Content::Text(_) | Content::WordedFormula(..) => Digits::Words,
            Content::Value(value) | Content::Formula(_, value) => match value {
                Value::Date(_) => Digits::Date,
                Value::Number(number) if number.abs() >= 1e5 && role != Role::Plain => Digits::Large,
                Value::Number(number)
                    if number.abs() >= 1e-4 && role != Role::Input && number.to_string().len() > 12 =>
                {
                    Digits::Long
                }
                _ => Digits::Usual,
            },
        };
        self.formats.entry((role, digits)).or_insert_with(|| format_of(role, digits))
    }
}

fn format_of(role: Role, digits: Digits) -> Format {
    let plain = Format::new().set_align(FormatAlign::Top);
    let in_a_table = plain.clone().set_border_bottom(FormatBorder::Hair).set_border_bottom_color(0xBF_BF_BF);
    let in_a_table = match digits {
        Digits::Words | Digits::Usual => in_a_table,
        Digits::Long => in_a_table.set_num_format("0.0#######"),
        Digits::Large => in_a_table.set_num_format("#,##0.00"),
        Digits::Date => in_a_table.set_num_format("yyyy-mm-dd"),
    };
    match role {
        Role::Title => plain.set_bold().set_font_size(14),
        Role::Heading => plain.set_bold(),
        Role::Note => plain.set_text_wrap().set_font_color(0x40_40_40),
        Role::ColumnName => {
            let name =
                plain.set_bold().set_text_wrap().set_background_color(0xE7_EB_F0).set_border_bottom(FormatBorder::Thin);
            if digits == Digits::Words {
                name.set_align(FormatAlign::Left).set_indent(1)
            } else {
                name.set_align(FormatAlign::Right)
            }
        }
        Role::Plain if digits == Digits::Words => in_a_table.set_align(FormatAlign::Left).set_indent(1),
        Role::Plain | Role::Worked => in_a_table,
        Role::Wording => in_a_table.set_text_wrap().set_align(FormatAlign::Left).set_indent(1),
        Role::Input => in_a_table.set_font_color(0x00_00_C0).set_background_color(0xFF_F9_DB),
        Role::Given => in_a_table.set_italic().set_background_color(0xE4_F1_E4),
        Role::Level => in_a_table.set_bold().set_num_format("0.0000000000"),
        Role::Difference => in_a_table.set_num_format("0.0E+00"),
        Role::Verdict => in_a_table.set_bold().set_align(FormatAlign::Right),
    }
}
