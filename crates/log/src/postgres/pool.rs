//! Connections that are reused, and replaced when they are lost.

use std::error::Error;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use postgres::error::{Severity, SqlState};
use postgres::types::{ToSql, Type};
use postgres::{Client, Config, Row};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::{PostgresUrl, REMEDY};
use crate::{LogError, Result, locked};

const MAX_IDLE: usize = 8;
const PAUSE: Duration = Duration::from_millis(50);

/// Why a step failed.
pub(super) enum Failure {
    /// The connection or the server went away, and another may do.
    Lost(String),
    Refused(postgres::Error),
    Final(LogError),
}

pub(super) type Attempt<T> = Result<T, Failure>;

impl From<LogError> for Failure {
    fn from(error: LogError) -> Self {
        Self::Final(error)
    }
}

impl From<postgres::Error> for Failure {
    fn from(error: postgres::Error) -> Self {
        let lost = match error.code().map(SqlState::code) {
            // Connection failures, shutdowns, conflicts with recovery, an idle transaction and too many clients.
            Some(code) => ["08", "57P", "40", "25P03", "53300"].iter().any(|class| code.starts_with(class)),
            None => error.is_closed() || error.source().is_some_and(|cause| cause.is::<io::Error>()),
        };
        if lost { Self::Lost(describe(&error)) } else { Self::Refused(error) }
    }
}

fn describe(error: &postgres::Error) -> String {
    let text = match (error.as_db_error(), error.source()) {
        (Some(report), _) => report.message().into(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    };
    text.replace(char::is_control, " ")
}

pub(super) struct Connection {
    pub client: Client,
    warned: Arc<AtomicBool>,
}

impl Connection {
    /// One round trip and no named statement, so that it also works through a transaction pooler.
    pub fn query(&mut self, sql: &str, parameters: &[(&(dyn ToSql + Sync), Type)]) -> Attempt<Vec<Row>> {
        Ok(self.client.query_typed(sql, parameters)?)
    }

    pub fn run(&mut self, sql: &str) -> Attempt<()> {
        Ok(self.client.batch_execute(sql)?)
    }

    /// Starts a transaction that will be durable, whatever the defaults, once it has the advisory lock `key`.
    pub fn begin(&mut self, key: i64, wait: Duration) -> Attempt<()> {
        let wait = wait.as_millis().clamp(1, i32::MAX as u128);
        // The keepalives free the lock if this host vanishes while it holds it.
        self.run(&format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = {wait};
             SET LOCAL tcp_keepalives_idle = 5; SET LOCAL tcp_keepalives_interval = 2; SET LOCAL tcp_keepalives_count = 3;
             SELECT set_config('synchronous_commit', 'on', true)
                 WHERE current_setting('synchronous_commit') IN ('off', 'local');
             SELECT pg_advisory_xact_lock({key})"
        ))
    }

    /// If its wait for a synchronous standby is cancelled, PostgreSQL reports success with only a warning.
    pub fn commit(&mut self) -> Attempt<()> {
        self.warned.store(false, Ordering::Relaxed);
        self.run("COMMIT")?;
        if self.warned.load(Ordering::Relaxed) {
            return Err(Failure::Lost("the standby did not confirm the commit".into()));
        }
        Ok(())
    }
}

pub(super) struct Pool {
    pub url: PostgresUrl,
    config: Config,
    tls: MakeRustlsConnect,
    idle: Mutex<Vec<Connection>>,
    /// How long to wait for a server that has gone away to come back, or for another to take its place.
    pub patience: Duration,
}

impl Pool {
    /// Connects once and without patience, so that a wrong address fails at once.
    pub fn open(url: &PostgresUrl) -> Result<Self> {
        let (config, tls) = url.settings()?;
        let patience = config.get_connect_timeout().map_or(Duration::ZERO, |timeout| timeout.saturating_mul(3));
        let pool = Self { url: url.clone(), config, tls: tls.connector()?, idle: Mutex::default(), patience };
        pool.give_back(pool.take().map_err(|failure| pool.explain(failure))?);
        Ok(pool)
    }

    pub fn take(&self) -> Attempt<Connection> {
        if let Some(connection) = locked(&self.idle).pop() {
            return Ok(connection);
        }
        let warned = Arc::new(AtomicBool::new(false));
        let (mut config, theirs) = (self.config.clone(), Arc::clone(&warned));
        config.notice_callback(move |notice| {
            theirs.fetch_or(notice.parsed_severity() == Some(Severity::Warning), Ordering::Relaxed);
        });
        Ok(Connection { client: config.connect(self.tls.clone())?, warned })
    }

    /// The connection must be outside any transaction. One that failed is dropped instead, which rolls it back.
    pub fn give_back(&self, connection: Connection) {
        let mut idle = locked(&self.idle);
        if idle.len() < MAX_IDLE {
            idle.push(connection);
        }
    }

    /// Runs a step that is safe to repeat, on new connections for as long as they are lost.
    pub fn with<T>(&self, mut step: impl FnMut(&mut Connection) -> Attempt<T>) -> Result<T> {
        self.persist(|| {
            let mut connection = self.take()?;
            step(&mut connection).inspect(|_| self.give_back(connection))
        })
        .map_err(|failure| self.explain(failure))
    }

    pub fn persist<T>(&self, mut step: impl FnMut() -> Attempt<T>) -> Attempt<T> {
        let mut first_loss = None::<Instant>;
        loop {
            match step() {
                Err(Failure::Lost(cause)) if first_loss.is_none_or(|at| at.elapsed() < self.patience) => {
                    locked(&self.idle).clear();
                    match first_loss {
                        Some(_) => std::thread::sleep(PAUSE),
                        None => {
                            tracing::warn!("lost {} ({cause}); connecting again", self.url);
                            first_loss = Some(Instant::now());
                        }
                    }
                }
                outcome => return outcome,
            }
        }
    }

    pub fn explain(&self, failure: Failure) -> LogError {
        let url = &self.url;
        let error = match failure {
            Failure::Final(error) => return error,
            Failure::Lost(cause) => {
                let advice = "check the address, the server and sslmode, then try again";
                return LogError::Unavailable(format!("cannot reach {url}: {cause}; {advice}"));
            }
            Failure::Refused(error) => error,
        };
        let cause = describe(&error);
        let advice = match error.code().map_or("", SqlState::code) {
            "3D000" => return LogError::Invalid(format!("cannot open {url}: {cause}; check its name, or create it")),
            "55P03" => return LogError::Locked { holder: "another process connected to the database".into() },
            "42P01" | "42703" | "XX001" | "XX002" => {
                return LogError::Damaged { what: format!("the tables at {url} are damaged: {cause}"), remedy: REMEDY };
            }
            "25006" => "write to the primary",
            "28000" | "28P01" => "check the user, the password and sslmode",
            "42501" => "grant the role what docs/postgresql.md lists",
            _ => "check the URL and the server's log, then try again",
        };
        LogError::Unavailable(format!("{url} refused: {cause}; {advice}"))
    }
}
