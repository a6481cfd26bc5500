use crate::{context::Context, failure::Outcome};
use index_ledger_events::Seq;

/// List decisions with their standing and signers, or show one in full
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger decisions --open
  index-ledger decisions 1042")]
pub struct Args {
    /// The decision to show [default: list them]
    seq: Option<Seq>,
    /// Only those that await signatures or ratification
    #[arg(long, conflicts_with = "seq")]
    open: bool,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    match args.seq {
        Some(seq) => context.answer(|view| view.decision(seq)),
        None => context.answer(|view| Ok(view.decisions(args.open))),
    }
}
