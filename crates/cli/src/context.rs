//! The global options, and what every command does with them.

use crate::failure::{Failure, Outcome, tell};
use crate::progress::Bar;
use index_ledger_core::{AsOf, Ledger, Stamp, Surroundings, View, WriterKey};
use index_ledger_events::{Actor, Seq};
use index_ledger_finance::At;
use index_ledger_log::{Location, Log};
use index_ledger_report::{Present, write_csv, write_json, write_text};
use std::io::{self, BufWriter, Write};
use std::{ffi::OsString, sync::OnceLock};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Globals {
    /// A ledger directory, an exported file (read-only) or a postgres:// URL [default: ./ledger]
    #[arg(long, global = true, value_name = "PATH", env = "INDEX_LEDGER", hide_env_values = true)]
    pub ledger: Option<OsString>,
    /// How results are written to standard output
    #[arg(long, global = true, value_enum, default_value = "table")]
    pub format: Format,
    /// Answer as known at this time; when writing, assert it. A date stands for its end in UTC
    #[arg(long, global = true, value_name = "TIME")]
    pub known_at: Option<At>,
    /// Answer from the log up to and including this event
    #[arg(long, global = true, value_name = "SEQ")]
    pub position: Option<Seq>,
    /// Who is acting [default: the login name]. To `log`, whose events to list
    #[arg(long, global = true, value_name = "NAME")]
    pub actor: Option<Actor>,
    /// Sign what is written with this private key. Its registered writer is then the actor
    #[arg(long, global = true, value_name = "FILE", env = "INDEX_LEDGER_SIGN_WITH", hide_env_values = true)]
    pub sign_with: Option<OsString>,
    /// Say more on standard error; twice for still more
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,
}

pub struct Context {
    pub globals: Globals,
    pub bar: Bar,
    writer_key: OnceLock<WriterKey>,
}

impl Context {
    pub fn new(globals: Globals) -> Self {
        Self { globals, bar: Bar::new(), writer_key: OnceLock::new() }
    }

    pub fn ledger(&self) -> &std::ffi::OsStr {
        self.globals.ledger.as_deref().filter(|path| !path.is_empty()).unwrap_or("ledger".as_ref())
    }

    pub fn location(&self) -> Location {
        Location::parse(self.ledger())
    }

    /// Refuses the options that choose a prefix, which `command` would otherwise ignore.
    pub fn whole_ledger(&self, command: &str) -> Outcome {
        if self.globals.known_at.is_some() || self.globals.position.is_some() {
            return Err(Failure::usage(format!(
                "`{command}` takes the whole ledger: remove --known-at and --position"
            )));
        }
        Ok(())
    }

    pub fn open(&self) -> Outcome<Ledger> {
        Ok(self.over(Log::open(&self.location())?))
    }

    /// A ledger that shows its progress.
    pub fn over(&self, log: Log) -> Ledger {
        let bar = self.bar.clone();
        Ledger::over(log, Surroundings::default().progress(move |it| bar.show(it.task, it.done, it.total)))
    }

    pub fn as_of(&self) -> Outcome<AsOf> {
        match (self.globals.known_at, self.globals.position) {
            (Some(_), Some(_)) => Err(Failure::usage("--known-at and --position each choose a prefix: give only one")),
            (Some(time), None) => Ok(AsOf::KnownAt(time)),
            (None, position) => Ok(position.map_or(AsOf::Latest, AsOf::Position)),
        }
    }

    /// Puts a question to the prefix that the options choose.
    pub fn ask<T>(&self, question: impl FnOnce(&View) -> index_ledger_core::Result<T>) -> Outcome<T> {
        let (as_of, ledger) = (self.as_of()?, self.open()?);
        Ok(question(&ledger.view(as_of)?)?)
    }

    /// Asks, and shows the answer.
    pub fn answer<T: Present>(&self, question: impl FnOnce(&View) -> index_ledger_core::Result<T>) -> Outcome {
        self.show(&self.ask(question)?)
    }

    pub fn actor(&self) -> Outcome<Actor> {
        let login = || std::env::var("USER").ok().or_else(|| whoami::username().ok())?.parse().ok();
        self.globals.actor.clone().or_else(login).ok_or_else(|| Failure::usage("there is no login name: give --actor"))
    }

    /// The key that signs commits. Its passphrase is asked for once.
    pub fn writer_key(&self) -> Outcome<Option<WriterKey>> {
        let Some(path) = self.globals.sign_with.as_deref().filter(|path| !path.is_empty()) else { return Ok(None) };
        if self.writer_key.get().is_none() {
            let _ = self.writer_key.set(crate::files::private_key(path.as_ref())?.into());
        }
        Ok(self.writer_key.get().cloned())
    }

    /// Who writes, and as of when.
    pub fn stamp(&self) -> Outcome<Stamp> {
        if self.globals.position.is_some() {
            return Err(Failure::usage("--position is for reading: a write always goes at the end of the log"));
        }
        let mut stamp = match (self.writer_key()?, &self.globals.actor) {
            (None, _) => Stamp::new(self.actor()?),
            (Some(key), Some(actor)) => Stamp::new(actor.clone()).signed_with(key),
            // This name is never recorded: a key with no writer is refused.
            (Some(key), None) => Stamp::new("unregistered".parse()?).signed_by_holder_of(key),
        };
        stamp.known_at = self.globals.known_at;
        Ok(stamp)
    }

    /// Does some work in one commit.
    pub fn write<T>(&self, work: impl FnMut(&mut index_ledger_core::Transaction) -> Outcome<T>) -> Outcome<T> {
        let stamp = self.stamp()?;
        self.open()?.write(&stamp, work)
    }

    /// Writes an answer in the chosen format.
    pub fn show(&self, answer: &impl Present) -> Outcome {
        self.print(|out| match self.globals.format {
            Format::Json => write_json(answer, out),
            Format::Table => write_text(&answer.sheet(), out),
            Format::Csv => {
                let sheet = answer.sheet();
                sheet.cautions().for_each(tell);
                write_csv(&sheet, out)
            }
        })
    }

    /// Writes to standard output. A reader that has seen enough, such as `head`, is no failure.
    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
        self.bar.clear();
        let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
        match write(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::usage(format!(
                "cannot write to standard output: {error}. Anything recorded stays recorded"
            ))),
            _ => Ok(()),
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.bar.clear();
    }
}
