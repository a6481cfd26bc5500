use crate::{context::Context, failure::Outcome};
use index_ledger_core::ImpactQuery;
use index_ledger_events::{Scope, Seq};

/// Show what corrections and late inputs do to published levels, and what the policy recommends
///
/// For each index and date it gives the official and the recomputed level, the difference, and how much of it each
/// change caused. To try a correction before recording it, see `correct --dry-run`.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger impact
  index-ledger impact 1042 --index FTSE100-LEV4 --format csv")]
pub struct Args {
    /// Only the indices that these events move. A proposed decision is weighed as if it were signed [default: all]
    #[arg(value_name = "SEQ")]
    changes: Vec<Seq>,
    /// Only these indices, and those built on them
    #[arg(long = "index", value_name = "INDEX", value_delimiter = ',')]
    indices: Vec<Scope>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let mut query = ImpactQuery::default();
    (query.changes, query.indices) = (args.changes, args.indices);
    context.answer(|view| view.impact(&query))
}
