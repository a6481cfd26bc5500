use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_core::Appended;
use index_ledger_events::facts::Fact;
use index_ledger_events::{Definition, Event, IndexCode, Label, Scope, Seq, listed};
use index_ledger_finance::Date;
use index_ledger_import::{TomlFile, read_toml};
use index_ledger_indices::{Index, presets};
use index_ledger_report::{Present, Sheet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// Record a definition of some indices, or a change of its method
///
/// The built-in calendars and time zones that it needs are copied into the log with it. A later version of a
/// definition is a change of method: it gives `announced`, `effective` and `reason`, and earlier days still replay
/// under the earlier version.
#[derive(clap::Args)]
#[command(after_help = format!("Presets: {}

Examples:
  index-ledger define --preset leveraged --base-date 2008-01-02
  index-ledger define --preset leveraged --only 'FTSE100-LEV*'
  index-ledger define --preset equity --print > mine.toml
  index-ledger define mine.toml", presets::PRESETS.iter().map(|it| it.0).collect::<Vec<_>>().join(", ")))]
pub struct Args {
    #[command(flatten)]
    choice: Choice,
    /// Print the preset as a file to edit, and record nothing
    #[arg(long, requires = "preset", conflicts_with_all = ["base_date", "only"])]
    print: bool,
}

/// A preset or a definition file.
#[derive(clap::Args, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    /// A definition, as TOML
    #[arg(value_name = "FILE.toml", required_unless_present = "preset", conflicts_with = "preset")]
    pub file: Option<PathBuf>,
    /// A definition that ships with the program
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,
    /// The first day, in place of the definition's own
    #[arg(long, value_name = "DATE")]
    base_date: Option<Date>,
    /// Keep only the indices with these codes or patterns
    #[arg(long, value_name = "INDEX", value_delimiter = ',')]
    #[serde(default)]
    only: Vec<Scope>,
}

impl Choice {
    pub fn of_file(path: &std::path::Path) -> Self {
        Self { file: Some(path.into()), preset: None, base_date: None, only: Vec::new() }
    }

    /// Its versions, each checked as far as it can be without the log, and their indices.
    pub fn read(&self) -> Outcome<(Vec<Definition>, Vec<IndexCode>)> {
        let file = match (&self.file, &self.preset) {
            (Some(path), None) => read_toml(path)?,
            (None, Some(name)) => TomlFile::parse(&format!("the preset {name}"), presets::text(name)?)?,
            _ => return Err(Failure::usage("a definition needs `preset` or `file`, but not both")),
        };
        let (mut versions, mut codes) =
            (presets::versions(file.value()).map_err(|fault| file.locate(fault))?, Vec::new());
        for version in &mut versions {
            version.base_date = self.base_date.unwrap_or(version.base_date);
            if !self.only.is_empty() {
                version.only.clone_from(&self.only);
            }
            let (seq, value) = (Seq::GENESIS, version.clone().into());
            let indices = Index::compile(&Fact { seq, original: seq, since: seq, until: None, value });
            codes = indices.map_err(|fault| file.locate(fault))?.into_iter().map(|index| index.spec.code).collect();
        }
        Ok((versions, codes))
    }
}

/// A definition just recorded.
#[derive(Serialize, JsonSchema)]
pub struct Defined {
    #[serde(flatten)]
    appended: Appended,
    definition: Option<Label>,
    indices: Vec<IndexCode>,
}

impl Present for Defined {
    fn sheet(&self) -> Sheet {
        let indices = format!("{}: {}", self.indices.len(), listed(&self.indices));
        Sheet::new("", self.appended.position)
            .fields([("definition", self.definition.as_ref().into()), ("indices", indices.into())])
            .then(self.appended.sheet())
    }
}

pub fn run(args: Args, context: &Context) -> Outcome {
    if let Some(name) = args.choice.preset.as_ref().filter(|_| args.print) {
        let text = presets::text(name)?;
        return context.print(|out| out.write_all(text.as_bytes()));
    }
    let (versions, indices) = args.choice.read()?;
    let entries = versions.iter().map(|version| Event::from(version.clone()).into());
    let appended = context.write(|transaction| Ok(transaction.append(entries.clone())?))?;
    context.show(&Defined { appended, definition: versions.first().map(|first| first.name.clone()), indices })
}
