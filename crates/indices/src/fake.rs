//! A log in memory, for testing families without a ledger.

use crate::{Catalogue, Cell, Halt, Lane, Market, Observation, Request, Shared, State, Step, Table, presets};
use crate::{Unreadable, Upstream};
use index_ledger_events::facts::Facts;
use index_ledger_events::{Cause, Correction, Event, IndexCode, Prices, Record, Seq, Series, json};
use index_ledger_finance::{At, Date, Instant, Number};
use std::{collections::BTreeMap, sync::Arc};

/// Events, and the closes published from them. Each zone is UTC, and each calendar closes only at weekends,
/// until an event says otherwise.
#[derive(Clone, Default)]
pub struct FakeMarket {
    events: Vec<Event>,
    facts: Facts,
    observations: BTreeMap<(Lane, Series), Vec<Observation>>,
    published: BTreeMap<IndexCode, Vec<(State, Seq)>>,
}

pub fn number(text: &str) -> Number {
    text.parse().unwrap()
}

impl FakeMarket {
    /// With a preset from a base date, after replacing some of its text.
    pub fn with_preset(name: &str, base_date: &str, edits: &[(&str, &str)]) -> Self {
        let mut market = Self::default();
        market.define(name, base_date, edits);
        market
    }

    pub fn define(&mut self, preset: &str, base_date: &str, edits: &[(&str, &str)]) {
        let text = edits.iter().fold(presets::text(preset).unwrap().to_owned(), |text, (old, new)| {
            assert!(text.contains(old), "the preset has no `{old}`");
            text.replace(old, new)
        });
        let mut file: serde_json::Value = toml::from_str(&text).unwrap();
        file["base_date"] = base_date.into();
        for definition in presets::versions(&file).unwrap() {
            self.record(definition.into(), None);
        }
        let Ok(catalogue) = Catalogue::new(&self.facts) else { return };
        for spec in catalogue.all().iter().map(|lineage| &lineage.latest().spec) {
            if self.facts.zone(&spec.conventions.zone).is_none() {
                self.add(&format!(r#"{{"type":"time_zone","name":"{}","changes":[]}}"#, spec.conventions.zone));
            }
            for name in spec.other_calendars.iter().chain([&spec.conventions.calendar]) {
                if self.facts.calendar(name).is_none() {
                    let span = r#""from":"1900-01-01","to":"2100-01-01","holidays":[],"built_in":true"#;
                    self.add(&format!(r#"{{"type":"calendar","name":"{name}",{span}}}"#));
                }
            }
        }
    }

    /// Appends one event, given as JSON.
    pub fn add(&mut self, line: &str) -> Seq {
        let entry = json::read_entry(line).unwrap_or_else(|error| panic!("{line}: {error}"));
        self.record(entry.event, entry.source)
    }

    /// Appends a close or a tick.
    pub fn quote(&mut self, series: &str, at: &str, price: &str) -> Seq {
        self.add(&format!(r#"{{"type":"quote","series":"{series}","at":"{at}","price":"{price}"}}"#))
    }

    pub fn fixing(&mut self, series: &str, at: &str, rate: &str) -> Seq {
        self.add(&format!(r#"{{"type":"fixing","series":"{series}","at":"{at}","rate":"{rate}"}}"#))
    }

    /// Replaces an original event, or withdraws it.
    pub fn correct(&mut self, original: Seq, line: Option<&str>) -> Seq {
        let now = line.map(|line| json::read_entry(line).unwrap().event);
        let (was, seq) = (self.events[original.0 as usize - 1].clone(), self.position().next());
        if let Some(observation) = self.observations.values_mut().flatten().find(|it| it.original == original) {
            let prices = now.as_ref().and_then(observed).map_or(observation.prices, |it| it.3);
            *observation = Observation { seq, prices, withdrawn: now.is_none(), ..observation.clone() };
        }
        let (cause, reason) = (Cause::InputError, "wrong".parse().unwrap());
        self.record(Correction { supersedes: original, original, was, now, cause, reason }.into(), None)
    }

    fn record(&mut self, event: Event, source: Option<index_ledger_events::Source>) -> Seq {
        let (seq, source) = (self.position().next(), source.unwrap_or_default());
        if let Some((lane, series, at, prices)) = observed(&event) {
            let rows = self.observations.entry((lane, series)).or_default();
            let place = rows.partition_point(|row| row.at.start() <= at.start());
            rows.insert(
                place,
                Observation { seq, original: seq, at, source: source.clone(), prices, withdrawn: false },
            );
        }
        self.events.push(event.clone());
        self.facts.apply(&Arc::new(Record {
            seq,
            known_at: Instant::MAX,
            asserted: false,
            appended_at: Instant::MAX,
            actor: "operations".parse().unwrap(),
            source,
            origin: None,
            row: None,
            content: None,
            event,
        }));
        seq
    }

    /// Each day from the last publication before `at`, with the last explained.
    fn chain(&self, code: &str, at: At) -> Result<Vec<Step>, Halt> {
        let catalogue = Catalogue::new(&self.facts).unwrap();
        let (lineage, shared) = (catalogue.get(code).unwrap(), Shared::default());
        let last = match at {
            At::Date(date) => date,
            At::Instant(instant) => lineage.latest().clock(&self.facts)?.1.date_at(instant),
        };
        let mut previous = self.published.get(code).into_iter().flatten().rfind(|it| it.0.date < last).cloned();
        let mut steps = Vec::new();
        while let Some(date) =
            lineage.next_day(&self.facts, previous.as_ref().map(|it| it.0.date))?.filter(|date| *date <= last)
        {
            let instant = Some(at.start()).filter(|_| date == last && at != date.into());
            let step = |detail| {
                let request = Request { instant, detail, ..Request::close(date, &shared) };
                lineage.on(date).step(self, previous.as_ref().map(|(state, position)| (state, *position)), &request)
            };
            let mut plain = step(crate::Detail::None)?;
            if date == last {
                let explained = step(crate::Detail::Full)?;
                assert_eq!((&plain.state, plain.flags), (&explained.state, explained.flags), "explaining changed it");
                plain = explained;
            }
            previous = Some((plain.state.clone(), self.position()));
            steps.push(plain);
        }
        Ok(steps)
    }

    /// The close of a date, or the level at a time, with its explanation.
    pub fn try_at(&self, code: &str, at: &str) -> Result<Step, Halt> {
        Ok(self.chain(code, at.parse().unwrap())?.pop().unwrap())
    }

    pub fn at(&self, code: &str, at: &str) -> Step {
        self.try_at(code, at).unwrap()
    }

    /// Fixes every index's state through a date, as the days after it will chain from it.
    pub fn publish(&mut self, through: &str) {
        let through: Date = through.parse().unwrap();
        for lineage in Catalogue::new(&self.facts).unwrap().all() {
            let (steps, position) = (self.chain(lineage.code.as_str(), through.into()), self.position());
            let states = steps.into_iter().flatten().map(|step| (step.state, position));
            self.published.entry(lineage.code.clone()).or_default().extend(states);
        }
    }

    /// The same events, with nothing published.
    pub fn recomputed(&self) -> Self {
        Self { published: BTreeMap::new(), ..self.clone() }
    }
}

fn observed(event: &Event) -> Option<(Lane, Series, At, Prices)> {
    match event {
        Event::Quote(quote) => {
            let lane = if matches!(quote.at, At::Date(_)) { Lane::Close } else { Lane::Tick };
            Some((lane, quote.series.clone(), quote.at, quote.prices().ok()?))
        }
        Event::Fixing(it) => Some((Lane::Fixing, it.series.clone(), it.at.into(), Prices::Single(it.rate.0))),
        _ => None,
    }
}

impl Market for FakeMarket {
    fn position(&self) -> Seq {
        Seq(self.events.len() as u64)
    }

    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn latest(&self, lane: Lane, series: &Series, from: Instant, to: Instant) -> Result<Vec<Observation>, Unreadable> {
        let rows = self.range(lane, series, from, to)?;
        Ok(rows.chunk_by(|a, b| a.at == b.at).next_back().unwrap_or_default().to_vec())
    }

    fn range(&self, lane: Lane, series: &Series, from: Instant, to: Instant) -> Result<Vec<Observation>, Unreadable> {
        let rows = self.observations.get(&(lane, series.clone())).into_iter().flatten();
        Ok(rows.filter(|row| (from..=to).contains(&row.at.start())).cloned().collect())
    }

    fn upstream(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>, Unreadable> {
        Ok(self.chain(index.as_str(), at).unwrap().pop().map(|step| {
            let at = if matches!(at, At::Date(_)) { step.state.date.into() } else { at };
            Upstream { at, level: step.level(), flags: step.flags, seq: None }
        }))
    }

    fn upstream_path(&self, index: &IndexCode, from: Instant, to: Instant) -> Result<Vec<Upstream>, Unreadable> {
        let inputs = Catalogue::new(&self.facts).unwrap().get(index.as_str()).unwrap().latest().inputs(&self.facts);
        let mut times = std::collections::BTreeSet::new();
        for series in &inputs.quotes {
            times.extend(self.range(Lane::Tick, series, from, to)?.iter().map(|tick| tick.at.start()));
        }
        times.into_iter().filter_map(|time| self.upstream(index, time.into()).transpose()).collect()
    }
}

impl Step {
    /// The level, rounded and without trailing zeros.
    pub(crate) fn figure(&self, decimals: u32) -> String {
        self.level().unwrap().value().round(decimals).trimmed().to_string()
    }

    /// A term of the explanation, likewise.
    pub(crate) fn term(&self, name: &str, decimals: u32) -> String {
        shown(&self.trace.as_ref().unwrap().terms.iter().find(|term| term.name == name).unwrap().value, decimals)
    }

    /// A column of the explanation's tables, to six decimals. Empty if there is no such table.
    pub(crate) fn column(&self, table: &str, column: &str) -> Vec<String> {
        let trace = self.trace.as_ref().unwrap();
        let cells = |table: &Table| {
            let place = table.columns.iter().position(|name| name == column).unwrap();
            table.rows.iter().map(|row| shown(&row[place], 6)).collect()
        };
        trace.workings.iter().chain(&trace.holdings).find(|it| it.name == table).map(cells).unwrap_or_default()
    }
}

fn shown(cell: &Cell, decimals: u32) -> String {
    match cell {
        Cell::Number(number) => number.round(decimals).trimmed().to_string(),
        other => other.to_string(),
    }
}
