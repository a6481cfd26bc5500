//! The committee's signatures, and complaints.

use crate::evidence::{published, smuggle};
use crate::harness::Desk;
use index_ledger_events::{Digest, Route, Seq, Signature};
use index_ledger_log::{Location, Log, SignerKey};
use serde_json::Value;
use std::{fs, path::Path};

fn governed(quorum: u8) -> Desk {
    let desk = published();
    for name in ["chair", "deputy", "risk"] {
        desk.ok(&format!("key {name} --name {name}"));
    }
    desk.ok(&format!(
        "committee register --quorum {quorum} --chair chair=chair.pub --deputy deputy=deputy.pub --member risk=risk.pub"
    ));
    desk
}

fn propose(desk: &Desk, command: &str) -> u64 {
    let answer = desk.json(command);
    assert_eq!(answer["standing"], "proposed", "{command}");
    answer["seq"].as_u64().unwrap()
}

/// The decision's standing afterwards.
fn sign(desk: &Desk, seq: u64, key_and_options: &str) -> Value {
    desk.json(&format!("sign {seq} --key {key_and_options}"))["standing"].clone()
}

fn level(desk: &Desk, view: &str) -> String {
    desk.csv(&format!("levels FTSE100-LEV2 --from 2024-03-05 --to 2024-03-05 --view {view}"))[0]["rounded"].clone()
}

const OVERRIDE: &str = "exception override FTSE100-LEV2 --series FTSE100 --from 2024-03-05 --price 100 --reason Wrong";
const RESTATE: &str = "restate FTSE100-LEV2 --from 2024-03-05 --reason Wrong";

#[test]
fn a_restatement_goes_out_with_its_last_signature_unless_the_log_has_moved() {
    let desk = governed(2);
    desk.ok("correct FTSE100 --at 2024-03-05 --value 95 --reason Wrong");
    let overtaken = propose(&desk, RESTATE);
    sign(&desk, overtaken, "chair");
    desk.ok("correct FTSE100 --at 2024-03-05 --value 100 --reason 'Wrong again'");
    assert!(desk.exits(2, &format!("sign {overtaken} --key deputy")).stderr.contains("has changed since"));

    let seq = propose(&desk, RESTATE);
    let first = desk.json(&format!("sign {seq} --key chair"));
    assert_eq!(first["notice"]["levels"][0]["new"], "10000.0000");
    assert_eq!(desk.json(&format!("sign {seq} --key chair")), first, "a retry records nothing");
    assert_eq!(level(&desk, "official"), "8000.0000");
    assert_eq!(sign(&desk, seq, "risk"), "approved");
    assert_eq!([level(&desk, "first"), level(&desk, "official")], ["8000.0000", "10000.0000"]);
    desk.ok("audit");
}

#[test]
fn the_proposer_alone_is_never_enough() {
    let desk = governed(1);
    let seq = propose(&desk, &format!("--actor chair {OVERRIDE}"));
    assert_eq!(sign(&desk, seq, "chair"), "proposed");
    assert_eq!(sign(&desk, seq, "risk"), "approved");
}

#[test]
fn an_urgent_decision_is_in_effect_and_outstanding_until_ratified() {
    let desk = governed(3);
    let seq = propose(&desk, OVERRIDE);
    assert!(desk.exits(2, &format!("sign {seq} --key risk --urgent")).stderr.contains("only the chair and the deputy"));
    assert_eq!(sign(&desk, seq, "chair --urgent"), "proposed");
    assert_eq!(level(&desk, "recomputed"), "8000.0000");
    assert_eq!(sign(&desk, seq, "deputy --urgent"), "urgent");
    assert_eq!(level(&desk, "recomputed"), "10000.0000");
    assert_eq!(desk.json("status")["decisions"][0]["standing"], "urgent");
    assert_eq!(["chair", "deputy", "risk"].map(|key| sign(&desk, seq, key)), ["urgent", "urgent", "approved"]);
    assert!(desk.csv("decisions --open").is_empty());
    let quorum = propose(&desk, "committee quorum 1");
    desk.exits(2, &format!("sign {quorum} --key chair --urgent"));
}

