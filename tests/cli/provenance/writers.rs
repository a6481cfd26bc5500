//! Registering writers, and what each may then sign.

use super::{AS_OPERATIONS, Listening, appending, close, is_sound, keys, last_actor, publish, refused, with_writers};
use crate::harness::Desk;

#[test]
fn a_key_makes_its_writer_the_actor_and_an_unsigned_name_is_only_claimed() {
    let desk = with_writers();
    desk.ok(&appending(&desk, "FTSE250", 4, "--actor feed"));
    assert_eq!(last_actor(&desk), "feed claimed");
    let by_variable =
        desk.command(&appending(&desk, "FTSE250", 5, "")).env("INDEX_LEDGER_SIGN_WITH", "feed.key").output();
    assert!(by_variable.unwrap().status.success());
    assert_eq!(last_actor(&desk), "feed signed");
    assert_eq!(desk.json("show 4")["authentication"], serde_json::json!({"basis": "signed", "writer": "feed"}));

    publish(&desk, "--sign-with feed.key", "");
    let timeline = desk.csv("replay 2024-03-05");
    let of = |subject: &str| timeline.iter().rfind(|row| row["subject"] == subject).unwrap()["authentication"].clone();
    assert_eq!([of("FTSE100"), of("FTSE100-LEV2")], ["signed", "claimed"]);
    assert_eq!(desk.json("audit")["authenticated"], 5);
    is_sound(&desk);
}

#[test]
fn once_required_only_a_writer_writes_in_its_own_name_and_within_its_limits() {
    let desk = with_writers();
    desk.ok(&format!("writer require {AS_OPERATIONS}"));
    for (series, options, cause) in [
        ("FTSE100", "", "not signed"),
        ("FTSE100", "--actor feed", "not signed"),
        ("FTSE100", "--sign-with feed.key --actor operations", "in the name of operations"),
        ("FTSE100", "--sign-with stranger.key", "no registered writer's"),
        ("DAX", "--sign-with feed.key", "may not record any quote of DAX"),
    ] {
        refused(&desk, 2, &appending(&desk, series, 4, options), cause);
    }
    publish(&desk, "--sign-with feed.key", AS_OPERATIONS);
    refused(
        &desk,
        2,
        "correct FTSE100 --at 2024-03-05 --value 1 --reason r --sign-with feed.key",
        "may not record any correction",
    );
    refused(&desk, 2, "complaint open FTSE100-LEV2 --from 2024-03-05 --summary s --details close.jsonl", "not signed");
    assert_eq!(desk.json("verify")["files"], 0);
    refused(&desk, 2, &format!("writer add \u{43e}perations stranger.key.pub {AS_OPERATIONS}"), "ASCII");
    refused(&desk, 2, "writer limit feed --sign-with feed.key", "with no limits");
    desk.ok(&format!("writer limit feed --kind correction,quote --series 'FTSE*' {AS_OPERATIONS}"));
    desk.ok("correct FTSE100 --at 2024-03-05 --value 106 --reason r --sign-with feed.key");
    desk.ok(&format!("restate FTSE100-LEV2 --from 2024-03-05 --reason r {AS_OPERATIONS}"));
    is_sound(&desk);
}

#[test]
fn what_a_key_signed_stands_after_it_is_replaced_or_revoked() {
    let desk = with_writers();
    desk.ok(&appending(&desk, "FTSE100", 4, "--sign-with feed.key"));
    refused(&desk, 2, "writer replace-key feed stranger.key.pub", "not signed");
    desk.ok(&format!("writer replace-key feed stranger.key.pub {AS_OPERATIONS}"));
    refused(&desk, 2, &appending(&desk, "FTSE100", 5, "--sign-with feed.key"), "revoked or replaced");
    desk.ok(&appending(&desk, "FTSE100", 5, "--sign-with stranger.key"));
    assert_eq!(last_actor(&desk), "feed signed");
    desk.ok(&format!("writer revoke feed {AS_OPERATIONS}"));
    refused(&desk, 2, &appending(&desk, "FTSE100", 6, "--sign-with stranger.key"), "revoked or replaced");
    refused(&desk, 2, &format!("writer add again feed.key.pub {AS_OPERATIONS}"), "has been that of feed");
    refused(&desk, 2, &format!("writer revoke operations {AS_OPERATIONS}"), "always be a writer with no limits");
    assert_eq!(desk.csv("show 3")[0]["authentication"], "signed");
    is_sound(&desk);
}

