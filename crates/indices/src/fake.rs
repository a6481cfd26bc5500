//! A log in memory, for testing families without a ledger.

use crate::reads::{Place, Recorder};
use crate::{Catalogue, Cell, Halt, Index, Market, Membership, Observation, ObservationKind, PathPoint, Query};
use crate::{Request, Roster, Shared, SoleClose, State, Step, Table, Unreadable, Upstream, Version, presets};
use index_ledger_events::facts::{Fact, Facts, Folded, History, RecordedCalendar};
use index_ledger_events::{
    CalendarName, Cause, Cessation, Correction, Definition, Event, Exception, IndexCode, Label, Prices, Record, Seq,
    Series, ZoneName, json,
};
use index_ledger_finance::{At, Date, Instant, Number, Span, Zone};
use std::{collections::BTreeMap, rc::Rc, sync::Arc};

/// Events, and the closes published from them. Each zone is UTC, and each calendar closes only at weekends,
/// until an event says otherwise.
#[derive(Clone, Default)]
pub struct FakeMarket {
    events: Vec<Event>,
    facts: Facts,
    /// Every version of the terms, ratings, reviews and actions.
    references: Vec<Fact<Event>>,
    observations: BTreeMap<(ObservationKind, Series), Vec<Observation>>,
    published: BTreeMap<IndexCode, Vec<(State, Seq)>>,
}

pub fn number(text: &str) -> Number {
    text.parse().unwrap()
}

