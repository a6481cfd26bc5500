//! A definition as rules that can be read.

use super::parts::{folded, rows};
use crate::{label, printable};
use index_ledger_events::{Check, Control, Controlled, Definition, business_days, listed};
use index_ledger_indices::{Cell, Table};
use maud::{Markup, html};
use serde_json::{Map, Value};

/// A list with more entries than this is folded on screen.
const MANY_ENTRIES: usize = 4;

pub(super) fn rules(definition: &Definition) -> Markup {
    let mut own = definition.settings.as_object().cloned().unwrap_or_default();
    let conventions = own.get("conventions").and_then(conventions);
    own.retain(|name, _| name != "conventions" || conventions.is_none());
    html! {
        @if let Some(description) = &definition.description { p { (description) } }
        ul {
            @for sentence in general(definition).into_iter().chain(conventions) { li { (printable(&sentence)) } }
            @for it in &definition.controls { li { (printable(&control(it))) } }
        }
        @if !own.is_empty() { h4 { "Settings of the " (definition.family) " family" } (settings(&own)) }
    }
}

fn general(it: &Definition) -> Vec<String> {
    let mut sentences = vec![format!("It follows the {} family's method, from {}.", it.family, it.base_date)];
    if let Some((announced, effective)) = it.announced.zip(it.effective) {
        let reason = it.reason.as_ref().map(|reason| format!(" The reason given: {reason}")).unwrap_or_default();
        sentences.push(format!("This version was announced on {announced}, and applies from {effective}.{reason}"));
    }
    sentences.push(format!("A missing input is carried for up to {}.", business_days(it.stale_limit)));
    let whole = |names: Vec<&str>| Some(names.join(", ")).filter(|list| !list.is_empty());
    let (sources, only) = (it.sources.iter().map(|it| it.as_str()), it.only.iter().map(|it| it.as_str()));
    sentences.extend(whole(sources.collect()).map(|list| format!("Sources are preferred in this order: {list}.")));
    sentences.extend(
        whole(only.collect())
            .map(|list| format!("It is kept to these indices, and any that they are built on: {list}.")),
    );
    sentences
        .extend(it.tick_minutes.map(|age| format!("A tick stands for the close if it is at most {age} minutes old.")));
    sentences.extend(it.deadline.as_ref().map(|due| match due.days_later {
        0 => format!("A close is due by {} on its day.", due.time),
        days => format!("A close is due by {}, {} later.", due.time, business_days(days)),
    }));
    sentences
}

/// `None` if they have anything that these sentences would leave out.
fn conventions(value: &Value) -> Option<String> {
    let mut left = value.as_object()?.clone();
    let mut take = |name: &str| left.remove(name).filter(|it| !it.is_null());
    let [calendar, cut_off, zone, decimals] =
        ["calendar", "cut_off", "zone", "decimals"].map(|name| take(name).map(|it| plain(&it)));
    let mut text = format!(
        "It closes at {} {} on the business days of {}, and is published to {} decimals.",
        cut_off?, zone?, calendar?, decimals?
    );
    text.extend(take("base_value").map(|base| format!(" It starts at {}.", plain(&base))));
    text.extend(take("rounding").map(|rule| format!(" Its rounding is {}.", plain(&rule).replace('_', " "))));
    if let Some(session) = take("session") {
        text += &format!(" Real-time levels run from {} to {}.", plain(&session["open"]), plain(&session["close"]));
        text.extend(session.get("snapshots").map(|times| format!(" Snapshots are published at {}.", plain(times))));
    }
    left.is_empty().then_some(text)
}

fn control(it: &Control) -> String {
    let (subject, unit) = match it.of {
        Controlled::Price => ("A price", "%"),
        Controlled::ExchangeRate => ("An exchange rate", "%"),
        Controlled::Rate => ("A rate", " points"),
        Controlled::Action => ("A corporate action", "%"),
        _ => ("The level", "%"),
    };
    let (test, unit) = match it.check {
        Check::Minimum => ("if it is below", ""),
        Check::Maximum => ("if it is above", ""),
        Check::Move => ("if it moves by more than", unit),
        Check::Slip => ("if it looks mistyped and moves by more than", unit),
        Check::Spread => ("if its offer is above its bid by more than", unit),
        Check::Age => ("if it is carried for more than", " business days"),
        Check::Repeat => ("if it is unchanged for more than", " business days"),
        Check::Sources => ("if it differs from another source's by more than", unit),
        Check::Forward => ("if a forward differs from spot by more than", unit),
        _ => ("if it is out by more than", unit),
    };
    let effects = [("is flagged", it.warn), ("holds publication back", it.block)];
    let effects = effects.into_iter().filter_map(|(effect, limit)| Some(format!("{effect} {test} {}{unit}", limit?)));
    let of = if it.series.is_empty() { String::new() } else { format!(" of {}", listed(&it.series)) };
    format!("{subject}{of} {} (the {} control).", effects.collect::<Vec<_>>().join(", and "), it.check)
}

/// A value with nothing inside it but other plain values, on one line.
fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Bool(truth) => if *truth { "yes" } else { "no" }.to_owned(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(if items.iter().any(Value::is_array) {
            "; "
        } else {
            ", "
        }),
        other => other.to_string(),
    }
}

fn is_plain(value: &Value) -> bool {
    !value.is_object() && value.as_array().is_none_or(|items| items.iter().all(is_plain))
}

/// Entries that each have only plain values, as a table.
fn as_table(entries: &[Value]) -> Option<Table> {
    let entries: Vec<_> =
        entries.iter().map(|it| it.as_object().filter(|it| it.values().all(is_plain))).collect::<Option<_>>()?;
    let mut columns: Vec<_> = entries.iter().flat_map(|entry| entry.keys().map(String::as_str)).collect();
    columns.sort_by_key(|column| (!["name", "code"].contains(column), *column));
    columns.dedup();
    let cell = |value: Option<&Value>| value.map_or(Cell::Empty, |value| plain(value).into());
    Some(Table::new(
        "",
        &columns,
        entries.iter().map(|entry| columns.iter().map(|column| cell(entry.get(*column))).collect()),
    ))
}

fn setting(value: &Value) -> Markup {
    match value {
        Value::Object(inner) => settings(inner),
        Value::Array(entries) if !is_plain(value) => {
            let each = || html! { @for entry in entries { .upstream { (setting(entry)) } } };
            match as_table(entries) {
                Some(table) => rows(&table, false),
                None if entries.len() > MANY_ENTRIES => folded(&format!("{} entries", entries.len()), &each()),
                None => each(),
            }
        }
        _ => html! { (printable(&plain(value).replace('\n', " "))) },
    }
}

fn settings(all: &Map<String, Value>) -> Markup {
    html! { dl { @for (name, value) in all { dt { (printable(&label(name))) } dd { (setting(value)) } } } }
}
