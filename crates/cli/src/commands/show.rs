use crate::{context::Context, failure::Outcome};
use index_ledger_events::Seq;

/// Show one event in full, with its provenance and what became of it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger show 1042
  index-ledger show 1042 --format json")]
pub struct Args {
    /// Its sequence number
    seq: Seq,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    context.answer(|view| view.show(args.seq))
}
