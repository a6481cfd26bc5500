use crate::context::{Context, Format};
use crate::failure::{Failure, Outcome, tell};
use crate::files::{self, Readers, SMALL};
use crate::outsiders::Recipients;
use index_ledger_core::{Attested, ErrorKind, SignedCheckpoint};
use index_ledger_outside::Request;
use std::path::PathBuf;

/// Sign a statement of what the log holds, for someone else to keep, stamp or cosign
///
/// It is a C2SP checkpoint of the RFC 6962 tree over the blocks. With it, `verify --checkpoint` shows whether the log
/// has since been cut off or rewritten. No event is recorded. Time stamps and cosignatures are kept beside the log, and
/// go into its exports and reports. If an outsider fails, the rest is still done, and the exit code is 1 for a refusal
/// and 3 for no answer.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger checkpoint --key log.key --output monday.checkpoint
  index-ledger checkpoint --key log.key --timestamp-url https://tsa.example.com --authority tsa.pem
  index-ledger checkpoint --key log.key --witness https://witness.example.com witness.key.pub
  index-ledger checkpoint --key log.key --output monday.checkpoint --timestamp-request monday.tsq
  index-ledger checkpoint --existing monday.checkpoint --timestamp monday.tsr --authority tsa.pem")]
pub struct Args {
    /// The private key, from `key`
    #[arg(long, value_name = "FILE", required_unless_present = "existing")]
    key: Option<PathBuf>,
    /// A new file for the signed note [default: print it]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Go on with a checkpoint of this ledger that was signed earlier
    #[arg(long, value_name = "FILE", conflicts_with = "key")]
    existing: Option<PathBuf>,
    /// A new file for an RFC 3161 request, to carry to an authority
    #[arg(long, value_name = "FILE")]
    timestamp_request: Option<PathBuf>,
    /// Keep the authority's reply to such a request with the ledger
    #[arg(long, value_name = "REPLY", requires = "authority", conflicts_with = "timestamp_url")]
    timestamp: Option<PathBuf>,
    /// A new file for the reply from --timestamp-url too
    #[arg(long, value_name = "FILE", requires = "timestamp_url")]
    timestamp_output: Option<PathBuf>,
    #[command(flatten)]
    recipients: Recipients,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    [&args.output, &args.timestamp_request, &args.timestamp_output]
        .into_iter()
        .flatten()
        .try_for_each(|it| files::require_new(it))?;
    let outsiders = args.recipients.read(args.timestamp.as_ref())?;
    let key = args.key.as_deref().map(files::private_key).transpose()?;
    let fresh = key.map(|key| context.ask(|view| view.checkpoint(&key))).transpose()?;
    let (note, public_key) = match (fresh, &args.existing) {
        (Some(signed), _) if outsiders.is_empty() => return hand_over(&args, context, &signed),
        (Some(signed), _) => (signed.note, signed.key),
        (None, existing) => {
            context.whole_ledger("checkpoint --existing")?;
            (files::read_text(&existing.clone().unwrap_or_default(), SMALL)?, String::new())
        }
    };
    let attested = context.open()?.attest(&note, &outsiders)?;
    if let Some((path, (reply, _))) = args.timestamp_output.as_ref().zip(attested.timestamp.as_ref()) {
        files::create(path, reply, Readers::Usual)?;
    }
    hand_over(&args, context, &SignedCheckpoint::attested(&attested, public_key)?)?;
    conclude(attested)
}

fn hand_over(args: &Args, context: &Context, signed: &SignedCheckpoint) -> Outcome {
    if let Some(path) = &args.timestamp_request {
        files::create(path, &Request::new(&signed.note)?.bytes, Readers::Usual)?;
    }
    match &args.output {
        Some(path) => files::create(path, signed.note.as_bytes(), Readers::Usual)?,
        None if context.globals.format == Format::Table => {
            signed.stamped_at.iter().for_each(|time| tell(&format!("It is stamped at {time}.")));
            return context.print(|out| out.write_all(signed.note.as_bytes()));
        }
        None => {}
    }
    context.show(signed)
}

/// Tells of every failure. A refusal, which may mean a fork, gives the exit code before an outage does.
fn conclude(Attested { mut failures, .. }: Attested) -> Outcome {
    failures.sort_by_key(|failure| failure.kind() == ErrorKind::Check);
    let gravest = failures.pop();
    failures.iter().for_each(|failure| tell(&format!("error: {failure}")));
    gravest.map_or(Ok(()), |failure| Err(Failure::from(failure)))
}
