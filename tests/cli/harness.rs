//! Running the binary in a folder of its own.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The binary under test: this build's, unless `INDEX_LEDGER_BINARY` names another.
pub fn binary() -> PathBuf {
    std::env::var_os("INDEX_LEDGER_BINARY").map_or(env!("CARGO_BIN_EXE_index-ledger").into(), PathBuf::from)
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Whether expected output is to be rewritten, and not checked.
pub fn blessing() -> bool {
    std::env::var_os("BLESS").is_some()
}

/// Says that a test did not run, past the harness's capture.
pub fn skip(why: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("SKIPPED: {test}: {why}\n").as_bytes()).unwrap();
}

/// A file of the licensed data beside the repository, or a visible skip.
pub fn shared(path: &str) -> Option<PathBuf> {
    let found = repository().join("../shared").join(path).canonicalize().ok();
    if found.is_none() {
        skip(&format!("../shared/{path} is absent"));
    }
    found
}

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A temporary folder, whose ledger is `ledger` and whose actor is `operations` unless a command says otherwise.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a new ledger.
    pub fn new() -> Self {
        let desk = Self::empty();
        desk.ok("init --name test");
        desk
    }

    /// Moves its files to where they outlast the test.
    pub fn keep_at(self, folder: &Path) {
        assert!(Command::new("mv").arg(self.0.keep()).arg(folder).status().unwrap().success());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// A command line, split as a shell would.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(binary());
        command.current_dir(self.0.path()).env_remove("INDEX_LEDGER").env("USER", "operations");
        command.env_remove("INDEX_LEDGER_SIGN_WITH").env_remove("INDEX_LEDGER_PASSPHRASE");
        command.env("XDG_CACHE_HOME", self.path("caches"));
        command.args(shlex::split(line).unwrap_or_else(|| panic!("unbalanced quotes in: {line}")));
        command
    }

    pub fn run(&self, line: &str) -> Output {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Output { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    /// Runs a command that must exit with this code.
    #[track_caller]
    pub fn exits(&self, code: i32, line: &str) -> Output {
        let output = self.run(line);
        assert_eq!(output.code, code, "{line}\n{}{}", output.stdout, output.stderr);
        output
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.exits(0, line).stdout
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{line} --format json"))).unwrap()
    }

    /// Each row of a command's CSV, by column.
    #[track_caller]
    pub fn csv(&self, line: &str) -> Vec<BTreeMap<String, String>> {
        csv::Reader::from_reader(self.ok(&format!("{line} --format csv")).as_bytes())
            .deserialize()
            .map(Result::unwrap)
            .collect()
    }

    /// Appends some lines of JSON.
    #[track_caller]
    pub fn append(&self, lines: &str) {
        self.write("events.jsonl", lines);
        self.ok("append events.jsonl");
    }
}
