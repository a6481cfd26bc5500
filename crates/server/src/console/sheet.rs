//! Answers as HTML: figures aligned, events and names as links, and long tables in pages.

use super::link::Link;
use super::page::{Page, time};
use index_ledger_core::{Figure, LevelView};
use index_ledger_events::{Flags, Seq};
use index_ledger_finance::Instant;
use index_ledger_indices::{Cell, Table};
use index_ledger_report::{Part, Sheet, label, printable};
use maud::{Markup, html};

pub const PAGE_ROWS: usize = 100;
/// Text longer than this may wrap.
const SHORT_TEXT: usize = 36;

/// Columns that hold words from a fixed list.
const WORDED: [&str; 8] = ["urgency", "status", "flags", "usage", "timing", "standing", "recommendation", "outcome"];

/// A word from a fixed list, coloured by how much it should worry the reader.
pub fn tag(word: &str) -> Markup {
    let tone =
        match word {
            "published" | "used" | "in_time" | "approved" | "recomputes" | "closed" | "signed" => "good",
            "restated" | "stale" | "late" | "disregarded" | "exception" | "urgent" | "proposed"
            | "unexplained_move" => "warn",
            "superseded" | "open" | "restate" | "refer" | "near" | "warned" | "waiting" | "undecided"
            | "unreviewed" => "warn",
            "blocked" | "missed" => "bad",
            "doubtful" | "suspended" | "withdrawn" | "disrupted" | "overdue" | "differs" | "invalid" => "bad",
            _ => "plain",
        };
    html! { span class={"tag " (tone)} { (word.replace("actors", "actor's").replace('_', " ")) } }
}

pub fn flags(flags: Flags) -> Markup {
    html! { @for flag in flags.iter() { (tag(flag.as_str())) } }
}

/// One link for each choice, with the chosen one marked.
pub fn tabs<'a>(name: &str, chosen: &str, choices: impl IntoIterator<Item = (&'a str, Link)>) -> Markup {
    html! {
        nav.tabs aria-label=(name) {
            @for (word, link) in choices { a href=(link) aria-current=[(word == chosen).then_some("true")] { (label(word)) } }
        }
    }
}

fn quoting(text: &str, plain: impl Fn(&str) -> Markup, quoted: impl Fn(&str) -> Markup) -> Markup {
    if !text.matches('`').count().is_multiple_of(2) {
        return plain(text);
    }
    html! { @for (place, piece) in text.split('`').enumerate() { (if place % 2 == 0 { plain(piece) } else { quoted(piece) }) } }
}

/// A message, with what it quotes set as code.
pub fn message(text: &str) -> Markup {
    quoting(text, |plain| html! { (printable(plain)) }, |quoted| html! { code { (printable(quoted)) } })
}

pub fn empty(text: &str) -> Markup {
    html! { p.empty { (message(text)) } }
}

/// A level in large figures, and where it stands.
pub fn headline(figure: &Figure) -> Markup {
    html! {
        p.headline {
            strong { @if let Some(rounded) = figure.rounded { (rounded) } @else { "No level" } }
            (tag(figure.status.as_str())) (flags(figure.flags))
        }
    }
}

