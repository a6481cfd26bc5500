//! Throw-away PostgreSQL clusters on loopback. The tests of the binary use them too.
#![allow(dead_code)]

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const PASSWORD: &str = "hunter2-for-tests";

fn programs() -> Option<PathBuf> {
    let debian = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten().map(|at| at.path().join("bin"));
    let path = std::env::var_os("PATH").unwrap_or_default();
    debian.chain(std::env::split_paths(&path)).find(|dir| dir.join("initdb").exists())
}

pub fn output(command: &mut Command) -> Result<String, String> {
    let done = command.stdin(Stdio::null()).output().map_err(|cause| cause.to_string())?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if done.status.success() { Ok(text(&done.stdout)) } else { Err(text(&done.stderr)) }
}

pub fn until(what: &str, mut reached: impl FnMut() -> bool) {
    let started = Instant::now();
    while !reached() {
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct Cluster {
    pub dir: TempDir,
    pub port: u16,
    programs: PathBuf,
    /// Whom to run as, since PostgreSQL refuses root.
    account: Option<(u32, u32)>,
    server: Option<Child>,
}

impl Cluster {
    fn new(programs: PathBuf) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let account = (dir.path().metadata().unwrap().uid() == 0).then(|| {
            let id = |flag| output(Command::new("id").args([flag, "nobody"])).unwrap().parse().unwrap();
            (id("-u"), id("-g"))
        });
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let cluster = Self { dir, port, programs, account, server: None };
        cluster.give(".", 0o755);
        cluster
    }

    /// Hands a file of its directory to the server.
    pub fn give(&self, name: &str, mode: u32) {
        let path = self.dir.path().join(name);
        std::os::unix::fs::chown(&path, self.account.map(|(user, _)| user), None).unwrap();
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    }

    /// A running primary with the roles of `docs/postgresql.md`, or nothing and a visible notice.
    pub fn start(test: &str) -> Option<Self> {
        let Some(programs) = programs() else {
            let notice = format!("SKIPPED: {test} needs PostgreSQL's server programs\n");
            std::io::stderr().write_all(notice.as_bytes()).unwrap();
            return None;
        };
        let mut cluster = Self::new(programs);
        output(cluster.command("initdb").args(["-D", "data", "-U", "postgres", "-N", "--no-locale"])).unwrap();
        let rules = "host all,replication postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n";
        fs::write(cluster.dir.path().join("data/pg_hba.conf"), rules).unwrap();
        cluster.run();
        for role in ["ledger_owner", "ledger_writer", "ledger_reader"] {
            cluster.sql("postgres", &format!("CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'"));
        }
        Some(cluster)
    }

    /// A running standby, without which this primary no longer acknowledges a commit.
    pub fn synchronous_standby(&self) -> Self {
        let mut standby = Self::new(self.programs.clone());
        let mut backup = standby.command("pg_basebackup");
        output(backup.args(["-D", "data", "-R", "-N", "-c", "fast", "-d", &self.superuser("postgres")])).unwrap();
        standby.run();
        self.set("synchronous_standby_names", "*");
        until("the standby streams", || self.sql("postgres", "SELECT sync_state FROM pg_stat_replication") == "sync");
        standby
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        command.current_dir(self.dir.path()).env_clear().env("HOME", self.dir.path());
        if let Some((user, group)) = self.account {
            command.uid(user).gid(group);
        }
        command
    }

    pub fn run(&mut self) {
        let log = self.dir.path().join("log");
        let mut command = self.command("postgres");
        command.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port.to_string()]);
        command.args(["-c", "dynamic_shared_memory_type=mmap"]);
        self.server = Some(command.stderr(fs::File::create(&log).unwrap()).spawn().unwrap());
        until("the server starts", || {
            let stopped = self.server.as_mut().unwrap().try_wait().unwrap().is_some();
            assert!(!stopped, "{}", fs::read_to_string(&log).unwrap());
            self.try_sql(&self.superuser("postgres"), "SELECT 1").is_ok()
        });
    }

    /// Sends SIGKILL to the server and to each process that it started.
    pub fn kill(&mut self) {
        let mut server = self.server.take().unwrap();
        let pid = server.id().to_string();
        let signal = |name: &str, pids: &str| output(Command::new("sh").arg("-c").arg(format!("kill -{name} {pids}")));
        signal("STOP", &pid).unwrap();
        let children = output(Command::new("pgrep").args(["-P", &pid])).unwrap().replace('\n', " ");
        let _ = signal("KILL", &format!("{children} {pid}"));
        server.wait().unwrap();
    }

    pub fn promote(&self) {
        assert_eq!(self.sql("postgres", "SELECT pg_promote()"), "t");
    }

    pub fn set(&self, name: &str, value: &str) {
        self.sql("postgres", &format!("ALTER SYSTEM SET {name} = '{value}'"));
        self.sql("postgres", "SELECT pg_reload_conf()");
        until("a setting applies", || self.sql("postgres", &format!("SHOW {name}")) == value);
    }

    pub fn superuser(&self, database: &str) -> String {
        format!("postgres://postgres@127.0.0.1:{}/{database}", self.port)
    }

    pub fn url(&self, role: &str, database: &str) -> String {
        format!("postgres://ledger_{role}:{PASSWORD}@127.0.0.1:{}/{database}", self.port)
    }

    pub fn try_sql(&self, url: &str, sql: &str) -> Result<String, String> {
        output(self.command("psql").args(["-XAtq", "-d", url, "-c", sql]))
    }

    pub fn sql(&self, database: &str, sql: &str) -> String {
        self.try_sql(&self.superuser(database), sql).unwrap()
    }

    /// Makes an empty database, and returns its owner's URL.
    pub fn database(&self, name: &str) -> String {
        self.sql("postgres", &format!("CREATE DATABASE {name} OWNER ledger_owner"));
        self.url("owner", name)
    }

    /// Grants what the deployment page says to, in its own words, and returns the writer's URL.
    pub fn grant(&self, database: &str) -> String {
        let page = include_str!("../../../../docs/postgresql.md");
        let grants: String = page.lines().filter(|line| line.starts_with("GRANT ")).collect();
        self.try_sql(&self.url("owner", database), &grants).unwrap();
        self.url("writer", database)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Some(mut server) = self.server.take() {
            if output(self.command("pg_ctl").args(["stop", "-W", "-D", "data", "-m", "immediate"])).is_err() {
                let _ = server.kill();
            }
            let _ = server.wait();
        }
    }
}
