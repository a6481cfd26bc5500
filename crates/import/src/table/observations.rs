//! Quotes and fixings, long or wide. The path that a row takes here allocates nothing.

use super::binder::{Binder, EACH_COLUMN};
use super::binding::{Binding, Supply};
use super::fields::{self, Field};
use super::layout::Column;
use super::names::Names;
use super::spelling::Spelling;
use crate::batches::Batches;
use crate::cell::{Class, date};
use crate::format::Row;
use crate::{Problem, TableKind};
use index_ledger_events::{Entry, Event, Fixing, Quote, Series, Source};
use index_ledger_finance::{At, Instant, ParseError, Percent};

/// The columns of one series, or of whichever series a row names.
struct Values {
    series: Binding,
    price: Option<Binding>,
    sides: Option<[Binding; 2]>,
}

pub struct Observations {
    fixings: bool,
    at: Binding,
    time: Option<Binding>,
    source: Option<Binding>,
    known_at: Option<Binding>,
    values: Vec<Values>,
}

/// The names met so far in one reading.
#[derive(Default)]
pub struct Seen {
    series: Names<Series>,
    sources: Names<Source>,
}

impl Observations {
    pub fn bind(binder: &mut Binder) -> Result<Self, Problem> {
        let fixings = binder.kind == TableKind::Fixing;
        let at = binder.find(&fields::AT)?.or(unix_times(binder)?).ok_or_else(|| binder.lacking(&[&fields::AT]))?;
        let time = if fixings { None } else { binder.find(&fields::TIME)? };
        let time = time.filter(|time| time.supply != at.supply && !is_empty(binder, time));
        let value = if fixings { &fields::RATE } else { &fields::PRICE };
        let source = match &binder.options.source {
            Some(source) => Some(binder.bind(&fields::SOURCE, Supply::Fixed(source.to_string()))?),
            None => binder.find(&fields::SOURCE)?,
        };
        let is_wide = binder.options.series.as_ref().is_some_and(|name| name.contains(EACH_COLUMN));
        let values = if is_wide || !binder.options.wide.is_empty() {
            wide(binder, value, &at)?
        } else {
            vec![long(binder, value, &at)?]
        };
        Ok(Self { fixings, at, time, source, known_at: binder.find(&fields::KNOWN_AT)?, values })
    }

    pub fn bindings(&self) -> Vec<&Binding> {
        let values = self
            .values
            .iter()
            .flat_map(|it| [&it.series].into_iter().chain(&it.price).chain(it.sides.iter().flatten()));
        [&self.at].into_iter().chain(&self.time).chain(values).chain(&self.source).chain(&self.known_at).collect()
    }

    /// Adds the row's events, and its faults. Those in the date or the source end the row.
    #[inline]
    pub fn read(&self, row: Row, spelling: &Spelling, seen: &mut Seen, out: &mut Batches) -> Result<(), Problem> {
        let at = self.at(row, spelling)?;
        let source = self.source.as_ref().map(|source| seen.sources.get(source, row)).transpose()?.flatten();
        let known_at = self.known_at.as_ref().map(|known| known_at(known, row, spelling)).transpose()?.flatten();
        for values in &self.values {
            match self.event(values, at, row, spelling, &mut seen.series) {
                Ok(Some(event)) => {
                    out.entries.push(Entry { event, source: source.clone(), known_at, row: Some(row.line) })
                }
                Ok(None) => {}
                Err(problem) => out.problems.push(problem.on_line(row.line)),
            }
        }
        Ok(())
    }

