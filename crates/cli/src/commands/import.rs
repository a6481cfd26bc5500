use crate::{context::Context, failure::Outcome};
use index_ledger_events::{Source, Text};
use index_ledger_import::{Import, Options, TableKind};
use std::path::PathBuf;

/// Record the quotes or fixings in a table
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger import ftse100.csv --as quote --series FTSE100 --column close
  index-ledger import sonia.csv --as fixing --series SONIA")]
pub struct Args {
    /// The table, or - for standard input
    file: PathBuf,
    /// What its rows are
    #[arg(long = "as", value_name = "KIND")]
    kind: Option<TableKind>,
    /// The series that the values belong to
    #[arg(long, value_name = "NAME")]
    series: Option<String>,
    /// The column of values: its header, or any unique part of one
    #[arg(long, value_name = "HEADER")]
    column: Option<String>,
    /// Who supplied the values
    #[arg(long, value_name = "NAME")]
    source: Option<Source>,
    /// Record values that differ from the ledger's as corrections, for this reason
    #[arg(long, value_name = "REASON")]
    correct: Option<Text>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let Args { file, kind, series, column, source, correct } = args;
    let import = Import::table(super::input(&file), &Options { kind, series, column, source, ..Options::default() })?;
    context.show(&context.write(|transaction| super::append::load(&import, correct.clone(), transaction, context))?.0)
}
