use crate::{context::Context, failure::Outcome};
use index_ledger_core::Contents;
use std::path::PathBuf;

/// Write the ledger as one read-only file, on which every reading command works; or as tables for SQL
///
/// By default it carries the source files kept by `import --keep`, and leaves out complainants' details and
/// attachments. It can be made while others write, and `copy` restores a ledger from it.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger export evidence.export
  index-ledger export monday.export --backup
  index-ledger export tables --tables
  index-ledger --ledger evidence.export audit")]
pub struct Args {
    /// A new file; with --tables, a new folder
    file: PathBuf,
    /// Carry everything, personal details too. A later erasure does not reach it
    #[arg(long)]
    backup: bool,
    /// Leave out the source files too
    #[arg(long, conflicts_with = "backup")]
    log_only: bool,
    /// Write typed Parquet tables, with both clocks, and from and until when each value stood
    #[arg(long, conflicts_with_all = ["backup", "log_only"])]
    tables: bool,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    if args.tables {
        crate::files::require_new(&args.file)?;
        return context.answer(|view| index_ledger_report::write_tables(&view.tenures()?, &args.file));
    }
    let contents = match (args.backup, args.log_only) {
        (true, _) => Contents::Backup,
        (_, true) => Contents::LogOnly,
        _ => Contents::Evidence,
    };
    context.answer(|view| view.export(&args.file, contents))
}
