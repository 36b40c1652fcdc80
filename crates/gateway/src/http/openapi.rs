//! `/api/v1/openapi.json`, which is made from the routes and the types of their answers.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::answer::{Content, Json};
use super::parameters::{Form, Parameter};
use super::pool;
use super::problem::Problem;
use super::route::Route;

const DESCRIPTION: &str = "The read-only API of a gateway for LTE public warnings. Every member is \
    always there, and what is not known is null. A later release may add members. A long answer is \
    sent as it is worked out, and if it fails half-way the connection is cut.";
const BAD_REQUEST: &str = "A parameter is faulty, unknown or given twice.";
const UNAVAILABLE: &str =
    "The gateway is starting or stopping, the store cannot be read, or a limit is reached.";

/// `all` gives every route, this one too.
pub(super) fn route(all: fn() -> Vec<Route>) -> Route {
    let handler = move |_, _| Json::whole(document(&all()));
    Route::new("/api/v1/openapi.json", &[], handler, "get_openapi", "This document")
}

fn document(routes: &[Route]) -> Map<String, Value> {
    let settings = SchemaSettings::draft2020_12().for_serialize();
    let settings = settings.with(|it| it.definitions_path = "/components/schemas".into());
    let mut generator = settings.into_generator();
    let path = |it: &Route| (it.path.to_owned(), json!({ "get": operation(it, &mut generator) }));
    let paths = Map::from_iter(routes.iter().map(path));
    let info = json!({
        "title": "pwsgw",
        "version": env!("CARGO_PKG_VERSION"),
        "description": DESCRIPTION,
    });
    Map::from_iter([
        ("openapi".to_owned(), "3.1.0".into()),
        ("info".to_owned(), info),
        ("paths".to_owned(), paths.into()),
        ("components".to_owned(), json!({ "schemas": generator.take_definitions(true) })),
    ])
}

fn operation(route: &Route, generator: &mut SchemaGenerator) -> Value {
    let (content, problem) = ((route.content)(generator), Json::<Problem>::describe(generator));
    let header = |(name, description): (&'static str, &str)| {
        (name, json!({ "description": description, "schema": { "type": "string" } }))
    };
    let headers = Value::from_iter(pool::HEADERS.map(header));
    let mut responses = json!({
        "200": { "description": route.summary, "headers": headers, "content": content },
        "405": {
            "description": "The method is neither GET nor HEAD.",
            "headers": { "Allow": { "required": true, "schema": { "type": "string" } } },
        },
    });
    let bad_request = (!route.parameters.is_empty()).then_some(BAD_REQUEST);
    for (status, when) in
        [("400", bad_request), ("404", route.not_found), ("503", Some(UNAVAILABLE))]
    {
        if let Some(when) = when {
            responses[status] = json!({ "description": when, "content": problem });
        }
    }
    responses.sort_all_objects();
    let mut operation = json!({ "operationId": route.name, "summary": route.summary });
    if let Some(description) = &route.description {
        operation["description"] = description.as_str().into();
    }
    operation["parameters"] = route.parameters.iter().map(|it| parameter(it, route.path)).collect();
    operation["responses"] = responses;
    operation
}

fn parameter(Parameter { name, description, form, examples }: &Parameter, path: &str) -> Value {
    let matching = |pattern| json!({ "type": "string", "pattern": pattern });
    let up_to = |most: u64| json!({ "type": "integer", "minimum": 0, "maximum": most });
    let mut schema = match *form {
        Form::Text => json!({ "type": "string" }),
        Form::Count => up_to(u64::MAX),
        Form::Choice(choices) => json!({ "type": "string", "enum": choices }),
        Form::Pattern(pattern) => matching(pattern),
        Form::NumberOr { most, pattern } => {
            json!({ "anyOf": [up_to(most.into()), matching(pattern)] })
        }
    };
    let example = |text: &&str| match (form, text.parse::<u64>()) {
        (Form::Count | Form::NumberOr { .. }, Ok(number)) => Value::from(number),
        _ => Value::from(*text),
    };
    schema["examples"] = examples.iter().map(example).collect();
    let (place, flag) = match path.contains(&format!("{{{name}}}")) {
        true => ("path", "required"),
        false => ("query", "allowEmptyValue"),
    };
    json!({ "name": name, "in": place, flag: true, "description": description, "schema": schema })
}
