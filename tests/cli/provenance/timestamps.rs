//! RFC 3161, against `openssl ts` as the authority.

use super::{Intruder, Listening, UNMARKED, appending, close, eventually, publish, refused};
use crate::harness::{Desk, skip};
use index_ledger_outside::{Authorities, TimeStamp};
use std::io::{BufRead, BufReader, Read, Write};
use std::{fs, net::TcpListener, path::Path, process::Command};

const RSA: &str = "rsa:2048";
const P256: &str = "ec -pkeyopt ec_paramgen_curve:P-256";
const CHECKING: &str = "verify --checkpoint note --key log.key.pub";

fn openssl(folder: &Path, line: &str) {
    let output = Command::new("openssl").current_dir(folder).args(shlex::split(line).unwrap()).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

/// `NAME.pem`, an authority for so many days, and `NAME-root.pem`, its issuer.
pub fn authority(desk: &Desk, name: &str, kind: &str, days: i32) {
    let settings = format!(
        "[purpose]\nextendedKeyUsage=critical,timeStamping\n[tsa]\ndefault_tsa=own\n[own]\nserial={name}.serial\n\
         signer_cert={name}.pem\nsigner_key={name}.secret\nsigner_digest=sha256\ndefault_policy=1.2.3\ndigests=sha256,sha512\n\
         clock_precision_digits=3\ness_cert_id_alg={}\n",
        if kind == RSA { "sha1" } else { "sha256" }
    );
    desk.write(&format!("{name}.cnf"), settings);
    desk.write(&format!("{name}.serial"), "01\n");
    let root = format!("-CA {name}-root.pem -CAkey {name}-root.secret");
    for line in [
        format!(
            "req -x509 -newkey {kind} -nodes -keyout {name}-root.secret -out {name}-root.pem -subj /CN=root -days 36500"
        ),
        format!("req -newkey {kind} -nodes -keyout {name}.secret -out {name}.csr -subj /CN={name}"),
        format!("x509 -req -in {name}.csr {root} -days {days} -extfile {name}.cnf -extensions purpose -out {name}.pem"),
    ] {
        openssl(&desk.path(""), &line);
    }
}

fn reply(folder: &Path, authority: &str, request: &str, reply: &str) {
    openssl(folder, &format!("ts -reply -config {authority}.cnf -queryfile {request} -out {reply}"));
}

/// A published ledger, and the authority `tsa`.
fn ready() -> Option<Desk> {
    if Command::new("openssl").arg("version").output().is_err() {
        skip("openssl is not installed");
        return None;
    }
    let desk = Desk::new();
    desk.ok("key log.key");
    publish(&desk, "--known-at 2024-03-06", "--known-at 2024-03-06");
    authority(&desk, "tsa", P256, 30);
    Some(desk)
}

/// Stamps a checkpoint by files, and keeps the stamp.
pub fn stamp(desk: &Desk, note: &str) {
    desk.ok(&format!("checkpoint --key log.key --output {note} --timestamp-request {note}.tsq"));
    reply(&desk.path(""), "tsa", &format!("{note}.tsq"), &format!("{note}.tsr"));
    desk.ok(&format!("checkpoint --existing {note} --timestamp {note}.tsr --authority tsa-root.pem"));
}

/// The address of `tsa` on loopback. If it `repeats`, it gives its first reply to every request.
fn serving(desk: &Desk, repeats: bool) -> String {
    let (listener, folder) = (TcpListener::bind("127.0.0.1:0").unwrap(), desk.path(""));
    let url = format!("http://{}/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (count, stream) in listener.incoming().enumerate() {
            let mut stream = BufReader::new(stream.unwrap());
            let head: Vec<_> = (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
            let length =
                head.iter().find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
            let mut request = vec![0; length.unwrap()];
            stream.read_exact(&mut request).unwrap();
            if count == 0 || !repeats {
                fs::write(folder.join("served.tsq"), request).unwrap();
                reply(&folder, "tsa", "served.tsq", "served.tsr");
            }
            let body = fs::read(folder.join("served.tsr")).unwrap();
            let head = format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n", body.len());
            let _ = stream.get_mut().write_all(&[head.as_bytes(), &body].concat());
        }
    });
    url
}

#[test]
fn a_stamp_by_files_verifies_only_for_its_note_under_a_trusted_authority_in_its_time() {
    let Some(desk) = ready() else { return };
    stamp(&desk, "note");
    openssl(&desk.path(""), "ts -verify -data note -in note.tsr -CAfile tsa-root.pem");
    for trusted in ["tsa-root.pem", "tsa.pem"] {
        assert!(desk.json(&format!("{CHECKING} --timestamp note.tsr --authority {trusted}"))["existed_by"].is_string());
    }
    authority(&desk, "other", RSA, 30);
    authority(&desk, "lapsed", P256, -1);
    ["other", "lapsed"].iter().for_each(|name| reply(&desk.path(""), name, "note.tsq", &format!("{name}.tsr")));
    desk.ok(&format!("{CHECKING} --timestamp other.tsr --authority other-root.pem"));
    refused(&desk, 1, &format!("{CHECKING} --timestamp other.tsr --authority tsa-root.pem"), "is not trusted");
    refused(&desk, 1, &format!("{CHECKING} --timestamp lapsed.tsr --authority lapsed-root.pem"), "expired");
    refused(&desk, 2, &format!("{CHECKING} --timestamp note.tsq --authority tsa.pem"), "not an RFC 3161 time stamp");
    refused(&desk, 1, "audit --authority other-root.pem", "is not trusted");

    desk.ok(&appending(&desk, "FTSE100", 6, ""));
    stamp(&desk, "later");
    refused(
        &desk,
        1,
        &format!("{CHECKING} --timestamp later.tsr --authority tsa.pem"),
        "something else than this checkpoint",
    );
    refused(&desk, 1, "checkpoint --existing note --timestamp later.tsr --authority tsa.pem", "something else");
    assert_eq!(desk.json("audit --authority tsa-root.pem")["timestamps"], 2);

    // A second authority's stamp is set aside by whoever trusts only the first.
    desk.ok("checkpoint --existing note --timestamp other.tsr --authority other.pem");
    assert_eq!(desk.json("audit --authority tsa-root.pem")["untrusted_timestamps"], 1);
    desk.ok("report FTSE100-LEV2 --key log.key --output r.json");
    assert!(desk.ok("verify --report r.json --key log.key.pub --authority tsa.pem").contains("Do not rely on"));
    refused(&desk, 1, "verify --report r.json --key log.key.pub --authority lapsed-root.pem", "is not trusted");
}

