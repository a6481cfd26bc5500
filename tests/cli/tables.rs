//! The ledger as Parquet, read by DuckDB and pandas.

use crate::harness::{Desk, repository, skip};
use crate::making::{append, quote, with};
use serde_json::{Value, json};
use std::process::Command;

/// What a script prints, as JSON. `None` if it cannot be run.
fn python(desk: &Desk, script: &str) -> Option<Value> {
    let run = |script: &str| Command::new("python3").current_dir(desk.path("")).args(["-c", script]).output();
    if !run("import duckdb, pandas, pyarrow").is_ok_and(|done| done.status.success()) {
        skip("python3 lacks the packages duckdb, pandas and pyarrow");
        return None;
    }
    let output = run(&format!("import duckdb, json, pandas\n{script}")).unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(serde_json::from_slice(&output.stdout).unwrap())
}

fn block_of_the_page(language: &str) -> String {
    let page = std::fs::read_to_string(repository().join("docs/tables.md")).unwrap();
    page.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0.to_owned()
}

#[test]
fn the_pages_queries_give_what_series_does_at_every_time() {
    let desk = Desk::new();
    let two_way = json!({"type": "quote", "series": "A", "at": "2024-03-01T09:00:00Z", "bid": "1.01", "offer": "1.02"});
    let other_source = with(quote("A", "2024-03-01", 7), json!({"source": "other"}));
    let first = [quote("A", "2024-02-28", "0.1234567890123456789"), quote("A", "2024-02-29", 5), two_way, other_source];
    append(&desk, &first.map(|event| with(event, json!({"known_at": "2024-03-02T12:00:00Z"}))));
    ["chair", "deputy"].iter().for_each(|name| drop(desk.ok(&format!("key {name} --name {name}"))));
    let steps = [
        "correct --seq 2 --value 6 --reason r",
        "correct --seq 1 --withdraw --reason r",
        "committee register --quorum 1 --chair chair=chair.pub --deputy deputy=deputy.pub",
        "committee wait-for correction",
        "sign 8 --key chair",
        "correct --seq 5 --value 8 --reason r",
        "sign 10 --key chair",
        "correct --seq 10 --value 9 --reason 'Never signed'",
    ];
    let times: Vec<_> = (2..=10).map(|day| format!("2024-03-{day:02}T12:00:00Z")).collect();
    steps.iter().zip(&times[1..]).for_each(|(step, time)| drop(desk.ok(&format!("{step} --known-at {time}"))));
    desk.ok("export tables --tables");

    let listed = |time: &String| {
        let mut rows = desk.csv(&format!("series A --known-at {time}"));
        rows.sort_by_key(|row| row["seq"].parse::<u64>().unwrap());
        json!(rows.iter().map(|row| format!("{} {} {}", row["seq"], row["source"], row["value"])).collect::<Vec<_>>())
    };
    let expected: Vec<_> = times.iter().map(listed).collect();
    assert_eq!(expected[8], json!(["3 default 1.015", "4 other 7", "10 default 8"]));
    let script = format!(
        "def lines(rows): return [f'{{seq}} {{source}} {{value.normalize():f}}' for seq, source, value in sorted(rows)]
series, found = 'A', []
for time in map(pandas.Timestamp, {times:?}):
    rows = duckdb.sql({sql:?}, params=dict(series=series, time=time)).select('seq, source, value').fetchall()
    exec({pandas:?})
    found.append([lines(rows), lines(zip(answer.seq, answer.source, answer.value))])
print(json.dumps(found))",
        sql = block_of_the_page("sql"),
        pandas = block_of_the_page("python"),
    );
    let Some(found) = python(&desk, &script) else { return };
    assert_eq!(found, json!(expected.iter().map(|rows| [rows, rows]).collect::<Vec<_>>()));
}

#[test]
fn every_event_of_every_kind_is_in_a_table_and_the_standing_publications_are_the_official_levels() {
    let desk = Desk::empty();
    let ledger = format!("--ledger '{}'", repository().join("replay-fixtures/format-1/ledger.export").display());
    let position = desk.json(&format!("export tables --tables {ledger}"))["position"].clone();
    desk.exits(2, &format!("export tables --tables {ledger}"));
    let script = r#"
events = duckdb.sql("SELECT count(DISTINCT seq) FROM read_parquet('tables/*.parquet', union_by_name = true)").fetchall()[0][0]
levels = duckdb.sql("""SELECT concat_ws(' ', index_code, date, level) FROM 'tables/publications.parquet'
    WHERE until_seq IS NULL AND slot IS NULL AND level IS NOT NULL ORDER BY 1""").fetchall()
print(json.dumps([events, [level for level, in levels]]))"#;
    let Some(found) = python(&desk, script) else { return };
    let published = desk.csv(&format!("levels {ledger}")).into_iter().filter(|row| row["status"] != "provisional");
    let mut levels: Vec<_> =
        published.map(|row| format!("{} {} {}", row["index"], row["date"], row["level"])).collect();
    levels.sort();
    assert_eq!(found, json!([position, levels]));
}

#[test]
fn figures_that_no_decimal_type_holds_together_stay_exact_as_text() {
    let desk = Desk::new();
    let figures = ["1000000000000000000", "0.000000000000000000000001"];
    append(&desk, &[quote("A", "2024-03-04", figures[0]), quote("B", "2024-03-04", figures[1])]);
    assert_eq!(desk.json("export tables --tables")["as_text"], json!(["quotes.value", "quotes.price"]));
    let Some(found) = python(&desk, "print(json.dumps(list(pandas.read_parquet('tables/quotes.parquet').price)))")
    else {
        return;
    };
    assert_eq!(found, json!(figures));
}
