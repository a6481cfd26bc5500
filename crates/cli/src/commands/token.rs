use crate::context::{Context, Format};
use crate::failure::{Outcome, tell};
use index_ledger_events::Actor;
use index_ledger_report::{printable, write_json};
use index_ledger_server::{TokenFile, TokenRole};
use std::path::PathBuf;

/// Make, list or revoke the tokens that `serve` admits
///
/// The file holds only their hashes. A running server follows changes to it.
#[derive(clap::Args)]
pub struct Args {
    /// The file of tokens
    #[arg(long, global = true, value_name = "FILE", env = "INDEX_LEDGER_TOKENS", hide_env_values = true)]
    #[arg(default_value = "tokens.json")]
    tokens: PathBuf,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a token, and print it this once
    #[command(after_help = "Examples:
  index-ledger token add auditor
  index-ledger token add price-feed --role writer --tokens /etc/index-ledger/tokens.json
  index-ledger token add investigator --role compliance --complaints")]
    Add {
        /// Whom it stands for. This is the actor recorded with what it writes
        name: Actor,
        /// reader; writer, which appends; operations, which also corrects, restates and publishes; or compliance, which
        /// handles complaints
        #[arg(long, default_value = "reader")]
        role: TokenRole,
        /// Let it see complainants' details
        #[arg(long)]
        complaints: bool,
    },
    /// List who has a token
    #[command(after_help = "Examples:\n  index-ledger token list")]
    List,
    /// Stop a token from working
    #[command(after_help = "Examples:\n  index-ledger token revoke price-feed")]
    Revoke {
        /// Whose
        name: Actor,
    },
}

pub fn run(Args { tokens, action }: Args, context: &Context) -> Outcome {
    let (file, as_json) = (TokenFile(tokens), context.globals.format == Format::Json);
    match action {
        Action::Add { name, role, complaints } => {
            let token = file.add(name.clone(), role, complaints)?;
            tell(&format!(
                "This is the token of {name}. It cannot be shown again: {} holds only its hash.",
                file.0.display()
            ));
            context.print(|out| match as_json {
                true => write_json(&serde_json::json!({"name": name, "token": token}), out),
                false => writeln!(out, "{token}"),
            })
        }
        Action::List => {
            let grants = file.read()?;
            context.print(|out| match as_json {
                true => write_json(&grants, out),
                false => grants.iter().try_for_each(|grant| {
                    let complaints = if grant.complaints { "  (sees complainants' details)" } else { "" };
                    writeln!(out, "{}  {}{complaints}", grant.role, printable(grant.name.as_str()))
                }),
            })
        }
        Action::Revoke { name } => {
            file.revoke(&name)?;
            tell(&format!("The token of {name} is revoked."));
            Ok(())
        }
    }
}
