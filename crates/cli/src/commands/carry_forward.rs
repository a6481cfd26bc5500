use crate::{context::Context, failure::Outcome};
use index_ledger_events::{Scope, Seq, Text};

/// Record the decision not to restate: published levels stand, and the next one chains from them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger carry-forward FTSE100-LEV2 --reason 'Below the threshold'
  index-ledger carry-forward --seq 1042,1043 --reason 'Found after the window'")]
pub struct Args {
    /// Codes, patterns or definitions, with the indices built on them [default: all]
    #[arg(value_name = "INDEX")]
    indices: Vec<Scope>,
    /// The corrections or late inputs [default: all that await a decision]
    #[arg(long = "seq", value_name = "SEQ", value_delimiter = ',')]
    changes: Vec<Seq>,
    /// Why
    #[arg(long, value_name = "TEXT")]
    reason: Text,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    context.show(
        &context.write(|transaction| Ok(transaction.carry_forward(&args.indices, &args.changes, &args.reason)?))?,
    )
}