#[test]
fn forged_replayed_and_revoked_signatures_have_no_effect() {
    let desk = governed(2);
    let seq = propose(&desk, OVERRIDE);
    sign(&desk, seq, "risk");
    let revocation = propose(&desk, "committee revoke risk");
    assert_eq!(desk.csv("committee").len(), 3);
    assert_eq!(["chair", "deputy"].map(|key| sign(&desk, revocation, key)), ["proposed", "approved"]);
    assert_eq!(sign(&desk, seq, "chair"), "proposed", "the revoked member's signature no longer counts");
    desk.exits(2, &format!("sign {seq} --key risk"));
    assert!(desk.exits(2, "committee add risk --key risk.pub").stderr.contains("was revoked"));

    let ledger = Log::open(&Location::parse(desk.path("ledger").as_os_str())).unwrap().genesis_block().hash();
    let signature = |key: &str, member: &str, ledger: Digest, signed: u64| {
        let key: SignerKey = fs::read_to_string(desk.path(key)).unwrap().parse().unwrap();
        let content = desk.json(&format!("decisions {signed}"))["content"].as_str().unwrap().parse().unwrap();
        let made =
            Signature::sign(&key.seed(), ledger, (Seq(signed), content), member.parse().unwrap(), Route::Committee);
        Signature { proposal: Seq(seq), ..made.unwrap() }
    };
    let (ours, another) = (Digest(ledger.0), Digest::of(b"another ledger"));
    let void = [
        signature("chair", "deputy", ours, seq),
        signature("deputy", "deputy", ours, revocation),
        signature("deputy", "deputy", another, seq),
        signature("chair", "chair", ours, seq),
        signature("risk", "risk", ours, seq),
    ];
    void.iter().for_each(|it| smuggle(&desk, it.clone().into()));
    assert_eq!(desk.json(&format!("decisions {seq}"))["standing"], "proposed");
    assert_eq!(level(&desk, "recomputed"), "8000.0000");
    assert_eq!(desk.exits(1, "audit").stdout.matches("the signature has no effect").count(), void.len());

    smuggle(&desk, signature("deputy", "deputy", ours, seq).into());
    assert_eq!(level(&desk, "recomputed"), "10000.0000", "a sound signature made the same way does count");
}

#[test]
fn a_replaced_key_stops_signing_and_its_successor_starts() {
    let desk = governed(2);
    desk.ok("key new --name chair");
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&desk.path("new").metadata().unwrap()) & 0o777, 0o600);
    desk.exits(2, "key new --name chair");
    let change = propose(&desk, "committee replace-key chair --key new.pub --reason Lost");
    assert_eq!(["deputy", "risk"].map(|key| sign(&desk, change, key)), ["proposed", "approved"]);
    let seq = propose(&desk, "cease FTSE100-LEV2 --at 2024-03-06 --announced 2024-03-01 --reason Unused");
    desk.exits(2, &format!("sign {seq} --key chair"));
    assert_eq!(["new", "risk"].map(|key| sign(&desk, seq, key)), ["proposed", "approved"]);
    desk.ok("audit");
}

#[test]
fn whoever_published_or_approved_a_level_cannot_investigate_it() {
    let desk = governed(2);
    for command in [OVERRIDE, RESTATE] {
        let seq = propose(&desk, command);
        assert_eq!(["chair", "deputy"].map(|key| sign(&desk, seq, key)), ["proposed", "approved"]);
    }
    desk.ok("complaint open FTSE100-LEV2 --from 2024-03-05 --summary 'It was changed'");
    for (name, part) in [("Calculator", "published"), ("operations", "proposed the exception"), ("chair", "signed")] {
        assert!(desk.exits(2, &format!("complaint assign C-1 {name}")).stderr.contains(part), "{name}");
    }
    desk.ok("complaint assign C-1 risk");
    assert_eq!(desk.json("complaint investigate C-1")["changes"][0]["kind"], "exception");
}

fn holds(path: &Path, text: &str) -> bool {
    match fs::read_dir(path) {
        Ok(mut entries) => entries.any(|entry| holds(&entry.unwrap().path(), text)),
        Err(_) => fs::read(path).unwrap().windows(text.len()).any(|window| window == text.as_bytes()),
    }
}

#[test]
fn erasure_reaches_the_ledger_and_its_copies_which_still_verify() {
    let desk = published();
    desk.write("who.txt", "CONFIDENTIAL name");
    desk.write("CONFIDENTIAL.pdf", "A letter");
    let open = "complaint open FTSE100-LEV2 --from 2024-03-05 --summary 'Too low' --details who.txt";
    assert_eq!(desk.json(open), desk.json(open), "a retry records nothing");
    let letter = desk.json("complaint attach C-1 CONFIDENTIAL.pdf")["position"].clone();
    for command in ["copy replica", "export evidence", "export backup --backup"] {
        desk.ok(command);
    }
    let held = || ["ledger", "replica", "evidence", "backup"].map(|name| holds(&desk.path(name), "CONFIDENTIAL"));
    assert_eq!(held(), [true, true, false, true]);
    desk.ok(&format!("--ledger backup complaint fetch C-1 --seq {letter} --output letter"));
    assert_eq!(fs::read(desk.path("letter")).unwrap(), b"A letter");

    desk.ok(&format!("complaint erase C-1 --seq {letter} --reason Asked"));
    desk.ok("complaint fetch C-1 --output details");
    desk.ok("complaint erase C-1 --reason Asked");
    assert_eq!(desk.json("copy replica")["erased"], 2);
    assert_eq!(held(), [false, false, false, true]);
    assert!(desk.exits(2, "complaint fetch C-1 --output again").stderr.contains("was erased by"));
    for command in ["verify", "audit", "--ledger replica verify"] {
        desk.ok(command);
    }
}

