use crate::files::{self, LARGE, SMALL};
use crate::{context::Context, failure::Outcome};
use index_ledger_core::Trust;
use std::path::PathBuf;

/// Check every stored byte against the hash chain, and change nothing; or check a report or a proof
///
/// Only a checkpoint can show that the log's tail was neither cut off nor rewritten. --report and --proof need no
/// ledger. Get the key from the administrator by another way than what it is to check.
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("signed").multiple(true).requires("key")))]
#[command(after_help = "Examples:
  index-ledger verify
  index-ledger verify --checkpoint monday.checkpoint --key log.key.pub
  index-ledger verify --report report.json --key log.key.pub
  index-ledger verify --proof proof.json --key log.key.pub")]
pub struct Args {
    /// A checkpoint that the log must extend; with --report, one made at the report's position
    #[arg(long, value_name = "FILE", group = "signed")]
    checkpoint: Option<PathBuf>,
    /// A report in JSON: its signature, its proofs, and that its levels and inputs are those in the proven blocks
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
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let Some(key) = args.key else {
        let mut verified = context.open()?.verify(context.as_of()?)?;
        verified
            .notes
            .push("Without a checkpoint, this cannot rule out that the log's tail was cut off or rewritten.".into());
        return context.show(&verified);
    };
    let trust = Trust { key: files::public_key(&key)?, name: args.name };
    let note = args.checkpoint.map(|path| files::read_text(&path, SMALL)).transpose()?;
    match (args.report, args.proof) {
        (Some(path), _) => context.show(&trust.check_report(&files::read_text(&path, LARGE)?, note.as_deref())?),
        (_, Some(path)) => context.show(&trust.check_proof(&files::read_text(&path, LARGE)?)?),
        _ => context.show(&context.open()?.verify_against(context.as_of()?, &note.unwrap_or_default(), &trust)?),
    }
}
