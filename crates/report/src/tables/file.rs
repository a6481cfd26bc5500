//! One Parquet file, written a group of rows at a time.

use super::layout::{Column, Field, Layout, Type};
use index_ledger_events::Seq;
use index_ledger_finance::Number;
use parquet::basic::{Compression, ZstdLevel};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, FixedLenByteArrayType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::file::{metadata::KeyValue, properties::WriterProperties};
use parquet::schema::parser::parse_message_type;
use std::{fs::File, path::Path};

const PRECISION: u32 = 38;
/// A level's. Nearly every column has this scale, so that the exports of different days have one schema.
const USUAL_SCALE: u32 = 15;
/// A group of rows is written once it has about this many bytes in memory.
const GROUP_BYTES: usize = 24 << 20;

/// The most digits that a column's figures have before the point, and after it.
#[derive(Clone, Copy, Default)]
pub struct Digits {
    before: u32,
    after: u32,
}

impl Digits {
    pub fn include(&mut self, number: Number) {
        let number = if number.decimals() > self.after { number.trimmed() } else { number };
        let Some((mantissa, scale)) = number.parts() else { return };
        let digits = mantissa.unsigned_abs().checked_ilog10().map_or(0, |power| power + 1);
        (self.before, self.after) = (self.before.max(digits.saturating_sub(scale)), self.after.max(scale));
    }

    /// A scale at which every figure is exact.
    fn scale(self) -> Option<u32> {
        let most = PRECISION.checked_sub(self.before).filter(|most| *most >= self.after)?;
        Some(USUAL_SCALE.clamp(self.after, most))
    }
}

enum Values {
    Truths(Vec<bool>),
    Days(Vec<i32>),
    Wholes(Vec<i64>),
    /// With the scale.
    Decimals(u32, Vec<[u8; 16]>),
    Texts(Vec<ByteArray>),
}

/// A column's values that have yet to be written, and for each row whether it has one.
struct Pending {
    values: Values,
    is_present: Vec<i16>,
}

impl Pending {
    /// With its type as a schema gives it.
    fn new(&(name, type_of, _): &Column, digits: Digits) -> (Self, String) {
        let (values, declared) = match (type_of, digits.scale()) {
            (Type::Truth, _) => (Values::Truths(Vec::new()), format!("BOOLEAN {name}")),
            (Type::Date, _) => (Values::Days(Vec::new()), format!("INT32 {name} (DATE)")),
            (Type::Whole, _) => (Values::Wholes(Vec::new()), format!("INT64 {name}")),
            (Type::Time, _) => (Values::Wholes(Vec::new()), format!("INT64 {name} (TIMESTAMP(NANOS,true))")),
            (Type::Decimal, Some(scale)) => (
                Values::Decimals(scale, Vec::new()),
                format!("FIXED_LEN_BYTE_ARRAY(16) {name} (DECIMAL({PRECISION},{scale}))"),
            ),
            (Type::Decimal | Type::Text, _) => (Values::Texts(Vec::new()), format!("BYTE_ARRAY {name} (STRING)")),
        };
        (Self { values, is_present: Vec::new() }, format!("OPTIONAL {declared};"))
    }

    /// Gives about how many bytes of memory it took.
    fn push(&mut self, field: &Field) -> Result<usize> {
        let misfit = || ParquetError::General("a value does not fit its column".into());
        self.is_present.push((!matches!(field, Field::Null)).into());
        match (&mut self.values, field) {
            (_, Field::Null) => {}
            (Values::Truths(all), Field::Truth(truth)) => all.push(*truth),
            (Values::Days(all), Field::Date(date)) => all.push(date.epoch_days()),
            (Values::Wholes(all), Field::Whole(whole)) => all.push(*whole),
            (Values::Wholes(all), Field::Time(time)) => all.push(time.nanos()),
            (Values::Decimals(scale, all), Field::Decimal(number)) => {
                all.push(scaled(*number, *scale).ok_or_else(misfit)?.to_be_bytes())
            }
            (Values::Texts(all), Field::Decimal(number)) => all.push(number.to_string().as_str().into()),
            (Values::Texts(all), Field::Text(text)) => {
                // An actor, a source or a file repeats for many rows, which can share its bytes.
                let repeated = all.last().filter(|last| last.data() == text.as_bytes()).cloned();
                all.push(repeated.unwrap_or_else(|| text.as_ref().into()));
                return Ok(size_of::<ByteArray>() + text.len());
            }
            _ => return Err(misfit()),
        }
        Ok(size_of::<i128>())
    }

