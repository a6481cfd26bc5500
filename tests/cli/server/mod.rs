//! `serve`, over loopback.

mod access;
mod api;
mod browser;
mod clocked;
mod console;
mod evidence;
mod feed;
mod operations;
#[cfg(unix)]
mod postgresql;
mod schemas;
mod unattended;
mod webdriver;

#[cfg(unix)]
pub use feed::two_hosts_serve_one_database;

use crate::harness::Desk;
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use ureq::http::{HeaderMap, Request};

/// Text that would be an element, or end an attribute, if it were not escaped.
const MARKUP: &str = r#""><img src=x onerror=alert(1)>"#;

/// Generated data. A 2x index is L × (1 + 2 × (P / P0 − 1)), so with the close of 5 March wrong at 90 it is published
/// as 8000 and 9600, and with it right at 100 it is restated to 10000 and 9800.
fn restated() -> Desk {
    let desk = Desk::new();
    desk.write("closes.csv", "Date,Close,Note\n2024-03-04,100,\n2024-03-05,90,mistyped at the desk\n2024-03-06,99,\n");
    let rate = serde_json::json!({"type": "fixing", "series": "SONIA", "at": "2024-03-01", "rate": "0"});
    let other = serde_json::json!({"type": "quote", "series": MARKUP, "at": "2024-03-05", "price": "1"});
    desk.write("others.jsonl", format!("{rate}\n{other}\n"));
    for line in [
        "define --preset leveraged --base-date 2024-03-04 --only FTSE100-LEV2 --known-at 2024-03-01",
        "append others.jsonl --known-at 2024-03-06T17:00:00Z",
        "import closes.csv --as quote --series FTSE100 --column Close --keep --known-at 2024-03-06T17:00:00Z",
        "publish --through 2024-03-06 --known-at 2024-03-06T18:00:00Z",
        &format!("correct FTSE100 --at 2024-03-05 --value 100 --reason '{MARKUP}' --known-at 2024-03-08T09:00:00Z"),
        "restate FTSE100-LEV2 --from 2024-03-05 --reason 'A wrong close' --known-at 2024-03-08T10:00:00Z",
    ] {
        desk.ok(line);
    }
    desk
}

fn token(desk: &Desk, arguments: &str) -> String {
    desk.ok(&format!("token add {arguments}")).trim().to_owned()
}

/// A child process, which is killed when its test ends.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Served {
    process: Running,
    client: Client,
}

impl Served {
    fn start(desk: &Desk, options: &str) -> Self {
        Self::of(desk.command(&format!("serve --listen 0 {options}")))
    }

    fn of(mut command: Command) -> Self {
        let mut process = Running(command.env_remove("INDEX_LEDGER_TOKENS").stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(process.0.stdout.take().unwrap()).lines().map_while(Result::ok);
        let address = lines.find_map(|line| Some(line.split_once(" at ")?.1.to_owned())).expect("it did not start");
        Self { process, client: Client::new(address.trim()) }
    }

    fn with(&self, token: &str) -> Client {
        Client::new(&self.client.base).header("authorization", &format!("Bearer {token}"))
    }

    /// Asks it to stop, and gives its exit code.
    fn terminate(mut self) -> Option<i32> {
        let signal = format!("kill -TERM {}", self.process.0.id());
        assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        self.process.0.wait().unwrap().code()
    }
}

#[derive(Clone)]
struct Client {
    base: String,
    agent: ureq::Agent,
    headers: Vec<(&'static str, String)>,
}

struct Response {
    status: u16,
    headers: HeaderMap,
    text: String,
}

impl Response {
    #[track_caller]
    fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        self
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap()
    }
}

impl Client {
    fn new(base: &str) -> Self {
        let config = ureq::Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
        let agent = config.timeout_global(Some(Duration::from_secs(120))).build().into();
        Self { base: base.to_owned(), agent, headers: Vec::new() }
    }

    fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, value.to_owned()));
        self
    }

    fn open(&self, method: &str, path: &str, body: &str) -> Result<ureq::http::Response<ureq::Body>, ureq::Error> {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.base));
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(*name, value));
        match method {
            "POST" if self.headers.iter().any(|(name, _)| *name == "content-type") => {
                self.agent.run(request.body(body)?)
            }
            "POST" => self.agent.run(request.header("content-type", "application/json").body(body)?),
            _ => self.agent.run(request.body(())?),
        }
    }

    fn try_send(&self, method: &str, path: &str, body: &str) -> Result<Response, ureq::Error> {
        let (head, mut body) = self.open(method, path, body)?.into_parts();
        Ok(Response { status: head.status.as_u16(), headers: head.headers, text: body.read_to_string()? })
    }

    #[track_caller]
    fn send(&self, method: &str, path: &str, body: &str) -> Response {
        self.try_send(method, path, body).unwrap()
    }

    #[track_caller]
    fn get(&self, path: &str) -> Response {
        self.send("GET", path, "")
    }

    #[track_caller]
    fn operate(&self, name: &str, fields: Value) -> Response {
        self.send("POST", &format!("/api/v1/operations/{name}"), &fields.to_string())
    }

    #[track_caller]
    fn append(&self, events: &str) -> Response {
        self.send("POST", "/api/v1/events", events)
    }
}

fn close(series: &str, date: &str, price: u32) -> String {
    format!(r#"{{"type":"quote","series":"{series}","at":"{date}","price":{price}}}"#)
}

/// Waits for something that another process does in its own time.
#[track_caller]
fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let found = (0..1200).find_map(|_| attempt().or_else(|| (std::thread::sleep(Duration::from_millis(50)), None).1));
    found.unwrap_or_else(|| panic!("gave up waiting for {what}"))
}