#[test]
fn a_committee_takes_charge_of_the_writers() {
    let desk = with_writers();
    keys(&desk, &["chair", "deputy"]);
    let register = "committee register --quorum 2 --chair chair=chair.key.pub --deputy deputy=deputy.key.pub";
    refused(&desk, 2, register, "not signed");
    desk.ok(&format!("{register} {AS_OPERATIONS}"));
    refused(&desk, 2, &format!("writer add other chair.key.pub {AS_OPERATIONS}"), "would have one key");
    let proposal = desk.json(&format!("writer add stranger stranger.key.pub {AS_OPERATIONS}"))["seq"].clone();
    refused(&desk, 2, &format!("writer revoke feed {AS_OPERATIONS}"), "have it signed first");
    desk.ok(&format!("sign {proposal} --key chair.key"));
    refused(&desk, 2, &appending(&desk, "DAX", 4, "--sign-with stranger.key"), "no registered writer's");
    desk.ok(&format!("sign {proposal} --key deputy.key"));
    desk.ok(&appending(&desk, "DAX", 4, "--sign-with stranger.key"));
    assert_eq!(desk.csv("writer").len(), 3);
    publish(&desk, "--sign-with stranger.key", AS_OPERATIONS);
    desk.ok("report FTSE100-LEV2 --key log.key --output r.json");
    desk.ok("verify --report r.json --key log.key.pub");
    is_sound(&desk);
}

#[test]
fn one_seal_covers_a_commit_of_many_blocks_even_from_a_position_inside_it() {
    let desk = with_writers();
    let tick = |number: u32| {
        let time = format!("{:02}:{:02}:{:02}", number / 3600, number / 60 % 60, number % 60);
        format!(r#"{{"type":"quote","series":"FTSE1","at":"2024-03-04T{time}Z","price":1}}"#) + "\n"
    };
    desk.write("ticks.jsonl", (0..80_000).map(tick).collect::<String>());
    let before = desk.json("verify")["blocks"].as_u64().unwrap();
    desk.ok("append ticks.jsonl --sign-with feed.key");
    assert_eq!(desk.json("verify")["blocks"].as_u64().unwrap() - before, 11);
    for line in ["show 3 --position 5", "show 40000", "show 80002"] {
        assert_eq!(desk.csv(line)[0]["authentication"], "signed", "{line}");
    }
    assert_eq!(desk.json("audit --position 10000")["authenticated"], 10_000);
    is_sound(&desk);
}

#[test]
fn a_server_vouches_for_its_tokens_and_keeps_each_to_its_writers_limits() {
    let desk = with_writers();
    keys(&desk, &["server"]);
    desk.ok(&format!("writer add server server.key.pub --vouches {AS_OPERATIONS}"));
    desk.ok(&format!("writer require {AS_OPERATIONS}"));
    let [vendor, feed] =
        ["vendor", "feed"].map(|name| desk.ok(&format!("token add {name} --role writer")).trim().to_owned());
    let serve = "serve --listen 0 --write --tokens tokens.json";
    refused(&desk, 2, serve, "give the server --sign-with");
    refused(&desk, 2, &format!("{serve} --sign-with feed.key"), "--vouches");
    refused(&desk, 2, &appending(&desk, "DAX", 4, "--sign-with server.key --actor vendor"), "in the name of vendor");

    let server = Listening::start(&desk, &format!("{serve} --sign-with server.key"));
    let post = |token: &str, series: &str, day| server.post("/api/v1/events", token, &close(series, day)).0;
    assert_eq!([post(&feed, "DAX", 4), post(&feed, "FTSE100", 4), post(&vendor, "DAX", 4)], [400, 200, 200]);
    assert_eq!(last_actor(&desk), "vendor vouched for by server");
    desk.ok(&format!("writer revoke feed {AS_OPERATIONS}"));
    assert_eq!(post(&feed, "FTSE100", 5), 400);
    let is_healthy = || {
        ureq::get(format!("{}/api/v1/health", server.url))
            .header("authorization", format!("Bearer {vendor}"))
            .call()
            .is_ok_and(|mut reply| {
                reply.body_mut().read_to_string().unwrap().replace(' ', "").contains("\"writable\":true")
            })
    };
    assert!(is_healthy());
    desk.ok(&format!("writer revoke server {AS_OPERATIONS}"));
    assert!(!is_healthy());
    is_sound(&desk);
}

#[test]
fn a_key_under_a_passphrase_signs_only_with_it() {
    let desk = Desk::new();
    let with = |passphrase: &str, line: &str| {
        desk.command(line).env("INDEX_LEDGER_PASSPHRASE", passphrase).output().unwrap().status.code()
    };
    assert_eq!(with("right", "key own.key --name own --encrypt"), Some(0));
    let add = "writer add own own.key.pub --sign-with own.key";
    refused(&desk, 2, add, "needs a passphrase");
    assert_eq!(
        [with("wrong", add), with("right", add), with("right", "key plain.key --from own.key")],
        [Some(2), Some(0), Some(0)]
    );
    let [encrypted, plain] = ["own.key", "plain.key"].map(|name| std::fs::read_to_string(desk.path(name)).unwrap());
    assert!(!encrypted.contains(&plain[plain.len() - 20..]));
    desk.ok(&appending(&desk, "A", 4, "--sign-with plain.key"));
    assert_eq!(last_actor(&desk), "own signed");
}