    fn write(&mut self, column: &mut SerializedColumnWriter) -> Result<usize> {
        use std::mem::take;
        let is_present = take(&mut self.is_present);
        let levels = Some(is_present.as_slice());
        match &mut self.values {
            Values::Truths(all) => column.typed::<BoolType>().write_batch(&take(all), levels, None),
            Values::Days(all) => column.typed::<Int32Type>().write_batch(&take(all), levels, None),
            Values::Wholes(all) => column.typed::<Int64Type>().write_batch(&take(all), levels, None),
            Values::Texts(all) => column.typed::<ByteArrayType>().write_batch(&take(all), levels, None),
            Values::Decimals(_, all) => {
                let all: Vec<_> = take(all).into_iter().map(|bytes| bytes.to_vec().into()).collect();
                column.typed::<FixedLenByteArrayType>().write_batch(&all, levels, None)
            }
        }
    }
}

fn scaled(number: Number, scale: u32) -> Option<i128> {
    let (mantissa, own) = if number.decimals() > scale { number.trimmed() } else { number }.parts()?;
    mantissa.checked_mul(10_i128.checked_pow(scale.checked_sub(own)?)?)
}

pub struct TableFile {
    table: Layout,
    writer: SerializedFileWriter<File>,
    columns: Vec<Pending>,
    pending_bytes: usize,
    rows: u64,
}

impl TableFile {
    pub fn create(folder: &Path, table: Layout, digits: &[Digits], position: Seq) -> Result<Self> {
        let (columns, declared): (_, String) =
            table.columns().zip(digits).map(|(it, digits)| Pending::new(it, *digits)).unzip();
        let schema = parse_message_type(&format!("message {table} {{ {declared} }}"))?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_key_value_metadata(Some(vec![KeyValue::new("position".into(), position.to_string())]));
        let file = File::create(folder.join(format!("{table}.parquet")))?;
        let writer = SerializedFileWriter::new(file, schema.into(), properties.build().into())?;
        Ok(Self { table, writer, columns, pending_bytes: 0, rows: 0 })
    }

    pub fn name(&self) -> String {
        format!("{}.parquet", self.table)
    }

    /// Its columns of figures that have had to be text.
    pub fn figures_as_text(&self) -> impl Iterator<Item = String> {
        let is_such = |(column, pending): &(&Column, &Pending)| {
            column.1 == Type::Decimal && matches!(pending.values, Values::Texts(_))
        };
        self.table
            .columns()
            .zip(&self.columns)
            .filter(is_such)
            .map(|(column, _)| format!("{}.{}", self.table, column.0))
    }

    pub fn push(&mut self, row: &[Field]) -> Result<()> {
        for (column, field) in self.columns.iter_mut().zip(row) {
            self.pending_bytes += column.push(field)?;
        }
        self.rows += 1;
        if self.pending_bytes >= GROUP_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        if std::mem::take(&mut self.pending_bytes) == 0 {
            return Ok(());
        }
        let mut group = self.writer.next_row_group()?;
        for pending in &mut self.columns {
            let Some(mut column) = group.next_column()? else { break };
            pending.write(&mut column)?;
            column.close()?;
        }
        group.close().map(drop)
    }

    /// Gives how many rows it has.
    pub fn finish(mut self) -> Result<u64> {
        self.flush()?;
        self.writer.into_inner()?.sync_all()?;
        Ok(self.rows)
    }
}
