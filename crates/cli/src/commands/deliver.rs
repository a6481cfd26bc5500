use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_events::Scope;
use index_ledger_finance::Date;
use std::path::PathBuf;

/// Write what an index's clients get for a published day, as CSV with a manifest
///
/// It has the levels with their analytics, the closing and next-day constituents, coming corporate actions, the announced
/// selection, and levels restated since the day before. The same position gives the same bytes. If a close that was due
/// is not published, the rest is written and the exit code is 1.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger deliver out/2026-06-15 --at 2026-06-15
  index-ledger deliver gilts 'GOV-GB-*' --at 2026-06-15 --position 48211")]
pub struct Args {
    /// A new folder
    folder: PathBuf,
    /// Codes, patterns or definitions [default: all]
    #[arg(value_name = "INDEX")]
    indices: Vec<Scope>,
    /// The day of the close
    #[arg(long, value_name = "DATE")]
    at: Date,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let manifest = context
        .ask(|view| index_ledger_report::write_delivery(&view.delivery(&args.indices, args.at)?, &args.folder))?;
    context.show(&manifest)?;
    Failure::unless(manifest.missing.is_empty())
}
