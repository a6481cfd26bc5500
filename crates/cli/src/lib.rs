//! The command line: one file a command, each with its arguments, help and handler.
//!
//! This crate has no logic of its own. It turns arguments into a call of the library, and the answer into output and
//! an exit code.

mod commands;
mod context;
mod demo;
mod failure;
mod files;
mod help;
mod outsiders;
mod passphrase;
mod progress;
mod reference;

pub use reference::{command_reference, schemas};

use clap::{FromArgMatches, Parser};
use context::{Context, Globals};
use std::process::ExitCode;

/// Records every input to a financial index, and shows how any level came about.
#[derive(Parser)]
#[command(name = "index-ledger", version, max_term_width = 110)]
#[command(after_help = "Examples:
  index-ledger demo
  index-ledger levels FTSE100-LEV2 --from 2008-09-15 --format csv
  index-ledger explain FTSE100-LEV2 --at 2008-09-18 --known-at 2008-09-19

Exit codes: 0 fine; 1 a check failed; 2 bad usage or input; 3 storage damaged or unavailable.")]
struct Cli {
    #[command(flatten)]
    globals: Globals,
    #[command(subcommand)]
    command: commands::Command,
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let Cli { globals, command } =
        match help::command().try_get_matches().and_then(|given| Cli::from_arg_matches(&given)) {
            Ok(cli) => cli,
            Err(error) => return failure::report_usage(&error),
        };
    let level =
        [tracing::Level::WARN, tracing::Level::INFO, tracing::Level::DEBUG][usize::from(globals.verbose.min(2))];
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_writer(std::io::stderr)
        // Its report of a failed write would panic on the same full disk.
        .log_internal_errors(false)
        .without_time()
        .with_target(false)
        .init();
    let outcome = command.run(&Context::new(globals));
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
