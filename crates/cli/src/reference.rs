//! The command reference and the JSON Schemas, generated from the commands and types themselves.

use index_ledger_core as core;
use index_ledger_events::input_schema;
use schemars::{JsonSchema, Schema, generate::SchemaSettings};
use std::fmt::Write;

/// `docs/commands.md`.
pub fn command_reference() -> String {
    let mut page = "# Commands\n\nThis page is generated from `--help`.\n".to_owned();
    let mut root = crate::help::command().term_width(110);
    root.build();
    describe(&mut page, &root, true);
    page
}

fn describe(page: &mut String, command: &clap::Command, is_root: bool) {
    let name = command.get_bin_name().unwrap_or(command.get_name());
    let mut plain = command.clone().mut_args(|arg| if arg.is_global_set() && !is_root { arg.hide(true) } else { arg });
    if let Some(about) = command.get_long_about() {
        plain = plain.about(about.clone());
    }
    let help = plain.term_width(110).render_help().to_string();
    let help: Vec<_> = help.lines().map(str::trim_end).filter(|line| is_root || !line.contains("-h, --help")).collect();
    let _ = write!(
        page,
        "\n## {}\n\n```text\n{}\n```\n",
        name.trim_start_matches("index-ledger "),
        help.join("\n").trim_end()
    );
    command.get_subcommands().filter(|it| it.get_name() != "help").for_each(|it| describe(page, it, false));
}

fn output<T: JsonSchema>() -> Schema {
    SchemaSettings::default().for_serialize().into_generator().into_root_schema_for::<T>()
}

/// Each file of `schemas/`, by its path there without the extension.
pub fn schemas() -> Vec<(String, Schema)> {
    let inputs = [
        ("event", input_schema::entry()),
        ("definition", input_schema::as_written(schemars::schema_for!(index_ledger_events::Definition))),
        ("policy", input_schema::as_written(schemars::schema_for!(index_ledger_events::Policy))),
        ("mapping", schemars::schema_for!(index_ledger_import::Options)),
        ("migration-plan", schemars::schema_for!(crate::commands::Plan)),
    ];
    let outputs = [
        ("append", output::<core::Appended>()),
        ("audit", output::<core::Audit>()),
        ("checkpoint", output::<core::SignedCheckpoint>()),
        ("committee", output::<core::Sitting>()),
        ("complaint", output::<core::ComplaintShown>()),
        ("complaint-fetch", output::<crate::commands::Fetched>()),
        ("complaint-investigate", output::<core::Investigation>()),
        ("complaint-list", output::<core::Complaints>()),
        ("copy", output::<core::Copied>()),
        ("correct", output::<core::Corrected>()),
        ("decision", output::<core::DecisionDetail>()),
        ("signing", output::<core::Signing>()),
        ("decisions", output::<core::Decisions>()),
        ("define-dry-run", output::<core::Trial>()),
        ("deliver", output::<index_ledger_report::Manifest>()),
        ("export", output::<core::Exported>()),
        ("export-tables", output::<index_ledger_report::Tables>()),
        ("explain", output::<core::Explanation>()),
        ("impact", output::<core::Impact>()),
        ("import", output::<index_ledger_report::Imported>()),
        ("indices", output::<core::Indices>()),
        ("key", output::<crate::commands::KeyPair>()),
        ("levels", output::<core::Levels>()),
        ("log", output::<core::Events>()),
        ("migrate", output::<core::Migrated>()),
        ("notice", output::<core::Notice>()),
        ("original", output::<index_ledger_report::SourceRow>()),
        ("original-list", output::<index_ledger_report::Originals>()),
        ("prove", output::<core::Proof>()),
        ("publish", output::<core::Publishing>()),
        ("rebalance", output::<core::Previews>()),
        ("reconcile", output::<core::Reconciliation>()),
        ("repair", output::<core::Repaired>()),
        ("replay", output::<core::Replay>()),
        ("report", output::<core::Report>()),
        ("report-output", output::<crate::commands::Written>()),
        ("restate", output::<core::Decided>()),
        ("series", output::<core::SeriesValues>()),
        ("show", output::<core::Shown>()),
        ("state", output::<core::IndexState>()),
        ("status", output::<core::Attention>()),
        ("verify-offline", output::<core::Checked>()),
        ("verify", output::<core::Verified>()),
        ("witness", output::<crate::commands::Witnessed>()),
        ("writer", output::<core::WriterList>()),
    ];
    let within = |folder: &'static str| move |(name, schema): (&str, Schema)| (format!("{folder}/{name}"), schema);
    let settings =
        index_ledger_indices::settings_schemas().map(|(name, schema)| (name, input_schema::as_written(schema)));
    let settings = settings.map(within("settings"));
    inputs.into_iter().map(within("input")).chain(settings).chain(outputs.into_iter().map(within("output"))).collect()
}
