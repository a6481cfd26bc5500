use crate::{context::Context, failure::Outcome};
use index_ledger_events::{Cessation, Event, Scope, Text};
use index_ledger_finance::Date;

/// End some indices. Their earlier days still replay
///
/// Once a committee is registered this is a proposal.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger cease FTSE100-LEV5 --at 2012-06-29 --announced 2012-03-30 --reason 'No longer used'")]
pub struct Args {
    /// Codes, patterns or definitions
    #[arg(value_name = "INDEX", required = true)]
    indices: Vec<Scope>,
    /// The last day with a level
    #[arg(long, value_name = "DATE")]
    at: Date,
    /// When users were told
    #[arg(long, value_name = "DATE")]
    announced: Date,
    /// Why
    #[arg(long, value_name = "TEXT")]
    reason: Text,
}

pub fn run(Args { indices, at, announced, reason }: Args, context: &Context) -> Outcome {
    let event = Event::from(Cessation { indices, announced, at, reason });
    context.show(&context.write(|transaction| Ok(transaction.propose(event.clone())?))?)
}
