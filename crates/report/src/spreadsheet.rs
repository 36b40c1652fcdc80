//! CSV that a spreadsheet shows as text, whatever a peer wrote.

use std::io::Write;

use pwsgw_proto::text::escape;
use serde_json::Value;

/// Quotes all text, since some spreadsheets split at semicolons.
pub fn writer<W: Write>(out: W) -> csv::Writer<W> {
    csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(out)
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
pub fn defused(text: String) -> String {
    let is_formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{text}") } else { text }
}

/// A JSON value as one field. The items of a list are joined by spaces. Line breaks stay, as
/// line feeds, and every other unprintable character is written as an escape.
pub fn cell(value: &Value) -> String {
    fn plain(value: &Value) -> String {
        match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            Value::Array(items) => items
                .iter()
                .map(plain)
                .filter(|item| !item.is_empty())
                .collect::<Vec<_>>()
                .join(" "),
            other => other.to_string(),
        }
    }
    let text = defused(plain(value)).replace("\r\n", "\n");
    text.split('\n').map(|line| escape(line.as_bytes())).collect::<Vec<_>>().join("\n")
}
