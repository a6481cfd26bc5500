//! Tables of reference data: each row becomes the JSON of an event, and passes the same checks as one appended.

use super::binder::Binder;
use super::binding::{Binding, Supply};
use super::fields::{self, Field, Form};
use super::spelling::Spelling;
use super::{bonds, vocabulary};
use crate::format::{Cell, Row};
use crate::{Problem, TableKind};
use index_ledger_events::{Entry, Invalid, Isin, Source, json};
use index_ledger_finance::Number;
use serde_json::{Map, Value};

pub type Fields = Map<String, Value>;

/// A column that gives an event of its own wherever it has a value: one agency's ratings, or dividends.
struct Variant {
    /// The field that tells the variants apart, and this one's word.
    tag: (&'static str, &'static str),
    value: Binding,
}

pub struct Records {
    pub kind: TableKind,
    shared: Vec<Binding>,
    variants: Vec<Variant>,
    /// Columns that say what type a bond is.
    descriptions: Vec<usize>,
    source: Option<Source>,
}

impl Records {
    pub fn bind(binder: &mut Binder) -> Result<Self, Problem> {
        let kind = binder.kind;
        let variants = variants(binder)?;
        let (mut shared, mut lacking) = (Vec::new(), Vec::new());
        for field in kind.fields() {
            let binding = match field.name {
                name if name == kind.subject() => binder.subject(field)?,
                name if !variants.is_empty() && name != "at" => continue,
                _ => binder.find(field)?,
            };
            match bonds::complete(binder, field, binding)? {
                Some(binding) => shared.push(binding),
                None if field.required => lacking.push(field),
                None => {}
            }
        }
        if !lacking.is_empty() {
            return Err(binder.lacking(&lacking));
        }
        let descriptions = if kind == TableKind::Bond { bonds::descriptions(binder, &shared) } else { Vec::new() };
        Ok(Self { kind, shared, variants, descriptions, source: binder.options.source.clone() })
    }

    pub fn bindings(&self) -> Vec<&Binding> {
        self.shared.iter().chain(self.variants.iter().map(|variant| &variant.value)).collect()
    }

    /// The fields of each of the row's events. All its faults go to `problems`.
    pub fn fields(&self, row: Row, spelling: &Spelling, problems: &mut Vec<Problem>) -> Vec<Fields> {
        let mut read = |binding: &Binding, fields: &mut Fields| {
            problems.extend(insert(binding, row, spelling, fields).err().map(|problem| problem.on_line(row.line)));
        };
        let mut shared = Fields::new();
        self.shared.iter().for_each(|binding| read(binding, &mut shared));
        if self.kind == TableKind::Bond {
            bonds::add_features(self.descriptions.iter().map(|column| row.cell(*column).text), &mut shared);
            bonds::add_long_first_coupon(&mut shared);
        }
        if self.variants.is_empty() {
            return vec![shared];
        }
        let events = self.variants.iter().filter_map(|Variant { tag, value }| {
            let mut fields = Fields::new();
            read(value, &mut fields);
            let figure = fields.get(value.field.name).and_then(|text| text.as_str()?.parse::<Number>().ok());
            let nothing = figure.is_some_and(|it| it.is_zero() || it == Number::ONE && value.field.form == Form::Ratio);
            (!fields.is_empty() && !nothing).then(|| {
                fields.insert(tag.0.to_owned(), tag.1.into());
                fields.extend(shared.clone());
                fields
            })
        });
        events.collect()
    }

    /// Checks an event, and names the column of any field at fault.
    pub fn entry(&self, mut fields: Fields, line: u64) -> Result<Entry, Problem> {
        let kind = match self.kind {
            TableKind::Amount => {
                fields.insert("action".to_owned(), "amount_change".into());
                "corporate_action"
            }
            TableKind::Constituent => "rebalance",
            TableKind::Holiday => "calendar",
            kind => kind.as_str(),
        };
        let tags = fields.clone();
        fields.insert("type".to_owned(), kind.into());
        let entry =
            json::entry_from_value(fields.into()).map_err(|invalid| self.place(invalid, &tags).on_line(line))?;
        Ok(Entry { source: self.source.clone(), row: Some(line), ..entry })
    }

