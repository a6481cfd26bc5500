//! Writing each step in terms of the cells that it comes from.
//!
//! A step that no table names is written inside the formula that uses it, unless that would be long. It then has a
//! cell of its own among the other steps.

use super::book::{Address, Book, Content, Role};
use super::{CALCULATION, OTHER_STEPS};
use index_ledger_finance::tape::{Comparison, Graph, NodeId, Operation, Origin, Value};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The most figures and operations in a step that is written inside another; and the same if several use it.
const LONGEST_INSIDE: u32 = 40;
const LONGEST_REPEATED: u32 = 9;
/// More terms than this make a sum a list, which counts as this long whatever their number.
const FEW_TERMS: u32 = 3;
const LENGTH_OF_A_LIST: u32 = 12;
/// A list with more parts than these, or more that are no mere cells, is first copied into a column.
const MOST_PARTS: usize = 100;
const MOST_WORKED_PARTS: usize = 4;

/// Which cells hold which of a tape's figures.
#[derive(Default)]
pub struct Cells {
    /// The one that has the figure's formula. Any other refers to it.
    homes: FxHashMap<NodeId, Address>,
    all: FxHashMap<NodeId, Vec<Address>>,
    held: FxHashMap<Address, NodeId>,
    /// Those that are still to be filled.
    waiting: VecDeque<(Address, NodeId)>,
}

impl Cells {
    pub fn home(&self, id: NodeId) -> Option<Address> {
        self.homes.get(&id).copied()
    }

    /// Notes a cell that has been filled.
    pub fn note_home(&mut self, id: NodeId, address: Address) {
        self.homes.insert(id, address);
    }

    /// Notes one that is to be. The first that may be a figure's home is that.
    pub fn place(&mut self, id: NodeId, address: Address, may_be_home: bool) {
        if may_be_home {
            self.homes.entry(id).or_insert(address);
        }
        self.all.entry(id).or_default().push(address);
        self.held.insert(address, id);
        self.waiting.push_back((address, id));
    }

    /// A figure's cell earlier in the same row, or among the same terms, or else its home.
    fn nearest(&self, id: NodeId, to: Address) -> Option<Address> {
        let mut earlier = (0..to.column).rev().map(|column| Address { column, ..to });
        let among_terms = || self.all.get(&id)?.iter().copied().find(|cell| cell.sheet == CALCULATION);
        let near =
            if to.sheet == CALCULATION { among_terms() } else { earlier.find(|cell| self.held.get(cell) == Some(&id)) };
        near.or(self.home(id))
    }

    /// The longest column of cells that holds some figures from the first on, and its length.
    fn run(&self, ids: &[NodeId]) -> Option<(Address, usize)> {
        const TRIED: usize = 8;
        let length = |start: Address| {
            (0..ids.len()).take_while(|at| self.held.get(&start.below(*at)) == Some(&ids[*at])).count()
        };
        let starts = self.all.get(ids.first()?)?.iter().take(TRIED);
        starts.map(|start| (*start, length(*start))).rev().max_by_key(|(_, length)| *length)
    }
}

/// How tightly a piece of a formula holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Comparison,
    Sum,
    Product,
    Whole,
}

struct Piece(String, Binding);

impl Piece {
    fn at_least(self, binding: Binding) -> String {
        if self.1 >= binding { self.0 } else { format!("({})", self.0) }
    }
}

/// Some of a list: one figure, or a column of them.
enum Part {
    One(NodeId),
    Run(Address, usize),
}

pub struct Formulas<'a> {
    book: &'a mut Book,
    cells: &'a mut Cells,
    graph: &'a Graph,
    /// By node: whether it is too long to be written inside another.
    is_long: Vec<bool>,
    /// The columns that lists have been copied into.
    copies: FxHashMap<Vec<NodeId>, Address>,
    /// The heading of its other steps, until there is one.
    heading: Option<&'a str>,
    /// The cell being filled.
    here: Address,
}

/// Fills every cell that has been placed. `chained` gives the cell that a figure of the previous close is worked in.
pub fn fill(book: &mut Book, cells: &mut Cells, graph: &Graph, heading: &str, chained: &FxHashMap<NodeId, Address>) {
    let (is_long, here) = (long_steps(graph, cells), Address { sheet: OTHER_STEPS, row: 0, column: 0 });
    let mut formulas =
        Formulas { book, cells, graph, is_long, copies: FxHashMap::default(), heading: Some(heading), here };
    while let Some((address, id)) = formulas.cells.waiting.pop_front() {
        let Some(node) = graph.node(id) else { continue };
        formulas.here = address;
        let elsewhere = formulas.cells.home(id).filter(|home| *home != address).or(chained.get(&id).copied());
        let (role, content) = match (elsewhere, &node.origin) {
            (Some(home), _) => (Role::Worked, Content::Formula(home.seen_from(address.sheet), node.value)),
            (None, Origin::Worked(..)) => (Role::Worked, Content::Formula(formulas.step(id).0, node.value)),
            (None, Origin::Constant) => (Role::Plain, Content::Value(node.value)),
            (None, _) => (Role::Given, Content::Value(node.value)),
        };
        formulas.book.put(address, role, content);
    }
}

