//! What clients get, and the history of an index's analytics. All the data is generated.

use crate::harness::Desk;
use crate::making::{action, append, bond, daily, isin, quote, rating, review, with};
use serde_json::{Value, json};
use std::collections::BTreeMap;

fn rows(desk: &Desk, file: &str, columns: &[&str]) -> Vec<String> {
    let mut reader = csv::Reader::from_path(desk.path(file)).unwrap();
    let line = |row: BTreeMap<String, String>| columns.iter().map(|it| row[*it].as_str()).collect::<Vec<_>>().join(" ");
    reader.deserialize().map(|row| line(row.unwrap())).collect()
}

fn files(desk: &Desk, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let file = |it: std::fs::DirEntry| (it.file_name().into_string().unwrap(), std::fs::read(it.path()).unwrap());
    std::fs::read_dir(desk.path(folder)).unwrap().map(Result::unwrap).map(file).collect()
}

/// 100 shares each of A and of `=B`. A splits in two on the 6th, when C joins.
fn shares() -> Desk {
    let desk = Desk::new();
    desk.ok("define --preset equity --base-date 2024-03-04");
    let members = json!([{"series": "A", "shares": 100, "country": "GB"}, {"series": "=B", "shares": 100}]);
    let mut events =
        vec![with(review("2024-03-04", &[]), json!({"constituents": members})), review("2024-03-15", &["A", "C"])];
    events.extend([quote("A", "2024-03-04", 100), quote("A", "2024-03-05", 110), quote("C", "2024-03-05", 40)]);
    events.extend(daily("=B", "2024-03-04", "2024-03-05", 90));
    events.extend([
        action("split", "A", "2024-03-06", json!({"ratio": 2})),
        action("addition", "C", "2024-03-06", json!({"index": "EQUITY", "shares": 500})),
        action("dividend", "=B", "2024-03-12", json!({"amount": 1})),
        action("identifier_change", "C", "2024-03-13", json!({"into": "C2"})),
        action("dividend", "C2", "2024-03-14", json!({"amount": 1, "per": "old_share", "withholding": 15})),
        action("dividend", "ELSEWHERE", "2024-03-12", json!({"amount": 1})),
    ]);
    append(&desk, &events);
    desk.ok("publish");
    desk
}

#[test]
fn shares_are_given_at_the_close_and_as_adjusted_for_the_next_open() {
    let desk = shares();
    let manifest = desk.json("deliver out/first EQUITY-PR --at 2024-03-05");
    assert_eq!(
        rows(&desk, "out/first/levels.csv", &["rounded", "status", "constituents", "market_value"]),
        ["1052.63 published 2 20000"]
    );
    let columns = ["date", "id", "country", "quantity", "price", "market_value", "weight_percent"];
    assert_eq!(
        rows(&desk, "out/first/constituents_close.csv", &columns),
        ["2024-03-05 '=B  100 90 9000.00 45.0000000000", "2024-03-05 A GB 100 110 11000.00 55.0000000000"]
    );
    assert_eq!(
        rows(&desk, "out/first/constituents_next.csv", &columns),
        [
            "2024-03-06 '=B  100 90 9000.00 22.5000000000",
            "2024-03-06 A GB 200 55 11000.00 27.5000000000",
            "2024-03-06 C  500 40 20000.00 50.0000000000",
        ]
    );
    let actions = rows(&desk, "out/first/corporate_actions.csv", &["date", "id", "action"]);
    assert_eq!(actions[..3], ["2024-03-06 A split", "2024-03-06 C addition", "2024-03-12 '=B dividend"]);
    assert_eq!(
        rows(&desk, "out/first/corporate_actions.csv", &["id", "per", "withholding_percent"])[3..],
        ["C  ", "C2 old_share 15"]
    );
    assert_eq!(
        rows(&desk, "out/first/selection.csv", &["date", "id", "holding"]),
        ["2024-03-15 A 100", "2024-03-15 C 100"]
    );

    let written = files(&desk, "out/first");
    assert_eq!(serde_json::from_slice::<Value>(&written["manifest.json"]).unwrap(), manifest);
    for file in manifest["files"].as_array().unwrap() {
        let path = desk.path("out/first").join(file["name"].as_str().unwrap());
        let Ok(sum) = std::process::Command::new("sha256sum").arg(path).output() else { break };
        assert!(sum.stdout.starts_with(file["sha256"].as_str().unwrap().as_bytes()));
    }
    desk.ok("deliver out/first EQUITY-PR --at 2024-03-05");
    append(&desk, &[quote("A", "2024-03-06", 56)]);
    assert!(desk.exits(2, "deliver out/first EQUITY-PR --at 2024-03-05").stderr.contains("give a new folder"));
    std::fs::remove_dir_all(desk.path("ledger/cache")).ok();
    desk.ok(&format!("deliver again EQUITY-PR --at 2024-03-05 --position {}", manifest["position"]));
    assert!(files(&desk, "again") == written);
}

