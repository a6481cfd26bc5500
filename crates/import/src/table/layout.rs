//! Where the header and the data lie, and what each column holds, judged from the first rows.

use super::fields::{Field, header_key, is_usual_header};
use crate::Problem;
use crate::cell::{Class, is_missing, letters};
use crate::error::{quoted, some_of};
use crate::format::{Row, RowBuffer, Rows};
use std::ops::ControlFlow;

/// Rows that are looked at to find the layout.
const SAMPLE: usize = 1000;

pub struct Column {
    /// Empty if there is no header.
    pub name: String,
    /// The name as [`header_key`] gives it.
    pub key: String,
    /// Its cells in the other heading rows: codes, descriptions and group names.
    pub other_names: Vec<String>,
    /// Its name and the heading cells under that, where a unit may be given.
    pub caption: String,
    pub class: Class,
}

pub struct Layout {
    pub columns: Vec<Column>,
    pub header_line: Option<u64>,
    /// The line of the first row of data.
    pub first_line: u64,
    /// The text above the data.
    pub titles: Vec<String>,
    /// The first rows from `first_line` on.
    pub sample: Vec<RowBuffer>,
    /// Whether those are all there are.
    pub complete: bool,
    /// The column that marks a row as data, and what it holds then.
    pub anchor: Option<(usize, Class)>,
}

struct Sampled {
    buffer: RowBuffer,
    classes: Vec<Class>,
}

impl Sampled {
    fn class(&self, column: usize) -> Class {
        self.classes.get(column).copied().unwrap_or(Class::Empty)
    }

    fn filled(&self) -> usize {
        self.buffer.row().filled().count()
    }

    fn count(&self, class: Class) -> usize {
        self.classes.iter().filter(|found| **found == class).count()
    }

    fn usual_headers(&self) -> usize {
        let cells = self.buffer.row().filled().take(if self.count(Class::Date) == 0 { 256 } else { 0 });
        cells.filter(|cell| is_usual_header(cell.text)).count()
    }

    fn is_header(&self) -> bool {
        self.usual_headers() >= 2 && self.count(Class::Number) == 0
    }
}

/// Mostly digits, as even a mistyped date or identifier is and a note is not.
pub fn is_figure(text: &str) -> bool {
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    let short_label = !text.starts_with(|c: char| c.is_ascii_digit()) && text.contains(':');
    digits > 0 && (letters == 0 && !text.starts_with(['[', '(']) || digits >= 4 && letters <= 9 && !short_label)
}

/// Starts as a footnote, a comment or a line of export details does.
pub fn is_label(text: &str) -> bool {
    let is_comment = text.starts_with('#') && !is_missing(text) && !text.ends_with(['!', '?', '#']);
    let caption = text.split_once(':').filter(|(caption, _)| !caption.contains(|c: char| c.is_ascii_digit()));
    is_comment || caption.is_some() || text.starts_with(['*', '©', '`', '[']) || text.starts_with("//")
}

