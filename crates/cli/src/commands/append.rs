use crate::{context::Context, failure::Outcome};
use index_ledger_import::Import;
use std::{path::PathBuf, sync::Arc};

/// Record events from a file of JSON lines: all of them, or none
///
/// It is safe to run again: a value that was recorded before is skipped, and another value for the same thing is
/// refused.
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  index-ledger append events.jsonl
  echo '{"type":"fixing","series":"SONIA","at":"2008-09-17","rate":"4.9772"}' | index-ledger append -"#)]
pub struct Args {
    /// One event a line, or - for standard input
    #[arg(value_name = "FILE.jsonl")]
    file: PathBuf,
    /// Keep the file with the ledger, for `original` to fetch
    #[arg(long)]
    keep: bool,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let (stamp, ledger) = (context.stamp()?, context.open()?);
    let import = Import::events(super::input(&args.file))?;
    context.show(&ledger.write(&stamp, |transaction| -> Outcome<_> {
        let mut intake = transaction.intake(Some(Arc::new(import.origin().clone())));
        import.read(|entries, done| -> Outcome {
            context.bar.show("appending", done, import.size());
            Ok(intake.extend(entries)?)
        })?;
        let appended = intake.finish()?;
        if args.keep {
            super::original::keep(&import, transaction)?;
        }
        Ok(appended)
    })?)
}
