//! What a workbook and a pack say, without working anything out.

use super::inputs;
use super::spreadsheet::{Workbook, unzipped};
use crate::harness::Desk;
use crate::making::{append, daily, fixing, quote, with};
use serde_json::json;
use std::process::Command;

/// March 2024, published. The close of the 12th is overridden, and that of the 26th has been corrected and restated.
fn a_month() -> Desk {
    let desk = Desk::new();
    desk.ok("define --preset leveraged --base-date 2024-03-01");
    let closes = daily("FTSE100", "2024-03-01", "2024-03-27", 0);
    let dates: Vec<_> = closes.iter().map(|close| close["at"].as_str().unwrap()).collect();
    let day = |(place, at): (usize, &&str)| {
        [with(quote("FTSE100", at, 7000 + 10 * place), json!({"source": "=cmd|' /C calc'!A0"})), fixing("SONIA", at, 5)]
    };
    append(&desk, &dates.iter().enumerate().flat_map(day).collect::<Vec<_>>());
    desk.ok("exception override FTSE100-LEV2 --series FTSE100 --from 2024-03-12 --price 7075 --reason '=1+1'");
    desk.ok("publish FTSE100-LEV2 --through 2024-03-27");
    desk.ok("correct FTSE100 --at 2024-03-26 --value 7200 --reason '@SUM(A1)'");
    desk.ok("restate FTSE100-LEV2 --from 2024-03-26 --reason 'Wrong close'");
    desk
}

#[test]
fn a_restated_day_has_both_calculations_what_differs_and_where_each_input_came_from() {
    let desk = a_month();
    let workbook = Workbook::reported(&desk, "FTSE100-LEV2 --at 2024-03-26");
    let level = |view: &str| {
        let rows = desk.csv(&format!("levels FTSE100-LEV2 --from 2024-03-26 --to 2024-03-26 --view {view}"));
        (rows[0]["level"].parse::<f64>().unwrap(), rows[0]["publication"].clone())
    };
    let (first, official) = (level("first"), level("official"));
    assert!((workbook.named("level").unwrap() - official.0).abs() < 1e-9);
    assert!((workbook.named(&format!("level_2024_03_26_publication_{}", first.1)).unwrap() - first.0).abs() < 1e-9);

    let differing: Vec<_> = workbook.rows("Restated").into_iter().map(|row| row[..4].join(" | ")).collect();
    assert!(
        differing.contains(&"price in the quote of FTSE100 for 2024-03-26 | 7170 | 7200 | 30".to_owned()),
        "{differing:#?}"
    );
    assert!(!differing.concat().contains("SONIA") && differing.concat().contains("Wrong close"));

    let original = inputs(&workbook).into_iter().find(|it| it.value == 7170.).unwrap();
    assert_eq!(workbook.rows("Inputs")[original.row][7..10], ["=cmd|' /C calc'!A0", "events.jsonl", "35"]);
    assert!(workbook.formulas().iter().all(|formula| !formula.contains("cmd") && !formula.contains('@')));
    assert!(
        workbook.rows("Chained figures").concat().concat().contains("Given: the state left by the close of 2024-03-25")
    );

    let summary = workbook.rows("Summary").concat();
    let command = summary.iter().find_map(|cell| cell.split_once("again: index-ledger report ")).unwrap().1;
    append(&desk, &[quote("FTSE100", "2024-03-28", 7000)]);
    assert!(Workbook::reported(&desk, command.trim_end_matches("--output workbook.xlsx")).bytes == workbook.bytes);
}

