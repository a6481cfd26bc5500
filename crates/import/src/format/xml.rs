//! XML that lists records, such as the DMO's gilts in issue, as a table.
//!
//! A record is an element with attributes and nothing inside, or one whose children hold only text. It also takes
//! the attributes and text fields that come before it in the elements round it.

use super::grid::{Grid, GridWriter};
use crate::file::Bytes;
use crate::{Problem, limits};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use std::io::{BufRead, BufReader, Take};

/// Some vendors' CSV headers look like `<DATE>,<CLOSE>`.
pub fn is_xml(head: &str) -> bool {
    head.starts_with('<') && head.split_once('>').is_none_or(|(_, rest)| !rest.starts_with([',', ';', '\t']))
}

/// Pulls XML events, none longer than the line limit. Entities that a document declares are never expanded.
pub struct Events<R> {
    reader: Reader<Take<R>>,
    buffer: Vec<u8>,
    depth: usize,
}

impl<R: BufRead> Events<R> {
    pub fn new(input: R) -> Self {
        let mut reader = Reader::from_reader(input.take(0));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), depth: 0 }
    }

    pub fn read(&mut self) -> Result<Option<Event<'_>>, Problem> {
        self.buffer.clear();
        self.reader.get_mut().set_limit(limits::LINE as u64);
        let event = self.reader.read_event_into(&mut self.buffer);
        if self.reader.get_ref().limit() == 0 {
            return Err(Problem::new("has an XML tag or text longer than the limit of 1 MiB"));
        }
        match event.map_err(|error| Problem::damaged("XML", error))? {
            Event::Eof if self.depth > 0 => Err(Problem::damaged("XML", "it stops before its end")),
            Event::Eof => Ok(None),
            Event::Start(_) if self.depth == limits::NESTING => Err(limits::nested_too_deep()),
            event => {
                self.depth += usize::from(matches!(event, Event::Start(_)));
                self.depth = self.depth.saturating_sub(usize::from(matches!(event, Event::End(_))));
                Ok(Some(event))
            }
        }
    }
}

/// An element's attributes by local name, without namespace declarations.
pub fn attributes(element: &BytesStart) -> Result<Vec<(String, String)>, Problem> {
    let mut found = Vec::new();
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| Problem::damaged("XML", error))?;
        if !attribute.key.0.starts_with("xmlns") && !attribute.key.0.starts_with("xsi:") {
            let value =
                attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|error| Problem::damaged("XML", error))?;
            found.push((attribute.key.local_name().as_ref().to_owned(), value.into_owned()));
        }
    }
    Ok(found)
}

/// Adds the characters of a text event, if it is one.
pub fn push_text(event: &Event, text: &mut String) -> Result<(), Problem> {
    match event {
        Event::Text(piece) => text.push_str(piece.xml10_content().as_ref()),
        Event::CData(piece) => text.push_str(piece.xml10_content().as_ref()),
        Event::GeneralRef(entity) => text.push_str(&resolve(entity)?),
        _ => {}
    }
    if text.len() > limits::CELL { Err(limits::cell_too_long()) } else { Ok(()) }
}

fn resolve(entity: &BytesRef) -> Result<String, Problem> {
    let named = quick_xml::escape::resolve_predefined_entity(&entity.xml10_content()).map(str::to_owned);
    let numbered = entity.resolve_char_ref().ok().flatten().map(String::from);
    named.or(numbered).ok_or_else(|| Problem::new("uses an XML entity of its own: write the text out"))
}

struct Element {
    name: String,
    fields: Vec<(String, String)>,
    text: String,
    holds_records: bool,
}

/// The name of the records' element, and the records.
pub fn read(text: &Bytes) -> Result<(String, Grid), Problem> {
    let mut name = String::new();
    let grid = Grid::collect(text, |grid| {
        let (mut events, mut open, mut count) = (Events::new(BufReader::new(text.reader())), Vec::<Element>::new(), 0);
        while let Some(event) = events.read()? {
            match (&event, open.last_mut()) {
                (Event::Start(start), _) => open.push(Element {
                    name: start.local_name().as_ref().to_owned(),
                    fields: attributes(start)?,
                    text: String::new(),
                    holds_records: false,
                }),
                (Event::End(_), _) => {
                    if let Some(record) = close(&mut open, &mut count, grid)? {
                        name = record;
                    }
                }
                (_, Some(element)) if !element.holds_records => push_text(&event, &mut element.text)?,
                _ => {}
            }
        }
        Ok(())
    })?;
    Ok((name, grid))
}

/// Ends the innermost element, and gives its name if it was a record.
fn close(open: &mut Vec<Element>, count: &mut u64, grid: &mut GridWriter) -> Result<Option<String>, Problem> {
    let Some(element) = open.pop().filter(|element| !element.holds_records) else { return Ok(None) };
    if element.fields.is_empty() || !element.text.trim().is_empty() {
        if let Some(parent) = open.last_mut() {
            let size: usize = parent.fields.iter().map(|(key, value)| key.len() + value.len()).sum();
            if size > limits::LINE || parent.fields.len() >= limits::COLUMNS {
                return Err(limits::too_many_columns());
            }
            parent.fields.push((element.name, element.text));
        }
        return Ok(None);
    }
    *count += 1;
    grid.start(*count)?;
    let inherited = open.iter().flat_map(|outer| &outer.fields);
    for (key, value) in
        inherited.filter(|outer| element.fields.iter().all(|own| own.0 != outer.0)).chain(&element.fields)
    {
        grid.put_named(key, value.as_str().into())?;
    }
    open.iter_mut().for_each(|outer| outer.holds_records = true);
    Ok(Some(element.name))
}
