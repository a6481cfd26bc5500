use crate::context::Context;
use crate::failure::{Failure, Outcome};
use index_ledger_core::{Amendment, Replacement, Target, system_time};
use index_ledger_events::{Cause, Event, Seq, Series, Source, Text};
use index_ledger_finance::{At, Number};
use index_ledger_import::Import;
use std::path::{Path, PathBuf};

/// Replace or withdraw a recorded input
///
/// The correction is a new event, which names the one it supersedes. No published level changes until it is
/// restated. For a whole corrected file, see `import --correct`.
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  index-ledger correct FTSE100 --at 2011-08-05 --value 5246.99 --reason 'Vendor sent the wrong day'
  index-ledger correct FTSE100 --at 2011-08-05 --value 5246.99 --dry-run
  index-ledger correct --seq 1042 --withdraw --reason 'Test data'
  index-ledger correct --seq 311 --with dividend.jsonl --reason 'Amount amended by the issuer'"
)]
#[command(group = clap::ArgGroup::new("replacement").required(true).multiple(true))]
pub struct Args {
    /// The series of a quote or fixing
    #[arg(required_unless_present = "seq")]
    series: Option<Series>,
    /// Its date, or a tick's time
    #[arg(long, value_name = "DATE|TIME", required_unless_present = "seq")]
    at: Option<At>,
    /// Its source, if several gave one
    #[arg(long, value_name = "NAME")]
    source: Option<Source>,
    /// Or any input, by its sequence number
    #[arg(long)]
    seq: Option<Seq>,
    /// The right price, or rate in percent
    #[arg(long, value_name = "NUMBER", group = "replacement")]
    value: Option<Number>,
    /// The right bid
    #[arg(long, value_name = "NUMBER", group = "replacement")]
    bid: Option<Number>,
    /// The right offer
    #[arg(long, value_name = "NUMBER", group = "replacement")]
    offer: Option<Number>,
    /// The right event, as one line of JSON; or the right definition, as TOML
    #[arg(long, value_name = "FILE", group = "replacement", conflicts_with_all = ["value", "bid", "offer"])]
    with: Option<PathBuf>,
    /// Put nothing in its place
    #[arg(long, group = "replacement", conflicts_with_all = ["value", "bid", "offer", "with"])]
    withdraw: bool,
    /// Why
    #[arg(long, value_name = "TEXT", required_unless_present = "dry_run")]
    reason: Option<Text>,
    /// The class of error, for the policy: input_error, late_input, corporate_action, reference_data, methodology
    /// or judgement [default: the usual one for the kind of event]
    #[arg(long)]
    cause: Option<Cause>,
    /// Show its impact, and record nothing
    #[arg(long)]
    dry_run: bool,
}

fn event_in(path: &Path) -> Outcome<Event> {
    let mut events: Vec<Event> = Vec::new();
    let not_one = || Failure::usage(format!("{} must hold exactly one event", path.display()));
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        events.extend(super::define::Choice::of_file(path).read()?.0.into_iter().map(Event::from));
    } else {
        Import::events(super::input(path))?.read(|entries, _| {
            events.extend(entries.into_iter().map(|entry| entry.event));
            if events.len() > 1 { Err(not_one()) } else { Ok(()) }
        })?;
    }
    events.pop().filter(|_| events.is_empty()).ok_or_else(not_one)
}

impl Args {
    fn amendment(&self) -> Outcome<Amendment> {
        let target = match (self.seq, self.series.clone().zip(self.at)) {
            (Some(seq), _) => Target::Event(seq),
            (None, Some((series, at))) => Target::Observation { series, at, source: self.source.clone() },
            (None, None) => return Err(Failure::usage("name a series and --at, or give --seq")),
        };
        let replacement = match &self.with {
            Some(path) => Replacement::Event(event_in(path)?),
            None if self.withdraw => Replacement::Withdrawn,
            None => Replacement::Figures { value: self.value, bid: self.bid, offer: self.offer },
        };
        let mut amendment =
            Amendment::new(target, replacement, self.reason.clone().map_or_else(|| "dry run".parse(), Ok)?);
        amendment.cause = self.cause;
        Ok(amendment)
    }

    /// A sequence number given with a series or a time must agree with them.
    fn check_against(&self, view: &index_ledger_core::View) -> index_ledger_core::Result<()> {
        let Some(seq) = self.seq else { return Ok(()) };
        let record = view.record(seq)?;
        let agrees = self.series.as_ref().is_none_or(|series| record.event.subject() == Some(series.as_str()))
            && self.at.is_none_or(|at| record.event.at() == Some(at))
            && self.source.as_ref().is_none_or(|source| *source == record.source);
        let other = || {
            index_ledger_core::Error::Invalid(format!("#{seq} is of another series, time or source: see `show {seq}`"))
        };
        agrees.then_some(()).ok_or_else(other)
    }
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let amendment = args.amendment()?;
    if args.dry_run {
        let (actor, now) = (context.actor()?, system_time());
        let time = context.globals.known_at.map_or(now, |time| time.end().min(now));
        return context
            .answer(|view| args.check_against(view).and_then(|()| view.impact_of(&amendment, actor, time, &[])));
    }
    context.show(&context.write(|transaction| {
        args.check_against(&transaction.view()?)?;
        Ok(transaction.correct(&amendment)?)
    })?)
}
