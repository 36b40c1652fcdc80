//! The JSON of things that several routes show.

use pwsgw_core::view::{CellPicture, CellState, EnbState, WarningView};
use pwsgw_proto::{Dialect, Protocol, WarningId, s1ap};
use serde_json::{Map, Value, json};

use crate::clock::rfc3339;

/// Adds the members of one object to another.
pub(super) fn merged(mut object: Value, more: Value) -> Value {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), more) {
        object.extend(more);
    }
    object
}

pub(super) fn texts<T: ToString>(items: impl IntoIterator<Item = T>) -> Value {
    items.into_iter().map(|item| item.to_string()).collect()
}

pub(super) fn picture(picture: &CellPicture) -> Value {
    json!({
        "state": picture.state.name(),
        "on_air": picture.state == CellState::Confirmed,
        "broadcasts_done": picture.done,
        "broadcasts_missed": picture.missed,
        "source": picture.source.name(),
        "cause": picture.cause.map(|cause| cause.name()),
    })
}

/// A warning of which nothing is known but its name.
pub(super) fn bare_warning(id: WarningId) -> Value {
    let named = json!({ "message_id": id.message_id.0, "serial": id.serial.0, "kind": id.message_id.meaning() });
    let unknown = "text state cbc received_at ended_at repetition_period number_of_broadcasts concurrent enbs cells";
    merged(named, unknown.split(' ').map(|name| (name, Value::Null)).collect())
}

/// What a list shows of a warning's content.
pub(super) fn content(request: &s1ap::WriteReplaceRequest) -> Value {
    json!({
        "text": request.text(),
        "repetition_period": request.extended_repetition_period.unwrap_or(request.repetition_period.into()),
        "number_of_broadcasts": request.number_of_broadcasts,
        "concurrent": request.concurrent,
    })
}

pub(super) fn warning(warning: &WarningView) -> Value {
    let tally = &warning.tally;
    let enbs = EnbState::ALL.iter().map(|state| (state.name(), tally.enbs(*state)));
    let cells: Map<_, _> = CellState::ALL
        .iter()
        .map(|state| (state.name().to_owned(), tally.cells(*state).into()))
        .collect();
    let facts = json!({
        "state": warning.state.name(),
        "cbc": &*warning.cbc,
        "received_at": rfc3339(warning.received_unix_ms),
        "ended_at": warning.ended_unix_ms.map(rfc3339),
        "enbs": merged(json!({ "targeted": tally.targeted() }), enbs.collect()),
        "cells": cells,
    });
    let item = merged(bare_warning(warning.id), facts);
    match s1ap::Message::decode(&warning.template, Dialect::Status)
        .ok()
        .and_then(|received| received.message)
    {
        Some(s1ap::Message::WriteReplaceRequest(request)) => merged(item, content(&request)),
        _ => item,
    }
}
