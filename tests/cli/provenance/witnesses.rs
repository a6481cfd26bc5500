//! C2SP tlog-witness, with our own witness and with someone else's.

use super::{Listening, appending, eventually, keys, publish, refused};
use crate::harness::{Desk, skip};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

/// A published ledger, and `fork`, which is the same so far.
fn ready() -> Desk {
    let desk = Desk::new();
    desk.ok("key log.key");
    keys(&desk, &["one", "two"]);
    publish(&desk, "", "");
    desk.ok("copy fork");
    desk
}

fn witness(desk: &Desk, name: &str) -> Listening {
    Listening::start(desk, &format!("witness {name}-state --key {name}.key --log log.key.pub --listen 0"))
}

/// It cosigns a growing log. Once `restart` has run, it refuses a fork that is shorter, as long, or longer.
fn refuses_a_fork(desk: &Desk, mut server: Listening, key: &str, restart: impl Fn() -> Listening) {
    let submitting = |server: &Listening| format!("checkpoint --key log.key --witness {} {key}", server.url);
    desk.ok(&submitting(&server));
    desk.ok(&appending(desk, "DAX", 4, ""));
    desk.ok(&format!("{} --output note", submitting(&server)));
    desk.ok(&format!("verify --checkpoint note --key log.key.pub --witness {key}"));
    drop(server);
    server = restart();
    for day in 5..8 {
        refused(desk, 1, &format!("{} --ledger fork", submitting(&server)), "another history");
        desk.ok(&appending(desk, "DAX", day, "--ledger fork"));
    }
    desk.ok(&appending(desk, "DAX", 5, ""));
    desk.ok(&submitting(&server));
    assert_eq!(desk.json("status")["unseen"]["events"], 0);
}

#[test]
fn our_witness_remembers_what_it_cosigned_and_keeps_the_evidence_of_a_fork() {
    let desk = ready();
    refuses_a_fork(&desk, witness(&desk, "one"), "one.key.pub", || witness(&desk, "one"));
    let seen: serde_json::Value =
        serde_json::from_str(&desk.exits(1, "witness one-state --format json").stdout).unwrap();
    assert_eq!(seen["logs"][0]["unproven"].as_array().unwrap().len(), 1);
    let evidence = std::fs::read_to_string(desk.path(seen["logs"][0]["forks"][0].as_str().unwrap())).unwrap();
    let (cosigned, request) = evidence.split_once("---\n").unwrap();
    desk.write("forked", request.split_once("\n\n").unwrap().1);
    desk.write("cosigned", cosigned);
    desk.ok("verify --checkpoint forked --key log.key.pub --ledger fork");
    refused(&desk, 1, "verify --checkpoint cosigned --key log.key.pub --ledger fork", "rewritten");
    refused(&desk, 2, "witness one-state --key two.key --log log.key.pub --listen 0", "another key's");
}

#[test]
fn someone_elses_witness_cosigns_and_refuses_a_fork() {
    let desk = ready();
    let theirs = |arguments: &[&str]| {
        let mut command = Command::new("aics-witness");
        command.args(arguments).env("AICS_WITNESS_CONFIG", desk.path("witness.json"));
        command
    };
    let Ok(made) = theirs(&["init", "--name", "witness.example"]).output() else {
        return skip("aics-witness is not installed");
    };
    let key = String::from_utf8(made.stdout)
        .unwrap()
        .split_whitespace()
        .find(|it| it.starts_with("witness.example+"))
        .unwrap()
        .to_owned();
    let log_key = desk.ok("key log.key --show");
    let origin = log_key.split('+').next().unwrap();
    assert!(theirs(&["add-log", "--origin", origin, "--vkey", log_key.trim()]).output().unwrap().status.success());
    let start = || {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let process = theirs(&["serve", "--listen", &address]).stderr(Stdio::null()).spawn().unwrap();
        let server = Listening { process, url: format!("http://{address}") };
        eventually(|| TcpStream::connect(&address).is_ok());
        server
    };
    refuses_a_fork(&desk, start(), &key, start);
}

#[test]
fn the_verifier_chooses_the_quorum_for_a_checkpoint_a_proof_or_a_report() {
    let desk = ready();
    let (one, gone) = (witness(&desk, "one"), witness(&desk, "two").url.clone());
    let both = format!("--witness {} one.key.pub --witness {gone} two.key.pub", one.url);
    refused(&desk, 3, &format!("checkpoint --key log.key {both} --output note"), "gave no answer");
    desk.ok("prove 1 --checkpoint note --output proof.json");
    desk.ok(&appending(&desk, "DAX", 4, ""));
    desk.ok("report FTSE100-LEV2 --key log.key --output r.json");
    for checked in ["--checkpoint note", "--proof proof.json", "--report r.json"] {
        let checking = format!("verify {checked} --key log.key.pub --witness one.key.pub");
        refused(&desk, 1, &format!("{checking} --witness two.key.pub"), "1 of the 2 cosignatures");
        assert_eq!(
            desk.json(&format!("{checking} --witness two.key.pub --quorum 1"))["witnesses"],
            serde_json::json!(["one"])
        );
        refused(&desk, 2, &format!("{checking} --witness one.key.pub"), "given twice");
    }
    // The witness has not seen the correction that the next report cites.
    desk.ok("correct FTSE100 --at 2024-03-05 --value 106 --reason r");
    desk.ok("report FTSE100-LEV2 --key log.key --output later.json");
    refused(&desk, 1, "verify --report later.json --key log.key.pub --witness one.key.pub", "0 of the 1");

    let cosignature = std::fs::read_to_string(desk.path("note")).unwrap().lines().last().unwrap().to_owned();
    desk.write("moved", desk.ok("checkpoint --key log.key") + &cosignature);
    refused(&desk, 1, "verify --checkpoint moved --key log.key.pub --witness one.key.pub", "is not valid");
}

#[test]
fn our_witness_answers_with_the_protocols_statuses() {
    let desk = ready();
    let (server, note) = (witness(&desk, "one"), desk.ok("checkpoint --key log.key"));
    let (origin, size) = (note.lines().next().unwrap(), note.lines().nth(1).unwrap());
    let hash = format!("{}=\n", "A".repeat(43));
    for (body, status) in [
        (format!("old 00\n\n{note}"), 400),
        (format!("old 99\n\n{note}"), 400),
        (format!("old 0\n{}\n{note}", hash.repeat(64)), 400),
        (format!("old 0\n\n{}", note.replacen(origin, "other", 1)), 404),
        (format!("old 0\n\n{}", desk.ok("checkpoint --key two.key")), 403),
        (format!("old 1\n\n{note}"), 409),
        (format!("old 0\n{hash}\n{note}"), 422),
        (format!("old 0\n\n{note}"), 200),
        (format!("old {size}\n\n{note}"), 200),
    ] {
        assert_eq!(server.post("/add-checkpoint", "", &body).0, status, "{body}");
    }
    assert_eq!(server.post("/add-checkpoint", "", &format!("old 0\n\n{note}")), (409, format!("{size}\n")));
    refused(&desk, 3, "witness one-state --key one.key --log log.key.pub --listen 0", "another witness is running");
    desk.ok("witness one-state");
}