impl Page<'_> {
    pub fn seq(&self, seq: Seq) -> Markup {
        // A dry run names events that are not there yet.
        html! { @if seq <= self.view.position() { a.seq href=(self.event(seq)) { "#" (seq) } } @else { "#" (seq) } }
    }

    /// The choice among a date's three levels.
    pub fn view_tabs(&self, chosen: LevelView) -> Markup {
        tabs(
            "Level",
            chosen.as_str(),
            LevelView::ALL.iter().map(|view| (view.as_str(), self.here().with("view", view))),
        )
    }

    /// Text in which each `#` and number that can be an event is a link to it.
    pub fn prose(&self, text: &str) -> Markup {
        let text = printable(text);
        let mut pieces = text.split('#');
        html! {
            (pieces.next().unwrap_or_default())
            @for piece in pieces {
                @let (digits, rest) = piece.split_at(piece.bytes().take_while(u8::is_ascii_digit).count());
                @match digits.parse::<Seq>().ok().filter(|seq| *seq <= self.view.position() && !digits.starts_with('0')) {
                    Some(seq) => { (self.seq(seq)) (rest) }
                    None => { "#" (piece) }
                }
            }
        }
    }

    /// The program's own words, in which commands are quoted as a terminal would have them.
    pub fn advice(&self, text: &str) -> Markup {
        quoting(
            text,
            |plain| self.prose(plain),
            |command| match command {
                "impact" => html! { a href=(self.link("/impact")) { "impact" } },
                "log" => html! { a href=(self.link("/events")) { "the log" } },
                _ => html! { code { (printable(command)) } },
            },
        )
    }

    fn is_index(&self, name: &str) -> bool {
        self.view.catalogue().is_ok_and(|catalogue| catalogue.get(name).is_some())
    }

    pub fn value(&self, column: &str, cell: &Cell) -> Markup {
        let Cell::Text(text) = cell else {
            return if let Cell::Event(seq) = cell {
                self.seq(*seq)
            } else {
                html! { (cell) }
            };
        };
        match column {
            _ if WORDED.contains(&column) => html! { @for word in text.split(' ') { (tag(word)) } },
            "index" | "subject" if self.is_index(text) => html! { a href=(self.index(text)) { (printable(text)) } },
            "id" if self.view.complaint(text).is_ok() => {
                html! { a href=(self.link("/complaints").under(text)) { (printable(text)) } }
            }
            "subject" | "actor" | "source" | "file" => html! { (printable(text)) },
            "indices" => html! { @for name in text.split_inclusive(' ') {
                @let code = name.trim_end_matches([',', ' ']);
                @if self.is_index(code) { a.word href=(self.index(code)) { (code) } (name[code.len()..]) } @else { (printable(name)) }
            } },
            "at" => {
                html! { (text.parse::<Instant>().map_or(printable(text).into_owned(), |it| it.to_string().replace(['T', 'Z'], " "))) }
            }
            "series" | "isin" | "instrument" => {
                html! { a href=(self.link("/events").without(&["at"]).with("series", text)) { (printable(text)) } }
            }
            "reason" | "remark" | "effect" => self.advice(text),
            "kind" | "cause" | "clock" => html! { (text.replace('_', " ")) },
            _ if column.ends_with("hash") => html! { code { (text) } },
            _ => match text.parse::<Instant>() {
                Ok(instant) if text.ends_with('Z') => html! { time datetime=(text) title=(text) { (time(instant)) } },
                _ => self.prose(text),
            },
        }
    }

    /// The rows of a list that are on this page, and links to the other pages. A list that fits is on every page.
    pub fn paged<'r, T>(&self, rows: &'r [T], size: usize) -> (&'r [T], Markup) {
        let last = rows.len().div_ceil(size).max(1);
        let number = self.number.min(last);
        let shown = rows.chunks(size).nth(number - 1).unwrap_or_default();
        let (skipped, to) = ((number - 1) * size, |number| self.here().with("page", number));
        let pager = html! {
            @if last > 1 {
                nav.pager aria-label="Pages" {
                    span { (skipped + 1) "–" (skipped + shown.len()) " of " (rows.len()) }
                    @if number > 1 { a href=(to(1)) { "First" } a rel="prev" href=(to(number - 1)) { "Previous" } }
                    @if number < last && self.has_pages { a rel="next" href=(to(number + 1)) { "Next" } a href=(to(last)) { "Last" } }
                }
            }
        };
        (shown, pager)
    }

    /// A table under a heading. Columns with nothing in them are left out, as is a table with no rows.
    pub fn table(&self, heading: &str, table: &Table) -> Markup {
        let (rows, pager) = self.paged(&table.rows, PAGE_ROWS);
        let mut columns = Vec::new();
        for (place, name) in table.columns.iter().enumerate() {
            let cells = || rows.iter().filter_map(move |row| row.get(place));
            let texts = || cells().filter_map(|cell| if let Cell::Text(text) = cell { Some(text) } else { None });
            let class = match texts().map(String::len).max() {
                _ if cells().all(|cell| cell.to_string().is_empty()) => continue,
                None | Some(0) => "figure",
                Some(..=SHORT_TEXT) if name != "summary" => "word",
                Some(_) => "prose",
            };
            let decimals = cells().map(|cell| if let Cell::Number(it) = cell { it.decimals() } else { 0 }).max();
            columns.push((place, name, class, decimals.filter(|_| class == "figure").unwrap_or(0)));
        }
        html! {
            @if !rows.is_empty() {
                @if !heading.is_empty() { h2 { (self.advice(heading)) } }
                div.scroll tabindex="0" { table {
                    thead { tr { @for (_, name, class, _) in &columns { th scope="col" class=(class) { (label(name)) } } } }
                    tbody { @for row in rows { tr { @for (place, name, class, decimals) in &columns {
                        td class=(class) { @if let Some(cell) = row.get(*place) { (self.value(name, cell)) (padding(cell, *decimals)) } }
                    } } } }
                } }
                (pager)
            }
        }
    }

    pub fn fields(&self, fields: &[(String, Cell)]) -> Markup {
        html! {
            dl { @for (name, value) in fields.iter().filter(|(_, value)| !value.to_string().is_empty()) {
                dt { (label(name)) } dd { (self.value(name, value)) }
            } }
        }
    }

    pub fn parts<'p>(&self, parts: impl IntoIterator<Item = &'p Part>) -> Markup {
        html! {
            @for part in parts {
                @match part {
                    Part::Fields(fields) => (self.fields(fields)),
                    Part::Table(heading, table) => (self.table(heading, table)),
                    Part::Text(text) => p { (self.advice(text)) },
                    Part::Warning(text) => p.alert { (self.advice(text)) },
                }
            }
        }
    }

    /// A whole answer, with its title as a heading.
    pub fn sheet(&self, sheet: &Sheet) -> Markup {
        html! { @if !sheet.title.is_empty() { h2 { (printable(&sheet.title)) } } (self.parts(&sheet.parts)) }
    }
}

/// Unseen digits that put a number's point under the others. They come from the style sheet, so are never copied.
pub fn padding(cell: &Cell, decimals: u32) -> Markup {
    let own = match cell {
        Cell::Number(number) => number.decimals(),
        Cell::Count(_) => 0,
        _ => decimals,
    };
    let missing = "0".repeat(decimals.saturating_sub(own) as usize);
    html! { @if !missing.is_empty() { span.pad data-pad={ @if own == 0 { "." } (missing) } {} } }
}
