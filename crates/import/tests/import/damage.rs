//! Input past a limit, and files damaged at random.

use crate::formats::{PARQUET, WORKBOOKS, gzipped, zipped};
use crate::{assert_refused, import, options, saved};
use index_ledger_import::{Error, Import, Input};
use std::io::Write;

const A: &str = "series = 'A'";

#[test]
fn input_past_a_limit_is_refused() {
    let table = |row: String| format!("date,close\n2024-03-14,1\n{row}\n");
    assert_refused(table("9".repeat(2 << 20)), A, "line 3: is longer than the limit of 1 MiB");
    assert_refused(table(format!("2024-03-15,{}", "9".repeat(70_000))), A, "limit of 64 KiB");
    assert_refused(table(",".repeat(20_000)), A, "limit of 16,384 columns");
    assert_refused("{\"a\":".repeat(100), A, "limit of 32 levels");
    assert_refused("<a>".repeat(100), A, "limit of 32 levels");
    let styles = "<xf/>".repeat(300_001);
    assert_refused(
        zipped(&[("xl/workbook.xml", b""), ("xl/styles.xml", styles.as_bytes())]),
        A,
        "styles than the limit",
    );
    assert_refused(gzipped(&[b'\n'; 1 << 20]).repeat(70), A, "200 times its size");
}

#[test]
fn repeats_in_an_ods_sheet_are_bounded() {
    for (rows, columns, cause) in
        [(1, 4_000_000_000_u32, "16,384 columns"), (4_000_000_000_u32, 10, "200 times its size")]
    {
        let content = format!(
            "<table name='a'><table-row number-rows-repeated='{rows}'><table-cell number-columns-repeated='{columns}'>\
             <p>{}</p></table-cell></table-row></table>",
            "x".repeat(if rows == 1 { 1 } else { 60_000 })
        );
        assert_refused(zipped(&[("mimetype", b""), ("content.xml", content.as_bytes())]), A, cause);
    }
}

#[test]
fn damage_is_never_a_panic() {
    let texts: [&[u8]; 3] = [
        "Title é\n\"Date\";Close;x\n14.03.2024 16:00+01:00;\"1.234,5\";(3%)\n15 Mar 24;2;\nTotal;3\n".as_bytes(),
        br#"{"a":[{"date":"2024-03-14","close":1.5e0,"b":{"c":null}}]}"#,
        br#"<r x="1"><q date="2024-03-14"><close>1&#46;5</close></q></r>"#,
    ];
    let (mut random, mut refused) = (fastrand::Rng::with_seed(11), 0);
    for sample in texts.into_iter().chain(WORKBOOKS).chain([PARQUET]) {
        for _ in 0..60 {
            let mut bytes = sample.to_vec();
            for _ in 0..random.usize(1..4) {
                let place = random.usize(..bytes.len());
                bytes[place] = if random.bool() { random.u8(..) } else { sample[random.usize(..sample.len())] };
            }
            refused += usize::from(import(bytes, A).is_err());
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn a_file_that_changes_after_it_was_hashed_is_refused() {
    let mut file = saved("date,close\n2024-03-14,1\n");
    let import = Import::table(Input::File(file.path().into()), &options(A)).unwrap();
    assert_eq!(crate::drain(&import), crate::drain(&import));
    file.write_all(b"2024-03-15,2\n").unwrap();
    assert!(crate::drain(&import).unwrap_err().to_string().contains("changed while it was being read"));
}

#[test]
fn batches_are_bounded_and_the_caller_can_stop_them() {
    let file = saved(format!("date,close\n{}", "2024-03-14,1\n".repeat(50_000)));
    let import = Import::table(Input::File(file.path().into()), &options(A)).unwrap();
    let (full, mut sizes) = (Error { file: "disk".into(), problems: Vec::new() }, Vec::new());
    let outcome = import.read(|batch, done| {
        sizes.push((batch.len(), done < import.size()));
        Err(full.clone())
    });
    assert_eq!((outcome, sizes), (Err(full), vec![(2048, true)]));
}
