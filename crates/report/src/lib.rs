//! The report that an operator hands to the regulator after a warning: which cells should have
//! aired it, and what each of them did. The caller gathers the rows, and this crate writes them.

mod format;
pub mod inert_json;
mod row;
pub mod spreadsheet;
mod warning;

use std::io::{self, Write};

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
    let _ = (format, warning, rows, out);
    Err(io::ErrorKind::Unsupported.into())
}
