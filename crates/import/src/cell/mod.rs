//! What one cell says, in the ways that people write it.

pub mod date;
pub mod number;

use crate::format::Cell;
use crate::{DateOrder, DecimalMark};

/// What a cell looks like, before anything is known of its column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Empty,
    Date,
    Isin,
    Number,
    Text,
}

impl Class {
    pub fn of(cell: Cell) -> Self {
        let text = cell.text;
        let is_date = |order| date::read(text, Some(order), date::LATEST_SHORT_YEAR).is_ok();
        if is_missing(text) {
            Self::Empty
        } else if number::read_plain(text, b'.').is_some() && (text.len() != 8 || text.contains('.')) {
            Self::Number
        } else if text.len() > 64 || !text.contains(|c| fold(c).is_ascii_digit()) {
            Self::Text
        } else if is_date(DateOrder::DayFirst) || is_date(DateOrder::MonthFirst) {
            Self::Date
        } else if [DecimalMark::Point, DecimalMark::Comma].iter().any(|mark| number::read(text, *mark).is_ok()) {
            Self::Number
        } else if is_shaped_like_isin(text) {
            Self::Isin
        } else {
            Self::Text
        }
    }
}

fn is_shaped_like_isin(text: &str) -> bool {
    let bytes = text.as_bytes();
    matches!(bytes, [b'A'..=b'Z', b'A'..=b'Z', .., b'0'..=b'9'] if bytes.len() == 12)
        && bytes.iter().all(u8::is_ascii_alphanumeric)
        && text.parse::<index_ledger_events::Isin>().is_ok()
}

/// The marks that publishers use for "no value". A spreadsheet's `#DIV/0!` or `#REF!` is a fault, and is not here.
const MISSING: [&str; 22] = [
    "", ".", "..", "...", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "nan", "nat", "nd", "nc", "null", "none",
    "#n/a", "#n/a n/a", "<na>", "\\n",
];

#[inline]
pub fn is_missing(text: &str) -> bool {
    !text.as_bytes().last().is_some_and(u8::is_ascii_digit)
        && MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

/// Full-width forms, typographic minus signs and odd spaces as ASCII. Not NFKC, which would turn the footnote
/// mark in `4.5²` into a digit.
pub fn fold(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        '\u{2010}'..='\u{2013}' | '\u{2212}' => '-',
        '’' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// Only the letters and digits, in lower case: `Ex-Dividend`, `ex_dividend` and `EXDIVIDEND` are one name.
pub fn letters(text: &str) -> String {
    text.chars().map(fold).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
