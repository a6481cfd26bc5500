use crate::{context::Context, failure::Outcome};
use index_ledger_core::EventQuery;
use index_ledger_events::{Event, Kind, Policy};
use index_ledger_import::{TomlFile, read_toml};
use std::path::PathBuf;

const EXAMPLE: &str = include_str!("../../policies/example.toml");

/// Record a recalculation policy, or list those on record
///
/// `impact` measures each error against the policy, and recommends restating, carrying forward or referring to the
/// committee. A policy changes by a file with the next `version`.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger policy --example --print > policy.toml
  index-ledger policy policy.toml
  index-ledger policy")]
pub struct Args {
    /// The policy, as TOML [default: list those on record]
    #[arg(value_name = "FILE.toml", conflicts_with = "example")]
    file: Option<PathBuf>,
    /// The example that ships with the program. Its figures are ours, and no administrator's
    #[arg(long)]
    example: bool,
    /// Print the example as a file to edit, and record nothing
    #[arg(long, requires = "example")]
    print: bool,
}

fn read(file: &TomlFile) -> Outcome<Event> {
    let event = Event::from(file.read::<Policy>()?);
    event.validate().map_err(|fault| file.locate(fault))?;
    Ok(event)
}

pub fn example() -> Outcome<Event> {
    read(&TomlFile::parse("the example policy", EXAMPLE)?)
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let policy = match args.file {
        _ if args.print => return context.print(|out| out.write_all(EXAMPLE.as_bytes())),
        Some(path) => read(&read_toml(&path)?)?,
        None if args.example => example()?,
        None => {
            let mut query = EventQuery::default();
            query.kinds = vec![Kind::Policy];
            return context.answer(|view| view.events(&query));
        }
    };
    context.show(&context.write(|transaction| Ok(transaction.append([policy.clone().into()])?))?)
}
