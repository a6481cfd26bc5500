use crate::context::Context;
use crate::failure::{Failure, Outcome, tell};
use index_ledger_core::{Matching, TheirLevel, Tolerance};
use index_ledger_events::{Event, IndexCode};
use index_ledger_import::{Import, Input, Options, TableKind, Tally};
use std::path::PathBuf;

/// No index has anywhere near so many days.
const MOST_LEVELS: usize = 1_000_000;

/// Compare an index with levels that someone else published
///
/// The file is read as `import` reads it, and compared at its own precision. Each mismatch is listed, and the exit
/// code is then 1. Where two chains differ from some day on, --returns finds that day.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger reconcile SONIA-COMPOUNDED sonia-index.csv
  index-ledger reconcile SOFR-COMPOUNDED sofr-averages.csv --column 'SOFR Index'
  index-ledger reconcile FTSE100-LEV2 vendor.csv --returns --tolerance 0.5bp")]
pub struct Args {
    /// The index's code
    index: IndexCode,
    /// Their levels, or - for standard input
    file: PathBuf,
    /// The index's name in a file that holds several [default: its code]
    #[arg(long, value_name = "NAME")]
    series: Option<String>,
    /// A difference that still counts as a match: points, such as 0.01, or basis points, such as 0.5bp
    #[arg(long, value_name = "AMOUNT")]
    tolerance: Option<Tolerance>,
    /// Compare each day's return, allowing for the rounding of their levels
    #[arg(long)]
    returns: bool,
    #[command(flatten)]
    choice: super::ViewChoice,
    #[command(flatten)]
    reading: super::reading::Reading,
}

/// The dates and levels in a table.
pub fn their_levels(input: Input, index: &IndexCode, options: Options) -> Outcome<Vec<TheirLevel>> {
    let options = options.resolved()?;
    let series = options.series.clone().or(Some(index.to_string()));
    let import = Import::table(input, &Options { kind: Some(TableKind::Quote), series, daily: true, ..options })?;
    let mut levels = Vec::new();
    let tally = import.read(|entries, _| {
        for entry in entries {
            if let Event::Quote(quote) = entry.event {
                levels.push(TheirLevel { date: quote.at.utc_date(), level: quote.prices()?.mid(), row: entry.row });
            }
        }
        match levels.len() {
            0..=MOST_LEVELS => Ok(()),
            _ => Err(Failure::usage(format!(
                "{} has over {MOST_LEVELS} rows: give one level a day",
                import.origin().file
            ))),
        }
    })?;
    warn_of(&import, &tally);
    Ok(levels)
}

/// Passes on the warnings of a file that is read on the way to some other answer.
pub fn warn_of(import: &Import, tally: &Tally) {
    tally.warnings.iter().for_each(|warning| tell(&format!("{}: {warning}", import.origin().file)));
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let options = Options { series: args.series, ..args.reading.options()? };
    let theirs = their_levels(super::input(&args.file), &args.index, options)?;
    let matching = Matching { returns: args.returns, tolerance: args.tolerance };
    let reconciliation =
        args.choice.ask(context, |view, which| view.reconcile_by(args.index.as_str(), which, theirs, matching))?;
    context.show(&reconciliation)?;
    Failure::unless(reconciliation.mismatches.is_empty())
}
