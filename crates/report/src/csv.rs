//! The rows as CSV (RFC 4180) that Excel opens rightly.

use std::borrow::Cow;
use std::io::{self, Write};

use pwsgw_proto::text::escape_lines;

use crate::columns::Columns;
use crate::row::Row;
use crate::spreadsheet::{self, LONGEST_CELL, is_formula};
use crate::text::{cut, is_decimal};
use crate::value::Value;
use crate::warning::Warning;

/// Without it Excel reads the file in the system's legacy code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";

pub fn write<'a>(
    warning: &Warning,
    rows: impl Iterator<Item = Row<'a>>,
    mut out: impl Write,
) -> io::Result<()> {
    let columns = Columns::new(&warning.columns);
    out.write_all(BYTE_ORDER_MARK.as_bytes())?;
    let mut csv = spreadsheet::builder().terminator(csv::Terminator::CRLF).from_writer(out);
    let headings = columns.headings().iter().map(|heading| field(heading).into_owned());
    csv.write_record(headings).map_err(with_its_kind)?;
    for row in rows {
        for value in columns.values(&row) {
            match value {
                Value::Text(text) => csv.write_field(&*field(&text)),
                Value::Kept(text) => csv.write_field(&*field(text)),
                other => csv.write_field(other.to_string()),
            }
            .map_err(with_its_kind)?;
        }
        csv.write_record(None::<&[u8]>).map_err(with_its_kind)?;
    }
    csv.flush()
}

/// The caller tells a reader that has left from a full disk by the kind.
fn with_its_kind(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => error.into(),
    }
}

/// What does not fit a cell is cut, since Excel would begin another with it.
fn field(text: &str) -> Cow<'_, str> {
    cut(defused(escape_lines(text)), LONGEST_CELL)
}

/// A spreadsheet that splits at semicolons does not see the quotes around our fields. To it, a
/// cell begins after each semicolon and line break, and may open with quotes of its own.
fn defused(text: Cow<'_, str>) -> Cow<'_, str> {
    let parts = || text.split_inclusive([';', '\n']);
    let runs = |part: &str| is_formula(part.trim_start_matches(['"', ' ']));
    if is_decimal(&text) || !parts().any(runs) {
        return text;
    }
    parts().flat_map(|part| [if runs(part) { "'" } else { "" }, part]).collect()
}
