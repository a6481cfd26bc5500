//! The rows that one event gives.

use super::layout::{Column, Field, Layout, Type};
use index_ledger_core::{Error, Result, Tenure};
use index_ledger_events::{Event, IndexCode, Quote, Round, Seq};
use index_ledger_finance::{At, Number};
use serde_json::{Value, json};

type Sink<'s> = dyn FnMut(Layout, &[Field]) -> Result<()> + 's;

fn text(text: Option<&str>) -> Field<'_> {
    text.map_or(Field::Null, |text| Field::Text(text.into()))
}

fn whole<'a>(number: Option<u64>) -> Field<'a> {
    number.and_then(|number| number.try_into().ok()).map_or(Field::Null, Field::Whole)
}

fn decimal<'a>(number: Option<Number>) -> Field<'a> {
    number.map_or(Field::Null, Field::Decimal)
}

fn provenance<'a>(&Tenure { record, original, from, until, .. }: &Tenure<'a>) -> [Field<'a>; 13] {
    let seq = |seq: Option<Seq>| whole(seq.map(|seq| seq.0));
    [
        seq(Some(record.seq)),
        seq(Some(original)),
        Field::Time(record.known_at),
        Field::Truth(record.asserted),
        Field::Time(record.appended_at),
        text(Some(record.actor.as_str())),
        text(Some(record.source.as_str())),
        text(record.origin.as_ref().map(|origin| origin.file.as_str())),
        whole(record.row),
        seq(from.map(|turn| turn.seq)),
        seq(until.map(|turn| turn.seq)),
        from.map_or(Field::Null, |turn| Field::Time(turn.known_at)),
        until.map_or(Field::Null, |turn| Field::Time(turn.known_at)),
    ]
}

/// A field of an event's JSON. A list of names is one a line, since a name may hold a space or a comma.
fn typed<'a>(&(name, type_of, _): &Column, value: &'a Value) -> Result<Field<'a>> {
    let field = match (type_of, value) {
        (_, Value::Null) => Some(Field::Null),
        (Type::Text, Value::Array(names)) => {
            Some(Field::Text(names.iter().filter_map(Value::as_str).collect::<Vec<_>>().join("\n").into()))
        }
        (Type::Text, Value::String(text)) => Some(Field::Text(text.into())),
        (Type::Decimal, Value::String(text)) => text.parse().ok().map(Field::Decimal),
        (Type::Date, Value::String(text)) => text.parse().ok().map(Field::Date),
        (Type::Whole, number) => number.as_i64().map(Field::Whole),
        (Type::Truth, truth) => truth.as_bool().map(Field::Truth),
        _ => None,
    };
    field.ok_or_else(|| Error::Invalid(format!("the column `{name}` cannot hold {value}")))
}

/// An event's own JSON, or that of one of its items, which outranks it.
fn from_json<'a>(table: Layout, whole: &'a Value, item: &'a Value) -> Result<Vec<Field<'a>>> {
    let value = |key: &str| item.get(key).unwrap_or(&whole[key]);
    table.own_columns().iter().map(|column| typed(column, value(column.2))).collect()
}

fn quote(quote: &Quote) -> Result<Vec<Field<'_>>> {
    let prices = quote.prices()?;
    let (price, sides) = prices.fields();
    let (date, tick_time) = match quote.at {
        At::Date(date) => (Field::Date(date), Field::Null),
        At::Instant(instant) => (Field::Null, Field::Time(instant)),
    };
    let [value, price, bid, offer] =
        [price.or(Some(prices.mid())), price, sides.map(|it| it.0), sides.map(|it| it.1)].map(decimal);
    Ok(vec![text(Some(quote.series.as_str())), date, tick_time, value, price, bid, offer])
}

fn real_time_level<'a>(round: &'a Round, index: &'a IndexCode) -> Vec<Field<'a>> {
    let flags: Vec<_> = round.flags_of(index).iter().map(|flag| flag.as_str()).collect();
    vec![
        text(Some(index.as_str())),
        Field::Time(round.at),
        decimal(round.levels.get(index).copied()),
        Field::Text(flags.join("\n").into()),
        text(round.reason_for(index)),
        whole(Some(round.position.0)),
        whole(Some(round.calculation_version.into())),
    ]
}

fn heading(event: &Event) -> [Field<'_>; 3] {
    [text(Some(event.word())), text(event.subject()), event.at().map_or(Field::Null, |at| Field::Date(at.utc_date()))]
}

fn json_of<'a>(event: Option<&Event>) -> Field<'a> {
    event.map_or(Field::Null, |event| Field::Text(json!(event).to_string().into()))
}

fn document(event: &Event) -> Vec<Field<'_>> {
    heading(event).into_iter().chain([Field::Text(event.summary().into()), json_of(Some(event))]).collect()
}

/// Gives each row of an event. A correction gives one of its own, and those of the value that it puts in place.
pub fn of(tenure: &Tenure, sink: &mut Sink) -> Result<()> {
    let mut give = |table: Layout, own: Vec<Field>| sink(table, &[&own[..], &provenance(tenure)].concat());
    let mut event = &tenure.record.event;
    if tenure.is_a_decision {
        give(Layout::Decisions, document(event))?;
    }
    if let Event::Correction(it) = event {
        let why = [whole(Some(it.supersedes.0)), text(Some(it.cause.as_str())), text(Some(it.reason.as_str()))];
        let versions = [json_of(Some(&it.was)), json_of(it.now.as_ref())];
        give(Layout::Corrections, heading(&it.was).into_iter().chain(why).chain(versions).collect())?;
        let Some(now) = &it.now else { return Ok(()) };
        event = now;
    }
    let (table, items) = match event {
        Event::Quote(it) => return give(Layout::Quotes, quote(it)?),
        Event::Fixing(it) => {
            return give(
                Layout::Fixings,
                vec![text(Some(it.series.as_str())), Field::Date(it.at), Field::Decimal(it.rate.0)],
            );
        }
        Event::Round(it) => {
            return it.indices().try_for_each(|index| give(Layout::RealTimeLevels, real_time_level(it, index)));
        }
        Event::Bond(_) => (Layout::Bonds, None),
        Event::Rating(_) => (Layout::Ratings, None),
        Event::CorporateAction(_) => (Layout::Actions, None),
        Event::Exception(_) => (Layout::Exceptions, None),
        Event::Signature(_) => (Layout::Signatures, None),
        Event::Publication(_) => (Layout::Publications, None),
        Event::Rebalance(_) => (Layout::Constituents, Some("constituents")),
        Event::Selection(_) => (Layout::Selections, Some("entries")),
        _ => return give(Layout::Documents, document(event)),
    };
    let whole = json!(event);
    // An event with no items still has a row, or it would be in no table.
    match items.and_then(|key| whole[key].as_array()).filter(|items| !items.is_empty()) {
        Some(items) => items.iter().try_for_each(|item| give(table, from_json(table, &whole, item)?)),
        None => give(table, from_json(table, &whole, &Value::Null)?),
    }
}
