//! A ledger in format 2 and a report's page, which every later release must read and check.

use super::{
    AS_OPERATIONS, Listening, appending, close, is_sound, keys, last_actor, publish, timestamps, with_writers,
};
use crate::harness::{Desk, repository};
use std::{fs, path::PathBuf};

const FILES: [&str; 8] =
    ["ledger.export", "note", "note.tsr", "tsa.pem", "log.key.pub", "witness.key.pub", "report.html", "encrypted.key"];

fn frozen() -> PathBuf {
    repository().join("replay-fixtures/format-2")
}

#[test]
fn format_2_opens_with_its_writers_stamps_and_page() {
    let desk = Desk::empty();
    FILES.iter().for_each(|name| desk.write(name, fs::read(frozen().join(name)).unwrap()));
    desk.ok("copy ledger --ledger ledger.export");
    let trusting = "--key log.key.pub --authority tsa.pem";
    desk.ok(&format!("verify --checkpoint note --timestamp note.tsr {trusting}"));
    desk.ok(&format!("verify --report report.html --witness witness.key.pub {trusting}"));
    assert_eq!(last_actor(&desk), "vendor vouched for by server");
    assert_eq!(desk.json("audit --authority tsa.pem")["claimed"], 0);
    is_sound(&desk);
    let shown = desk.command("key encrypted.key --show").env("INDEX_LEDGER_PASSPHRASE", "generated").output().unwrap();
    assert!(shown.stdout.starts_with(b"unused+"));
}

#[test]
fn a_ledger_in_format_1_goes_on_in_format_2() {
    let desk = Desk::empty();
    let first = repository().join("replay-fixtures/format-1");
    desk.ok(&format!("copy ledger --ledger '{}'", first.join("ledger.export").display()));
    keys(&desk, &["operations"]);
    // It has a committee, so this is only proposed. Its commit is signed all the same.
    desk.ok(&format!("writer add operations operations.key.pub {AS_OPERATIONS}"));
    assert_eq!(last_actor(&desk), "operations signed");
    desk.ok(&appending(&desk, "LATER", 4, ""));
    is_sound(&desk);
}

#[test]
#[ignore = "rewrites replay-fixtures/format-2"]
fn freeze() {
    let desk = with_writers();
    keys(&desk, &["server", "witness"]);
    desk.ok(&format!("writer add server server.key.pub --vouches {AS_OPERATIONS}"));
    desk.ok(&format!("writer require {AS_OPERATIONS}"));
    publish(&desk, "--sign-with feed.key", AS_OPERATIONS);
    desk.ok(&format!("correct FTSE100 --at 2024-03-05 --value 106 --reason 'Generated data' {AS_OPERATIONS}"));
    desk.ok(&format!("restate FTSE100-LEV2 --from 2024-03-05 --reason 'Generated data' {AS_OPERATIONS}"));
    let token = desk.ok("token add vendor --role writer");
    let server = Listening::start(&desk, "serve --listen 0 --write --tokens tokens.json --sign-with server.key");
    assert_eq!(server.post("/api/v1/events", token.trim(), &close("FTSE100", 6)).0, 200);
    let witness = Listening::start(&desk, "witness state --key witness.key --log log.key.pub --listen 0");
    desk.ok(&format!("checkpoint --key log.key --witness {} witness.key.pub", witness.url));
    timestamps::authority(&desk, "tsa", "rsa:2048", 36_500);
    timestamps::stamp(&desk, "note");
    desk.ok("report FTSE100-LEV2 --key log.key --output report.html");
    desk.ok("export ledger.export");
    desk.command("key encrypted.key --name unused --encrypt")
        .env("INDEX_LEDGER_PASSPHRASE", "generated")
        .output()
        .unwrap();
    fs::create_dir_all(frozen()).unwrap();
    FILES.iter().for_each(|name| fs::write(frozen().join(name), fs::read(desk.path(name)).unwrap()).unwrap());
}
