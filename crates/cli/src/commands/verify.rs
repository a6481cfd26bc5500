use crate::failure::{Failure, Outcome};
use crate::files::{self, LARGE, SMALL};
use crate::{context::Context, outsiders::Trusted};
use index_ledger_core::{Checked, Trust};
use index_ledger_outside::Quorum;
use std::path::{Path, PathBuf};

/// Check every stored byte against the hash chain, and change nothing; or check a report or a proof
///
/// Only a checkpoint can show that the log's tail was neither cut off nor rewritten. --report and --proof need no
/// ledger. Get the key from the administrator by another way than what it is to check.
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("signed").multiple(true).requires("key")))]
#[command(after_help = "Examples:
  index-ledger verify
  index-ledger verify --checkpoint monday.checkpoint --key log.key.pub
  index-ledger verify --checkpoint monday.checkpoint --key log.key.pub --timestamp monday.tsr --authority tsa.pem
  index-ledger verify --report report.html --key log.key.pub --witness one.pub --witness two.pub --quorum 2
  index-ledger verify --proof proof.json --key log.key.pub")]
pub struct Args {
    /// A checkpoint that the log must extend; with --report, one made at the report's position
    #[arg(long, value_name = "FILE", group = "signed")]
    checkpoint: Option<PathBuf>,
    /// A report in JSON or HTML: its signatures and proofs, that its levels and inputs are those in the proven blocks,
    /// and that a page shows just that
    #[arg(long, value_name = "FILE", group = "signed")]
    report: Option<PathBuf>,
    /// A proof from `prove`
    #[arg(long, value_name = "FILE", group = "signed", conflicts_with_all = ["report", "checkpoint"])]
    proof: Option<PathBuf>,
    /// The public key, or its file
    #[arg(long, requires = "signed")]
    key: Option<String>,
    /// The name that the log must have [default: the ledger's; with --report or --proof, the key's]
    #[arg(long, requires = "key")]
    name: Option<String>,
    /// An RFC 3161 reply that must stamp the checkpoint
    #[arg(long, value_name = "REPLY", requires_all = ["key", "authority"])]
    timestamp: Option<PathBuf>,
    #[command(flatten)]
    trusted: Trusted,
    /// Accept a time stamp whose certificates were valid then, and have since expired
    #[arg(long, requires = "authority")]
    accept_expired: bool,
    /// The public key of a witness that must have cosigned the checkpoint, or its file. May be repeated
    #[arg(long, value_name = "KEY", requires = "key")]
    witness: Vec<String>,
    /// How many of those witnesses are enough [default: all]
    #[arg(long, value_name = "COUNT", requires = "witness")]
    quorum: Option<usize>,
}

fn check_report(trust: &Trust, path: &Path, note: Option<&str>) -> Outcome<Checked> {
    let text = files::read_text(path, LARGE)?;
    if !text.starts_with('<') {
        return Ok(trust.check_report(&text, note)?);
    }
    let mut checked = trust.check_report(&index_ledger_report::report_in_page(&text)?, note)?;
    checked.shown += ", and the page shows just that report";
    Ok(checked)
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let authorities = args.trusted.read(args.accept_expired)?;
    if authorities.is_some() && args.timestamp.is_none() && args.report.is_none() {
        return Err(Failure::usage(
            "--authority needs --timestamp or --report; `audit --authority` checks the stamps that are kept",
        ));
    }
    let Some(key) = args.key else {
        let mut verified = context.open()?.verify(context.as_of()?)?;
        verified
            .notes
            .push("Without a checkpoint, this cannot rule out that the log's tail was cut off or rewritten.".into());
        return context.show(&verified);
    };
    let witnesses: Vec<_> = args.witness.iter().map(|key| files::public_key(key)).collect::<Outcome<_>>()?;
    let quorum = (!witnesses.is_empty()).then(|| Quorum::new(witnesses, args.quorum)).transpose()?;
    let timestamp = args.timestamp.map(|path| files::read(&path, SMALL)).transpose()?;
    let is_of_outsiders = quorum.is_some() || timestamp.is_some();
    let has_no_ledger = context.globals.ledger.is_none() && !Path::new(context.ledger()).exists();
    let trust = Trust { key: files::public_key(&key)?, name: args.name, authorities, timestamp, quorum };
    let note = args.checkpoint.map(|path| files::read_text(&path, SMALL)).transpose()?;
    match (args.report, args.proof) {
        (Some(path), _) => context.show(&check_report(&trust, &path, note.as_deref())?),
        (_, Some(path)) => context.show(&trust.check_proof(&files::read_text(&path, LARGE)?)?),
        _ if is_of_outsiders && has_no_ledger => context.show(&trust.check_checkpoint(&note.unwrap_or_default())?),
        _ => context.show(&context.open()?.verify_against(context.as_of()?, &note.unwrap_or_default(), &trust)?),
    }
}
