//! Picks the sheet of an xlsx workbook that has the headings, and streams it into a table.

use std::fmt::{self, Write};
use std::io::Cursor;
use std::panic;

use calamine::{DataRef, ExcelDateTime, Reader, Sheet, SheetType, SheetVisible, Xlsx};

use crate::archive::{self, damaged};
use crate::error::quoted;
use crate::header::{HEADER_ROWS, find_header};
use crate::table::{Origin, Stored, Table};

const MAX_SHEETS: usize = 256;

type Workbook = Xlsx<Cursor<Vec<u8>>>;

pub(crate) fn read(bytes: Vec<u8>, notes: &mut Vec<String>) -> Result<Table, String> {
    // The libraries do not promise to survive every damaged file, and the gateway must.
    let read = panic::AssertUnwindSafe(|| {
        archive::check(&bytes)?;
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        let name = pick_sheet(&mut workbook, notes)?;
        table(&mut workbook, &name, usize::MAX)
    });
    panic::catch_unwind(read).unwrap_or_else(|_| Err(damaged("its reader failed")))
}

/// How much a sheet looks like the export.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Empty,
    NoHeadings,
    NoIds,
    Hidden,
    Shown,
}

fn pick_sheet(workbook: &mut Workbook, notes: &mut Vec<String>) -> Result<String, String> {
    if workbook.sheets_metadata().len() > MAX_SHEETS {
        return Err(format!("the workbook has more than {MAX_SHEETS} sheets. Save one as CSV"));
    }
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ == SheetType::WorkSheet {
            sheets.push((fit(workbook, &sheet)?, sheet.name));
        }
    }
    let best =
        sheets.iter().map(|(fit, _)| *fit).max().ok_or_else(|| damaged("it has no sheet"))?;
    let named = |wanted| sheets.iter().filter(move |(fit, _)| *fit == wanted).map(|(_, name)| name);
    let list = |fit| named(fit).map(|it| quoted(it).to_string()).collect::<Vec<_>>().join(", ");
    if best >= Fit::Hidden && named(best).count() > 1 {
        return Err(format!(
            "several sheets have a column of eNB or cell ids: {}. Put all rows on one sheet, and \
             hide or delete the others",
            list(best)
        ));
    }
    if best == Fit::Shown && named(Fit::Hidden).next().is_some() {
        notes.push(format!("Hidden sheets are not read: {}.", list(Fit::Hidden)));
    }
    Ok(named(best).next().cloned().unwrap_or_default())
}

fn fit(workbook: &mut Workbook, sheet: &Sheet) -> Result<Fit, String> {
    let top = table(workbook, &sheet.name, HEADER_ROWS + 1)?;
    Ok(match find_header(&top) {
        None if top.rows().len() == 0 => Fit::Empty,
        None => Fit::NoHeadings,
        Some(header) if !top.rows().any(|row| header.has_id(row)) => Fit::NoIds,
        Some(_) if sheet.visible == SheetVisible::Visible => Fit::Shown,
        Some(_) => Fit::Hidden,
    })
}

/// The first `rows` rows of a sheet that are not empty.
fn table(workbook: &mut Workbook, name: &str, rows: usize) -> Result<Table, String> {
    let mut table = Table::new(Origin::Sheet { name: name.to_owned() });
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let has_exponents = (cells.styles().iter().filter_map(|style| style.number_format.as_ref()))
        .any(|format| format.format_code.contains("E+"));
    let number = if has_exponents { Stored::MaybeExponent } else { Stored::Number };
    let mut last: Option<(u32, u32)> = None;
    let mut buffer = String::new();
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let stored = match cell.value {
            DataRef::Empty if cell.formula.is_none() => continue,
            DataRef::Empty => Stored::FormulaWithoutResult,
            DataRef::Int(_) | DataRef::Float(_) => number,
            _ => Stored::Text,
        };
        if last >= Some(cell.pos) {
            return Err(damaged("its cells are out of order"));
        }
        if let Some((row, _)) = last.replace(cell.pos).filter(|(row, _)| *row != cell.pos.0) {
            table.end_row(row + 1)?;
            if table.rows().len() >= rows {
                break;
            }
        }
        buffer.clear();
        write_value(&mut buffer, &cell.value).map_err(damaged)?;
        table.push(cell.pos.1 as usize, &buffer, stored)?;
    }
    table.end_row(last.map_or(0, |(row, _)| row + 1))?;
    Ok(table)
}

fn write_value(out: &mut String, value: &DataRef<'_>) -> fmt::Result {
    match value {
        DataRef::Empty => Ok(()),
        DataRef::Int(value) => write!(out, "{value}"),
        // Most are whole, and these are written several times as fast.
        DataRef::Float(value) if f64::from(*value as i32) == *value => {
            write!(out, "{}", *value as i32)
        }
        DataRef::Float(value) => write!(out, "{value}"),
        DataRef::SharedString(text) => out.write_str(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            out.write_str(text)
        }
        DataRef::Bool(value) => out.write_str(if *value { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(value) => write_date(out, value),
        DataRef::Error(error) => write!(out, "{error}"),
    }
}

fn write_date(out: &mut String, value: &ExcelDateTime) -> fmt::Result {
    // A spreadsheet also keeps a latitude such as 52:31:12.5 as a duration.
    if value.is_duration() || value.as_f64() < 1.0 {
        let sign = if value.as_f64() < 0.0 { "-" } else { "" };
        let millis = (value.as_f64().abs() * 86_400_000.0).round() as u64;
        let (hours, minutes, seconds) =
            (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60);
        write!(out, "{sign}{hours:02}:{minutes:02}:{seconds:02}")?;
        return match millis % 1000 {
            0 => Ok(()),
            millis => write!(out, ".{millis:03}"),
        };
    }
    // The library would show any later day as the last of the year 9999.
    if !(1.0..3e6).contains(&value.as_f64()) {
        return write!(out, "{}", value.as_f64());
    }
    let (year, month, day, hour, minute, second, _) = value.to_ymd_hms_milli();
    write!(out, "{year:04}-{month:02}-{day:02}")?;
    match (hour, minute, second) {
        (0, 0, 0) => Ok(()),
        _ => write!(out, "T{hour:02}:{minute:02}:{second:02}"),
    }
}
