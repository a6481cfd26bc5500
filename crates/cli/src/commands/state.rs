use crate::{context::Context, failure::Outcome};
use index_ledger_finance::At;

/// Show an index at a close or an instant: level, constituents, weights and analytics
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger state GOV-GB-TR --at 2026-06-15
  index-ledger state FTSE100-LEV2 --at 2008-09-18T11:30:00+01:00 --known-at 2008-09-18")]
pub struct Args {
    #[command(flatten)]
    moment: Moment,
}

/// One level of one index.
#[derive(clap::Args)]
pub struct Moment {
    /// The index's code
    pub index: String,
    /// A date for its close, or a time with its offset for the real-time level
    #[arg(long, value_name = "DATE|TIME")]
    pub at: At,
    #[command(flatten)]
    pub(super) choice: super::ViewChoice,
}

pub fn run(Args { moment }: Args, context: &Context) -> Outcome {
    moment.choice.answer(context, |view, which| view.state(&moment.index, moment.at, which))
}
