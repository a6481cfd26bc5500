use crate::{context::Context, failure::Outcome};
use index_ledger_core::system_time;
use index_ledger_events::Seq;
use index_ledger_log::Log;
use index_ledger_report::{Present, Sheet};
use schemars::JsonSchema;
use serde::Serialize;

/// Start an empty ledger
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger init
  index-ledger --ledger indices init --name example.com/indices")]
pub struct Args {
    /// What checkpoints will call it, for good [default: a random name]
    #[arg(long)]
    name: Option<String>,
}

/// A new ledger.
#[derive(Serialize, JsonSchema)]
pub struct Created {
    position: Seq,
    name: String,
    location: String,
}

impl Present for Created {
    fn sheet(&self) -> Sheet {
        Sheet::new("", self.position)
            .fields([("location", (&self.location).into()), ("name", (&self.name).into())])
            .text(["The ledger is empty. Next, `define` some indices and `import` their inputs."])
    }
}

pub fn run(args: Args, context: &Context) -> Outcome {
    context.stamp()?;
    let name = args.name.unwrap_or_else(|| format!("index-ledger/{:012x}", fastrand::u64(..1 << 48)));
    let log = Log::create(&context.location(), &name, system_time().nanos())?;
    context.show(&Created { position: Seq::GENESIS, name, location: log.location() })
}
