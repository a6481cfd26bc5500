use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::files::{self, Readers};
use index_ledger_core::{AsOf, Audit, AuditQuery, Shard, system_time};
use index_ledger_finance::{Date, Instant};
use index_ledger_report::assurance_html;
use std::path::{Path, PathBuf};

/// A shard's result lists at most 1,000 findings.
const LARGEST_RESULT: usize = 16 << 20;

/// Recompute every publication from the prefix that it pins, trusting no cache
///
/// It also checks that no day is skipped or published early, that each selection follows the rules, that each
/// correction names what it supersedes, every signature and writer, and each block's time against the time
/// stamps. It then recomputes the period with everything now known,
/// and reports a difference that no pending or carried-forward change accounts for. The exit code is 1 if anything is
/// found. Given with --position, --known-at is the time by which to judge what is overdue.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger audit
  index-ledger audit --from 2011-08-01 --to 2011-08-31 --strict --output august.html
  index-ledger audit --shard 1/2 --position 90210 --format json > 1.json
  index-ledger audit --merge 1.json 2.json")]
pub struct Args {
    /// The first level date. Earlier days are not checked: it starts from the states that they pin
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last level date
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
    /// Audit only this share of the indices. While the ledger grows, give every shard the same --position
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Fail on any observation too, such as a day not published, and if there was no level to audit
    #[arg(long)]
    strict: bool,
    /// Also write it as a printable assurance report, to a new file
    #[arg(long, value_name = "FILE.html", conflicts_with = "shard")]
    output: Option<PathBuf>,
    /// Give one verdict from the JSON results of all the shards. It needs no ledger
    #[arg(long, value_name = "FILE.json", num_args = 1.., conflicts_with_all = ["from", "to", "shard", "authority"])]
    merge: Vec<PathBuf>,
    #[command(flatten)]
    trusted: crate::outsiders::Trusted,
    /// Accept a time stamp whose certificates were valid then, and have since expired
    #[arg(long, requires = "authority")]
    accept_expired: bool,
}

fn result_in(path: &Path) -> Outcome<Audit> {
    let fault = |cause: String| {
        Failure::usage(format!("{}: {cause}; give the output of `audit --shard --format json`", path.display()))
    };
    serde_json::from_str(&files::read_text(path, LARGEST_RESULT)?).map_err(|error| fault(error.to_string()))
}

/// The command that audits the same prefix in the same way, as of the same time.
pub fn command_for(audit: &Audit, now: Option<Instant>, is_strict: bool) -> String {
    let from = audit.from.map(|date| format!(" --from {date}")).unwrap_or_default();
    let to = audit.to.map(|date| format!(" --to {date}")).unwrap_or_default();
    let strict = if is_strict { " --strict" } else { "" };
    let time = now.map(|now| format!(" --known-at {now}")).unwrap_or_default();
    format!("index-ledger audit{from}{to}{strict} --position {}{time}", audit.position)
}

pub fn run(args: Args, context: &Context) -> Outcome {
    if let Some(path) = &args.output {
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("html")) {
            return Err(Failure::usage(format!("{} must end in .html: for JSON, give --format json", path.display())));
        }
        files::require_new(path)?;
    }
    let mut query = AuditQuery::default();
    (query.from, query.to, query.shard) = (args.from, args.to, args.shard);
    query.authorities = args.trusted.read(args.accept_expired)?;
    let (known_at, position) = (context.globals.known_at, context.globals.position);
    query.now = known_at.map(|time| time.end().min(system_time())).or(position.is_none().then(system_time));
    let as_of = position.map_or_else(|| context.as_of(), |position| Ok(AsOf::Position(position)))?;
    let audit = match args.merge.is_empty() {
        true => context.open()?.audit(as_of, &query)?,
        false => Audit::merge(args.merge.iter().map(|path| result_in(path)).collect::<Outcome<_>>()?)?,
    };
    let audit = if args.strict { audit.strictly() } else { audit };
    context.show(&audit)?;
    if let Some(path) = &args.output {
        let now = query.now.filter(|_| args.merge.is_empty());
        files::create(path, assurance_html(&audit, &command_for(&audit, now, args.strict)).as_bytes(), Readers::Usual)?;
    }
    Failure::unless(audit.passed)
}
