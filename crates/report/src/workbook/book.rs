//! Sheets of cells, before they are saved.

use index_ledger_finance::tape::Value;

/// Where a cell is. Rows and columns count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub sheet: &'static str,
    pub row: u32,
    pub column: u16,
}

impl Address {
    pub fn beside(self, column: usize) -> Self {
        Self { column: column.try_into().unwrap_or(u16::MAX), ..self }
    }

    pub fn below(self, rows: usize) -> Self {
        Self { row: self.row.saturating_add(rows.try_into().unwrap_or(u32::MAX)), ..self }
    }

    fn within_its_sheet(self) -> String {
        rust_xlsxwriter::utility::row_col_to_cell(self.row, self.column)
    }

    /// As a formula on some sheet refers to it.
    pub fn seen_from(self, sheet: &str) -> String {
        match self.sheet {
            own if own == sheet => self.within_its_sheet(),
            own if own.chars().all(|letter| letter.is_ascii_alphabetic()) => {
                format!("{own}!{}", self.within_its_sheet())
            }
            own => format!("'{own}'!{}", self.within_its_sheet()),
        }
    }

    /// The same for a column of so many cells that starts with it.
    pub fn range_seen_from(self, sheet: &str, cells: usize) -> String {
        format!("{}:{}", self.seen_from(sheet), self.below(cells.saturating_sub(1)).within_its_sheet())
    }
}

/// What a cell is, which decides how it looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Title,
    Heading,
    /// Sentences that run across the sheet.
    Note,
    ColumnName,
    /// Words, and figures that nothing follows from.
    Plain,
    /// Words that wrap in their cell.
    Wording,
    Input,
    Given,
    Worked,
    Level,
    Difference,
    Verdict,
}

#[derive(Clone, Debug)]
pub enum Content {
    Text(String),
    Value(Value),
    /// With the value that it has.
    Formula(String, Value),
    /// One that gives words.
    WordedFormula(String, String),
}

impl From<String> for Content {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Content {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

pub struct Cell {
    pub row: u32,
    pub column: u16,
    pub role: Role,
    pub content: Content,
}

pub struct Sheet {
    pub name: &'static str,
    pub cells: Vec<Cell>,
    rows: u32,
    /// Those that name a table's columns.
    pub header_rows: Vec<u32>,
}

#[derive(Default)]
pub struct Book {
    sheets: Vec<Sheet>,
    /// The cells that have names.
    pub names: Vec<(String, Address)>,
    /// Those that hold a level, and are to stand out.
    pub levels: Vec<Address>,
}

impl Book {
    fn sheet(&mut self, name: &'static str) -> &mut Sheet {
        let place = self.sheets.iter().position(|sheet| sheet.name == name).unwrap_or(self.sheets.len());
        if place == self.sheets.len() {
            self.sheets.push(Sheet { name, cells: Vec::new(), rows: 0, header_rows: Vec::new() });
        }
        &mut self.sheets[place]
    }

    pub fn has(&self, name: &str) -> bool {
        self.sheets.iter().any(|sheet| sheet.name == name)
    }

    /// Takes a sheet's next row, and gives its first cell.
    pub fn next_row(&mut self, name: &'static str) -> Address {
        let sheet = self.sheet(name);
        sheet.rows += 1;
        Address { sheet: name, row: sheet.rows - 1, column: 0 }
    }

    pub fn put(&mut self, Address { sheet, row, column }: Address, role: Role, content: impl Into<Content>) {
        self.sheet(sheet).cells.push(Cell { row, column, role, content: content.into() });
    }

    /// A row of one cell.
    pub fn line(&mut self, sheet: &'static str, role: Role, text: impl Into<String>) {
        let row = self.next_row(sheet);
        self.put(row, role, text.into());
    }

    /// Starts a sheet with its title and a note, unless it has been started.
    pub fn start(&mut self, sheet: &'static str, note: &str) {
        if !self.has(sheet) {
            self.line(sheet, Role::Title, sheet);
            self.line(sheet, Role::Note, note);
        }
    }

    /// A heading, after an empty row.
    pub fn heading(&mut self, sheet: &'static str, text: impl Into<String>) {
        self.next_row(sheet);
        self.line(sheet, Role::Heading, text);
    }

    pub fn column_names<'a>(&mut self, sheet: &'static str, names: impl IntoIterator<Item = &'a str>) {
        let row = self.next_row(sheet);
        self.sheet(sheet).header_rows.push(row.row);
        for (column, name) in names.into_iter().enumerate() {
            self.put(row.beside(column), Role::ColumnName, name);
        }
    }

    /// Some sheets first, some last, and the others between as they were started.
    pub fn in_order(&self, first: &[&str], last: &[&str]) -> Vec<&Sheet> {
        let place = |among: &[&str], sheet: &Sheet| among.iter().position(|name| *name == sheet.name);
        let mut sheets: Vec<_> = self.sheets.iter().collect();
        sheets.sort_by_key(|sheet| (place(last, sheet), place(first, sheet).unwrap_or(first.len())));
        sheets
    }
}
