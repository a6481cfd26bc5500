//! Workbooks, Parquet, JSON, XML and archives.

use crate::{assert_refused, read};
use std::io::{Cursor, Write};

pub const WORKBOOKS: [&[u8]; 3] =
    [include_bytes!("../files/table.xlsx"), include_bytes!("../files/table.xls"), include_bytes!("../files/table.ods")];
pub const PARQUET: &[u8] = include_bytes!("../files/table.parquet");
const CLOSES: [&str; 3] = ["A 2024-03-14 1234.5", "A 2024-03-15 0.7999999999999999", "A 2024-03-18 7"];
const CSV: &[u8] = b"date,close\n2024-03-14,1.5\n";

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(content).unwrap();
    gzip.finish().unwrap()
}

#[test]
fn workbooks_give_the_stored_float_and_percentages_as_shown() {
    for workbook in WORKBOOKS {
        assert_eq!(read(workbook, "series = 'A'"), CLOSES);
        assert_eq!(crate::import(workbook, "series = 'A'").unwrap().0[0].row, Some(4));
        let rates = ["A 2024-03-14 4.25%", "A 2024-03-15 5.1937%", "A 2024-03-18 -0.1%"];
        assert_eq!(read(workbook, "series = 'A', as = 'fixing', sheet = 'data'"), rates);
        assert_refused(workbook, "series = 'A', sheet = 'Prices'", "`Notes`, `Data`");
    }
}

#[test]
fn parquet_keeps_its_types() {
    assert_eq!(read(PARQUET, "series = 'A'"), CLOSES);
    assert_eq!(read(PARQUET, "series = 'A', as = 'fixing'")[2], "A 2024-03-18 -0.1000%");
    assert_eq!(read(PARQUET, "series = 'A', column = 'single'"), ["A 2024-03-14 6541.6", "A 2024-03-18 1.1"]);
    assert_eq!(read(PARQUET, "series = 'A', columns.at = 'utc'")[2], "A 2024-03-14T16:00:02Z 7");
    assert_refused(PARQUET, "series = 'A', columns.at = 'wall'", "--zone");
}

#[test]
fn documents_are_tables_of_their_records() {
    for text in [
        "{\"day\":\"2024-03-14\",\"ticker\":\"A\",\"px\":{\"last\":0.9999999999999999}}\n\n",
        r#"{"ticker":"A","type":"daily","rows":[{"date":"2024-03-14","close":0.9999999999999999}]}"#,
        "[\n {\"date\": \"2024-03-14\",\n  \"ticker\": \"A\", \"close\": \"0.9999999999999999\"}\n]",
        r#"<?xml version="1.0"?><r><day date="2024-03-14"><q ticker="&#65;" close="0.9999999999999999"/></day></r>"#,
        "<r>\n<q><date>2024-03-14</date><ticker>A</ticker><close>0.9999999999999999</close></q>\n</r>",
        r#"{"type": "quote", "series": "A", "at": "2024-03-14", "price": 0.9999999999999999}"#,
    ] {
        assert_eq!(read(text, ""), ["A 2024-03-14 0.9999999999999999"], "{text}");
    }
    assert_refused(r#"<r><q date="2024-03-14" close="1"/>"#, "series = 'A'", "stops before its end");
    assert_refused("{\"date\":\"2024-03-14\",\"close\":1}\n{\"note\":\"x\"}\n", "series = 'A'", "line 2");
    assert_refused("<!DOCTYPE r [<!ENTITY e \"1\">]><r><q><close>&e;</close></q></r>", "", "entity");
}

#[test]
fn archives_are_unpacked_once() {
    let one = ["A 2024-03-14 1.5"];
    assert_eq!(read(gzipped(CSV), "series = 'A'"), one);
    assert_eq!(read(gzipped(WORKBOOKS[0]), "series = 'A'"), CLOSES);
    assert_eq!(read(zipped(&[("__MACOSX/._a.csv", b"x"), ("README", b"x"), ("d/a.csv", CSV)]), "series = 'A'"), one);
    let two = zipped(&[("a.csv", CSV), ("b.parquet", PARQUET)]);
    assert_refused(&two, "series = 'A'", "--sheet, from `a.csv`, `b.parquet`");
    assert_eq!(read(&two, "series = 'A', sheet = 'b.parquet'"), CLOSES);
    assert_refused(gzipped(&two), "series = 'A'", "inside an archive");
    let cut = gzipped(CSV);
    assert_refused(&cut[..cut.len() - 5], "series = 'A'", "download or save it again");
}
