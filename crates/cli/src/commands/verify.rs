use crate::{context::Context, failure::Outcome};

/// Check every stored byte against the hash chain, and change nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger verify")]
pub struct Args {}

pub fn run(_: Args, context: &Context) -> Outcome {
    let mut verified = context.open()?.verify(context.as_of()?)?;
    verified
        .notes
        .push("Without a checkpoint, this cannot rule out that the log's tail was cut off or rewritten.".into());
    context.show(&verified)
}
