//! JSON Schemas of what may be written, which is more than what is stored and shown.

use crate::{Event, Source};
use index_ledger_finance::At;
use schemars::transform::{RecursiveTransform, Transform};
use schemars::{Schema, SchemaGenerator};
use serde_json::{Value, json};

/// A type's schema, widened as [`crate::json`] reads it: any number may be in quotes or not.
pub fn as_written(mut schema: Schema) -> Schema {
    if let Some(kind) = schema.pointer_mut("/$defs/Number/type") {
        *kind = json!(["string", "number"]);
    }
    RecursiveTransform(admit_quoted_count).transform(&mut schema);
    schema
}

fn admit_quoted_count(schema: &mut Schema) {
    let mut kinds = match schema.get("type") {
        Some(Value::Array(kinds)) => kinds.clone(),
        kind => kind.into_iter().cloned().collect(),
    };
    if kinds.contains(&json!("integer")) && !kinds.contains(&json!("string")) {
        kinds.push(json!("string"));
        schema.insert("type".into(), kinds.into());
        schema.insert("pattern".into(), json!(r"^[-+]?[0-9]+(\.0*)?$"));
    }
}

/// An event as [`crate::json::read_entry`] reads it.
pub fn entry() -> Schema {
    let mut types = SchemaGenerator::default();
    let (mut source, mut known_at) = (types.subschema_for::<Option<Source>>(), types.subschema_for::<Option<At>>());
    source.insert("description".into(), json!("Who supplied it, if not the default source."));
    known_at.insert("description".into(), json!("An asserted knowledge time, in place of the clock's."));
    let mut schema = types.into_root_schema_for::<Event>();
    if let Some(kinds) = schema.get_mut("oneOf").and_then(Value::as_array_mut) {
        let unread = [crate::event::WRITERS, crate::event::ROUND];
        kinds.retain(|kind| unread.iter().all(|word| kind["properties"]["type"]["const"] != *word));
    }
    let kinds = schema.get_mut("oneOf").and_then(Value::as_array_mut).into_iter().flatten();
    for fields in kinds.filter_map(|kind| kind.get_mut("properties")?.as_object_mut()) {
        fields.entry("source").or_insert(source.clone().into());
        fields.entry("known_at").or_insert(known_at.clone().into());
    }
    as_written(schema)
}
