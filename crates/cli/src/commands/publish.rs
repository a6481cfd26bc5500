use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_core::PublishRequest;
use index_ledger_events::Scope;
use index_ledger_finance::Date;

/// Put levels on record, each pinned to the prefix of the log that it follows from
///
/// An index stops at a day whose input is missing, too stale or blocked by a control; the others go on, and the exit
/// code is 1. A day whose cut-off has not been reached is left for later. To publish unattended, see `serve --publish`.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger publish
  index-ledger publish --through 2008-09-18 --skip-absent
  index-ledger publish 'FTSE100-*' --through 2008-09-18")]
pub struct Args {
    /// Codes, patterns or definitions [default: all]. Any that they are built on are published first
    #[arg(value_name = "INDEX")]
    indices: Vec<Scope>,
    /// The last day to publish [default: all that is due, as far as each index has inputs]
    #[arg(long, value_name = "DATE")]
    through: Option<Date>,
    /// Pass over indices none of whose inputs is recorded
    #[arg(long)]
    skip_absent: bool,
    /// Show what would be published, and every value that would be held back or flagged, and record nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let mut request = match args.through {
        Some(date) => PublishRequest::new(args.indices, date),
        None => PublishRequest::due(args.indices),
    };
    request.skip_absent = args.skip_absent;
    request.dry_run = args.dry_run;
    let stamp = context.stamp()?;
    let publishing = context.open()?.publish(&stamp, &request)?;
    context.show(&publishing)?;
    Failure::unless(publishing.stopped.is_empty())
}
