//! A publishing server in a process of its own, whose clock is a file that the test sets.

use super::{Served, eventually};
use crate::harness::Desk;
use crate::making::{fixing, quote, with};
use index_ledger_core::{Ledger, Patience, Stamp, Surroundings};
use index_ledger_events::json::entry_from_value;
use index_ledger_finance::Instant;
use index_ledger_log::{Location, Log};
use index_ledger_server::{Publisher, Server, Settings, TokenFile};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::process::Command;

const SETTLE_SECONDS: u32 = 10;

fn under_the_clock(location: &str, clock: PathBuf) -> Ledger {
    let read = move || std::fs::read_to_string(&clock).unwrap().parse().unwrap();
    Ledger::over(Log::open(&Location::parse(location.as_ref())).unwrap(), Surroundings::default().clock(read))
}

#[test]
#[ignore = "it is the server that other tests start"]
fn serve() {
    let Ok(location) = std::env::var("CLOCKED_LEDGER") else { return };
    let patience = Patience { settle: SETTLE_SECONDS, carry_after: std::env::var("CARRY_AFTER").unwrap().parse().ok() };
    let settings = Settings {
        listen: "127.0.0.1:0".parse().unwrap(),
        hosts: Vec::new(),
        tokens: Some(TokenFile("tokens.json".into())),
        write: true,
        key: None,
        writer_key: None,
        schedule: None,
        publisher: Some(Publisher::new(Stamp::new("publisher".parse().unwrap()), patience)),
    };
    let server = Server::bind(under_the_clock(&location, "clock".into()), settings).unwrap();
    println!("\nServing at http://{}", server.address());
    server.run();
    // Nobody is reading what the test harness would go on to print.
    std::process::exit(0);
}

/// Generated data. DAY-PR holds 100 of A and 200 of B, which closed at 100 and 50 on 4 March 2024, so its level is
/// 5 × A + 10 × B. DAY-LEV2 is twice that index, and pays no interest. London's clock is UTC's in March.
pub struct Market {
    pub desk: Desk,
    location: String,
    pub token: String,
}

impl Market {
    pub fn new() -> Self {
        let desk = Desk::empty();
        let location = desk.path("ledger").display().to_string();
        let evening: Instant = "2024-03-04T16:45:00Z".parse().unwrap();
        Log::create(&Location::parse(location.as_ref()), "test", evening.nanos()).unwrap();
        let market = Self { token: super::token(&desk, "desk --role operations"), desk, location };
        market.set("2024-03-04T16:45:00Z");
        let conventions = |base_value: u32| {
            let session =
                json!({"open": "08:00", "close": "16:30", "snapshots": ["11:00", "16:00"], "interval_seconds": 30});
            json!({"calendar": "london", "zone": "Europe/London", "cut_off": "16:30", "session": session, "base_value": base_value, "decimals": 2})
        };
        let common = json!({"type": "definition", "base_date": "2024-03-04", "deadline": {"time": "17:30"}});
        let shares = json!({
            "name": "day", "family": "equity", "controls": [{"of": "price", "check": "move", "block": 50}],
            "settings": {"code": "DAY", "currency": "GBP", "reinvest_at": "open", "spin_offs": "keep", "move_limit": {"percent": 100, "breach": "warn"},
                "conventions": conventions(1000)}, "only": ["DAY-PR"],
        });
        let geared = json!({"name": "geared", "family": "leveraged", "settings": {
            "reset_fall": "25", "indices": [{"code": "DAY-LEV2", "leverage": 2, "underlying_index": "DAY-PR"}],
            "financing": {"rate": "RATE", "calendar": "london", "basis": "ACT/365"}, "conventions": conventions(10000),
        }});
        let members = json!([{"series": "A", "shares": 100}, {"series": "B", "shares": 200}]);
        market.append(&[
            with(common.clone(), shares),
            with(common, geared),
            json!({"type": "rebalance", "index": "DAY", "at": "2024-03-04", "constituents": members}),
            quote("A", "2024-03-04", 100),
            quote("B", "2024-03-04", 50),
            fixing("RATE", "2024-03-04", 0),
        ]);
        market
    }

    /// An instant, or a time on 5 March.
    pub fn set(&self, time: &str) {
        self.desk.write("clock.next", if time.contains('T') { time.to_owned() } else { format!("2024-03-05T{time}Z") });
        std::fs::rename(self.desk.path("clock.next"), self.desk.path("clock")).unwrap();
    }

    /// From another process than the server's.
    pub fn append(&self, events: &[Value]) {
        let entries: Vec<_> = events.iter().map(|event| entry_from_value(event.clone()).unwrap()).collect();
        let ledger = under_the_clock(&self.location, self.desk.path("clock"));
        ledger.append(&Stamp::new("feed".parse().unwrap()), entries).unwrap();
    }

    /// Sets the clock, and then each share ticks.
    pub fn tick(&self, time: &str, [a, b]: [f64; 2]) {
        self.set(time);
        let at = format!("2024-03-05T{time}Z");
        self.append(&[quote("A", &at, a), quote("B", &at, b)]);
    }

    pub fn serve(&self, carry_after: Option<u32>) -> Served {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", "server::clocked::serve", "--ignored", "--nocapture"]).current_dir(self.desk.path(""));
        command.env("CLOCKED_LEDGER", &self.location).env("XDG_CACHE_HOME", Path::new(&self.desk.path("caches")));
        command.env("CARRY_AFTER", carry_after.map(|seconds| seconds.to_string()).unwrap_or_default());
        Served::of(command)
    }

    pub fn ask(&self, line: &str) -> Value {
        self.desk.json(&format!("{line} --ledger {}", self.location))
    }

    /// Each publication's index, day, time and figure, in log order.
    pub fn published(&self) -> Vec<String> {
        let events = self.ask("log --kind publication")["events"].take();
        let line = |it: &Value| {
            ["index", "date", "slot", "rounded"].map(|field| it["event"][field].as_str().unwrap_or("close")).join(" ")
        };
        events.as_array().unwrap().iter().map(line).collect()
    }

    /// Waits until there are so many publications, and gives them.
    #[track_caller]
    pub fn await_published(&self, count: usize) -> Vec<String> {
        eventually("publications", || Some(self.published()).filter(|all| all.len() >= count))
    }

    /// Sets the clock, and waits for both definitions' rounds. Gives what each index sent.
    #[track_caller]
    pub fn round(&self, time: &str) -> Vec<Value> {
        self.set(time);
        eventually("a round", || {
            let sent = self.ask(&format!("replay 2024-03-05 --time {time}"))["sent"].take();
            sent.as_array().filter(|all| all.iter().all(|it| it["at"] == it["asked"])).cloned()
        })
    }

    /// Waits until the server has looked for closes by the clock as it now stands, and gives its metrics.
    #[track_caller]
    pub fn settled(&self, served: &Served) -> String {
        let now: Instant = std::fs::read_to_string(self.desk.path("clock")).unwrap().parse().unwrap();
        let looked = format!("index_ledger_publisher_timestamp_seconds {}\n", now.nanos() / 1_000_000_000);
        eventually("a look", || {
            Some(served.with(&self.token).get("/metrics").text).filter(|text| text.contains(&looked))
        })
    }
}
