//! Events that were put in the log by other means than the program.

use super::{AS_OPERATIONS, Intruder, appending, close, last_actor, publish, refused, second_opinion, with_writers};
use crate::harness::Desk;
use index_ledger_events::wire::Seal;
use index_ledger_events::{Digest, Event, json::read_entry};
use index_ledger_log::Cursor;

fn is_caught(cause: &str, intrude: impl Fn(&Intruder)) {
    let desk = with_writers();
    desk.ok(&format!("writer require {AS_OPERATIONS}"));
    desk.ok(&appending(&desk, "FTSE100", 4, "--sign-with feed.key"));
    intrude(&Intruder { desk: &desk, actor: "feed", ahead: 0 });
    desk.ok("verify");
    refused(&desk, 1, "audit", cause);
    assert!(last_actor(&desk).contains("INVALID"), "{cause}");
    assert_ne!(second_opinion(&desk), Some(true), "{cause}");
}

#[test]
fn an_unsigned_event_or_one_that_its_signer_could_not_record_fails_the_audit() {
    let event = close("FTSE100", 5);
    is_caught("not signed", |it| it.unsigned(&event));
    is_caught("no registered writer's", |it| it.signed(&event, "stranger", false));
    is_caught("in the name of feed", |it| it.signed(&event, "operations", false));
    is_caught("not registered to vouch", |it| it.signed(&event, "operations", true));
    is_caught("may not record any quote of DAX", |it| it.signed(&close("DAX", 5), "feed", false));
    is_caught("revoked or replaced", |it| {
        it.desk.ok(&format!("writer revoke feed {AS_OPERATIONS}"));
        it.signed(&event, "feed", false);
    });
}

#[test]
fn a_seal_that_is_forged_replayed_or_of_another_ledger_fails_the_audit() {
    let (entry, cause) = (read_entry(&close("FTSE100", 5)).unwrap(), "not made for these blocks");
    is_caught(cause, |it| {
        let log = it.log();
        let earlier = log.blocks(Cursor::START, log.head().unwrap()).last().unwrap().unwrap();
        it.commit(&entry, Some(&|_, _, _| earlier.payload().to_vec()));
    });
    is_caught(cause, |it| {
        it.commit(
            &entry,
            Some(&|_, first, root| {
                Seal::new(&it.key("feed").seed(), false, Digest::of(b"other"), first, root).to_payload()
            }),
        );
    });
    is_caught(cause, |it| {
        it.commit(
            &entry,
            Some(&|ledger, first, root| {
                let mut payload = Seal::new(&it.key("stranger").seed(), false, ledger, first, root).to_payload();
                payload[1..33].copy_from_slice(&it.key("feed").verifier().to_bytes());
                payload
            }),
        );
    });
}

#[test]
fn a_writer_who_was_slipped_into_the_list_is_none() {
    let desk: Desk = with_writers();
    let intruder = Intruder { desk: &desk, actor: "operations", ahead: 0 };
    let key = index_ledger_events::PublicKey(intruder.key("stranger").verifier().to_bytes());
    let list = serde_json::json!({"type": "writers", "version": 3, "required": false, "writers": [{"name": "operations", "key": key}]});
    intruder.commit(&serde_json::from_value::<Event>(list).unwrap().into(), None);
    refused(&desk, 1, "audit", "only a registered writer");
    assert_ne!(second_opinion(&desk), Some(true));
    refused(&desk, 2, &appending(&desk, "DAX", 4, "--sign-with stranger.key"), "no registered writer's");
    intruder.signed(&close("DAX", 4), "stranger", false);
    assert!(last_actor(&desk).contains("INVALID"));

    publish(&desk, "--sign-with feed.key", AS_OPERATIONS);
    desk.ok("report FTSE100-LEV2 --key log.key --output r.json");
    refused(&desk, 1, "verify --report r.json --key log.key.pub", "#3 should not be in the log");
}

#[test]
fn not_even_an_unlimited_writer_undoes_the_requirement_or_brings_back_a_key() {
    for (field, value, cause) in [
        ("required", false.into(), "they always are"),
        ("version", 2.into(), "cannot follow"),
        ("reason", "r".into(), "has been that of feed"),
    ] {
        is_caught(cause, |it| {
            let mut list = it.desk.json("show 3")["event"].clone();
            list["version"] = 9.into();
            list[field] = serde_json::Value::clone(&value);
            if field == "reason" {
                it.desk.ok(&format!("writer revoke feed {AS_OPERATIONS}"));
            }
            let (seed, entry) = (it.key("operations").seed(), serde_json::from_value::<Event>(list).unwrap().into());
            let as_operations = Intruder { actor: "operations", ..*it };
            as_operations
                .commit(&entry, Some(&|ledger, first, root| Seal::new(&seed, false, ledger, first, root).to_payload()));
        });
    }
}
