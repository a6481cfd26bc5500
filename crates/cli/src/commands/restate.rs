use crate::{context::Context, failure::Outcome};
use index_ledger_events::{Scope, Text};
use index_ledger_finance::Date;

/// Publish indices again from a date with all that is now known, and write the market notice
///
/// It starts from the official close before that date, includes the indices built on those named, and keeps the first
/// publications. Once a committee is registered this is a proposal, and the levels go out with the signature that
/// completes it.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger restate FTSE100-LEV4 --from 2011-08-05 --reason 'Two wrong closes from the vendor'")]
pub struct Args {
    /// Codes, patterns or definitions
    #[arg(value_name = "INDEX", required = true)]
    indices: Vec<Scope>,
    /// The first day to publish again
    #[arg(long, value_name = "DATE")]
    from: Date,
    /// Why, for the notice
    #[arg(long, value_name = "TEXT")]
    reason: Text,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    context.show(&context.write(|transaction| Ok(transaction.restate(&args.indices, args.from, &args.reason)?))?)
}
