//! Options that are kept in a file.

use crate::error::Error;
use crate::file::toml_file::{TomlFile, read_toml};
use crate::layout::fields::check_field_names;
use crate::options::{Options, Setting, TableKind};
use std::collections::BTreeMap;

impl Options {
    /// With the mapping file's keys filled in, and no longer naming it.
    pub fn resolved(&self) -> Result<Self, Error> {
        let Some(path) = &self.mapping else { return Ok(self.clone()) };
        self.over(&read_toml(path)?)
    }

    /// With those keys filled in from a file that has been read.
    pub fn over(&self, file: &TomlFile) -> Result<Self, Error> {
        fn joined<T>(mut under: BTreeMap<String, T>, over: BTreeMap<String, T>) -> BTreeMap<String, T> {
            under.extend(over);
            under
        }
        let (under, over) = (file.read::<Self>()?, self.clone());
        if under.mapping.is_some() {
            return Err(file.locate(index_ledger_events::Invalid::new("mapping", "cannot name another: remove it")));
        }
        let kind = over.kind.or(under.kind);
        check_field_names(kind.unwrap_or(TableKind::Quote), &under).map_err(|invalid| file.locate(invalid))?;
        Ok(Self {
            kind,
            series: over.series.or(under.series),
            column: over.column.or(under.column),
            source: over.source.or(under.source),
            mapping: None,
            at: over.at.or(under.at),
            sheet: over.sheet.or(under.sheet),
            table: over.table.or(under.table),
            separator: over.separator.or(under.separator),
            period: over.period.or(under.period),
            dates_across: over.dates_across || under.dates_across,
            encoding: over.encoding.or(under.encoding),
            date_order: over.date_order.or(under.date_order),
            decimal_mark: over.decimal_mark.or(under.decimal_mark),
            zone: over.zone.or(under.zone),
            daily: over.daily || under.daily,
            unit: over.unit.or(under.unit),
            conventions: over.conventions.or(under.conventions),
            missing: Setting([under.missing.0, over.missing.0].concat()),
            columns: joined(under.columns, over.columns),
            wide: joined(under.wide, over.wide),
            set: joined(under.set, over.set),
            units: joined(under.units, over.units),
            only: joined(under.only, over.only),
            except: joined(under.except, over.except),
            translate: joined(under.translate, over.translate),
        })
    }
}
