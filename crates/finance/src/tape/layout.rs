//! The tables that a calculation puts its figures in, and their labels.

use super::{NodeId, Operand, Origin, Tape, Value, is_running, on_tape};
use std::collections::BTreeMap;

/// The stage of the tables that hold the state which a calculation starts from.
pub const OPENING: &str = "at the previous close";
/// That of the tables that hold the state of the index which it is built on.
pub const UPSTREAM: &str = "the index that it is built on, at this close";
/// How that of any table ends, if it holds the results of steps that are left off the tape.
pub const NOT_WORKED: &str = "taken as given, since the steps are too many";
/// That of the state which it leaves. Its tables, rows and columns have the names of the next day's [`OPENING`].
pub const CLOSING: &str = "carried to the next day";

/// A kind of table. All those of one kind share a sheet.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Heading {
    /// At most 31 letters and spaces, since it names the sheet.
    pub title: &'static str,
    /// What each row is of.
    pub key: &'static str,
    /// How to read it.
    pub note: &'static str,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    Figure(NodeId),
    Text(String),
}

#[derive(Clone, Debug)]
pub struct Row {
    pub key: String,
    /// Each with the place of its column.
    pub entries: Vec<(usize, Entry)>,
}

#[derive(Clone, Debug)]
pub struct Grid {
    pub heading: &'static Heading,
    /// What tells it from the calculation's other tables of its kind. It may be empty.
    pub stage: String,
    /// In the order that they were first used.
    pub columns: Vec<String>,
    pub rows: Vec<Row>,
    places: BTreeMap<String, usize>,
}

/// The places of a grid, and of a row and a column in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub grid: usize,
    pub row: usize,
    pub column: usize,
}

/// What a rule book says of a term.
#[derive(Clone, Debug, Default)]
pub struct Wording {
    pub meaning: String,
    pub formula: Option<String>,
    pub clause: Option<String>,
    /// Whether it is shown even if the level does not follow from it.
    pub is_always_shown: bool,
}

/// A term of the level's formula.
#[derive(Clone, Debug)]
pub struct Term {
    pub name: String,
    pub entry: Entry,
    pub wording: Wording,
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub grids: Vec<Grid>,
    pub terms: Vec<Term>,
    /// The conditions under which the calculation takes the course that it took, each with its words.
    pub assumptions: BTreeMap<NodeId, String>,
    /// Where each figure was first shown.
    pub homes: BTreeMap<NodeId, Place>,
    places: BTreeMap<(&'static str, String), usize>,
    in_hand: InHand,
}

#[derive(Clone, Debug, Default)]
struct InHand {
    stage: String,
    row: Option<(&'static Heading, String)>,
}

/// Until it is dropped, a row or a stage is in hand.
#[must_use]
pub struct Held(Option<Box<InHand>>);

impl Drop for Held {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(outer) = self.0.take() {
            on_tape(|tape| Some(std::mem::replace(&mut tape.layout.in_hand, *outer)));
        }
    }
}

#[cold]
fn hold(inner: impl FnOnce(&InHand) -> InHand) -> Held {
    Held(on_tape(|tape| {
        let inner = inner(&tape.layout.in_hand);
        Some(Box::new(std::mem::replace(&mut tape.layout.in_hand, inner)))
    }))
}

/// Takes a row in hand, for the figures that are noted from now on.
#[inline(always)]
pub fn row<Key: ToString>(heading: &'static Heading, key: impl FnOnce() -> Key) -> Held {
    if !is_running() {
        return Held(None);
    }
    let row = Some((heading, key().to_string()));
    hold(|outer| InHand { stage: outer.stage.clone(), row })
}

/// Starts tables of their own for a part of the calculation.
#[inline(always)]
pub fn stage<Name: ToString>(name: impl FnOnce() -> Name) -> Held {
    if !is_running() {
        return Held(None);
    }
    let name = name().to_string();
    hold(|outer| {
        let stage = if outer.stage.is_empty() { name } else { format!("{}, {name}", outer.stage) };
        InHand { stage, row: None }
    })
}

/// Puts words in a column of the row in hand.
#[inline]
pub fn text<Words: ToString>(column: &str, words: impl FnOnce() -> Words) {
    if is_running() {
        let entry = Entry::Text(words().to_string());
        on_tape(|tape| tape.layout.put(column, entry));
    }
}

/// Shows a figure as the one value of a row, with `show`: [`super::Figure::noted`], for one.
#[inline]
pub fn single<T>(heading: &'static Heading, name: &str, figure: T, show: fn(T, &str) -> T) -> T {
    let _row = row(heading, || name);
    show(figure, "value")
}

/// Lists a term, unless one of that name is listed. One that is on no tape is listed in words.
pub fn term(name: &str, figure: Option<NodeId>, in_words: String, wording: Wording) {
    on_tape(|tape| {
        let terms = &mut tape.layout.terms;
        let entry = figure.map_or(Entry::Text(in_words), Entry::Figure);
        terms.iter().all(|term| term.name != name).then(|| terms.push(Term { name: name.to_owned(), entry, wording }))
    });
}

impl Layout {
    /// The places of the grid in hand and of its row. Both start when they are first written in.
    fn row_in_hand(&mut self) -> Option<(usize, usize)> {
        let (InHand { stage, row }, count) = (&self.in_hand, self.grids.len());
        let (heading, key) = row.as_ref()?;
        let place = *self.places.entry((heading.title, stage.clone())).or_insert(count);
        if place == count {
            let (columns, rows, places) = Default::default();
            self.grids.push(Grid { heading, stage: stage.clone(), columns, rows, places });
        }
        let grid = self.grids.get_mut(place)?;
        let row = *grid.places.entry(key.clone()).or_insert(grid.rows.len());
        if row == grid.rows.len() {
            grid.rows.push(Row { key: key.clone(), entries: Vec::new() });
        }
        Some((place, row))
    }

