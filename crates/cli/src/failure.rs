//! Why a command did not succeed, and the exit code for it.

use index_ledger_core::{Error, ErrorKind};
use index_ledger_log::Location;
use index_ledger_report::printable;
use std::io::{self, Write};
use std::{fmt::Display, process::ExitCode};

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    kind: ErrorKind,
    /// Absent if the answer on standard output has said it all.
    message: Option<String>,
}

impl Failure {
    pub fn usage(message: impl Display) -> Self {
        Self { kind: ErrorKind::Usage, message: Some(message.to_string()) }
    }

    /// Fails with exit code 1 unless a check, whose answer has been shown, passed.
    pub fn unless(passed: bool) -> Outcome {
        if passed { Ok(()) } else { Err(Self { kind: ErrorKind::Check, message: None }) }
    }

    /// Adds the next step to take.
    pub fn hint(self, hint: &str) -> Self {
        Self { message: self.message.map(|message| format!("{message}\n{hint}")), ..self }
    }

    pub fn report(self) -> ExitCode {
        if let Some(message) = self.message {
            tell(&format!("error: {message}"));
        }
        ExitCode::from(match self.kind {
            ErrorKind::Check => 1,
            ErrorKind::Usage => 2,
            _ => 3,
        })
    }
}

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub fn tell(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(&without_passwords(text)));
}

/// A database's URL given in the wrong place is quoted by messages that cannot know it holds a secret.
fn without_passwords(text: &str) -> String {
    std::env::args_os().fold(text.to_owned(), |text, argument| {
        let argument = argument.to_string_lossy();
        let value = argument.strip_prefix("--").and_then(|option| option.split_once('=')).map_or(&*argument, |it| it.1);
        match Location::parse(value.as_ref()) {
            Location::Postgres(url) if value.contains('@') || value.contains("password=") => {
                text.replace(value, &url.to_string())
            }
            _ => text,
        }
    })
}

/// Shows help, or a fault in the arguments, which may quote them.
pub fn report_usage(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() {
        let _ = error.print();
        return ExitCode::SUCCESS;
    }
    tell(error.render().to_string().trim_end());
    ExitCode::from(2)
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { kind: error.kind(), message: Some(error.to_string()) }
    }
}

impl From<index_ledger_log::LogError> for Failure {
    fn from(error: index_ledger_log::LogError) -> Self {
        Error::from(error).into()
    }
}

impl From<index_ledger_outside::Fault> for Failure {
    fn from(fault: index_ledger_outside::Fault) -> Self {
        index_ledger_core::error_of(fault).into()
    }
}

macro_rules! bad_input {
    ($($error:ty),+) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self::usage(error)
            }
        }
    )+};
}
bad_input!(index_ledger_import::Error, index_ledger_events::Invalid, index_ledger_finance::ParseError);
