//! JSON values as short text that is safe on a terminal.

use pwsgw_proto::text::escape;
use serde_json::Value;

/// Empty for null. Peers choose some of these strings, so control characters are escaped.
pub fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => escape(text.as_bytes()),
        Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(" "),
        other => escape(other.to_string().as_bytes()),
    }
}

/// An RFC 3339 time in UTC, to the second.
pub fn time(value: &Value) -> String {
    text(value).chars().take(19).collect::<String>().replace('T', " ")
}

pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn warning(item: &Value) -> String {
    format!("{}/{}", text(&item["message_id"]), text(&item["serial"]))
}

/// As in "active, MTU 1280".
pub fn path_state(path: &Value) -> String {
    let mtu = path["reduced_mtu"].as_u64().map(|mtu| format!("MTU {mtu}"));
    joined([text(&path["state"]), mtu.unwrap_or_default()], ", ")
}

/// The counts under `names` that are not 0, as in "97 confirmed, 3 silent".
pub fn counts(value: &Value, names: &[&str]) -> String {
    let said = names.iter().filter_map(|name| {
        value[name].as_u64().filter(|count| *count > 0).map(|count| format!("{count} {name}"))
    });
    joined(said, ", ")
}

/// Joins the parts that are not empty.
pub fn joined(parts: impl IntoIterator<Item = String>, between: &str) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(between)
}

pub fn shortened(text: String, most: usize) -> String {
    match text.chars().count() > most {
        true => text.chars().take(most - 1).chain(['…']).collect(),
        false => text,
    }
}

/// As in "1 eNB" and "2 eNBs".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
