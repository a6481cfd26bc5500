//! What a user can say about a table. A mapping file holds the same keys.

use crate::{Error, TomlFile, read_toml, table};
use index_ledger_events::{Source, ZoneName, worded};
use index_ledger_finance::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::Value;
use std::{collections::BTreeMap, path::PathBuf};

worded! {
    /// What the rows of a table are.
    pub enum TableKind {
        Quote = "quote",
        Fixing = "fixing",
        /// Bond terms.
        Bond = "bond",
        /// Bonds' amounts in issue.
        Amount = "amount",
        Rating = "rating",
        CorporateAction = "corporate_action",
        /// The members of an equity index after each review.
        Constituent = "constituent",
        Holiday = "holiday",
    }
}

worded! {
    /// The order of the numbers in a date such as 01/02/03.
    pub enum DateOrder {
        DayFirst = "dmy",
        MonthFirst = "mdy",
        YearFirst = "ymd",
    }
}

worded! {
    pub enum DecimalMark {
        Point = "point",
        Comma = "comma",
    }
}

worded! {
    /// What a column's figures are in. Rates are stored in percent, and cash in whole units of the currency.
    pub enum Unit {
        Percent = "percent",
        BasisPoints = "bp",
        Fraction = "fraction",
        /// As written, whatever the header says.
        Ones = "ones",
        Thousands = "thousands",
        Millions = "millions",
        Billions = "billions",
        /// Pence or cents, to be stored as pounds or dollars.
        Pence = "pence",
    }
}

worded! {
    /// The terms that all the bonds of a market share, and that its files leave out.
    pub enum Conventions {
        Gilt = "gilt",
        Bund = "bund",
        UsTreasury = "us_treasury",
        UsCorporate = "us_corporate",
    }
}

/// One value or a list of them, kept as text.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[schemars(with = "Value")]
pub struct Setting(pub Vec<String>);

impl<'de> Deserialize<'de> for Setting {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = |value| match value {
            Value::String(text) => Ok(text),
            Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
            _ => Err(de::Error::custom("must be a text, a number or a list of them")),
        };
        match Value::deserialize(input)? {
            Value::Array(items) => items.into_iter().map(text).collect::<Result<_, _>>().map(Self),
            one => Ok(Self(vec![text(one)?])),
        }
    }
}

impl Setting {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// How to read a table. Whatever is left out is worked out from the file, or asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    /// Quotes by default.
    #[serde(rename = "as")]
    pub kind: Option<TableKind>,
    /// The series, instrument, index or calendar. Of a file that names several, only this one is read.
    /// `{Header}` stands for that column's cell, and `{column}` for the header of each column of values.
    pub series: Option<String>,
    /// The column of values: its header, any unique part of one, or `#3` for the third.
    pub column: Option<String>,
    pub source: Option<Source>,
    /// A TOML file of these same keys, which fills in those not given here.
    pub mapping: Option<PathBuf>,
    /// The date of every row.
    pub at: Option<Date>,
    /// The sheet of a workbook, or the file in a zip archive.
    pub sheet: Option<String>,
    /// For text that is in neither Unicode nor Windows-1252.
    pub encoding: Option<String>,
    pub date_order: Option<DateOrder>,
    pub decimal_mark: Option<DecimalMark>,
    /// The zone of times that give no offset.
    pub zone: Option<ZoneName>,
    /// Takes each time as its date, making closes and not ticks.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub daily: bool,
    /// The unit of the prices, rates, coupons or amounts that the table is mainly about.
    pub unit: Option<Unit>,
    pub conventions: Option<Conventions>,
    /// More marks for "no value".
    #[serde(skip_serializing_if = "Setting::is_empty")]
    pub missing: Setting,
    /// The column of each field.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, String>,
    /// The column of each series, in a table with one for each.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub wide: BTreeMap<String, String>,
    /// Fields that are the same in every row.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub set: BTreeMap<String, Setting>,
    /// The unit of each field.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub units: BTreeMap<String, Unit>,
    /// Only rows with one of these values in each of these columns are read.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub only: BTreeMap<String, Setting>,
    /// Rows with one of these values in any of these columns are left out.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub except: BTreeMap<String, Setting>,
    /// For each field, the file's words and what to read in their place.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub translate: BTreeMap<String, BTreeMap<String, String>>,
}

impl Options {
    /// With the mapping file's keys filled in, and no longer naming it.
    pub fn resolved(&self) -> Result<Self, Error> {
        let Some(path) = &self.mapping else { return Ok(self.clone()) };
        self.over(&read_toml(path)?)
    }

    fn over(&self, file: &TomlFile) -> Result<Self, Error> {
        fn joined<T>(mut under: BTreeMap<String, T>, over: BTreeMap<String, T>) -> BTreeMap<String, T> {
            under.extend(over);
            under
        }
        let (under, over) = (file.read::<Self>()?, self.clone());
        if under.mapping.is_some() {
            return Err(file.locate(index_ledger_events::Invalid::new("mapping", "cannot name another: remove it")));
        }
        let kind = over.kind.or(under.kind);
        table::check_field_names(kind.unwrap_or(TableKind::Quote), &under).map_err(|invalid| file.locate(invalid))?;
        Ok(Self {
            kind,
            series: over.series.or(under.series),
            column: over.column.or(under.column),
            source: over.source.or(under.source),
            mapping: None,
            at: over.at.or(under.at),
            sheet: over.sheet.or(under.sheet),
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
