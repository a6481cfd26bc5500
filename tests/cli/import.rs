//! `import` and `original`, from the command line.

use crate::harness::Desk;
use serde_json::json;
use std::{fs, process::Stdio};

const CLOSES: &str =
    "Closing prices\nDate;Open;Close\n14.03.2024;1;1.234,50\n15.03.2024;2;n/a\n18.03.2024;3;1.240,25\n\n";
const IMPORT: &str = "import closes.csv --as quote --series A";

fn desk_with_closes() -> Desk {
    let desk = Desk::new();
    desk.write("closes.csv", CLOSES);
    desk
}

fn values(desk: &Desk, series: &str) -> Vec<String> {
    desk.csv(&format!("series '{series}'")).iter().map(|row| format!("{} {}", row["at"], row["value"])).collect()
}

#[test]
fn the_counts_add_up_to_the_file() {
    let desk = desk_with_closes();
    let counts = || {
        let row = desk.csv(IMPORT).remove(0);
        ["rows_read", "rows_used", "rows_skipped", "events", "appended", "already_present"]
            .map(|name| row[name].clone())
    };
    assert_eq!(counts(), ["6", "2", "4", "2", "2", "0"]);
    assert_eq!(counts(), ["6", "2", "4", "2", "0", "2"]);
    assert_eq!(values(&desk, "A"), ["2024-03-14 1234.50", "2024-03-18 1240.25"]);
    assert_eq!(desk.json(IMPORT)["skipped"][2], json!({"reason": "no_value", "rows": 1, "lines": [4]}));
}

#[test]
fn a_dry_run_shows_the_reading_and_records_nothing() {
    let desk = desk_with_closes();
    let rehearsal = desk.json(&format!("{IMPORT} --dry-run --keep"));
    assert_eq!((&rehearsal["appended"], &rehearsal["position"]), (&json!(2), &json!(0)));
    assert_eq!(rehearsal["understanding"]["date_order"], "dmy");
    assert_eq!(rehearsal["preview"]["events"][1]["event"]["price"], "1240.25");
    assert_eq!(desk.json("original"), json!({"position": 0, "hashes": []}));
    assert!(desk.ok(&format!("{IMPORT} --dry-run --ledger none")).contains("column `Close`"));
    assert!(!desk.path("none").exists());
}

#[test]
fn a_bad_line_anywhere_records_nothing() {
    let desk = Desk::new();
    let ticks = (0..20_000).map(|second| format!("{},1.5\n", 1_710_000_000 + second)).collect::<String>();
    desk.write("ticks.csv", format!("timestamp,price\n{ticks}1710099999,1.5x\n"));
    let refusal = desk.exits(2, "import ticks.csv --as quote --series A").stderr;
    assert!(refusal.contains("ticks.csv: line 20002, column `price`: `1.5x` is not a number"), "{refusal}");
    assert_eq!(desk.json("original")["position"], 0);
    assert!(desk.exits(2, "import ticks.csv --series A").stderr.contains("--as"));
}

#[test]
fn revised_values_are_listed_and_then_recorded_as_corrections() {
    let desk = desk_with_closes();
    desk.ok(IMPORT);
    desk.write("closes.csv", CLOSES.replace("240,25", "241").replace("n/a", "1.236"));
    for flags in ["", "--dry-run"] {
        let refusal = desk.exits(2, &format!("{IMPORT} {flags}")).stderr;
        assert!(["line 5", "1240.25", "1241", "--correct REASON"].iter().all(|it| refusal.contains(it)), "{refusal}");
    }
    let done = desk.json(&format!("{IMPORT} --correct republished"));
    assert_eq!([&done["appended"], &done["already_present"], &done["corrected"]], [1, 1, 1]);
    assert_eq!(values(&desk, "A"), ["2024-03-14 1234.50", "2024-03-15 1236", "2024-03-18 1241"]);
    assert_eq!(desk.json("show 4")["event"]["supersedes"], 2);
}

