use crate::{context::Context, failure::Outcome};
use index_ledger_finance::At;

/// List the quotes or fixings of a series, as they stand after corrections
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger series
  index-ledger series SONIA --from 2008-09-01 --format csv")]
pub struct Args {
    /// The series [default: list them all, each with its latest value]
    name: Option<String>,
    /// The first date or time
    #[arg(long, value_name = "DATE|TIME", requires = "name")]
    from: Option<At>,
    /// The last date or time
    #[arg(long, value_name = "DATE|TIME", requires = "name")]
    to: Option<At>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    match args.name {
        Some(name) => context.answer(|view| view.series(&name, args.from, args.to)),
        None => context.answer(|view| view.series_list()),
    }
}
