use crate::context::{Context, Format};
use crate::failure::Outcome;
use crate::files::{self, Readers};
use index_ledger_log::SignerKey;
use index_ledger_report::printable;
use schemars::JsonSchema;
use serde::Serialize;
use std::path::PathBuf;

/// Make an Ed25519 key, for checkpoints or for a writer, a member or a witness, and print its public half
///
/// The private key goes in FILE, which only its owner can read, and the public key in FILE.pub. Neither is stored in
/// the ledger. A passphrase is asked for at the terminal, or read from INDEX_LEDGER_PASSPHRASE.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger key log.key
  index-ledger key chair.key --name chair --encrypt
  index-ledger key chair.key --show")]
pub struct Args {
    /// A new file for the private key
    file: PathBuf,
    /// Whose key it is, with no spaces [default: the ledger's name, as suits a key for checkpoints]
    #[arg(long)]
    name: Option<String>,
    /// Print the public half of the key already in FILE
    #[arg(long, conflicts_with = "name")]
    show: bool,
    /// Encrypt the private key with a passphrase
    #[arg(long, conflicts_with = "show")]
    encrypt: bool,
    /// Write the key that is in this file, and not a new one: to give it a passphrase, or another, or none
    #[arg(long, value_name = "FILE", conflicts_with_all = ["show", "name"])]
    from: Option<PathBuf>,
}

/// The public half of a key. It comes from no ledger, so it has no position.
#[derive(Serialize, JsonSchema)]
pub struct KeyPair {
    /// As `name+id+base64`.
    public_key: String,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let key = if args.show { files::private_key(&args.file)? } else { make(args, context)? };
    let answer = KeyPair { public_key: key.verifier().to_string() };
    match context.globals.format {
        Format::Table => context.print(|out| writeln!(out, "{}", printable(&answer.public_key))),
        Format::Json => context.print(|out| index_ledger_report::write_json(&answer, out)),
        Format::Csv => {
            context.print(|out| writeln!(out, "public_key\n{}", index_ledger_report::csv_field(&answer.public_key)))
        }
    }
}

fn make(Args { file, name, encrypt, from, .. }: Args, context: &Context) -> Outcome<SignerKey> {
    let of_ledger = || context.open().map_err(|failure| failure.hint("For a member's key, give --name."));
    let key = match from {
        Some(path) => files::private_key(&path)?,
        None => SignerKey::generate(&name.map_or_else(|| of_ledger().map(|ledger| ledger.name().to_owned()), Ok)?)?,
    };
    let public = file.with_added_extension("pub");
    files::require_new(&public)?;
    files::require_new(&file)?;
    let secret = if encrypt { crate::passphrase::encrypt(&key.secret_text(), &file)? } else { key.secret_text() };
    files::create(&file, format!("{secret}\n").as_bytes(), Readers::Owner)?;
    files::create(&public, format!("{}\n", key.verifier()).as_bytes(), Readers::Usual)?;
    Ok(key)
}