#[test]
fn an_event_leads_back_to_its_row_and_its_file() {
    let desk = desk_with_closes();
    desk.ok(IMPORT);
    assert!(desk.exits(2, "original --seq 2").stderr.contains("--keep"));
    let hash = desk.json(&format!("{IMPORT} --keep"))["file_hash"].as_str().unwrap().to_owned();
    fs::remove_file(desk.path("closes.csv")).unwrap();
    let row = desk.json("original --seq 2");
    assert_eq!((&row["row"], &row["cells"][2]), (&json!(5), &json!({"column": "Close", "text": "1.240,25"})));
    assert_eq!(desk.ok(&format!("original {}", &hash[..8])), CLOSES);
    desk.ok(&format!("original {hash} --output copy.csv"));
    assert_eq!(fs::read_to_string(desk.path("copy.csv")).unwrap(), CLOSES);
    desk.exits(2, &format!("original {hash} --output copy.csv"));
    desk.exits(2, "original 00000000");
}

#[test]
fn standard_input_is_read_with_a_mapping() {
    let desk = Desk::new();
    desk.write("rates.txt", "when;code;figure\n01/02/2024;ON;425\n01/02/2024;1W;430\n");
    desk.write("rates.toml", "as = 'fixing'\ndate_order = 'mdy'\nunit = 'bp'\n[only]\ncode = 'ON'\n");
    let mut command = desk.command("import - --mapping rates.toml --series R");
    let input = fs::File::open(desk.path("rates.txt")).unwrap();
    assert!(command.stdin(input).stdout(Stdio::null()).status().unwrap().success());
    assert_eq!(values(&desk, "R"), ["2024-01-02 4.25"]);
    let origin = &desk.json("show 1")["origin"];
    assert!(origin["file"] == "standard input" && origin["mapping"].as_str().unwrap().contains("unit = \"bp\""));
}

#[test]
fn a_file_s_text_stays_text_in_csv_and_in_a_terminal() {
    let desk = Desk::new();
    desk.write("odd.csv", "date,series,price,\u{1b}[2Jnote\n2024-03-14,=1+2,-0.5,@SUM(A1)\u{1b}[31m\n");
    assert!(!desk.ok("import odd.csv --as quote --dry-run").contains('\u{1b}'));
    desk.ok("import odd.csv --as quote --keep");
    let cells: Vec<_> = desk.csv("original --seq 1").into_iter().map(|row| row["text"].clone()).collect();
    assert_eq!(cells, ["2024-03-14", "'=1+2", "-0.5", "'@SUM(A1)\\u{1b}[31m"]);
    assert_eq!(values(&desk, "=1+2"), ["2024-03-14 -0.5"]);
    for format in ["table", "json"] {
        assert!(!desk.ok(&format!("original --seq 1 --format {format}")).contains('\u{1b}'));
    }
    desk.write("odd.csv", "date,price\n2024-03-14,1\n2024-03-15,\"\u{1b}]0;x\u{7}\nerror: forged\"\n");
    let refusal = desk.exits(2, "import odd.csv --as quote --series A").stderr;
    assert!(!refusal.contains(['\u{1b}', '\u{7}']) && refusal.lines().count() == 1, "{refusal}");
}

#[cfg(target_os = "linux")]
#[test]
fn input_past_a_limit_is_refused_under_a_memory_cap() {
    let desk = Desk::new();
    let huge = |start: &str, piece: &str| start.to_owned() + &piece.repeat((80 << 20) / piece.len());
    for (command, content, cause) in [
        ("import --as quote", huge("date,close\n", "9"), "for a line"),
        ("import --as quote", huge("date,close\n2024-03-14,\"", "no end to this cell\n"), "64 KiB"),
        ("import --as quote", huge("<a>", "<b>"), "32 levels"),
        ("import --as quote", huge("<a>", "text"), "1 MiB"),
        ("import --as quote", huge("[\n", "{\"a\":1},\n"), "8 MiB"),
        ("append", huge("", "["), "for a line"),
        ("define", huge("", "a = 1\n"), "1 MiB"),
    ] {
        desk.write("huge", content);
        // Less than the file, so that it cannot have been held.
        let script = format!("ulimit -d 65536 && exec \"$0\" --actor operations --ledger ledger {command} huge");
        let mut shell = std::process::Command::new("sh");
        let output =
            shell.current_dir(desk.path("")).arg("-c").arg(script).arg(crate::harness::binary()).output().unwrap();
        let refusal = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && refusal.contains(cause), "{command}, {cause}: {refusal}");
    }
}
