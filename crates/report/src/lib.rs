//! The report that an operator hands to the regulator after a warning: which cells should have
//! aired it, and what each of them did. The caller gathers the rows, and this crate writes them.

mod columns;
mod coverage;
mod csv;
mod format;
mod geojson;
mod html;
pub mod inert_json;
mod outcome;
mod outline;
mod row;
pub mod spreadsheet;
mod summary;
mod tally;
mod text;
mod value;
mod warning;
mod xlsx;

use std::io::{self, BufWriter, Write};

pub use format::Format;
pub use row::Row;
pub use warning::Warning;

/// Writes the whole report. The rows of one eNB must stand together, and they may be walked more
/// than once.
pub fn write<'a>(
    format: Format,
    warning: &Warning,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    out: impl Write + Send,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    match format {
        Format::Csv => csv::write(warning, rows, &mut out),
        Format::Xlsx => xlsx::write(warning, rows, &mut out),
        Format::Geojson => geojson::write(warning, rows, &mut out),
        Format::Html => html::write(warning, rows, &mut out),
    }?;
    out.flush()
}
