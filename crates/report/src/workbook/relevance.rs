//! Which of a tape's figures and rows a workbook shows: those behind the level, and behind what the day hands on.

use index_ledger_finance::tape::{CLOSING, Entry, NodeId, Origin, Place, Row, Tape, Term};
use index_ledger_indices::Taped;

pub struct Relevance<'a> {
    tape: &'a Tape,
    /// By node; and by grid and row.
    nodes: Vec<bool>,
    rows: Vec<Vec<bool>>,
}

pub fn figures_of(row: &Row) -> impl Iterator<Item = (usize, NodeId)> {
    row.entries
        .iter()
        .filter_map(|(column, entry)| if let Entry::Figure(id) = entry { Some((*column, *id)) } else { None })
}

impl<'a> Relevance<'a> {
    pub fn of(taped: &'a Taped) -> Self {
        let (tape, layout) = (&taped.tape, &taped.tape.layout);
        let rows = layout.grids.iter().map(|grid| vec![false; grid.rows.len()]).collect();
        let mut relevance = Self { tape, nodes: vec![false; tape.graph.nodes().len()], rows };

        let always_shown = layout.terms.iter().filter(|term| term.wording.is_always_shown);
        let terms = always_shown.filter_map(|term| if let Entry::Figure(id) = term.entry { Some(id) } else { None });
        let closing = layout.grids.iter().filter(|grid| grid.stage == CLOSING).flat_map(|grid| &grid.rows);
        let handed_on = closing.flat_map(figures_of).map(|(_, id)| id);
        relevance.reach(taped.node.into_iter().chain(terms).chain(handed_on).chain(layout.assumptions.keys().copied()));
        relevance.add_rows_of_copies();
        relevance
    }

    /// Where a figure that has its cell in some table was first shown. Inputs have a sheet of their own.
    pub fn home(&self, id: NodeId) -> Option<Place> {
        match self.tape.graph.node(id)?.origin {
            Origin::Constant | Origin::Input { .. } | Origin::Level { .. } => None,
            _ => self.tape.layout.homes.get(&id).copied(),
        }
    }

    pub fn has(&self, id: NodeId) -> bool {
        self.nodes.get(id.place()) == Some(&true)
    }

    pub fn has_row(&self, grid: usize, row: usize) -> bool {
        self.rows.get(grid).and_then(|rows| rows.get(row)) == Some(&true)
    }

    pub fn has_term(&self, term: &Term) -> bool {
        if let Entry::Figure(id) = term.entry { self.has(id) } else { true }
    }

    /// Takes in some figures, all that they come from, and the whole of each row that is the home of one.
    fn reach(&mut self, start: impl Iterator<Item = NodeId>) {
        let (tape, mut waiting) = (self.tape, Vec::from_iter(start));
        while let Some(id) = waiting.pop() {
            if self.nodes.get_mut(id.place()).is_none_or(|is_reached| std::mem::replace(is_reached, true)) {
                continue;
            }
            waiting.extend(tape.graph.node(id).into_iter().flat_map(|node| node.operands()));
            if let Some(Place { grid, row, .. }) = self.home(id)
                && !std::mem::replace(&mut self.rows[grid][row], true)
            {
                waiting.extend(figures_of(&tape.layout.grids[grid].rows[row]).map(|(_, id)| id));
            }
        }
    }

    /// A row may only repeat figures from elsewhere, as that of a share whose price is carried does.
    fn add_rows_of_copies(&mut self) {
        let tape = self.tape;
        let is_constant = |id| tape.graph.node(id).is_none_or(|node| node.origin == Origin::Constant);
        for (grid, table) in tape.layout.grids.iter().enumerate().filter(|(_, grid)| grid.stage != CLOSING) {
            for (row, own) in table.rows.iter().enumerate() {
                let is_at_home = |id| self.home(id).is_some_and(|home| (home.grid, home.row) == (grid, row));
                let last = figures_of(own).map(|(_, id)| id).last().filter(|id| !is_constant(*id));
                if !figures_of(own).any(|(_, id)| is_at_home(id)) && last.is_some_and(|id| self.has(id)) {
                    self.rows[grid][row] = true;
                    self.reach(figures_of(own).map(|(_, id)| id));
                }
            }
        }
    }
}
