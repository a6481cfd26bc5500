//! What happens in the demonstration, and when.

use super::committee;
use crate::{failure::Outcome, progress::Bar};
use index_ledger_core::{PublishRequest, Stamp, Transaction};
use index_ledger_events::{Definition, Entry, Event, Prices, Quote, Source, json};
use index_ledger_finance::{At, Calendar, Date, Instant, Number, holidays};
use index_ledger_import::TomlFile;
use index_ledger_indices::presets;
use schemars::JsonSchema;
use serde::Serialize;

/// When each day's levels go out, in UTC: after every market's cut-off.
const PUBLICATION_TIME: &str = "22:30";

type Action = Box<dyn Fn(&mut Transaction) -> Outcome>;

enum Scene {
    Input(Event),
    Action { actor: &'static str, action: Action },
}

/// A command worth trying.
#[derive(Serialize, JsonSchema)]
pub struct Tip {
    pub command: String,
    pub purpose: String,
}

pub struct Script {
    /// The base date of every index.
    pub first: Date,
    /// The last day published.
    pub last: Date,
    /// Seeded, so that every demonstration has the same figures.
    pub random: fastrand::Rng,
    pub story: Vec<String>,
    pub tips: Vec<Tip>,
    definitions: Vec<Definition>,
    scenes: Vec<(Instant, Scene)>,
}

/// A time of day in UTC.
pub fn at(date: Date, time: &str) -> Outcome<Instant> {
    Ok(Instant::utc(date, time.parse()?))
}

impl Script {
    pub fn new(first: Date, last: Date) -> Self {
        let (story, tips, definitions, scenes) = Default::default();
        Self { first, last, random: fastrand::Rng::with_seed(2024), story, tips, definitions, scenes }
    }

    /// The business days of a built-in calendar from the first day to the last.
    pub fn days(&self, calendar: &str) -> Vec<Date> {
        let holidays = holidays::built_in(calendar).map(|calendar| calendar.holidays).unwrap_or_default();
        Calendar::with_holidays(holidays).business_days(self.first, self.last).collect()
    }

    /// A step of a random walk: bell-shaped, and within three times `size` of zero.
    pub fn shock(&mut self, size: Number) -> Number {
        let thousandths: i32 = (0..3).map(|_| self.random.i32(-1000..=1000)).sum();
        size * Number::new(thousandths.into(), 3)
    }

    /// Defines the indices of a definition file or a preset's text: all, or only some.
    pub fn define(&mut self, toml: &str, only: &[&str]) -> Outcome {
        for version in presets::versions(TomlFile::parse("the demo's definition", toml)?.value())? {
            let only = only.iter().map(|scope| scope.parse()).collect::<Result<_, _>>()?;
            self.definitions.push(Definition { base_date: self.first, only, ..version });
        }
        Ok(())
    }

    /// An input that the feed delivers at a time. Its source is `generated`.
    pub fn input(&mut self, known: Instant, event: impl Into<Event>) {
        self.scenes.push((known, Scene::Input(event.into())));
    }

    /// The same, from a line of JSON.
    pub fn json(&mut self, known: Instant, line: &str) -> Outcome {
        self.input(known, json::read_entry(line)?.event);
        Ok(())
    }

    /// The same, for a quote.
    pub fn quote(&mut self, known: Instant, series: &str, at: impl Into<At>, prices: Prices) -> Outcome {
        self.input(known, Quote::new(series.parse()?, at.into(), prices));
        Ok(())
    }

    /// Something that someone does at a time.
    pub fn act(&mut self, time: Instant, actor: &'static str, action: impl Fn(&mut Transaction) -> Outcome + 'static) {
        self.scenes.push((time, Scene::Action { actor, action: Box::new(action) }));
    }

    pub fn tip(&mut self, command: &str, purpose: &str) {
        self.tips.push(Tip { command: command.into(), purpose: purpose.into() });
    }

    /// Records it all, publishing every evening.
    pub fn perform(&mut self, transaction: &mut Transaction, bar: &Bar) -> Outcome {
        let stamp = |actor: &str, time: Instant| {
            Ok::<_, crate::failure::Failure>(Stamp::new(actor.parse()?).known_at(time.into()))
        };
        self.scenes.sort_by_key(|(time, _)| *time);
        let start =
            self.scenes.first().map_or(Instant::start_of(self.first), |(time, _)| Instant::start_of(time.utc_date()));
        transaction.restamp(&stamp("operations", start)?)?;
        committee::register(transaction)?;
        transaction.append(self.definitions.iter().map(|definition| Event::from(definition.clone()).into()))?;

        let (source, mut rest): (Source, _) = ("generated".parse()?, &self.scenes[..]);
        let end = self.scenes.last().map_or(self.last, |(time, _)| time.utc_date().plus_days(1));
        for day in start.utc_date().through(end) {
            let (evening, due);
            evening = at(day, PUBLICATION_TIME)?;
            (due, rest) = rest.split_at(rest.partition_point(|(time, _)| *time <= evening));
            for run in due.chunk_by(|a, b| matches!((&a.1, &b.1), (Scene::Input(_), Scene::Input(_)))) {
                if let [(time, Scene::Action { actor, action })] = run {
                    transaction.restamp(&stamp(actor, *time)?)?;
                    action(transaction)?;
                    committee::sign_proposals(transaction, *time)?;
                    continue;
                }
                transaction.restamp(&stamp("feed", evening)?)?;
                transaction.append(run.iter().filter_map(|(time, scene)| match scene {
                    Scene::Input(event) => {
                        Some(Entry { source: Some(source.clone()), known_at: Some(*time), ..event.clone().into() })
                    }
                    Scene::Action { .. } => None,
                }))?;
                committee::sign_proposals(transaction, run.last().map_or(evening, |(time, _)| *time))?;
            }
            if day <= self.last {
                transaction.restamp(&stamp("calculator", evening)?)?;
                let mut request = PublishRequest::new(Vec::new(), day);
                request.skip_absent = true;
                transaction.publish(&request)?;
            }
            bar.show(
                "generating",
                (day - start.utc_date()).unsigned_abs().into(),
                (end - start.utc_date()).unsigned_abs().into(),
            );
        }
        Ok(())
    }
}