    #[inline]
    fn at(&self, row: Row, spelling: &Spelling) -> Result<At, Problem> {
        if self.fixings || spelling.daily {
            return self.at.date(row, spelling)?.map(At::Date).ok_or_else(|| self.at.absent());
        }
        let stamp = self.at.stamp(row, spelling)?.ok_or_else(|| self.at.absent())?;
        let Some(time) = &self.time else {
            return stamp
                .clock
                .map_or(Ok(stamp.date.into()), |clock| Ok(self.at.instant(stamp.date, clock, spelling)?.into()));
        };
        let text = time.cell(row).text;
        let clock = date::read_clock(text.as_bytes()).ok_or_else(|| {
            time.problem(ParseError::new(
                text,
                "is not a time: write it like 16:30:00, or use --daily to keep only the date",
            ))
        })?;
        Ok(time.instant(stamp.date, clock, spelling)?.into())
    }

    #[inline]
    fn event(
        &self,
        values: &Values,
        at: At,
        row: Row,
        spelling: &Spelling,
        names: &mut Names<Series>,
    ) -> Result<Option<Event>, Problem> {
        let price = values.price.as_ref().map(|price| price.number(row, spelling)).transpose()?.flatten();
        let (bid, offer) = match &values.sides {
            None => (None, None),
            Some([bid, offer]) => match (bid.number(row, spelling)?, offer.number(row, spelling)?) {
                (Some(_), None) => return Err(offer.problem("has no value: a bid needs an offer")),
                (None, Some(_)) => return Err(bid.problem("has no value: an offer needs a bid")),
                sides => sides,
            },
        };
        if price.is_none() && bid.is_none() {
            return Ok(None);
        }
        let series = names.get(&values.series, row)?.ok_or_else(|| values.series.absent())?;
        Ok(Some(match price {
            Some(rate) if self.fixings => Fixing { series, at: at.utc_date(), rate: Percent(rate) }.into(),
            _ => Quote { series, at, price, bid, offer }.into(),
        }))
    }
}

fn known_at(binding: &Binding, row: Row, spelling: &Spelling) -> Result<Option<Instant>, Problem> {
    let Some(stamp) = binding.stamp(row, spelling)? else { return Ok(None) };
    stamp.clock.map_or(Ok(Instant::end_of(stamp.date)), |clock| binding.instant(stamp.date, clock, spelling)).map(Some)
}

fn is_empty(binder: &Binder, binding: &Binding) -> bool {
    binder.layout.complete && binding.column().is_some_and(|column| binder.layout.columns[column].class == Class::Empty)
}

/// With no date column, a `time` column of numbers must hold Unix times.
fn unix_times(binder: &Binder) -> Result<Option<Binding>, Problem> {
    let column = binder.usual(&fields::TIME)?;
    let column =
        column.filter(|it| matches!(it, Supply::Column(at) if binder.layout.columns[*at].class == Class::Number));
    column.map(|supply| binder.bind(&fields::AT, supply)).transpose()
}

/// The columns that could hold a series' values.
fn candidates(binder: &Binder, at: &Binding) -> Vec<usize> {
    let layout = binder.layout;
    let could_fill = |column: &Column| column.class == Class::Empty && !layout.complete && !column.name.is_empty();
    let mut columns = layout.such_that(|column| column.class == Class::Number || could_fill(column));
    let others = [layout.usual(&fields::SERIES), layout.usual(&fields::TIME)].concat();
    columns.retain(|column| at.column() != Some(*column) && !others.contains(column) && !layout.is_row_number(*column));
    columns
}

fn wide(binder: &Binder, field: &'static Field, at: &Binding) -> Result<Vec<Values>, Problem> {
    let (layout, options) = (binder.layout, binder.options);
    let named = options.wide.iter().map(|(series, header)| Ok((series.clone(), layout.column(header)?)));
    let mut named = named.collect::<Result<Vec<_>, Problem>>()?;
    if let Some(pattern) = options.series.as_ref().filter(|_| named.is_empty()) {
        let mut columns = candidates(binder, at);
        if let Some(part) = &options.column {
            let matching = layout.matching(part);
            columns.retain(|column| matching.contains(column));
        }
        for column in columns {
            let name = &layout.columns[column].name;
            if name.is_empty() || layout.such_that(|other| other.name == *name).len() > 1 {
                let cause =
                    "has no header of its own to name a series: give each series' column with --wide SERIES=HEADER";
                return Err(Problem::new(cause).at(format!("column {}", layout.label(column))));
            }
            named.push((pattern.replace(EACH_COLUMN, name), column));
        }
    }
    if named.is_empty() {
        return Err(binder.lacking(&[field]));
    }
    let values = named.into_iter().map(|(name, column)| {
        let series = binder.bind(&fields::SERIES, binder.pattern(&name)?)?;
        Ok(Values { series, price: Some(binder.bind(field, Supply::Column(column))?), sides: None })
    });
    values.collect()
}

