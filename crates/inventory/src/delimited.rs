//! Splits CSV text into a table, with the separator that makes the most of its headings.

use std::collections::BTreeMap;
use std::io::Read;

use csv::{ReaderBuilder, StringRecord};

use crate::column::Column;
use crate::error::Faults;
use crate::header::{HEADER_ROWS, find_header};
use crate::identity::resembles_id;
use crate::table::{MAX_ROW_BYTES, Origin, Row, Stored, Table};

/// Of equals the last wins, so a lone column of `1,206,017` is not split.
const SEPARATORS: &[u8] = b",|\t;";
/// These also occur in titles and within headings, so they must yield two known headings.
const RARE_SEPARATORS: &[u8] = b" :~^";

pub(crate) fn read(text: &str) -> Result<Table, Faults> {
    let separator = declared_separator(text).map_or_else(|| best_separator(text), Ok)?;
    let (table, open_quotes) = split(text, separator, usize::MAX)?;
    let header = find_header(&table);
    let mut faults = Faults::default();
    for row in table.rows() {
        let headings = header.as_ref().map(|it| it.row).filter(|it| it.number() < row.number());
        let column = |at| headings.map_or(Column::unheaded(at), |it| Column::new(it, at));
        if let Some(&at) = open_quotes.get(&row.number()) {
            let cause = "begins with a quote that is not closed. Close or remove it";
            column(at).blame(row, cause, &mut faults);
        } else if let Some(at) = headings.and_then(|it| holding_rows(row, it.width(), separator)) {
            let cause = "seems to hold whole rows. Remove the stray quotes around it";
            column(at).blame(row, cause, &mut faults);
        }
    }
    faults.or(table)
}

/// Excel's first line `sep=;`, which is otherwise a title like any other.
fn declared_separator(text: &str) -> Option<u8> {
    let line = text.lines().next()?.trim_start_matches('"').as_bytes();
    let (word, rest) = line.split_at_checked(4)?;
    rest.first().copied().filter(|it| word.eq_ignore_ascii_case(b"sep=") && it.is_ascii())
}

fn best_separator(text: &str) -> Result<u8, String> {
    let mut failure = None;
    let score = |&separator: &u8| {
        let (table, _) =
            split(text, separator, HEADER_ROWS).map_err(|it| failure = Some(it)).ok()?;
        let is_common = SEPARATORS.contains(&separator);
        let Some(header) = find_header(&table) else {
            // The message about the missing headings should still show them one by one.
            let widest = table.rows().map(|row| row.width()).max()?;
            return is_common.then_some(((false, 0, true, widest), separator));
        };
        let has_ids = table.rows().any(|row| header.has_id(row));
        (is_common || has_ids && header.known.len() > 1)
            .then_some(((has_ids, header.known.len(), is_common, header.row.width()), separator))
    };
    let best = RARE_SEPARATORS.iter().chain(SEPARATORS).filter_map(score).max_by_key(|it| it.0);
    match (best, failure) {
        (Some(((_, 0, ..), _)) | None, Some(failure)) => Err(failure),
        (best, _) => Ok(best.map_or(b';', |(_, separator)| separator)),
    }
}

/// The first `rows` rows, and for each row with a quote that is not closed its column.
fn split(text: &str, separator: u8, rows: usize) -> Result<(Table, BTreeMap<u32, usize>), String> {
    let mut open_quotes = BTreeMap::new();
    let mut table = Table::new(Origin::Text { separator });
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator);
    let mut reader = builder.from_reader(text.as_bytes().take(0));
    let mut record = StringRecord::new();
    while table.rows().len() < rows {
        let start = reader.position().clone();
        let rest = text.get(start.byte() as usize..).unwrap_or_default();
        let empty_lines = rest.bytes().take_while(|byte| *byte == b'\n').count();
        let number = (start.line() as usize + empty_lines) as u32;
        // The reader holds a whole row, and takes 8 bytes for each of its fields.
        reader.get_mut().set_limit((empty_lines + 2 * MAX_ROW_BYTES) as u64);
        let is_row = reader.read_record(&mut record);
        let length = (reader.position().byte() - start.byte()) as usize;
        if length > empty_lines + MAX_ROW_BYTES {
            return Err(format!(
                "row {number}: the row is longer than 1 MiB. Look for a quote that is not closed"
            ));
        }
        if !is_row.map_err(|error| format!("row {number}: {error}"))? {
            break;
        }
        let raw = rest.get(..length).unwrap_or_default();
        let open = raw.contains('"').then(|| unclosed(&record, raw, separator)).flatten();
        open_quotes.extend(open.map(|at| (number, at)));
        for (at, field) in record.iter().enumerate() {
            table.push(at, without_padded_quotes(field), Stored::Text)?;
        }
        table.end_row(number)?;
    }
    Ok((table, open_quotes))
}

/// The CSV reader lets a stray quote run on to the next one, or to the end of the file. A field
/// that has taken in separators or lines must therefore stand in its row with both of its quotes.
fn unclosed(record: &StringRecord, mut raw: &str, separator: u8) -> Option<usize> {
    record.iter().position(|field| {
        if !field.bytes().any(|byte| byte == separator || byte == b'\n') {
            return false;
        }
        // Blanks after the closing quote become part of the field.
        let opened = format!("\"{}", field.trim_end_matches(' ').replace('"', "\"\""));
        let rest = raw.split_once(&opened).map(|(_, rest)| rest.trim_start_matches(' '));
        rest.and_then(|rest| rest.strip_prefix('"')).inspect(|rest| raw = rest).is_none()
    })
}

/// The reader takes the quotes in `1, "Hill"` for text.
fn without_padded_quotes(field: &str) -> &str {
    let inner = field.strip_prefix([' ', '\t']).and_then(|rest| rest.trim().strip_prefix('"'));
    inner.and_then(|rest| rest.strip_suffix('"')).unwrap_or(field)
}

/// Two stray quotes make one valid field of all between them. Such a field has at least the
/// separators of one row, and an id.
fn holding_rows(row: Row<'_>, width: usize, separator: u8) -> Option<usize> {
    let separator = char::from(separator);
    let holds_rows = |text: &str| {
        text.contains('\n')
            && text.matches(separator).count() + 1 >= width
            && text.split([separator, '\n']).any(|part| resembles_id(part.trim()))
    };
    row.filled().find(|(_, text)| holds_rows(text)).map(|(at, _)| at)
}
