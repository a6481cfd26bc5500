use crate::{context::Context, failure::Outcome};
use index_ledger_core::EventQuery;
use index_ledger_events::{Kind, Scope, Seq};
use index_ledger_finance::At;

/// List events, by kind, series, time or actor
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger log --last 20
  index-ledger log --kind quote,correction --series FTSE100 --from 2011-08-05 --to 2011-08-08
  index-ledger log --actor operations --known-from 2011-08-15")]
pub struct Args {
    /// Only events of these kinds
    #[arg(long, value_delimiter = ',')]
    kind: Vec<Kind>,
    /// Only those about this series, instrument or index. * stands for any text
    #[arg(long, value_name = "NAME")]
    series: Option<Scope>,
    /// Only those that apply in the market at or after this
    #[arg(long, value_name = "DATE|TIME")]
    from: Option<At>,
    /// Only those that apply in the market at or before this
    #[arg(long, value_name = "DATE|TIME")]
    to: Option<At>,
    /// Only those known at or after this. --known-at gives the other end
    #[arg(long, value_name = "DATE|TIME")]
    known_from: Option<At>,
    /// Only those after this event
    #[arg(long, value_name = "SEQ")]
    after: Option<Seq>,
    /// The first so many [default: 1000]
    #[arg(long, value_name = "COUNT")]
    limit: Option<usize>,
    /// The last so many
    #[arg(long, value_name = "COUNT", conflicts_with = "limit")]
    last: Option<usize>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let mut query = EventQuery::default();
    (query.kinds, query.subject, query.actor) = (args.kind, args.series, context.globals.actor.clone());
    (query.from, query.to, query.known_from, query.after) = (args.from, args.to, args.known_from, args.after);
    (query.limit, query.last) = (args.last.or(args.limit), args.last.is_some());
    let mut events = context.ask(|view| view.events(&query))?;
    // Whoever asks for the last few knows that there are others.
    events.more &= !query.last;
    context.show(&events)
}
