use crate::files::{self, Readers, SMALL};
use crate::{context::Context, failure::Outcome};
use index_ledger_events::Seq;
use std::path::PathBuf;

/// Prove that a checkpoint's log holds an event, or extends an earlier checkpoint's
///
/// It needs no key, and works on an export. `verify --proof` checks the proof without the ledger. A proof of an event
/// carries the whole of its block.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger prove 1042 --checkpoint friday.checkpoint --output proof.json
  index-ledger prove --extends monday.checkpoint --checkpoint friday.checkpoint --output proof.json")]
pub struct Args {
    /// The event
    #[arg(required_unless_present = "extends", conflicts_with = "extends")]
    seq: Option<Seq>,
    /// The earlier checkpoint
    #[arg(long, value_name = "FILE")]
    extends: Option<PathBuf>,
    /// The checkpoint that the proof leads to
    #[arg(long, value_name = "FILE")]
    checkpoint: PathBuf,
    /// A new file for the proof, as JSON
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let checkpoint = files::read_text(&args.checkpoint, SMALL)?;
    let earlier = args.extends.map(|path| files::read_text(&path, SMALL)).transpose()?;
    let proof = context.ask(|view| match earlier {
        Some(earlier) => view.prove_consistency(&earlier, &checkpoint),
        None => view.prove_inclusion(args.seq.unwrap_or_default(), &checkpoint),
    })?;
    if let Some(path) = args.output {
        files::create(&path, &files::json(&proof)?, Readers::Usual)?;
    }
    context.show(&proof)
}