#[test]
fn no_changed_bit_moves_a_stamps_time_and_a_certificate_that_has_since_expired_needs_leave() {
    let Some(desk) = ready() else { return };
    stamp(&desk, "note");
    let (reply, note) = (fs::read(desk.path("note.tsr")).unwrap(), fs::read_to_string(desk.path("note")).unwrap());
    let mut trusted = Authorities::read(&fs::read(desk.path("tsa-root.pem")).unwrap()).unwrap();
    let now = index_ledger_core::system_time();
    let time = TimeStamp::trusted(&reply, &note, &trusted, now).unwrap().time;
    for place in 0..reply.len() {
        let mut changed = reply.clone();
        changed[place] ^= 1;
        assert!(TimeStamp::trusted(&changed, &note, &trusted, now).map_or(true, |it| it.time == time), "{place}");
        assert!(TimeStamp::untrusted(&reply[..place], &note).is_err());
    }
    let next_year = now.plus_seconds(365 * 86_400);
    assert!(
        TimeStamp::trusted(&reply, &note, &trusted, next_year)
            .is_err_and(|it| it.to_string().contains("since expired"))
    );
    trusted.accept_expired = true;
    assert!(TimeStamp::trusted(&reply, &note, &trusted, next_year).is_ok());
}

#[test]
fn a_report_says_when_each_input_existed_and_an_export_carries_the_stamps() {
    let Some(desk) = ready() else { return };
    desk.ok("report FTSE100-LEV2 --key log.key --output early.json");
    refused(&desk, 1, "verify --report early.json --key log.key.pub --authority tsa.pem", "has no time stamp");
    let url = serving(&desk, true);
    let asking = format!("checkpoint --key log.key --timestamp-url {url} --authority tsa-root.pem");
    let time = desk.json(&asking)["stamped_at"].clone();
    refused(&desk, 1, &asking, "answered another request");
    desk.ok(&appending(&desk, "DAX", 6, ""));
    assert_eq!(desk.json("status")["unseen"]["events"], 1);

    desk.ok("export all.export --log-only");
    desk.ok("report FTSE100-LEV2 --ledger all.export --key log.key --output r.json --output r.html");
    let report: serde_json::Value = serde_json::from_slice(&fs::read(desk.path("r.json")).unwrap()).unwrap();
    assert!(report["events"].as_array().unwrap().iter().all(|event| event["existed_by"] == time));
    assert_eq!(desk.json("verify --report r.html --key log.key.pub --authority tsa-root.pem")["existed_by"], time);
    assert!(desk.ok("verify --report r.json --key log.key.pub").contains("Anyone could have made its time stamps"));
}

#[test]
fn an_audit_finds_a_clock_that_a_stamp_contradicts_and_a_tail_that_was_cut() {
    for (actor, ahead, cause) in
        [("feed", 3600, "it existed by"), ("feed", -3600, "it was written after"), (UNMARKED, 0, "was not asserted")]
    {
        let Some(desk) = ready() else { return };
        stamp(&desk, "first");
        Intruder { desk: &desk, actor, ahead }.unsigned(&close("DAX", 6));
        stamp(&desk, "note");
        refused(&desk, 1, "audit", cause);
        desk.exits((ahead > 0).into(), &format!("{CHECKING} --timestamp note.tsr --authority tsa.pem"));
    }
    let Some(desk) = ready() else { return };
    desk.ok("copy shorter");
    desk.ok(&appending(&desk, "DAX", 6, ""));
    stamp(&desk, "note");
    fs::rename(desk.path("ledger/vault"), desk.path("shorter/vault")).unwrap();
    refused(&desk, 1, "audit --ledger shorter", "its end has been cut off");
    assert!(desk.ok("status --ledger shorter").contains("does not fit this log"));
}

#[test]
fn a_server_stamps_on_a_schedule_and_a_silent_witness_delays_no_write() {
    let Some(desk) = ready() else { return };
    let (silent, token) = (TcpListener::bind("127.0.0.1:0").unwrap(), desk.ok("token add feed --role writer"));
    desk.ok("key witness.key --name witness");
    let serve = "serve --listen 0 --write --tokens tokens.json --key log.key --checkpoint-every 1s";
    let witness = format!("--witness http://{} witness.key.pub", silent.local_addr().unwrap());
    let server = Listening::start(
        &desk,
        &format!("{serve} {witness} --timestamp-url {} --authority tsa.pem", serving(&desk, false)),
    );
    // The submission is in hand, and unanswered, for as long as this is held.
    let _submission = silent.accept().unwrap();
    for day in [7, 8] {
        assert_eq!(server.post("/api/v1/events", token.trim(), &close("DAX", day)).0, 200);
        eventually(|| desk.json("status")["unseen"]["events"] == 0);
    }
    desk.ok("audit --authority tsa.pem");
}
