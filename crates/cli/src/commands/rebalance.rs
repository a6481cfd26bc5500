use crate::{context::Context, failure::Outcome};
use index_ledger_events::Scope;
use index_ledger_finance::Date;

/// Preview the next selection that the rules make, with the reason each candidate is in or out
///
/// A selection is evidence and not an input: `publish` records the rules' own when its day comes, if it is not on
/// record already, and `audit` checks each one. To depart from the rules, record an exception.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger rebalance GOV-GB-TR
  index-ledger rebalance GOV-GB-TR --from 2026-06-01 --record")]
pub struct Args {
    /// Codes, patterns or definitions [default: all]
    #[arg(value_name = "INDEX")]
    indices: Vec<Scope>,
    /// The first selection on or after this day [default: the last input's]
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// Put it on record
    #[arg(long)]
    record: bool,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    if args.record {
        return context
            .show(&context.write(|transaction| Ok(transaction.record_selections(&args.indices, args.from)?))?);
    }
    context.answer(|view| view.preview_selections(&args.indices, args.from))
}
