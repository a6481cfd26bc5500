use crate::context::{Context, Format};
use crate::failure::Outcome;
use crate::files::{self, Readers};
use std::path::PathBuf;

/// Sign a statement of what the log holds, for someone else to keep
///
/// It is a C2SP checkpoint of the RFC 6962 tree over the blocks. With it, `verify --checkpoint` shows whether the log
/// has since been cut off or rewritten. Nothing is recorded.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger checkpoint --key log.key --output monday.checkpoint")]
pub struct Args {
    /// The private key, from `key`
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// A new file for the signed note [default: print it]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let key = files::private_key(&args.key)?;
    let signed = context.ask(|view| view.checkpoint(&key))?;
    match args.output {
        Some(path) => files::create(&path, signed.note.as_bytes(), Readers::Usual)?,
        None if context.globals.format == Format::Table => {
            return context.print(|out| out.write_all(signed.note.as_bytes()));
        }
        None => {}
    }
    context.show(&signed)
}
