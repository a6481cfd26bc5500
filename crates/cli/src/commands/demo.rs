use crate::context::Context;
use crate::demo::{self, Tip};
use crate::failure::{Failure, Outcome};
use index_ledger_core::{AsOf, Replay, Stamp, system_time};
use index_ledger_events::Seq;
use index_ledger_log::{Location, Log, LogError};
use index_ledger_report::{Present, Sheet};
use schemars::JsonSchema;
use serde::Serialize;

/// Build a ledger of generated data, replay a day of it, and suggest what to try next
///
/// It goes in ./demo-ledger unless --ledger says otherwise. If it is there already, it is left as it is.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  index-ledger demo
  index-ledger --ledger playground demo")]
pub struct Args {}

/// The demonstration ledger.
#[derive(Serialize, JsonSchema)]
pub struct Tour {
    position: Seq,
    location: String,
    story: Vec<String>,
    replay: Replay,
    next: Vec<Tip>,
}

impl Present for Tour {
    fn sheet(&self) -> Sheet {
        let (mut sheet, location) = (self.replay.sheet(), &self.location);
        let title = std::mem::replace(
            &mut sheet.title,
            format!("A ledger of GENERATED data is in {location}. No figure in it is real."),
        );
        let opening = Sheet::new("", self.position).text(&self.story).text([String::new(), title]);
        sheet.parts.splice(..0, opening.parts);
        let quoted = shlex::try_quote(location).unwrap_or_default();
        let width = self.next.iter().map(|tip| tip.command.len()).max().unwrap_or(0);
        let tips = self.next.iter().map(|tip| format!("  index-ledger {:width$}  # {}", tip.command, tip.purpose));
        sheet.text(["", "Try next:", &format!("  export INDEX_LEDGER={quoted}")]).text(tips).text([""])
    }
}

pub fn run(_: Args, context: &Context) -> Outcome {
    context.stamp()?;
    let location =
        if context.globals.ledger.is_some() { context.location() } else { Location::parse("demo-ledger".as_ref()) };
    let log = match Log::open(&location) {
        Err(LogError::NoLedger(_)) => Log::create(&location, demo::NAME, system_time().nanos())?,
        opened => opened?,
    };
    if log.genesis().name != demo::NAME {
        return Err(Failure::usage(format!(
            "{location} holds a real ledger: give --ledger a new directory for the demo"
        )));
    }
    let (ledger, mut script) = (context.over(log), demo::script()?);
    if ledger.view(AsOf::Latest)?.position() == Seq::GENESIS {
        // Its actors are made up, so no key in the environment signs for them.
        ledger.write(&Stamp::new("operations".parse()?), |transaction| script.perform(transaction, &context.bar))?;
    }
    let view = ledger.view(AsOf::Latest)?;
    let (date, indices) = demo::day_to_replay()?;
    let replay = view.replay(date, &indices)?;
    context.show(&Tour {
        position: view.position(),
        location: location.to_string(),
        story: script.story,
        replay,
        next: script.tips,
    })
}