impl Layout {
    pub fn find(rows: &Rows) -> Result<Self, Problem> {
        let (mut sample, mut complete, mut cells) = (Vec::new(), true, 0);
        rows.scan(|row, done| {
            cells += row.spans.len();
            complete = sample.len() < SAMPLE && done < 8 << 20 && (cells < 50_000 || sample.len() < 40);
            sample.push(Sampled { buffer: row.into(), classes: row.cells().map(Class::of).collect() });
            if complete { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        let anchor = find_anchor(&sample);
        let (heading, header, first) = match rows.keys() {
            [] => find_heading(&sample, anchor)?,
            _ => (0, None, 0),
        };
        let (above, body) = sample.split_at(first);
        let is_data = |row: &&Sampled| anchor.is_none_or(|(column, class)| row.class(column) == class);
        let width = match header {
            Some(header) => above[header].buffer.row().width().max(unnamed_columns(&above[header], body)),
            None if rows.keys().is_empty() => usual_width(body.iter().filter(is_data)),
            None => rows.keys().len(),
        };
        let columns = (0..width).map(|column| {
            let text = |row: &Sampled| row.buffer.row().cell(column).text.to_owned();
            let name =
                header.map(|header| text(&above[header])).or(rows.keys().get(column).cloned()).unwrap_or_default();
            let under = header.map(|header| above[header..].iter().map(text).collect::<Vec<_>>().join(" "));
            // A label and its value, such as `Series,FTSE100`, say nothing of the columns that they happen to top.
            let names = above[heading..].iter().filter(|row| width <= 2 || row.buffer.row().width() > 2);
            let other_names = names.map(text).filter(|other| !other.is_empty() && *other != name).collect();
            let count = |class| body.iter().filter(is_data).filter(|row| row.class(column) == class).count();
            let classes = [Class::Text, Class::Number, Class::Isin, Class::Date].map(|class| (count(class), class));
            let class = classes.into_iter().filter(|it| it.0 > 0).max_by_key(|it| it.0).map_or(Class::Empty, |it| it.1);
            Column { key: header_key(&name), caption: under.unwrap_or(name.clone()), name, other_names, class }
        });
        Ok(Self {
            columns: columns.collect(),
            header_line: header.map(|header| above[header].buffer.line),
            first_line: body.first().map_or(u64::MAX, |row| row.buffer.line),
            titles: above
                .iter()
                .flat_map(|row| row.buffer.row().filled())
                .take(100)
                .map(|it| it.text.to_owned())
                .collect(),
            sample: sample.drain(first..).map(|row| row.buffer).collect(),
            complete,
            anchor,
        })
    }

    /// Whether a row is plainly data. Too slow for every row of a long file.
    pub fn is_data(&self, row: Row) -> bool {
        self.anchor.is_none_or(|(column, class)| Class::of(row.cell(column)) == class)
    }

    /// The header in backticks, or the column's number if it has none of its own.
    pub fn label(&self, column: usize) -> String {
        let Some(Column { name, other_names, .. }) = self.columns.get(column) else {
            return format!("#{}", column + 1);
        };
        let repeated = self.columns.iter().filter(|other| other.name == *name).count() > 1;
        match other_names.last() {
            _ if !repeated && !name.is_empty() => quoted(name),
            None if name.is_empty() => format!("#{}", column + 1),
            other => format!("#{} {}", column + 1, quoted(&format!("{} {name}", other.map_or("", String::as_str)))),
        }
    }

    pub fn labels(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let columns: Vec<_> = columns.into_iter().collect();
        some_of(
            columns
                .iter()
                .enumerate()
                .map(|(place, column)| if place < 20 { self.label(*column) } else { String::new() }),
        )
    }

    /// The columns for which `test` holds.
    pub fn such_that(&self, test: impl Fn(&Column) -> bool) -> Vec<usize> {
        self.columns.iter().enumerate().filter(|(_, column)| test(column)).map(|(index, _)| index).collect()
    }

    /// The columns whose header, in any heading row, is this text.
    pub fn named(&self, text: &str) -> Vec<usize> {
        let wanted = letters(text);
        let is_wanted = |name: &String| !wanted.is_empty() && letters(name) == wanted;
        let tiers = [
            self.such_that(|column| column.name == text),
            self.such_that(|column| is_wanted(&column.name)),
            self.such_that(|column| column.other_names.iter().any(is_wanted)),
            self.such_that(|column| !wanted.is_empty() && column.key == wanted),
        ];
        tiers.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The columns that a user may mean by a number such as `#3`, a header, or a part of one.
    pub fn matching(&self, text: &str) -> Vec<usize> {
        if let Some(number) = text.strip_prefix('#').and_then(|number| number.parse::<usize>().ok()) {
            return number.checked_sub(1).filter(|column| *column < self.columns.len()).into_iter().collect();
        }
        let wanted = text.to_lowercase();
        let all_names = |column: &Column| format!("{} {}", column.other_names.join(" "), column.name).to_lowercase();
        let tiers = [
            self.named(text),
            self.such_that(|column| column.name.to_lowercase().contains(&wanted)),
            self.such_that(|column| all_names(column).contains(&wanted)),
            self.such_that(|column| wanted.split_whitespace().all(|word| all_names(column).contains(word))),
        ];
        tiers.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The one column that a user means.
    pub fn column(&self, text: &str) -> Result<usize, Problem> {
        match self.matching(text).as_slice() {
            [only] => Ok(*only),
            [] => {
                let all = self.labels(0..self.columns.len());
                Err(Problem::new(format!("has no column {}; its columns are {all}", quoted(text))))
            }
            several => {
                let several = self.labels(several.iter().copied());
                Err(Problem::new(format!("has several columns like {}: choose one of {several}", quoted(text))))
            }
        }
    }

    /// The columns that go by the field's most telling usual header.
    pub fn usual(&self, field: &Field) -> Vec<usize> {
        let in_tier = |tier: &str| {
            let goes_by = |column: &Column| tier.split(' ').any(|key| !key.is_empty() && key == column.key);
            self.such_that(|column| goes_by(column) && field.form.admits(column.class))
        };
        field.headers.split('|').map(in_tier).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// Whether it only numbers the rows, as a data frame's index does.
    pub fn is_row_number(&self, column: usize) -> bool {
        let numbers = self.sample.iter().filter(|row| self.is_data(row.row())).take(20);
        let numbers: Option<Vec<u32>> = numbers.map(|row| row.row().cell(column).text.parse().ok()).collect();
        let key = self.columns[column].key.as_str();
        let unnamed = key.starts_with("unnamed")
            || key.starts_with("indexlevel0")
            || key.is_empty() && self.header_line.is_some();
        numbers.is_some_and(|numbers| {
            let counts = numbers.first().is_some_and(|first| *first <= 1)
                && numbers.windows(2).all(|it| it[1].checked_sub(it[0]) == Some(1));
            unnamed && column == 0 || counts && (numbers.len() > 1 || unnamed)
        })
    }
}

/// The column with the most dates or ISINs, or failing that the most numbers.
fn find_anchor(sample: &[Sampled]) -> Option<(usize, Class)> {
    let width = sample.iter().map(|row| row.classes.len()).max().unwrap_or(0);
    let best = |classes: &[Class]| {
        let places = (0..width).rev().flat_map(|column| classes.iter().map(move |class| (column, *class)));
        let counted = places
            .map(|(column, class)| (sample.iter().filter(|row| row.class(column) == class).count(), (column, class)));
        counted.filter(|it| it.0 > 0).max_by_key(|it| it.0)
    };
    match (best(&[Class::Date, Class::Isin]), best(&[Class::Number])) {
        (Some((dates, _)), Some((numbers, anchor))) if dates * 3 < numbers => Some(anchor),
        (Some((_, anchor)), _) | (None, Some((_, anchor))) => Some(anchor),
        (None, None) => None,
    }
}

/// Places in the sample: where the heading rows start, the one that names the columns, and the first row of data.
fn find_heading(sample: &[Sampled], anchor: Option<(usize, Class)>) -> Result<(usize, Option<usize>, usize), Problem> {
    let Some((column, class)) = anchor else {
        let header = sample.iter().position(|row| row.usual_headers() > 0);
        let no_table = || Problem::new("has no table in it: no row holds a date, an ISIN or a number");
        return header.map(|header| (header, Some(header), header + 1)).ok_or_else(no_table);
    };
    let anchored_from = |start| (start..sample.len()).find(|place| sample[*place].class(column) == class);
    let mut first = anchored_from(0).unwrap_or_default();
    // Export details above the header may hold a date or a number, but no row of them holds both.
    let is_detail = |row: &Sampled| row.count(Class::Number) + row.count(Class::Date) + row.count(Class::Isin) <= 1;
    if let Some(header) = sample.iter().position(Sampled::is_header).filter(|header| *header > first)
        && sample[..header].iter().all(is_detail)
    {
        first = anchored_from(header).unwrap_or(sample.len());
    }
    // A row that has gone wrong just under the header must be refused, not taken for more heading.
    let model = sample.get(first);
    let is_broken_data = |row: &Sampled| {
        let alike = |(place, class): (usize, &Class)| {
            !matches!(class, Class::Text | Class::Empty) && model.is_some_and(|model| model.class(place) == *class)
        };
        let label = row.buffer.row().filled().next().is_some_and(|cell| is_label(cell.text));
        !label && (is_figure(row.buffer.row().cell(column).text) || row.classes.iter().enumerate().any(alike))
    };
    let narrow = model.is_some_and(|row| row.filled() == 1 && row.classes.len() == 1);
    let is_wide = |row: &Sampled| row.filled() > 1 || row.filled() == 1 && (narrow || row.buffer.row().width() > 1);
    let can_name = |row: &Sampled| {
        is_wide(row)
            && (row.usual_headers() > 0 || !is_broken_data(row) || row.class(column) == Class::Text && row.filled() > 2)
    };
    let top = sample
        .iter()
        .position(|row| row.filled() > 0)
        .filter(|top| *top < first && !is_figure(sample[*top].buffer.row().cell(column).text));
    let Some(last) = sample[..first].iter().rposition(can_name).or(top.filter(|top| is_wide(&sample[*top]))) else {
        let broken = sample[..first].iter().position(is_broken_data);
        return Ok((broken.unwrap_or(first), None, broken.unwrap_or(first)));
    };
    let start_after =
        |stop: &dyn Fn(&Sampled) -> bool| sample[..last].iter().rposition(stop).map_or(0, |place| place + 1);
    let heading = start_after(&|row| row.filled() == 1 && !is_wide(row));
    let block = start_after(&|row| !is_wide(row))..=last;
    let header = block.max_by_key(|place| sample[*place].usual_headers()).unwrap_or(last);
    let is_stray = |place: &usize| is_broken_data(&sample[*place]) && sample[*place].count(Class::Date) < 3;
    Ok((heading, Some(header), (header + 1..first).find(is_stray).unwrap_or(first)))
}

/// A header may leave its last cells empty above columns that are filled.
fn unnamed_columns(header: &Sampled, body: &[Sampled]) -> usize {
    usual_width(body.iter()).min(header.classes.len())
}

/// The commonest number of cells in a row.
fn usual_width<'a>(rows: impl Iterator<Item = &'a Sampled>) -> usize {
    let mut widths: Vec<_> = rows.map(|row| row.classes.len()).collect();
    widths.sort_unstable_by(|a, b| b.cmp(a));
    widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}
