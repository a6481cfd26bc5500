//! Connection URLs: shown without secrets, and read as libpq reads them.

use std::path::PathBuf;
use std::time::Duration;
use std::{env, fmt, fs};

use percent_encoding::percent_decode_str;
use postgres::Config;
use postgres::config::{Host, TargetSessionAttrs};

use super::tls::Tls;
use crate::{LogError, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A connection URL. It prints without its password or parameters.
#[derive(Clone, PartialEq, Eq)]
pub struct PostgresUrl(String);

struct Parts<'a> {
    scheme: &'a str,
    credentials: Option<&'a str>,
    /// The hosts and the database.
    place: &'a str,
    query: &'a str,
}

impl PostgresUrl {
    /// Near misses count too, and are refused later: as paths they would be shown with their passwords.
    pub(crate) fn recognise(text: &str) -> Option<Self> {
        let lower = text.trim().to_ascii_lowercase();
        let schemed = lower.split_once(":/").is_some_and(|(scheme, _)| !scheme.contains('/') && scheme.len() > 1);
        (schemed && (lower.contains("://") || lower.starts_with("postgres")) || lower.contains("password="))
            .then(|| Self(text.trim().into()))
    }

    /// Nothing if there is any doubt about where the password ends.
    fn parts(&self) -> Option<Parts<'_>> {
        let (scheme, rest) = self.0.split_once("://").filter(|(s, _)| matches!(*s, "postgres" | "postgresql"))?;
        let (credentials, rest) = rest.split_once('@').map_or((None, rest), |(before, after)| (Some(before), after));
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let numeric_port = |host: &str| {
            let after_address = host.rsplit(']').next().unwrap_or(host);
            after_address.split_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_ok())
        };
        let clear = !rest.contains('@')
            && !credentials.is_some_and(|credentials| credentials.contains('?'))
            && !place.contains(|c: char| "&=;".contains(c) || c.is_whitespace() || c.is_control())
            && place.split('/').next()?.split(',').all(numeric_port);
        clear.then_some(Parts { scheme, credentials, place, query })
    }

    pub(super) fn settings(&self) -> Result<(Config, Tls)> {
        let parts = self.parts().ok_or_else(|| {
            LogError::Invalid(
                "the ledger's URL is not postgres://USER:PASSWORD@HOST:PORT/DATABASE?NAME=VALUE; \
                 in a name or password, write @ as %40 and ? as %3F"
                    .into(),
            )
        })?;
        let mut tls = Tls::from_environment();
        let mut passed = Vec::new();
        for parameter in parts.query.split('&').filter(|parameter| !parameter.is_empty()) {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
            if !tls.set(name, &percent_decode_str(value).decode_utf8_lossy()) {
                passed.push(parameter);
            }
        }
        let credentials = parts.credentials.map(|credentials| format!("{credentials}@")).unwrap_or_default();
        // The parser's own message would quote the parameter, which may be the end of a password.
        let parsed = format!("postgres://{credentials}{}?{}", parts.place, passed.join("&")).parse::<Config>();
        let mut config = parsed.map_err(|_| {
            LogError::Invalid(format!("a parameter of {self} is unknown or has a bad value; see docs/postgresql.md"))
        })?;
        if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
            return Err(LogError::Invalid(format!("{self} names no host; give postgres://HOST/DATABASE")));
        }
        let given = |name: &str| passed.iter().any(|parameter| parameter.split('=').next() == Some(name));
        if config.get_hosts().len() > 1 && !given("target_session_attrs") {
            config.target_session_attrs(TargetSessionAttrs::ReadWrite);
        }
        if !given("application_name") {
            config.application_name("index-ledger");
        }
        if config.get_connect_timeout().is_none() {
            config.connect_timeout(CONNECT_TIMEOUT);
        }
        // Left to the system, a host that vanishes is noticed after hours.
        if !given("keepalives_idle") {
            config.keepalives_idle(CONNECT_TIMEOUT).keepalives_interval(CONNECT_TIMEOUT / 2).keepalives_retries(3);
        }
        if !given("tcp_user_timeout") {
            config.tcp_user_timeout(CONNECT_TIMEOUT * 3);
        }
        if let (None, Ok(user)) = (config.get_user(), env::var("PGUSER")) {
            config.user(&user);
        }
        if config.get_password().is_none()
            && let Some(password) = env::var("PGPASSWORD").ok().or_else(|| filed_password(&config))
        {
            config.password(password);
        }
        config.ssl_mode(tls.mode()?);
        Ok((config, tls))
    }
}

