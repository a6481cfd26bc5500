use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::outsiders::Recipients;
use index_ledger_core::{Ledger, Patience, Surroundings};
use index_ledger_log::{Location, Log};
use index_ledger_server::{Publisher, Schedule, Server, Settings, TokenFile};
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::{path::PathBuf, time::Duration};

/// Serve the console and the HTTP API, and publish unattended
///
/// By default it is read-only, and only this machine can reach it. Other commands keep working while it runs, those
/// that write among them. It speaks plain HTTP: across a network, put a proxy with TLS in front.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger serve
  index-ledger serve --write --tokens tokens.json --sign-with server.key
  index-ledger serve --publish --write --tokens tokens.json --actor publisher
  index-ledger serve --key log.key --timestamp-url https://tsa.example.com --authority tsa.pem
  index-ledger serve --listen 0.0.0.0:8080 --host ledger.example.com --tokens tokens.json")]
pub struct Args {
    /// An address and port, or just a port. Port 0 takes any that is free
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,
    /// A host name to answer to, besides localhost and addresses. May be repeated
    #[arg(long = "host", value_name = "NAME", value_parser = host)]
    hosts: Vec<String>,
    /// Admit only the tokens in this file, which `token add` makes. Needed to write, or to serve other machines
    #[arg(long, value_name = "FILE", env = "INDEX_LEDGER_TOKENS", hide_env_values = true)]
    tokens: Option<PathBuf>,
    /// Take appends, and the console's forms, from tokens whose role allows them
    #[arg(long)]
    write: bool,
    /// Send real-time levels, and publish each snapshot and close once it is due, its inputs have come and they pass
    /// their controls
    #[arg(long)]
    publish: bool,
    /// How long after its time a snapshot or close waits for ticks that are on their way [default: 10s]
    #[arg(long, value_name = "INTERVAL", value_parser = super::levels::seconds, requires = "publish")]
    settle: Option<std::num::NonZeroU32>,
    /// Publish a close that has waited this long for the rest of its inputs, carrying them as the rules allow
    /// [default: wait for them, or for `publish`]
    #[arg(long, value_name = "INTERVAL", value_parser = super::levels::seconds, requires = "publish")]
    carry_after: Option<std::num::NonZeroU32>,
    /// The private key for checkpoints, to sign them, proofs and reports with
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    #[command(flatten)]
    recipients: Recipients,
    /// How often to send them a checkpoint, if the log has grown: such as 30s, 10m or 1h [default: 10m]
    #[arg(long, value_name = "INTERVAL", value_parser = super::levels::seconds)]
    checkpoint_every: Option<std::num::NonZeroU32>,
}

const CHECKPOINT_SECONDS: u32 = 600;
const SETTLE_SECONDS: u32 = 10;

pub(super) fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let local = text.parse::<u16>().ok().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    local.or_else(|| text.to_socket_addrs().ok()?.next()).ok_or("write an address and a port, such as 127.0.0.1:8080")
}

fn host(text: &str) -> Result<String, &'static str> {
    let is_name =
        !text.is_empty() && text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-._".contains(letter));
    is_name.then(|| text.to_owned()).ok_or("write the name alone, with no scheme or port")
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let Args { listen, hosts, tokens, write, publish, settle, carry_after, key, recipients, checkpoint_every } = args;
    if context.globals.known_at.is_some() || context.globals.position.is_some() {
        return Err(Failure::usage("each request chooses its own knowledge time: put known_at or position in the URL"));
    }
    let key = key.as_deref().map(crate::files::private_key).transpose()?;
    let (outsiders, writer_key) = (recipients.read(None)?, if write { context.writer_key()? } else { None });
    if outsiders.is_empty() && checkpoint_every.is_some() {
        return Err(Failure::usage(
            "--checkpoint-every needs someone to send them to: give --timestamp-url or --witness",
        ));
    } else if !outsiders.is_empty() && key.is_none() {
        return Err(Failure::usage("checkpoints need a key to sign them with: give --key"));
    } else if !outsiders.is_empty() && matches!(context.location(), Location::Export(_)) {
        return Err(Failure::usage("an export can keep no time stamp or cosignature: serve the ledger itself"));
    }
    let every = Duration::from_secs(checkpoint_every.map_or(CHECKPOINT_SECONDS, u32::from).into());
    let schedule = (!outsiders.is_empty()).then_some(Schedule { every, outsiders });
    let patience =
        Patience { settle: settle.map_or(SETTLE_SECONDS, u32::from), carry_after: carry_after.map(u32::from) };
    let publisher = publish.then(|| context.stamp()).transpose()?.map(|stamp| Publisher::new(stamp, patience));
    let ledger = Ledger::over(Log::open(&context.location())?, Surroundings::default());
    let server = Server::bind(
        ledger,
        Settings { listen, hosts, tokens: tokens.map(TokenFile), write, key, writer_key, schedule, publisher },
    )?;
    let mode = match (write, publish) {
        (true, true) => "taking appends and publishing",
        (true, false) => "taking appends",
        (false, true) => "publishing",
        (false, false) => "read-only",
    };
    let address = server.address();
    context.print(|out| writeln!(out, "Serving {}, {mode}, at http://{address}", context.location()))?;
    if !address.ip().is_loopback() {
        tracing::warn!("tokens cross the network in the clear unless a proxy with TLS is in front");
    }
    server.run();
    Ok(())
}
