//! Reads an operator's radio planning export: CSV or xlsx, by site or by cell.
//!
//! A file becomes a table of text (`delimited`, `workbook`), in which `header` finds the headings,
//! `body` the rows of data and `layout` the columns. `record` reads each row, and `sites` joins the
//! records. What could mean two things is refused: a wrong id would hide a site that missed a warning.

mod archive;
mod body;
mod column;
mod delimited;
mod encoding;
mod error;
mod file;
mod header;
mod heading;
mod identity;
mod layout;
mod model;
mod notation;
mod number;
mod plmn;
mod position;
mod record;
mod sites;
mod survey;
mod table;
mod tac;
mod workbook;

use std::path::Path;

use pwsgw_proto::Plmn;

pub use crate::error::Error;
use crate::error::Faults;
use crate::file::Content;
use crate::layout::Layout;
pub use crate::model::{Cell, Details, Inventory, Position, Site};

/// Reads the export at `path`, whose kind is told by its content.
///
/// `plmns` are those that the gateway serves. The first is that of a file which names none.
/// This blocks, for a second or two if the file is large.
pub fn read(path: &Path, plmns: &[Plmn]) -> Result<Inventory, Error> {
    inventory(path, plmns).map_err(|faults| Error::new(path, faults))
}

fn inventory(path: &Path, plmns: &[Plmn]) -> Result<Inventory, Faults> {
    let mut notes = Vec::new();
    let table = match file::load(path)? {
        Content::Text(bytes) => delimited::read(&encoding::decode(bytes, &mut notes)?)?,
        Content::Zip(bytes) => workbook::read(bytes, &mut notes)?,
    };
    let mut read = || {
        let mut faults = Faults::default();
        let header = header::find_header(&table).ok_or_else(|| header::no_header(&table))?;
        let rows = body::rows(&table, &header, &mut notes, &mut faults);
        if rows.is_empty() {
            faults.or(())?;
            return Err("there are headings but no rows below them. Export it again".into());
        }
        let layout = Layout::new(header, &rows, &mut notes)?;
        let records = record::read_all(&layout, &rows, plmns, &mut notes, &mut faults);
        let sites = sites::join(records, &layout, &mut faults);
        faults.or((sites, layout.others.iter().map(|column| column.name()).collect()))
    };
    let (sites, columns) = read().map_err(|faults: Faults| faults.in_sheet(table.sheet()))?;
    Ok(Inventory { sites, columns, notes })
}
