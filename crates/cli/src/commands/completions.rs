use crate::{context::Context, failure::Outcome};
use clap::CommandFactory;

/// Print a script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(index-ledger completions bash)
  index-ledger completions fish > ~/.config/fish/completions/index-ledger.fish")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "index-ledger", &mut script);
    context.print(|out| out.write_all(&script))
}