fn long(binder: &mut Binder, field: &'static Field, at: &Binding) -> Result<Values, Problem> {
    let series = binder.subject(&fields::SERIES)?;
    let (price, sides) = value_columns(binder, field, at)?;
    let series = series.ok_or_else(|| binder.lacking(&[&fields::SERIES]))?;
    let sides = match sides {
        [None, None] => None,
        [Some(bid), Some(offer)] => Some([binder.bind(&fields::BID, bid)?, binder.bind(&fields::OFFER, offer)?]),
        [Some(_), None] => return Err(binder.lacking(&[&fields::OFFER])),
        [None, Some(_)] => return Err(binder.lacking(&[&fields::BID])),
    };
    Ok(Values { series, price: price.map(|price| binder.bind(field, price)).transpose()?, sides })
}

type ValueColumns = (Option<Supply>, [Option<Supply>; 2]);

/// The price and the two sides: as the user says, as the series is named, by usual headers, or the only numbers.
fn value_columns(binder: &Binder, field: &'static Field, at: &Binding) -> Result<ValueColumns, Problem> {
    let (layout, two_way) = (binder.layout, binder.kind == TableKind::Quote);
    let side = |columns: &[usize], words: &[&str]| {
        let mut found = columns.iter().filter(|it| words.iter().any(|word| layout.columns[**it].key.contains(word)));
        found.next().filter(|_| found.next().is_none()).copied().map(Supply::Column)
    };
    let pair = |columns: &[usize]| match [side(columns, &["bid"]), side(columns, &["offer", "ask"])] {
        sides @ [Some(_), Some(_)] if two_way && columns.len() == 2 => Some((None, sides)),
        _ => None,
    };
    if let Some(pair) = binder.options.column.as_ref().and_then(|part| pair(&layout.matching(part))) {
        return Ok(pair);
    }
    let given = (binder.given(field)?, [binder.given(&fields::BID)?, binder.given(&fields::OFFER)?]);
    if given != (None, [None, None]) {
        return Ok(given);
    }
    let mut numbers = candidates(binder, at);
    let mut named = binder.options.series.as_ref().map(|series| layout.named(series)).unwrap_or_default();
    let usual = layout.usual(field);
    let is_figure = |column: &usize| fields::NOT_VALUES.split(' ').all(|key| key != layout.columns[*column].key);
    named.retain(|column| numbers.contains(column) && is_figure(column));
    if named.iter().any(|column| usual.contains(column)) {
        named.retain(|column| usual.contains(column));
    }
    if let [only] = named.as_slice() {
        return Ok((Some(Supply::Column(*only)), [None, None]));
    }
    let sides = if two_way { [binder.usual(&fields::BID)?, binder.usual(&fields::OFFER)?] } else { [None, None] };
    let usual = (binder.usual(field)?, sides);
    if usual != (None, [None, None]) {
        return Ok(usual);
    }
    numbers.retain(is_figure);
    match numbers.as_slice() {
        [] => Err(binder.lacking(&[field])),
        [only] => Ok((Some(Supply::Column(*only)), [None, None])),
        several => pair(several).ok_or_else(|| {
            let problem = binder.several(field, several.to_vec());
            Problem::new(format!("{problem}; or read each as a series with --series '{EACH_COLUMN}'"))
        }),
    }
}
