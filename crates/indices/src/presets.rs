//! Definitions that ship with the program, and the file layout that they share with users' own.

use index_ledger_events::{Definition, Event, Invalid, json};
use serde_json::Value;

macro_rules! presets {
    ($($name:literal),+ $(,)?) => { &[$(($name, include_str!(concat!("../presets/", $name, ".toml")))),+] };
}

/// Each preset's name and TOML.
pub const PRESETS: &[(&str, &str)] = presets![
    "leveraged",
    "sonia-compounded",
    "sofr-compounded",
    "estr-compounded",
    "saron-compounded",
    "sofr-averages",
    "estr-averages",
    "usd-swaps",
    "sofr-swaps",
    "sonia-swaps",
    "estr-swaps",
    "carry-5",
    "carry-10",
    "equity",
    "global-bond",
    "euro-government",
    "short",
    "decrement",
    "volatility-target",
    "basket",
    "currency-conversion",
    "currency-hedge",
    "rolling-futures",
];

/// A preset's TOML.
pub fn text(name: &str) -> Result<&'static str, Invalid> {
    PRESETS.iter().find(|preset| preset.0 == name).map(|preset| preset.1).ok_or_else(|| {
        let names: Vec<_> = PRESETS.iter().map(|preset| preset.0).collect();
        Invalid::new("", format!("there is no preset `{name}`: choose from {}", names.join(", ")))
    })
}

/// A preset's versions.
pub fn definitions(name: &str) -> Result<Vec<Definition>, Invalid> {
    versions(&toml::from_str(text(name)?).map_err(|error| Invalid::new("", error.to_string()))?)
}

/// The versions in a definition file: its own, then one for each `[[changes]]` table, which gives
/// `announced`, `effective`, `reason` and whatever differs from the version before.
pub fn versions(file: &Value) -> Result<Vec<Definition>, Invalid> {
    let mut fields = file.clone();
    let changes = match fields.as_object_mut().and_then(|fields| fields.remove("changes")) {
        None => Vec::new(),
        Some(Value::Array(changes)) => changes,
        Some(_) => return Err(Invalid::new("changes", "must be a list of tables: write [[changes]]")),
    };
    let read = |fields: &Value| {
        let definition: Definition = json::from_value(fields)?;
        Event::from(definition.clone()).validate().map(|()| definition)
    };
    let mut versions = vec![read(&fields)?];
    for (place, change) in changes.into_iter().enumerate() {
        let version = versions.last().map_or(1, |last| last.version.saturating_add(1));
        overlay(
            &mut fields,
            serde_json::json!({"version": version, "announced": null, "effective": null, "reason": null}),
        );
        overlay(&mut fields, change);
        versions.push(read(&fields).map_err(|it| Invalid::new(&format!("changes[{place}].{}", it.field), it.cause))?);
    }
    Ok(versions)
}

fn overlay(base: &mut Value, change: Value) {
    match (base, change) {
        (Value::Object(base), Value::Object(change)) => {
            change.into_iter().for_each(|(key, value)| overlay(base.entry(key).or_insert(Value::Null), value));
        }
        (base, change) => *base = change,
    }
}
