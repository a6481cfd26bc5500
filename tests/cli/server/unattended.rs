//! `serve --publish`, through a day on a clock that the test sets.

use super::clocked::Market;
use super::{Served, eventually};
use crate::evidence::smuggle;
use crate::harness::Desk;
use crate::making::{fixing, quote, with};
use index_ledger_events::{Event, Round};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader};

fn figures(sent: &[Value]) -> Vec<&str> {
    sent.iter().map(|it| it["rounded"].as_str().unwrap_or("withheld")).collect()
}

#[test]
fn a_whole_day_with_a_price_held_and_confirmed_and_a_kill_passes_a_strict_audit() {
    let market = Market::new();
    let mut served = market.serve(None);
    assert_eq!(market.await_published(2), ["DAY-PR 2024-03-04 close 1000.00", "DAY-LEV2 2024-03-04 close 10000.00"]);
    let stream = served.with(&market.token).open("GET", "/api/v1/stream?real_time=true&index=*-LEV2", "").unwrap();

    market.tick("08:00:05", [101., 50.]);
    assert_eq!(figures(&market.round("08:00:30")), ["1005.00", "10100.00"]);
    let mut lines = BufReader::new(stream.into_body().into_reader()).lines().map(Result::unwrap);
    assert_eq!(lines.find(|line| line.starts_with("event:")).unwrap(), "event: round");
    let streamed: Value = serde_json::from_str(&lines.next().unwrap()["data:".len()..]).unwrap();
    assert_eq!(streamed["event"]["levels"], json!({"DAY-LEV2": "10100.00"}));

    market.tick("10:42:20", [102., 51.]);
    assert_eq!(figures(&market.round("10:42:30")), ["1020.00", "10400.00"]);

    // A price beyond the limit holds back the real-time levels and the snapshot, of both indices.
    market.tick("10:59:50", [170., 51.]);
    let held = market.round("11:00:00");
    assert_eq!(figures(&held), ["withheld", "withheld"]);
    assert!(held[0]["withheld"].as_str().unwrap().contains("170"), "{held:?}");
    market.set("11:00:15");
    let metrics = market.settled(&served);
    assert!(
        metrics.contains(r#"index_ledger_held_back{index="DAY-PR",level="snapshot",cause="blocked"} 1"#),
        "{metrics}"
    );
    let desk = served.with(&market.token);
    let status = desk.get("/api/v1/status").expect(200).json();
    assert_eq!((&status["held"][0]["index"], &status["held"][0]["time"]), (&json!("DAY-PR"), &json!("11:00")));
    assert!(desk.get("/attention").expect(200).text.contains("do/confirm?index=day&amp;from=2024-03-05&amp;seq="));
    assert_eq!(market.published().len(), 2);

    let mut confirmation = json!({"index": "day", "from": "2024-03-05", "seq": status["breaches"][0]["seq"], "reason": "A bid", "dry_run": true});
    let foreseen = desk.operate("confirm", confirmation.clone()).expect(200).json();
    let first = &foreseen["unpublished"].as_array().unwrap().iter().find(|it| it["index"] == "DAY-PR").unwrap();
    assert_eq!(
        (&first["was_held"], &first["after"], &first["held_by"]),
        (&json!(true), &json!("1360.00"), &Value::Null)
    );
    confirmation["dry_run"] = false.into();
    desk.operate("confirm", confirmation).expect(200);
    assert_eq!(
        market.await_published(4)[2..],
        ["DAY-PR 2024-03-05 11:00 1360.00", "DAY-LEV2 2024-03-05 11:00 17200.00"]
    );
    assert_eq!(figures(&market.round("11:00:30")), ["1360.00", "17200.00"]);

    // While it is down no round is sent, and none is made up. The snapshot that it missed is published.
    served.process.0.kill().unwrap();
    served.process.0.wait().unwrap();
    market.tick("15:59:00", [160., 52.]);
    market.tick("15:59:30", [144., 52.]);
    market.set("16:20:00");
    let served = market.serve(None);
    assert_eq!(
        market.await_published(6)[4..],
        ["DAY-PR 2024-03-05 16:00 1240.00", "DAY-LEV2 2024-03-05 16:00 14800.00"]
    );
    assert_eq!(figures(&market.round("16:20:00")), ["1240.00", "14800.00"]);

    // The last tick would do for a close, but these shares have closing prices, so the close waits for them.
    market.tick("16:29:50", [110., 52.]);
    market.set("17:05:00");
    let metrics = market.settled(&served);
    assert!(
        metrics.contains(r#"{index="DAY-PR",level="close",cause="inputs"} 1"#)
            && metrics.contains(r#"cause="upstream"} 1"#)
    );
    assert!(
        metrics.contains(r#"index_ledger_held_deadline_timestamp_seconds{index="DAY-PR"} 1709659800"#),
        "{metrics}"
    );
    let status = market.ask("status --known-at 2024-03-05T17:05:00Z");
    assert_eq!(status["overdue"][0]["urgency"], "near");
    assert_eq!(status["held"][0]["reason"], "it waits for the close of A, the close of B");
    assert!(served.with(&market.token).get("/").text.contains("Not published, and due by 2024-03-05 17:30:00"));
    market.append(&[quote("A", "2024-03-05", 108)]);
    market.set("17:06:00");
    market.settled(&served);
    assert_eq!(market.published().len(), 6);
    market.append(&[quote("B", "2024-03-05", 52)]);
    assert_eq!(
        market.await_published(8)[6..],
        ["DAY-PR 2024-03-05 close 1060.00", "DAY-LEV2 2024-03-05 close 11200.00"]
    );
    assert_eq!(served.terminate(), Some(0));

    let audit = market.ask("audit --strict --to 2024-03-05");
    assert_eq!((&audit["passed"], &audit["publications"]), (&json!(true), &json!(8)));
    let observed = audit["observations"].as_array().unwrap().iter().map(|it| format!("{} {}", it["kind"], it["count"]));
    assert_eq!(Vec::from_iter(observed), [r#""confirmed" 1"#; 2]);
    assert!(audit["real_time_levels"].as_u64() >= Some(8), "{audit}");
    what_was_sent_and_why(&market.desk);
}

/// A tick turns out to have been wrong, and someone complains of the level that rested on it.
fn what_was_sent_and_why(desk: &Desk) {
    let wrong = desk.json("series A --from 2024-03-05T10:42:20Z --to 2024-03-05T10:42:20Z")["values"][0]["seq"].clone();
    desk.ok(&format!("correct --seq {wrong} --value 104 --reason 'A stale bid'"));
    let why = desk.json("explain DAY-LEV2 --at 2024-03-05T10:42:41Z --view first");
    assert_eq!((&why["rounded"], &why["instant"]), (&json!("10400.00"), &json!("2024-03-05T10:42:30Z")));
    assert_eq!(why["built_on"][0]["rounded"], "1020.00");
    assert_eq!(desk.json("explain DAY-PR --at 2024-03-05T10:42:30Z --view first")["superseded"][0]["seq"], wrong);
    assert!(
        desk.ok("explain DAY-PR --at 2024-03-05T10:42:30Z")
            .contains("The level sent for 2024-03-05T10:42:30Z was 1020.00")
    );
    assert!(desk.run("explain DAY-PR --at 2024-03-05T11:00:10Z --view first").stderr.contains("sent no level"));

    desk.ok("complaint open DAY-PR --from 2024-03-05 --time 10:42:30 --expected 1030 --summary 'Too low'");
    let sent = &desk.json("complaint investigate C-1")["sent"];
    assert_eq!(
        [&sent["rounded"], &sent["now"], &sent["problem"]],
        [&json!("1020.00"), &json!("1030.00"), &Value::Null]
    );
    assert!(desk.exits(2, "complaint assign C-1 publisher").stderr.contains("having published"));

    let during_the_outage = &desk.json("replay 2024-03-05 DAY-PR --time 14:00")["sent"][0];
    assert_eq!(during_the_outage["at"], "2024-03-05T11:00:30Z");
    let listed = desk.csv("levels DAY-PR --from 2024-03-05 --every 30s --view first");
    assert!(listed.iter().any(|row| row["time"] == "10:42:30" && row["rounded"] == "1020.00"), "{listed:?}");
    assert!(
        desk.ok("levels DAY-PR --from 2024-03-05 --every 1h --view first")
            .contains("rounds were missed, the first after 08:00:30")
    );
    // The round and the snapshot of one instant are two levels.
    let on_the_hour = &desk.json("replay 2024-03-05 DAY-PR --time 11:00")["sent"][0];
    assert!(
        desk.run(&format!("explain DAY-PR --at {} --view first", on_the_hour["explain_at"]))
            .stderr
            .contains("sent no level")
    );
    assert!(desk.ok("explain DAY-PR --at 2024-03-05T11:00:00Z --view first").contains("This is the snapshot"));
    assert!(listed.iter().all(|row| !row["time"].starts_with("14")));
    desk.ok("export tables --tables");
    desk.ok("export day.export");
    desk.ok("audit --ledger day.export");
}

#[test]
fn a_close_goes_out_on_carried_inputs_only_when_told_to_and_never_on_none() {
    let market = Market::new();
    market.set("2024-03-08T09:00:00Z");
    market.append(&[quote("A", "2024-03-05", 102), fixing("RATE", "2024-03-05", 0)]);
    let patient = market.serve(None);
    market.await_published(2);
    market.set("2024-03-09T09:00:00Z");
    market.settled(&patient);
    assert_eq!(market.published().len(), 2);
    drop(patient);

    // Its time is counted from when it began to wait, however long ago the cut-off was.
    let served = market.serve(Some(1800));
    market.settled(&served);
    market.set("2024-03-09T09:29:00Z");
    market.settled(&served);
    assert_eq!(market.published().len(), 2);
    market.set("2024-03-09T09:30:00Z");
    assert_eq!(
        market.await_published(4)[2..],
        ["DAY-PR 2024-03-05 close 1010.00", "DAY-LEV2 2024-03-05 close 10200.00"]
    );
    market.set("2024-03-09T12:00:00Z");
    market.settled(&served);
    assert_eq!(market.published().len(), 4);
    assert_eq!(market.ask("status")["held"][0]["reason"], "none of its inputs has come");
    let waiting = market.ask("publish")["waiting"].take();
    assert_eq!((&waiting[0]["date"], market.published().len()), (&json!("2024-03-06"), 4));
}

#[test]
fn a_snapshot_that_the_close_left_behind_stays_in_sight_until_it_is_settled() {
    let market = Market::new();
    market.tick("10:59:00", [1010., 50.]);
    market.tick("15:00:00", [101., 50.]);
    market.set("17:00:00");
    market.append(&[quote("A", "2024-03-05", 101), quote("B", "2024-03-05", 50)]);
    let served = market.serve(None);
    market.await_published(6);
    drop(served);
    let (desk, status) = (&market.desk, market.ask("status --known-at 2024-03-05"));
    assert_eq!((&status["held"][0]["time"], &status["breaches"][0]["effect"]), (&json!("11:00"), &json!("blocked")));
    assert!(desk.exits(1, "audit --strict --from 2024-03-05 --to 2024-03-05").stdout.contains("snapshot_withheld"));
    assert!(desk.ok("replay 2024-03-05").contains("Snapshots that were never published"));
    assert!(desk.exits(1, "deliver out --at 2024-03-05").stdout.contains("snapshot at 11:00"));
    desk.ok("correct A --at 2024-03-05T10:59:00Z --value 101 --reason 'A slip'");
    assert_eq!(desk.json("status")["awaiting"][0]["from"], "2024-03-05");
    desk.ok("restate DAY-PR --from 2024-03-05 --reason 'A slip'");
    desk.ok("audit --strict --from 2024-03-05 --to 2024-03-05");
}

#[test]
fn a_value_that_a_decision_sets_aside_is_not_waited_for() {
    let market = Market::new();
    market.set("2024-03-08T09:00:00Z");
    let days = ["2024-03-05", "2024-03-06", "2024-03-07"];
    market.append(&days.map(|day| quote("A", day, 102)));
    let served = market.serve(None);
    market.await_published(2);
    let reason = || served.with(&market.token).get("/api/v1/status").json()["held"][0]["reason"].take();
    assert_eq!(reason(), "it waits for a value of B after 2024-03-04");
    let ruling = json!({"type": "exception", "action": "disruption", "indices": ["day"], "rationale": "No auction"});
    market.append(&[
        with(ruling.clone(), json!({"from": days[0], "series": "B"})),
        with(ruling, json!({"from": days[1]})),
    ]);
    // The geared index has the rate for the first of those days, and not for the second.
    assert_eq!(market.await_published(5).iter().filter(|it| it.starts_with("DAY-PR")).count(), 3);
    let held = served.with(&market.token).get("/api/v1/status").json()["held"].to_string();
    assert!(held.contains("a value of RATE after 2024-03-04") && held.contains("a value of B after"), "{held}");
}

#[test]
fn a_close_set_aside_by_its_number_and_a_fixing_set_aside_on_its_own_day_are_not_waited_for() {
    let market = Market::new();
    market.tick("10:00:00", [101., 50.]);
    let tick = market.ask("status")["position"].take();
    market.set("2024-03-07T07:00:00Z");
    market.append(&[quote("A", "2024-03-05", 102), quote("A", "2024-03-06", 102)]);
    let ruling = |action: &str, index: &str, series: &str, from: &str| {
        let what = json!({"action": action, "indices": [index], "series": series, "from": from});
        with(json!({"type": "exception", "rationale": "Bad"}), what)
    };
    let served = market.serve(None);
    market.await_published(2);
    let held = || served.with(&market.token).get("/api/v1/status").json()["held"].to_string();

    // A close may still follow a tick.
    market.append(&[with(ruling("disregard", "day", "B", "2024-03-05"), json!({"seq": tick}))]);
    assert!(held().contains("a value of B after 2024-03-04"), "{}", held());
    market.append(&[quote("B", "2024-03-06", 50), quote("B", "2024-03-05", 500)]);
    let close = market.ask("status")["position"].take();
    market.append(&[with(ruling("disregard", "day", "B", "2024-03-05"), json!({"seq": close}))]);
    let close_of = |level: &str| eventually(level, || market.published().into_iter().find(|it| it.starts_with(level)));
    assert_eq!(close_of("DAY-PR 2024-03-05 close"), "DAY-PR 2024-03-05 close 1010.00");
    close_of("DAY-PR 2024-03-06 close");

    // The geared close of the 6th needs the rate of the 5th.
    market.append(&[ruling("disruption", "DAY-LEV2", "RATE", "2024-03-06")]);
    market.settled(&served);
    assert!(held().contains("a value of RATE after 2024-03-04"), "{}", held());
    market.append(&[ruling("disruption", "DAY-LEV2", "RATE", "2024-03-05")]);
    close_of("DAY-LEV2 2024-03-06 close");
}

/// A database is held to the real clock, so this market is open now: every day, in a zone where it is about noon.
#[cfg(unix)]
#[test]
fn two_servers_on_one_database_publish_each_level_and_send_each_round_once() {
    let Some(cluster) = crate::storage::cluster::Cluster::start("server::unattended") else { return };
    let (desk, now) = (Desk::empty(), index_ledger_core::system_time());
    let ledger = format!("--ledger {}", cluster.database("published"));
    let append = |events: &[Value]| {
        desk.write("events.jsonl", events.iter().map(|event| format!("{event}\n")).collect::<String>());
        desk.ok(&format!("append events.jsonl {ledger}"));
    };
    let (today, hour) = (now.utc_date(), i64::from(now.utc_time().seconds() / 3600));
    let days: Vec<_> = today.plus_days(-100).through(today.plus_days(-1)).map(|day| day.to_string()).collect();
    let session = json!({"open": "06:00", "close": "18:00", "interval_seconds": 1});
    let settings = json!({
        "reset_fall": "25", "indices": [{"code": "NOW-LEV2", "leverage": 2, "underlying": "NOW"}],
        "financing": {"rate": "RATE", "calendar": "always", "basis": "ACT/365"},
        "conventions": {"calendar": "always", "zone": format!("Etc/GMT{:+}", hour - 12), "cut_off": "18:00", "session": session, "base_value": 100, "decimals": 2},
    });
    desk.ok(&format!("init {ledger}"));
    append(&[
        json!({"type": "calendar", "name": "always", "from": "2000-01-01", "to": "2099-12-31", "weekend": [], "holidays": []}),
        json!({"type": "definition", "name": "now", "family": "leveraged", "base_date": days[0], "settings": settings}),
    ]);
    let servers = [(); 2].map(|()| Served::start(&desk, &format!("--publish {ledger}")));
    append(&days.iter().flat_map(|day| [quote("NOW", day, 100), fixing("RATE", day, 0)]).collect::<Vec<_>>());
    append(&[quote("NOW", &now.to_string(), 101)]);
    let sent = |it: &&Value| it["event"]["levels"]["NOW-LEV2"] == "102.00";
    eventually("five rounds", || {
        let events = desk.json(&format!("log --last 20 {ledger}"))["events"].take();
        (events.as_array()?.iter().filter(sent).count() >= 5).then_some(())
    });
    assert_eq!(servers.map(Served::terminate), [Some(0); 2]);
    // An audit finds any level or round that is on record twice.
    let audit = desk.json(&format!("audit {ledger}"));
    assert_eq!((&audit["passed"], &audit["publications"]), (&json!(true), &json!(100)));
    assert!(audit["rounds"].as_u64() >= Some(5));
}

#[test]
fn an_audit_finds_a_round_that_is_wrong_incomplete_repeated_or_made_afterwards() {
    let market = Market::new();
    let served = market.serve(None);
    market.await_published(2);
    market.tick("09:00:10", [101., 50.]);
    let seq = market.round("09:00:30")[0]["round"].clone();
    drop(served);
    let honest: Round = match serde_json::from_value(market.ask(&format!("show {seq}"))["event"].take()).unwrap() {
        Event::Round(round) => Round::clone(&round),
        other => panic!("{other:?}"),
    };
    let position = market.ask("indices")["position"].to_string().parse().unwrap();
    let next = Round { at: honest.at.plus_seconds(30), position, ..honest.clone() };
    let wrong = Round { levels: [("DAY-PR".parse().unwrap(), "1006.00".parse().unwrap())].into(), ..next.clone() };
    for (round, known_at, finding) in [
        (next.clone(), Some(next.at), None),
        (wrong, Some(next.at), Some("sent 1006.00, but by the prefix that it pins it sent 1005.00")),
        (Round { levels: Default::default(), ..next.clone() }, Some(next.at), Some("it sent nothing")),
        (Round { position, ..honest.clone() }, Some(next.at), Some("comes after")),
        (Round { position: honest.position.previous(), ..next.clone() }, Some(next.at), Some("leaves out events")),
        (next.clone(), Some(honest.at), Some("before its time")),
        (next.clone(), None, Some("nothing shows that it was sent")),
    ] {
        let copy = Desk::empty();
        market.desk.ok(&format!("copy {}", copy.path("ledger").display()));
        match known_at {
            Some(time) => crate::evidence::smuggle_at(&copy, Event::Round(round.into()), time),
            None => smuggle(&copy, Event::Round(round.into())),
        }
        for line in ["audit", "replay 2024-03-05"] {
            let said = copy.exits(finding.is_some().into(), line).stdout;
            assert!(said.contains(finding.unwrap_or_default()), "{line}: {said}");
        }
    }
}

#[test]
fn the_command_catches_up_by_the_real_clock_and_leaves_the_ledger_to_others_meanwhile() {
    let desk = Desk::new();
    desk.ok("define --preset sonia-compounded --base-date 2024-03-04");
    let served = Served::start(&desk, "--publish --settle 1s --actor publisher");
    let days = crate::making::daily("SONIA", "2024-04-02", "2024-05-03", 0);
    let earlier = crate::making::daily("SONIA", "2024-03-04", "2024-03-28", 0);
    let fixings: Vec<_> =
        earlier.iter().chain(&days).map(|day| fixing("SONIA", day["at"].as_str().unwrap(), 5)).collect();
    crate::making::append(&desk, &fixings);
    eventually("the last day", || (desk.json("indices")["indices"][0]["last_published"] == "2024-05-07").then_some(()));
    served.client.append("{}").expect(403);
    assert_eq!(served.terminate(), Some(0));
    assert_eq!(desk.json("log --kind publication --last 1")["events"][0]["actor"], "publisher");
    desk.ok("audit");
    desk.exits(2, "serve --carry-after 5m");
}

#[test]
fn the_example_alerts_use_only_metrics_that_a_server_gives() {
    let market = Market::new();
    let served = market.serve(None);
    let metrics = market.settled(&served);
    let rules = std::fs::read_to_string(crate::harness::repository().join("examples/serving/alerts.yml")).unwrap();
    let words = rules.split(|letter: char| !letter.is_ascii_alphabetic() && letter != '_');
    let names: Vec<_> = words.filter(|word| word.starts_with("index_ledger_")).collect();
    assert!(names.len() >= 8 && names.iter().all(|name| metrics.contains(&format!("# TYPE {name} "))), "{names:?}");
}

fn frozen() -> String {
    format!("'{}'", crate::harness::repository().join("replay-fixtures/format-2/real-time.export").display())
}

#[test]
fn frozen_rounds_still_replay() {
    let (desk, ledger) = (Desk::empty(), format!("--ledger {}", frozen()));
    let audit = desk.json(&format!("audit {ledger}"));
    assert_eq!((&audit["rounds"], &audit["real_time_levels"]), (&json!(4), &json!(2)));
    assert_eq!(desk.json(&format!("complaint investigate C-1 {ledger}"))["sent"]["rounded"], "1020.00");
    assert!(desk.ok(&format!("replay 2024-03-05 --time 10:43:30 {ledger}")).contains("withheld: A of"));
}

#[test]
#[ignore = "writes replay-fixtures/format-2/real-time.export"]
fn freeze() {
    let market = Market::new();
    let served = market.serve(None);
    market.await_published(2);
    for (time, price) in [("10:42:30", 102.), ("10:43:30", 170.)] {
        let at = format!("2024-03-05T{time}Z");
        market.append(&[quote("A", &at, price), quote("B", &at, 51)]);
        market.round(time);
    }
    drop(served);
    market.desk.ok("complaint open DAY-PR --from 2024-03-05 --time 10:42:30 --summary 'Generated'");
    market.desk.ok(&format!("export {}", frozen()));
}
