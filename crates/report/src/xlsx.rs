//! The report as an Excel workbook: the rows, and then a summary.

mod cells;
mod row_sheets;
mod summary_sheet;

use std::io::{self, Write};

use rust_xlsxwriter::{DocProperties, Workbook, XlsxError};

use crate::columns::Columns;
use crate::coverage::Coverage;
use crate::row::Row;
use crate::summary;
use crate::tally::Tally;
use crate::warning::Warning;

/// Excel's limit, less the heading.
const ROWS_PER_SHEET: usize = 1_048_575;

pub fn write<'a>(
    warning: &Warning,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    out: impl Write + Send,
) -> io::Result<()> {
    let out = FailsOnce(Some(out));
    let saved = workbook(warning, rows).and_then(|mut workbook| workbook.save_to_writer(out));
    saved.map_err(|error| match error {
        XlsxError::IoError(error) => error,
        XlsxError::ZipError(error) => error.into(),
        other => io::Error::other(other.to_string()),
    })
}

fn workbook<'a>(
    warning: &Warning,
    rows: impl Iterator<Item = Row<'a>> + Clone,
) -> Result<Workbook, XlsxError> {
    let mut workbook = Workbook::new();
    workbook.set_properties(&DocProperties::new().set_title(summary::title(warning)));
    row_sheets::add(&mut workbook, &Columns::new(&warning.columns), rows.clone(), ROWS_PER_SHEET)?;
    let tally = Tally::new(rows.clone());
    let coverage = Coverage::new(warning, &tally, rows);
    summary_sheet::write(workbook.add_worksheet(), warning, &tally, &coverage)?;
    Ok(workbook)
}

/// Discards what follows a failure. The zip writer tries again when it is dropped, and would print
/// a second failure into the daemon's log.
struct FailsOnce<W>(Option<W>);

impl<W: Write> Write for FailsOnce<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(mut out) = self.0.take() {
            out.write_all(bytes)?;
            self.0 = Some(out);
        }
        Ok(bytes.len())
    }

    /// Left to whoever owns the writer.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
