//! `status`, `impact`, `audit` and the citations say all that there is to say.

use crate::evidence::smuggle;
use crate::harness::Desk;
use serde_json::{Value, json};

pub const DAYS: [&str; 8] =
    ["2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07", "2024-03-08", "2024-03-11", "2024-03-12", "2024-03-13"];

/// Two shares at 100 throughout, in an index with snapshots at 11:00 and 14:00 in New York.
pub fn flat_market(known_at: &str, days: &[&str]) -> Desk {
    let desk = Desk::new();
    let preset = desk.ok("define --preset equity --print");
    desk.write(
        "equity.toml",
        preset.replace(r#"close = "16:00" }"#, r#"close = "16:00", snapshots = ["11:00", "14:00"] }"#),
    );
    desk.ok(&format!("{} define equity.toml --base-date 2024-03-04", asserting(known_at)));
    let members = ["A", "B"].map(|series| json!({"series": series, "shares": 100}));
    let mut events = vec![json!({"type": "rebalance", "index": "EQUITY", "at": DAYS[0], "constituents": members})];
    events.extend(days.iter().flat_map(|day| ["A", "B"].map(|series| quote(series, day, 100))));
    append(&desk, known_at, &events);
    desk
}

/// Nothing, for the clock's time.
fn asserting(known_at: &str) -> String {
    if known_at.is_empty() { String::new() } else { format!("--known-at {known_at}") }
}

pub fn quote(series: &str, at: &str, price: u32) -> Value {
    json!({"type": "quote", "series": series, "at": at, "price": price})
}

/// Gives the last event's number.
pub fn append(desk: &Desk, known_at: &str, events: &[Value]) -> u64 {
    desk.write("events.jsonl", events.iter().map(|event| format!("{event}\n")).collect::<String>());
    desk.json(&format!("{} append events.jsonl", asserting(known_at)))["position"].as_u64().unwrap()
}

pub fn policy(look_back_days: u8) -> Value {
    json!({"type": "policy", "name": "p", "threshold_bp": 5, "inclusive": true, "basis": "level",
           "look_back_days": look_back_days, "after_window": "carry_forward"})
}

pub fn observed(desk: &Desk, options: &str, kind: &str) -> Vec<Value> {
    let audit = desk.json(&format!("audit {options}"));
    audit["observations"].as_array().unwrap().iter().filter(|it| it["kind"] == kind).cloned().collect()
}

#[test]
fn todays_snapshots_are_weighed_and_restated_before_the_close() {
    let desk = flat_market("2024-03-05T22:00:00Z", &DAYS[..2]);
    append(&desk, "2024-03-06T16:01:00Z", &[quote("A", "2024-03-06T15:30:00Z", 110)]);
    desk.ok("--known-at 2024-03-06T16:02:00Z publish --through 2024-03-06");
    let today = || desk.csv("levels EQUITY-PR --from 2024-03-06 --to 2024-03-06 --snapshots --view official");
    assert_eq!(today()[0]["rounded"], "1050.00");

    let then = "--known-at 2024-03-06T16:10:00Z";
    desk.ok(&format!("{then} correct A --at 2024-03-06T15:30:00Z --value 104 --reason Wrong"));
    assert_eq!(desk.json("status")["awaiting"][0]["from"], "2024-03-06");
    let impact = desk.csv("impact --index EQUITY-PR");
    assert_eq!((impact.len(), impact[0]["time"].as_str()), (1, "11:00"), "{impact:?}");
    desk.ok(&format!("{then} restate '*' --from 2024-03-06 --reason Wrong"));
    assert_eq!(today()[0]["rounded"], "1020.00");
    assert_eq!(desk.json("indices")["indices"][0]["last_published"], "2024-03-05");

    // B has not ticked, so the snapshot holds it at yesterday's close.
    desk.ok(&format!("{then} correct B --at 2024-03-05 --value 98 --reason Wrong"));
    desk.ok(&format!("{then} restate '*' --from 2024-03-05 --reason Wrong"));
    assert_eq!(today()[0]["rounded"], "1010.00");

    append(&desk, "2024-03-06T22:00:00Z", &[quote("A", DAYS[2], 100), quote("B", DAYS[2], 100)]);
    desk.ok("--known-at 2024-03-06T22:00:00Z publish --through 2024-03-06");
    assert_eq!((today().len(), desk.csv("impact").len()), (3, 0));
    desk.ok("audit");
}

#[test]
fn the_policy_times_the_material_error() {
    let now = "2024-03-13T22:00:00Z";
    let advice = |corrections: &[(usize, &str)]| {
        let desk = flat_market(now, &DAYS);
        append(&desk, now, &[policy(2)]);
        desk.ok(&format!("--known-at {now} publish --through 2024-03-13"));
        for (day, value) in corrections {
            desk.ok(&format!("--known-at {now} correct A --at {} --value {value} --reason Wrong", DAYS[*day]));
        }
        let overdue = observed(&desk, &format!("--known-at {now}"), "undecided").len();
        (desk.json("impact")["indices"][0]["recommendation"]["treatment"].clone(), overdue)
    };
    assert_eq!(advice(&[(7, "110")]), (json!("restate"), 0));
    assert_eq!(advice(&[(7, "110"), (1, "100.001")]), (json!("restate"), 2));
    assert_eq!(advice(&[(1, "110"), (7, "110")]).0, "restate");
    assert_eq!(advice(&[(1, "110"), (7, "100.001")]).0, "carry_forward");
}

#[test]
fn days_that_are_due_and_not_published_are_reported_and_can_be_complained_of() {
    let desk = flat_market("2024-03-13T19:00:00Z", &DAYS);
    desk.ok("--known-at 2024-03-13T19:00:00Z publish --through 2024-03-05");
    // The last day's cut-off, 20:00 in UTC, has not come.
    let overdue = json!({"index": "EQUITY-PR", "from": "2024-03-06", "to": "2024-03-12", "days": 5, "deadline": null, "urgency": null});
    assert_eq!(desk.json("status --known-at 2024-03-13T19:00:00Z")["overdue"][0], overdue);
    assert_eq!(desk.json("status")["overdue"][0]["to"], "2024-03-13");
    assert_eq!(observed(&desk, "--from 2024-03-07 --to 2024-03-08", "unpublished")[0]["count"], 2);
    assert!(!desk.ok("audit --from 2024-03-07").contains("passed"));
    assert!(desk.exits(1, "audit --to 2024-03-07 --strict").stdout.starts_with("AUDIT FAILED"));
    desk.exits(1, "audit --from 2024-03-09 --to 2024-03-10 --strict");
    desk.exits(2, "complaint open EQUITY-PR --from 2024-03-09 --to 2024-03-10 --summary 'A weekend'");
    desk.ok("complaint open EQUITY-PR --from 2024-03-07 --summary 'No level'");
}

#[test]
fn a_strict_audit_passes_a_period_with_nothing_to_observe() {
    let desk = flat_market("", &DAYS);
    desk.ok("publish --through 2024-03-13");
    assert!(desk.ok("audit --strict").starts_with("Audit passed"));
    assert!(desk.ok("status").starts_with("Nothing needs attention"));

    desk.ok("complaint open EQUITY-PR --from 2024-03-07 --summary Wrong");
    assert!(
        desk.exits(2, "complaint close C-1 --outcome withdrawn --reason Gone").stderr.contains("cannot decide C-1")
    );
    desk.ok("--actor risk complaint close C-1 --outcome withdrawn --reason Gone");
}

#[test]
fn an_explanation_cites_the_review_the_zone_and_what_was_withdrawn() {
    let now = "2024-03-13T22:00:00Z";
    let desk = flat_market(now, &DAYS);
    let action = |name: &str, day: usize, mut fields: Value| {
        let heading = [("type", "corporate_action"), ("action", name), ("instrument", "A"), ("at", DAYS[day])];
        heading.into_iter().for_each(|(field, value)| fields[field] = value.into());
        append(&desk, now, &[fields])
    };
    let more_shares = action("shares_change", 1, json!({"shares": 150}));
    let split = action("split", 4, json!({"ratio": 2}));
    let zone = json!({"type": "time_zone", "name": "America/New_York", "changes": [["2000-01-01T00:00:00Z", -18000]]});
    let zone = append(&desk, now, &[zone]);
    desk.ok(&format!("correct --seq {split} --withdraw --reason 'Called off'"));
    let cited = || {
        let explanation = desk.json(&format!("explain EQUITY-PR --at {}", DAYS[4]));
        let inputs = explanation["inputs"].as_array().unwrap();
        assert!(inputs.iter().any(|it| it["kind"] == "rebalance"), "{inputs:?}");
        [more_shares, split, zone, zone + 1].map(|seq| inputs.iter().any(|it| it["seq"] == seq))
    };
    assert_eq!(cited(), [true, false, true, true]);
    desk.ok("publish --through 2024-03-13");
    assert_eq!(cited(), [true, false, true, true]);
    desk.ok("key log.key");
    desk.ok("report EQUITY-PR --key log.key --output report.json");
    desk.ok("verify --report report.json --key log.key.pub");
}

/// Each close follows from its own prefix, and nothing was late, so only the recomputation can see the gap.
#[test]
fn audit_finds_a_difference_that_no_change_accounts_for() {
    let [honest, desk] = [0; 2].map(|_| {
        let desk = flat_market("2024-03-05T22:00:00Z", &DAYS[..2]);
        append(&desk, "2024-03-05T22:00:00Z", &[quote("A", "2024-03-05T15:30:00Z", 110)]);
        desk
    });
    honest.ok("publish EQUITY-PR --through 2024-03-05");
    let log = index_ledger::Ledger::open(honest.path("ledger")).unwrap();
    let events = log.view(index_ledger::AsOf::Latest).unwrap().events(&Default::default()).unwrap().events;
    for record in events {
        if matches!(&record.event, index_ledger_events::Event::Publication(it) if it.slot.is_none()) {
            smuggle(&desk, record.event);
        }
    }
    let audit: Value = serde_json::from_str(&desk.exits(1, "audit --format json").stdout).unwrap();
    assert_eq!((&audit["publications"], &audit["failures"]), (&json!(2), &json!(1)));
    assert_eq!(audit["findings"][0]["recomputed"], "1050.000000000000000");
}

#[test]
fn published_levels_do_not_vanish_with_their_definition() {
    let desk = flat_market("2024-03-13T22:00:00Z", &DAYS);
    desk.ok("publish --through 2024-03-13");
    let definition = desk.json("log --kind definition")["events"][0]["seq"].clone();
    desk.ok(&format!("correct --seq {definition} --withdraw --reason Gone"));
    assert_eq!(desk.json("status")["undefined"], json!(["EQUITY-PR", "EQUITY-TR"]));
    assert_eq!(observed(&desk, "", "undefined")[0]["count"], 8);
    desk.exits(1, "audit --strict");
}
