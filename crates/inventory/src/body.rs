//! Tells the rows of data from the titles, comments, totals and repeated headings around them.

use crate::column::Column;
use crate::error::{Faults, quoted};
use crate::header::Header;
use crate::heading::{self, Role, Unit, is_among, key};
use crate::number::is_digits;
use crate::table::{Row, Stored, Table};

const TOTALS: &str = "total totals totale subtotal grandtotal sum summe gesamt count anzahl \
                      totalrows totalsites totalcells totalrecords totalcount";

const FOOTER_WORDS: &str = "total row rows record records sites cells lines entries page end \
                            export exported generated created printed source";

/// The rows to read. Whatever is left out and might be data gets a note or a fault.
pub(crate) fn rows<'a>(
    table: &'a Table,
    header: &Header<'a>,
    notes: &mut Vec<String>,
    faults: &mut Faults,
) -> Vec<Row<'a>> {
    let headings = header.row.filled().count();
    let mut rows = Vec::with_capacity(table.rows().len());
    let mut remarks = Vec::new();
    for row in table.rows() {
        if row.number() <= header.row.number() {
            // Sorting a sheet along with its headings moves them below the numbers.
            if header.has_id(row) && row.filled().count() >= headings.min(headings / 2 + 2) {
                let cause =
                    "this looks like data, but the headings are below it. Move or remove it";
                faults.in_row(row.number(), cause);
            }
        } else if header.has_id(row) {
            rows.push(row);
        } else if is_comment(row) {
            remarks.push(row);
        } else if !(is_total(row) || is_decoration(row) || repeats(row, header.row)) {
            rows.push(row);
        }
    }
    while let Some(footer) = rows.pop_if(|row| !header.has_id(*row) && is_footer(*row, header.row))
    {
        remarks.push(footer);
    }
    if let Some(last) = rows.pop_if(|row| is_total(*row)) {
        check_total(last, &rows, header, faults);
    }
    if let Some(first) = remarks.iter().min_by_key(|row| row.number()) {
        let more = match remarks.len() - 1 {
            0 => String::new(),
            more => format!(", like {more} more"),
        };
        let (number, text) = (first.number(), quoted(label(*first)));
        notes.push(format!("Row {number} ({text}) has no id and is skipped as a comment{more}."));
    }
    if let Some(separator) = table.separator() {
        drop_shifted(&mut rows, header, separator, faults);
        note_short_end(&rows, header.row, notes);
    }
    rows
}

fn label(row: Row<'_>) -> &str {
    row.filled().next().map_or("", |(_, text)| text)
}

fn is_comment(row: Row<'_>) -> bool {
    const ERRORS: [&str; 8] = ["#N/A", "#NV", "#REF", "#VALUE", "#NAME", "#DIV", "#NUM", "####"];
    let label = label(row);
    label.starts_with("//")
        || label.starts_with('#') && !ERRORS.iter().any(|error| label.starts_with(error))
}

fn is_total(row: Row<'_>) -> bool {
    is_among(key(label(row)).trim_end_matches(|it: char| it.is_ascii_digit()), TOTALS)
}

/// A rule of dashes, or the units below the headings. Any unit that would change a value is not.
fn is_decoration(row: Row<'_>) -> bool {
    let is_idle = |text| matches!(heading::unit(text), Some(Unit::Unstated | Unit::Decimal));
    row.filled().next().is_some() && row.filled().all(|(_, text)| is_idle(text))
}

fn repeats(row: Row<'_>, header: Row<'_>) -> bool {
    row.filled().map(|(at, it)| (at, key(it))).eq(header.filled().map(|(at, it)| (at, key(it))))
}

/// A phrase at the start of a row, as in "Exported on Monday". "eNB 4711" is a mistyped id.
fn is_footer(row: Row<'_>, header: Row<'_>) -> bool {
    let label = label(row);
    let start = |row: Row<'_>| row.filled().next().map(|(at, _)| at);
    let mut words = label.split(|it: char| !it.is_alphabetic());
    let is_phrase = words.any(|word| is_among(&key(word), FOOTER_WORDS))
        || label.contains(' ') && !label.contains(|it: char| it.is_ascii_digit());
    // A separator in the phrase makes a second field.
    let fields = if row.width() < header.width() / 2 + 1 { 2 } else { 1 };
    is_phrase
        && start(row) <= start(header)
        && row.filled().count() <= fields
        && (0..row.width()).all(|at| row.field(at).stored != Stored::FormulaWithoutResult)
}

/// "Total" may also be the name of a site, so a number in the place of its id must add up.
fn check_total(total: Row<'_>, rows: &[Row<'_>], header: &Header<'_>, faults: &mut Faults) {
    for column in header.id_columns().map(|at| Column::new(header.row, at)) {
        let Ok(stated) = column.text(total).parse::<u64>() else { continue };
        let ids = column.values(rows).filter_map(|id| id.parse::<u32>().ok());
        if stated != rows.len() as u64 && stated != ids.map(u64::from).sum::<u64>() {
            let cause = "may be an id or a total. Remove the row, or give the site a longer name";
            column.blame(total, cause, faults);
        }
    }
}

/// Refuses the rows in which a separator without quotes has cut a value in two.
fn drop_shifted(rows: &mut Vec<Row<'_>>, header: &Header<'_>, separator: u8, faults: &mut Faults) {
    let width = header.row.width();
    let named = header.row.filled().last().map_or(0, |(at, _)| at + 1);
    // Some tools end every row of data with a separator.
    let allowed = rows.iter().map(|row| row.width()).min().unwrap_or(0).max(width);
    let is_ragged = rows.iter().any(|row| row.width() != width);
    let coordinates: Vec<usize> = (header.known.iter())
        .filter(|(_, it)| separator == b',' && matches!(it.role, Role::Latitude | Role::Longitude))
        .map(|(at, _)| *at)
        .collect();
    rows.retain(|&row| {
        let is_filled_from = |from| (from..row.width()).any(|at| !row.text(at).is_empty());
        let is_cut = |at: &&usize| {
            is_digits(row.text(**at).trim_start_matches(['-', '+', '\u{2212}']))
                && row.text(**at + 1).starts_with(|it: char| it.is_ascii_digit())
                && !row.text(**at + 1).contains('.')
        };
        // Whole degrees are believed only if nothing else is amiss, or if they are 0,0.
        let is_suspect = (is_ragged || is_filled_from(named))
            && (row.width() > width || coordinates.iter().any(|at| row.text(*at) != "0"));
        if let Some(&at) = coordinates.iter().filter(|_| is_suspect).find(is_cut) {
            let cause = "seems cut off at a decimal comma. Write a decimal point, or put the \
                         value in quotes";
            Column::new(header.row, at).blame(row, cause, faults);
        } else if row.width() > allowed
            || is_filled_from(width)
            || separator == b' ' && row.width() != width
        {
            let last = row.width() - 1;
            let cause = format!(
                "ends a row of {} fields, but there are {width} headings. Put quotes around a \
                 value that holds {:?}, or give each column a heading",
                row.width(),
                char::from(separator)
            );
            Column::new(header.row, last).blame(row, cause, faults);
        } else {
            return true;
        }
        false
    });
}

fn note_short_end(rows: &[Row<'_>], header: Row<'_>, notes: &mut Vec<String>) {
    let is_short = |row: &Row<'_>| row.width() < header.width();
    if let [before @ .., last] = rows
        && is_short(last)
        && !before.is_empty()
        && !before.iter().any(is_short)
    {
        let number = last.number();
        notes.push(format!("Row {number}, the last, lacks fields. The file may be cut off."));
    }
}
