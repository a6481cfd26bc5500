use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::files::{self, Readers};
use index_ledger_core::{ReportQuery, SampleQuery};
use index_ledger_events::{IndexCode, Label, Seq};
use index_ledger_finance::Date;
use index_ledger_indices::{Table, row};
use index_ledger_report::{Present, Sheet, report_html, workbook};
use schemars::JsonSchema;
use serde::Serialize;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

/// Report how an index's levels came about, with proofs that can be checked without the ledger
///
/// A report has the three levels, the method, the workings, every input with its provenance, and the decisions,
/// corrections and complaints, for up to 400 days. Its JSON and HTML carry whole blocks, which may hold other events than
/// those cited. `verify --report` checks either.
///
/// As .xlsx it is a workbook: the inputs as plain cells, and every step from them to the level as a live formula. With
/// --sample it is a pack of such workbooks, for some days drawn by lot and every restated or excepted one.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger report FTSE100-LEV4 --at 2011-08-05 --output report.html
  index-ledger report FTSE100-LEV4 --from 2011-08-01 --to 2011-08-12 --key log.key --output r.html --output r.json
  index-ledger report FTSE100-LEV4 --at 2011-08-05 --output workbook.xlsx
  index-ledger report FTSE100-LEV4 --from 2011-01-01 --to 2011-12-31 --sample 25 --seed 4711 --output pack.zip")]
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
    /// A new .html, .json or .xlsx file; repeat it for several [default: print it]
    #[arg(long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Draw this many of the published days, and write a pack to one .zip file. The exit code is 1 if their audit fails
    #[arg(long, value_name = "DAYS", requires_all = ["from", "to", "seed", "output"], conflicts_with_all = ["at", "key"])]
    sample: Option<NonZeroUsize>,
    /// Any text. The same seed draws the same days
    #[arg(long, value_name = "TEXT", requires = "sample")]
    seed: Option<Label>,
}

/// A report just written.
#[derive(Serialize, JsonSchema)]
pub struct Written {
    position: Seq,
    files: Vec<String>,
    signed: bool,
    #[serde(skip)]
    warning: Option<String>,
    #[serde(skip)]
    summary: String,
}

impl Present for Written {
    fn sheet(&self) -> Sheet {
        Sheet::new(&self.summary, self.position)
            .main("Written", Table::new("files", &["file"], self.files.iter().map(|file| row![file])))
            .warnings(self.warning.clone())
    }
}

fn has(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending))
}

pub fn run(args: Args, context: &Context) -> Outcome {
    if let (Some(size), Some(seed), Some(from), Some(to)) = (args.sample, &args.seed, args.from, args.to) {
        return write_pack(
            &SampleQuery { index: args.index, from, to, size, seed: seed.clone() },
            &args.output,
            context,
        );
    }
    if let Some(path) = args.output.iter().find(|path| !["html", "json", "xlsx"].iter().any(|it| has(path, it))) {
        let endings = ".html, .json or .xlsx, which says what to write; a .zip needs --sample";
        return Err(Failure::usage(format!("{} must end in {endings}", path.display())));
    }
    args.output.iter().try_for_each(|path| files::require_new(path))?;
    let (workbooks, reports): (Vec<_>, Vec<_>) = args.output.iter().partition(|path| has(path, "xlsx"));
    let wants_report = !reports.is_empty() || workbooks.is_empty();
    if args.key.is_some() && !wants_report {
        return Err(Failure::usage("a workbook is there to be changed, so it is never signed: leave out --key"));
    }
    let (key, mut query) = (args.key.as_deref().map(files::private_key).transpose()?, ReportQuery::new(args.index));
    (query.from, query.to) = (args.at.or(args.from), args.at.or(args.to));
    let (position, report, days) = context.ask(|view| {
        let report = || key.as_ref().map_or_else(|| view.report(&query), |key| view.signed_report(&query, key));
        let days = (!workbooks.is_empty()).then(|| view.reperform(&query)).transpose()?;
        Ok((view.position(), wants_report.then(report).transpose()?, days))
    })?;
    if let Some(report) = report.as_ref().filter(|_| args.output.is_empty()) {
        return context.show(report);
    }
    for (path, days) in workbooks.iter().filter_map(|path| Some((path, days.as_ref()?))) {
        files::create(path, &workbook(days).map_err(|cause| files::unwritable(path, &cause))?, Readers::Usual)?;
    }
    for (path, report) in reports.iter().filter_map(|path| Some((path, report.as_ref()?))) {
        let content = if has(path, "html") { report_html(report)?.into_bytes() } else { files::json(report)? };
        files::create(path, &content, Readers::Usual)?;
    }
    let files = args.output.iter().map(|path| path.display().to_string()).collect();
    let warning = (wants_report && key.is_none()).then(|| "The report is unsigned: --key signs it.".to_owned());
    context.show(&Written { position, files, signed: key.is_some(), warning, summary: String::new() })
}

fn write_pack(query: &SampleQuery, output: &[PathBuf], context: &Context) -> Outcome {
    let Some(path) = output.first().filter(|path| output.len() == 1 && has(path, "zip")) else {
        return Err(Failure::usage("a sample is written as one pack: give one --output, ending in .zip"));
    };
    files::require_new(path)?;
    let super::sample::Packed { position, summary, has_passed } = super::sample::write(query, path, context)?;
    let warning = (!has_passed).then(|| "The audit of the period failed: see assurance.html in the pack.".to_owned());
    context.show(&Written { position, files: vec![path.display().to_string()], signed: false, warning, summary })?;
    Failure::unless(has_passed)
}
