//! The compounded and leveraged families on their publishers' own files.

use crate::harness::{Desk, shared};
use serde_json::{Value, json};

/// Imports a rate as it was downloaded, and reconciles with the same publisher's index.
fn reconciled(rate: &str, [fixings, index]: [(&str, &str); 2], code: i32) -> Option<Value> {
    let (data, desk) = (shared("data")?, Desk::new());
    let [fixings, index] = [fixings, index].map(|(file, options)| format!("'{}' {options}", data.join(file).display()));
    desk.ok(&format!("define --preset {}-compounded", rate.to_lowercase()));
    desk.ok(&format!("import {fixings} --as fixing --series {rate}"));
    let output = desk.exits(code, &format!("reconcile {rate}-COMPOUNDED {index} --format json"));
    Some(serde_json::from_str(&output.stdout).unwrap())
}

fn tally(answer: &Value) -> Value {
    json!([answer["matched"], answer["mismatches"].as_array().unwrap().len(), answer["outside"]])
}

#[test]
fn every_sofr_index_value_reproduces() {
    let files = [
        ("overnight/nyfed_sofr.csv", "--column 'Rate (%)'"),
        ("overnight/nyfed_sofr_index.csv", "--column 'SOFR Index'"),
    ];
    let Some(answer) = reconciled("SOFR", files, 0) else { return };
    assert_eq!(tally(&answer), json!([1526, 0, 0]));
}

#[test]
fn every_estr_index_value_reproduces() {
    let files = [("overnight/ecb_estr.csv", ""), ("overnight/ecb_estr_compounded_index.csv", "--column 'rate index'")];
    let Some(answer) = reconciled("ESTR", files, 0) else { return };
    assert_eq!(tally(&answer), json!([1681, 0, 0]));
}

#[test]
fn every_sonia_index_value_reproduces_but_one_which_is_reported() {
    let files = [("sonia/boe_IUDSOIA.csv", ""), ("sonia/boe_IUDZOS2_compounded_index.csv", "")];
    let Some(answer) = reconciled("SONIA", files, 1) else { return };
    assert_eq!(tally(&answer), json!([1781, 1, 0]));
    let mismatch = ["date", "theirs", "ours"].map(|field| &answer["mismatches"][0][field]);
    assert_eq!(mismatch, ["2023-02-14", "103.25523949", "103.25523864"]);
}

#[test]
fn a_migrated_history_shows_each_day_as_it_was_known() {
    let Some(data) = shared("data") else { return };
    let (data, desk) = (data.display(), Desk::new());
    let plan = format!(
        r#"from = "2008-08-01"
        to = "2008-10-31"
        define = [{{ preset = "leveraged", base_date = "2008-08-01" }}]
        publish = {{ at = {{ time = "18:00", zone = "Europe/London" }} }}
        [[file]]
        path = '{data}/ftse/ftse100_stooq.csv'
        read = {{ as = "quote", series = "FTSE100", column = "close" }}
        known = {{ time = "16:40", zone = "Europe/London" }}
        [[file]]
        path = '{data}/sonia/boe_IUDSOIA.csv'
        read = {{ as = "fixing", series = "SONIA" }}
        known = {{ days_later = 1, time = "09:00", zone = "Europe/London", calendar = "london" }}"#
    );
    desk.write("plan.toml", plan);
    desk.ok("migrate plan.toml");

    let replay = desk.json("replay 2008-09-18");
    let fields = |list: &str, names: [&str; 3]| -> Vec<Value> {
        replay[list]
            .as_array()
            .unwrap()
            .iter()
            .map(|item| names.iter().map(|name| item[name].clone()).collect())
            .collect()
    };
    let inputs = fields("inputs", ["subject", "at", "known_at"]);
    for input in [["SONIA", "2008-09-17", "2008-09-18T08:00:00Z"], ["FTSE100", "2008-09-18", "2008-09-18T15:40:00Z"]] {
        assert!(inputs.contains(&json!(input)), "{input:?} in {inputs:?}");
    }
    let published = [2, 3, 4].map(|times| json!([format!("FTSE100-LEV{times}"), "2008-09-18T17:00:00Z", true]));
    assert_eq!(fields("publications", ["index", "known_at", "asserted"]), published);
    assert_eq!(replay["reproduced"], true);

    let underlying = |known_at: &str| {
        let rows = desk.csv(&format!("state FTSE100-LEV4 --at 2008-09-18 --known-at {known_at}"));
        ["price", "status", "flags"].map(|column| rows[0][column].clone())
    };
    assert_eq!(underlying("2008-09-17"), ["4912.4", "provisional", "stale"]);
    assert_eq!(underlying("2008-09-18"), ["4880", "published", ""]);
    desk.ok("audit");
}
