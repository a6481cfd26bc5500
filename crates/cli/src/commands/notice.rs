use crate::{context::Context, failure::Outcome};
use index_ledger_events::Seq;

/// Write the market notice of a restatement again, or the draft of one that awaits signatures
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger notice 1044
  index-ledger notice 1044 --format csv > restated.csv")]
pub struct Args {
    /// The restatement's sequence number
    seq: Seq,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    context.answer(|view| view.notice(args.seq))
}
