use crate::context::Context;
use crate::failure::{Failure, Outcome, tell};
use index_ledger_core::Appended;
use index_ledger_events::facts::Fact;
use index_ledger_events::{Definition, Event, IndexCode, Invalid, Label, Scope, Seq, listed};
use index_ledger_finance::Date;
use index_ledger_import::{TomlFile, read_toml};
use index_ledger_indices::{Index, presets};
use index_ledger_report::{Present, Sheet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeSet, path::PathBuf};

/// Record a definition of some indices, or a change of its method
///
/// The built-in calendars and time zones that it needs are copied into the log with it. A later version of a
/// definition is a change of method: it gives `announced`, `effective` and `reason`, and earlier days still replay
/// under the earlier version. With --dry-run it is only tried.
#[derive(clap::Args)]
#[command(after_help = format!("Presets: {}

Examples:
  index-ledger define --preset leveraged --base-date 2008-01-02
  index-ledger define --preset leveraged --only 'FTSE100-LEV*'
  index-ledger define --preset equity --print > mine.toml
  index-ledger define mine.toml --dry-run
  index-ledger define mine.toml", presets::PRESETS.iter().map(|it| it.0).collect::<Vec<_>>().join(", ")))]
pub struct Args {
    #[command(flatten)]
    choice: Choice,
    /// Print it as a file to edit, and record nothing
    #[arg(long)]
    print: bool,
    /// Recompute its indices from the inputs on record, beside those of the version in force, and record nothing
    #[arg(long, conflicts_with = "print")]
    dry_run: bool,
    /// The day from which a dry run applies it [default: its effective date if the inputs reach that, else the base
    /// date]
    #[arg(long, value_name = "DATE", requires = "dry_run")]
    from: Option<Date>,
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

    fn toml(&self) -> Outcome<TomlFile> {
        match (&self.file, &self.preset) {
            (Some(path), None) => Ok(read_toml(path)?),
            (None, Some(name)) => Ok(TomlFile::parse(&format!("the preset {name}"), presets::text(name)?)?),
            _ => Err(Failure::usage("a definition needs `preset` or `file`, but not both")),
        }
    }

    /// Its versions, each checked as far as it can be without the log, and their indices.
    pub fn read(&self) -> Outcome<(Vec<Definition>, Vec<IndexCode>)> {
        self.check(&self.toml()?)
    }

    fn check(&self, file: &TomlFile) -> Outcome<(Vec<Definition>, Vec<IndexCode>)> {
        let mut versions = presets::versions(file.value()).map_err(|fault| file.locate(fault))?;
        let (mut codes, mut cautions) = (Vec::new(), BTreeSet::new());
        for (changes, version) in versions.iter_mut().enumerate() {
            version.base_date = self.base_date.unwrap_or(version.base_date);
            if !self.only.is_empty() {
                version.only.clone_from(&self.only);
            }
            let (seq, value) = (Seq::GENESIS, version.clone().into());
            let indices = Index::compile(&Fact { seq, original: seq, since: seq, until: None, value });
            let indices = indices.map_err(|fault| file.locate(where_last_given(file, changes, fault)))?;
            cautions.extend(indices.iter().filter_map(|index| index.spec.caution.clone()));
            codes = indices.into_iter().map(|index| index.spec.code).collect();
        }
        cautions.iter().for_each(|caution| tell(&format!("warning: {caution}")));
        Ok((versions, codes))
    }

    /// The file with the options written into it, and its comments kept.
    fn printed(&self) -> Outcome<String> {
        let file = self.toml()?;
        self.check(&file)?;
        let mut document: toml_edit::DocumentMut = file.text().parse().map_err(Failure::usage)?;
        let base_date = self.base_date.map(|date| ("base_date", toml_edit::Value::from(date.to_string())));
        let only = (!self.only.is_empty()).then(|| ("only", self.only.iter().map(Scope::as_str).collect()));
        for (key, value) in base_date.into_iter().chain(only) {
            document[key] = toml_edit::value(value);
            // An option holds for every version.
            let changes = document.get_mut("changes").and_then(|changes| changes.as_array_of_tables_mut());
            changes.into_iter().flat_map(|changes| changes.iter_mut()).for_each(|change| _ = change.remove(key));
        }
        Ok(document.to_string())
    }
}

/// A fault in the version that follows so many `[[changes]]`, as one of the last of them to give that field.
fn where_last_given(file: &TomlFile, changes: usize, fault: Invalid) -> Invalid {
    let mut in_changes = (0..changes).rev().map(|place| format!("changes[{place}].{}", fault.field));
    Invalid { field: in_changes.find(|field| file.has_key(field)).unwrap_or(fault.field.clone()), ..fault }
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
    if args.print {
        let text = args.choice.printed()?;
        return context.print(|out| out.write_all(text.as_bytes()));
    }
    let (versions, indices) = args.choice.read()?;
    if args.dry_run {
        let trial = context.ask(|view| view.trial(&versions, args.from))?;
        context.show(&trial)?;
        return Failure::unless(trial.stopped.iter().all(|stopped| stopped.date.is_none()));
    }
    let entries = versions.iter().map(|version| Event::from(version.clone()).into());
    let appended = context.write(|transaction| Ok(transaction.append(entries.clone())?))?;
    context.show(&Defined { appended, definition: versions.first().map(|first| first.name.clone()), indices })
}
