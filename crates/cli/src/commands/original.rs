use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_core::Transaction;
use index_ledger_events::{Digest, Seq};
use index_ledger_import::Import;
use index_ledger_report::{Originals, SourceRow};
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

/// Fetch a file that was imported with --keep, or the row of it that an event came from
///
/// The file is checked against its hash before any of it is given. With no argument, the kept files' hashes are
/// listed.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger original
  index-ledger original --seq 1042
  index-ledger original 9f2c41d0 --output sonia.csv")]
pub struct Args {
    /// The file's hash, as `show` and reports give it, or its first 8 digits or more
    #[arg(conflicts_with = "seq")]
    hash: Option<String>,
    /// Show the row that this event came from; with --output, fetch its file
    #[arg(long)]
    seq: Option<Seq>,
    /// A new file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// Stores a file's bytes beside the log, under their hash.
pub fn keep(import: &Import, transaction: &mut Transaction) -> Outcome {
    Ok(transaction.keep_original(import.origin(), &mut import.original())?)
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let ledger = context.open()?;
    let view = ledger.view(context.as_of()?)?;
    let kept = view.originals()?;
    let seq = match (args.seq, args.hash) {
        (Some(seq), _) => seq,
        (None, Some(start)) => {
            return give(view.original(only_match(&kept, &start)?)?, args.output.as_deref(), context);
        }
        (None, None) if args.output.is_some() => return Err(Failure::usage("say which file: give its hash, or --seq")),
        (None, None) => return context.show(&Originals { position: view.position(), hashes: kept }),
    };
    match args.output {
        Some(path) => give(view.original(view.kept_origin(seq)?.0.hash)?, Some(&path), context),
        None => context.show(&SourceRow::of(&view, seq)?),
    }
}

fn only_match(kept: &[Digest], start: &str) -> Outcome<Digest> {
    let mut matching =
        kept.iter().filter(|hash| start.len() >= 8 && hash.to_string().starts_with(&start.to_lowercase()));
    match (matching.next(), matching.next()) {
        (Some(hash), None) => Ok(*hash),
        (Some(_), Some(_)) => Err(Failure::usage(format!("several hashes start with {start}: give more digits"))),
        (None, _) => Err(Failure::usage(format!(
            "no kept file has the hash `{start:.64}`: give 8 digits or more of one that `index-ledger original` lists"
        ))),
    }
}

fn give(mut content: impl Read, output: Option<&Path>, context: &Context) -> Outcome {
    let Some(path) = output else {
        if io::stdout().is_terminal() {
            return Err(Failure::usage("a file is not written to a terminal: give --output FILE, or redirect it"));
        }
        return context.print(|out| io::copy(&mut content, out).map(drop));
    };
    let written = std::fs::File::create_new(path).and_then(|mut file| io::copy(&mut content, &mut file));
    written
        .map(drop)
        .map_err(|error| Failure::usage(format!("cannot write {}: {error}; name a new file", path.display())))
}
