use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_events::Scope;
use index_ledger_finance::{Date, TimeOfDay};

/// Replay a day: what arrived and when, what was decided and published, and whether it recomputes
///
/// Each publication is calculated again from the prefix that it pins. The exit code is 1 if one differs.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger replay 2008-09-18
  index-ledger replay 2011-08-05 FTSE100-LEV4 --known-at 2011-08-05
  index-ledger replay 2026-06-15 MTS-DE-PR --time 10:42:30")]
pub struct Args {
    /// The day
    date: Date,
    /// Only these indices, and what they read [default: all]
    #[arg(value_name = "INDEX")]
    indices: Vec<Scope>,
    /// Also give the real-time level that each index had last sent by this time, on its own clock
    #[arg(long, value_name = "HH:MM:SS")]
    time: Option<TimeOfDay>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let replay = context.ask(|view| view.replay_to(args.date, args.time, &args.indices))?;
    context.show(&replay)?;
    Failure::unless(replay.reproduced)
}
