//! A ledger in format 1, with every kind of event, that every later release must read to the same levels.

use super::market::{Market, ticks};
use super::{restore, snapshot};
use crate::harness::{Desk, repository, skip};
use index_ledger_events::Kind;
use std::collections::BTreeSet;
use std::{fs, path::PathBuf, process::Command};

const NAME: &str = "index-ledger/generated-format-1";
const VIEWS: [&str; 3] = ["official", "first", "recomputed"];

fn frozen() -> PathBuf {
    repository().join("replay-fixtures/format-1")
}

fn copy_of_frozen() -> Desk {
    let desk = Desk::empty();
    restore(&desk.path(""), &snapshot(&frozen()));
    desk
}

/// Only these columns, so that a later release may add more.
fn levels(desk: &Desk, ledger: &str) -> String {
    let rows = VIEWS.iter().flat_map(|view| {
        let rows = desk.csv(&format!("levels --view {view} --ledger {ledger}"));
        rows.into_iter()
            .map(move |row| format!("{view},{},{},{},{}\n", row["index"], row["date"], row["level"], row["status"]))
    });
    rows.fold("view,index,date,level,status\n".to_owned(), |all, row| all + &row)
}

#[test]
fn format_1_opens_verifies_and_audits_to_the_same_levels() {
    let desk = copy_of_frozen();
    for ledger in ["ledger", "ledger.export"] {
        desk.ok(&format!("verify --checkpoint checkpoint --key log.key.pub --ledger {ledger}"));
        desk.ok(&format!("audit --ledger {ledger}"));
        assert_eq!(levels(&desk, ledger), fs::read_to_string(desk.path("levels.csv")).unwrap());
    }
    let view =
        index_ledger_core::Ledger::open(desk.path("ledger")).unwrap().view(index_ledger_core::AsOf::Latest).unwrap();
    let records = view.records((1..=view.position().0).map(index_ledger_events::Seq)).unwrap();
    let kinds: BTreeSet<Kind> = records.iter().map(|record| record.event.kind()).collect();
    assert_eq!(kinds, Kind::ALL.iter().copied().collect());

    // Its second copy still restores it, and it can still be written to.
    fs::remove_file(desk.path("ledger/mirror")).unwrap();
    desk.ok("repair");
    desk.append(&ticks("LATER", 1));
    desk.ok("verify --checkpoint checkpoint --key log.key.pub");
}

#[test]
fn the_second_verifier_accepts_format_1_and_refuses_it_tampered() {
    let has_modules = Command::new("python3").args(["-c", "import blake3, cryptography"]).output();
    if !has_modules.is_ok_and(|done| done.status.success()) {
        return skip("python3 lacks the packages blake3 and cryptography");
    }
    let desk = copy_of_frozen();
    let (key, mut export) =
        (fs::read_to_string(desk.path("log.key.pub")).unwrap(), fs::read(desk.path("ledger.export")).unwrap());
    let exit_code = |export: &[u8]| {
        desk.write("given", export);
        let mut command = Command::new("python3");
        command.current_dir(desk.path("")).arg(repository().join("scripts/verify_export.py"));
        command
            .args(["given", "--checkpoint", "checkpoint", "--name", NAME, "--key", key.trim()])
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(exit_code(&export), Some(0));
    export[1000] ^= 1;
    assert_eq!(exit_code(&export), Some(1));
}

/// Once format 1 is released, its fixture must never be made again: a new format gets a folder of its own.
#[test]
#[ignore = "rewrites replay-fixtures/format-1"]
fn freeze() {
    let desk = Desk::empty();
    desk.ok(&format!("init --name {NAME}"));
    let mut market = Market::open(&desk, "ledger");
    desk.append(&(market.days(4) + &ticks("TICKS", 3)));
    desk.append(r#"{"type":"rating","instrument":"GB00GENERA17","at":"2024-01-02","agency":"moodys","rating":"Aa3"}"#);
    desk.write("generated.csv", "date,close\n2024-02-01,1.5\n");
    desk.write("details.txt", "Generated: nobody complained.\n");
    let position = |line: &str| desk.json(line)["position"].clone();
    for line in [
        "import generated.csv --as quote --series IMPORTED",
        "policy --example",
        "exception override EQUITY-* --series ALPHA --from 2024-02-02 --price 100 --reason Generated",
        "publish --through 2024-02-05",
        "correct FTSE100 --at 2024-02-01 --value 7500 --reason Generated",
        "restate FTSE100-LEV2 --from 2024-02-01 --reason Generated",
        "correct USD.SWAP.5Y --at 2024-02-02 --value 4.5 --reason Generated",
        "carry-forward MTIRSUSD2x5 --reason Generated",
        "complaint open FTSE100-LEV2 --from 2024-02-01 --summary Generated --details details.txt",
        "key log.key",
        "key chair.key --name chair",
        "key deputy.key --name deputy",
        "committee register --quorum 2 --chair chair=chair.key.pub --deputy deputy=deputy.key.pub",
    ] {
        desk.ok(line);
    }
    desk.ok("cease SONIA-COMPOUNDED --at 2024-02-05 --announced 2024-01-02 --reason Generated");
    let proposal = position("verify");
    ["chair", "deputy"].iter().for_each(|who| drop(desk.ok(&format!("sign {proposal} --key {who}.key --actor {who}"))));
    desk.ok("publish --through 2024-02-06");
    desk.ok("checkpoint --key log.key --output checkpoint");
    desk.ok("export ledger.export --backup");
    desk.write("levels.csv", levels(&desk, "ledger"));

    let mut files = snapshot(&desk.path(""));
    let kept = ["ledger", "ledger.export", "checkpoint", "log.key.pub", "levels.csv"];
    files.retain(|name, _| kept.iter().any(|kept| name.starts_with(kept)) && !name.starts_with("ledger/cache"));
    restore(&frozen(), &files);
}
