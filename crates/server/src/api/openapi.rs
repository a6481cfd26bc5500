//! The OpenAPI description, generated from the table of routes and the types of their answers.

use super::{append::MEDIA_TYPES, routes};
use crate::gate::Need;
use crate::operations::fields::{Control, field};
use crate::reply::{JSON, Problem};
use crate::route::{Gives, Handler, Route, unmarked};
use crate::submission::{FILE, MULTIPART};
use index_ledger_core::LevelView;
use index_ledger_events::{Kind, Seq, input_schema};
use index_ledger_finance::{At, Date};
use schemars::transform::{RecursiveTransform, Transform};
use schemars::{Schema, SchemaGenerator, generate::SchemaSettings};
use serde_json::{Map, Value, json};

/// Starts a reference to a type as it may be written, which is wider than as it is answered.
const WRITTEN: &str = "#/components/schemas/Written";

/// What a parameter means, on whichever route takes it.
fn meaning(name: &str, types: &mut SchemaGenerator) -> (&'static str, Value) {
    let (text, count) = (json!({"type": "string"}), json!({"type": "integer", "minimum": 1}));
    let [time, date, seq] =
        [types.subschema_for::<At>(), types.subschema_for::<Date>(), types.subschema_for::<Seq>()].map(Value::from);
    match name {
        "known_at" => ("Answer as known at this time. A date stands for its end in UTC.", time),
        "position" => ("Answer from the log up to and including this event. Not with `known_at`.", seq),
        "earlier" => ("The earlier knowledge time. Give this or `earlier_position`.", time),
        "earlier_position" => ("The earlier prefix of the log.", seq),
        "index" => ("An index's code. Where many are meant, also a pattern with * or a definition's name.", text),
        "series" => ("A series. When listing events, any series, instrument or index, or a pattern with *.", text),
        "at" => ("A date for the close, or a time with its offset.", time),
        "date" => ("The day.", date),
        "from" => ("The first date; for events and series, a time will also do.", time),
        "to" => ("The last date; for events and series, a time will also do.", time),
        "view" => ("Which of a date's three levels. `official` by default.", types.subschema_for::<LevelView>().into()),
        "snapshots" => ("Whether to list intraday snapshots as well as closes.", json!({"type": "boolean"})),
        "analytics" => ("Whether to give each close's analytics too.", json!({"type": "boolean"})),
        "every" => ("Give real-time levels through the session of the day `from`, this many seconds apart.", count),
        "time" => ("A time of day on the index's own clock, for the real-time level last sent by then.", text),
        "real_time" => ("Whether to send rounds of real-time levels too.", json!({"type": "boolean"})),
        "kind" => ("Only events of this kind.", types.subschema_for::<Kind>().into()),
        "actor" => ("Only events that this actor recorded.", text),
        "known_from" => ("Only events known at or after this.", time),
        "after" => ("Only events later in the log than this.", seq),
        "limit" => ("The first so many: 1,000 by default, and at most 10,000.", count),
        "last" => ("The last so many, at most 10,000.", count),
        "seq" => ("An event's sequence number.", seq),
        "id" => ("A complaint's identifier.", text),
        "all" => ("Whether to list closed complaints too.", json!({"type": "boolean"})),
        "checkpoint" => ("The signed note that the proof leads to. By default, one that the server signs now.", text),
        "extends" => ("The earlier signed note.", text),
        _ => ("", text),
    }
}

/// The one route with three formats.
fn is_the_report(route: &Route) -> bool {
    route.path == "/api/v1/report"
}

fn parameter(marked: &str, place: &str, route: &Route, types: &mut SchemaGenerator) -> Value {
    let name = unmarked(marked);
    let (description, schema) = match (name, route.gives) {
        ("format", _) if is_the_report(route) => ("`json` by default.", json!({"enum": ["json", "html", "xlsx"]})),
        ("format", Gives::Json(_, Some(other))) => {
            let other = other.trim_start_matches("text/").split(';').next();
            ("`json` by default.", json!({"enum": ["json", other]}))
        }
        _ => meaning(name, types),
    };
    let schema = if marked.ends_with('*') { json!({"type": "array", "items": schema}) } else { schema };
    let required = place == "path" || marked.ends_with('!');
    json!({"name": name, "in": place, "required": required, "description": description, "schema": schema})
}

