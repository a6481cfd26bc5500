use crate::{context::Context, failure::Outcome};

/// Show how a level came about: the formula's terms, every input, and what was carried or disregarded
///
/// A published level is explained from the prefix that it pins. --view recomputed explains the one that follows from
/// all that is now known.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger explain FTSE100-LEV2 --at 2008-09-18
  index-ledger explain FTSE100-LEV4 --at 2011-08-05 --view first")]
pub struct Args {
    #[command(flatten)]
    moment: super::state::Moment,
}

pub fn run(Args { moment }: Args, context: &Context) -> Outcome {
    moment.choice.answer(context, |view, which| view.explain(&moment.index, moment.at, which))
}