impl FakeMarket {
    pub fn facts(&self) -> &Facts {
        &self.facts
    }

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
        self.define_from(&text, base_date);
    }

    /// Records the text of a definition file.
    pub fn define_from(&mut self, text: &str, base_date: &str) {
        let mut file: serde_json::Value = toml::from_str(text).unwrap();
        file["base_date"] = base_date.into();
        // Figures that can be worked by hand are far beyond the preset's limits, which have tests of their own.
        file["controls"] = serde_json::json!([]);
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
        let (original, value) = match &event {
            Event::Correction(correction) => (correction.original, correction.now.clone()),
            other => (seq, Some(other.clone())),
        };
        for retired in self.references.iter_mut().filter(|fact| fact.original == original && fact.stands()) {
            retired.until = Some(seq);
        }
        if let Some(value) = value.filter(|value| value.is_market_data() && observed(value).is_none()) {
            self.references.push(Fact { seq, original, since: seq, until: None, value: Arc::new(value) });
        }
        self.events.push(event.clone());
        let record = Arc::new(Record {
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
        });
        Folded::of(record, &Default::default()).iter().for_each(|folded| self.facts.apply(folded));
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
                let written = previous.as_ref().map(|it| (State::from_bytes(&it.0.to_bytes()).unwrap(), it.1));
                let fresh = Shared::default();
                let request = Request { instant, ..Request::close(date, &fresh) };
                let resumed = lineage.on(date).step(self, written.as_ref().map(|it| (&it.0, it.1)), &request)?;
                assert_eq!((&plain.state, plain.flags), (&resumed.state, resumed.flags), "a snapshot changed it");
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

fn observed(event: &Event) -> Option<(ObservationKind, Series, At, Prices)> {
    match event {
        Event::Quote(quote) => {
            let lane = if matches!(quote.at, At::Date(_)) { ObservationKind::Close } else { ObservationKind::Tick };
            Some((lane, quote.series.clone(), quote.at, quote.prices().ok()?))
        }
        Event::Fixing(it) => {
            Some((ObservationKind::Fixing, it.series.clone(), it.at.into(), Prices::Single(it.rate.0)))
        }
        _ => None,
    }
}

impl Market for FakeMarket {
    fn position(&self) -> Seq {
        Seq(self.events.len() as u64)
    }

    fn recorder(&self) -> Option<&Recorder> {
        None
    }

    fn calendar(&self, name: &CalendarName) -> Option<&RecordedCalendar> {
        self.facts.calendar(name)
    }

    fn zone(&self, name: &ZoneName) -> Option<&Zone> {
        Some(self.facts.zone(name)?.1)
    }

    fn definitions(&self, name: &Label) -> Vec<&Fact<Definition>> {
        self.facts.definitions.get(name).into_iter().flat_map(History::current).collect()
    }

    fn exceptions(&self, index: &Index, by: Date) -> Vec<&Fact<Exception>> {
        self.facts.exceptions.current().filter(|it| it.from <= by && index.is_in(&it.indices)).collect()
    }

    fn cessations(&self, index: &Index, by: Date) -> Vec<&Fact<Cessation>> {
        self.facts.cessations.current().filter(|it| it.at <= by && index.is_in(&it.indices)).collect()
    }

    fn find(&self, query: &Query, each: &mut dyn FnMut(Version)) -> Result<(), Unreadable> {
        let answers = |place: &Place| {
            place.topic == query.topic
                && place.span.overlaps(query.dates)
                && query.name.is_none_or(|name| place.is_named(name.as_str()))
        };
        for fact in &self.references {
            let has_changed = query.changed_since.is_none_or(|position| fact.stands() != fact.stood_at(position));
            if has_changed && Place::all_of(fact).iter().any(answers) {
                let Fact { seq, original, since, until, .. } = *fact;
                each(Version { seq, original, since, until, event: fact });
            }
        }
        Ok(())
    }

    fn membership(&self, index: &Label) -> Result<Membership, Unreadable> {
        let mut membership = Membership::default();
        for fact in &self.references {
            if let Event::Rebalance(review) = &**fact
                && review.index == *index
            {
                membership.shares.extend(review.constituents.iter().map(|member| member.series.clone()));
                membership.currencies.extend(review.constituents.iter().filter_map(|member| member.currency.clone()));
            }
        }
        Ok(membership)
    }

    fn latest(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>, Unreadable> {
        let rows = self.range(kind, series, span)?;
        Ok(rows.chunk_by(|a, b| a.at == b.at).next_back().unwrap_or_default().to_vec())
    }

    fn range(&self, kind: ObservationKind, series: &Series, span: Span) -> Result<Vec<Observation>, Unreadable> {
        let rows = self.observations.get(&(kind, series.clone())).into_iter().flatten();
        Ok(rows.filter(|row| span.contains(row.at.start())).cloned().collect())
    }

    fn has_any(&self, kind: ObservationKind, span: Span) -> Result<bool, Unreadable> {
        let mut rows = self.observations.iter().filter(|(key, _)| key.0 == kind).flat_map(|(_, rows)| rows);
        Ok(rows.any(|row| span.contains(row.at.start())))
    }

    fn sole_closes(&self, roster: &Arc<Roster>, date: Date) -> Result<Vec<Option<SoleClose>>, Unreadable> {
        let sole = |series| match &self.range(ObservationKind::Close, series, Span::days(date, date))?[..] {
            [only] if only.seq == only.original => Ok(Some(SoleClose { seq: only.seq, prices: only.prices })),
            _ => Ok(None),
        };
        roster.names().iter().map(sole).collect()
    }

    fn upstream(&self, index: &IndexCode, at: At) -> Result<Option<Upstream>, Unreadable> {
        Ok(self.chain(index.as_str(), at).unwrap().pop().map(|step| {
            let at = if matches!(at, At::Date(_)) { step.state.date.into() } else { at };
            Upstream { at, level: step.level(), flags: step.flags, seq: None }
        }))
    }

    fn upstream_state(&self, index: &IndexCode, today: Date) -> Result<Option<State>, Unreadable> {
        Ok(self.chain(index.as_str(), today.into()).unwrap().pop().map(|step| step.state))
    }

    fn upstream_path(&self, index: &IndexCode, span: Span) -> Result<Rc<[PathPoint]>, Unreadable> {
        let mut times = std::collections::BTreeSet::new();
        for series in &Catalogue::new(&self.facts).unwrap().get(index.as_str()).unwrap().latest().quoted(self)? {
            times.extend(self.range(ObservationKind::Tick, series, span)?.iter().map(|tick| tick.at.start()));
        }
        Ok(times.into_iter().map(|at| PathPoint { at, estimate: None }).collect())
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