    fn put(&mut self, column: &str, entry: Entry) -> Option<()> {
        let (grid, row) = self.row_in_hand()?;
        let column = self.grids.get_mut(grid)?.put(row, column, entry.clone())?;
        if let Entry::Figure(id) = entry {
            self.homes.entry(id).or_insert(Place { grid, row, column });
        }
        Some(())
    }
}

impl Grid {
    /// Gives the column's place. One that holds something else already is followed by another of its name, numbered.
    fn put(&mut self, row: usize, column: &str, entry: Entry) -> Option<usize> {
        let entries = &mut self.rows.get_mut(row)?.entries;
        for name in names_of(column) {
            let place = self.columns.iter().position(|known| *known == name).unwrap_or(self.columns.len());
            match entries.iter().find(|(taken, _)| *taken == place) {
                Some((_, held)) if *held == entry => return Some(place),
                Some(_) => continue,
                None => entries.push((place, entry)),
            }
            self.columns.extend((place == self.columns.len()).then_some(name));
            return Some(place);
        }
        None
    }
}

fn names_of(column: &str) -> impl Iterator<Item = String> {
    std::iter::once(column.to_owned()).chain((2..u32::MAX).map(move |number| format!("{column} ({number})")))
}

impl Tape {
    pub(super) fn note(&mut self, column: &str, operand: Operand) -> Option<()> {
        self.layout.in_hand.row.as_ref()?;
        let id = self.graph.id_of(operand)?;
        self.layout.put(column, Entry::Figure(id))
    }

    pub(super) fn is_unnamed(&self, id: NodeId) -> bool {
        self.graph.node(id).is_some_and(|node| !node.operands().is_empty()) && !self.layout.homes.contains_key(&id)
    }

    /// A row has one given of each name and value.
    pub(super) fn given(&mut self, column: &str, value: Value) -> Option<NodeId> {
        let origin = Origin::Given(column.to_owned());
        let in_row = self.layout.row_in_hand().and_then(|(grid, row)| self.layout.grids.get(grid)?.rows.get(row));
        let known = in_row.into_iter().flat_map(|row| &row.entries).find_map(|(_, entry)| match entry {
            Entry::Figure(id) => {
                self.graph.node(*id).filter(|it| it.origin == origin && it.value == value).map(|_| *id)
            }
            Entry::Text(_) => None,
        });
        if known.is_some() {
            return known;
        }
        let id = self.graph.add(origin, value)?;
        self.layout.put(column, Entry::Figure(id));
        Some(id)
    }
}
