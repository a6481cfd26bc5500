use crate::{context::Context, failure::Outcome};
use index_ledger_events::Scope;

/// List the indices, and how far each has got
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger indices
  index-ledger indices 'GOV-GB-*'")]
pub struct Args {
    /// Codes, patterns or definitions [default: all]
    #[arg(value_name = "INDEX")]
    indices: Vec<Scope>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    context.answer(|view| view.indices(&args.indices))
}