fn filed_password(config: &Config) -> Option<String> {
    let path = env::var_os("PGPASSFILE").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".pgpass")))?;
    #[cfg(unix)]
    if std::os::unix::fs::PermissionsExt::mode(&path.metadata().ok()?.permissions()) & 0o077 != 0 {
        tracing::warn!("ignored {}, which others can read; run chmod 600 on it", path.display());
        return None;
    }
    let user = config.get_user().map(String::from).or_else(|| env::var("USER").ok())?;
    let host = match config.get_hosts().first() {
        Some(Host::Tcp(host)) => host,
        _ => "localhost",
    };
    let port = config.get_ports().first().unwrap_or(&5432).to_string();
    find_password(&fs::read_to_string(path).ok()?, [host, &port, config.get_dbname().unwrap_or(&user), &user])
}

/// Each line is `host:port:database:user:password`, where `*` matches anything and `\` escapes.
fn find_password(file: &str, wanted: [&str; 4]) -> Option<String> {
    file.lines().filter(|line| !line.starts_with('#')).find_map(|line| {
        let (mut fields, mut characters) = (vec![String::new()], line.chars());
        while let Some(character) = characters.next() {
            match character {
                ':' => fields.push(String::new()),
                '\\' => fields.last_mut()?.extend(characters.next()),
                other => fields.last_mut()?.push(other),
            }
        }
        let matches = fields.iter().zip(wanted).all(|(field, wanted)| field == "*" || field == wanted);
        fields.into_iter().nth(4).filter(|_| matches)
    })
}

impl fmt::Display for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Parts { scheme, credentials, place, .. }) = self.parts() else { return f.write_str("postgres://...") };
        match credentials.and_then(|credentials| credentials.split(':').next()) {
            Some(user) => write!(f, "{scheme}://{}@{place}", user.escape_debug()),
            None => write!(f, "{scheme}://{place}"),
        }
    }
}

impl fmt::Debug for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_shows_a_password() {
        for (text, shown, accepted) in [
            ("postgres://app:hunter2@db:5432/ledger?sslmode=require", "postgres://app@db:5432/ledger", true),
            ("postgresql://db/ledger?user=app&password=hunter2", "postgresql://db/ledger", true),
            ("postgres://app:a/hunter2%40@[::1]:1,b/ledger", "postgres://app@[::1]:1,b/ledger", true),
            ("postgres://db/ledger?password=a&hunter2", "postgres://db/ledger", false),
            ("postgres://db/ledger?password=a@hunter2", "postgres://...", false),
            ("postgres://app:a@hunter2@db/ledger", "postgres://...", false),
            ("postgres://app:hunter2?@db/ledger", "postgres://...", false),
            ("postgres://app:hunter2/ledger", "postgres://...", false),
            ("postgres://db/ledger&password=hunter2", "postgres://...", false),
            ("postgres:/app:hunter2@db/ledger", "postgres://...", false),
            ("postgresql+psycopg://app:hunter2@db/ledger", "postgres://...", false),
            ("pg://app:hunter2@db/ledger", "postgres://...", false),
            ("host=db password=hunter2", "postgres://...", false),
        ] {
            let url = PostgresUrl::recognise(text).unwrap();
            assert_eq!((url.to_string().as_str(), format!("{url:?}").as_str()), (shown, shown));
            let refusal = url.settings().err().map(|error| error.to_string());
            assert_eq!(refusal.is_none(), accepted, "{text}");
            assert!(!refusal.unwrap_or_default().contains("hunter2"), "{text}");
        }
        for path in ["ledger", "/srv/postgres/ledger", "C:/ledger", "postgres"] {
            assert_eq!(PostgresUrl::recognise(path), None);
        }
    }

    #[test]
    fn the_first_matching_line_of_a_password_file_wins() {
        let file = "# *:*:*:*:comment\ndb:5432\nother:*:*:*:no\r\ndb:*:ledger:app:a\\:b\\\\\r\n*:*:*:*:last\n";
        assert_eq!(find_password(file, ["db", "5432", "ledger", "app"]).unwrap(), "a:b\\");
        assert_eq!(find_password(file, ["db", "5432", "ledger", "auditor"]).unwrap(), "last");
    }
}
