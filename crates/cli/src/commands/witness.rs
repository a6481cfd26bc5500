use crate::context::{Context, Format};
use crate::failure::{Failure, Outcome};
use crate::files;
use index_ledger_log::VerifierKey;
use index_ledger_outside::{Followed, Witness, WitnessState};
use index_ledger_report::{csv_field, printable, write_json};
use index_ledger_server::WitnessServer;
use schemars::JsonSchema;
use serde::Serialize;
use std::io::{self, Write};
use std::{net::SocketAddr, path::PathBuf};

/// Act as a C2SP witness of other people's ledgers, or show what one has seen
///
/// It needs no ledger. It cosigns a checkpoint only if that extends the last one that it cosigned for the log, and keeps
/// any signed checkpoint that does not as evidence. It speaks plain HTTP. With no --key it lists each log and its
/// evidence, and exits 1 if there is any.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger witness witness-state --key witness.key --log log.key.pub --listen 0.0.0.0:7380
  index-ledger witness witness-state")]
pub struct Args {
    /// Where it keeps what it has seen. If that is lost, retire the key: it would cosign any history once more
    folder: PathBuf,
    /// The witness's own private key, from `key --name`
    #[arg(long, value_name = "FILE", requires = "logs")]
    key: Option<PathBuf>,
    /// The public key of a log to follow, or its file; NAME=KEY if the log has another name than its key. May be repeated
    #[arg(long = "log", value_name = "KEY", requires = "key")]
    logs: Vec<String>,
    /// An address and port, or just a port. Port 0 takes any that is free
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7380", value_parser = super::serve::address, requires = "key")]
    listen: SocketAddr,
}

/// What a witness has seen. It comes from no ledger, so it has no position.
#[derive(Serialize, JsonSchema)]
pub struct Witnessed {
    logs: Vec<WitnessedLog>,
}

#[derive(Serialize, JsonSchema)]
struct WitnessedLog {
    name: String,
    /// How many blocks the last checkpoint that it cosigned covers.
    blocks: u64,
    /// That checkpoint's root, in hexadecimal.
    root: String,
    /// Files that each hold two signed checkpoints of one size with different roots.
    forks: Vec<PathBuf>,
    /// Files that each hold a signed checkpoint which was not shown to extend the one before it.
    unproven: Vec<PathBuf>,
}

impl From<Followed> for WitnessedLog {
    fn from(Followed { latest, evidence }: Followed) -> Self {
        let files =
            |wanted| evidence.iter().filter(|it| it.is_conclusive == wanted).map(|it| it.file.clone()).collect();
        Self {
            name: latest.origin,
            blocks: latest.size,
            root: latest.root.to_string(),
            forks: files(true),
            unproven: files(false),
        }
    }
}

fn log(given: &str) -> Outcome<(String, VerifierKey)> {
    let (name, key) = given.split_once('=').map_or((None, given), |(name, key)| (Some(name), key));
    let key: VerifierKey = files::public_key(key)?;
    Ok((name.unwrap_or(key.name()).to_owned(), key))
}

pub fn run(Args { folder, key, logs, listen }: Args, context: &Context) -> Outcome {
    context.whole_ledger("witness")?;
    let Some(key) = key else { return list(&WitnessState(folder), context) };
    let logs = logs.iter().map(|given| log(given)).collect::<Outcome<_>>()?;
    let witness = Witness::open(WitnessState(folder), files::private_key(&key)?, logs)?;
    let public_key = witness.public_key().to_string();
    let unheard = |cause| Failure::usage(format!("cannot listen on {listen}: {cause}; choose another --listen"));
    let server = WitnessServer::bind(witness, listen).map_err(unheard)?;
    let address = server.address().map_err(unheard)?;
    context.print(|out| writeln!(out, "Witnessing as {}, at http://{address}", printable(&public_key)))?;
    server.run().map_err(unheard)
}

fn list(state: &WitnessState, context: &Context) -> Outcome {
    let seen = Witnessed { logs: state.followed()?.into_iter().map(WitnessedLog::from).collect() };
    context.print(|out| match context.globals.format {
        Format::Json => write_json(&seen, out),
        Format::Csv => {
            writeln!(out, "name,blocks,root,forks,unproven")?;
            seen.logs.iter().try_for_each(|it| {
                writeln!(
                    out,
                    "{},{},{},{},{}",
                    csv_field(&it.name),
                    it.blocks,
                    it.root,
                    it.forks.len(),
                    it.unproven.len()
                )
            })
        }
        Format::Table if seen.logs.is_empty() => writeln!(out, "It has cosigned nothing yet."),
        Format::Table => seen.logs.iter().try_for_each(|it| describe(it, out)),
    })?;
    Failure::unless(seen.logs.iter().all(|it| it.forks.is_empty() && it.unproven.is_empty()))
}

fn describe(log: &WitnessedLog, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}: cosigned at {} blocks, with the root {}", printable(&log.name), log.blocks, log.root)?;
    let forks = log.forks.iter().map(|file| ("FORK: its key signed two logs of one size", file));
    let unproven = log.unproven.iter().map(|file| ("NOT SHOWN TO EXTEND THE LAST: ask for `prove --extends`", file));
    forks
        .chain(unproven)
        .try_for_each(|(what, file)| writeln!(out, "  {what}. See {}", printable(&file.to_string_lossy())))
}