fn is_a_sum(graph: &Graph, id: NodeId) -> bool {
    graph.node(id).is_some_and(|node| matches!(node.origin, Origin::Worked(Operation::Add, _)))
}

/// By node, whether it needs a cell of its own. The sum of a list's first terms never does.
fn long_steps(graph: &Graph, cells: &Cells) -> Vec<bool> {
    let mut uses = vec![0_u32; graph.nodes().len()];
    for node in graph.nodes() {
        let goes_on_from =
            matches!(node.origin, Origin::Worked(Operation::Add, _)).then(|| node.operands().first()).flatten();
        for operand in node.operands().iter().filter(|it| Some(*it) != goes_on_from || !is_a_sum(graph, **it)) {
            uses[operand.place()] += 1;
        }
    }
    // For each node: its length, and for a sum, how many terms it has and the length of the longest.
    let mut measures: Vec<(u32, u32, u32)> = Vec::with_capacity(uses.len());
    let mut is_long = Vec::with_capacity(uses.len());
    for (node, uses) in graph.nodes().iter().zip(uses) {
        let is_a_cell = |id: &NodeId| is_long[id.place()] || cells.home(*id).is_some();
        let measure = |id: &NodeId| if is_a_cell(id) { (1, 1, 1) } else { measures[id.place()] };
        let lengths = || node.operands().iter().map(|id| measure(id).0);
        let (terms, longest) = match (&node.origin, node.operands()) {
            (Origin::Worked(Operation::Add, _), [left, right]) if is_a_sum(graph, *left) => {
                (measure(left).1 + 1, measure(left).2.max(measure(right).0))
            }
            (_, operands) => (operands.len().try_into().unwrap_or(u32::MAX), lengths().max().unwrap_or(0)),
        };
        let length = if terms > FEW_TERMS { LENGTH_OF_A_LIST + longest } else { 1 + lengths().sum::<u32>() };
        let is_a_list = matches!(node.origin, Origin::Worked(Operation::List, _));
        measures.push((if is_a_list { 1 } else { length }, terms, longest));
        is_long.push(!is_a_list && (uses > 0 && length > LONGEST_INSIDE || uses > 1 && length > LONGEST_REPEATED));
    }
    is_long
}

