//! Exports, checkpoints, proofs and reports, and logs that someone has tampered with.

use crate::harness::Desk;
use index_ledger_events::{Entry, Event, Publication, wire::Encoder};
use index_ledger_log::{Cursor, Draft, Location, Log};
use serde_json::{Value, json};
use std::{fs, time::Duration};

/// A 2x index with no financing, published at 10000, 8000 and 9600. The close of 90 should have been 100.
pub fn published() -> Desk {
    let desk = Desk::new();
    desk.ok("define --preset leveraged --base-date 2024-03-04 --only FTSE100-LEV2");
    desk.write("closes.csv", "date,close\n2024-03-04,100\n2024-03-05,90\n2024-03-06,99\n");
    desk.ok("import closes.csv --as quote --series FTSE100 --keep");
    desk.append(r#"{"type":"fixing","series":"SONIA","at":"2024-03-01","rate":"0"}"#);
    desk.ok("publish --through 2024-03-06 --actor calculator");
    desk
}

fn open(desk: &Desk, name: &str) -> Log {
    Log::open(&Location::parse(desk.path(name).as_os_str())).unwrap()
}

/// Chains an event onto the log, past every check of the ledger's.
pub fn smuggle(desk: &Desk, event: Event) {
    smuggle_at(desk, event, index_ledger_core::system_time());
}

pub fn smuggle_at(desk: &Desk, event: Event, now: index_ledger_finance::Instant) {
    let mut encoder = Encoder::default();
    encoder.push(&Entry::from(event), &"insider".parse().unwrap(), None, now, false).unwrap();
    let (count, payload) = encoder.finish();
    let mut writer = open(desk, "ledger").writer("a test", Duration::ZERO).unwrap();
    writer.begin().unwrap();
    writer.stage(Draft { count, payload }, now.nanos(), true).unwrap();
    writer.commit().unwrap();
    writer.close().unwrap();
}

fn quote(desk: &Desk, ledger: &str, price: u32) {
    desk.write("one.jsonl", json!({"type": "quote", "series": "X", "at": "2024-03-07", "price": price}).to_string());
    desk.ok(&format!("--ledger {ledger} append one.jsonl"));
}

/// What `verify` says of a document with one value replaced.
fn refusal(desk: &Desk, option: &str, document: &Value, pointer: &str, value: Value) -> String {
    let mut altered = document.clone();
    *altered.pointer_mut(pointer).unwrap_or_else(|| panic!("no {pointer}")) = value;
    desk.write("altered.json", altered.to_string());
    desk.exits(1, &format!("--ledger nowhere verify {option} altered.json --key log.key.pub")).stderr
}

#[test]
fn a_shortened_emptied_rewritten_or_foreign_log_fails_against_a_checkpoint() {
    let desk = published();
    desk.ok("key log.key");
    desk.ok("copy short");
    desk.ok("copy rewritten");
    let log = open(&desk, "ledger");
    log.export(&desk.path("emptied"), log.genesis_block().end(), &|_| false).unwrap();
    quote(&desk, "ledger", 1);
    quote(&desk, "rewritten", 2);
    desk.ok("checkpoint --key log.key --output kept");
    desk.ok("--ledger other init --name other");
    let against = "verify --checkpoint kept --key log.key.pub";
    for (ledger, cause) in
        [("short", "cut off"), ("emptied", "cut off"), ("rewritten", "rewritten"), ("other", "is of the log")]
    {
        assert!(desk.ok(&format!("--ledger {ledger} verify")).contains("cannot rule out"), "{ledger}");
        assert!(desk.exits(1, &format!("--ledger {ledger} {against}")).stderr.contains(cause), "{ledger}");
    }
    let other = desk.ok("key other.key");
    assert!(desk.exits(1, &format!("verify --checkpoint kept --key {other}")).stderr.contains("not signed by"));
    assert!(desk.exits(2, "verify --checkpoint kept --key log.key").stderr.contains("private key"));
    desk.exits(2, "verify --checkpoint kept");

    desk.ok("correct X --at 2024-03-07 --value 3 --reason Later");
    let mailed = fs::read_to_string(desk.path("kept")).unwrap().replace('\n', "\r\n");
    desk.write("kept", format!("\u{feff}{mailed}"));
    assert!(desk.ok(against).contains("extends the checkpoint"));
}

#[test]
fn a_swapped_block_or_a_vast_length_is_rejected() {
    let desk = published();
    desk.ok("copy fork");
    let swapped = open(&desk, "ledger").head().unwrap();
    for (ledger, price) in [("ledger", 1), ("fork", 2)] {
        quote(&desk, ledger, price);
        desk.ok(&format!("--ledger {ledger} correct FTSE100 --at 2024-03-05 --value 100 --reason Wrong"));
        desk.ok(&format!("--ledger {ledger} export {ledger}.export --log-only"));
    }
    let [ours, theirs] = ["ledger.export", "fork.export"].map(|name| fs::read(desk.path(name)).unwrap());
    let log = open(&desk, "ledger");
    let head = log.head().unwrap();
    let place = |cursor: Cursor| ours.len() - (head.offset - cursor.offset) as usize;
    let (from, to) = (place(swapped), place(log.blocks(swapped, head).next().unwrap().unwrap().end()));
    desk.write("swapped", [&ours[..from], &theirs[from..to], &ours[to..]].concat());
    desk.write("vast", [&ours[..from], &[0xff; 9][..], &ours[from + 9..]].concat());
    for name in ["swapped", "vast"] {
        assert!(desk.exits(3, &format!("--ledger {name} verify")).stderr.contains("block"), "{name}");
    }
}

#[test]
fn proofs_are_checked_without_the_ledger() {
    let desk = published();
    desk.ok("key log.key");
    desk.ok("checkpoint --key log.key --output old");
    quote(&desk, "ledger", 1);
    let last = desk.json("checkpoint --key log.key --output new")["position"].clone();
    desk.exits(2, &format!("prove {last} --checkpoint old"));
    desk.exits(2, "prove --extends new --checkpoint old");

    let inclusion = desk.json(&format!("prove {last} --checkpoint new --output inclusion.json"));
    let consistency = desk.json("prove --extends old --checkpoint new --output consistency.json");
    let checked = |name| desk.ok(&format!("--ledger nowhere verify --proof {name}.json --key log.key.pub"));
    assert!(checked("inclusion").contains("a quote of X at 2024-03-07: 1"));
    assert!(checked("consistency").contains("extends the log"));
    let inner = inclusion["block"]["path"][0].clone();
    for (proof, pointer, value, cause) in [
        (&inclusion, "/event/event/price", json!("2"), "but the log has"),
        (&inclusion, "/event/seq", json!(1), "none of the proven blocks"),
        (&inclusion, "/block/hash", inner, "stated height and hash"),
        (&inclusion, "/block/path/0", json!("00".repeat(32)), "leads to the root"),
        (&inclusion, "/checkpoint", consistency["earlier"].clone(), "beyond the tree"),
        (&consistency, "/path", json!([]), "wrong number of hashes"),
    ] {
        assert!(refusal(&desk, "--proof", proof, pointer, value).contains(cause), "{pointer}");
    }
    desk.exits(1, "verify --proof inclusion.json --key log.key.pub --name another");
}

#[test]
fn a_report_is_reproducible_and_no_figure_in_it_can_be_changed() {
    let desk = published();
    desk.ok("key log.key");
    desk.ok("correct FTSE100 --at 2024-03-05 --value 100 --reason '<script>alert(1)</script>'");
    desk.ok("restate FTSE100-LEV2 --from 2024-03-05 --reason 'Wrong close'");
    desk.ok("complaint open FTSE100-LEV2 --from 2024-03-05 --summary 'Too low'");
    desk.ok("report FTSE100-LEV2 --key log.key --output r.json --output r.html");
    let report: Value = serde_json::from_slice(&fs::read(desk.path("r.json")).unwrap()).unwrap();
    let day = &report["days"][1];
    assert_eq!(
        ["first", "official", "recomputed"].map(|it| &day[it]["rounded"]),
        ["8000.0000", "10000.0000", "10000.0000"]
    );
    assert!(desk.json("--ledger nowhere verify --report r.json --key log.key.pub")["inputs"].as_u64() > Some(0));
    let page = fs::read_to_string(desk.path("r.html")).unwrap();
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("src="));
    assert!(page.contains("closes.csv") && page.contains("actor's word"));

    let inputs = report["calculations"][1]["inputs"].as_array().unwrap();
    let close = format!("/calculations/1/inputs/{}/value", inputs.iter().position(|it| it["kind"] == "quote").unwrap());
    for (pointer, value, cause) in [
        ("/days/1/first/rounded", json!("10000.0000"), "but the log has"),
        ("/days/1/first", day["official"].clone(), "its `publication`"),
        ("/days/1/official/publication", Value::Null, "not among those proven"),
        ("/calculations/1/level", json!("1"), "but the log has"),
        (&close, json!("1"), "but the log has"),
        ("/events/0/actor", json!("nobody"), "but the log has"),
        ("/decisions/0/actor", json!("nobody"), "but the log has"),
        ("/complaints/0/status", json!("closed"), "but the log has"),
        ("/proofs/blocks", json!([]), "none of the proven blocks"),
        ("/days/1/recomputed/rounded", json!("1"), "altered since it was signed"),
        ("/complaints", json!([]), "altered since it was signed"),
        ("/signature", Value::Null, "altered since it was signed"),
    ] {
        let said = refusal(&desk, "--report", &report, pointer, value);
        assert!(said.contains(cause), "{pointer}: {said}");
    }

    desk.ok("checkpoint --key log.key --output kept");
    desk.ok("report FTSE100-LEV2 --output unsigned.json");
    desk.exits(2, "verify --report unsigned.json --key log.key.pub");
    assert!(desk.ok("verify --report unsigned.json --checkpoint kept --key log.key.pub").contains("unsigned"));

    quote(&desk, "ledger", 1);
    desk.ok("export all.export");
    let again = report["reproduce"].as_str().unwrap().trim_start_matches("index-ledger ");
    assert_eq!(desk.json(&format!("--ledger all.export {again} --key log.key")), report);
}

