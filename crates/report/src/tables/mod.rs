//! The ledger as typed Parquet tables. `docs/tables.md` describes them.
//!
//! The log is read twice: once to find a decimal type that holds each column exactly, and once to write.

mod file;
mod layout;
mod rows;

use crate::draft::Draft;
use crate::{Present, Sheet};
use file::{Digits, TableFile};
use index_ledger_core::{Error, Result, Tenures};
use index_ledger_events::Seq;
use index_ledger_indices::{Table, row};
use layout::{Field, Layout};
use schemars::JsonSchema;
use serde::Serialize;
use std::path::Path;

/// Tables just written.
#[derive(Serialize, JsonSchema)]
pub struct Tables {
    /// The last event in them.
    position: Seq,
    /// Where they are.
    folder: String,
    /// Each file, even one with no rows.
    tables: Vec<Written>,
    /// Columns whose figures no one decimal type of 38 digits holds, and which are text instead.
    as_text: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
struct Written {
    file: String,
    rows: u64,
}

impl Present for Tables {
    fn sheet(&self) -> Sheet {
        let as_text =
            |column| format!("{column} is text, since no decimal type of 38 digits holds all its figures exactly.");
        Sheet::new(format!("Written to {}.", self.folder), self.position)
            .main("", Table::new("tables", &["file", "rows"], self.tables.iter().map(|it| row![&it.file, it.rows])))
            .warnings(self.as_text.iter().map(as_text))
    }
}

fn measure(tenures: &Tenures) -> Result<Vec<Vec<Digits>>> {
    let mut digits: Vec<_> = Layout::ALL.iter().map(|table| vec![Digits::default(); table.columns().count()]).collect();
    tenures.for_each("measuring", |tenure| {
        rows::of(tenure, &mut |table, row| {
            for (own, field) in digits[table as usize].iter_mut().zip(row) {
                if let Field::Decimal(number) = field {
                    own.include(*number);
                }
            }
            Ok(())
        })
    })?;
    Ok(digits)
}

/// Writes a new folder, whole or not at all.
pub fn write_tables(tenures: &Tenures, folder: &Path) -> Result<Tables> {
    let unwritten =
        |cause: &dyn std::fmt::Display| Error::Invalid(format!("cannot write {}: {cause}", folder.display()));
    let draft = Draft::of(folder).map_err(|cause| unwritten(&cause.kind()))?;

    let digits = measure(tenures)?;
    let create =
        |(table, digits): (&Layout, &Vec<Digits>)| TableFile::create(draft.path(), *table, digits, tenures.position());
    let mut files = Layout::ALL
        .iter()
        .zip(&digits)
        .map(create)
        .collect::<Result<Vec<_>, _>>()
        .map_err(|cause| unwritten(&cause))?;
    tenures.for_each("writing", |tenure| {
        rows::of(tenure, &mut |table, row| files[table as usize].push(row).map_err(|cause| unwritten(&cause)))
    })?;
    let as_text = files.iter().flat_map(TableFile::figures_as_text).collect();
    let finish =
        |file: TableFile| Ok(Written { file: file.name(), rows: file.finish().map_err(|cause| unwritten(&cause))? });
    let tables = files.into_iter().map(finish).collect::<Result<_>>()?;
    draft.put_in_place().map_err(|cause| unwritten(&cause))?;
    Ok(Tables { position: tenures.position(), folder: folder.display().to_string(), tables, as_text })
}
