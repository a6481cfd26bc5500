//! How a file was read, for a person to check before anything is recorded.

use crate::{DateOrder, DecimalMark, TableKind, Unit};
use index_ledger_events::ZoneName;
use schemars::JsonSchema;
use serde::Serialize;

/// Each part is absent where the file gave no occasion to decide it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Understanding {
    pub format: String,
    /// The archive that it came in.
    pub packing: Option<String>,
    pub encoding: Option<&'static str>,
    /// The sheet, or the XML element of each record.
    pub sheet: Option<String>,
    /// Absent for a file of events.
    pub kind: Option<TableKind>,
    pub header_line: Option<u64>,
    pub date_order: Option<DateOrder>,
    pub decimal_mark: Option<DecimalMark>,
    pub zone: Option<ZoneName>,
    pub fields: Vec<FieldSource>,
    /// The columns that were not read.
    pub ignored: Vec<String>,
}

/// Where a field's values come from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct FieldSource {
    pub field: &'static str,
    pub from: String,
    pub unit: Option<Unit>,
}
