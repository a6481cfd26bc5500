//! Parquet files with plain columns.

use super::grid::Grid;
use super::row::Cell;
use crate::file::Bytes;
use crate::{Problem, limits};
use index_ledger_finance::{Date, Instant, Number};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

/// Cells taken from all the columns at a time. Few, since a dictionary can make each as long as the limit.
const BATCH: usize = 1024;

fn damaged(error: ParquetError) -> Problem {
    Problem::damaged("Parquet", error)
}

pub fn read(bytes: &Bytes) -> Result<Grid, Problem> {
    Grid::collect(bytes, |grid| {
        let file = SerializedFileReader::new(bytes.handle()?).map_err(damaged)?;
        let schema = file.metadata().file_metadata().schema_descr();
        if schema.num_columns() > limits::COLUMNS {
            return Err(limits::too_many_columns());
        }
        let chunks = file.metadata().row_groups().iter().flat_map(|group| group.columns());
        let size = chunks.fold(0_u64, |sum, chunk| sum.saturating_add(chunk.uncompressed_size().unsigned_abs()));
        if size > limits::expanded(bytes.size()) {
            return Err(limits::expands_too_far());
        }
        let plain: Vec<_> =
            schema.columns().iter().enumerate().filter(|(_, column)| column.max_rep_level() == 0).collect();
        let names: Vec<_> = plain.iter().map(|(_, column)| column.path().string()).collect();
        let (mut line, step) = (0, BATCH.div_ceil(plain.len().max(1)));
        for group in 0..file.num_row_groups() {
            let group = file.get_row_group(group).map_err(damaged)?;
            let readers = plain.iter().map(|(index, _)| group.get_column_reader(*index));
            let mut readers = readers.collect::<Result<Vec<_>, _>>().map_err(damaged)?;
            loop {
                let batches = readers.iter_mut().zip(&plain).map(|(reader, (_, column))| batch(reader, column, step));
                let batches = batches.collect::<Result<Vec<_>, _>>()?;
                let rows = batches.first().map_or(0, Vec::len);
                if batches.iter().any(|batch| batch.len() != rows) {
                    return Err(Problem::damaged("Parquet", "its columns differ in length"));
                } else if rows == 0 {
                    break;
                }
                for row in 0..rows {
                    line += 1;
                    grid.start(line)?;
                    for ((name, batch), (_, column)) in names.iter().zip(&batches).zip(&plain) {
                        let typed = column.physical_type() != Physical::BYTE_ARRAY || is_decimal(column);
                        grid.put_named(name, Cell { text: &batch[row], typed })?;
                    }
                }
            }
        }
        Ok(())
    })
}

fn is_decimal(column: &ColumnDescriptor) -> bool {
    column.converted_type() == ConvertedType::DECIMAL
}

/// The next values of a column as text, empty where null.
fn batch(reader: &mut ColumnReader, column: &ColumnDescriptor, rows: usize) -> Result<Vec<String>, Problem> {
    let of_bytes = |bytes: &[u8]| match bytes {
        [first, ..] if is_decimal(column) && bytes.len() <= 16 => {
            let sign = if *first >= 0x80 { -1 } else { 0 };
            decimal(bytes.iter().fold(sign, |sum: i128, byte| sum << 8 | i128::from(*byte)), column)
        }
        // One byte past the limit is enough to be refused.
        _ => String::from_utf8_lossy(bytes.get(..=limits::CELL).unwrap_or(bytes)).into_owned(),
    };
    match reader {
        ColumnReader::BoolColumnReader(reader) => values(reader, column, rows, bool::to_string),
        ColumnReader::Int32ColumnReader(reader) if column.converted_type() == ConvertedType::UINT_32 => {
            values(reader, column, rows, |value| value.cast_unsigned().to_string())
        }
        ColumnReader::Int32ColumnReader(reader) => {
            values(reader, column, rows, |value| integer((*value).into(), column))
        }
        ColumnReader::Int64ColumnReader(reader) => values(reader, column, rows, |value| integer(*value, column)),
        ColumnReader::Int96ColumnReader(reader) => {
            values(reader, column, rows, |value| timestamp(Some(value.to_nanos()), false))
        }
        ColumnReader::FloatColumnReader(reader) => values(reader, column, rows, f32::to_string),
        ColumnReader::DoubleColumnReader(reader) => values(reader, column, rows, f64::to_string),
        ColumnReader::ByteArrayColumnReader(reader) => values(reader, column, rows, |value| of_bytes(value.data())),
        ColumnReader::FixedLenByteArrayColumnReader(reader) if is_decimal(column) => {
            values(reader, column, rows, |value| of_bytes(value.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => values(reader, column, rows, |_| "(binary)".to_owned()),
    }
}

fn values<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: usize,
    text: impl Fn(&T::T) -> String,
) -> Result<Vec<String>, Problem> {
    let (mut levels, mut present) = (Vec::new(), Vec::new());
    let (rows, ..) = reader.read_records(rows, Some(&mut levels), None, &mut present).map_err(damaged)?;
    let mut present = present.iter();
    let is_null = |row| levels.get(row).is_some_and(|level: &i16| *level < column.max_def_level());
    Ok((0..rows)
        .map(|row| if is_null(row) { String::new() } else { present.next().map(&text).unwrap_or_default() })
        .collect())
}

fn decimal(mantissa: i128, column: &ColumnDescriptor) -> String {
    let text = format!("{mantissa}e-{}", column.type_scale());
    text.parse::<Number>().map_or(text, |number| number.to_string())
}

fn integer(value: i64, column: &ColumnDescriptor) -> String {
    let nanos = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => value.checked_mul(1_000_000),
        TimeUnit::MICROS => value.checked_mul(1000),
        TimeUnit::NANOS => Some(value),
    };
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(kind)), _) => timestamp(nanos(&kind.unit), kind.is_adjusted_to_u_t_c),
        (Some(LogicalType::Time(kind)), _) => {
            timestamp(nanos(&kind.unit), false).strip_prefix("1970-01-01T").unwrap_or("(out of range)").to_owned()
        }
        (_, ConvertedType::TIMESTAMP_MILLIS) => timestamp(nanos(&TimeUnit::MILLIS), true),
        (_, ConvertedType::TIMESTAMP_MICROS) => timestamp(nanos(&TimeUnit::MICROS), true),
        (_, ConvertedType::DATE) => {
            Date::from_epoch_days(value).map_or("(out of range)".into(), |date| date.to_string())
        }
        (_, ConvertedType::DECIMAL) => decimal(value.into(), column),
        (_, ConvertedType::UINT_64) => value.cast_unsigned().to_string(),
        _ => value.to_string(),
    }
}

/// A time that is not in UTC is a wall-clock time, and is left without a zone.
fn timestamp(nanos: Option<i64>, utc: bool) -> String {
    let text = nanos.and_then(Instant::from_nanos).map_or("(out of range)".into(), |instant| instant.to_string());
    if utc { text } else { text.trim_end_matches('Z').to_owned() }
}