#[test]
fn a_pack_has_the_days_drawn_those_restated_and_those_excepted() {
    let desk = a_month();
    let pack = |seed: &str, name: &str| {
        desk.ok(&format!(
            "report FTSE100-LEV2 --from 2024-03-01 --to 2024-03-31 --sample 3 --seed {seed} --output {name}"
        ));
        std::fs::read(desk.path(name)).unwrap()
    };
    let bytes = pack("4711", "pack.zip");
    assert!(bytes == pack("4711", "again.zip") && bytes != pack("4712", "other.zip"));
    let parts = unzipped(&bytes);
    // The first three have the lowest lots by `printf 4711:DATE | sha256sum`.
    let days = ["2024-03-14", "2024-03-15", "2024-03-20", "2024-03-12", "2024-03-26", "2024-03-27"];
    let expected: std::collections::BTreeSet<_> = days.iter().map(|day| format!("workbooks/{day}.xlsx")).collect();
    assert_eq!(
        parts.keys().filter(|name| name.ends_with("xlsx")).cloned().collect::<std::collections::BTreeSet<_>>(),
        expected
    );
    assert!(parts["workbooks/2024-03-12.xlsx"] == Workbook::reported(&desk, "FTSE100-LEV2 --at 2024-03-12").bytes);
    assert!(String::from_utf8_lossy(&parts["README.txt"]).contains("over every index in the ledger: passed"));

    std::fs::create_dir(desk.path("workbooks")).unwrap();
    parts.iter().for_each(|(name, content)| desk.write(name, content));
    if let Ok(checked) = Command::new("sha256sum").args(["-c", "SHA256SUMS"]).current_dir(desk.path("")).output() {
        assert_eq!(String::from_utf8_lossy(&checked.stdout).matches(": OK").count(), parts.len() - 1);
    }
}

#[test]
fn a_withdrawn_day_says_so_and_a_pack_has_every_day_of_an_exception_that_ends() {
    let desk = a_month();
    let holiday = json!({"type": "calendar", "name": "london", "from": "2024-03-25", "to": "2024-03-25", "holidays": ["2024-03-25"]});
    append(&desk, &[holiday]);
    desk.ok("restate FTSE100-LEV2 --from 2024-03-25 --reason 'The market was shut'");
    let workbook = Workbook::reported(&desk, "FTSE100-LEV2 --at 2024-03-25");
    let summary = workbook.rows("Summary").concat().join(" | ");
    assert!(
        summary.contains("has no official level for 2024-03-25") && summary.contains("withdrawn since"),
        "{summary}"
    );
    assert_eq!(workbook.named("level"), None);

    desk.ok("exception confirm FTSE100-LEV2 --series FTSE100 --from 2024-03-05 --to 2024-03-06 --reason 'Checked'");
    desk.ok("report FTSE100-LEV2 --from 2024-03-01 --to 2024-03-31 --sample 1 --seed 4711 --output pack.zip");
    let parts = unzipped(&std::fs::read(desk.path("pack.zip")).unwrap());
    assert!(parts.contains_key("workbooks/2024-03-05.xlsx") && parts.contains_key("workbooks/2024-03-06.xlsx"));
    let population = String::from_utf8_lossy(&parts["population.csv"]);
    assert!(
        population.lines().any(|line| line.starts_with("2024-03-25") && line.contains("withdrawn")),
        "{population}"
    );
}

#[test]
fn a_report_opens_with_what_moved_a_leveraged_level() {
    let desk = a_month();
    desk.ok("report FTSE100-LEV2 --at 2024-03-05 --output report.html");
    let page = std::fs::read_to_string(desk.path("report.html")).unwrap();
    let sentence = page.split_once("What moved the level most").unwrap().1.split("</p>").next().unwrap();
    // 2 × 10 / 7010 of 10024.47, and a day at 5% on as much again.
    assert!(sentence.contains("the underlying added 28.6005 points; financing took away 1.3732"), "{sentence}");
}

#[test]
fn what_cannot_be_written_is_refused_with_the_cause_and_leaves_no_file() {
    let desk = a_month();
    desk.ok("key log.key");
    let refusals = [
        ("--at 2024-03-26 --output x.zip", "needs --sample"),
        ("--at 2024-03-26 --key log.key --output x.xlsx", "never signed"),
        ("--at 2024-03-02 --output x.xlsx", "has no level on those dates"),
        ("--from 2024-03-01 --to 2024-03-31 --sample 2 --seed 1 --output x.xlsx", "ending in .zip"),
        ("--from 2024-04-01 --to 2024-04-30 --sample 2 --seed 1 --output x.zip", "no published close"),
    ];
    for (arguments, cause) in refusals {
        let output = desk.run(&format!("report FTSE100-LEV2 {arguments}"));
        assert!(output.code != 0 && output.stderr.contains(cause), "{arguments}: {}", output.stderr);
    }
    assert!(!desk.path("x.zip").exists() && !desk.path("x.xlsx").exists());
}