#[test]
fn reading_commands_answer_alike_on_an_export_and_change_no_byte() {
    let desk = published();
    desk.ok("complaint open FTSE100-LEV2 --from 2024-03-05 --summary 'Too low'");
    assert_eq!(desk.json("export x")["source_files"], 1);
    assert_eq!(desk.json("export bare --log-only")["left_out"], 1);
    desk.exits(2, "export x");
    let before = fs::read(desk.path("x")).unwrap();
    let commands = "indices|levels|state FTSE100-LEV2 --at 2024-03-05|explain FTSE100-LEV2 --at 2024-03-05|series|log|\
        show 1|original|replay 2024-03-05|audit|status|impact|decisions|committee|complaint show C-1|\
        complaint investigate C-1|report FTSE100-LEV2";
    for command in commands.split('|') {
        assert_eq!(desk.json(&format!("--ledger x {command}")), desk.json(command), "{command}");
    }
    desk.exits(2, "--ledger x complaint assign C-1 compliance");
    assert_eq!(fs::read(desk.path("x")).unwrap(), before);
}

#[test]
fn a_validly_chained_but_wrong_publication_fails_audit() {
    let desk = published();
    desk.append(r#"{"type":"quote","series":"FTSE100","at":"2024-03-07","price":"99"}"#);
    desk.ok("copy honest");
    desk.ok("--ledger honest publish --through 2024-03-07");
    let honest = desk.json("--ledger honest log --last 1")["events"][0]["event"].clone();
    let Event::Publication(honest) = serde_json::from_value(honest).unwrap() else { panic!("no publication") };
    let (level, rounded) = (serde_json::from_value(json!("9601")).unwrap(), "9601.0000".parse().ok());
    smuggle(&desk, Publication { level, rounded, ..Publication::clone(&honest) }.into());
    desk.ok("verify");
    let audit: Value = serde_json::from_str(&desk.exits(1, "audit --format json").stdout).unwrap();
    let finding = &audit["findings"][0];
    assert_eq!([&finding["index"], &finding["date"]], ["FTSE100-LEV2", "2024-03-07"]);
    assert_eq!(finding["difference"].as_str().unwrap().parse::<f64>(), Ok(1.0));
    desk.exits(1, "report FTSE100-LEV2");

    desk.ok("complaint open FTSE100-LEV2 --from 2024-03-07 --summary 'A point too high'");
    assert_eq!(desk.json("complaint investigate C-1")["days"][0]["reproduced"], false);
}