impl Formulas<'_> {
    /// A figure as a part of the formula in hand.
    fn operand(&mut self, id: NodeId) -> Piece {
        let Some(node) = self.graph.node(id) else { return Piece("NA()".to_owned(), Binding::Whole) };
        let cell = match (&node.origin, self.cells.nearest(id, self.here)) {
            (Origin::Constant, _) => return constant(node.value),
            (_, Some(cell)) => cell,
            (Origin::Worked(..), None) if !self.is_long[id.place()] => return self.step(id),
            (_, None) => self.add_other_step(id),
        };
        Piece(cell.seen_from(self.here.sheet), Binding::Whole)
    }

    /// The formula of a figure itself.
    fn step(&mut self, id: NodeId) -> Piece {
        let Some(Origin::Worked(operation, operands)) = self.graph.node(id).map(|node| &node.origin) else {
            return self.operand(id);
        };
        let mut between = |sign: &str, binding, [left, right]: [(NodeId, Binding); 2]| {
            Piece(
                format!("{}{sign}{}", self.operand(left.0).at_least(left.1), self.operand(right.0).at_least(right.1)),
                binding,
            )
        };
        use Binding::{Product, Sum, Whole};
        match (*operation, &operands[..]) {
            (Operation::Add, _) => self.sum(id),
            (Operation::Subtract, &[left, right]) => between("-", Sum, [(left, Sum), (right, Product)]),
            (Operation::Multiply, &[left, right]) => between("*", Product, [(left, Product), (right, Whole)]),
            (Operation::Divide, &[left, right]) => between("/", Product, [(left, Product), (right, Whole)]),
            (Operation::Compare(how), &[left, right]) => {
                between(sign(how), Binding::Comparison, [(left, Sum), (right, Sum)])
            }
            (Operation::Negate, &[only]) => Piece(format!("-{}", self.operand(only).at_least(Whole)), Sum),
            (Operation::Function(name), arguments) => {
                Piece(format!("{name}({})", self.arguments(name, arguments)), Whole)
            }
            (_, list) => Piece(self.column_of(list), Whole),
        }
    }

    fn sum(&mut self, id: NodeId) -> Piece {
        let (mut terms, mut rest) = (Vec::new(), id);
        while let Some(&[left, right]) = self.graph.node(rest).map(|node| node.operands())
            && is_a_sum(self.graph, rest)
            && (rest == id || (self.cells.home(rest).is_none() && !self.is_long[rest.place()]))
        {
            terms.push(right);
            rest = left;
        }
        terms.push(rest);
        terms.reverse();
        let written: Vec<_> = self
            .parts(&terms)
            .into_iter()
            .map(|part| match part {
                Part::Run(start, length) => {
                    Piece(format!("SUM({})", start.range_seen_from(self.here.sheet, length)), Binding::Whole)
                }
                Part::One(term) => self.operand(term),
            })
            .collect();
        let binding = if let [only] = &written[..] { only.1 } else { Binding::Sum };
        let mut pieces = written.into_iter();
        let first = pieces.next().map(|piece| piece.at_least(Binding::Sum)).unwrap_or_default();
        Piece(pieces.fold(first, |sum, piece| sum + "+" + &piece.at_least(Binding::Product)), binding)
    }

    fn arguments(&mut self, function: &str, arguments: &[NodeId]) -> String {
        let takes_ranges = ["PRODUCT", "AVERAGE", "MIN", "MAX", "MEDIAN", "STDEV", "STDEVP"].contains(&function);
        let parts =
            if takes_ranges { self.parts(arguments) } else { arguments.iter().copied().map(Part::One).collect() };
        let written = parts.into_iter().map(|part| match part {
            Part::Run(start, length) => start.range_seen_from(self.here.sheet, length),
            Part::One(argument) => self.operand(argument).0,
        });
        written.collect::<Vec<_>>().join(",")
    }

    /// A list as few ranges and figures as it can be.
    fn parts(&mut self, list: &[NodeId]) -> Vec<Part> {
        let (mut parts, mut rest) = (Vec::new(), list);
        while let Some(first) = rest.first() {
            let run = self.cells.run(rest).filter(|(_, length)| *length >= FEW_TERMS as usize);
            parts.push(run.map_or(Part::One(*first), |(start, length)| Part::Run(start, length)));
            rest = &rest[run.map_or(1, |(_, length)| length)..];
        }
        let is_worked = |part: &&Part| matches!(part, Part::One(id) if self.cells.home(*id).is_none());
        if parts.len() > MOST_PARTS || parts.iter().filter(is_worked).count() > MOST_WORKED_PARTS {
            return vec![Part::Run(self.copy(list), list.len())];
        }
        parts
    }

    /// A list as one range.
    fn column_of(&mut self, list: &[NodeId]) -> String {
        let start = match self.cells.run(list) {
            Some((start, length)) if length == list.len() => start,
            _ => self.copy(list),
        };
        start.range_seen_from(self.here.sheet, list.len())
    }

    /// Gives the first of a column of new cells.
    fn copy(&mut self, list: &[NodeId]) -> Address {
        if let Some(start) = self.copies.get(list) {
            return *start;
        }
        let cells: Vec<_> = list.iter().map(|id| self.add_other_step(*id)).collect();
        let start = cells.first().copied().unwrap_or(self.here);
        self.copies.insert(list.to_vec(), start);
        start
    }

    fn add_other_step(&mut self, id: NodeId) -> Address {
        if let Some(heading) = self.heading.take() {
            self.book.start(OTHER_STEPS, "Parts of formulas that would be long, and givens that no table has.");
            self.book.heading(OTHER_STEPS, heading);
            self.book.column_names(OTHER_STEPS, ["what it is", "value", "first used in"]);
        }
        let row = self.book.next_row(OTHER_STEPS);
        let origin = self.graph.node(id).map(|node| &node.origin);
        let what = match origin {
            Some(Origin::Given(name)) => name,
            _ if self.cells.home(id).is_some() => "one of a list",
            _ => "a step",
        };
        self.book.put(row, Role::Plain, what);
        self.book.put(row.beside(2), Role::Plain, self.here.seen_from(OTHER_STEPS).replace('\'', ""));
        self.cells.place(id, row.beside(1), origin != Some(&Origin::Constant));
        row.beside(1)
    }
}

fn constant(value: Value) -> Piece {
    match value {
        // Rust writes every digit of a very large or small number, and a formula may not have them.
        Value::Number(number) if number != 0.0 && !(1e-6..1e15).contains(&number.abs()) => {
            Piece(format!("{number:E}"), if number < 0.0 { Binding::Sum } else { Binding::Whole })
        }
        Value::Number(number) if number < 0.0 => Piece(number.to_string(), Binding::Sum),
        Value::Number(number) => Piece(number.abs().to_string(), Binding::Whole),
        Value::Truth(truth) => Piece(if truth { "TRUE()" } else { "FALSE()" }.to_owned(), Binding::Whole),
        Value::Date(_) | Value::Absent => Piece("NA()".to_owned(), Binding::Whole),
    }
}

fn sign(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::Unequal => "<>",
        Comparison::Below => "<",
        Comparison::AtMost => "<=",
        Comparison::Above => ">",
        Comparison::AtLeast => ">=",
    }
}