    fn place(&self, invalid: Invalid, fields: &Fields) -> Problem {
        let chosen = self.variants.iter().filter(|it| fields.get(it.tag.0).is_some_and(|tag| tag == it.tag.1));
        let mut bindings = self.shared.iter().chain(chosen.map(|variant| &variant.value));
        match bindings.find(|binding| invalid.field.split('[').next() == Some(binding.field.name)) {
            Some(binding) => binding.problem(invalid.cause),
            None => invalid.into(),
        }
    }
}

/// The columns of a wide table of ratings or of a price history, where no column says which agency or action.
fn variants(binder: &Binder) -> Result<Vec<Variant>, Problem> {
    let (tag, columns): (_, &'static [(&str, Field)]) = match binder.kind {
        TableKind::Rating => ("agency", &fields::AGENCIES),
        TableKind::CorporateAction => ("action", &fields::HISTORY),
        _ => return Ok(Vec::new()),
    };
    if binder.kind.fields().iter().any(|field| field.name == tag && !matches!(binder.find(field), Ok(None))) {
        return Ok(Vec::new());
    }
    let mut variants = Vec::new();
    for (word, field) in columns {
        let given = if binder.kind == TableKind::Rating { None } else { binder.given(field)? };
        if let Some(supply) = given.or(binder.usual(field)?) {
            variants.push(Variant { tag: (tag, word), value: binder.bind(field, supply)? });
        }
    }
    Ok(variants)
}

fn insert(binding: &Binding, row: Row, spelling: &Spelling, fields: &mut Fields) -> Result<(), Problem> {
    let (name, mut scratch) = (binding.field.name, String::new());
    let text = binding.text(row, &mut scratch);
    let word = || Ok::<_, Problem>(binding.name(text)?.filter(|word| !spelling.is_missing(word)));
    let value: Option<Value> = match binding.field.form {
        Form::Date | Form::FutureDate => binding.date(row, spelling)?.map(|date| date.to_string().into()),
        Form::Ratio if let Some((new, held)) = new_for_held(text) => {
            for (name, text) in [("new", new), ("held", held)] {
                let count = binding.spelled_number(Cell::from(text), spelling)?.ok_or_else(|| binding.absent())?;
                fields.insert(name.to_owned(), count.to_string().into());
            }
            return Ok(());
        }
        Form::Percent
            if let Some(coupon) =
                crate::cell::number::leading_coupon(text).filter(|_| bonds::is_spelled_coupon(text)) =>
        {
            Some(coupon.to_string().into())
        }
        Form::Price | Form::Percent | Form::Fraction | Form::Quantity | Form::Ratio => {
            binding.number(row, spelling)?.map(|number| number.to_string().into())
        }
        Form::Isin => binding.name(text)?.map(|code| bonds::isin_of(binding, code)).transpose()?.map(Value::from),
        Form::Name | Form::Time => match binding.name(text)? {
            Some(code) if binding.isins => {
                Some(code.parse::<Isin>().map_err(|error| binding.problem(error))?.as_str().into())
            }
            // A name that wraps in its cell is one line.
            name => name.map(|name| name.split_whitespace().collect::<Vec<_>>().join(" ").into()),
        },
        Form::Word => word()?.map(|word| vocabulary::word(name, &word).into()),
        Form::Words => {
            word()?.map(|list| list.split([';', ',', '|']).map(|word| vocabulary::word(name, word.trim())).collect())
        }
        Form::Count | Form::Flag => word()?.map(|word| {
            let word = vocabulary::word(name, &word);
            serde_json::from_str(word.strip_suffix(".0").unwrap_or(&word)).unwrap_or(word.into())
        }),
    };
    match value {
        Some(value) => drop(fields.insert(name.to_owned(), value)),
        None if binding.field.required => return Err(binding.absent()),
        None => {}
    }
    Ok(())
}

/// `7:1`, `7/1` or `7 for 1`.
fn new_for_held(text: &str) -> Option<(&str, &str)> {
    let parts = ["-for-", " for ", ":", "/"].into_iter().find_map(|mark| text.split_once(mark));
    parts.filter(|(new, _)| new.starts_with(|c: char| c.is_ascii_digit()))
}

/// A fixed value for a field.
pub fn fixed(binder: &Binder, field: &'static Field, text: &str) -> Result<Option<Binding>, Problem> {
    binder.bind(field, Supply::Fixed(text.to_owned())).map(Some)
}
