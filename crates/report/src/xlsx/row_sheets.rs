//! The sheets that hold the rows. Each goes through a temporary file, so memory does not grow.

use rust_xlsxwriter::{Format, Workbook, XlsxError};

use super::cells::Style;
use crate::columns::Columns;
use crate::row::Row;
use crate::value::Value;

/// In characters.
const WIDEST_COLUMN: usize = 60;

/// Adds one sheet at least.
pub fn add<'a>(
    workbook: &mut Workbook,
    columns: &Columns,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    rows_per_sheet: usize,
) -> Result<(), XlsxError> {
    let (heading_style, style) = (Style::heading(), Style::new(Format::new()));
    let widths = widths(columns, rows.clone());
    let mut rows = rows.peekable();
    for number in 1.. {
        let sheet = workbook.add_worksheet_with_constant_memory()?;
        sheet.set_name(if number == 1 { "Cells".to_owned() } else { format!("Cells {number}") })?;
        sheet.set_freeze_panes(1, 1)?.set_repeat_rows(0, 0)?.set_landscape();
        let mut last = (0, 0);
        for ((column, heading), width) in (0..).zip(columns.headings()).zip(&widths) {
            sheet.set_column_width(column, *width as f64)?;
            heading_style.text(sheet, (0, column), heading)?;
            last.1 = column;
        }
        for row in rows.by_ref().take(rows_per_sheet) {
            last.0 += 1;
            for (column, value) in (0..).zip(columns.values(&row)) {
                style.value(sheet, (last.0, column), &value)?;
            }
        }
        sheet.autofilter(0, 0, last.0, last.1)?;
        if rows.peek().is_none() {
            break;
        }
    }
    Ok(())
}

/// Every row counts, since a time or a number in too narrow a column shows as `###`.
fn widths<'a>(columns: &Columns, rows: impl Iterator<Item = Row<'a>>) -> Vec<usize> {
    let with_filter_button = |heading: &String| heading.chars().count() + 2;
    let mut widths: Vec<usize> = columns.headings().iter().map(with_filter_button).collect();
    for row in rows {
        for (width, value) in widths.iter_mut().zip(columns.values(&row)) {
            *width = (*width).max(match value {
                Value::Empty | Value::Flag(_) => 0,
                Value::Text(text) => text.chars().count(),
                Value::Kept(text) => text.chars().count(),
                Value::Integer(number) => number.max(1).ilog10() as usize + 1,
                Value::Decimal(_) => "-179.123456".len(),
                Value::Time(_) => "2026-03-01 12:00:00.250 UTC".len(),
            });
        }
    }
    widths.into_iter().map(|width| width.min(WIDEST_COLUMN) + 2).collect()
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use calamine::{Reader, Xlsx};

    use super::*;

    /// The name and the first column of each sheet, at two rows to a sheet.
    fn sheets(sites: &[&str]) -> Vec<String> {
        let rows = sites.iter().map(|site| Row { site: Some(site), ..Row::default() });
        let mut workbook = Workbook::new();
        add(&mut workbook, &Columns::new(&[]), rows, 2).unwrap();
        let mut read = Xlsx::new(Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
        let line = |(name, cells): (String, calamine::Range<_>)| {
            cells.rows().fold(name + ":", |line, row| format!("{line} {}", row[0]))
        };
        read.worksheets().into_iter().map(line).collect()
    }

    #[test]
    fn rows_that_do_not_fit_continue_on_further_sheets() {
        let expected = ["Cells: site a b", "Cells 2: site c d", "Cells 3: site e"];
        assert_eq!(sheets(&["a", "b", "c", "d", "e"]), expected);
    }

    #[test]
    fn a_full_sheet_is_not_followed_by_an_empty_one() {
        assert_eq!(sheets(&["a", "b"]), ["Cells: site a b"]);
    }
}
