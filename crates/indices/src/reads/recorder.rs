//! Taking down questions as they are asked.

use super::{Bounds, Names, Read, Topic};
use index_ledger_events::{CalendarName, Label};
use index_ledger_finance::{DatesAsked, Span};
use std::{cell::RefCell, collections::BTreeSet, rc::Rc, sync::Arc};

/// How much of each question is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Only how far the questions reach, which costs next to nothing.
    Bounds,
    /// Every question, with its names.
    Exact,
}

#[derive(Clone, Debug)]
enum Note {
    Asked(Read),
    /// Questions that were asked once, in work that several indices share.
    Shared(Reads),
}

/// Some questions. Clones are cheap.
#[derive(Clone, Debug, Default)]
pub struct Reads(Option<Rc<[Note]>>);

impl Reads {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The names that questions on a topic gave.
    pub fn names_asked(&self, topic: Topic) -> BTreeSet<Label> {
        let mut names = BTreeSet::new();
        self.for_each(&mut |read| match &read.names {
            Names::One(name) if read.topic == topic => _ = names.insert(name.clone()),
            Names::Roster(roster) if read.topic == topic => names.extend(roster.names().iter().map(Label::from)),
            _ => {}
        });
        names
    }

    /// Shows each question, in the order asked.
    pub fn for_each(&self, each: &mut impl FnMut(&Read)) {
        for note in self.0.iter().flat_map(|notes| notes.iter()) {
            match note {
                Note::Asked(read) => each(read),
                Note::Shared(reads) => reads.for_each(each),
            }
        }
    }
}

/// A point in a recorder's notes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bookmark(usize);

/// Takes down the questions of one or more calculations.
#[derive(Debug)]
pub struct Recorder {
    precision: Precision,
    bounds: RefCell<Bounds>,
    notes: RefCell<Vec<Note>>,
    /// A calendar is asked about single days, too often to note each.
    calendars: RefCell<Vec<(Label, Arc<DatesAsked>)>>,
}

impl Recorder {
    pub fn new(precision: Precision) -> Self {
        Self { precision, bounds: RefCell::default(), notes: RefCell::default(), calendars: RefCell::default() }
    }

    #[inline]
    pub fn note(&self, topic: Topic, span: Span, names: impl FnOnce() -> Names) {
        if span.is_empty() {
            return;
        }
        self.bounds.borrow_mut().include(topic, span);
        if self.precision == Precision::Exact {
            self.notes.borrow_mut().push(Note::Asked(Read { topic, names: names(), span }));
        }
    }

    /// Where a calendar is to note the dates that it is asked about.
    pub fn dates_asked_of(&self, calendar: &CalendarName) -> Arc<DatesAsked> {
        let calendars = &mut *self.calendars.borrow_mut();
        if let Some((_, asked)) = calendars.iter().find(|(name, _)| name.as_str() == calendar.as_str()) {
            return asked.clone();
        }
        let asked = Arc::new(DatesAsked::default());
        calendars.push((calendar.into(), asked.clone()));
        asked
    }

    fn note_calendars(&self) {
        for (name, asked) in self.calendars.borrow().iter() {
            if let Some(span) = asked.take() {
                self.note(Topic::Calendar, span, || Names::One(name.clone()));
            }
        }
    }

    /// Marks the start of work that other indices may share.
    pub fn bookmark(&self) -> Bookmark {
        if self.precision == Precision::Exact {
            self.note_calendars();
        }
        Bookmark(self.notes.borrow().len())
    }

    /// Takes out the questions asked since a bookmark. They count again for whoever [repeats](Self::repeat) them.
    pub fn take_since(&self, bookmark: Bookmark) -> Reads {
        if self.precision == Precision::Bounds {
            return Reads::default();
        }
        self.note_calendars();
        let notes = &mut *self.notes.borrow_mut();
        let start = bookmark.0.min(notes.len());
        Reads(Some(notes.drain(start..).collect()))
    }

    /// Counts questions that were asked on another index's behalf as this one's too.
    #[inline]
    pub fn repeat(&self, reads: &Reads) {
        if !reads.is_empty() {
            self.notes.borrow_mut().push(Note::Shared(reads.clone()));
        }
    }

    /// Takes out every question so far.
    pub fn take(&self) -> Reads {
        self.take_since(Bookmark::default())
    }

    /// Takes out the bounds of every question so far.
    pub fn take_bounds(&self) -> Bounds {
        self.note_calendars();
        self.bounds.take()
    }
}
