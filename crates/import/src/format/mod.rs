//! Every file format as rows of cells. Nothing here knows what the cells mean.

mod delimited;
mod grid;
mod json;
mod ods;
mod parquet;
mod row;
mod workbook;
mod xls;
mod xml;

pub use delimited::Separator;
pub use row::{Cell, Row, RowBuffer};

use crate::file::archive::{Content, Signature};
use crate::file::{Bytes, encoding};
use crate::{Options, Problem};
use grid::Grid;
use std::ops::ControlFlow;

enum Store {
    Text(Bytes, Separator),
    Grid(Grid),
}

/// A table that can be read any number of times.
pub struct Rows {
    store: Store,
    /// In words.
    pub format: String,
    pub encoding: Option<&'static str>,
    /// The name of the sheet, or of an XML document's records.
    pub name: Option<String>,
}

impl Rows {
    /// The tables in a file: one for each sheet of a workbook, otherwise one.
    pub fn open(content: &Content, options: &Options) -> Result<Vec<Self>, Problem> {
        let of =
            |format: &str, name, grid| Self { store: Store::Grid(grid), format: format.into(), encoding: None, name };
        let sheets =
            |format, sheets: Vec<_>| sheets.into_iter().map(|(name, grid)| of(format, Some(name), grid)).collect();
        let (bytes, sheet) = (&content.bytes, options.sheet.as_deref());
        Ok(match content.signature {
            Signature::Xlsx => sheets("xlsx workbook", workbook::read_xlsx(bytes, sheet)?),
            Signature::Xls => sheets("xls workbook", xls::read(bytes, sheet)?),
            Signature::Ods => sheets("ods workbook", ods::read(bytes, sheet)?),
            Signature::Parquet => vec![of("Parquet", None, parquet::read(bytes)?)],
            Signature::Text | Signature::Gzip | Signature::Zip => {
                let (text, encoding) = encoding::decode(bytes, options.encoding.as_deref())?;
                let head = String::from_utf8_lossy(&text.head(4096)?).to_lowercase();
                let head = head.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
                let rows = if head.starts_with("<!doctype html") || head.starts_with("<html") {
                    return Err(Problem::new("is a web page, not data: the download may have failed"));
                } else if xml::is_xml(head) {
                    let (name, grid) = xml::read(&text)?;
                    of("XML", Some(name), grid)
                } else if json::is_json(head) {
                    let (format, grid) = json::read(&text)?;
                    of(format, None, grid)
                } else {
                    let separator = Separator::detect(&text)?;
                    Self {
                        store: Store::Text(text, separator),
                        format: separator.describe(),
                        encoding: None,
                        name: None,
                    }
                };
                vec![Self { encoding: Some(encoding), ..rows }]
            }
        })
    }

    pub fn separator(&self) -> Option<Separator> {
        match self.store {
            Store::Text(_, separator) => Some(separator),
            Store::Grid(_) => None,
        }
    }

    /// The column names, if the format gives them apart from the rows.
    pub fn keys(&self) -> &[String] {
        match &self.store {
            Store::Text(..) => &[],
            Store::Grid(grid) => &grid.keys,
        }
    }

    /// The bytes that a whole scan reads.
    pub fn size(&self) -> u64 {
        match &self.store {
            Store::Text(bytes, _) | Store::Grid(Grid { bytes, .. }) => bytes.size(),
        }
    }

    /// Shows each row, with the bytes read so far.
    #[inline]
    pub fn scan(&self, visit: impl FnMut(Row, u64) -> ControlFlow<()>) -> Result<(), Problem> {
        match &self.store {
            Store::Text(text, separator) => separator.scan(text, visit),
            Store::Grid(grid) => grid.scan(visit),
        }
    }
}
