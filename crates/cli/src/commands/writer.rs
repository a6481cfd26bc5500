use crate::context::Context;
use crate::failure::Outcome;
use crate::files::recorded_key;
use index_ledger_core::WriterChange;
use index_ledger_events::{Actor, Kind, Scope, Text, Writer};

/// Show or change the people, feeds and servers whose keys sign what they write
///
/// A write with --sign-with is signed, and its actor is that key's writer. The first writer must have no limits. After
/// that, only such a writer can change the writers; or once there is a committee, its members `sign` each change. A KEY
/// is a public key from `key`, or its file.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    change: Option<Change>,
    /// Why they change
    #[arg(long, global = true, value_name = "TEXT")]
    reason: Option<Text>,
}

#[derive(clap::Args)]
struct Limits {
    /// Only these kinds of event [default: any]
    #[arg(long = "kind", value_name = "KIND", value_delimiter = ',')]
    kinds: Vec<Kind>,
    /// Only events about these series, instruments or indices; or patterns [default: any]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    series: Vec<Scope>,
}

#[derive(clap::Subcommand)]
enum Change {
    /// List them, as `writer` alone does
    #[command(after_help = "Examples:\n  index-ledger writer list")]
    List,
    /// Register a writer
    #[command(after_help = "Examples:
  index-ledger writer add operations operations.key.pub --sign-with operations.key
  index-ledger writer add feed feed.key.pub --kind quote,fixing --series 'FTSE*,SONIA' --sign-with operations.key
  index-ledger writer add server server.key.pub --vouches --sign-with operations.key")]
    Add {
        /// The actor that is recorded with what it writes
        name: Actor,
        /// Its public key
        key: String,
        #[command(flatten)]
        limits: Limits,
        /// It is a server, which signs for the tokens that it admits
        #[arg(long)]
        vouches: bool,
    },
    /// Give a writer a new key. What the old one signed stands, and it signs nothing more
    #[command(after_help = "Examples:\n  index-ledger writer replace-key feed new.key.pub --sign-with operations.key")]
    ReplaceKey {
        /// The writer
        name: Actor,
        /// Its new public key
        key: String,
    },
    /// Set a writer's limits, in place of any that it has
    #[command(after_help = "Examples:\n  index-ledger writer limit feed --kind quote --sign-with operations.key")]
    Limit {
        /// The writer
        name: Actor,
        #[command(flatten)]
        limits: Limits,
    },
    /// Remove a writer. What it signed stands, and its key can never be registered again
    #[command(
        after_help = "Examples:\n  index-ledger writer revoke feed --reason 'Key exposed' --sign-with operations.key"
    )]
    Revoke {
        /// The writer
        name: Actor,
    },
    /// Refuse every write that no registered writer signs, from now on and for good
    #[command(after_help = "Examples:\n  index-ledger writer require --sign-with operations.key")]
    Require,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let change = match args.change {
        None | Some(Change::List) => return context.answer(|view| view.writers()),
        Some(Change::Add { name, key, limits: Limits { kinds, series }, vouches }) => WriterChange::Add(Writer {
            name,
            key: recorded_key(&key)?,
            kinds: kinds.into_iter().collect(),
            series,
            vouches,
        }),
        Some(Change::ReplaceKey { name, key }) => WriterChange::ReplaceKey(name, recorded_key(&key)?),
        Some(Change::Limit { name, limits: Limits { kinds, series } }) => {
            WriterChange::Limit { name, kinds: kinds.into_iter().collect(), series }
        }
        Some(Change::Revoke { name }) => WriterChange::Revoke(name),
        Some(Change::Require) => WriterChange::Require,
    };
    context.show(&context.write(|transaction| Ok(transaction.change_writers(&change, args.reason.as_ref())?))?)
}
