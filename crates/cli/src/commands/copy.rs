use crate::{context::Context, failure::Outcome};
use std::ffi::OsString;

/// Copy the ledger byte for byte: restore a backup, keep a replica current, or change store
///
/// Only what the target lacks is sent, so run it again to resume or to catch up. Each block is checked on the way. A
/// target that is another ledger, is ahead or has diverged is refused and left as it is.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger --ledger backup.export copy ledger
  index-ledger copy postgres://ledger_owner@db1/ledger
  index-ledger --ledger postgres://ledger_reader@db2/ledger copy replica")]
pub struct Args {
    /// A directory or a postgres:// URL: empty, or an earlier copy
    #[arg(value_name = "TARGET")]
    target: OsString,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    context.whole_ledger("copy")?;
    context.show(&context.open()?.copy_to(args.target)?)
}
