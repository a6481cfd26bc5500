use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_core::LevelsQuery;
use index_ledger_events::Scope;
use index_ledger_finance::Date;
use std::num::NonZeroU32;

/// List levels over a range of dates, or through one day
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger levels FTSE100-LEV2 --from 2008-09-15 --to 2008-09-19
  index-ledger levels 'FTSE100-*' --view first --format csv
  index-ledger levels GOV-GB-TR --from 2026-01-01 --analytics --format csv
  index-ledger levels MTS-DE-PR --from 2026-06-15 --every 30s")]
pub struct Args {
    /// Codes, patterns or definitions [default: all]
    #[arg(value_name = "INDEX")]
    indices: Vec<Scope>,
    /// The first day [default: the base date]
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last day [default: that of the last input]
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
    #[command(flatten)]
    choice: super::ViewChoice,
    /// List intraday snapshots as well as closes
    #[arg(long)]
    snapshots: bool,
    /// Add each close's analytics: yield, duration, market value and so on
    #[arg(long, conflicts_with = "every")]
    analytics: bool,
    /// Real-time levels through the session of the day --from, this far apart: 30s, 5m or 1h. With `--view first`, those
    /// that were sent
    #[arg(long, value_name = "STEP", value_parser = seconds, requires = "from", conflicts_with = "snapshots")]
    every: Option<NonZeroU32>,
}

pub(super) fn seconds(text: &str) -> Result<NonZeroU32, &'static str> {
    let units = [("s", 1), ("m", 60), ("h", 3600)];
    let step = units.iter().find_map(|(unit, size)| text.strip_suffix(unit)?.parse::<u32>().ok()?.checked_mul(*size));
    step.and_then(NonZeroU32::new).ok_or("write a whole number of seconds, minutes or hours, such as 30s")
}

pub fn run(args: Args, context: &Context) -> Outcome {
    if let Some((step, date)) = args.every.zip(args.from) {
        if args.to.is_some_and(|to| to != date) {
            return Err(Failure::usage("--every steps through one day: leave out --to"));
        }
        return args.choice.answer(context, |view, which| view.intraday(&args.indices, date, step, which));
    }
    let mut query = LevelsQuery::default();
    (query.indices, query.from, query.to) = (args.indices, args.from, args.to);
    (query.snapshots, query.analytics) = (args.snapshots, args.analytics);
    args.choice.answer(context, |view, which| {
        query.view = which;
        view.levels(&query)
    })
}
