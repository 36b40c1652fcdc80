//! A settings file, however it was saved, as a tree whose nodes know where they were written.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::fault::{Fault, Place};

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub place: Place,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Text(String),
    /// An integer, a float, a truth value or a date, with integers in decimal.
    Bare(String),
    List(Vec<Node>),
    Table(Table),
}

pub(super) type Table = Vec<(String, Node)>;

/// A text file in UTF-8 or UTF-16 with any line ends. Bytes that are not valid become U+FFFD,
/// which a comment may hold and a value may not.
pub fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|pair| unit(*pair));
        String::from_utf16_lossy(&units.collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // Files that were joined have a byte-order mark in the middle, and DOS ends one with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    // Web pages and word processors put in no-break spaces, which look like any other.
    let text = text.replace(['\u{a0}', '\u{202f}'], " ");
    text.split('\n').map(|line| line.trim_start_matches('\u{feff}')).collect::<Vec<_>>().join("\n")
}

pub(super) fn parse(text: &str) -> Result<Table, Fault> {
    let breaks: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let line = |offset| breaks.partition_point(|end| *end < offset) + 1;
    match DeTable::parse(text) {
        Ok(parsed) => Ok(table(parsed.get_ref(), &|offset| Place::Line(line(offset)))),
        Err(error) => {
            let line = line(error.span().map_or(0, |span| span.start));
            Err(syntax_fault(text, line, error.message()))
        }
    }
}

/// One TOML value, such as a list in an environment variable.
pub(super) fn parse_value(text: &str, place: &Place) -> Option<Node> {
    Some(node(&DeValue::parse(text).ok()?, &|_| place.clone()))
}

fn table(parsed: &DeTable<'_>, place: &dyn Fn(usize) -> Place) -> Table {
    parsed.iter().map(|(key, value)| (key.get_ref().to_string(), node(value, place))).collect()
}

fn node(parsed: &Spanned<DeValue<'_>>, place: &dyn Fn(usize) -> Place) -> Node {
    let value = match parsed.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(number) => Value::Bare(
            i128::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.to_string(), |number| number.to_string()),
        ),
        DeValue::Float(number) => Value::Bare(number.to_string()),
        DeValue::Boolean(truth) => Value::Bare(truth.to_string()),
        DeValue::Datetime(time) => Value::Bare(time.to_string()),
        DeValue::Array(items) => Value::List(items.iter().map(|item| node(item, place)).collect()),
        DeValue::Table(entries) => Value::Table(table(entries, place)),
    };
    Node { place: place(parsed.span().start), value }
}

/// The parser's complaint, with the key of its line and the likely mistake.
fn syntax_fault(text: &str, line: usize, complaint: &str) -> Fault {
    let above: Vec<&str> = text.split('\n').take(line).collect();
    let written = above.last().map_or("", |line| line.split('#').next().unwrap_or(line));
    let section = above.iter().rev().find_map(|line| {
        Some(line.trim().strip_prefix('[')?.split(']').next()?.trim_matches(['[', ' ']))
    });
    let (name, value) = written.split_once('=').map_or(("", ""), |(k, v)| (k.trim(), v.trim()));
    let key = match section {
        Some(section) if !name.is_empty() => format!("{section}.{name}"),
        _ => name.to_owned(),
    };
    let start = written.trim_start();
    let advice = if written.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes (\"), not typographic ones".to_owned()
    } else if written.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "the line has an unusual kind of space; use a plain one".to_owned()
    } else if start.starts_with(';') || start.starts_with("//") {
        "a comment begins with #".to_owned()
    } else if complaint.contains("duplicate") && start.starts_with('[') {
        "write each section once, and each CBC under its own [[cbc]]".to_owned()
    } else if complaint.contains("duplicate") {
        "keep one of the two".to_owned()
    } else if ["true", "false"].contains(&value.to_lowercase().as_str()) && !name.is_empty() {
        format!("write {name} = {}", value.to_lowercase())
    } else if !value.is_empty() && !value.contains(['"', '\'']) {
        match value.strip_prefix('[') {
            Some(_) => "put each item in quotes, and close the list with ]".to_owned(),
            None => format!("write a number as plain digits, and text as {name} = \"{value}\""),
        }
    } else {
        "a line is a [section], or key = \"value\"".to_owned()
    };
    Fault::new(&Place::Line(line), &key, format!("not TOML ({complaint}): {advice}"))
}
