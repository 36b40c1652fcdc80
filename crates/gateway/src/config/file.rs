//! A settings file, however it was saved, as values whose origin is the number of their line.

use config::{Map, Value, ValueKind};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::fault::{Fault, Place, Read, may_hold_password};
use super::sections::KEYS;

pub(super) type Table = Map<String, Value>;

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
        Ok(parsed) => Ok(table(parsed.get_ref(), &|offset| line(offset).to_string())),
        Err(error) => {
            let line = line(error.span().map_or(0, |span| span.start));
            Err(syntax_fault(text, line, error.message()))
        }
    }
}

fn table(parsed: &DeTable<'_>, origin: &dyn Fn(usize) -> String) -> Table {
    parsed.iter().map(|(key, it)| (key.get_ref().to_string(), value(it, origin))).collect()
}

/// Any single value but an integer is kept as it was written, for its setting to read.
pub(super) fn value(parsed: &Spanned<DeValue<'_>>, origin: &dyn Fn(usize) -> String) -> Value {
    let kind: ValueKind = match parsed.get_ref() {
        DeValue::String(text) => text.to_string().into(),
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
            .map_or_else(|_| number.to_string().into(), ValueKind::from),
        DeValue::Float(number) => number.to_string().into(),
        DeValue::Boolean(truth) => truth.to_string().into(),
        DeValue::Datetime(time) => time.to_string().into(),
        DeValue::Array(items) => Vec::from_iter(items.iter().map(|it| value(it, origin))).into(),
        DeValue::Table(entries) => table(entries, origin).into(),
    };
    Value::new(Some(&origin(parsed.span().start)), kind)
}

/// The value of `section.key`, or a section itself. `entry` counts the `[[cbc]]` entries.
pub(super) fn find<'a>(root: &'a Table, key: &str, entry: usize) -> Option<&'a Value> {
    match key.split_once('.') {
        Some((section, key)) => as_table(find(root, section, entry)?)?.get(key),
        None if key == "cbc" => items(root.get(key)?).get(entry),
        None => root.get(key),
    }
}

/// The items of a list, or a single value as a list of one.
pub(super) fn items(value: &Value) -> &[Value] {
    match &value.kind {
        ValueKind::Array(items) => items,
        _ => std::slice::from_ref(value),
    }
}

/// The trimmed text of a single value. Quotes round a number do no harm. It may be shown, in a fault
/// or among the settings in force.
pub(super) fn text(value: &Value) -> Read<String> {
    let misplaced = "looks like a database's URL or password; those belong in pool.database and in \
                     the file that pool.password_file names";
    Some(secret_text(value)?)
        .filter(|it| !may_hold_password(it))
        .ok_or_else(|| misplaced.to_owned())
}

/// The same for a value that is never shown as it was written.
pub(super) fn secret_text(value: &Value) -> Read<String> {
    let fault = match &value.kind {
        ValueKind::String(text) if text.contains('\u{fffd}') => {
            "the value is not UTF-8; save the file as UTF-8"
        }
        ValueKind::Array(_) => "takes one value, not a list; leave out the brackets",
        ValueKind::Table(_) => "takes a value, not a table; write key = value",
        single => return Ok(single.to_string().trim().to_owned()),
    };
    Err(fault.to_owned())
}

pub(super) fn as_table(value: &Value) -> Option<&Table> {
    match &value.kind {
        ValueKind::Table(table) => Some(table),
        _ => None,
    }
}

fn is_key(text: &str) -> bool {
    !may_hold_password(text) && !text.contains('@')
}

/// The parser's complaint, with the key of its line and the likely mistake.
fn syntax_fault(text: &str, line: usize, complaint: &str) -> Fault {
    let above: Vec<&str> = text.split('\n').take(line).collect();
    let written = above.last().map_or("", |line| line.split('#').next().unwrap_or(line));
    let section = above.iter().rev().find_map(|line| {
        Some(line.trim().strip_prefix('[')?.split(']').next()?.trim_matches(['[', ' ']))
    });
    let (name, value) = written.split_once('=').map_or(("", ""), |(k, v)| (k.trim(), v.trim()));
    let (lower, section) = (written.to_lowercase(), section.filter(|it| is_key(it)));
    let is_secret = section.is_some_and(|it| it.eq_ignore_ascii_case("pool"))
        || ["pool", "pass", "pwd", "secret", "database", "@"].iter().any(|it| lower.contains(it))
        || may_hold_password(written);
    // What stands before an equals sign may be the first part of a URL, or of a password.
    let is_known = |key: &str| KEYS.iter().any(|(_, keys)| keys.contains(&key));
    let last = name.rsplit('.').next().unwrap_or(name);
    let name = if !is_secret || is_key(name) && is_known(last) { name } else { "" };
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
            None if is_secret => "write a number as plain digits, and text in quotes".to_owned(),
            None => format!("write a number as plain digits, and text as {name} = \"{value}\""),
        }
    } else {
        "a line is a [section], or key = \"value\"".to_owned()
    };
    Fault::new(Place::Line(line), &key, format!("not TOML ({complaint}): {advice}"))
}
