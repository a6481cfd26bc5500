//! The commands. Each module has an `Args`, whose comment is its help, and a `run`.

use crate::context::Context;
use crate::failure::{Outcome, tell};
use index_ledger_core::{LevelView, View};
use index_ledger_import::Input;
use index_ledger_report::Present;
use std::path::{Path, PathBuf};

macro_rules! commands {
    ($($heading:literal: $($variant:ident($module:ident)),+;)+) => {
        /// Each heading of the help, and how many commands come under it.
        pub const GROUPS: &[(&str, usize)] = &[$(($heading, [$(stringify!($variant)),+].len())),+];

        #[derive(clap::Subcommand)]
        pub enum Command {
            $($($variant(Box<$module::Args>),)+)+
        }

        impl Command {
            pub fn run(self, context: &Context) -> Outcome {
                match self {
                    $($(Self::$variant(args) => $module::run(*args, context),)+)+
                }
            }
        }
    };
}

mod append;
mod audit;
mod carry_forward;
mod cease;
mod checkpoint;
mod committee;
mod complaint;
mod completions;
mod copy;
mod correct;
mod decisions;
mod define;
mod deliver;
mod demo;
mod exception;
mod explain;
mod export;
mod impact;
mod import;
mod indices;
mod init;
mod key;
mod levels;
mod log;
mod migrate;
mod notice;
mod original;
mod policy;
mod prove;
mod publish;
mod reading;
mod rebalance;
mod reconcile;
mod repair;
mod replay;
mod report;
mod restate;
mod sample;
mod series;
mod serve;
mod show;
mod sign;
mod state;
mod status;
mod token;
mod verify;
mod witness;
mod writer;

pub use {complaint::Fetched, key::KeyPair, report::Written, witness::Witnessed};
pub use {migrate::Plan, policy::example as example_policy};

// In the order that help lists them.
commands! {
    "Every day": Status(status), Import(import), Append(append), Publish(publish), Deliver(deliver), Serve(serve);
    "Looking things up":
        Indices(indices), Levels(levels), State(state), Explain(explain), Series(series), Log(log), Show(show),
        Original(original);
    "Operations, when an input is wrong":
        Correct(correct), Impact(impact), Restate(restate), CarryForward(carry_forward), Notice(notice),
        Exception(exception);
    "The committee and compliance":
        Decisions(decisions), Sign(sign), Rebalance(rebalance), Complaint(complaint), Policy(policy),
        Committee(committee), Cease(cease);
    "Auditors and regulators":
        Replay(replay), Audit(audit), Report(report), Reconcile(reconcile), Verify(verify), Export(export),
        Checkpoint(checkpoint), Prove(prove), Witness(witness);
    "Setting up and upkeep":
        Demo(demo), Init(init), Define(define), Migrate(migrate), Key(key), Writer(writer), Token(token), Copy(copy),
        Repair(repair), Completions(completions);
}

/// The choice among a date's three levels.
#[derive(clap::Args)]
struct ViewChoice {
    /// official (as it stands, then provisional days), first (as first published) or recomputed (from the base date,
    /// with all that is now known)
    #[arg(long, value_name = "VIEW", default_value = "official")]
    view: LevelView,
    /// Recompute under this definition, in place of any of its name that is on record. Nothing is recorded
    #[arg(long, value_name = "FILE.toml", conflicts_with = "view")]
    definition: Option<PathBuf>,
}

impl ViewChoice {
    fn ask<T>(
        &self,
        context: &Context,
        question: impl FnOnce(&View, LevelView) -> index_ledger_core::Result<T>,
    ) -> Outcome<T> {
        let Some(path) = &self.definition else { return context.ask(|view| question(view, self.view)) };
        let (versions, _) = define::Choice::of_file(path).read()?;
        let answer = context.ask(|view| question(&view.supposing(&versions)?, LevelView::Recomputed))?;
        tell(&format!("These figures are under {}, and not under the record.", path.display()));
        Ok(answer)
    }

    fn answer<T: Present>(
        &self,
        context: &Context,
        question: impl FnOnce(&View, LevelView) -> index_ledger_core::Result<T>,
    ) -> Outcome {
        context.show(&self.ask(context, question)?)
    }
}

/// A file to read, or standard input for `-`.
fn input(path: &Path) -> Input {
    if path == Path::new("-") { Input::Stdin } else { Input::File(path.into()) }
}
