use crate::{context::Context, failure::Outcome};
use index_ledger_core::Ledger;

/// Rebuild whatever is damaged from the copy that is sound
///
/// The mirror and sled mend each other block by block, and what was damaged is kept in the ledger's aside/ folder. If
/// neither has some block, nothing is changed, the events are named, and the exit code is 3. A sound ledger is left as
/// it is. On PostgreSQL it verifies the log and rebuilds this host's caches.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger repair")]
pub struct Args {}

pub fn run(_: Args, context: &Context) -> Outcome {
    context.whole_ledger("repair")?;
    context.show(&Ledger::repair(context.ledger())?)
}
