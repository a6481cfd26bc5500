use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::files::{self, Readers};
use index_ledger_core::ReportQuery;
use index_ledger_events::{IndexCode, Seq};
use index_ledger_finance::Date;
use index_ledger_indices::{Table, row};
use index_ledger_report::{Present, Sheet, report_html};
use schemars::JsonSchema;
use serde::Serialize;
use std::path::PathBuf;

/// Report how an index's levels came about, with proofs that can be checked without the ledger
///
/// A report has the three levels, the method, the workings, every input with its provenance, and the decisions,
/// corrections and complaints, for up to 400 days. Its JSON and HTML carry whole blocks, which may hold other events than
/// those cited. `verify --report` checks either.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger report FTSE100-LEV4 --at 2011-08-05 --output report.html
  index-ledger report FTSE100-LEV4 --from 2011-08-01 --to 2011-08-12 --key log.key --output r.html --output r.json")]
pub struct Args {
    /// The index's code
    index: IndexCode,
    /// One day
    #[arg(long, value_name = "DATE", conflicts_with_all = ["from", "to"])]
    at: Option<Date>,
    /// The first day [default: a month before the last]
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last day [default: that of the last level]
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
    /// The private key for checkpoints, to sign it with
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// A new .html or .json file; repeat it for both [default: print it]
    #[arg(long, value_name = "FILE")]
    output: Vec<PathBuf>,
}

/// A report just written.
#[derive(Serialize, JsonSchema)]
pub struct Written {
    position: Seq,
    files: Vec<String>,
    signed: bool,
}

impl Present for Written {
    fn sheet(&self) -> Sheet {
        Sheet::new("", self.position)
            .main("Written", Table::new("files", &["file"], self.files.iter().map(|file| row![file])))
            .warnings((!self.signed).then(|| "The report is unsigned: --key signs it.".to_owned()))
    }
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let has = |path: &PathBuf, ending| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending));
    if let Some(path) = args.output.iter().find(|path| !has(path, "html") && !has(path, "json")) {
        return Err(Failure::usage(format!("{} must end in .html or .json, which says what to write", path.display())));
    }
    args.output.iter().try_for_each(|path| files::require_new(path))?;
    let (key, mut query) = (args.key.as_deref().map(files::private_key).transpose()?, ReportQuery::new(args.index));
    (query.from, query.to) = (args.at.or(args.from), args.at.or(args.to));
    let report =
        context.ask(|view| key.as_ref().map_or_else(|| view.report(&query), |key| view.signed_report(&query, key)))?;
    if args.output.is_empty() {
        return context.show(&report);
    }
    for path in &args.output {
        let content = if has(path, "html") { report_html(&report)?.into_bytes() } else { files::json(&report)? };
        files::create(path, &content, Readers::Usual)?;
    }
    let files = args.output.iter().map(|path| path.display().to_string()).collect();
    context.show(&Written { position: report.position, files, signed: key.is_some() })
}
