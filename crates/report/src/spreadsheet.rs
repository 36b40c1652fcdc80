//! CSV that a spreadsheet shows as text, whatever a peer wrote.

use std::io::Write;

use pwsgw_proto::text::escape_lines;
use serde_json::Value;

/// The most UTF-16 units that a cell of Excel holds.
pub(crate) const LONGEST_CELL: usize = 32_767;

/// Quotes all text, since some spreadsheets split at semicolons.
pub fn writer<W: Write>(out: W) -> csv::Writer<W> {
    builder().from_writer(out)
}

pub(crate) fn builder() -> csv::WriterBuilder {
    let mut builder = csv::WriterBuilder::new();
    builder.quote_style(csv::QuoteStyle::NonNumeric);
    builder
}

pub(crate) fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
pub fn defused(text: String) -> String {
    if is_formula(&text) { format!("'{text}") } else { text }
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
    let text = if value.is_number() { plain(value) } else { defused(plain(value)) };
    escape_lines(&text).into_owned()
}
