use crate::{context::Context, failure::Outcome};
use index_ledger_core::{Appended, Transaction};
use index_ledger_events::Text;
use index_ledger_import::{Import, Tally};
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
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let (stamp, ledger) = (context.stamp()?, context.open()?);
    let import = Import::events(super::input(&args.file))?;
    context.show(&ledger.write(&stamp, |transaction| load(&import, None, transaction, context))?.0)
}

/// Takes a file's events into a transaction. With a reason, values that differ from the log's are corrections.
pub fn load(
    import: &Import,
    revising: Option<Text>,
    transaction: &mut Transaction,
    context: &Context,
) -> Outcome<(Appended, Tally)> {
    let mut intake = transaction.intake(Some(Arc::new(import.origin().clone()))).revising(revising);
    let tally = import.read(|entries, done| -> Outcome {
        context.bar.show("appending", done, import.size());
        Ok(intake.extend(entries)?)
    })?;
    Ok((intake.finish()?, tally))
}
