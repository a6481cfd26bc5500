//! The events that have come since someone looked, and that bear on what they now ask for.
//!
//! Ticks never stop, so a form is not stale just because the log has grown.

use crate::reply::{Answer, Problem};
use hyper::StatusCode;
use index_ledger_core::{EventQuery, View};
use index_ledger_events::{Actor, Event, IndexCode, Kind, Record, Scope, Seq, counted};
use index_ledger_finance::Date;
use std::collections::{BTreeMap, BTreeSet, btree_map::Entry};

/// The most later events of some kinds that are looked through. With more than that, anything may have changed.
const MOST_SEARCHED: usize = 100_000;
const MOST_SHOWN: usize = 20;

pub struct Since {
    pub view: View,
    seen: Seq,
    found: BTreeMap<Seq, Record>,
}

impl Since {
    pub fn new(view: View, seen: Seq) -> Answer<Self> {
        if seen > view.position() {
            return Err(Problem::bad(format!("parameter `seen`: the log ends at {}", view.position())));
        }
        Ok(Self { view, seen, found: BTreeMap::new() })
    }

    /// The ledger as it was seen.
    pub fn then(&self) -> View {
        self.view.earlier(self.seen)
    }

    pub fn add(&mut self, seq: Seq) -> Answer<()> {
        if seq > self.seen {
            self.found.insert(seq, self.view.record(seq)?);
        }
        Ok(())
    }

    fn search(&mut self, mut query: EventQuery, mut bears: impl FnMut(&View, &Event) -> Answer<bool>) -> Answer<()> {
        (query.after, query.limit) = (Some(self.seen), Some(MOST_SEARCHED));
        let later = self.view.events(&query)?;
        for record in later.events {
            if self.found.len() <= MOST_SHOWN && (later.more || bears(&self.view, &record.event)?) {
                self.found.insert(record.seq, record);
            }
        }
        Ok(())
    }

    /// Notes those of some kinds that pass a test.
    pub fn note(&mut self, kinds: &[Kind], bears: impl Fn(&Event) -> bool) -> Answer<()> {
        let mut query = EventQuery::default();
        query.kinds = kinds.to_vec();
        self.search(query, |_, event| Ok(bears(event)))
    }

    /// Notes the inputs that pass a test, but for ticks.
    pub fn note_inputs(&mut self, bears: impl Fn(&Event) -> bool) -> Answer<()> {
        let mut query = EventQuery::default();
        query.kinds =
            Kind::ALL.iter().copied().filter(|kind| kind.is_correctable() || *kind == Kind::Correction).collect();
        query.without_ticks = true;
        self.search(query, |_, event| Ok(bears(event)))
    }

    /// Notes whatever is about a series or a pattern, ticks too, from the day before a date to the day after.
    pub fn note_series(&mut self, series: Scope, date: Date) -> Answer<()> {
        let mut query = EventQuery::default();
        (query.subject, query.from, query.to) =
            (Some(series), Some(date.plus_days(-1).into()), Some(date.plus_days(1).into()));
        self.search(query, |_, _| Ok(true))
    }

    /// Notes changes to who decides, and by what policy or method.
    pub fn note_rules(&mut self) -> Answer<()> {
        self.note(&[Kind::Committee, Kind::Policy, Kind::Definition], |_| true)
    }

    /// Notes other values for an input's own time, corrections and exceptions of it, and levels published on it.
    pub fn note_about(&mut self, input: &Event) -> Answer<()> {
        let Some((subject, at)) = input.subject().zip(input.at()) else { return Ok(()) };
        let is_the_same = |event: &Event| event.subject() == Some(subject) && event.at() == Some(at);
        let mut rivals = EventQuery::default();
        (rivals.subject, rivals.from, rivals.to) = (subject.parse().ok(), Some(at), Some(at));
        self.search(rivals, |_, event| Ok(is_the_same(event)))?;
        self.note(&[Kind::Exception], |event| match event {
            Event::Exception(it) => event.subject() == Some(subject) && it.applies_on(at.utc_date()),
            _ => false,
        })?;
        self.note_readers(&[subject].into(), at.utc_date())
    }

    /// Notes the levels for a date or later that have been published by an index that reads any of some names.
    pub fn note_readers(&mut self, names: &BTreeSet<&str>, from: Date) -> Answer<()> {
        let (mut publications, mut readers) = (EventQuery::default(), BTreeMap::new());
        (publications.kinds, publications.from) = (vec![Kind::Publication], Some(from.into()));
        self.search(publications, |view, event| {
            let Event::Publication(it) = event else { return Ok(false) };
            if let Entry::Vacant(place) = readers.entry(it.index.clone()) {
                let read = view.names_read(it.index.as_str(), it.date)?;
                place.insert(read.iter().any(|name| names.contains(name.as_str())));
            }
            Ok(readers.get(&it.index) == Some(&true))
        })
    }

    /// Notes what has been published or decided for some indices and those built on them, and changes that now await a
    /// decision for them.
    pub fn note_levels(&mut self, scopes: &[Scope]) -> Answer<()> {
        let named: Vec<_> = self.view.indices(scopes)?.indices.into_iter().map(|it| it.index).collect();
        let all: BTreeSet<IndexCode> =
            self.view.catalogue()?.with_downstream(&named).iter().map(|it| it.code.clone()).collect();
        self.note(&[Kind::Publication, Kind::Restatement, Kind::CarryForward], |event| match event {
            Event::Publication(it) => all.contains(&it.index),
            Event::Restatement(it) => it.indices.iter().any(|index| all.contains(index)),
            Event::CarryForward(it) => it.indices.iter().any(|index| all.contains(index)),
            _ => false,
        })?;
        // One that has stopped waiting has been undone by a correction, which then waits for nothing itself.
        let [then, now] = [self.then(), self.view.clone()].map(|view| view.awaiting(scopes));
        let [then, now] =
            [then?, now?].map(|all| BTreeSet::from_iter(all.into_iter().map(|it| (it.change.seq, it.change.last_seq))));
        for (first, last) in then.symmetric_difference(&now).take(MOST_SHOWN) {
            let undone_by = self.view.show(*first)?.superseded_by;
            self.add(undone_by.unwrap_or(*last))?;
        }
        Ok(())
    }

    /// `kind` is that of the event that the asker would have recorded.
    pub fn require_none(self, asker: &Actor, kind: Kind) -> Answer<()> {
        if self.found.is_empty() {
            return Ok(());
        }
        let count = match self.found.len() {
            count @ ..=MOST_SHOWN => counted(count, "event that bears on it has", "events that bear on it have"),
            _ => "many events that bear on it have".to_owned(),
        };
        let advice = match self.found.values().find(|it| it.actor == *asker && it.event.kind() == kind) {
            Some(own) => format!("#{} is your own {kind}: if you sent this twice, that was the first", own.seq),
            None => "Look at what has changed, and then ask again".to_owned(),
        };
        let error = format!("nothing was recorded, since {count} come after position {}. {advice}", self.seen);
        let changed = self.found.into_values().take(MOST_SHOWN).collect();
        Err(Problem { changed, ..Problem::new(StatusCode::CONFLICT, error) })
    }
}
