//! Events that are dated after the days they move, and changes that must not slip through. All on the demonstration.

use crate::harness::Desk;

/// `impact` must list exactly the days whose official and recomputed levels differ, and `status` the event.
fn is_caught(desk: &Desk, event: &str, index: &str) {
    desk.append(event);
    let seq = desk.json("log --last 1")["position"].clone();
    let levels = |view: &str| desk.csv(&format!("levels {index} --to 2024-04-12 --view {view}"));
    let (official, recomputed) = (levels("official"), levels("recomputed"));
    let differing: Vec<_> =
        official.iter().zip(&recomputed).filter(|(a, b)| a["level"] != b["level"]).map(|(a, _)| &a["date"]).collect();
    let impact = desk.csv(&format!("impact --index {index}"));
    assert!(!differing.is_empty(), "{event}");
    assert_eq!(
        impact
            .iter()
            .filter(|row| row["index"] == index && row["time"].is_empty())
            .map(|row| &row["date"])
            .collect::<Vec<_>>(),
        differing
    );
    let status = desk.json(&format!("status {index}"));
    assert!(status["awaiting"].as_array().unwrap().iter().any(|change| change["seq"] == seq), "{event}");
}

#[test]
fn nothing_moves_a_published_level_unseen_or_a_membership_unsigned() {
    let desk = Desk::empty();
    desk.ok("--ledger ledger demo");
    let redemption =
        r#"{"type":"corporate_action","action":"redemption","instrument":"ZZ0000002012","at":"2024-04-15"}"#;
    is_caught(&desk, redemption, "MTS-DE-1-3Y-TR");
    let holiday =
        r#"{"type":"calendar","name":"london","from":"2025-03-14","to":"2025-03-14","holidays":["2025-03-14"]}"#;
    is_caught(&desk, holiday, "DEMO-SWAP-10");

    let level = || desk.csv("levels DEMO5-PR --from 2024-04-15 --to 2024-04-15")[0]["level"].clone();
    let before = level();
    desk.append(r#"{"type":"corporate_action","action":"deletion","instrument":"DEMO-BANK","at":"2024-04-15","index":"DEMO5","price":"0"}"#);
    assert_eq!((level(), &desk.json("status DEMO5-PR")["decisions"][0]["kind"]), (before, &"corporate_action".into()));

    let zone = &desk.json("log --kind time_zone")["events"][0]["seq"];
    assert!(
        desk.exits(2, &format!("correct --seq {zone} --withdraw --reason slip"))
            .stderr
            .contains("would be left without")
    );

    desk.ok("key log.key");
    desk.ok("report DEMO100-LEV4 --at 2024-03-05 --key log.key --output report.json");
    let report = std::fs::read_to_string(desk.path("report.json")).unwrap();
    desk.write("twice.json", report.replacen(r#""rounded": ""#, r#""rounded": "1.0000", "rounded": ""#, 1));
    desk.ok("verify --report report.json --key log.key.pub");
    assert!(desk.exits(2, "verify --report twice.json --key log.key.pub").stderr.contains("rounded"));
}