fn body_of(route: &Route) -> Value {
    let fields = route.fields();
    let property = |marked: &&str| {
        let field = field(unmarked(marked));
        let mut schema = match field.control {
            Control::Tick => json!({"type": "boolean"}),
            Control::Choice(words) => json!({"enum": words()}),
            Control::File => json!({"type": "string", "contentMediaType": "application/octet-stream"}),
            Control::Line | Control::Lines => json!({"type": ["string", "number"]}),
        };
        if marked.contains('*') {
            schema = json!({"anyOf": [schema, {"type": "array", "items": schema}]});
        }
        schema["description"] = format!("{}. {}", field.label, field.hint).trim_end().into();
        (unmarked(marked).to_owned(), schema)
    };
    let properties: Map<_, _> = fields.iter().map(property).collect();
    let required: Vec<_> = fields.iter().filter(|it| it.contains('!')).map(|it| unmarked(it)).collect();
    let schema =
        json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false});
    let media_type = if required.contains(&FILE) { MULTIPART } else { JSON };
    json!({"required": true, "content": {media_type: {"schema": schema}}})
}

fn operation(route: &Route, types: &mut SchemaGenerator) -> Value {
    let in_path = route.path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let parameters = in_path.map(|name| (name, "path")).chain(route.query().map(|name| (name, "query")));
    let parameters: Vec<_> = parameters.map(|(name, place)| parameter(name, place, route, types)).collect();
    let mut content = Map::new();
    let other = match route.gives {
        Gives::Media(media_type) => Some(media_type),
        Gives::Json(schema, other) => {
            content.insert(JSON.into(), json!({"schema": schema(types)}));
            other
        }
    };
    content.extend(other.map(|media_type| (media_type.into(), json!({}))));
    content.extend(is_the_report(route).then(|| (super::evidence::WORKBOOK.into(), json!({}))));
    let words = route.path.trim_start_matches("/api/v1").split(|letter: char| !letter.is_alphabetic());
    let id = words.filter(|word| !word.is_empty()).fold(route.method().to_lowercase(), |id, it| id + "_" + it);
    let mut operation = json!({
        "operationId": id,
        "summary": route.summary,
        "parameters": parameters,
        "responses": {
            "200": {"description": "The answer.", "content": content},
            "default": {"$ref": "#/components/responses/Problem"},
        },
    });
    match route.need {
        Need::Nothing => operation["security"] = json!([]),
        Need::Read | Need::Form(_) => {}
        Need::Personal => operation["security"] = json!([{"token": []}]),
        Need::Write(duty) if matches!(route.handler, Handler::Post(..)) => {
            operation["description"] = format!("It needs a token with the role {}.", duty.roles_in_words()).into();
            operation["requestBody"] = body_of(route);
            operation["security"] = json!([{"token": []}]);
        }
        Need::Write(_) => {
            let event = json!({"$ref": format!("{WRITTEN}Entry")});
            let body = json!({"schema": {"anyOf": [event, {"type": "array", "items": event}]}});
            let content: Map<_, _> = MEDIA_TYPES.iter().map(|it| (it.to_string(), body.clone())).collect();
            let description = "Events as `append` reads them.";
            operation["requestBody"] = json!({"required": true, "description": description, "content": content});
            operation["security"] = json!([{"token": []}]);
        }
    }
    operation
}

/// The types of a request's body, each under its own name after `Written`.
fn written_types() -> Map<String, Value> {
    let mut entry = input_schema::entry();
    let mut rename = RecursiveTransform(|schema: &mut Schema| {
        if let Some(Value::String(reference)) = schema.get_mut("$ref") {
            *reference = reference.replace("#/$defs/", WRITTEN);
        }
    });
    rename.transform(&mut entry);
    entry.remove("$schema");
    let mut types = entry.remove("$defs").and_then(|types| types.as_object().cloned()).unwrap_or_default();
    types.insert("Entry".into(), entry.into());
    types.into_iter().map(|(name, schema)| (format!("Written{name}"), schema)).collect()
}

/// `schemas/openapi.json`.
pub fn openapi() -> Value {
    let settings = SchemaSettings::draft2020_12().for_serialize();
    let mut types = settings.with(|it| it.definitions_path = "/components/schemas".into()).into_generator();
    let mut paths = json!({});
    for route in routes() {
        paths[route.path][route.method().to_lowercase()] = operation(route, &mut types);
    }
    let problem = json!({JSON: {"schema": types.subschema_for::<Problem>()}});
    let mut schemas = types.take_definitions(true);
    schemas.extend(written_types());
    json!({
        "openapi": "3.1.0",
        "info": {"title": "index-ledger", "version": env!("CARGO_PKG_VERSION")},
        // Relative to where this is served, so that it holds under a proxy's path prefix.
        "servers": [{"url": "../.."}],
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "responses": {"Problem": {"description": "Why the request was not met.", "content": problem}},
            "schemas": schemas,
        },
    })
}
