//! Which rows are read.

use super::layout::Layout;
use crate::format::Row;
use crate::{Options, Problem};
use index_ledger_events::Scope;

/// A test of one column. Letter case is ignored, and `*` stands for any text.
pub struct Filter {
    pub column: usize,
    words: Vec<String>,
    patterns: Vec<Scope>,
    /// Whether a match keeps the row or drops it.
    keeps: bool,
    /// Whether the column names each row's series.
    by_series: bool,
}

impl Filter {
    pub fn all(layout: &Layout, options: &Options) -> Result<Vec<Self>, Problem> {
        let tests = options.only.iter().map(|test| (test, true)).chain(options.except.iter().map(|test| (test, false)));
        let filters = tests.map(|((header, values), keeps)| {
            let words: Vec<_> = values.0.iter().map(|value| value.trim().to_lowercase()).collect();
            let patterns =
                words.iter().filter(|word| word.contains('*')).filter_map(|word| word.parse().ok()).collect();
            Ok(Self { column: layout.column(header)?, words, patterns, keeps, by_series: false })
        });
        filters.collect()
    }

    /// Keeps one series of several.
    pub fn series(column: usize, name: &str) -> Self {
        Self { column, words: vec![name.to_lowercase()], patterns: Vec::new(), keeps: true, by_series: true }
    }

    /// A row that names no series may have been meant for the one that is wanted.
    pub fn check_named(&self, row: Row, layout: &Layout) -> Result<(), Problem> {
        if self.by_series && row.cell(self.column).text.is_empty() {
            let place = format!("column {}", layout.label(self.column));
            return Err(Problem::new("has no value: every row needs its name").at(place));
        }
        Ok(())
    }

    pub fn admits(&self, row: Row) -> bool {
        let text = row.cell(self.column).text;
        let matches = if text.is_ascii() && self.patterns.is_empty() {
            self.words.iter().any(|word| word.eq_ignore_ascii_case(text))
        } else {
            let text = text.to_lowercase();
            self.words.contains(&text) || self.patterns.iter().any(|pattern| pattern.matches(&text))
        };
        matches == self.keeps
    }
}
