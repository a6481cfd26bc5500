use crate::failure::{Failure, Outcome, tell};
use crate::{context::Context, files};
use index_ledger_core::AsOf;
use index_ledger_events::{Route, Seq};
use index_ledger_report::{Present, write_text};
use std::io::{self, IsTerminal};
use std::path::PathBuf;

/// Sign a proposed decision as a member of the committee
///
/// At a terminal it shows the decision and asks first; elsewhere it shows what it signed. The signature that makes
/// the quorum puts the decision into effect, or ratifies an urgent one, and publishes a restatement's levels. A
/// signature that would count for nothing is refused.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger sign 1042 --key chair.key
  index-ledger sign 1042 --key deputy.key --urgent")]
pub struct Args {
    /// The proposal, as `decisions` lists it
    seq: Seq,
    /// The member's private key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// Sign as chair or deputy, who together put a decision into effect ahead of the committee
    #[arg(long)]
    urgent: bool,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let (key, route) = (files::private_key(&args.key)?, if args.urgent { Route::Urgent } else { Route::Committee });
    if !args.yes && io::stdin().is_terminal() && io::stderr().is_terminal() {
        let view = context.open()?.view(AsOf::Latest)?;
        if let Some(signature) = view.signature(args.seq, &key, route)? {
            let sheet = view.decision(args.seq)?.sheet();
            context.bar.clear();
            write_text(&sheet, &mut io::stderr()).map_err(Failure::usage)?;
            tell(&format!("\nSign this as {}, by the {route} route? [y/N]", signature.member));
            let reply = io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
            if !["y", "yes"].contains(&reply.trim().to_lowercase().as_str()) {
                return Err(Failure::usage("nothing was signed"));
            }
        }
    }
    context.show(&context.write(|transaction| Ok(transaction.sign(args.seq, &key, route)?))?)
}
