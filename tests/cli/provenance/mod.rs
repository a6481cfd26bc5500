//! Provenance that does not rest on the administrator's word.

mod forgeries;
mod frozen;
mod pages;
mod persons;
mod timestamps;
mod witnesses;
mod writers;

use crate::harness::{Desk, repository, skip};
use index_ledger_events::wire::{Encoder, Seal};
use index_ledger_events::{Digest, Entry, json::read_entry};
use index_ledger_finance::Instant;
use index_ledger_log::{Draft, Location, Log, SignerKey, Tree};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// An intruder of this name does not mark its knowledge time, which is that of the last event, as asserted.
const UNMARKED: &str = "unmarked";
const AS_OPERATIONS: &str = "--sign-with operations.key";

fn keys(desk: &Desk, names: &[&str]) {
    names.iter().for_each(|name| drop(desk.ok(&format!("key {name}.key --name {name}"))));
}

/// `operations`, who may do anything, and `feed`, who may quote `FTSE*`. They are #1 and #2.
fn with_writers() -> Desk {
    let desk = Desk::new();
    desk.ok("key log.key");
    keys(&desk, &["operations", "feed", "stranger"]);
    desk.ok(&format!("writer add operations operations.key.pub {AS_OPERATIONS}"));
    desk.ok(&format!("writer add feed feed.key.pub --kind quote --series 'FTSE*' {AS_OPERATIONS}"));
    desk
}

fn close(series: &str, day: u32) -> String {
    format!(r#"{{"type":"quote","series":"{series}","at":"2024-03-{day:02}","price":"{}"}}"#, 100 + day)
}

/// The command that appends a close.
fn appending(desk: &Desk, series: &str, day: u32, options: &str) -> String {
    desk.write("close.jsonl", close(series, day));
    format!("append close.jsonl {options}")
}

/// Two days of a leveraged index. Its closes are written with `feeding`, and the rest with `running`.
fn publish(desk: &Desk, feeding: &str, running: &str) {
    desk.ok(&format!("define --preset leveraged --base-date 2024-03-04 --only FTSE100-LEV2 {running}"));
    desk.write("rate.jsonl", r#"{"type":"fixing","series":"SONIA","at":"2024-03-04","rate":"5"}"#);
    desk.ok(&format!("append rate.jsonl {running}"));
    [4, 5].into_iter().for_each(|day| drop(desk.ok(&appending(desk, "FTSE100", day, feeding))));
    desk.ok(&format!("publish --through 2024-03-05 {running}"));
}

#[track_caller]
fn refused(desk: &Desk, code: i32, line: &str, cause: &str) {
    let output = desk.exits(code, line);
    assert!(
        output.stderr.contains(cause) || output.stdout.contains(cause),
        "{line}\n{}{}",
        output.stdout,
        output.stderr
    );
}

/// The last event's actor, and what that rests on.
fn last_actor(desk: &Desk) -> String {
    let row = desk.csv("log").pop().unwrap();
    format!("{} {}", row["actor"], row["authentication"])
}

/// Makes a seal from the genesis hash, and the height and root of the commit's block.
type Sealing<'a> = &'a dyn Fn(Digest, u64, [u8; 32]) -> Vec<u8>;

/// Writes to the log behind the program's back, as anyone with the disk could.
struct Intruder<'a> {
    desk: &'a Desk,
    actor: &'a str,
    /// How far ahead its clock is, in seconds.
    ahead: i64,
}

impl Intruder<'_> {
    fn log(&self) -> Log {
        Log::open(&Location::parse(self.desk.path("ledger").as_os_str())).unwrap()
    }

    fn key(&self, name: &str) -> SignerKey {
        std::fs::read_to_string(self.desk.path(&format!("{name}.key"))).unwrap().parse().unwrap()
    }

    /// One commit of one event.
    fn commit(&self, entry: &Entry, seal: Option<Sealing>) {
        let (log, mut encoder) = (self.log(), Encoder::default());
        let now: Instant = index_ledger_core::system_time().plus_seconds(self.ahead);
        let known_at = self.desk.csv("log").pop().map_or(now, |last| last["known_at"].parse().unwrap());
        encoder.push(entry, &self.actor.parse().unwrap(), None, known_at, self.actor != UNMARKED).unwrap();
        let (count, payload) = encoder.finish();
        let mut writer = log.writer("an intruder", Duration::from_secs(5)).unwrap();
        let block = writer.stage(Draft { count, payload }, now.nanos(), seal.is_none()).unwrap();
        if let Some(seal) = seal {
            let root = Tree::from_iter([block.hash()]).root(1).unwrap();
            let payload = seal(Digest(log.genesis_block().hash().0), block.height(), root.0);
            writer.stage(Draft { count: 0, payload }, now.nanos(), true).unwrap();
        }
        writer.commit().unwrap();
    }

    fn unsigned(&self, event: &str) {
        self.commit(&read_entry(event).unwrap(), None);
    }

    fn signed(&self, event: &str, key: &str, vouches: bool) {
        let seed = self.key(key).seed();
        self.commit(
            &read_entry(event).unwrap(),
            Some(&|ledger, first, root| Seal::new(&seed, vouches, ledger, first, root).to_payload()),
        );
    }
}

/// Whether the second verifier accepts the ledger's export. `None` if it cannot be run.
fn second_opinion(desk: &Desk) -> Option<bool> {
    let has_modules = Command::new("python3").args(["-c", "import blake3, cryptography"]).output();
    if !has_modules.is_ok_and(|done| done.status.success()) {
        skip("python3 lacks the packages blake3 and cryptography");
        return None;
    }
    let _ = std::fs::remove_file(desk.path("second.export"));
    desk.ok("export second.export");
    let script = repository().join("scripts/verify_export.py");
    let output = Command::new("python3").arg(script).arg(desk.path("second.export")).output().unwrap();
    assert!(output.status.success() || output.stderr.starts_with(b"FAILED: "), "{output:?}");
    Some(output.status.success())
}

/// `audit` passes, and so does the second verifier.
#[track_caller]
fn is_sound(desk: &Desk) {
    desk.ok("audit");
    assert_ne!(second_opinion(desk), Some(false));
}

/// A server, which is killed when its test ends.
struct Listening {
    process: Child,
    url: String,
}

impl Listening {
    fn start(desk: &Desk, line: &str) -> Self {
        let mut process = desk.command(line).stdout(Stdio::piped()).spawn().unwrap();
        let mut said = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut said).unwrap();
        Self { process, url: said.rsplit(" at ").next().unwrap().trim().to_owned() }
    }

    fn post(&self, path: &str, token: &str, body: &str) -> (u16, String) {
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().new_agent();
        let request = agent.post(format!("{}{path}", self.url)).header("authorization", format!("Bearer {token}"));
        let mut reply = request.content_type("application/json").send(body).unwrap();
        (reply.status().as_u16(), reply.body_mut().read_to_string().unwrap())
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    assert!(
        (0..600).any(|_| holds() || {
            std::thread::sleep(Duration::from_millis(100));
            false
        }),
        "it never came to hold"
    );
}