#[test]
fn a_restatement_gives_marked_replacements_and_an_unpublished_close_is_never_delivered() {
    let desk = shares();
    desk.ok("correct A --at 2024-03-05 --value 112 --reason 'Wrong'");
    desk.ok("deliver before --at 2024-03-05");
    assert_eq!(rows(&desk, "before/constituents_close.csv", &["price"])[1], "110");
    desk.ok("restate EQUITY-PR --from 2024-03-05 --reason 'A wrong close'");
    assert_eq!(desk.json("deliver after --at 2024-03-05")["replaced"], json!(["EQUITY-PR"]));
    let first = rows(&desk, "before/levels.csv", &["publication"]).remove(0);
    assert_eq!(
        rows(&desk, "after/levels.csv", &["rounded", "status", "replaces"])[0],
        format!("1063.16 restated {first}")
    );
    assert_eq!(rows(&desk, "after/constituents_close.csv", &["price", "status"])[1], "112 restated");

    append(
        &desk,
        &[("A", 56), ("=B", 90), ("C", 40)]
            .map(|(series, price)| daily(series, "2024-03-06", "2024-03-07", price))
            .concat(),
    );
    assert!(!desk.run("deliver early --at 2024-03-06").stderr.is_empty() && !desk.path("early").exists());
    desk.ok("publish EQUITY-PR");
    assert!(desk.exits(1, "deliver next --at 2024-03-06").stdout.contains("EQUITY-TR: something is missing"));
    let columns = ["date", "replaced_rounded", "rounded", "status", "reason"];
    assert_eq!(rows(&desk, "next/replacements.csv", &columns), ["2024-03-05 1052.63 1063.16 restated A wrong close"]);
    desk.ok("deliver later EQUITY-PR --at 2024-03-07");
    assert!(rows(&desk, "later/replacements.csv", &columns).is_empty());
}

fn bonds() -> Desk {
    let desk = Desk::new();
    desk.ok("define --preset euro-government --base-date 2024-01-31 --only MTS-DE-TR");
    let mut events = vec![
        // Its coupon counts on 1 March, when settlement reaches it.
        bond(1, "2024-01-02", "2030-03-05", json!({"name": "Bund 2030"})),
        // It has less than a year left at the end of February.
        bond(2, "2024-01-02", "2025-02-20", json!({})),
        rating(&isin(1), "2024-01-02", "AAA"),
        bond(3, "2024-01-02", "2034-02-15", json!({"amount": "4000000000"})),
    ];
    for number in 1..=3 {
        for (days, close) in daily(&isin(number), "2024-01-10", "2024-03-01", 0).into_iter().enumerate() {
            let bid = 99. + f64::from(number) / 4. + days as f64 / 16.;
            events.push(json!({"type": "quote", "series": close["series"], "at": close["at"], "bid": bid.to_string(), "offer": (bid + 0.0625).to_string()}));
        }
    }
    append(&desk, &events);
    desk
}

#[test]
fn a_client_can_work_the_next_bond_level_from_the_two_days_files() {
    let desk = bonds();
    desk.ok("publish --through 2024-02-28");
    desk.ok("rebalance MTS-DE-TR --from 2024-02-29 --record");
    desk.ok("deliver eve --at 2024-02-28");
    assert_eq!(
        rows(&desk, "eve/selection.csv", &["date", "holding"]),
        ["2024-02-29 2000000000", "2024-02-29 ", "2024-02-29 4000000000"]
    );
    desk.ok("publish");
    desk.ok("deliver end --at 2024-02-29");
    desk.ok("deliver start --at 2024-03-01");
    assert_eq!(rows(&desk, "end/constituents_close.csv", &["id"]), [1, 2, 3].map(isin));
    assert_eq!(rows(&desk, "end/constituents_next.csv", &["id"]), [1, 3].map(isin));
    assert_eq!(rows(&desk, "end/constituents_next.csv", &["name", "country", "rating"])[0], "Bund 2030 DE AAA");
    assert_eq!(rows(&desk, "start/constituents_close.csv", &["id", "market_value"])[2], "paid in MTS-DE 72000000.00");
    assert_eq!(rows(&desk, "end/constituents_next.csv", &["priced_on"]), ["2024-02-29"; 2]);
    let total = |file: &str, column: &str| {
        rows(&desk, file, &[column]).iter().map(|it| it.parse::<f64>().unwrap()).sum::<f64>()
    };
    let growth =
        total("start/constituents_close.csv", "market_value") / total("end/constituents_next.csv", "market_value");
    assert!((total("end/levels.csv", "level") * growth - total("start/levels.csv", "level")).abs() < 1e-8);
}

#[test]
fn the_history_of_analytics_is_that_of_each_days_state_in_every_view() {
    let desk = bonds();
    desk.ok("publish --through 2024-02-28");
    desk.ok(&format!("correct {} --at 2024-02-27 --bid 99.5 --reason 'Wrong'", isin(1)));
    for view in ["official", "first", "recomputed"] {
        let history = desk.csv(&format!("levels MTS-DE-TR --from 2024-02-27 --analytics --view {view}"));
        assert_eq!(history.len(), if view == "first" { 2 } else { 4 });
        for row in history {
            let state = desk.json(&format!("state MTS-DE-TR --at {} --view {view}", row["date"]));
            assert!(state["analytics"].as_array().unwrap().len() > 8);
            for term in state["analytics"].as_array().unwrap() {
                assert_eq!(row[term["name"].as_str().unwrap()], term["value"].to_string().trim_matches('"'), "{view}");
            }
        }
    }
    assert!(desk.json("levels").get("analytics").is_none());
    assert_eq!(desk.json("levels --analytics --from 2024-03-01")["analytics"]["rows"][0]["bonds"], 2);
}
