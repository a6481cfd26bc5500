//! Answers and reports as text, JSON, CSV, HTML and workbooks; and the ledger as Parquet.
//!
//! An answer is a typed value, whose JSON is its own serialisation. For the other formats it lays itself out once, as
//! a [`Sheet`]. This crate never calculates.

mod answers;
pub mod chart;
mod csv;
mod delivery;
mod draft;
mod html;
mod json;
mod load;
mod pack;
mod sheet;
mod tables;
mod text;
mod workbook;

pub use answers::import::{Glimpse, Imported, Originals, SourceRow};
pub use csv::{csv_field, write_csv};
pub use delivery::{Manifest, write_delivery};
pub use html::{assurance_html, report_html, report_in_page};
pub use json::write_json;
pub use load::Load;
pub use pack::Pack;
pub use sheet::{Part, Present, Sheet, label, words};
pub use tables::{Tables, write_tables};
pub use text::{printable, write_text};
pub use workbook::workbook;
