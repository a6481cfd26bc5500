use super::reading::{Pair, Reading, distinct, grouped, pair};
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_core::Error;
use index_ledger_events::{Source, Text};
use index_ledger_finance::Date;
use index_ledger_import::{Conventions, Import, Options, TableKind};
use index_ledger_log::{Log, LogError};
use index_ledger_report::{Imported, Load};
use std::path::PathBuf;

/// Record the prices, rates, terms or holidays in a table: all of them, or none
///
/// It reads CSV and its relatives, aligned text, xlsx, xls, ods, Parquet, JSON and XML, also in gzip or zip, as they
/// were saved. What is ambiguous is refused with the option that settles it. It is safe to run again: values that
/// were recorded before are skipped, and revised ones are listed. It warns of values beyond the limits of an index that
/// reads them.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger import ftse100.csv --as quote --series FTSE100 --dry-run
  index-ledger import sonia.csv --as fixing --series SONIA --keep
  index-ledger import sonia.csv --as fixing --series SONIA --correct 'republished by the Bank'
  index-ledger import eurofxref-hist.zip --as quote --series 'EUR{column}'
  index-ledger import ticks.csv.gz --as quote --zone Europe/London
  index-ledger import terms.xlsx --as bond --conventions gilt --at 2026-02-13")]
pub struct Args {
    /// The table, or - for standard input
    file: PathBuf,
    /// What its rows are: quote, fixing, bond, amount, rating, corporate_action, constituent or holiday
    #[arg(long = "as", value_name = "KIND")]
    kind: Option<TableKind>,
    /// The series, instrument, index or calendar. {Header} stands for that column's cell, and {column} for the header
    /// of each column of values
    #[arg(long, value_name = "NAME")]
    series: Option<String>,
    /// The column of one series, in a table with a column for each
    #[arg(long, value_name = "SERIES=HEADER", value_parser = pair)]
    wide: Vec<Pair>,
    /// Who supplied the values
    #[arg(long, value_name = "NAME")]
    source: Option<Source>,
    /// The date of every row
    #[arg(long, value_name = "DATE")]
    at: Option<Date>,
    /// Take each time as its date, making closes and not ticks
    #[arg(long)]
    daily: bool,
    /// A field that is the same in every row, such as currency=EUR
    #[arg(long, value_name = "FIELD=VALUE", value_parser = pair)]
    set: Vec<Pair>,
    /// The terms that all the bonds share: gilt, bund, us_treasury or us_corporate
    #[arg(long, value_name = "MARKET")]
    conventions: Option<Conventions>,
    /// Show how the file is understood and what it would add, and record nothing
    #[arg(long)]
    dry_run: bool,
    /// Record values that differ from the ledger's as corrections, for this reason
    #[arg(long, value_name = "REASON")]
    correct: Option<Text>,
    /// Keep the file with the ledger, for `original` to fetch
    #[arg(long)]
    keep: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let Args { file, kind, series, wide, source, at, daily, set, conventions, dry_run, correct, keep, reading } = args;
    let (stamp, wide, set) = (context.stamp()?, distinct("--wide", wide)?, grouped(set));
    let options =
        Options { kind, series, wide, source, at, daily, set, conventions, ..reading.options()? }.resolved()?;
    if options.kind.is_none() {
        let kinds = TableKind::ALL.iter().map(|kind| kind.as_str()).collect::<Vec<_>>().join(", ");
        return Err(Failure::usage(format!("say what the rows are with --as: {kinds}")));
    }
    let ledger = match Log::open(&context.location()) {
        Err(LogError::NoLedger(_)) if dry_run => None,
        log => Some(context.over(log?)),
    };
    let import = Import::table(super::input(&file), &options)?;
    let progress = &|done| context.bar.show("importing", done, import.size());
    let load = Load { import: &import, correct, dry_run, progress };
    let Some(ledger) = ledger else { return context.show(&load.read(|_| Outcome::Ok(()))?) };
    if dry_run {
        let (imported, taken) = ledger.rehearse(&stamp, |transaction| load.append::<Failure>(transaction))?;
        context.show(&imported)?;
        return taken.map_err(refusal);
    }
    context.show(&ledger.write(&stamp, |transaction| -> Outcome<_> {
        let (imported, taken) = load.append::<Failure>(transaction)?;
        taken.map_err(refusal)?;
        if keep {
            super::original::keep(&import, transaction)?;
        }
        Ok(Imported { kept: keep, ..imported })
    })?)
}

fn refusal(error: Error) -> Failure {
    match &error {
        Error::Refused(refusal) if refusal.revisions > 0 => {
            let hint = format!(
                "Values that differ from the ledger's: {}. To record them as corrections, run this again with \
                 --correct REASON. If they are another vendor's, give --source NAME.",
                refusal.revisions
            );
            Failure::from(error).hint(&hint)
        }
        _ => error.into(),
    }
}
