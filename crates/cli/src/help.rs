//! The first page of help, with the commands grouped by who needs them.

use crate::{Cli, commands::GROUPS};
use clap::{Command, CommandFactory};

/// The command line. clap lists commands under one heading, so each group is laid out as if it were a program.
pub fn command() -> Command {
    let root = Cli::command();
    let mut rest = root.get_subcommands();
    let width = root.get_subcommands().map(|it| it.get_name().len()).max().unwrap_or(0);
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (heading, count) in GROUPS {
        let listed = |it: &Command| {
            Command::new(format!("{:width$}", it.get_name())).about(it.get_about().cloned().unwrap_or_default())
        };
        let mut group = Command::new("group").subcommands(rest.by_ref().take(*count).map(listed));
        group = group.disable_help_subcommand(true).help_template("{subcommands}").max_term_width(110);
        template += &format!("\n{heading}:\n{}", group.render_help());
    }
    drop(rest);
    root.help_template(template + "\nGlobal options:\n{options}{after-help}")
}
