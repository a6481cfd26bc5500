//! Definition, policy, plan and mapping files: exact numbers, and errors that name their line.

use super::bytes::Input;
use super::encoding;
use super::encoding::UNREADABLE;
use crate::error::{Error, Problem, quoted};
use crate::limits;
use index_ledger_events::{Invalid, json};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::path::Path;
use toml::de::{DeTable, DeValue};

/// A parsed TOML file that remembers the line of every key.
#[derive(Clone, Debug)]
pub struct TomlFile {
    name: String,
    text: String,
    value: Value,
    /// Each key's path, such as `indices[0].code`, and where it starts in the text.
    keys: Vec<(String, usize)>,
    /// The same for where the value of each key that holds text starts.
    texts: Vec<(String, usize)>,
}

/// Reads a TOML file in any encoding and with any line end. `-` is standard input.
pub fn read_toml(path: &Path) -> Result<TomlFile, Error> {
    let input = Input::from(path.to_owned());
    let text = input.open().and_then(|bytes| {
        check_size(bytes.size())?;
        let utf8 = encoding::decode(&bytes, None)?.0.head(usize::MAX)?;
        Ok(String::from_utf8_lossy(&utf8).into_owned())
    });
    TomlFile::parse(&input.shown(), &text.map_err(|problem| Error::new(&input.shown(), problem))?)
}

fn check_size(size: u64) -> Result<(), Problem> {
    let fits = size <= limits::TOML as u64;
    fits.then_some(()).ok_or_else(|| Problem::new("is larger than the limit of 1 MiB for a TOML file"))
}

impl TomlFile {
    /// `name` is for messages.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        check_size(text.len() as u64).map_err(|problem| Error::new(name, problem))?;
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let mut file =
            Self { name: name.to_owned(), text: text.clone(), value: Value::Null, keys: Vec::new(), texts: Vec::new() };
        let table = DeTable::parse(&text).map_err(|error| {
            let start = error.span().map_or(0, |span| span.start);
            let line = file.line_at(start);
            let written = text.lines().nth(line as usize - 1).unwrap_or_default();
            let cause = match error.message() {
                _ if written.starts_with("```") => "is a code fence, not TOML: remove it".to_owned(),
                _ if written.contains('\u{a0}') => "has a no-break space: retype it as a plain one".to_owned(),
                _ if written.contains(['“', '”', '‘', '’']) => {
                    "has curly quotation marks: retype them".to_owned()
                }
                message if message.contains("recurs") => limits::nested_too_deep().cause,
                message => format!("{} is not TOML: {message}", quoted(written)),
            };
            Error::new(name, Problem::new(cause).on_line(line))
        })?;
        if table.get_ref().is_empty() {
            return Err(Error::new(name, Problem::new("is empty: it has no keys")));
        }
        file.value =
            file.convert(&DeValue::Table(table.into_inner()), "", 0).map_err(|invalid| file.locate(invalid))?;
        Ok(file)
    }

    fn convert(&mut self, value: &DeValue, path: &str, depth: usize) -> Result<Value, Invalid> {
        if depth > limits::NESTING {
            return Err(Invalid::new(path, limits::nested_too_deep().cause));
        } else if path.len() > 1024 {
            return Err(Invalid::new("", "has a key longer than the limit of 1 KiB"));
        }
        Ok(match value {
            DeValue::String(text) if text.contains(UNREADABLE) => {
                return Err(Invalid::new(path, "has text in an unknown encoding: save the file as UTF-8"));
            }
            // A path must keep the bytes that the file system has.
            DeValue::String(text) if ["path", "file", "mapping"].iter().any(|key| path.ends_with(key)) => {
                text.as_ref().into()
            }
            DeValue::String(text) => encoding::composed(text).into(),
            DeValue::Integer(integer) => match i64::from_str_radix(integer.as_str(), integer.radix()) {
                Ok(small) => small.into(),
                Err(_) if integer.radix() == 10 => integer.as_str().into(),
                Err(_) => return Err(Invalid::new(path, "is too large")),
            },
            DeValue::Float(float) => float.as_str().into(),
            DeValue::Boolean(flag) => (*flag).into(),
            DeValue::Datetime(when) => when.to_string().into(),
            DeValue::Array(items) => {
                let items = items.iter().enumerate().map(|(place, item)| {
                    let path = format!("{path}[{place}]");
                    self.keys.push((path.clone(), item.span().start));
                    self.convert(item.get_ref(), &path, depth + 1)
                });
                items.collect::<Result<_, _>>()?
            }
            DeValue::Table(table) => {
                let fields = table.iter().map(|(key, item)| {
                    let path = format!("{path}{}{}", if path.is_empty() { "" } else { "." }, key.get_ref());
                    self.keys.push((path.clone(), key.span().start));
                    self.texts.extend(item.get_ref().is_str().then(|| (path.clone(), item.span().start)));
                    Ok((key.get_ref().to_string(), self.convert(item.get_ref(), &path, depth + 1)?))
                });
                fields.collect::<Result<Map<_, _>, Invalid>>()?.into()
            }
        })
    }

    fn line_at(&self, offset: usize) -> u64 {
        self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count() as u64 + 1
    }

    /// The text, as UTF-8 with plain line ends.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The content. Fractions, dates and times are strings, digit for digit.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The content as settings. An unknown key is refused with its line and the nearest valid key.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Error> {
        json::from_value(&self.value).map_err(|invalid| self.locate(invalid))
    }

    /// Whether it has a key, given as a path such as `indices[0].code`.
    pub fn has_key(&self, path: &str) -> bool {
        self.keys.iter().any(|(own, _)| own == path)
    }

    /// The line and column of a character in a key's text.
    fn place_within(&self, path: &str, characters_before: usize) -> Option<(u64, usize)> {
        let (_, start) = self.texts.iter().find(|(own, _)| own == path)?;
        let offset = start + super::toml_text::bytes_before(self.text.get(*start..)?, characters_before);
        let column = self.text.get(..offset)?.chars().rev().take_while(|letter| *letter != '\n').count() + 1;
        Some((self.line_at(offset), column))
    }

    /// Adds the file and the line to a fault in one of its fields. A missing key gets the line of its table.
    pub fn locate(&self, invalid: Invalid) -> Error {
        let line_of = |path: &str| {
            let within = format!(".{path}");
            let exact = self.keys.iter().find(|key| key.0 == path);
            exact.or_else(|| self.keys.iter().find(|key| key.0.ends_with(&within))).map(|key| self.line_at(key.1))
        };
        let path = invalid.field.as_str();
        if let Some((line, column)) = invalid.offset.and_then(|offset| self.place_within(path, offset)) {
            let place = Some(format!("column {column}"));
            return Error::new(&self.name, Problem { line: Some(line), place, cause: invalid.cause });
        }
        let shorter = path.rmatch_indices(['.', '[']).map(|(end, _)| &path[..end]);
        // The caller may have moved the file's keys under one of its own.
        let unwrapped =
            path.split_once('.').and_then(|(_, inner)| line_of(inner)).filter(|_| invalid.cause != "is missing");
        let line = line_of(path).or(shorter.filter_map(line_of).next()).or(unwrapped);
        let place = (!path.is_empty()).then(|| format!("key `{path}`"));
        Error::new(&self.name, Problem { line, place, cause: invalid.cause })
    }
}