fn open_decisions(desk: &Desk) -> Vec<u64> {
    desk.json("status")["decisions"].as_array().unwrap().iter().map(|it| it["seq"].as_u64().unwrap()).collect()
}

#[test]
fn a_proposer_can_take_back_any_kind_of_proposal_and_make_it_again() {
    let desk = governed(2);
    desk.ok("correct FTSE100 --at 2024-03-05 --value 95 --reason Wrong");
    let review =
        r#"{"type":"rebalance","index":"EQUITY","at":"2024-03-04","constituents":[{"series":"A","shares":"1"}]}"#;
    desk.write("review.jsonl", review);
    desk.write("other.jsonl", review.replace(r#""1""#, r#""2""#));
    desk.write("policy.jsonl", r#"{"type":"policy","name":"p","threshold_bp":"5","inclusive":true,"basis":"level","look_back_days":2,"after_window":"refer"}"#);
    let take_back = |command: &str| {
        desk.ok(command);
        let [seq] = open_decisions(&desk)[..] else { panic!("{command}: {:?}", open_decisions(&desk)) };
        assert_eq!(desk.json(&format!("correct --seq {seq} --withdraw --reason Slip"))["awaiting_signatures"], false);
        assert!(open_decisions(&desk).is_empty(), "{command}");
        assert!(desk.exits(2, &format!("sign {seq} --key chair")).stderr.contains("withdrawn"), "{command}");
    };
    for command in [OVERRIDE, RESTATE, "append review.jsonl", "append policy.jsonl"].repeat(2) {
        take_back(command);
    }
    desk.ok("append review.jsonl");
    let signed = open_decisions(&desk)[0];
    sign(&desk, signed, "chair");
    sign(&desk, signed, "deputy");
    take_back(&format!("correct --seq {signed} --with other.jsonl --reason Shares"));
    assert_eq!(desk.json(&format!("decisions {signed}"))["superseded_by"], Value::Null);
    desk.ok("audit");
}

#[test]
fn anyone_else_needs_the_committee_to_reject_a_proposal_before_it_is_signed() {
    let desk = governed(2);
    let before = level(&desk, "recomputed");
    let reject = |seq: u64| {
        let answer = desk.json(&format!("--actor risk correct --seq {seq} --withdraw --reason No"));
        assert_eq!(answer["awaiting_signatures"], true);
        answer["seq"].as_u64().unwrap()
    };
    let proposal = propose(&desk, OVERRIDE);
    let rejection = reject(proposal);
    assert_eq!(open_decisions(&desk), [proposal, rejection]);
    sign(&desk, rejection, "chair");
    sign(&desk, rejection, "deputy");
    desk.exits(2, &format!("sign {proposal} --key chair"));
    assert_eq!((open_decisions(&desk).len(), level(&desk, "recomputed")), (0, before.clone()));

    let proposal = propose(&desk, OVERRIDE);
    let rejection = reject(proposal);
    sign(&desk, proposal, "chair");
    sign(&desk, proposal, "deputy");
    desk.exits(2, &format!("sign {rejection} --key chair"));
    assert_ne!(level(&desk, "recomputed"), before);
    desk.ok("audit");
}

#[test]
fn publish_warns_of_the_unsigned_proposals_that_bear_on_its_days() {
    let desk = governed(2);
    let day = desk.json("indices")["indices"][0]["last_published"].as_str().unwrap().to_owned();
    let next = day.parse::<index_ledger_finance::Date>().unwrap().plus_days(1);
    desk.append(&format!(r#"{{"type":"quote","series":"FTSE100","at":"{next}","price":100}}"#));
    let for_day =
        |day: &str| propose(&desk, &OVERRIDE.replace("--from 2024-03-05", &format!("--from {day} --to {day}")));
    let [_, covering, _] = [day.as_str(), &next.to_string(), "2024-04-05"].map(for_day);
    assert_eq!(desk.json(&format!("publish --through {next}"))["unsigned"], serde_json::json!([covering]));
}
